/* An undirected core as a Steiner problem: its edges, terminals and bottleneck distances.
 *
 * The mandatory nodes are the terminals: whichever facilities open, the tree is a Steiner tree on
 * those and some more. An edge has the arc that leaves its lower node, and an arc that leaves the
 * root is its own reverse.
 */
#ifndef ACF_PRESOLVE_UNDIRECTED_H
#define ACF_PRESOLVE_UNDIRECTED_H

#include "common/bottlenecks.h"
#include "reduce_rules.h"

/* Finds each arc's reverse. False if one has none at its cost. Needs a tidy core. */
bool acf_pair_arcs(acf_draft *draft, int32_t *reverse);

/* False if the core is directed, or if the arena, which owns the arrays, has no room. Needs a tidy
 * core and rows. It finds the dominators. */
bool acf_view_undirected(acf_draft *draft, acf_undirected *view, acf_arena *arena);

/* With fewer terminals dual ascent removes more, and sooner, unless the core is tiny. */
bool acf_rewards_local_tests(acf_draft *draft);

static inline void acf_drop_edge(acf_draft *d, const acf_undirected *g, int32_t arc) {
    d->p.arc_cost[arc] = d->p.arc_cost[g->reverse[arc]] = INFINITY;
}

/* By a share that is far above the rounding error of either length. */
static inline bool acf_is_shorter(double length, double other) {
    return length < other * (1 - 1e-13);
}

/* The cost of a path of this length. */
static inline double acf_without_slivers(const acf_undirected *g, double length) {
    return g->has_slivers ? floor(length) : length;
}

#endif
