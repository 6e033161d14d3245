/* A problem as an undirected graph with costs on its nodes, and an order in which to take those.
 *
 * Presolve moves costs between the arcs into a node, so an arc need not cost what its reverse does.
 * With any cost for each node, an edge may cost the least that its arcs have beyond that of their
 * head. That is a relaxation. The nodes' costs are chosen so that both arcs agree.
 */
#ifndef ACF_FRONTIER_PLAN_H
#define ACF_FRONTIER_PLAN_H

#include "common/bottlenecks.h"
#include "common/graph.h"

/* The frontier, with the node that is being taken. Each has a slot of four bits in a state. */
enum { ACF_MOST_SLOTS = 14 };

typedef struct {
    /* The root is a terminal like any other. An arc with no reverse has -1. Only a region's plan
     * has the bottleneck distances. */
    acf_undirected graph;
    double *if_in, *if_out; /* the cost of each node; the latter is infinite at a terminal */
    double constant, rounding;
    int32_t *order;
    double expected_states, work;
} acf_frontier_plan;

/* False unless each customer is a terminal or a prize, and nearly all arcs agree with their
 * reverse. The arena owns the arrays, and tells of a failure. */
bool acf_plan_graph(const acf_graph *graph, const uint8_t *domain, acf_frontier_plan *plan,
                    acf_arena *arena);

/* The best of some greedy orders, and of more if it is many states but near to `most_states`.
 * `expected_states` is infinite if none fits the slots. */
void acf_plan_order(acf_frontier_plan *plan, double most_states, acf_arena *arena);

#endif
