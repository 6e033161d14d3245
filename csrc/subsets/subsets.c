/* Takes the subsets by rising size. The seeds of each are the unions of two labels at a vertex. */
#include <math.h>
#include <stdlib.h>

#include "common/watch.h"
#include "program.h"

/* Recent seeds are remembered by their hash, so that few are listed twice. */
enum { RECENT_BITS = 13 };
/* A run that ends has spread its work over the sizes. So the first ones get only a share, which
 * grows at this pace. */
static const double FIRST_SHARE = 0.05, PACE = 3;

typedef struct {
    acf_list seeds;
    int32_t *recent;
    int64_t most_work, most_bytes;
} level;

static bool must_give_up(const acf_program *d, const level *l) {
    const int64_t bytes = d->bytes + 2 * (int64_t)(l->seeds.count * sizeof(acf_seed));
    return d->arena.failed || d->work > l->most_work || bytes > l->most_bytes;
}

static void add_seed(acf_program *d, level *l, acf_seed seed) {
    const uint64_t odd = 0x9E3779B97F4A7C15u, high = (uint64_t)(seed.subset >> 64) * odd;
    int32_t *recent = &l->recent[((uint64_t)seed.subset + high) * odd >> (64 - RECENT_BITS)];
    d->work += 8;
    if ((size_t)*recent < l->seeds.count) {
        acf_seed *known = (acf_seed *)l->seeds.items + *recent;
        if (known->subset == seed.subset && known->vertex == seed.vertex) {
            if (seed.cost < known->cost) *known = seed;
            return;
        }
    }
    *recent = (int32_t)l->seeds.count;
    acf_seed *place = acf_append(&l->seeds, 1, sizeof seed);
    if (place) *place = seed;
    d->arena.failed |= !place;
    d->work += 150;
}

static void unite_at(acf_program *d, level *l, int32_t v, int32_t size) {
    const acf_label *labels = d->labels[v].items;
    const int32_t *numbers = d->numbers[v].items;
    const int32_t *end = d->size_end + (size_t)v * (d->network.customers + 1);
    for (int32_t small = 1; 2 * small <= size; small++) {
        const int32_t large = size - small;
        if (end[large - 1] == end[large]) continue;
        for (int32_t a = end[small - 1]; a < end[small] && !must_give_up(d, l); a++) {
            const acf_label one = labels[a];
            const double room = d->gap - d->network.excess[v] - one.slack;
            const int32_t first = small == large ? a + 1 : end[large - 1];
            for (int32_t b = first; b < end[large]; b++)
                if (!(labels[b].subset & one.subset) & (labels[b].slack <= room))
                    add_seed(d, l,
                             (acf_seed){one.subset | labels[b].subset, one.cost + labels[b].cost, v,
                                        {numbers[a], numbers[b], -1}});
            d->work += 5 + end[large] - first;
        }
    }
}

/* The root's branches may have nothing to do with each other, so they are united in one order
 * only: each next one serves the first customer that is still missing. */
static void unite_at_root(acf_program *d, level *l, int32_t size) {
    const acf_label *labels = d->labels[0].items;
    const int32_t *numbers = d->numbers[0].items, *end = d->size_end, *order = d->network.order;
    for (int32_t own = 1; own < size; own++)
        for (int32_t a = end[own - 1]; a < end[own] && !must_give_up(d, l); a++) {
            const acf_label one = labels[a];
            const int32_t first = end[size - own - 1], last = end[size - own];
            int32_t next = 0;
            while (first < last && one.subset & acf_only(order[next])) next++;
            if (!next) continue;
            const acf_subset wanted = acf_only(order[next]), seen = wanted | one.subset;
            for (int32_t b = first; b < last; b++)
                if ((labels[b].subset & seen) == wanted && one.slack + labels[b].slack <= d->gap)
                    add_seed(d, l,
                             (acf_seed){one.subset | labels[b].subset, one.cost + labels[b].cost, 0,
                                        {numbers[a], numbers[b], -1}});
            d->work += next + last - first;
        }
}

static int by_subset(const void *left, const void *right) {
    const acf_seed *a = left, *b = right;
    if (a->subset != b->subset) return a->subset > b->subset ? 1 : -1;
    return a->vertex != b->vertex ? a->vertex - b->vertex : a->recipe.first - b->recipe.first;
}

