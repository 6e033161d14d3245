#include "ascent.h"

#include <math.h>
#include <string.h>

#include "common/heap.h"
#include "common/watch.h"

/* The step's factor grows at a success and shrinks after some failures. */
static const double FIRST_FACTOR = 0.1, GROWTH = 1.3, SHRINKAGE = 0.7, MOST_FACTOR = 2;
/* Of the last evaluation in the means, and of the demands' direction in a step. */
static const double LEAST_WEIGHT = 0.07, LIFT = 0.1;
enum { MOST_FAILURES = 4, REPAIR_INTERVAL = 10 };

void acf_ascent_init(acf_ascent *v, const acf_graph *g, acf_arena *arena) {
    double **per_customer[] = {&v->best, &v->trial, &v->direction, &v->gradient, &v->size};
    for (int k = 0; k < 5; k++) ACF_TAKE(arena, *per_customer[k], g->p.customers);
    ACF_TAKE(arena, v->opened, g->p.facilities);
    ACF_TAKE_UNINITIALISED(arena, v->used, g->assignments);
}

/* Each customer pays its share of the facility that is cheapest if it is full. */
static void start_cold(const acf_relaxation *r, double *price) {
    for (int32_t j = 0; j < r->customers; j++) price[j] = INFINITY;
    for (const acf_bin *bin = r->bin; bin < r->bin + r->bins; bin++)
        for (const acf_offer *o = r->offers + bin->first; o < r->offers + bin->end; o++) {
            const double share = bin->room > 0 ? r->demand[o->customer] / bin->room : 0;
            const double cost = o->cost + share * r->graph->p.opening_cost[bin->facility];
            price[o->customer] = acf_min(price[o->customer], cost);
        }
    for (int32_t j = 0; j < r->customers; j++)
        if (price[j] == INFINITY) price[j] = r->floor[j];
}

static void start(acf_ascent *v, const acf_relaxation *r, const double *price) {
    double total = 0;
    for (int32_t j = 0; j < r->customers; j++) total += r->demand[j];
    for (int32_t j = 0; j < r->customers; j++) {
        v->best[j] = acf_max(r->floor[j], price[r->customer[j]]);
        v->direction[j] = 0;
        v->size[j] = total > 0 ? r->demand[j] / total * r->customers : 0;
    }
    if (r->customers && price[r->customer[0]] < 0) start_cold(r, v->best);
    memset(v->opened, 0, (size_t)r->bins * sizeof *v->opened);
    memset(v->used, 0, (size_t)r->bin[r->bins - 1].end * sizeof *v->used);
    v->mass = v->noise = v->load_noise = 0;
}

/* Adds the last evaluation to the mean point, and finds its gradient. */
static void add_to_point(acf_ascent *v, const acf_relaxation *r, double weight) {
    if (v->mass > 1e100) {
        for (int32_t b = 0; b < r->bins; b++) v->opened[b] /= v->mass;
        for (int32_t k = 0; k < r->bin[r->bins - 1].end; k++) v->used[k] /= v->mass;
        v->mass = 1;
    }
    /* Later evaluations add more, which spares scaling the earlier ones down. */
    const double added = weight < 1 ? v->mass * weight / (1 - weight) : 1;
    v->mass += added;
    for (int32_t j = 0; j < r->customers; j++) v->gradient[j] = 1;
    for (const acf_site *site = r->site; site < r->site + r->sites; site++) {
        if (!site->is_open) continue;
        const acf_bin *bin = &r->bin[site->best];
        v->opened[site->best] += added;
        for (int32_t n = bin->first; n < bin->first + bin->taken; n++) {
            v->used[r->taken[n]] += added;
            v->gradient[r->offers[r->taken[n]].customer]--;
        }
    }
}

/* Takes the last evaluation into all means. Returns how many customers it does not serve once. */
static int32_t take_in(acf_ascent *v, const acf_relaxation *r, double weight) {
    add_to_point(v, r, weight);
    int32_t misserved = 0;
    double noise = 0, load = 0;
    for (int32_t j = 0; j < r->customers; j++) {
        const double g = v->gradient[j];
        v->direction[j] += weight * (g - v->direction[j]);
        misserved += g != 0;
        noise += (1 + v->size[j]) * g * g;
        load += v->size[j] * g;
    }
    v->noise += weight * (noise - v->noise);
    v->load_noise += weight * (load * load - v->load_noise);
    return misserved;
}

/* Sets `trial` to where the mean gradient promises this gain. False if that has vanished.
 *
 * While the same sites stay open and full, raising all prices in step with the demands hardly
 * changes the packings. That ridge is long and flat, so the step along it is longer by as much as
 * the gradient varies less. */
static bool step(acf_ascent *v, const acf_relaxation *r, double gain) {
    double norm = 0, load = 0;
    for (int32_t j = 0; j < r->customers; j++) {
        norm += (1 + v->size[j]) * v->direction[j] * v->direction[j];
        load += v->size[j] * v->direction[j];
    }
    const double lift = LIFT * load * v->noise / (v->load_noise + 0.1);
    norm += lift * load;
    if (norm < 1e-12) return false;
    const double length = gain / norm;
    for (int32_t j = 0; j < r->customers; j++) {
        const double move = (1 + v->size[j]) * v->direction[j] + lift * v->size[j];
        v->trial[j] = acf_max(r->floor[j], v->best[j] + length * move);
    }
    return true;
}

static bool still_rises_at_trial(const acf_ascent *v, const acf_relaxation *r) {
    double slope = 0;
    for (int32_t j = 0; j < r->customers; j++) slope += v->gradient[j] * (v->trial[j] - v->best[j]);
    return slope >= 0;
}

double acf_ascend(acf_ascent *v, acf_relaxation *r, acf_repair *repair, const uint8_t *domain,
                  const acf_knapsack_goal *goal, double *price) {
    start(v, r, price);
    double bound = acf_evaluate(r, v->best, true), checkpoint = bound, factor = FIRST_FACTOR;
    int32_t misserved = take_in(v, r, 1), few = r->customers / 10 + 1;
    for (int32_t k = 1, failures = 0; bound > -INFINITY && bound < goal->cutoff; k++) {
        if (misserved < few || k % REPAIR_INTERVAL == 0) acf_try_repair(repair, r, domain);
        if (misserved < few) few = misserved;
        const double enough = acf_min(goal->cutoff, repair->cost - goal->unit);
        if (bound > enough || !misserved || k > goal->iterations) break;
        const double gap = acf_min(enough - bound, r->paid > 0 ? goal->reach * r->paid : INFINITY);
        if (k % goal->interval == 0) {
            if (bound - checkpoint < goal->least_progress * gap || acf_should_stop()) break;
            checkpoint = bound;
        }
        /* Aiming a little high lets the steps pass the cutoff, and not just approach it. */
        if (!step(v, r, factor * (gap + 0.3 * acf_max(goal->unit, 1e-5 * bound)))) break;
        const double value = acf_evaluate(r, v->trial, false);
        if (value == -INFINITY) break;
        misserved = take_in(v, r, acf_max(LEAST_WEIGHT, 1.0 / (k + 1)));
        if (value > bound) {
            if (still_rises_at_trial(v, r)) factor = acf_min(MOST_FACTOR, factor * GROWTH);
            bound = value;
            memcpy(v->best, v->trial, (size_t)r->customers * sizeof *v->best);
            failures = 0;
        } else if (++failures == MOST_FAILURES) {
            factor *= SHRINKAGE;
            failures = 0;
        }
    }
    for (int32_t j = 0; j < r->customers; j++) price[r->customer[j]] = v->best[j];
    return bound;
}
