/* Upper bounds on what it costs to join two parts of a tree, one at each of two nodes: the length
 * of a path between them, or of the longest step on a way that rests at terminals. */
#ifndef ACF_PRESOLVE_SPECIAL_DISTANCES_H
#define ACF_PRESOLVE_SPECIAL_DISTANCES_H

#include "undirected.h"

enum { ACF_NEAR_TERMINALS = 3 };

typedef struct {
    double distance;
    int32_t item;
} acf_near;

typedef struct {
    const acf_undirected *graph;
    /* Per node, by rising distance: ranks of terminals. Unused places are infinitely far. */
    acf_near (*terminals)[ACF_NEAR_TERMINALS];
    /* Per node, `most_near` places for nodes, found when they are first asked for. */
    acf_near *nodes;
    int32_t *count, most_near;
    double *distance;
    int32_t *labelled;
    acf_heap heap;
    int64_t work;
} acf_special_distances;

/* The arrays belong to the arena, which says if there was no room. */
void acf_special_distances_init(acf_special_distances *s, const acf_undirected *graph,
                                int32_t most_near, acf_arena *arena);

/* The nodes nearest to v, by rising distance: not v, and none that is as near over terminals. */
const acf_near *acf_near_nodes(acf_special_distances *s, int32_t v, int32_t *count);

/* The least of `known` and the ways over terminals. */
static inline double acf_over_terminals(const acf_special_distances *s, int32_t u, int32_t v,
                                        double known) {
    const acf_near *from = s->terminals[u], *to = s->terminals[v];
    for (int i = 0; i < ACF_NEAR_TERMINALS && from[i].distance < known; i++)
        for (int j = 0; j < ACF_NEAR_TERMINALS && to[j].distance < known; j++) {
            const double between = acf_bottleneck(s->graph, from[i].item, to[j].item);
            known = acf_min(known, acf_max(between, acf_max(from[i].distance, to[j].distance)));
        }
    return known;
}

#endif
