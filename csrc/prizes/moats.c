#include "moats.h"

#include <math.h>

#include "common/watch.h"

void acf_moats_init(acf_moats *m, const acf_graph *g, acf_arena *arena) {
    ACF_TAKE_UNINITIALISED(arena, m->unpaid, g->p.arcs);
    ACF_TAKE_UNINITIALISED(arena, m->around, g->p.nodes);
}

void acf_moat_search_init(acf_moat_search *s, const acf_graph *g, const double *prize,
                          acf_arena *arena) {
    *s = (acf_moat_search){.graph = g, .prize = prize};
    ACF_TAKE(arena, s->is_inside, g->p.nodes);
    ACF_TAKE_UNINITIALISED(arena, s->labelled, g->p.nodes);
    ACF_TAKE_UNINITIALISED(arena, s->growing, g->p.nodes);
    ACF_TAKE_UNINITIALISED(arena, s->credit, g->p.nodes);
    acf_heap_init(&s->heap, (size_t)g->p.arcs + 1, arena);
    if (ACF_TAKE_UNINITIALISED(arena, s->distance, g->p.nodes))
        for (int32_t v = 0; v < g->p.nodes; v++) s->distance[v] = INFINITY;
}

static void label(acf_moat_search *s, int32_t v, double distance, int32_t *labelled) {
    if (distance >= s->distance[v]) return;
    if (s->distance[v] == INFINITY) s->labelled[(*labelled)++] = v;
    acf_push(&s->heap, s->distance[v] = distance, v);
}

/* Widens the moats of one prize until they hold `most` nodes. False if they can grow no more. */
static bool widen(acf_moat_search *s, int32_t centre, int32_t most, int32_t root, acf_moats *m) {
    const acf_graph *g = s->graph;
    double radius = s->credit[centre];
    int32_t labelled = 0, last = -1;
    s->heap.size = 0;
    label(s, centre, 0, &labelled);
    while (s->heap.size) {
        const acf_entry top = acf_pop(&s->heap);
        if (top.key > s->distance[top.item]) continue;
        if ((last = top.item) == root || !most--) {
            radius = top.key;
            break;
        }
        s->scans_left -= g->in_start[last + 1] - g->in_start[last];
        for (const acf_in_arc *a = g->in + g->in_start[last]; a < g->in + g->in_start[last + 1];
             a++)
            if (s->is_inside[a->tail] && top.key + m->unpaid[a->arc] < radius)
                label(s, a->tail, top.key + m->unpaid[a->arc], &labelled);
    }
    for (int32_t k = 0; k < labelled; k++) {
        const int32_t v = s->labelled[k];
        if (s->distance[v] >= radius) continue;
        m->around[v] += radius - s->distance[v];
        for (const acf_in_arc *a = g->in + g->in_start[v]; a < g->in + g->in_start[v + 1]; a++) {
            const double paid = acf_min(s->distance[a->tail], radius) - s->distance[v];
            if (paid > 0) m->unpaid[a->arc] = acf_max(m->unpaid[a->arc] - paid, 0);
        }
    }
    while (labelled--) s->distance[s->labelled[labelled]] = INFINITY;
    s->credit[centre] -= radius;
    return s->credit[centre] > 0 && last != root;
}

void acf_dig_moats(acf_moat_search *s, const int32_t *region, int32_t size, int32_t root,
                   acf_moats *m) {
    const acf_graph *g = s->graph;
    int32_t growing = 0;
    for (const int32_t *v = region; v < region + size; v++) {
        s->is_inside[*v] = 1;
        m->around[*v] = 0;
        if ((s->credit[*v] = s->prize[*v]) > 0) s->growing[growing++] = *v;
        for (const acf_in_arc *a = g->in + g->in_start[*v]; a < g->in + g->in_start[*v + 1]; a++)
            m->unpaid[a->arc] = a->cost;
    }
    /* Small moats go first, as they take least from the others. */
    for (int32_t most = 1; growing && s->scans_left > 0; most = 2 * most + 1) {
        const int32_t count = growing;
        growing = 0;
        for (int32_t k = 0; k < count && s->scans_left > 0; k++)
            if (widen(s, s->growing[k], most, root, m)) s->growing[growing++] = s->growing[k];
        if (acf_should_stop()) s->scans_left = 0;
    }
    m->unspent = 0;
    for (const int32_t *v = region; v < region + size; v++)
        m->unspent += s->credit[*v], s->is_inside[*v] = 0;
}

int32_t acf_nodes_within(acf_moat_search *s, const acf_moats *m, int32_t root, double room,
                         const int32_t *rank, int32_t least, int32_t *region) {
    const acf_graph *g = s->graph;
    int32_t size = 0;
    s->heap.size = 0;
    if (room > 0) label(s, root, 0, &size);
    while (s->heap.size) {
        const acf_entry top = acf_pop(&s->heap);
        if (top.key > s->distance[top.item]) continue;
        s->scans_left -= g->out_start[top.item + 1] - g->out_start[top.item];
        for (int32_t a = g->out_start[top.item]; a < g->out_start[top.item + 1]; a++)
            if (rank[g->p.head[a]] >= least && top.key + m->unpaid[a] < room)
                label(s, g->p.head[a], top.key + m->unpaid[a], &size);
    }
    for (int32_t k = 0; k < size; k++) s->distance[region[k] = s->labelled[k]] = INFINITY;
    return size;
}
