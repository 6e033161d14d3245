/* Removes the edges and nodes that the extended tests leave no use for. */
#include "common/watch.h"
#include "extension.h"

/* Each node knows so many near nodes, and each star gets about so much work. */
enum { NEAR_NODES = 64, WORK_PER_STAR = 20000 };
/* A removed edge saves the bounds about so much work for each terminal, up to so many. A pass ends
 * when it has cost more than it saved, counting a few edges as given. */
enum { WORTH_PER_TERMINAL = 800, MOST_TERMINALS = 400, GIVEN_EDGES = 12 };

static bool is_gone(const acf_draft *d, const acf_edge *edge) {
    return d->p.arc_cost[edge->arc] == INFINITY;
}

static void drop(acf_draft *d, acf_extension *x, const acf_edge *edge, int32_t u) {
    const acf_undirected *g = x->graph;
    acf_drop_edge(d, g, edge->arc);
    for (int side = 0; side < 2; side++, u = edge->to)
        for (int32_t at = g->start[u]; at < g->start[u + 1] && !x->is_open[u]; at++)
            if (g->edges[at].arc == edge->arc) x->stars[u] &= ~acf_stars_with(at - g->start[u]);
}

static int32_t drop_starless_edges(acf_draft *d, acf_extension *x, int32_t v) {
    const acf_undirected *g = x->graph;
    int32_t dropped = 0;
    for (int32_t at = g->start[v]; at < g->start[v + 1] && !x->is_open[v]; at++)
        if (!is_gone(d, &g->edges[at]) && !(x->stars[v] & acf_stars_with(at - g->start[v])))
            drop(d, x, &g->edges[at], v), dropped++;
    return dropped;
}

static int32_t drop_unused_edges(acf_draft *d, acf_extension *x, int32_t v) {
    const acf_undirected *g = x->graph;
    int32_t dropped = drop_starless_edges(d, x, v);
    for (int32_t at = g->start[v]; at < g->start[v + 1] && x->is_open[v]; at++) {
        const acf_edge *edge = &g->edges[at];
        if (v > edge->to && x->is_open[edge->to] && !is_gone(d, edge) &&
            acf_rules_out_edge(x, v, edge))
            drop(d, x, edge, v), dropped++;
    }
    return dropped;
}

/* Puts an edge in the place of each path through v, if it has no other stars and that adds no edge.
 * The new edges take the old ones' arcs. */
static bool replace_node(acf_draft *d, const acf_extension *x, int32_t v, uint8_t *is_stale) {
    const acf_undirected *g = x->graph;
    acf_problem *p = &d->p;
    const acf_edge *edges = g->edges + g->start[v];
    const int32_t degree = g->start[v + 1] - g->start[v];
    int32_t arcs[2 * ACF_MOST_STAR_EDGES], piece[ACF_MOST_STAR_EDGES], room = 0, needed = 0;
    double cost[ACF_MOST_STAR_EDGES];
    if (x->is_open[v] || is_stale[v] || !x->stars[v] || (x->stars[v] & ~ACF_PATHS)) return false;
    for (int32_t k = 0; k < degree; k++) {
        const int32_t a = edges[k].arc;
        if (is_gone(d, &edges[k])) continue;
        cost[k] = p->arc_cost[a], piece[k] = d->arc_piece[a];
        arcs[room++] = a;
        if (g->reverse[a] != a) arcs[room++] = g->reverse[a];
        for (int32_t j = 0; j < k; j++)
            if (x->stars[v] >> (1 << k | 1 << j) & 1) needed += 1 + (edges[k].to && edges[j].to);
    }
    if (needed > room) return false;
    for (int32_t k = 0; k < degree; k++) is_stale[edges[k].to] |= !is_gone(d, &edges[k]);
    for (int32_t k = 0; k < room; k++) p->arc_cost[arcs[k]] = INFINITY;
    for (int32_t k = 0; k < degree; k++)
        for (int32_t j = 0; j < k; j++) {
            if (!(x->stars[v] >> (1 << k | 1 << j) & 1)) continue;
            const int32_t both = acf_join(d, piece[k], piece[j]);
            const int32_t ends[] = {edges[k].to, edges[j].to};
            for (int side = 0; side < 2; side++) {
                if (!ends[side]) continue;
                const int32_t a = arcs[--room];
                p->head[a] = ends[side], p->tail[a] = ends[!side];
                p->arc_cost[a] = cost[k] + cost[j];
                d->arc_piece[a] = both;
            }
        }
    return true;
}

static int32_t test_nodes(acf_draft *d, acf_extension *x, uint8_t *is_stale) {
    const acf_undirected *g = x->graph;
    const int64_t worth =
        WORTH_PER_TERMINAL * (g->terminals < MOST_TERMINALS ? g->terminals : MOST_TERMINALS);
    int32_t changes = 0;
    for (int32_t v = 0; v < g->nodes && (v % 64 || !acf_should_stop()); v++) {
        if (!x->is_open[v]) acf_test_stars(x, v, WORK_PER_STAR);
        changes += drop_unused_edges(d, x, v);
        const int32_t credit = changes + GIVEN_EDGES + g->nodes / 100;
        if (x->work + x->distances.work > worth * credit) break;
    }
    for (int32_t v = 0; v < g->nodes; v++) changes += drop_starless_edges(d, x, v);
    for (int32_t v = 0; v < g->nodes; v++) changes += replace_node(d, x, v, is_stale);
    return changes;
}

int32_t acf_reduce_stars(acf_draft *d, int32_t depth) {
    acf_arena arena = {0};
    acf_undirected g;
    acf_extension x;
    uint8_t *is_stale;
    int32_t changes = 0;
    if (acf_rewards_local_tests(d) && ACF_TAKE(&arena, is_stale, d->p.nodes) &&
        acf_view_undirected(d, &g, &arena)) {
        acf_extension_init(&x, d, &g, NEAR_NODES, &arena);
        x.depth = depth;
        d->had_local_tests = true;
        if (!arena.failed) changes = test_nodes(d, &x, is_stale);
    }
    d->arena.failed |= arena.failed;
    acf_release(&arena);
    return changes;
}
