/* Keeps the draft tidy, and applies the rules in rounds. */
#include <assert.h>
#include <math.h>
#include <string.h>

#include "common/graph.h"
#include "common/invariants.h"
#include "common/watch.h"
#include "reduce_rules.h"

enum { MOST_ROUNDS = 100, FIRST_DEPTH = 3, LAST_DEPTH = 6 };
/* A pass over the regions takes about 15 ns for each state and arc. */
enum { FIRST_STATES = 32, MOST_STATES = 2048, MOST_STATES_BY_ARCS = 18000000 };
/* A tree may end at any prize, so the extended tests need so many customers for each. Among prizes,
 * the search for arcs that a path undercuts pays only in a core that is small or dense. */
enum { CUSTOMERS_PER_PRIZE = 10, SMALL_CORE_ARCS = 3000, DENSE_DEGREE = 12 };

bool acf_core_is_tidy(const acf_draft *d) {
    const acf_problem *p = &d->p;
    if (!acf_arcs_are_valid(p)) return false;
    for (int32_t v = 0; v < p->nodes; v++) {
        if (d->merged_into[v] != v || (v && d->in_start[v] == d->in_start[v + 1])) return false;
        for (int32_t a = d->out_start[v]; a < d->out_start[v + 1]; a++)
            if (p->tail[a] != v || (a > d->out_start[v] && p->arc_cost[a] < p->arc_cost[a - 1]))
                return false;
        for (int32_t at = d->in_start[v]; at < d->in_start[v + 1]; at++)
            if (p->head[d->in_arc[at]] != v) return false;
    }
    return d->out_start[p->nodes] == p->arcs && d->in_start[p->nodes] == p->arcs &&
           d->postorder[p->nodes - 1] == 0;
}

bool acf_rows_are_tidy(const acf_draft *d) {
    const acf_problem *p = &d->p;
    for (int32_t j = 0; j < p->customers; j++)
        if (d->customer_merged_into[j] != j || p->customer_start[j] == p->customer_start[j + 1])
            return false;
    return acf_assignments_are_valid(p);
}

int32_t acf_join(acf_draft *d, int32_t piece, int32_t other) {
    /* acf_expand takes the pieces apart in one pass, from the last to the first. */
    assert((size_t)(piece > other ? piece : other) <= d->input_links + d->joined.count);
    int32_t *pair = acf_append(&d->joined, 1, 2 * sizeof *pair);
    if (!pair) return d->arena.failed = true, 0;
    pair[0] = piece;
    pair[1] = other;
    return d->input_links + (int32_t)d->joined.count - 1;
}

int32_t acf_empty_piece(acf_draft *d) {
    const int32_t itself = d->input_links + (int32_t)d->joined.count;
    return acf_join(d, itself, itself);
}

void acf_fix(acf_draft *d, int32_t piece, double cost) {
    assert(acf_is_cost(cost));
    int32_t *slot = acf_append(&d->fixed, 1, sizeof *slot);
    if (slot)
        *slot = piece;
    else
        d->arena.failed = true;
    d->offset += cost;
}

static void gather_indices(int32_t *array, const int32_t *order, int32_t count, int32_t *buffer) {
    for (int32_t k = 0; k < count; k++) buffer[k] = array[order[k]];
    memcpy(array, buffer, (size_t)count * sizeof *array);
}

static void gather_costs(double *array, const int32_t *order, int32_t count, double *buffer) {
    for (int32_t k = 0; k < count; k++) buffer[k] = array[order[k]];
    memcpy(array, buffer, (size_t)count * sizeof *array);
}

static void index_entering_arcs(acf_draft *d) {
    const acf_problem *p = &d->p;
    memset(d->in_start, 0, ((size_t)p->nodes + 1) * sizeof *d->in_start);
    for (int32_t a = 0; a < p->arcs; a++) d->in_start[p->head[a] + 1]++;
    acf_begin_rows(p->nodes, d->in_start);
    for (int32_t a = 0; a < p->arcs; a++) d->in_arc[d->in_start[p->head[a] + 1]++] = a;
}

static void index_arcs(acf_draft *d) {
    acf_problem *p = &d->p;
    int32_t *order = d->scratch[0], *buffer = d->scratch[1];
    if (acf_order_rows(p->arcs, p->nodes, p->nodes, p->tail, p->head, p->arc_cost, d->out_start,
                       order)) {
        d->arena.failed = true;
        memset(d->out_start, 0, ((size_t)p->nodes + 1) * sizeof *d->out_start);
    }
    p->arcs = d->out_start[p->nodes];
    gather_indices(p->tail, order, p->arcs, buffer);
    gather_indices(p->head, order, p->arcs, buffer);
    gather_indices(d->arc_piece, order, p->arcs, buffer);
    gather_costs(p->arc_cost, order, p->arcs, d->scratch_costs);
    index_entering_arcs(d);
}

