#include "knapsack_bound.h"

#include <math.h>
#include <string.h>

#include "ascent.h"
#include "common/heap.h"
#include "penalties.h"

struct acf_knapsacks {
    acf_arena arena;
    acf_relaxation relaxation;
    acf_ascent ascent;
    acf_repair repair;
    acf_penalties penalties;
};

acf_knapsacks *acf_knapsacks_create(const acf_graph *g) {
    acf_arena arena = {0};
    acf_knapsacks *k;
    if (!ACF_TAKE(&arena, k, 1)) return NULL;
    acf_relaxation_init(&k->relaxation, g, &arena);
    acf_ascent_init(&k->ascent, g, &arena);
    acf_repair_init(&k->repair, g, &arena);
    acf_penalties_init(&k->penalties, g, &arena);
    if (arena.failed) return acf_release(&arena), NULL;
    k->arena = arena;
    return k;
}

void acf_knapsacks_destroy(acf_knapsacks *k) { acf_release(&k->arena); }

static void write_point(const acf_knapsacks *k, const uint8_t *domain, double *point) {
    const acf_relaxation *r = &k->relaxation;
    const acf_graph *g = r->graph;
    const acf_ascent *v = &k->ascent;
    for (int32_t n = 0; n < g->assignment_variables + g->assignments; n++)
        point[n] = domain[n] == ACF_ONE;
    for (int32_t b = 0; b < r->bins; b++) {
        point[r->bin[b].facility] = v->opened[b] / v->mass;
        for (int32_t n = r->bin[b].first; n < r->bin[b].end; n++)
            point[g->assignment_variables + r->offers[n].assignment] = v->used[n] / v->mass;
    }
}

double acf_knapsack_bound(acf_knapsacks *k, const uint8_t *domain, const acf_knapsack_goal *goal,
                          double *price, double *point, double *if_one, double *if_zero) {
    acf_relaxation *r = &k->relaxation;
    const acf_graph *g = r->graph;
    k->repair.cost = INFINITY;
    if (!acf_restrict(r, domain)) return INFINITY;
    const double bound = acf_ascend(&k->ascent, r, &k->repair, domain, goal, price);
    if (bound >= goal->cutoff) return bound;
    write_point(k, domain, point);
    for (int32_t n = 0; n < g->assignment_variables + g->assignments; n++) if_one[n] = bound;
    for (int32_t i = 0; i < g->p.facilities; i++) if_zero[i] = bound;
    return acf_max(bound, acf_penalise(&k->penalties, r, k->ascent.best, if_one, if_zero));
}

double acf_knapsack_solution(const acf_knapsacks *k, int32_t *chosen) {
    const size_t customers = (size_t)k->relaxation.graph->p.customers;
    if (chosen) memcpy(chosen, k->repair.best, customers * sizeof *chosen);
    return k->repair.cost;
}

int64_t acf_knapsack_steps(const acf_knapsacks *k) { return k->relaxation.packer.steps; }
