/* The Steiner tree reductions of Duin and Volgenant (1989), for a core in which every arc costs the
 * same both ways. The mandatory nodes are their terminals: whichever facilities open, the tree is
 * a Steiner tree on those and some more. Arcs into the root are absent, and count as present. */
#include <assert.h>
#include <math.h>
#include <stdlib.h>

#include "reduce_rules.h"

/* Each node's nearest terminal, by `base`, `distance` and the arc of arrival. */
typedef struct {
    int32_t *base, *via;
    double *distance;
} regions;

/* The shortest path between two terminals that passes from one's region into the other's here. */
typedef struct {
    double length;
    int32_t arc;
} bridge;

/* Kruskal's forest with no path compression: `height` is the length at which a tree was joined. */
typedef struct {
    int32_t *parent, *size;
    double *height;
} forest;

/* Finds each arc's reverse, or the arc itself if it leaves the root. False if one has none. */
static bool pair_arcs(acf_draft *d, int32_t *reverse) {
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

bool acf_merge_directions(acf_draft *d) {
    int32_t terminals = 0, *reverse = d->scratch[1];
    assert(acf_core_is_tidy(d));
    if (!pair_arcs(d, reverse)) return false;
    acf_find_dominators(d);
    for (int32_t v = 0; v < d->p.nodes; v++) terminals += d->mandatory[v];
    if (terminals < 2) return false;
    for (int32_t a = 0; a < d->p.arcs; a++)
        if (a < reverse[a])
            d->arc_piece[a] = d->arc_piece[reverse[a]] =
                acf_join(d, d->arc_piece[a], d->arc_piece[reverse[a]]);
    return true;
}

static void grow_regions(acf_draft *d, const regions *r) {
    const acf_problem *p = &d->p;
    d->heap.size = 0;
    for (int32_t v = 0; v < p->nodes; v++) {
        r->base[v] = v;
        r->via[v] = -1;
        r->distance[v] = d->mandatory[v] ? 0 : INFINITY;
        if (d->mandatory[v]) acf_push(&d->heap, 0, v);
    }
    while (d->heap.size) {
        const acf_entry top = acf_pop(&d->heap);
        if (top.key > r->distance[top.item]) continue;
        for (int32_t a = d->out_start[top.item]; a < d->out_start[top.item + 1]; a++) {
            const int32_t v = p->head[a];
            if (top.key + p->arc_cost[a] >= r->distance[v]) continue;
            r->base[v] = r->base[top.item];
            r->via[v] = a;
            acf_push(&d->heap, r->distance[v] = top.key + p->arc_cost[a], v);
        }
    }
}

static int by_length(const void *left, const void *right) {
    const bridge *a = left, *b = right;
    return a->length != b->length ? (a->length > b->length ? 1 : -1) : a->arc - b->arc;
}

/* The longest step on the best way from terminal to terminal; infinite if they are not joined. */
static double bottleneck(const forest *f, int32_t s, int32_t t) {
    double longest = 0;
    while (s != t && longest < INFINITY) {
        int32_t *lower = f->size[s] < f->size[t] ? &s : &t;
        longest = acf_max(longest, f->height[*lower]);
        *lower = f->parent[*lower];
    }
    return longest;
}

/* Mehlhorn's spanning tree (1988) of the terminals' distances. Flags its bridges in `kept`. */
static void span_terminals(const acf_draft *d, const regions *r, const forest *f, bridge *bridges,
                           uint8_t *kept) {
    const acf_problem *p = &d->p;
    size_t count = 0;
    for (int32_t v = 0; v < p->nodes; v++)
        f->parent[v] = v, f->size[v] = 1, f->height[v] = INFINITY;
    for (int32_t a = 0; a < p->arcs; a++) {
        const int32_t u = p->tail[a], v = p->head[a];
        if (u < v && r->base[u] != r->base[v])
            bridges[count++] = (bridge){r->distance[u] + p->arc_cost[a] + r->distance[v], a};
    }
    qsort(bridges, count, sizeof *bridges, by_length);
    for (size_t k = 0; k < count; k++) {
        int32_t s = r->base[p->tail[bridges[k].arc]], t = r->base[p->head[bridges[k].arc]];
        while (f->parent[s] != s) s = f->parent[s];
        while (f->parent[t] != t) t = f->parent[t];
        if (s == t) continue;
        const int32_t small = f->size[s] < f->size[t] ? s : t, large = s + t - small;
        f->parent[small] = large;
        f->size[large] += f->size[small];
        f->height[small] = bridges[k].length;
        kept[bridges[k].arc] = 1;
    }
}

/* An edge gives way to a walk between its ends whose every stretch between terminals is no longer.
 * The walks use only the regions' trees and the flagged bridges, and those stay. */
static int32_t drop_long_edges(acf_draft *d, const regions *r, const forest *f,
                               const int32_t *reverse, const uint8_t *kept) {
    acf_problem *p = &d->p;
    int32_t dropped = 0;
    for (int32_t a = 0; a < p->arcs; a++) {
        const int32_t u = p->tail[a], v = p->head[a];
        if (u > v || kept[a] || r->via[v] == a || r->via[u] == reverse[a]) continue;
        if (p->arc_cost[a] < acf_max(r->distance[u], r->distance[v]) ||
            p->arc_cost[a] < bottleneck(f, r->base[u], r->base[v]))
            continue;
        assert(p->arc_cost[reverse[a]] == p->arc_cost[a]);
        p->arc_cost[a] = p->arc_cost[reverse[a]] = INFINITY;
        dropped++;
    }
    return dropped;
}

/* A terminal's cheapest edge is in some optimum if the path through it to another terminal is no
 * longer than the second cheapest edge. */
static int32_t contract_nearest(acf_draft *d, const regions *r, uint8_t *touched) {
    const acf_problem *p = &d->p;
    int32_t contracted = 0;
    for (int32_t t = 1; t < p->nodes; t++) {
        if (!d->mandatory[t] || touched[t]) continue;
        int32_t best = d->in_arc[d->in_start[t]];
        double second = INFINITY;
        for (int32_t at = d->in_start[t] + 1; at < d->in_start[t + 1]; at++) {
            const int32_t a = d->in_arc[at];
            second = acf_min(second, acf_max(p->arc_cost[a], p->arc_cost[best]));
            if (p->arc_cost[a] < p->arc_cost[best]) best = a;
        }
        const int32_t v = p->tail[best];
        const double onward = r->base[v] == t ? INFINITY : r->distance[v];
        if (p->arc_cost[best] + onward > second) continue;
        acf_fix(d, d->arc_piece[best], p->arc_cost[best]);
        assert(d->merged_into[t] == t);
        d->merged_into[t] = v;
        touched[t] = touched[v] = 1;
        contracted++;
    }
    return contracted;
}

int32_t acf_reduce_edges(acf_draft *d) {
    const acf_problem *p = &d->p;
    acf_arena arena = {0};
    regions r;
    forest f;
    bridge *bridges;
    int32_t *reverse, changes = 0;
    uint8_t *kept, *touched;
    int32_t **indices[] = {&r.base, &r.via, &f.parent, &f.size};
    for (int k = 0; k < 4; k++) ACF_TAKE(&arena, *indices[k], p->nodes);
    ACF_TAKE(&arena, r.distance, p->nodes);
    ACF_TAKE(&arena, f.height, p->nodes);
    ACF_TAKE(&arena, touched, p->nodes);
    ACF_TAKE(&arena, bridges, p->arcs);
    ACF_TAKE(&arena, reverse, p->arcs);
    ACF_TAKE(&arena, kept, p->arcs);
    d->arena.failed |= arena.failed;
    assert(acf_core_is_tidy(d));
    if (!arena.failed && pair_arcs(d, reverse)) {
        acf_find_dominators(d);
        grow_regions(d, &r);
        span_terminals(d, &r, &f, bridges, kept);
        changes = drop_long_edges(d, &r, &f, reverse, kept);
        changes += contract_nearest(d, &r, touched);
    }
    acf_release(&arena);
    return changes;
}