/* Fills `postorder`. It returns scratch[2], which is negative at the nodes not reached. */
static const int32_t *search_from_root(acf_draft *d) {
    int32_t *next_arc = d->scratch[2], *stack = d->scratch[1], size = 1, finished = 0;
    const int32_t *head = d->p.head;
    for (int32_t v = 0; v < d->p.nodes; v++) next_arc[v] = -1;
    next_arc[0] = stack[0] = 0;
    while (size) {
        const int32_t v = stack[size - 1], end = d->out_start[v + 1];
        int32_t a = next_arc[v];
        while (a < end && next_arc[head[a]] >= 0) a++;
        next_arc[v] = a;
        if (a == end)
            d->postorder[finished++] = stack[--size];
        else
            next_arc[stack[size++] = head[a]] = d->out_start[head[a]];
    }
    return next_arc;
}

/* Drops the assignments, customers and facilities that are out, and closes the gaps. */
static int tidy_assignments(acf_draft *d, const int32_t *reached) {
    acf_problem *p = &d->p;
    int32_t *new_facility = d->scratch[0], kept = 0, customers = 0;
    for (int32_t i = 0; i < p->facilities; i++) {
        if (reached[p->facility_node[i]] < 0) p->opening_cost[i] = INFINITY;
        new_facility[i] = 0;
    }
    for (int32_t j = 0, k = 0; j < p->customers; j++) {
        const int32_t end = p->customer_start[j + 1];
        if (d->customer_merged_into[j] != j) {
            k = end;
            continue;
        }
        for (; k < end; k++) {
            const int32_t i = p->assignment_facility[k];
            if (p->assignment_cost[k] + p->opening_cost[i] == INFINITY) continue;
            new_facility[i] = 1;
            if (p->capacity) d->assignment_piece[kept] = d->assignment_piece[k];
            p->assignment_facility[kept] = i;
            p->assignment_cost[kept++] = p->assignment_cost[k];
        }
        if (kept == p->customer_start[customers]) return ACF_INFEASIBLE;
        if (p->capacity) p->demand[customers] = p->demand[j];
        p->customer_start[++customers] = kept;
    }
    p->customers = customers;
    for (int32_t j = 0; j < customers; j++) d->customer_merged_into[j] = j;

    int32_t facilities = 0;
    for (int32_t i = 0, last_site = -1; i < p->facilities; i++) {
        if (!new_facility[i]) continue;
        if (p->capacity) {
            const int32_t site = p->site[i];
            p->capacity[facilities] = p->capacity[i];
            p->site[facilities] = site == last_site ? p->site[facilities - 1] : facilities;
            last_site = site;
        }
        if (p->quotas.mark) p->quotas.mark[facilities] = p->quotas.mark[i];
        p->facility_node[facilities] = p->facility_node[i];
        p->opening_cost[facilities] = p->opening_cost[i];
        d->facility_piece[facilities] = d->facility_piece[i];
        new_facility[i] = facilities++;
    }
    if (facilities < p->facilities)
        for (int32_t k = 0; k < kept; k++)
            p->assignment_facility[k] = new_facility[p->assignment_facility[k]];
    p->facilities = facilities;
    return ACF_OK;
}

/* Numbers the nodes whose `new_node` is 0, and drops the others. All orders stay as they are. */
static void keep_nodes(acf_draft *d, int32_t *new_node) {
    acf_problem *p = &d->p;
    int32_t nodes = 0, arcs = 0, finished = 0;
    for (int32_t v = 0; v < p->nodes; v++)
        if (new_node[v] == 0) new_node[v] = nodes++;
    for (int32_t k = 0; finished < nodes; k++) {
        d->postorder[finished] = new_node[d->postorder[k]];
        finished += d->postorder[finished] >= 0;
    }
    memset(d->out_start, 0, ((size_t)nodes + 1) * sizeof *d->out_start);
    for (int32_t a = 0; a < p->arcs; a++) {
        const int32_t u = new_node[p->tail[a]], v = new_node[p->head[a]];
        if (u < 0 || v < 0) continue;
        p->tail[arcs] = u, p->head[arcs] = v, p->arc_cost[arcs] = p->arc_cost[a];
        d->arc_piece[arcs++] = d->arc_piece[a];
        d->out_start[u + 1] = arcs;
    }
    for (int32_t v = 0; v < nodes; v++)
        if (!d->out_start[v + 1]) d->out_start[v + 1] = d->out_start[v];
    for (int32_t i = 0; i < p->facilities; i++) p->facility_node[i] = new_node[p->facility_node[i]];
    p->nodes = nodes, p->arcs = arcs;
    index_entering_arcs(d);
}

