#include "connectivity.h"

#include <assert.h>
#include <math.h>

#include "hashing.h"
#include "inflow.h"
#include "support.h"

/* A round ends early at this size, which bounds its memory and its time. */
enum { MAX_TERMS = 4000000 };
/* The sets of a round's aCuts are forgotten when they hold this many nodes in all. */
enum { MAX_REMEMBERED_NODES = 1 << 20 };
enum { NONE = -1 };
/* Supplies that differ only by the LP's rounding error count as equal. */
#define SUPPLY_RESOLUTION 0x1p-40

typedef struct {
    size_t first_node;
    int32_t size;
    acf_inflow inflow;
} known_set;

struct acf_separator {
    acf_arena arena;
    const acf_graph *graph;
    acf_support *support;
    acf_inflow_workspace inflow;
    int32_t *side;
    bool *in_set; /* by node; all false between two rows */
    acf_table set_of_hash;

    /* yCuts and zCuts. By node: the y or z that asks most of it, or NONE. */
    int32_t *demand_variable;

    /* aCuts. CSR by customer, of the assignments with a > 0. */
    int32_t *supply_start, *supply_assignment, *supply_node;
    double *supply;
    acf_table customer_of_hash;
    int32_t (*sets_of_customer)[2]; /* the smallest and largest side, or NONE */
    acf_list known_sets, known_nodes;
    double *difference; /* by node; all 0 between two comparisons */
    int32_t *inside, *outside;
};

acf_separator *acf_separator_create(const acf_graph *graph) {
    const acf_problem *p = &graph->p;
    acf_arena arena = {0};
    acf_separator *self;
    if (!ACF_TAKE(&arena, self, 1)) return NULL;
    self->graph = graph;
    self->support = acf_support_take(&arena, p);
    self->inflow = acf_inflow_take(&arena, graph);
    const int32_t targets = p->nodes > p->customers ? p->nodes : p->customers;
    self->set_of_hash = acf_table_take(&arena, 2 * (size_t)targets);
    self->customer_of_hash = acf_table_take(&arena, (size_t)p->customers);
    ACF_TAKE(&arena, self->in_set, p->nodes);
    ACF_TAKE(&arena, self->difference, p->nodes);
    ACF_TAKE_UNINITIALISED(&arena, self->side, p->nodes);
    ACF_TAKE_UNINITIALISED(&arena, self->demand_variable, p->nodes);
    ACF_TAKE_UNINITIALISED(&arena, self->supply_start, (size_t)p->customers + 1);
    ACF_TAKE_UNINITIALISED(&arena, self->supply_assignment, graph->assignments);
    ACF_TAKE_UNINITIALISED(&arena, self->supply_node, graph->assignments);
    ACF_TAKE_UNINITIALISED(&arena, self->supply, graph->assignments);
    ACF_TAKE_UNINITIALISED(&arena, self->sets_of_customer, p->customers);
    ACF_TAKE_UNINITIALISED(&arena, self->inside, p->facilities);
    ACF_TAKE_UNINITIALISED(&arena, self->outside, p->facilities);
    self->arena = arena;
    if (!arena.failed) return self;
    acf_release(&arena);
    return NULL;
}

void acf_separator_destroy(acf_separator *self) {
    if (!self) return;
    acf_list_release(&self->known_sets);
    acf_list_release(&self->known_nodes);
    acf_release(&self->arena);
}

static acf_node_set mark(acf_separator *self, int32_t size, const int32_t *nodes) {
    for (int32_t k = 0; k < size; k++) {
        assert(!self->in_set[nodes[k]]);
        self->in_set[nodes[k]] = true;
    }
    return (acf_node_set){size, nodes, self->in_set};
}

static void unmark(acf_separator *self, acf_node_set set) {
    for (int32_t k = 0; k < set.size; k++) self->in_set[set.nodes[k]] = false;
}

static int32_t *entry_of_set(acf_separator *self, int32_t size, const int32_t *nodes) {
    uint64_t hash = 0;
    for (int32_t k = 0; k < size; k++) hash += acf_scrambled((uint64_t)nodes[k]);
    return acf_table_entry(&self->set_of_hash, hash);
}

static bool has_room(const acf_rows *rows) {
    return !rows->failed && rows->num_terms < MAX_TERMS && rows->variables.count < MAX_TERMS;
}

static bool is_violated(acf_separator *self, acf_supplies supplies, const acf_round *round,
                        int32_t *max_flows) {
    double demand = 0;
    for (int32_t k = 0; k < supplies.count; k++) demand += supplies.amount[k];
    const double enough = demand - round->min_violation;
    return demand >= round->min_demand && enough > 0 &&
           acf_support_falls_short(self->support, supplies, enough, round->fewest_arcs, max_flows);
}

/* yCuts and zCuts */

