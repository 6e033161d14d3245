#include "root_cases.h"

#include <math.h>
#include <string.h>

#include "clusters.h"
#include "moats.h"

/* The scans for each arc: of the moats around all roots, and of all the cases together. */
enum { SCANS_FOR_ALL = 20, SCANS_FOR_CASES = 200, LEAST_SCANS = 100000 };
/* A case's moats are dug again while that leaves less than this share of its nodes. */
static const double SHRINKAGE = 0.8;
/* Of a bound on the worth, as a share of it. */
static const double ROUNDING = 1e-11;

typedef struct {
    acf_clusters clusters;
    acf_moat_search search;
    acf_moats all, own;
    int32_t *region, *in_region; /* the latter by the number of the last region that held it */
    int32_t regions;
} sieve;

/* Says in which of two ways, if in any, the costs allow a tree to be turned round. */
static void find_cost_model(const acf_graph *g, int32_t *arc_to, bool *by_edge, bool *by_node) {
    const acf_problem *p = &g->p;
    *by_edge = *by_node = true;
    for (int32_t v = 1; v < p->nodes; v++) {
        const acf_in_arc *first = g->in + g->in_start[v], *end = g->in + g->in_start[v + 1];
        for (int32_t a = g->out_start[v]; a < g->out_start[v + 1]; a++) arc_to[p->head[a]] = a;
        for (const acf_in_arc *in = first; in < end; in++) {
            *by_node &= in->cost == first->cost;
            if (!in->tail) continue;
            const int32_t back = arc_to[in->tail];
            if (p->tail[back] != v || p->head[back] != in->tail) *by_edge = *by_node = false;
            *by_edge &= p->arc_cost[back] == in->cost;
        }
    }
}

static double most_worth(const acf_moats *m, int32_t root) {
    return (m->around[root] + m->unspent) * (1 + ROUNDING);
}

/* Leaves in `region` the nodes of the better trees that hold cluster k's seed and meet no earlier
 * cluster. Returns their number. */
static int32_t narrow(sieve *s, int32_t k, double *worth) {
    const int32_t root = s->clusters.seed[k];
    const double best = s->clusters.best_worth;
    *worth = most_worth(&s->all, root);
    int32_t size =
        acf_nodes_within(&s->search, &s->all, root, *worth - best, s->clusters.owner, k, s->region);
    for (int32_t before = INT32_MAX; size && size < SHRINKAGE * before;) {
        s->regions++;
        for (int32_t at = 0; at < size; at++) s->in_region[s->region[at]] = s->regions;
        acf_dig_moats(&s->search, s->region, before = size, root, &s->own);
        const double own = most_worth(&s->own, root);
        *worth = acf_min(*worth, own);
        size = acf_nodes_within(&s->search, &s->own, root, own - best, s->in_region, s->regions,
                                s->region);
    }
    return size;
}

static bool add_case(acf_root_cases *cases, const int32_t *region, int32_t size, double worth) {
    const int32_t at = cases->start[cases->count];
    if (cases->count == cases->most_cases || size > cases->most_members - at) return false;
    memcpy(cases->members + at, region, (size_t)size * sizeof *region);
    cases->worth[cases->count++] = worth;
    cases->start[cases->count] = at + size;
    return true;
}

static bool list_cases(sieve *s, acf_root_cases *cases) {
    const acf_problem *p = &s->search.graph->p;
    const int32_t first = s->clusters.seed[0];
    for (int32_t v = 1; v < p->nodes; v++) s->region[v - 1] = v;
    if (s->clusters.count == 1) {
        s->region[first - 1] = 1, s->region[0] = first;
        return add_case(cases, s->region, p->nodes - 1, INFINITY);
    }
    s->search.scans_left = LEAST_SCANS + SCANS_FOR_ALL * (int64_t)p->arcs;
    acf_dig_moats(&s->search, s->region, p->nodes - 1, 0, &s->all);
    s->search.scans_left = LEAST_SCANS + SCANS_FOR_CASES * (int64_t)p->arcs;
    /* The first case is the largest, and is searched anyway. */
    for (int32_t k = s->clusters.count - 1; k >= 0; k--) {
        double worth;
        const int32_t size = narrow(s, k, &worth);
        if (size && !add_case(cases, s->region, size, worth)) return false;
    }
    return true;
}

int acf_find_root_cases(const acf_graph *g, const double *prize, acf_root_cases *cases) {
    acf_arena arena = {0};
    sieve s = {0};
    bool by_edge = false, by_node = false;
    cases->count = cases->best_root = cases->start[0] = 0;
    ACF_TAKE(&arena, s.in_region, g->p.nodes);
    if (ACF_TAKE(&arena, s.region, g->p.nodes)) find_cost_model(g, s.region, &by_edge, &by_node);
    if (by_edge || by_node) {
        s.clusters = acf_grow_clusters(g, prize, by_edge, cases, &arena);
        acf_moat_search_init(&s.search, g, prize, &arena);
        acf_moats_init(&s.all, g, &arena);
        acf_moats_init(&s.own, g, &arena);
    }
    if (arena.failed || !cases->best_root || !list_cases(&s, cases)) cases->count = -1;
    acf_release(&arena);
    return arena.failed ? ACF_NO_MEMORY : ACF_OK;
}