/* Keeps the nodes that lie on a path from the root to a facility. */
static void tidy_nodes(acf_draft *d, const int32_t *reached) {
    acf_problem *p = &d->p;
    int32_t *new_node = d->scratch[0], *queue = d->scratch[1], size = 0;
    for (int32_t v = 0; v < p->nodes; v++) new_node[v] = -1;
    new_node[queue[size++] = 0] = 0;
    for (int32_t i = 0; i < p->facilities; i++)
        if (new_node[p->facility_node[i]] < 0) new_node[queue[size++] = p->facility_node[i]] = 0;
    for (int32_t k = 0; k < size && size < p->nodes; k++)
        for (int32_t at = d->in_start[queue[k]]; at < d->in_start[queue[k] + 1]; at++) {
            const int32_t u = p->tail[d->in_arc[at]];
            if (reached[u] >= 0 && new_node[u] < 0) new_node[queue[size++] = u] = 0;
        }
    if (size < p->nodes) keep_nodes(d, new_node);
}

static int finish_tidying(acf_draft *d, const int32_t *reached) {
    const int status = tidy_assignments(d, reached);
    if (!status) tidy_nodes(d, reached);
    d->has_dominators = false;
    assert(status || d->arena.failed || (acf_core_is_tidy(d) && acf_rows_are_tidy(d)));
    return d->arena.failed ? ACF_NO_MEMORY : status;
}

/* After a rule that left the core as it was. */
static int tidy_rows(acf_draft *d) {
    return finish_tidying(d, memset(d->scratch[2], 0, (size_t)d->p.nodes * sizeof(int32_t)));
}

static int tidy(acf_draft *d) {
    acf_problem *p = &d->p;
    for (int32_t a = 0; a < p->arcs; a++) {
        p->tail[a] = acf_follow(d->merged_into, p->tail[a]);
        p->head[a] = acf_follow(d->merged_into, p->head[a]);
        if (p->head[a] == p->tail[a] || p->head[a] == 0) p->arc_cost[a] = INFINITY;
    }
    for (int32_t i = 0; i < p->facilities; i++)
        p->facility_node[i] = acf_follow(d->merged_into, p->facility_node[i]);
    for (int32_t v = 0; v < p->nodes; v++) d->merged_into[v] = v;
    index_arcs(d);
    return finish_tidying(d, search_from_root(d));
}

static void *copy(acf_draft *d, const void *source, int32_t count, size_t size) {
    void *target = acf_take(&d->arena, (size_t)count + d->spare_customers, size);
    return target && count ? memcpy(target, source, (size_t)count * size) : target;
}

static int32_t *count_from(acf_draft *d, int32_t first, int32_t count) {
    int32_t *numbers;
    if (ACF_TAKE(&d->arena, numbers, (size_t)count + d->spare_customers))
        for (int32_t k = 0; k < count; k++) numbers[k] = first + k;
    return numbers;
}

