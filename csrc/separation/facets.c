#include "facets.h"

#include <math.h>
#include <string.h>

#include "allocate.h"
#include "matching.h"

/* A facility's choice is an assignment, or one of these. */
enum { ABSENT_PAIR = -1, JOINS = -2 };
enum { NO_NODE = -1 };

typedef struct {
    const acf_model *model;
    acf_facet_family family;
    const double *point, *x, *a;
    int32_t *served_start, *served, *customer; /* CSR by facility: assignments, their customers */
    int32_t *least_served;                     /* by facility: its choice of least a */
    int32_t *choice;
    double *taking, *joining;            /* by facility: its two terms, the first without a */
    int32_t num_away, *away, *matched;   /* the facilities away from the root */
    bool *in_k0;                         /* by node, as are the rest */
    double *from_k0, *from_s;            /* the x that enters it */
    int32_t *num_taking, *num_joining;
} workspace;

static bool allocate(workspace *w) {
    size_t facilities = (size_t)w->model->num_facilities, nodes = (size_t)w->model->num_nodes;
    size_t assignments = (size_t)w->model->customer_start[w->model->num_customers];
    bool failed = false;
    w->served_start = acf_array(facilities + 1, sizeof(int32_t), &failed);
    w->served = acf_array(assignments, sizeof(int32_t), &failed);
    w->customer = acf_array(assignments, sizeof(int32_t), &failed);
    w->least_served = acf_array(facilities, sizeof(int32_t), &failed);
    w->choice = acf_array(facilities, sizeof(int32_t), &failed);
    w->taking = acf_array(facilities, sizeof(double), &failed);
    w->joining = acf_array(facilities, sizeof(double), &failed);
    w->away = acf_array(facilities, sizeof(int32_t), &failed);
    w->matched = acf_array(facilities, sizeof(int32_t), &failed);
    w->in_k0 = acf_array(nodes, sizeof(bool), &failed);
    w->from_k0 = acf_array(nodes, sizeof(double), &failed);
    w->from_s = acf_array(nodes, sizeof(double), &failed);
    w->num_taking = acf_array(nodes, sizeof(int32_t), &failed);
    w->num_joining = acf_array(nodes, sizeof(int32_t), &failed);
    return !failed;
}

static void release(workspace *w) {
    void *arrays[] = {w->served_start, w->served,  w->customer,   w->least_served, w->choice,
                      w->taking,       w->joining, w->away,       w->matched,      w->in_k0,
                      w->from_k0,      w->from_s,  w->num_taking, w->num_joining};
    for (size_t k = 0; k < sizeof arrays / sizeof *arrays; k++) free(arrays[k]);
}

static void index_by_facility(workspace *w) {
    const acf_model *model = w->model;
    for (int32_t k = 0; k < model->customer_start[model->num_customers]; k++)
        w->served_start[model->assignment_facility[k]]++;
    for (int32_t i = 0; i < model->num_facilities; i++)
        w->served_start[i + 1] += w->served_start[i];
    for (int32_t j = 0; j < model->num_customers; j++) {
        for (int32_t k = model->customer_start[j]; k < model->customer_start[j + 1]; k++) {
            int32_t at = --w->served_start[model->assignment_facility[k]];
            w->served[at] = k;
            w->customer[at] = j;
        }
    }
}

/* Of equal values, the customer that ranks the facility lowest is the likeliest to stay so. */
static int32_t find_least_served(const workspace *w, int32_t facility) {
    int32_t begin = w->served_start[facility], end = w->served_start[facility + 1];
    if (end - begin < w->model->num_customers) return ABSENT_PAIR;
    int32_t best = w->served[begin], best_rank = -1;
    for (int32_t at = begin; at < end; at++) {
        int32_t k = w->served[at], rank = k - w->model->customer_start[w->customer[at]];
        if (w->a[k] < w->a[best] || (w->a[k] == w->a[best] && rank > best_rank)) {
            best = k;
            best_rank = rank;
        }
    }
    return best;
}

static void prepare(workspace *w) {
    const acf_model *model = w->model;
    index_by_facility(w);
    for (int32_t node = 0; node < model->num_nodes; node++) w->in_k0[node] = true;
    for (int32_t i = 0; i < model->num_facilities; i++) {
        w->least_served[i] = find_least_served(w, i);
        if (model->facility_node[i] == 0) continue;
        w->in_k0[model->facility_node[i]] = false;
        w->away[w->num_away++] = i;
    }
    for (int32_t arc = 0; arc < model->num_arcs; arc++)
        if (w->in_k0[model->arc_tail[arc]]) w->from_k0[model->arc_head[arc]] += w->x[arc];
}

static bool adds_z_only(const workspace *w, int32_t facility) {
    return w->family == ACF_FAMILY_4D || w->model->facility_node[facility] == 0;
}

static double term(const workspace *w, int32_t facility, int32_t choice) {
    if (choice == JOINS) return w->joining[facility];
    return w->taking[facility] + (choice == ABSENT_PAIR ? 0 : w->a[choice]);
}

static void choose_freely(workspace *w) {
    for (int32_t i = 0; i < w->model->num_facilities; i++) {
        int32_t node = w->model->facility_node[i];
        if (adds_z_only(w, i)) {
            w->taking[i] = w->point[i];
            w->joining[i] = INFINITY;
        } else {
            w->taking[i] = w->point[acf_node_column(w->model, node)] - w->from_s[node];
            w->joining[i] = w->point[i] + w->from_k0[node] - w->from_s[node];
        }
        w->choice[i] = w->joining[i] < term(w, i, w->least_served[i]) ? JOINS : w->least_served[i];
    }
}

