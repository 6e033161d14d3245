/* Shortest paths and trees in the core network. */
#ifndef ACF_COMMON_PATHS_H
#define ACF_COMMON_PATHS_H

#include "graph.h"

/* Dijkstra from the labels in `distance` (infinite for none), along the arcs or against them.
 * `via`, if given, receives the arc by which each improved node was reached. */
int acf_shortest_paths(const acf_graph *graph, const double *weight, int backward, double *distance,
               int32_t *via);

/* Reduces the flagged facilities and arcs to a minimal solution, in place. ACF_INFEASIBLE if some
 * customer has no open, connected facility. */
int acf_trim(const acf_graph *graph, uint8_t *open, uint8_t *used, double *cost);

/* Extends a bound with reduced costs (per link, and per assignment) to a bound on the minimal
 * solutions that use each variable: such a solution holds a whole path from the root through it
 * to a customer. */
int acf_bounds_if_used(const acf_graph *graph, double bound, const double *link_cost,
                       const double *assignment_cost, double *if_one);

#endif
