/* Reduction rules for the core network. */
#include <assert.h>
#include <math.h>
#include <string.h>

#include "common/watch.h"
#include "reduce_rules.h"

/* Arcs scanned from each tail: so many, and so many more for each arc under test. */
enum { SCANS_PER_TAIL = 60, SCANS_PER_ARC = 8 };

int32_t acf_label_from(acf_draft *d, int32_t source, double radius, int64_t budget) {
    const acf_problem *p = &d->p;
    double *distance = d->distance;
    int32_t count = 1;
    assert(distance[source] == INFINITY);
    d->heap.size = 0;
    d->labelled[0] = source;
    d->via[source] = -1;
    acf_push(&d->heap, distance[source] = 0, source);
    while (d->heap.size && budget > 0) {
        const acf_entry top = acf_pop(&d->heap);
        if (top.key > distance[top.item]) continue;
        for (int32_t a = d->out_start[top.item]; a < d->out_start[top.item + 1]; a++) {
            const double length = top.key + p->arc_cost[a];
            if (length == INFINITY) continue;
            if (length > radius) break;
            const int32_t v = p->head[a];
            budget--;
            if (length > distance[v]) continue;
            if (distance[v] == INFINITY) d->labelled[count++] = v;
            /* A tie may move the arc of arrival only at a node that is sure to be unsettled. */
            if (length < distance[v] || length > top.key) d->via[v] = a;
            if (length < distance[v]) acf_push(&d->heap, distance[v] = length, v);
        }
    }
    return count;
}

void acf_clear_labels(acf_draft *d, int32_t count) {
    for (int32_t k = 0; k < count; k++) d->distance[d->labelled[k]] = INFINITY;
}

/* An arc can give way to a path that costs no more, from its tail or from the root. The arcs of
 * the search tree stay, so no two arcs give way to each other. */
static int32_t drop_outside_search_tree(acf_draft *d, int32_t first, int32_t end) {
    acf_problem *p = &d->p;
    int32_t dropped = 0;
    for (int32_t a = first; a < end; a++) {
        const int32_t v = p->head[a];
        if (p->arc_cost[a] < INFINITY && d->distance[v] <= p->arc_cost[a] && d->via[v] != a) {
            p->arc_cost[a] = INFINITY;
            dropped++;
        }
    }
    return dropped;
}

/* Moves the live arcs of a tail to the front, so that later searches do not step over the rest. */
static void compact_out_arcs(acf_draft *d, int32_t u) {
    acf_problem *p = &d->p;
    int32_t kept = d->out_start[u];
    for (int32_t a = kept; a < d->out_start[u + 1]; a++) {
        const double cost = p->arc_cost[a];
        if (cost == INFINITY) continue;
        p->arc_cost[a] = INFINITY;
        p->arc_cost[kept] = cost;
        p->head[kept] = p->head[a];
        d->arc_piece[kept++] = d->arc_piece[a];
    }
}

int32_t acf_drop_undercut_arcs(acf_draft *d) {
    const acf_problem *p = &d->p;
    assert(acf_core_is_tidy(d));
    int32_t labelled = acf_label_from(d, 0, INFINITY, INT64_MAX);
    int32_t dropped = drop_outside_search_tree(d, 0, p->arcs);
    acf_clear_labels(d, labelled);
    for (int32_t u = 0; u < p->nodes; u++) compact_out_arcs(d, u);
    for (int32_t u = 1; u < p->nodes && (u % 64 || !acf_should_stop()); u++) {
        const int32_t first = d->out_start[u];
        int32_t end = d->out_start[u + 1];
        while (end > first && p->arc_cost[end - 1] == INFINITY) end--;
        if (end - first < 2) continue;
        const int64_t budget = SCANS_PER_TAIL + SCANS_PER_ARC * (int64_t)(end - first);
        labelled = acf_label_from(d, u, p->arc_cost[end - 1], budget);
        dropped += drop_outside_search_tree(d, first, end);
        acf_clear_labels(d, labelled);
        compact_out_arcs(d, u);
    }
    return dropped;
}