/* The columns are the customers, and then a place in the hat set for each facility. */
static void matching_costs(const void *data, int32_t row, double *costs) {
    const workspace *w = data;
    int32_t i = w->away[row], customers = w->model->num_customers;
    for (int32_t j = 0; j < customers; j++) costs[j] = w->taking[i];
    for (int32_t at = w->served_start[i]; at < w->served_start[i + 1]; at++)
        costs[w->customer[at]] += w->a[w->served[at]];
    for (int32_t other = 0; other < w->num_away; other++) costs[customers + other] = INFINITY;
    costs[customers + row] = w->joining[i];
}

static bool choose_injectively(workspace *w, acf_rows *rows) {
    int32_t customers = w->model->num_customers;
    acf_matching_status status =
        acf_match(w->num_away, customers + w->num_away, matching_costs, w, w->matched);
    if (status == ACF_MATCHING_OUT_OF_MEMORY) rows->failed = true;
    if (status != ACF_MATCHED) return false;
    for (int32_t row = 0; row < w->num_away; row++) {
        int32_t i = w->away[row];
        w->choice[i] = w->matched[row] < customers ? ABSENT_PAIR : JOINS;
        for (int32_t at = w->served_start[i]; at < w->served_start[i + 1]; at++)
            if (w->customer[at] == w->matched[row]) w->choice[i] = w->served[at];
    }
    return true;
}

static double violation(const workspace *w, int32_t s) {
    double sum = s == NO_NODE ? 0 : w->point[acf_node_column(w->model, s)] + w->from_k0[s];
    for (int32_t i = 0; i < w->model->num_facilities; i++) sum += term(w, i, w->choice[i]);
    return 2 - sum;
}

static void write_cut(workspace *w, int32_t s, acf_rows *rows) {
    const acf_model *model = w->model;
    memset(w->num_taking, 0, (size_t)model->num_nodes * sizeof(int32_t));
    memset(w->num_joining, 0, (size_t)model->num_nodes * sizeof(int32_t));
    for (int32_t i = 0; i < model->num_facilities; i++) {
        int32_t choice = w->choice[i];
        if (choice >= 0) acf_rows_term(rows, acf_assignment_column(model, choice), 1);
        if (choice == JOINS || adds_z_only(w, i)) acf_rows_term(rows, i, 1);
        if (!adds_z_only(w, i))
            (choice == JOINS ? w->num_joining : w->num_taking)[model->facility_node[i]]++;
    }
    /* The terms of s are those of one facility of each kind. */
    if (s != NO_NODE) w->num_taking[s] = w->num_joining[s] = 1;
    for (int32_t node = 1; node < model->num_nodes; node++)
        if (w->num_taking[node])
            acf_rows_term(rows, acf_node_column(model, node), w->num_taking[node]);
    for (int32_t arc = 0; arc < model->num_arcs; arc++) {
        int32_t tail = model->arc_tail[arc], head = model->arc_head[arc];
        int32_t weight = tail == s ? -w->num_taking[head] : w->in_k0[tail] * w->num_joining[head];
        if (weight) acf_rows_term(rows, acf_arc_column(model, arc), weight);
    }
    acf_rows_finish(rows, 2);
}

/* Writes the most violated cut for s if its violation exceeds `threshold`. Returns the larger. */
static double separate_one(workspace *w, int32_t s, bool injective, double threshold,
                           acf_rows *rows) {
    choose_freely(w);
    if (violation(w, s) <= threshold) return threshold;
    if (injective && (!choose_injectively(w, rows) || violation(w, s) <= threshold))
        return threshold;
    write_cut(w, s, rows);
    return violation(w, s);
}

static void separate_each_s(workspace *w, bool injective, double min_violation, acf_rows *rows) {
    const acf_model *model = w->model;
    double largest = min_violation;
    for (int32_t s = 0, end = 0; s < model->num_nodes; s++) {
        int32_t begin = end;
        while (end < model->num_arcs && model->arc_tail[end] == s) end++;
        if (s == 0 || !w->in_k0[s]) continue;
        for (int32_t arc = begin; arc < end; arc++) w->from_s[model->arc_head[arc]] = w->x[arc];
        /* All unused nodes give much the same cut, so one is taken only if it is the best yet. */
        double threshold = w->point[acf_node_column(model, s)] > 0 ? min_violation : largest;
        largest = fmax(largest, separate_one(w, s, injective, threshold, rows));
        for (int32_t arc = begin; arc < end; arc++) w->from_s[model->arc_head[arc]] = 0;
    }
}

void acf_separate_facets(const acf_model *model, acf_facet_family family, bool injective,
                         const double *point, double min_violation, acf_rows *rows) {
    /* With no customer, no facility need open. */
    if (model->num_customers == 0) return;
    workspace w = {.model = model,
                   .family = family,
                   .point = point,
                   .x = point + acf_arc_column(model, 0),
                   .a = point + acf_assignment_column(model, 0)};
    if (allocate(&w)) {
        prepare(&w);
        if (family == ACF_FAMILY_8)
            separate_each_s(&w, injective, min_violation, rows);
        else
            separate_one(&w, NO_NODE, injective, min_violation, rows);
    } else {
        rows->failed = true;
    }
    release(&w);
}
