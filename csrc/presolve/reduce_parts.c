/* Solves the tiny parts of a problem by enumeration. Sets of nodes and facilities are bit masks. */
#include <assert.h>
#include <math.h>

#include "common/graph.h"
#include "common/parts.h"
#include "common/watch.h"
#include "reduce_rules.h"

/* Past these a search is about as quick. Steps are sets of facilities times customers. */
enum { MOST_MEMBERS = 9, MOST_STEPS = 1 << 15 };

typedef struct {
    int32_t *customers, *facilities, *nodes;
    int32_t customer_count, facility_count, node_count;
} part;

typedef struct {
    int32_t *facility_bit, *node_bit; /* within their parts; 0 for what is shared */
    /* Per set of nodes. */
    double tree_cost[1 << MOST_MEMBERS]; /* of a spanning arborescence */
    int32_t leaf_arc[1 << MOST_MEMBERS], best_superset[1 << MOST_MEMBERS];
} tables;

static void span_each_set(const acf_draft *d, const part *q, tables *t) {
    const int32_t sets = 1 << q->node_count;
    t->tree_cost[0] = t->best_superset[0] = 0;
    for (int32_t set = 1; set < sets; set++) {
        t->tree_cost[set] = INFINITY;
        t->best_superset[set] = set;
        for (int32_t k = 0; k < q->node_count; k++) {
            const int32_t rest = set & ~(1 << k), v = q->nodes[k];
            if (rest == set || t->tree_cost[rest] == INFINITY) continue;
            for (int32_t at = d->in_start[v]; at < d->in_start[v + 1]; at++) {
                const int32_t a = d->in_arc[at];
                const double cost = t->tree_cost[rest] + d->p.arc_cost[a];
                if (t->node_bit[d->p.tail[a]] & ~rest || cost >= t->tree_cost[set]) continue;
                t->tree_cost[set] = cost;
                t->leaf_arc[set] = a;
            }
        }
    }
    for (int32_t bit = 1; bit < sets; bit *= 2)
        for (int32_t set = 0; set < sets; set++)
            if (t->tree_cost[t->best_superset[set | bit]] < t->tree_cost[t->best_superset[set]])
                t->best_superset[set] = t->best_superset[set | bit];
}

/* Customer j's first assignment to an open or shared facility; -1 if there is none. */
static int32_t choice(const acf_problem *p, const tables *t, int32_t j, int32_t open) {
    for (int32_t k = p->customer_start[j]; k < p->customer_start[j + 1]; k++)
        if (!(t->facility_bit[p->assignment_facility[k]] & ~open)) return k;
    return -1;
}

static void solve(acf_draft *d, const part *q, tables *t) {
    const acf_problem *p = &d->p;
    for (int32_t k = 0; k < q->node_count; k++) t->node_bit[q->nodes[k]] = 1 << k;
    for (int32_t k = 0; k < q->facility_count; k++) t->facility_bit[q->facilities[k]] = 1 << k;
    span_each_set(d, q, t);

    double least = INFINITY;
    int32_t best_open = 0, best_tree = 0;
    for (int32_t open = 0; open < 1 << q->facility_count; open++) {
        double cost = 0;
        int32_t hosts = 0;
        for (int32_t k = 0; k < q->facility_count; k++) {
            if (!(open >> k & 1)) continue;
            cost += p->opening_cost[q->facilities[k]];
            hosts |= t->node_bit[p->facility_node[q->facilities[k]]];
        }
        cost += t->tree_cost[t->best_superset[hosts]];
        for (int32_t k = 0; k < q->customer_count && cost < least; k++) {
            const int32_t taken = choice(p, t, q->customers[k], open);
            cost += taken < 0 ? INFINITY : p->assignment_cost[taken];
        }
        if (cost < least) least = cost, best_open = open, best_tree = t->best_superset[hosts];
    }
    assert(least < INFINITY);

    d->offset += least;
    for (int32_t set = best_tree; set; set &= ~t->node_bit[p->head[t->leaf_arc[set]]])
        acf_fix(d, d->arc_piece[t->leaf_arc[set]], 0);
    for (int32_t k = 0; k < q->customer_count; k++) {
        const int32_t j = q->customers[k], i = p->assignment_facility[choice(p, t, j, best_open)];
        acf_fix(d, d->facility_piece[i], 0);
        d->customer_merged_into[j] = -1;
    }
}

/* Lists the members by part: those of part r are members[start[r] .. start[r + 1]). */
static void group(const int32_t *part_of, int32_t count, int32_t parts, int32_t *start,
                  int32_t *members) {
    for (int32_t k = 0; k < count; k++)
        if (part_of[k] >= 0) start[part_of[k] + 1]++;
    acf_begin_rows(parts, start);
    for (int32_t k = 0; k < count; k++)
        if (part_of[k] >= 0) members[start[part_of[k] + 1]++] = k;
}

int32_t acf_solve_tiny_parts(acf_draft *d) {
    const acf_problem *p = &d->p;
    assert(acf_core_is_tidy(d) && acf_rows_are_tidy(d));
    const int32_t counts[3] = {p->customers, p->facilities, p->nodes};
    acf_arena arena = {0};
    tables *t;
    int32_t *part_of, *start[3], *members[3], solved = 0;
    ACF_TAKE(&arena, part_of, (size_t)p->customers + p->facilities + p->nodes);
    for (int kind = 0; kind < 3; kind++) {
        ACF_TAKE(&arena, start[kind], p->customers + 1);
        ACF_TAKE(&arena, members[kind], counts[kind]);
    }
    if (ACF_TAKE_UNINITIALISED(&arena, t, 1)) {
        ACF_TAKE(&arena, t->facility_bit, p->facilities);
        ACF_TAKE(&arena, t->node_bit, p->nodes);
    }
    d->arena.failed |= arena.failed;
    const int32_t parts = arena.failed ? 0 : acf_label_parts(p, part_of);
    for (int kind = 0; kind < 3 && parts; part_of += counts[kind++])
        group(part_of, counts[kind], parts, start[kind], members[kind]);
    for (int32_t r = 0; r < parts && (r % 64 || !acf_should_stop()); r++) {
        const part q = {
            members[0] + start[0][r],      members[1] + start[1][r],
            members[2] + start[2][r],      start[0][r + 1] - start[0][r],
            start[1][r + 1] - start[1][r], start[2][r + 1] - start[2][r],
        };
        if (q.node_count > MOST_MEMBERS || q.facility_count > MOST_MEMBERS ||
            q.customer_count > MOST_STEPS >> q.facility_count)
            continue;
        solve(d, &q, t);
        solved++;
    }
    acf_release(&arena);
    return solved;
}
