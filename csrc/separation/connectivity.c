#include "connectivity.h"

#include <string.h>

#include "allocate.h"
#include "maxflow.h"

#define NEGLIGIBLE 1e-10
/* Added to each capacity, so that of two equal cuts the one with fewer arcs is smaller. */
#define CREEP 1e-6
/* A round ends early at this size, which bounds its memory and its time. */
enum { MAX_TERMS = 4000000 };

struct acf_separator {
    const acf_model *model;
    acf_flow *support, *crept; /* the arcs with x > 0, and all arcs with CREEP added */
    bool crept_is_loaded;
    /* The support graph numbers its own nodes, so a run costs nothing for the unused ones. */
    int32_t support_size, *support_of_node, *node_of_support;
    int32_t *tail, *head;
    double *capacity;
    int32_t num_supplies, *supply_node, *supply_in_support;
    double *supply;
    int32_t *demand_column; /* by node: the y or z that asks most of it, or -1 */
    int32_t *set;
    int32_t *listed;                       /* scratch for arcs or assignments */
    int32_t *leaving_start;                /* CSR by tail, of the arcs in their own order */
    int32_t *used_start, *used_assignment; /* CSR by customer, of the assignments with a > 0 */
    bool *in_set;
    int32_t num_sets;
    uint64_t *set_hashes;
};

acf_separator *acf_separator_new(const acf_model *model) {
    acf_separator *self = calloc(1, sizeof *self);
    if (!self) return NULL;
    size_t nodes = (size_t)model->num_nodes, arcs = (size_t)model->num_arcs;
    size_t facilities = (size_t)model->num_facilities;
    size_t assignments = (size_t)model->customer_start[model->num_customers];
    self->model = model;
    self->support = acf_flow_new(model->num_nodes, model->num_arcs, NEGLIGIBLE);
    self->crept = acf_flow_new(model->num_nodes, model->num_arcs, NEGLIGIBLE);
    bool failed = !self->support || !self->crept;
    self->support_of_node = acf_array(nodes, sizeof(int32_t), &failed);
    self->node_of_support = acf_array(nodes, sizeof(int32_t), &failed);
    self->tail = acf_array(arcs, sizeof(int32_t), &failed);
    self->head = acf_array(arcs, sizeof(int32_t), &failed);
    self->capacity = acf_array(arcs, sizeof(double), &failed);
    self->supply_node = acf_array(facilities, sizeof(int32_t), &failed);
    self->supply_in_support = acf_array(facilities, sizeof(int32_t), &failed);
    self->supply = acf_array(facilities, sizeof(double), &failed);
    self->demand_column = acf_array(nodes, sizeof(int32_t), &failed);
    self->set = acf_array(nodes, sizeof(int32_t), &failed);
    self->in_set = acf_array(nodes, sizeof(bool), &failed);
    self->set_hashes = acf_array(2 * nodes, sizeof(uint64_t), &failed);
    self->listed = acf_array(arcs + facilities, sizeof(int32_t), &failed);
    self->leaving_start = acf_array(nodes + 1, sizeof(int32_t), &failed);
    self->used_start = acf_array((size_t)model->num_customers + 1, sizeof(int32_t), &failed);
    self->used_assignment = acf_array(assignments, sizeof(int32_t), &failed);
    if (failed) {
        acf_separator_free(self);
        return NULL;
    }
    for (size_t arc = 0; arc < arcs; arc++) self->leaving_start[model->arc_tail[arc] + 1]++;
    for (size_t node = 0; node < nodes; node++)
        self->leaving_start[node + 1] += self->leaving_start[node];
    return self;
}

void acf_separator_free(acf_separator *self) {
    if (!self) return;
    acf_flow_free(self->support);
    acf_flow_free(self->crept);
    free(self->support_of_node);
    free(self->node_of_support);
    free(self->tail);
    free(self->head);
    free(self->capacity);
    free(self->supply_node);
    free(self->supply_in_support);
    free(self->supply);
    free(self->demand_column);
    free(self->set);
    free(self->in_set);
    free(self->set_hashes);
    free(self->listed);
    free(self->leaving_start);
    free(self->used_start);
    free(self->used_assignment);
    free(self);
}