/* False if it gave up. */
static bool label_size(acf_program *d, level *l, int32_t size) {
    const acf_network *n = &d->network;
    l->seeds.count = 0;
    for (int32_t j = 0; j < n->customers && size == 1; j++)
        add_seed(d, l, (acf_seed){acf_only(j), 0, n->first_customer + j, {-1, -1, -1}});
    unite_at_root(d, l, size);
    for (int32_t v = 1; v < n->vertices; v++) {
        if (d->labels[v].count > 1) unite_at(d, l, v, size);
        if (v % 16 == 0 && acf_should_stop()) return false;
    }
    if (must_give_up(d, l)) return false;
    acf_seed *seeds = l->seeds.items;
    if (seeds) qsort(seeds, l->seeds.count, sizeof *seeds, by_subset);
    for (size_t first = 0, end = 0, done = 0; first < l->seeds.count; first = end) {
        while (end < l->seeds.count && seeds[end].subset == seeds[first].subset) end++;
        acf_label_subset(d, seeds + first, (int32_t)(end - first));
        if (must_give_up(d, l) || (++done % 64 == 0 && acf_should_stop())) return false;
    }
    for (int32_t v = 0; v < n->vertices; v++)
        d->size_end[(size_t)v * (n->customers + 1) + size] = (int32_t)d->labels[v].count;
    d->work += 5 * n->vertices;
    return true;
}

static void flag_links(const acf_recipe *recipes, int32_t label, uint8_t *links) {
    for (; label >= 0; label = recipes[label].first) {
        if (recipes[label].link >= 0) links[recipes[label].link] = 1;
        flag_links(recipes, recipes[label].second, links);
    }
}

static bool take_arrays(acf_program *d, level *l) {
    const int32_t vertices = d->network.vertices;
    acf_arena *arena = &d->arena;
    d->words = (vertices + 63) / 64;
    ACF_TAKE(arena, l->recent, 1 << RECENT_BITS);
    ACF_TAKE(arena, d->size_end, (size_t)vertices * (d->network.customers + 1));
    ACF_TAKE(arena, d->visits, vertices);
    ACF_TAKE(arena, d->touched, vertices);
    ACF_TAKE(arena, d->settled, vertices);
    ACF_TAKE(arena, d->stack, vertices);
    ACF_TAKE(arena, d->state, vertices);
    ACF_TAKE(arena, d->common, d->words);
    ACF_TAKE(arena, d->cheaper, d->words);
    acf_heap_init(&d->heap, (size_t)vertices + d->network.in_start[vertices], arena);
    ACF_TAKE(arena, d->labels, vertices);
    if (!ACF_TAKE(arena, d->numbers, vertices)) return false;
    for (int32_t v = 0; v < vertices; v++) d->visits[v].cost = INFINITY;
    return true;
}

static void solve(acf_program *d, level *l, double target, uint8_t *links,
                  acf_subset_outcome *outcome) {
    const acf_network *n = &d->network;
    d->gap = target - n->bound + n->error + 1e-13 * fabs(target);
    const double setup = (double)d->work, allowed = (double)l->most_work - setup;
    for (int32_t size = 1; size <= n->customers; size++) {
        const double share = acf_min(FIRST_SHARE + PACE * size / n->customers, 1);
        l->most_work = (int64_t)acf_min(setup + share * allowed, 0x1p62);
        if (!label_size(d, l, size)) return;
    }
    const int32_t last = d->size_end[n->customers] - 1;
    outcome->bound = target;
    if (last < d->size_end[n->customers - 1]) return;
    const double cost = ((const acf_label *)d->labels[0].items)[last].cost;
    outcome->bound = acf_min(target, cost * (1 - 1e-13));
    if (!(outcome->is_found = cost < target)) return;
    flag_links(d->recipes.items, ((const int32_t *)d->numbers[0].items)[last], links);
}

int acf_solve_subsets(const acf_graph *graph, const uint8_t *domain, const double *price,
                      const acf_by_customer *potentials, double target, int64_t most_work,
                      int64_t most_bytes, uint8_t *links, acf_subset_outcome *outcome) {
    assert(!graph->p.capacity && graph->p.customers <= ACF_MOST_SUBSET_CUSTOMERS);
    acf_program d = {0};
    level l = {.most_work = most_work, .most_bytes = most_bytes};
    *outcome = (acf_subset_outcome){.bound = -INFINITY};
    if (acf_network_init(&d.network, graph, domain, price, potentials, &d.arena) &&
        take_arrays(&d, &l)) {
        d.work = (int64_t)graph->links * (40 + graph->p.customers);
        solve(&d, &l, target, links, outcome);
        for (int32_t v = 0; v < d.network.vertices; v++)
            acf_list_release(&d.labels[v]), acf_list_release(&d.numbers[v]);
    }
    outcome->work = d.work;
    acf_list_release(&d.recipes);
    acf_list_release(&d.barred);
    acf_list_release(&l.seeds);
    acf_release(&d.arena);
    return d.arena.failed ? ACF_NO_MEMORY : ACF_OK;
}