static void start_draft(acf_draft *d, const acf_problem *p) {
    const int32_t assignments = p->customer_start[p->customers];
    d->spare_customers = p->capacity ? 0 : p->nodes;
    const size_t longest =
        6 * (size_t)p->nodes + p->arcs + p->facilities + 4 * (size_t)p->customers;
    d->p = *p;
#define COPY(field, count) d->p.field = copy(d, p->field, count, sizeof *p->field)
    COPY(tail, p->arcs);
    COPY(head, p->arcs);
    COPY(arc_cost, p->arcs);
    COPY(facility_node, p->facilities);
    COPY(opening_cost, p->facilities);
    COPY(customer_start, p->customers + 1);
    COPY(assignment_facility, assignments);
    COPY(assignment_cost, assignments);
    d->input_links = p->facilities + p->arcs;
    if (p->capacity) {
        COPY(capacity, p->facilities);
        COPY(site, p->facilities);
        COPY(demand, p->customers);
        d->assignment_piece = count_from(d, d->input_links, assignments);
        d->input_links += assignments;
    }
    d->p.quotas = (acf_quotas){0};
    if (p->quotas.mark) COPY(quotas.mark, p->facilities);
#undef COPY
    d->facility_piece = count_from(d, 0, p->facilities);
    d->arc_piece = count_from(d, p->facilities, p->arcs);
    d->merged_into = count_from(d, 0, p->nodes);
    d->customer_merged_into = count_from(d, 0, p->customers);
    ACF_TAKE(&d->arena, d->out_start, p->nodes + 1);
    ACF_TAKE(&d->arena, d->in_start, p->nodes + 1);
    ACF_TAKE(&d->arena, d->in_arc, p->arcs);
    ACF_TAKE(&d->arena, d->postorder, p->nodes);
    ACF_TAKE(&d->arena, d->dominator, p->nodes);
    ACF_TAKE(&d->arena, d->subtree, p->nodes);
    ACF_TAKE_UNINITIALISED(&d->arena, d->dominator_scratch,
                           ACF_DOMINATOR_ARRAYS * (size_t)p->nodes);
    ACF_TAKE(&d->arena, d->mandatory, p->nodes);
    for (int k = 0; k < 3; k++) ACF_TAKE(&d->arena, d->scratch[k], longest);
    ACF_TAKE(&d->arena, d->scratch_costs, longest);
    ACF_TAKE(&d->arena, d->labelled, p->nodes);
    ACF_TAKE(&d->arena, d->via, p->nodes);
    acf_heap_init(&d->heap, (size_t)p->nodes + p->arcs, &d->arena);
    if (ACF_TAKE(&d->arena, d->distance, p->nodes))
        for (int32_t v = 0; v < p->nodes; v++) d->distance[v] = INFINITY;
}

static int require_prizes(acf_draft *d) {
    if (!acf_count_prizes(d)) return ACF_OK;
    acf_find_dominators(d);
    return acf_require_prizes(d) ? tidy_rows(d) : ACF_OK;
}

/* These keep an undirected core so. They must come before any cost is shifted. */
static int apply_prize_rules(acf_draft *d, bool has_merged_directions) {
    int status = ACF_OK;
    for (int round = 0; round < MOST_ROUNDS && acf_count_prizes(d) && !acf_should_stop(); round++) {
        const int32_t nodes = d->p.nodes;
        if (acf_gather_prizes(d) && (status = tidy_rows(d))) break;
        if (acf_contract_prizes(d, has_merged_directions) && (status = tidy(d))) break;
        if (d->p.nodes > 0.97 * nodes) break;
    }
    return status ? status : require_prizes(d);
}

/* Larger regions decide more, and are tried while the last ones have paid. */
static int apply_region_rule(acf_draft *d) {
    int status = ACF_OK;
    int32_t states = FIRST_STATES, arcs_at_first = d->p.arcs;
    double work = 0;
    while (!status && d->p.arcs && states <= MOST_STATES && !acf_should_stop()) {
        const int32_t arcs = d->p.arcs;
        if (acf_reduce_regions(d, states, &work)) status = tidy(d);
        for (int32_t before = INT32_MAX; !status && d->p.arcs < 0.98 * before;) {
            before = d->p.arcs;
            if (acf_bypass_nodes(d) && (status = tidy(d))) break;
            if (acf_reduce_edges(d)) status = tidy(d);
        }
        if (d->p.arcs < 0.88 * arcs) continue;
        if (!status && acf_reduce_stars(d, LAST_DEPTH)) status = tidy(d);
        if (d->p.arcs > 0.97 * arcs_at_first) break;
        if ((states *= 4) > MOST_STATES_BY_ARCS / (d->p.arcs + 1)) break;
        arcs_at_first = d->p.arcs;
    }
    return status;
}

/* These come first, since the other rules make an undirected core directed. */
static int apply_undirected_rules(acf_draft *d) {
    int status = ACF_OK;
    for (int round = 0; round < MOST_ROUNDS && !status && !acf_should_stop(); round++) {
        const int32_t arcs = d->p.arcs;
        if (acf_bypass_nodes(d) && (status = tidy(d))) break;
        if ((status = apply_prize_rules(d, true))) break;
        if (acf_reduce_edges(d) && (status = tidy(d))) break;
        if (d->p.arcs < 0.95 * arcs) continue;
        if (acf_count_prizes(d) > d->p.customers / CUSTOMERS_PER_PRIZE) break;
        if (acf_contract_links(d) && (status = tidy(d))) break;
        if (acf_reduce_stars(d, FIRST_DEPTH) && (status = tidy(d))) break;
        if (d->p.arcs < 0.8 * arcs) continue;
        status = apply_region_rule(d);
        break;
    }
    return d->arena.failed ? ACF_NO_MEMORY : status;
}

