#include "relaxation.h"

#include <float.h>
#include <math.h>

#include "common/heap.h"

void acf_relaxation_init(acf_relaxation *r, const acf_graph *g, acf_arena *arena) {
    const acf_problem *p = &g->p;
    *r = (acf_relaxation){.graph = g, .has_whole_demands = true};
    double total = 0;
    for (int32_t j = 0; j < p->customers; j++) {
        total += p->demand[j];
        r->has_whole_demands &= p->demand[j] == floor(p->demand[j]);
    }
    r->has_whole_demands &= total * p->facilities < 0x1p52;
    acf_packer_init(&r->packer, p->customers + p->facilities, arena);
    ACF_TAKE(arena, r->bin, p->facilities);
    ACF_TAKE(arena, r->site, p->facilities);
    ACF_TAKE_UNINITIALISED(arena, r->offers, g->assignments);
    ACF_TAKE_UNINITIALISED(arena, r->taken, g->assignments + 1);
    ACF_TAKE(arena, r->customer, p->customers);
    ACF_TAKE(arena, r->place, p->customers);
    ACF_TAKE(arena, r->demand, p->customers);
    ACF_TAKE(arena, r->floor, p->customers);
}

/* What covers the rounding error in sums of demands of up to this amount. */
static double leeway(const acf_relaxation *r, double amount) {
    const acf_problem *p = &r->graph->p;
    if (r->has_whole_demands) return 0;
    return DBL_EPSILON * (4096.0 + 2 * p->customers + 2 * p->facilities) * amount;
}

static bool list_customers(acf_relaxation *r, const uint8_t *assigned) {
    const acf_problem *p = &r->graph->p;
    r->customers = 0;
    for (int32_t j = 0; j < p->customers; j++) {
        int32_t k = p->customer_start[j];
        while (k < p->customer_start[j + 1] && assigned[k] == ACF_ZERO) k++;
        if (k == p->customer_start[j + 1]) return false;
        if (assigned[k] == ACF_ONE) {
            r->constant += p->assignment_cost[k];
            continue;
        }
        r->floor[r->customers] = p->assignment_cost[k];
        r->demand[r->customers] = p->demand[j];
        r->customer[r->place[j] = r->customers++] = j;
    }
    return true;
}

static acf_bin bin_of(acf_relaxation *r, int32_t i, const uint8_t *assigned, int32_t first) {
    const acf_graph *g = r->graph;
    acf_bin bin = {.facility = i, .first = first, .end = first};
    double room = g->p.capacity[i], offered = 0;
    if (room < INFINITY) room = r->has_whole_demands ? floor(room) : room + leeway(r, room);
    for (int32_t k = g->offer_start[i]; k < g->offer_start[i + 1]; k++) {
        const acf_offer o = g->offers[k];
        if (assigned[o.assignment] == ACF_ZERO) continue;
        const double demand = g->p.demand[o.customer];
        if (assigned[o.assignment] == ACF_ONE) {
            room -= demand;
        } else if (demand <= room) {
            offered += demand;
            r->offers[bin.end++] = (acf_offer){o.cost, r->place[o.customer], o.assignment};
        }
    }
    bin.room = acf_min(acf_max(room, 0), offered + leeway(r, offered));
    return bin;
}

bool acf_restrict(acf_relaxation *r, const uint8_t *domain) {
    const acf_problem *p = &r->graph->p;
    const uint8_t *assigned = domain + r->graph->assignment_variables;
    r->constant = 0;
    r->bins = r->sites = 0;
    r->packer.steps += r->graph->assignments / 2;
    if (!list_customers(r, assigned)) return false;
    for (int32_t i = 0; i < p->facilities; i++) {
        if (domain[i] == ACF_ZERO) continue;
        const acf_bin *last = r->bins ? &r->bin[r->bins - 1] : NULL;
        if (!last || p->site[last->facility] != p->site[i])
            r->site[r->sites++] = (acf_site){.first = r->bins, .is_fixed = domain[i] == ACF_ONE};
        if (domain[i] == ACF_ONE) r->constant += p->opening_cost[i];
        acf_site *site = &r->site[r->sites - 1];
        r->bin[r->bins] = bin_of(r, i, assigned, last ? last->end : 0);
        site->room = acf_max(site->room, r->bin[r->bins].room);
        site->end = ++r->bins;
    }
    double room = 0, demand = 0;
    for (int32_t s = 0; s < r->sites; s++) room += r->site[s].room;
    for (int32_t j = 0; j < r->customers; j++) demand += r->demand[j];
    r->spare = room + leeway(r, room) - demand;
    return r->spare >= 0;
}