int32_t acf_contract_nodes(acf_draft *d) {
    acf_problem *p = &d->p;
    int32_t changes = 0;
    assert(acf_core_is_tidy(d));
    for (int32_t v = 1; v < p->nodes; v++) {
        const int32_t *first = d->in_arc + d->in_start[v], *end = d->in_arc + d->in_start[v + 1];
        double least = INFINITY;
        for (const int32_t *a = first; a < end; a++) {
            if (acf_dominates(d, v, p->tail[*a])) p->arc_cost[*a] = INFINITY, changes++;
            least = acf_min(least, p->arc_cost[*a]);
        }
        assert(least < INFINITY); /* a simple path from the root enters v by an arc that stays */
        if (d->mandatory[v] && least > 0) {
            d->offset += least;
            for (const int32_t *a = first; a < end; a++) p->arc_cost[*a] -= least;
            changes++;
        }
        for (const int32_t *a = first; a < end; a++) {
            if (p->arc_cost[*a] > 0 || !acf_dominates(d, p->tail[*a], v)) continue;
            acf_fix(d, d->arc_piece[*a], 0);
            d->merged_into[v] = p->tail[*a];
            for (const int32_t *other = first; other < end; other++) p->arc_cost[*other] = INFINITY;
            changes++;
            break;
        }
    }
    return changes;
}

/* The one way on for a path that enters v by `arc`: -1 if there is none, -2 if several. */
static int32_t only_successor(const acf_draft *d, int32_t v, int32_t arc) {
    int32_t way = -1;
    for (int32_t b = d->out_start[v]; b < d->out_start[v + 1]; b++) {
        if (d->p.head[b] == d->p.tail[arc]) continue;
        if (way >= 0) return -2;
        way = b;
    }
    return way;
}

int32_t acf_bypass_nodes(acf_draft *d) {
    enum { NO_FACILITY = -1, SEVERAL = -2 };
    acf_problem *p = &d->p;
    int32_t *hosted = d->scratch[0], *stale = d->scratch[1], changes = 0;
    assert(acf_core_is_tidy(d));
    for (int32_t v = 0; v < p->nodes; v++) hosted[v] = NO_FACILITY, stale[v] = 0;
    for (int32_t i = 0; i < p->facilities; i = acf_end_of_siblings(p, i))
        hosted[p->facility_node[i]] = hosted[p->facility_node[i]] == NO_FACILITY ? i : SEVERAL;

    for (int32_t k = 0; k < p->nodes - 1; k++) {
        const int32_t v = d->postorder[k], i = hosted[v];
        const int32_t *first = d->in_arc + d->in_start[v], *end = d->in_arc + d->in_start[v + 1];
        if (stale[v] || i == SEVERAL) continue;
        bool forks = i >= 0 && (end - first > 1 || only_successor(d, v, *first) != -1);
        for (const int32_t *a = first; a < end && !forks; a++)
            forks = only_successor(d, v, *a) == -2;
        if (forks) continue;

        /* At most one size opens, so each can pay for the arc. */
        for (int32_t size = i; i >= 0 && size < acf_end_of_siblings(p, i); size++) {
            assert(end == first + 1 && p->head[*first] == v);
            p->facility_node[size] = p->tail[*first];
            p->opening_cost[size] += p->arc_cost[*first];
            d->facility_piece[size] = acf_join(d, d->facility_piece[size], d->arc_piece[*first]);
        }
        for (const int32_t *a = first; a < end; a++) {
            const int32_t way = only_successor(d, v, *a);
            stale[p->tail[*a]] = 1;
            p->arc_cost[*a] += way < 0 ? INFINITY : p->arc_cost[way];
            if (way < 0) continue;
            p->head[*a] = p->head[way];
            d->arc_piece[*a] = acf_join(d, d->arc_piece[*a], d->arc_piece[way]);
        }
        for (int32_t b = d->out_start[v]; b < d->out_start[v + 1]; b++) {
            stale[p->head[b]] = 1;
            p->arc_cost[b] = INFINITY;
        }
        changes++;
    }
    return changes;
}
