#include "undirected.h"

#include "common/graph.h"

bool acf_pair_arcs(acf_draft *d, int32_t *reverse) {
    const acf_problem *p = &d->p;
    int32_t *arc_to = d->scratch[0];
    for (int32_t v = 0; v < p->nodes; v++) arc_to[v] = 0;
    for (int32_t v = 1; v < p->nodes; v++) {
        for (int32_t a = d->out_start[v]; a < d->out_start[v + 1]; a++) arc_to[p->head[a]] = a;
        for (int32_t at = d->in_start[v]; at < d->in_start[v + 1]; at++) {
            const int32_t a = d->in_arc[at], back = p->tail[a] ? arc_to[p->tail[a]] : a;
            if (p->tail[a] && (p->tail[back] != v || p->head[back] != p->tail[a] ||
                               p->arc_cost[back] != p->arc_cost[a]))
                return false;
            reverse[a] = back;
        }
    }
    return true;
}

static void list_edges(const acf_problem *p, acf_undirected *g) {
    g->has_slivers = true;
    for (int32_t a = 0; a < p->arcs; a++) {
        g->has_slivers &= acf_is_whole(p->arc_cost[a]);
        if (p->tail[a] < p->head[a]) g->start[p->tail[a] + 1]++, g->start[p->head[a] + 1]++;
    }
    acf_begin_rows(p->nodes, g->start);
    for (int32_t a = 0; a < p->arcs; a++) {
        const int32_t u = p->tail[a], v = p->head[a];
        if (u > v) continue;
        const double length = p->arc_cost[a] + g->has_slivers * acf_sliver(a, p->nodes);
        g->edges[g->start[u + 1]++] = (acf_edge){length, v, a};
        g->edges[g->start[v + 1]++] = (acf_edge){length, u, a};
    }
}

bool acf_view_undirected(acf_draft *d, acf_undirected *g, acf_arena *arena) {
    const acf_problem *p = &d->p;
    assert(acf_core_is_tidy(d));
    *g = (acf_undirected){.nodes = p->nodes};
    if (!ACF_TAKE(arena, g->reverse, p->arcs) || !acf_pair_arcs(d, g->reverse)) return false;
    acf_find_dominators(d);
    ACF_TAKE(arena, g->start, p->nodes + 1);
    if (!ACF_TAKE_UNINITIALISED(arena, g->edges, p->arcs + d->out_start[1])) return false;
    list_edges(p, g);
    return acf_find_bottlenecks(g, p->arcs, d->mandatory, arena);
}

bool acf_rewards_local_tests(acf_draft *d) {
    enum { LEAST_TERMINALS = 40, TINY_CORE = 40 };
    int32_t terminals = 0;
    acf_find_dominators(d);
    for (int32_t v = 0; v < d->p.nodes; v++) terminals += d->mandatory[v];
    return terminals >= LEAST_TERMINALS || d->p.nodes <= TINY_CORE;
}
