#include "ascent.h"

#include <math.h>
#include <string.h>

#include "common/heap.h"
#include "common/watch.h"

double acf_tune[32] = {0.1, 1.3, 0.7, 0.1, 4, 20, 1, 10, 0.05, 0.3, 2, 0, 0.1, 0.1, 0.1};
#define FIRST_FACTOR acf_tune[0]
#define GROWTH acf_tune[1]
#define SHRINKAGE acf_tune[2]
#define LEAST_WEIGHT acf_tune[3]
#define MOST_FAILURES (int)acf_tune[4]
#define CHECK_INTERVAL (int)acf_tune[5]
#define REPAIR_INTERVAL (int)acf_tune[7]
#define FARTHEST_AIM acf_tune[8]
#define OVERSHOOT acf_tune[9]
#define MOST_FACTOR acf_tune[10]

void acf_ascent_init(acf_ascent *v, const acf_graph *g, acf_arena *arena) {
    double **per_customer[] = {&v->best, &v->trial, &v->direction, &v->gradient, &v->scale};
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

/* Takes the last evaluation into the means with this weight. Returns how far it is from serving
 * each customer once. */
static double take_in(acf_ascent *v, const acf_relaxation *r, double weight) {
    /* Later evaluations add more, which spares scaling the earlier ones down. */
    const double added = weight < 1 ? v->mass * weight / (1 - weight) : 1;
    v->mass += added;
    for (int32_t j = 0; j < r->customers; j++) v->gradient[j] = 1;
    for (const acf_site *site = r->site; site < r->site + r->sites; site++) {
        if (!site->is_open) continue;
        const acf_bin *bin = &r->bin[site->best];
        v->opened[site->best] += added;
        for (const int32_t *k = r->taken + bin->first; k < r->taken + bin->first + bin->taken; k++) {
            v->used[*k] += added;
            v->gradient[r->offers[*k].customer]--;
        }
    }
    double violation = 0;
    for (int32_t j = 0; j < r->customers; j++) {
        v->direction[j] += weight * (v->gradient[j] - v->direction[j]);
        violation += fabs(v->gradient[j]);
    }
    return violation;
}

static void rescale_means(acf_ascent *v, const acf_relaxation *r) {
    for (int32_t b = 0; b < r->bins; b++) v->opened[b] /= v->mass;
    for (int32_t k = 0; k < r->bin[r->bins - 1].end; k++) v->used[k] /= v->mass;
    v->mass = 1;
}

double acf_ascend(acf_ascent *v, acf_relaxation *r, acf_repair *repair, const uint8_t *domain,
                  const acf_knapsack_goal *goal, double *price) {
    const int32_t customers = r->customers;
    double mean_demand = 0;
    for (int32_t j = 0; j < customers; j++) mean_demand += r->demand[j] / customers;
    for (int32_t j = 0; j < customers; j++) {
        v->best[j] = acf_max(r->floor[j], price[r->customer[j]]);
        v->direction[j] = 0;
        v->scale[j] = mean_demand > 0 ? 1 + acf_tune[6] * r->demand[j] / mean_demand : 1;
    }
    if (customers && price[r->customer[0]] < 0) start_cold(r, v->best);
    memset(v->opened, 0, (size_t)r->bins * sizeof *v->opened);
    memset(v->used, 0, (size_t)(r->bins ? r->bin[r->bins - 1].end : 0) * sizeof *v->used);
    v->mass = 0;

    double bound = acf_evaluate(r, v->best, true), checkpoint = bound, factor = FIRST_FACTOR;
    double noise = 0, load_noise = 0;
    double violation = take_in(v, r, 1), least_violation = INFINITY;
    for (int32_t k = 1, failures = 0; bound > -INFINITY && bound < goal->cutoff; k++) {
        if (!violation || (violation < least_violation && k >= acf_tune[11] && violation <= acf_tune[12] * customers) || k % REPAIR_INTERVAL == 0) {
            acf_try_repair(repair, r, domain);
            least_violation = acf_min(violation, least_violation);
        }
        const double enough = acf_min(goal->cutoff, repair->cost - goal->unit);
        if (bound > enough || !violation || k > goal->iterations) break;
        if (k % CHECK_INTERVAL == 0) {
            const double gap = acf_min(enough - bound, FARTHEST_AIM * enough);
            if (bound - checkpoint < goal->least_progress * gap || acf_should_stop()) break;
            checkpoint = bound;
        }
        double norm = 0, slope = 0;
        for (int32_t j = 0; j < customers; j++)
            norm += v->scale[j] * v->direction[j] * v->direction[j];
        double along = 0;
        for (int32_t j = 0; j < customers; j++) along += r->demand[j] * v->direction[j];
        double n1 = 0, n2 = 0;
        for (int32_t j = 0; j < customers; j++) n1 += v->scale[j] * v->gradient[j] * v->gradient[j], n2 += r->demand[j] * v->gradient[j];
        const double w = acf_max(0.1, 1.0 / k);
        noise += w * (n1 - noise); load_noise += w * (n2 * n2 - load_noise);
        const double lift = mean_demand > 0 ? acf_tune[13] * along * noise / (load_noise + acf_tune[14] * mean_demand * mean_demand) : 0;
        norm += lift * along;
        if (norm < 1e-12) break;
        /* Aiming a little high lets the steps pass the cutoff, where they would only approach it. */
        const double beyond = acf_max(goal->unit, 1e-5 * enough) * acf_tune[9];
        const double aim = acf_min(enough - bound + beyond, FARTHEST_AIM * enough + beyond);
        const double step = factor * aim / norm;
        for (int32_t j = 0; j < customers; j++)
            v->trial[j] = acf_max(r->floor[j], v->best[j] + step * (v->scale[j] * v->direction[j] + lift * r->demand[j]));
        const double value = acf_evaluate(r, v->trial, false);
        violation = take_in(v, r, acf_max(LEAST_WEIGHT, 1.0 / (k + 1)));
        if (v->mass > 1e100) rescale_means(v, r);
        for (int32_t j = 0; j < customers; j++) slope += v->gradient[j] * (v->trial[j] - v->best[j]);
        if (value > bound) {
            bound = value;
            memcpy(v->best, v->trial, (size_t)customers * sizeof *v->best);
            if (slope >= 0) factor = acf_min(MOST_FACTOR, factor * GROWTH);
            failures = 0;
        } else if (++failures == MOST_FAILURES) {
            factor *= SHRINKAGE;
            failures = 0;
        }
    }
    for (int32_t j = 0; j < customers; j++) price[r->customer[j]] = v->best[j];
    return bound;
}