static void load_demands(acf_separator *self, acf_family family, const double *point) {
    const acf_graph *graph = self->graph;
    int32_t *best = self->demand_variable, *supplied = self->side, num_supplied = 0;
    memset(best, NONE, (size_t)graph->p.nodes * sizeof *best);
    const int32_t count = family == ACF_Y_CUTS ? graph->p.nodes : graph->p.facilities;
    for (int32_t k = 0; k < count; k++) {
        const int32_t node = family == ACF_Y_CUTS ? k : graph->p.facility_node[k];
        const int32_t variable = family == ACF_Y_CUTS ? graph->node_variables + k : k;
        if (node == 0 || !(point[variable] > ACF_NEGLIGIBLE)) continue;
        if (best[node] == NONE) supplied[num_supplied++] = node;
        if (best[node] == NONE || point[variable] > point[best[node]]) best[node] = variable;
    }
    acf_support_load(self->support, point + graph->arc_variables, num_supplied, supplied);
}

/* Takes the set's largest demand, so that all the targets which find this set share one row. */
static void write_demand_cut(acf_separator *self, acf_family family, const double *point,
                             int32_t size, acf_rows *rows) {
    /* A collision only puts a cut off by a round. */
    int32_t *entry = entry_of_set(self, size, self->side);
    if (*entry != ACF_UNSEEN) return;
    *entry = 0;
    int32_t variable = NONE;
    for (int32_t k = 0; k < size; k++) {
        const int32_t other = self->demand_variable[self->side[k]];
        if (other != NONE && (variable == NONE || point[other] > point[variable] ||
                              (point[other] == point[variable] && other < variable)))
            variable = other;
    }
    if (variable == NONE) return;
    const int32_t less_node = family == ACF_Y_CUTS ? variable - self->graph->node_variables : NONE;
    const acf_node_set set = mark(self, size, self->side);
    const acf_inflow inflow = acf_inflow_store(&self->inflow, set, less_node, rows);
    unmark(self, set);
    acf_rows_add(rows, inflow.nodes);
    acf_rows_add(rows, inflow.arcs);
    if (family == ACF_Z_CUTS) acf_rows_term(rows, variable, -1);
    acf_rows_finish(rows, 0);
}

static int32_t separate_demands(acf_separator *self, acf_family family, const double *point,
                                const acf_round *round, acf_rows *rows) {
    load_demands(self, family, point);
    acf_table_clear(&self->set_of_hash);
    int32_t max_flows = 0;
    for (int32_t node = 1; node < self->graph->p.nodes && has_room(rows); node++) {
        if (self->demand_variable[node] == NONE) continue;
        const acf_supplies supplies = {1, &node, &point[self->demand_variable[node]]};
        if (!is_violated(self, supplies, round, &max_flows)) continue;
        for (int largest = 0; largest <= (int)round->root_side; largest++) {
            const int32_t size = acf_support_side(self->support, largest, self->side);
            write_demand_cut(self, family, point, size, rows);
        }
    }
    return max_flows;
}

/* aCuts */

static void load_assignments(acf_separator *self, const double *point) {
    const acf_problem *p = &self->graph->p;
    const double *a = point + self->graph->assignment_variables;
    int32_t *used = self->supply_assignment;
    const int32_t count = acf_list_positive(a, self->graph->assignments, used);
    for (int32_t at = 0; at < count; at++) {
        self->supply_node[at] = p->facility_node[p->assignment_facility[used[at]]];
        self->supply[at] = a[used[at]];
    }
    for (int32_t customer = 0, at = 0; customer <= p->customers; customer++) {
        while (at < count && used[at] < p->customer_start[customer]) at++;
        self->supply_start[customer] = at;
    }
    acf_support_load(self->support, point + self->graph->arc_variables, count, self->supply_node);
}

static acf_supplies supplies_of(const acf_separator *self, int32_t customer) {
    const int32_t begin = self->supply_start[customer], end = self->supply_start[customer + 1];
    return (acf_supplies){end - begin, self->supply_node + begin, self->supply + begin};
}

static bool are_equal(acf_separator *self, acf_supplies one, acf_supplies other) {
    double *difference = self->difference, distance = 0;
    for (int32_t k = 0; k < one.count; k++) difference[one.node[k]] += one.amount[k];
    for (int32_t k = 0; k < other.count; k++) difference[other.node[k]] -= other.amount[k];
    for (int32_t k = 0; k < one.count + other.count; k++) {
        const int32_t node = k < one.count ? one.node[k] : other.node[k - one.count];
        distance += fabs(difference[node]);
        difference[node] = 0;
    }
    return distance <= ACF_NEGLIGIBLE;
}

/* The first customer with the same supplies, which may be this one. */
static int32_t first_alike(acf_separator *self, int32_t customer) {
    const acf_supplies supplies = supplies_of(self, customer);
    uint64_t hash = 0;
    for (int32_t k = 0; k < supplies.count; k++) {
        const double amount = supplies.amount[k] < 1 ? supplies.amount[k] : 1;
        const uint64_t steps = (uint64_t)(amount / SUPPLY_RESOLUTION + 0.5);
        hash += acf_scrambled(acf_scrambled((uint64_t)supplies.node[k]) + steps);
    }
    int32_t *first = acf_table_entry(&self->customer_of_hash, hash);
    if (*first == ACF_UNSEEN) return *first = customer;
    return are_equal(self, supplies, supplies_of(self, *first)) ? *first : customer;
}

