/* Highest-label push-relabel (Goldberg and Tarjan 1988) with the gap and global-relabel
 * heuristics (Cherkassky and Goldberg 1997).
 *
 * A run puts supplies on some nodes and pushes as much as it can to one fixed goal. The supplies
 * cap the flow, so a separator pays only for the right-hand side that it tests. All runs on a
 * loaded graph share the goal, and so start from one set of exact labels.
 *
 * Invariants: label[goal] = 0; label[u] <= label[v] + 1 on each residual arc (u, v); and a node
 * labelled num_nodes cannot reach the goal. A run that falls short leaves a maximum preflow. Its
 * minimum cuts are the sets that hold all stranded excess and that no residual arc leaves.
 */
#ifndef ACF_MAXFLOW_H
#define ACF_MAXFLOW_H

#include <stdint.h>

typedef struct acf_flow acf_flow;

/* Returns NULL if memory runs out. Excess or capacity up to `negligible` counts as none. */
acf_flow *acf_flow_new(int32_t max_nodes, int32_t max_arcs, double negligible);
void acf_flow_free(acf_flow *flow);

void acf_flow_load(acf_flow *flow, int32_t num_nodes, int32_t num_arcs, const int32_t *tail,
                   const int32_t *head, const double *capacity, int32_t goal);

/* Returns the amount that reached the goal. It stops as soon as that is `enough`. */
double acf_flow_run(acf_flow *flow, int32_t num_supplies, const int32_t *node,
                    const double *supply, double enough);

/* The last run's flow on an arc, numbered as it was loaded. */
double acf_flow_on_arc(const acf_flow *flow, int32_t arc);

/* After a run that fell short, these list the supplies' side of a minimum cut and return its size:
 * the smallest such side, and the largest. */
int32_t acf_flow_smallest_side(acf_flow *flow, int32_t *side);
int32_t acf_flow_largest_side(acf_flow *flow, int32_t *side);

#endif