static int apply_rules(acf_draft *d) {
    int status = tidy(d);
    if (!status && acf_reduce_capacities(d)) status = tidy(d);
    /* Fewer assignments make every later round quicker. */
    if (!status && acf_truncate_rows(d)) status = tidy_rows(d);
    if (!status && acf_merge_customers(d)) status = tidy_rows(d);
    if (!status && acf_count_prizes(d) && acf_contract_free_root_arcs(d)) status = tidy(d);
    if (!status)
        status = acf_merge_directions(d) ? apply_undirected_rules(d) : apply_prize_rules(d, false);
    /* The rules that search for paths run first, and again once the cheap ones find nothing. */
    int64_t size_at_search = INT64_MAX;
    bool search = true;
    for (int round = 0; round < MOST_ROUNDS && !status && !acf_should_stop(); round++) {
        if (round && acf_count_prizes(d) && acf_gather_prizes(d) && (status = tidy_rows(d))) break;
        if (round && (status = require_prizes(d))) break;
        if (acf_count_prizes(d) && acf_shift_prizes(d) && (status = tidy(d))) break;
        if (search) {
            size_at_search = (int64_t)d->p.arcs + d->p.facilities;
            const bool is_sparse =
                d->p.arcs > SMALL_CORE_ARCS && d->p.arcs / DENSE_DEGREE < d->p.nodes;
            int32_t dropped = is_sparse && acf_count_prizes(d) ? 0 : acf_drop_undercut_arcs(d);
            dropped += acf_drop_undercut_assignments(d, false);
            if (dropped && (status = tidy(d))) break;
            if (acf_drop_undercut_assignments(d, true) && (status = tidy_rows(d))) break;
            if (acf_truncate_rows(d) && (status = tidy_rows(d))) break;
        }
        int32_t changes = acf_reduce_capacities(d);
        if (changes && (status = tidy(d))) break;
        acf_find_dominators(d);
        changes += acf_reduce_customers(d);
        changes += acf_contract_nodes(d);
        if (changes && (status = tidy(d))) break;
        int32_t more = acf_bypass_nodes(d);
        more += acf_merge_customers(d);
        if (more) status = tidy(d);
        if (!status && !(changes + more) && d->splits &&
            (more = acf_cut_at_mandatory_nodes(d)))
            status = tidy(d);
        search = changes + more == 0;
        if (search && d->p.arcs + d->p.facilities > 0.97 * (double)size_at_search - 1) break;
    }
    /* Rules that only shift costs leave the arcs out of order. */
    if (!status) status = tidy(d);
    if (!status && d->splits && !d->p.capacity && !d->p.quotas.mark && acf_solve_tiny_parts(d))
        status = tidy(d);
    return d->arena.failed ? ACF_NO_MEMORY : status;
}

int acf_reduce(const acf_problem *problem, int split, acf_reduction *out) {
    acf_arena arena = {0};
    acf_draft *d;
    if (!ACF_TAKE(&arena, d, 1)) return ACF_NO_MEMORY;
    d->arena = arena;
    start_draft(d, problem);
    d->splits = split;
    const int status = d->arena.failed ? ACF_NO_MEMORY : apply_rules(d);
    *out = (acf_reduction){
        .p = d->p,
        .offset = (double)d->offset,
        .facility_piece = d->facility_piece,
        .arc_piece = d->arc_piece,
        .assignment_piece = d->assignment_piece,
        .joined = d->joined.items,
        .fixed = d->fixed.items,
        .joined_count = (int32_t)d->joined.count,
        .fixed_count = (int32_t)d->fixed.count,
        .had_local_tests = d->had_local_tests,
        .owner = d,
    };
    if (status) acf_reduction_release(out);
    return status;
}

void acf_reduction_release(acf_reduction *reduction) {
    acf_draft *d = reduction->owner;
    if (!d) return;
    acf_list_release(&d->joined);
    acf_list_release(&d->fixed);
    acf_release(&d->arena);
    reduction->owner = NULL;
}

void acf_expand(const int32_t *joined, int32_t joined_count, int32_t links, uint8_t *taken) {
    for (int32_t k = joined_count - 1; k >= 0; k--)
        if (taken[links + k]) taken[joined[2 * k]] = taken[joined[2 * k + 1]] = 1;
}
