/* Maximum flows from supplies at some nodes to one fixed goal. The supplies cap the flow, so a
 * separator pays only for the right-hand side that it tests. A run has two phases.
 *
 * 1. Depth-first searches augment along many paths at a time, and try the arcs that lead nearest
 *    the goal first. In an LP's support a few of them carry all the flow, and the last one sees the
 *    minimum cut. They have no polynomial bound, so their work is limited.
 * 2. Highest-label push-relabel (Goldberg and Tarjan 1988), with the gap and global-relabel
 *    heuristics (Cherkassky and Goldberg 1997), finishes what is left. Its invariants are:
 *    label[goal] = 0; label[u] <= label[v] + 1 on each residual arc (u, v); and a node labelled
 *    num_nodes cannot reach the goal.
 *
 * A run that falls short leaves a maximum preflow. Its minimum cuts are the sets that hold all
 * stranded excess and that no residual arc leaves.
 */
#ifndef ACF_SEPARATION_MAXFLOW_H
#define ACF_SEPARATION_MAXFLOW_H

#include <stdint.h>

#include "common/memory.h"

typedef struct acf_flow acf_flow;

/* NULL if the arena has failed, which owns it otherwise. Excess or capacity up to `negligible`
 * counts as none. It serves one thread at a time. */
acf_flow *acf_flow_take(acf_arena *arena, int32_t max_nodes, int32_t max_arcs, double negligible);

/* Copies a graph within the sizes that were taken. Capacities are finite and at least 0. Loops and
 * parallel arcs are allowed. A run's searches may do the work of `search_passes` passes over it. */
void acf_flow_load(acf_flow *flow, int32_t num_nodes, int32_t num_arcs, const int32_t *tail,
                   const int32_t *head, const double *capacity, int32_t goal,
                   int32_t search_passes);

/* Starts from no flow on the loaded graph, with supplies of at least 0 at nodes that may repeat.
 * Returns the amount that reached the goal. It stops as soon as that is `enough`. */
double acf_flow_run(acf_flow *flow, int32_t num_supplies, const int32_t *node,
                    const double *supply, double enough);

/* The last run's flow on an arc, numbered as it was loaded. */
double acf_flow_on_arc(const acf_flow *flow, int32_t arc);

/* After a run that fell short, these list the supplies' side of a minimum cut and return its size:
 * the smallest such side, and the largest. `side` has room for all nodes. */
int32_t acf_flow_smallest_side(acf_flow *flow, int32_t *side);
int32_t acf_flow_largest_side(acf_flow *flow, int32_t *side);

#endif