int32_t acf_list_gains(acf_relaxation *r, const acf_bin *bin, const double *price) {
    int32_t *gaining = r->taken + bin->first, count = 0;
    for (int32_t k = bin->first; k < bin->end; k++) {
        gaining[count] = k;
        count += price[r->offers[k].customer] > r->offers[k].cost;
    }
    for (int32_t n = 0; n < count; n++) {
        const acf_offer *o = &r->offers[gaining[n]];
        r->packer.items[n] = (acf_item){.profit = price[o->customer] - o->cost,
                                        .weight = r->demand[o->customer],
                                        .id = gaining[n]};
    }
    r->packer.steps += (bin->end - bin->first) / 4 + 4;
    return count;
}

static double cost_to_open(const acf_relaxation *r, const acf_site *site, const acf_bin *bin) {
    return site->is_fixed ? 0 : r->graph->p.opening_cost[bin->facility];
}

static void pack_bin(acf_relaxation *r, const acf_site *site, acf_bin *bin, const double *price) {
    const int32_t count = acf_list_gains(r, bin, price);
    bin->packed = acf_pack(&r->packer, count, bin->room);
    bin->value = cost_to_open(r, site, bin) - bin->packed.most;
    bin->is_exact = true;
    int32_t taken = 0;
    for (int32_t n = 0; n < count; n++) {
        r->taken[bin->first + taken] = r->packer.items[n].id;
        taken += r->packer.items[n].is_packed;
    }
    bin->taken = taken;
}

/* Any price for the room bounds the knapsack, and the last one is still about right. */
static void estimate_bin(acf_relaxation *r, const acf_site *site, acf_bin *bin,
                         const double *price) {
    const double rate = bin->packed.rate;
    double most = rate * bin->room;
    for (const acf_offer *o = r->offers + bin->first; o < r->offers + bin->end; o++) {
        const double gain = price[o->customer] - o->cost - rate * r->demand[o->customer];
        most += (gain + fabs(gain)) / 2;
    }
    bin->packed.most = most * (1 + DBL_EPSILON * 4 * (bin->end - bin->first + 1));
    bin->value = cost_to_open(r, site, bin) - bin->packed.most;
    bin->is_exact = false;
    r->packer.steps += (bin->end - bin->first) / 4;
}

static void find_best_size(const acf_relaxation *r, acf_site *site) {
    site->best = site->first;
    for (int32_t b = site->first + 1; b < site->end; b++)
        if (r->bin[b].value < r->bin[site->best].value) site->best = b;
}

/* This is a knapsack too: of the sites that stay closed. */
double acf_choose_sites(acf_relaxation *r, const acf_site *left_out, double spare, bool sets_open) {
    if (spare < 0) return INFINITY;
    acf_item *items = r->packer.items;
    int32_t count = 0;
    double total = 0;
    for (int32_t s = 0; s < r->sites; s++) {
        acf_site *site = &r->site[s];
        if (site == left_out) continue;
        const double value = r->bin[site->best].value;
        total += value;
        if (sets_open) site->is_open = true;
        if (!site->is_fixed && value > 0 && site->room <= spare)
            items[count++] = (acf_item){.profit = value, .weight = site->room, .id = s};
    }
    total -= acf_pack(&r->packer, count, spare).most;
    for (int32_t n = 0; sets_open && n < count; n++)
        r->site[items[n].id].is_open = !items[n].is_packed;
    return total;
}

/* Packs the best size of each open site. False if all were packed already. */
static bool pack_open_sites(acf_relaxation *r, const double *price) {
    bool has_packed = false;
    for (acf_site *site = r->site; site < r->site + r->sites; site++)
        while (site->is_open && !r->bin[site->best].is_exact) {
            pack_bin(r, site, &r->bin[site->best], price);
            find_best_size(r, site);
            has_packed = true;
        }
    return has_packed;
}

double acf_evaluate(acf_relaxation *r, const double *price, bool all_exact) {
    for (acf_site *site = r->site; site < r->site + r->sites; site++) {
        for (int32_t b = site->first; b < site->end; b++)
            if (all_exact || (site->is_open && b == site->best))
                pack_bin(r, site, &r->bin[b], price);
            else
                estimate_bin(r, site, &r->bin[b], price);
        find_best_size(r, site);
    }
    double of_sites;
    do of_sites = acf_choose_sites(r, NULL, r->spare, true);
    while (pack_open_sites(r, price));

    double paid = r->constant;
    for (int32_t j = 0; j < r->customers; j++) paid += price[j];
    r->paid = paid;
    /* What cancels in the bound still counts toward its rounding error. */
    double magnitude = paid;
    for (const acf_bin *bin = r->bin; bin < r->bin + r->bins; bin++)
        magnitude += fabs(bin->value) + bin->packed.most;
    const double terms = r->graph->p.customers + r->graph->p.facilities + 16.0;
    r->error = 2 * DBL_EPSILON * terms * magnitude;
    r->packer.steps += r->customers;
    return r->error < INFINITY ? paid + of_sites - r->error : -INFINITY;
}
