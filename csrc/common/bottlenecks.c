#include "bottlenecks.h"

/* The shortest path between two terminals that passes from one's region into the other's here. */
typedef struct {
    int32_t bases[2], arc;
} bridge;

typedef struct {
    acf_heap heap;
    bridge *bridges;
    /* Each tree of Kruskal's method is a list of terminals that is named by its first. */
    int32_t *first, *last, *next;
    double *step_to_next;
} scratch;

static void scan(acf_undirected *g, acf_heap *heap, int32_t v) {
    for (int32_t at = g->start[v]; at < g->start[v + 1]; at++) {
        const acf_edge e = g->edges[at];
        if (g->to_base[v] + e.length >= g->to_base[e.to]) continue;
        g->base[e.to] = g->base[v];
        g->toward_base[e.to] = e.arc;
        acf_push(heap, g->to_base[e.to] = g->to_base[v] + e.length, e.to);
    }
}

static void grow_regions(acf_undirected *g, const uint8_t *is_terminal, acf_heap *heap) {
    for (int32_t v = 0; v < g->nodes; v++) {
        g->base[v] = v;
        g->toward_base[v] = -1;
        g->to_base[v] = is_terminal[v] ? 0 : INFINITY;
    }
    for (int32_t v = 0; v < g->nodes; v++)
        if (is_terminal[v]) scan(g, heap, v);
    while (heap->size) {
        const acf_entry top = acf_pop(heap);
        if (top.key == g->to_base[top.item]) scan(g, heap, top.item);
    }
}

static void list_bridges(const acf_undirected *g, scratch *s) {
    for (int32_t u = 0; u < g->nodes; u++)
        for (int32_t at = g->start[u]; at < g->start[u + 1]; at++) {
            const acf_edge e = g->edges[at];
            if (u > e.to || g->base[u] == g->base[e.to]) continue;
            s->bridges[s->heap.size] = (bridge){{g->base[u], g->base[e.to]}, e.arc};
            acf_push(&s->heap, g->to_base[u] + e.length + g->to_base[e.to], s->heap.size);
        }
}

static bool unite(scratch *s, int32_t one, int32_t other, double step) {
    one = acf_follow(s->first, one), other = acf_follow(s->first, other);
    if (one == other) return false;
    s->next[s->last[one]] = other;
    s->step_to_next[s->last[one]] = step;
    s->first[other] = one;
    s->last[one] = s->last[other];
    return true;
}

static void rank_terminals(acf_undirected *g, scratch *s) {
    int32_t trees = g->terminals, ranked = 0;
    for (int32_t v = 0; v < g->nodes; v++)
        s->first[v] = s->last[v] = v, s->next[v] = g->rank[v] = -1;
    while (s->heap.size && trees > 1) {
        const acf_entry top = acf_pop(&s->heap);
        const bridge b = s->bridges[top.item];
        trees -= g->is_bridge[b.arc] = unite(s, b.bases[0], b.bases[1], top.key);
    }
    for (int32_t v = acf_follow(s->first, 0); v >= 0; v = s->next[v]) {
        g->bottlenecks[ranked] = s->next[v] < 0 ? 0 : s->step_to_next[v];
        g->terminal[g->rank[v] = ranked++] = v;
    }
    assert(ranked == g->terminals);
    double *row = g->bottlenecks;
    for (int32_t half = 1; 2 * half < ranked; half *= 2, row += ranked)
        for (int32_t k = 0; k + 2 * half < ranked; k++)
            row[ranked + k] = acf_max(row[k], row[k + half]);
}

bool acf_find_bottlenecks(acf_undirected *g, int32_t arcs, const uint8_t *is_terminal,
                          acf_arena *arena) {
    scratch s;
    acf_arena own = {0};
    g->terminals = 0;
    for (int32_t v = 0; v < g->nodes; v++) g->terminals += is_terminal[v];
    const size_t rows = (size_t)(32 - __builtin_clz((unsigned)g->terminals));
    int32_t **kept[] = {&g->rank, &g->terminal, &g->base, &g->toward_base};
    int32_t **lists[] = {&s.first, &s.last, &s.next};
    for (int k = 0; k < 4; k++) ACF_TAKE_UNINITIALISED(arena, *kept[k], g->nodes);
    ACF_TAKE_UNINITIALISED(arena, g->to_base, g->nodes);
    ACF_TAKE(arena, g->is_bridge, arcs);
    ACF_TAKE_UNINITIALISED(arena, g->bottlenecks, rows * (size_t)g->terminals);
    for (int k = 0; k < 3; k++) ACF_TAKE_UNINITIALISED(&own, *lists[k], g->nodes);
    ACF_TAKE_UNINITIALISED(&own, s.step_to_next, g->nodes);
    ACF_TAKE_UNINITIALISED(&own, s.bridges, g->start[g->nodes] / 2);
    acf_heap_init(&s.heap, (size_t)g->start[g->nodes] + 1, &own);
    if (!(arena->failed |= own.failed)) {
        grow_regions(g, is_terminal, &s.heap);
        list_bridges(g, &s);
        rank_terminals(g, &s);
    }
    acf_release(&own);
    return !arena->failed;
}