static void forget_sets(acf_separator *self) {
    acf_table_clear(&self->set_of_hash);
    acf_table_clear(&self->customer_of_hash);
    self->known_sets.count = self->known_nodes.count = 0;
}

static bool is_known_as(const acf_separator *self, acf_node_set set, int32_t number) {
    const known_set *known = (const known_set *)self->known_sets.items + number;
    const int32_t *nodes = (const int32_t *)self->known_nodes.items + known->first_node;
    int32_t shared = 0;
    for (int32_t k = 0; k < known->size; k++) shared += set.holds[nodes[k]];
    return shared == set.size && shared == known->size;
}

/* The set's number among the known sets, which it joins if it is new. NONE if memory runs out. */
static int32_t remember(acf_separator *self, acf_node_set set, acf_rows *rows) {
    int32_t *entry = entry_of_set(self, set.size, set.nodes);
    if (*entry != ACF_UNSEEN && is_known_as(self, set, *entry)) return *entry;
    const size_t first_node = self->known_nodes.count;
    int32_t *nodes = acf_append(&self->known_nodes, (size_t)set.size, sizeof *nodes);
    known_set *known = nodes ? acf_append(&self->known_sets, 1, sizeof *known) : NULL;
    if (!known) {
        rows->failed = true;
        return NONE;
    }
    memcpy(nodes, set.nodes, (size_t)set.size * sizeof *nodes);
    *known = (known_set){first_node, set.size, acf_inflow_store(&self->inflow, set, NONE, rows)};
    return *entry = (int32_t)self->known_sets.count - 1;
}

static void find_sets(acf_separator *self, int32_t customer, const acf_round *round,
                      int32_t *max_flows, acf_rows *rows) {
    int32_t *sets = self->sets_of_customer[customer];
    sets[0] = sets[1] = NONE;
    if (!is_violated(self, supplies_of(self, customer), round, max_flows)) return;
    for (int largest = 0; largest <= (int)round->root_side; largest++) {
        const int32_t size = acf_support_side(self->support, largest, self->side);
        const acf_node_set set = mark(self, size, self->side);
        sets[largest] = remember(self, set, rows);
        unmark(self, set);
    }
}

static void write_a_cut(acf_separator *self, int32_t customer, int32_t number, acf_rows *rows) {
    const acf_problem p = self->graph->p;
    const known_set *known = (const known_set *)self->known_sets.items + number;
    const acf_node_set set =
        mark(self, known->size, (const int32_t *)self->known_nodes.items + known->first_node);
    const int32_t begin = p.customer_start[customer], end = p.customer_start[customer + 1];
    assert(end - begin <= p.facilities);
    int32_t *inside = self->inside, *outside = self->outside, num_inside = 0;
    for (int32_t k = begin; k < end; k++) {
        inside[num_inside] = outside[k - begin - num_inside] = k;
        num_inside += set.holds[p.facility_node[p.assignment_facility[k]]];
    }
    unmark(self, set);
    const int32_t num_outside = end - begin - num_inside, shift = self->graph->assignment_variables;
    const bool use_inside = num_inside < num_outside;
    acf_rows_add(rows, known->inflow.nodes);
    acf_rows_add(rows, known->inflow.arcs);
    acf_rows_add(rows, use_inside ? acf_rows_store(rows, num_inside, inside, shift, -1)
                                  : acf_rows_store(rows, num_outside, outside, shift, 1));
    acf_rows_finish(rows, use_inside ? 0 : 1);
}

static int32_t separate_customers(acf_separator *self, const double *point, const acf_round *round,
                                  acf_rows *rows) {
    load_assignments(self, point);
    forget_sets(self);
    int32_t max_flows = 0;
    for (int32_t customer = 0; customer < self->graph->p.customers && has_room(rows); customer++) {
        if (self->known_nodes.count > MAX_REMEMBERED_NODES) forget_sets(self);
        const int32_t first = first_alike(self, customer);
        if (first == customer) find_sets(self, customer, round, &max_flows, rows);
        const int32_t *sets = self->sets_of_customer[first];
        if (sets[0] != NONE) write_a_cut(self, customer, sets[0], rows);
        if (sets[1] != NONE && sets[1] != sets[0]) write_a_cut(self, customer, sets[1], rows);
    }
    return max_flows;
}

int32_t acf_separate(acf_separator *self, acf_family family, const double *point,
                     const acf_round *round, acf_rows *rows) {
    assert(round->min_violation >= 0);
    return family == ACF_A_CUTS ? separate_customers(self, point, round, rows)
                                : separate_demands(self, family, point, round, rows);
}
