/* An undirected graph with terminals, and their bottleneck distances.
 *
 * The *bottleneck distance* of two terminals is the longest step on the best way from one to the
 * other, where a step is a shortest path between terminals. Any two parts of a tree that hold them
 * can be joined at that cost (Duin and Volgenant, 1989).
 *
 * Whole costs are each raised by a sliver that adds up to less than 1 over any tree. That breaks
 * ties, and an optimum at these *lengths* is one at the costs.
 */
#ifndef ACF_COMMON_BOTTLENECKS_H
#define ACF_COMMON_BOTTLENECKS_H

#include <math.h>

#include "heap.h"

typedef struct {
    double length;
    int32_t to;
    int32_t arc; /* the same from both ends */
} acf_edge;

typedef struct {
    int32_t nodes, terminals;
    bool has_slivers;
    int32_t *start;
    acf_edge *edges;
    int32_t *reverse; /* per arc */
    /* Terminals are ranked so that those within any bottleneck distance of one another are a run.
     */
    int32_t *rank; /* per node; -1 for no terminal */
    int32_t *terminal;
    /* Each node's nearest terminal, and the edge that leads back to it. */
    int32_t *base, *toward_base;
    double *to_base;
    uint8_t *is_bridge; /* per arc: it joins two regions in Mehlhorn's spanning tree (1988) */
    /* Row k has the greatest bottleneck distance within each run of 2^k + 1 ranks. */
    double *bottlenecks;
} acf_undirected;

/* Needs a connected graph, with arcs below `arcs`, and node 0 as a terminal. It finds the rest
 * but `reverse`. False if the arena, which owns the arrays, has no room. */
bool acf_find_bottlenecks(acf_undirected *graph, int32_t arcs, const uint8_t *is_terminal,
                          acf_arena *arena);

/* The end of a chain of merges, which this halves. */
static inline int32_t acf_follow(int32_t *merged_into, int32_t v) {
    while (merged_into[v] != v) v = merged_into[v] = merged_into[merged_into[v]];
    return v;
}

static inline bool acf_is_whole(double cost) {
    return !(fabs(cost) < 0x1p62) || cost == (double)(int64_t)cost;
}

/* Below 1 / (2 * nodes), at least half of that, and scattered. */
static inline double acf_sliver(int32_t arc, int32_t nodes) {
    uint64_t bits = ((uint64_t)arc + 1) * 0x9E3779B97F4A7C15u;
    bits = (bits ^ bits >> 29) * 0xBF58476D1CE4E5B9u;
    return 0.5 / nodes * (0.5 + (double)(bits >> 40) * 0x1p-25);
}

/* Between the terminals of two ranks. */
static inline double acf_bottleneck(const acf_undirected *g, int32_t s, int32_t t) {
    if (s == t) return 0;
    const int32_t low = s < t ? s : t, high = s + t - low;
    const int row = 31 - __builtin_clz((unsigned)(high - low));
    const double *runs = g->bottlenecks + (size_t)row * (size_t)g->terminals;
    return acf_max(runs[low], runs[high - (1 << row)]);
}

/* Any two parts of a tree that hold these nodes can be joined at this cost. */
static inline double acf_special_distance(const acf_undirected *g, int32_t u, int32_t v) {
    const double between = acf_bottleneck(g, g->rank[g->base[u]], g->rank[g->base[v]]);
    return acf_max(between, acf_max(g->to_base[u], g->to_base[v]));
}

#endif
