#include "repair.h"

#include <math.h>
#include <string.h>

void acf_repair_init(acf_repair *s, const acf_graph *g, acf_arena *arena) {
    int32_t **per_customer[] = {&s->best, &s->chosen, &s->waiting, &s->next};
    for (int k = 0; k < 4; k++) ACF_TAKE(arena, *per_customer[k], g->p.customers);
    ACF_TAKE(arena, s->first, g->p.facilities);
    ACF_TAKE(arena, s->room, g->p.facilities);
}

static void assign(acf_repair *s, const acf_problem *p, int32_t j, int32_t k) {
    const int32_t i = p->assignment_facility[k];
    s->chosen[j] = k;
    s->room[i] -= p->demand[j];
    s->next[j] = s->first[i];
    s->first[i] = j;
}

static void unassign(acf_repair *s, const acf_problem *p, int32_t j) {
    const int32_t i = p->assignment_facility[s->chosen[j]];
    int32_t *link = &s->first[i];
    while (*link != j) link = &s->next[*link];
    *link = s->next[j];
    s->room[i] += p->demand[j];
}

/* Gives a customer that has no facility the cheapest that has room, or can be given room by moving
 * one other customer. False if none costs less than `limit`. */
static bool insert(acf_repair *s, acf_relaxation *r, int32_t j, double limit) {
    const acf_problem *p = &r->graph->p;
    const double *cost = p->assignment_cost;
    int32_t best = -1, moved = -1, moved_to = -1;
    for (int32_t k = p->customer_start[j]; k < p->customer_start[j + 1] && cost[k] < limit; k++) {
        const int32_t i = p->assignment_facility[k];
        const double lack = p->demand[j] - s->room[i];
        if (lack <= 0) {
            best = k, moved = -1;
            break;
        }
        for (int32_t other = s->first[i]; other >= 0; other = s->next[other]) {
            r->packer.steps++;
            if (p->demand[other] < lack) continue;
            const double so_far = cost[k] - cost[s->chosen[other]];
            int32_t to = p->customer_start[other];
            for (; to < p->customer_start[other + 1] && so_far + cost[to] < limit; to++)
                if (s->room[p->assignment_facility[to]] >= p->demand[other] &&
                    to != s->chosen[other])
                    limit = so_far + cost[to], best = k, moved = other, moved_to = to;
            r->packer.steps += (to - p->customer_start[other]) / 2;
        }
    }
    if (best < 0) return false;
    if (moved >= 0) {
        unassign(s, p, moved);
        assign(s, p, moved, moved_to);
    }
    assign(s, p, j, best);
    return true;
}

/* Each customer takes the cheapest of the bins that hold it. Lists the rest, the largest first. */
static int32_t keep_packings(acf_repair *s, const acf_relaxation *r, const uint8_t *domain) {
    const acf_problem *p = &r->graph->p;
    const uint8_t *assigned = domain + r->graph->assignment_variables;
    for (int32_t i = 0; i < p->facilities; i++) s->room[i] = s->first[i] = -1;
    for (int32_t j = 0; j < p->customers; j++) s->chosen[j] = -1;
    for (int32_t j = 0; j < r->customers; j++) s->chosen[r->customer[j]] = INT32_MAX;
    for (const acf_site *site = r->site; site < r->site + r->sites; site++) {
        if (!site->is_open) continue;
        const acf_bin *bin = &r->bin[site->best];
        s->room[bin->facility] = p->capacity[bin->facility];
        for (int32_t n = 0; n < bin->taken; n++) {
            const acf_offer *o = &r->offers[r->taken[bin->first + n]];
            int32_t *chosen = &s->chosen[r->customer[o->customer]];
            if (o->assignment < *chosen) *chosen = o->assignment;
        }
    }
    int32_t waiting = 0;
    for (int32_t j = 0; j < p->customers; j++) {
        int32_t k = s->chosen[j];
        if (k < 0)
            for (k = p->customer_start[j]; assigned[k] != ACF_ONE;) k++;
        if (k < INT32_MAX) {
            assign(s, p, j, k);
            continue;
        }
        int32_t at = waiting++;
        for (; at && p->demand[s->waiting[at - 1]] < p->demand[j]; at--)
            s->waiting[at] = s->waiting[at - 1];
        s->waiting[at] = j;
    }
    return waiting;
}

static double cost_of(const acf_repair *s, const acf_problem *p) {
    double cost = 0;
    for (int32_t j = 0; j < p->customers; j++) cost += p->assignment_cost[s->chosen[j]];
    for (int32_t i = 0; i < p->facilities; i++)
        if (s->first[i] >= 0) cost += p->opening_cost[i];
    return cost;
}

static void reinsert_each(acf_repair *s, acf_relaxation *r) {
    const acf_problem *p = &r->graph->p;
    for (int32_t j = 0; j < p->customers; j++) {
        const int32_t k = s->chosen[j];
        if (k == p->customer_start[j]) continue;
        unassign(s, p, j);
        if (!insert(s, r, j, p->assignment_cost[k])) assign(s, p, j, k);
    }
    r->packer.steps += 4 * p->customers;
}

enum { MOST_PASSES = 4 };

void acf_try_repair(acf_repair *s, acf_relaxation *r, const uint8_t *domain) {
    const acf_problem *p = &r->graph->p;
    const int32_t waiting = keep_packings(s, r, domain);
    r->packer.steps += 2 * p->customers;
    for (int32_t n = 0; n < waiting; n++)
        if (!insert(s, r, s->waiting[n], INFINITY)) return;
    double cost = cost_of(s, p), before = INFINITY;
    for (int pass = 0; waiting && pass < MOST_PASSES && cost < before; pass++) {
        reinsert_each(s, r);
        before = cost;
        cost = cost_of(s, p);
    }
    if (cost >= s->cost) return;
    s->cost = cost;
    memcpy(s->best, s->chosen, (size_t)p->customers * sizeof *s->best);
}
