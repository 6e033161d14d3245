#include "facets.h"

#include <assert.h>
#include <math.h>
#include <string.h>

#include "matching.h"

/* A facility's choice is an assignment, or one of these. */
enum { ABSENT_PAIR = -1, JOINS = -2 };
enum { NO_NODE = -1 };

typedef struct {
    const acf_graph *graph;
    const acf_problem *p;
    acf_facet_family family;
    const double *point, *y, *x, *a;
    int32_t *least_served; /* by facility: its choice of least a */
    int32_t *choice;
    double *taking, *joining;          /* by facility: its two terms, the first without a */
    int32_t num_away, *away, *matched; /* the facilities away from the root */
    bool *in_k0;                       /* by node, as are the rest */
    double *from_k0, *from_s;          /* the x that enters it */
    int32_t *num_taking, *num_joining;
} workspace;

static void take_arrays(workspace *w, acf_arena *arena) {
    ACF_TAKE(arena, w->least_served, w->p->facilities);
    ACF_TAKE(arena, w->choice, w->p->facilities);
    ACF_TAKE(arena, w->taking, w->p->facilities);
    ACF_TAKE(arena, w->joining, w->p->facilities);
    ACF_TAKE(arena, w->away, w->p->facilities);
    ACF_TAKE(arena, w->matched, w->p->facilities);
    ACF_TAKE(arena, w->in_k0, w->p->nodes);
    ACF_TAKE(arena, w->from_k0, w->p->nodes);
    ACF_TAKE(arena, w->from_s, w->p->nodes);
    ACF_TAKE(arena, w->num_taking, w->p->nodes);
    ACF_TAKE(arena, w->num_joining, w->p->nodes);
}

/* Of equal values, the customer that ranks the facility lowest is the likeliest to stay so. */
static int32_t find_least_served(const workspace *w, int32_t facility) {
    const acf_offer *offers = w->graph->offers;
    int32_t begin = w->graph->offer_start[facility], end = w->graph->offer_start[facility + 1];
    if (end - begin < w->p->customers) return ABSENT_PAIR;
    int32_t best = offers[end - 1].assignment, best_rank = -1;
    for (int32_t at = end - 1; at >= begin; at--) {
        int32_t k = offers[at].assignment, rank = k - w->p->customer_start[offers[at].customer];
        if (w->a[k] < w->a[best] || (w->a[k] == w->a[best] && rank > best_rank)) {
            best = k;
            best_rank = rank;
        }
    }
    return best;
}

static void prepare(workspace *w) {
    const acf_problem *p = w->p;
    for (int32_t node = 0; node < p->nodes; node++) w->in_k0[node] = true;
    for (int32_t i = 0; i < p->facilities; i++) {
        w->least_served[i] = find_least_served(w, i);
        if (p->facility_node[i] == 0) continue;
        w->in_k0[p->facility_node[i]] = false;
        w->away[w->num_away++] = i;
    }
    for (int32_t arc = 0; arc < p->arcs; arc++)
        if (w->in_k0[p->tail[arc]]) w->from_k0[p->head[arc]] += w->x[arc];
}

static bool adds_z_only(const workspace *w, int32_t facility) {
    return w->family == ACF_FAMILY_4D || w->p->facility_node[facility] == 0;
}

static double term(const workspace *w, int32_t facility, int32_t choice) {
    if (choice == JOINS) return w->joining[facility];
    return w->taking[facility] + (choice == ABSENT_PAIR ? 0 : w->a[choice]);
}

static void choose_freely(workspace *w) {
    for (int32_t i = 0; i < w->p->facilities; i++) {
        int32_t node = w->p->facility_node[i];
        if (adds_z_only(w, i)) {
            w->taking[i] = w->point[i];
            w->joining[i] = INFINITY;
        } else {
            w->taking[i] = w->y[node] - w->from_s[node];
            w->joining[i] = w->point[i] + w->from_k0[node] - w->from_s[node];
        }
        w->choice[i] = w->joining[i] < term(w, i, w->least_served[i]) ? JOINS : w->least_served[i];
    }
}

/* The columns are the customers, and then a place in the hat set for each facility. */
static void matching_costs(const void *data, int32_t row, double *costs) {
    const workspace *w = data;
    const acf_offer *offers = w->graph->offers;
    int32_t i = w->away[row], customers = w->p->customers;
    for (int32_t j = 0; j < customers; j++) costs[j] = w->taking[i];
    for (int32_t at = w->graph->offer_start[i]; at < w->graph->offer_start[i + 1]; at++)
        costs[offers[at].customer] += w->a[offers[at].assignment];
    for (int32_t other = 0; other < w->num_away; other++) costs[customers + other] = INFINITY;
    costs[customers + row] = w->joining[i];
}

