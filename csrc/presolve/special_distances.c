#include "special_distances.h"

/* The search for a node's nearest scans so many edges for each, at most. */
enum { SCANS_PER_NEAR_NODE = 6 };

/* Gives v the terminal, unless it has it nearer, or another that serves as well. */
static bool offer_terminal(acf_special_distances *s, int32_t v, acf_near offer) {
    acf_near *near = s->terminals[v];
    int place = 0, last = ACF_NEAR_TERMINALS - 1;
    for (; place <= last && near[place].distance <= offer.distance; place++)
        if (acf_bottleneck(s->graph, near[place].item, offer.item) <= offer.distance) return false;
    if (place > last) return false;
    for (int k = place; k < last; k++)
        if (near[k].item == offer.item) last = k;
    for (; last > place; last--) near[last] = near[last - 1];
    near[place] = offer;
    return true;
}

static void find_near_terminals(acf_special_distances *s) {
    const acf_undirected *g = s->graph;
    for (int32_t v = 0; v < g->nodes; v++) {
        s->terminals[v][0] = (acf_near){g->to_base[v], g->rank[g->base[v]]};
        for (int k = 1; k < ACF_NEAR_TERMINALS; k++) s->terminals[v][k] = (acf_near){INFINITY, -1};
    }
    for (int k = 1; k < ACF_NEAR_TERMINALS; k++) {
        s->heap.size = 0;
        for (int32_t v = 0; v < g->nodes; v++) {
            for (int32_t at = g->start[v]; at < g->start[v + 1] && g->rank[v] < 0; at++)
                for (int j = 0; j < k; j++) {
                    const acf_near near = s->terminals[g->edges[at].to][j];
                    if (near.distance + g->edges[at].length < s->terminals[v][k].distance)
                        offer_terminal(s, v,
                                       (acf_near){near.distance + g->edges[at].length, near.item});
                }
            if (s->terminals[v][k].item >= 0) acf_push(&s->heap, s->terminals[v][k].distance, v);
        }
        while (s->heap.size) {
            const acf_entry top = acf_pop(&s->heap);
            const acf_near near = s->terminals[top.item][k];
            if (top.key != near.distance) continue;
            for (int32_t at = g->start[top.item]; at < g->start[top.item + 1]; at++) {
                const acf_edge e = g->edges[at];
                const acf_near offer = {near.distance + e.length, near.item};
                if (g->rank[e.to] < 0 && offer.distance < s->terminals[e.to][k].distance &&
                    offer_terminal(s, e.to, offer) && (size_t)s->heap.size < s->heap.capacity)
                    acf_push(&s->heap, s->terminals[e.to][k].distance, e.to);
            }
        }
    }
}

void acf_special_distances_init(acf_special_distances *s, const acf_undirected *g,
                                int32_t most_near, acf_arena *arena) {
    *s = (acf_special_distances){.graph = g, .most_near = most_near};
    ACF_TAKE_UNINITIALISED(arena, s->terminals, g->nodes);
    ACF_TAKE_UNINITIALISED(arena, s->nodes, (size_t)g->nodes * (size_t)most_near);
    ACF_TAKE_UNINITIALISED(arena, s->count, g->nodes);
    ACF_TAKE_UNINITIALISED(arena, s->distance, g->nodes);
    ACF_TAKE_UNINITIALISED(arena, s->labelled, g->nodes);
    acf_heap_init(&s->heap, (size_t)g->nodes + (size_t)g->start[g->nodes], arena);
    if (arena->failed) return;
    for (int32_t v = 0; v < g->nodes; v++) s->count[v] = -1, s->distance[v] = INFINITY;
    find_near_terminals(s);
}

const acf_near *acf_near_nodes(acf_special_distances *s, int32_t v, int32_t *count) {
    const acf_undirected *g = s->graph;
    acf_near *near = s->nodes + (size_t)v * (size_t)s->most_near;
    if ((*count = s->count[v]) >= 0) return near;
    int32_t found = 0, labelled = 1, scans = SCANS_PER_NEAR_NODE * s->most_near;
    s->heap.size = 0;
    acf_push(&s->heap, s->distance[s->labelled[0] = v] = 0, v);
    while (s->heap.size && found < s->most_near) {
        const acf_entry top = acf_pop(&s->heap);
        if (top.key > s->distance[top.item]) continue;
        /* From here on the ways over terminals are mostly as good. */
        if (top.item != v && top.key >= acf_special_distance(g, v, top.item)) continue;
        if (top.item != v) near[found++] = (acf_near){top.key, top.item};
        for (int32_t at = g->start[top.item]; at < g->start[top.item + 1] && scans > 0;
             at++, scans--) {
            const acf_edge e = g->edges[at];
            if (top.key + e.length >= s->distance[e.to]) continue;
            if (s->distance[e.to] == INFINITY) s->labelled[labelled++] = e.to;
            acf_push(&s->heap, s->distance[e.to] = top.key + e.length, e.to);
        }
    }
    s->work += 30 * labelled;
    while (labelled--) s->distance[s->labelled[labelled]] = INFINITY;
    *count = s->count[v] = found;
    return near;
}