static int32_t join_support(acf_separator *self, int32_t node) {
    if (self->support_of_node[node] < 0) {
        self->node_of_support[self->support_size] = node;
        self->support_of_node[node] = self->support_size++;
    }
    return self->support_of_node[node];
}

/* Lists where the values are positive. Nearly all are exactly 0, so it skips them by the block. */
static int32_t list_positive(const double *values, int32_t size, int32_t *list) {
    enum { BLOCK = 16 };
    int32_t count = 0;
    for (int32_t begin = 0; begin < size; begin += BLOCK) {
        int32_t end = size - begin < BLOCK ? size : begin + BLOCK;
        if (end - begin == BLOCK) {
            uint64_t any = 0, bits;
            for (int32_t k = 0; k < BLOCK; k++) {
                memcpy(&bits, values + begin + k, sizeof bits);
                any |= bits;
            }
            if (any << 1 == 0) continue; /* the shift drops the sign of -0 */
        }
        for (int32_t k = begin; k < end; k++) {
            list[count] = k;
            count += values[k] > NEGLIGIBLE;
        }
    }
    return count;
}

static void find_used_assignments(acf_separator *self, const double *point) {
    const acf_model *model = self->model;
    int32_t count = list_positive(point + acf_assignment_column(model, 0),
                                  model->customer_start[model->num_customers],
                                  self->used_assignment);
    for (int32_t customer = 0, at = 0; customer <= model->num_customers; customer++) {
        while (at < count && self->used_assignment[at] < model->customer_start[customer]) at++;
        self->used_start[customer] = at;
    }
}

static void load_support(acf_separator *self, acf_family family, const double *point) {
    const acf_model *model = self->model;
    memset(self->support_of_node, -1, (size_t)model->num_nodes * sizeof(int32_t));
    self->support_size = 0;
    join_support(self, 0);
    const double *x = point + acf_arc_column(model, 0);
    int32_t count = list_positive(x, model->num_arcs, self->listed);
    for (int32_t k = 0; k < count; k++) {
        int32_t arc = self->listed[k];
        self->tail[k] = join_support(self, model->arc_head[arc]);
        self->head[k] = join_support(self, model->arc_tail[arc]);
        self->capacity[k] = x[arc];
    }
    /* A node may have a supply and no arc. */
    if (family == ACF_A_CUTS) {
        for (int32_t at = 0; at < self->used_start[model->num_customers]; at++)
            join_support(self, acf_assignment_node(model, self->used_assignment[at]));
    } else {
        for (int32_t node = 1; node < model->num_nodes; node++)
            if (self->demand_column[node] >= 0) join_support(self, node);
    }
    acf_flow_load(self->support, self->support_size, count, self->tail, self->head, self->capacity,
                  0);
    self->crept_is_loaded = false;
}

static void load_crept(acf_separator *self, const double *point) {
    const acf_model *model = self->model;
    const double *x = point + acf_arc_column(model, 0);
    for (int32_t arc = 0; arc < model->num_arcs; arc++)
        self->capacity[arc] = (x[arc] > 0 ? x[arc] : 0) + CREEP;
    acf_flow_load(self->crept, model->num_nodes, model->num_arcs, model->arc_head, model->arc_tail,
                  self->capacity, 0);
    self->crept_is_loaded = true;
}

static void find_demands(acf_separator *self, acf_family family, const double *point) {
    const acf_model *model = self->model;
    int32_t *best = self->demand_column;
    memset(best, -1, (size_t)model->num_nodes * sizeof *best);
    int32_t count = family == ACF_Y_CUTS ? model->num_nodes : model->num_facilities;
    for (int32_t k = 0; k < count; k++) {
        int32_t node = family == ACF_Y_CUTS ? k : model->facility_node[k];
        int32_t column = family == ACF_Y_CUTS ? acf_node_column(model, k) : k;
        if (node != 0 && point[column] > (best[node] < 0 ? NEGLIGIBLE : point[best[node]]))
            best[node] = column;
    }
}