static bool choose_injectively(workspace *w, acf_rows *rows) {
    const acf_offer *offers = w->graph->offers;
    int32_t customers = w->p->customers;
    acf_matching_status status =
        acf_match(w->num_away, customers + w->num_away, matching_costs, w, w->matched);
    if (status == ACF_MATCHING_OUT_OF_MEMORY) rows->failed = true;
    if (status != ACF_MATCHED) return false;
    for (int32_t row = 0; row < w->num_away; row++) {
        int32_t i = w->away[row];
        w->choice[i] = w->matched[row] < customers ? ABSENT_PAIR : JOINS;
        for (int32_t at = w->graph->offer_start[i]; at < w->graph->offer_start[i + 1]; at++)
            if (offers[at].customer == w->matched[row]) w->choice[i] = offers[at].assignment;
    }
    return true;
}

static double violation(const workspace *w, int32_t s) {
    double sum = s == NO_NODE ? 0 : w->y[s] + w->from_k0[s];
    for (int32_t i = 0; i < w->p->facilities; i++) sum += term(w, i, w->choice[i]);
    return 2 - sum;
}

static void write_cut(workspace *w, int32_t s, acf_rows *rows) {
    const acf_problem *p = w->p;
    memset(w->num_taking, 0, (size_t)p->nodes * sizeof(int32_t));
    memset(w->num_joining, 0, (size_t)p->nodes * sizeof(int32_t));
    for (int32_t i = 0; i < p->facilities; i++) {
        int32_t choice = w->choice[i];
        if (choice >= 0) acf_rows_term(rows, w->graph->assignment_variables + choice, 1);
        if (choice == JOINS || adds_z_only(w, i)) acf_rows_term(rows, i, 1);
        if (!adds_z_only(w, i))
            (choice == JOINS ? w->num_joining : w->num_taking)[p->facility_node[i]]++;
    }
    /* The terms of s are those of one facility of each kind. */
    if (s != NO_NODE) w->num_taking[s] = w->num_joining[s] = 1;
    for (int32_t node = 1; node < p->nodes; node++)
        if (w->num_taking[node])
            acf_rows_term(rows, w->graph->node_variables + node, w->num_taking[node]);
    for (int32_t arc = 0; arc < p->arcs; arc++) {
        int32_t tail = p->tail[arc], head = p->head[arc];
        int32_t weight = tail == s ? -w->num_taking[head] : w->in_k0[tail] * w->num_joining[head];
        if (weight) acf_rows_term(rows, w->graph->arc_variables + arc, weight);
    }
    acf_rows_finish(rows, 2);
}

/* Writes the most violated cut for s if its violation exceeds `threshold`. Returns the larger. */
static double separate_one(workspace *w, int32_t s, bool injective, double threshold,
                           acf_rows *rows) {
    assert(s == NO_NODE || (s != 0 && w->in_k0[s]));
    choose_freely(w);
    if (violation(w, s) <= threshold) return threshold;
    if (injective && (!choose_injectively(w, rows) || violation(w, s) <= threshold))
        return threshold;
    write_cut(w, s, rows);
    return violation(w, s);
}

static void separate_each_s(workspace *w, bool injective, double min_violation, acf_rows *rows) {
    const acf_problem *p = w->p;
    double largest = min_violation;
    for (int32_t s = 1; s < p->nodes; s++) {
        if (!w->in_k0[s]) continue;
        const int32_t begin = w->graph->out_start[s], end = w->graph->out_start[s + 1];
        for (int32_t arc = begin; arc < end; arc++) w->from_s[p->head[arc]] = w->x[arc];
        /* All unused nodes give much the same cut, so one is taken only if it is the best yet. */
        double threshold = w->y[s] > 0 ? min_violation : largest;
        largest = fmax(largest, separate_one(w, s, injective, threshold, rows));
        for (int32_t arc = begin; arc < end; arc++) w->from_s[p->head[arc]] = 0;
    }
}

void acf_separate_facets(const acf_graph *graph, acf_facet_family family, bool injective,
                         const double *point, double min_violation, acf_rows *rows) {
    /* With no customer, no facility need open. */
    if (graph->p.customers == 0) return;
    workspace w = {.graph = graph,
                   .p = &graph->p,
                   .family = family,
                   .point = point,
                   .y = point + graph->node_variables,
                   .x = point + graph->arc_variables,
                   .a = point + graph->assignment_variables};
    acf_arena arena = {0};
    take_arrays(&w, &arena);
    if (!arena.failed) {
        prepare(&w);
        if (family == ACF_FAMILY_8)
            separate_each_s(&w, injective, min_violation, rows);
        else
            separate_one(&w, NO_NODE, injective, min_violation, rows);
    } else {
        rows->failed = true;
    }
    acf_release(&arena);
}