static void mark(acf_separator *self, int32_t size, const int32_t *set, bool value) {
    for (int32_t k = 0; k < size; k++) self->in_set[set[k]] = value;
}

/* Lists the arcs with both ends in the marked set. */
static int32_t list_within(acf_separator *self, int32_t size, const int32_t *set) {
    const bool *in_set = self->in_set;
    const int32_t *head = self->model->arc_head;
    int32_t *list = self->listed, count = 0;
    for (int32_t k = 0; k < size && size > 1; k++) {
        const int32_t end = self->leaving_start[set[k] + 1];
        for (int32_t arc = self->leaving_start[set[k]]; arc < end; arc++) {
            list[count] = arc;
            count += in_set[head[arc]];
        }
    }
    return count;
}

/* Writes x(into the marked set), less the y of `less_node` unless that is -1. */
static void write_inflow(acf_separator *self, int32_t size, const int32_t *set, int32_t less_node,
                         acf_rows *rows) {
    const acf_model *model = self->model;
    const int32_t *start = model->entering_start;
    int32_t within = list_within(self, size, set), entering = -within;
    for (int32_t k = 0; k < size; k++) entering += start[set[k] + 1] - start[set[k]];
    if (size + within < entering) {
        for (int32_t k = 0; k < size; k++)
            if (set[k] != less_node) acf_rows_term(rows, acf_node_column(model, set[k]), 1);
        acf_rows_terms(rows, within, self->listed, acf_arc_column(model, 0), -1);
        return;
    }
    int32_t count = 0;
    for (int32_t k = 0; k < size; k++) {
        for (int32_t at = start[set[k]], end = start[set[k] + 1]; at < end; at++) {
            int32_t arc = self->listed[count] = model->entering_arc[at];
            count += !self->in_set[model->arc_tail[arc]];
        }
    }
    acf_rows_terms(rows, count, self->listed, acf_arc_column(model, 0), 1);
    if (less_node >= 0) acf_rows_term(rows, acf_node_column(model, less_node), -1);
}

static int32_t list_assignments(acf_separator *self, int32_t begin, int32_t end, bool inside) {
    const acf_model model = *self->model;
    int32_t *list = self->listed, count = 0;
    for (int32_t k = begin; k < end; k++) {
        list[count] = k;
        count += self->in_set[acf_assignment_node(&model, k)] == inside;
    }
    return count;
}

static void write_a_cut(acf_separator *self, int32_t customer, int32_t size, const int32_t *set,
                        acf_rows *rows) {
    const acf_model *model = self->model;
    int32_t begin = model->customer_start[customer], end = model->customer_start[customer + 1];
    mark(self, size, set, true);
    write_inflow(self, size, set, -1, rows);
    int32_t count = list_assignments(self, begin, end, true);
    bool use_inside = 2 * count < end - begin;
    if (!use_inside) count = list_assignments(self, begin, end, false);
    acf_rows_terms(rows, count, self->listed, acf_assignment_column(model, 0), use_inside ? -1 : 1);
    acf_rows_finish(rows, use_inside ? 0 : 1);
    mark(self, size, set, false);
}

/* Whether this round has not met the set yet. A collision only puts a cut off by a round. */
static bool is_new_set(acf_separator *self, int32_t size) {
    uint64_t hash = 0;
    for (int32_t k = 0; k < size; k++) hash += acf_scrambled((uint64_t)self->set[k]);
    for (int32_t k = 0; k < self->num_sets; k++)
        if (self->set_hashes[k] == hash) return false;
    self->set_hashes[self->num_sets++] = hash;
    return true;
}

/* Takes the set's largest demand, so that all the targets which find this set share one row. */
static void write_demand_cut(acf_separator *self, acf_family family, const double *point,
                             int32_t size, acf_rows *rows) {
    int32_t column = -1;
    for (int32_t k = 0; k < size; k++) {
        int32_t other = self->demand_column[self->set[k]];
        if (other >= 0 && (column < 0 || point[other] > point[column] ||
                           (point[other] == point[column] && other < column)))
            column = other;
    }
    if (column < 0 || !is_new_set(self, size)) return;
    int32_t less_node = family == ACF_Y_CUTS ? column - acf_node_column(self->model, 0) : -1;
    mark(self, size, self->set, true);
    write_inflow(self, size, self->set, less_node, rows);
    if (family == ACF_Z_CUTS) acf_rows_term(rows, column, -1);
    acf_rows_finish(rows, 0);
    mark(self, size, self->set, false);
}

static void add_supply(acf_separator *self, int32_t node, double amount) {
    self->supply_node[self->num_supplies] = node;
    self->supply_in_support[self->num_supplies] = self->support_of_node[node];
    self->supply[self->num_supplies++] = amount;
}

/* Sets the supplies of a customer or a node, and returns their sum. */
static double set_supplies(acf_separator *self, acf_family family, const double *point,
                           int32_t target) {
    const acf_model *model = self->model;
    self->num_supplies = 0;
    if (family == ACF_A_CUTS) {
        const double *a = point + acf_assignment_column(model, 0);
        for (int32_t at = self->used_start[target]; at < self->used_start[target + 1]; at++) {
            int32_t assignment = self->used_assignment[at];
            add_supply(self, acf_assignment_node(model, assignment), a[assignment]);
        }
    } else if (self->demand_column[target] >= 0) {
        add_supply(self, target, point[self->demand_column[target]]);
    }
    double total = 0;
    for (int32_t k = 0; k < self->num_supplies; k++) total += self->supply[k];
    return total;
}

/* Puts a side of the last run's minimum cut into `set`, as the model's nodes. */
static int32_t take_side(acf_separator *self, acf_flow *flow, bool largest) {
    int32_t size = (largest ? acf_flow_largest_side : acf_flow_smallest_side)(flow, self->set);
    if (flow == self->crept) return size;
    for (int32_t k = 0; k < size; k++) self->set[k] = self->node_of_support[self->set[k]];
    if (largest)
        for (int32_t node = 1; node < self->model->num_nodes; node++)
            if (self->support_of_node[node] < 0) self->set[size++] = node;
    return size;
}

int32_t acf_separate(acf_separator *self, acf_family family, const double *point,
                     const acf_round *round, acf_rows *rows) {
    if (family == ACF_A_CUTS)
        find_used_assignments(self, point);
    else
        find_demands(self, family, point);
    load_support(self, family, point);
    int32_t targets = family == ACF_A_CUTS ? self->model->num_customers : self->model->num_nodes;
    int32_t max_flows = self->num_sets = 0;
    for (int32_t target = 0; target < targets && rows->num_terms < MAX_TERMS; target++) {
        double demand = set_supplies(self, family, point, target);
        double enough = demand - round->min_violation;
        if (demand < round->min_demand || enough <= 0) continue;
        acf_flow *flow = self->support;
        max_flows++;
        if (acf_flow_run(flow, self->num_supplies, self->supply_in_support, self->supply, enough) >=
            enough)
            continue;
        if (round->fewest_arcs) {
            if (!self->crept_is_loaded) load_crept(self, point);
            max_flows++;
            /* The creep may hide a small violation. Then the plain cut stands. */
            if (acf_flow_run(self->crept, self->num_supplies, self->supply_node, self->supply,
                             enough) < enough)
                flow = self->crept;
        }
        for (int largest = 0; largest <= (int)round->root_side; largest++) {
            int32_t size = take_side(self, flow, largest);
            if (family == ACF_A_CUTS)
                write_a_cut(self, target, size, self->set, rows);
            else
                write_demand_cut(self, family, point, size, rows);
        }
    }
    return max_flows;
}
