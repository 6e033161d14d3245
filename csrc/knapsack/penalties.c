#include "penalties.h"

#include <math.h>
#include <string.h>

#include "common/heap.h"

/* A larger knapsack gets only the penalties of its fractional bound. */
enum { MOST_ROOM = 2048, MOST_CELLS = 1 << 16 };

void acf_penalties_init(acf_penalties *t, const acf_graph *g, acf_arena *arena) {
    ACF_TAKE_UNINITIALISED(arena, t->table, MOST_CELLS);
    for (int k = 0; k < 2; k++) ACF_TAKE_UNINITIALISED(arena, t->rest[k], MOST_ROOM);
    ACF_TAKE_UNINITIALISED(arena, t->to_take, g->assignments);
    ACF_TAKE_UNINITIALISED(arena, t->to_drop, g->assignments);
    ACF_TAKE(arena, t->dropped, g->p.customers);
    ACF_TAKE(arena, t->least, g->p.customers);
}

/* A row holds the best profit for each room from 0 on. */
static void add_item(const double *restrict row, double *restrict next, int32_t width,
                     const acf_item *item) {
    const int32_t weight = (int32_t)item->weight;
    const double profit = item->profit;
    memcpy(next, row, (size_t)weight * sizeof *next);
    for (int32_t w = weight; w < width; w++) next[w] = acf_max(row[w], row[w - weight] + profit);
}

static double best_split(const double *first, const double *second, int32_t room) {
    double best[4] = {0};
    int32_t w = 0;
    for (; w + 3 <= room; w += 4)
        for (int k = 0; k < 4; k++) best[k] = acf_max(best[k], first[w + k] + second[room - w - k]);
    for (; w <= room; w++) best[0] = acf_max(best[0], first[w] + second[room - w]);
    return acf_max(acf_max(best[0], best[1]), acf_max(best[2], best[3]));
}

/* From the best packings of the items before each one, and of those after it. */
static void penalise_exactly(acf_penalties *t, acf_relaxation *r, const acf_bin *bin,
                             const double *price, int32_t count) {
    const acf_item *items = r->packer.items;
    const int32_t room = (int32_t)bin->room, width = room + 1;
    const double most = bin->packed.most;
    memset(t->table, 0, (size_t)width * sizeof *t->table);
    for (int32_t n = 0; n < count; n++)
        add_item(t->table + n * width, t->table + (n + 1) * width, width, &items[n]);
    const double *of_all = t->table + count * width;
    for (int32_t k = bin->first; k < bin->end; k++) {
        const acf_offer *o = &r->offers[k];
        const double others = of_all[room - (int32_t)r->demand[o->customer]];
        t->to_take[k] = acf_max(0, most - others - (price[o->customer] - o->cost));
    }
    memset(t->rest[count % 2], 0, (size_t)width * sizeof *t->table);
    for (int32_t n = count - 1, left = room; n >= 0; n--) {
        const double *before = t->table + n * width, *after = t->rest[1 - n % 2];
        const int32_t weight = (int32_t)items[n].weight, k = items[n].id;
        if (before[width + left] > before[left]) {
            left -= weight;
            t->to_drop[k] = acf_max(0, most - best_split(before, after, room));
        } else {
            const double others = best_split(before, after, room - weight);
            t->to_take[k] = acf_max(0, most - others - items[n].profit);
        }
        add_item(after, t->rest[n % 2], width, &items[n]);
    }
    r->packer.steps += count * width / 3;
}

static void penalise_bin(acf_penalties *t, acf_relaxation *r, const acf_bin *bin,
                         const double *price) {
    const acf_packed packed = bin->packed;
    const double gap = packed.fractional - packed.most;
    for (int32_t k = bin->first; k < bin->end; k++) {
        const acf_offer *o = &r->offers[k];
        const double gain = price[o->customer] - o->cost - packed.rate * r->demand[o->customer];
        t->to_take[k] = acf_max(0, -gain - gap);
        t->to_drop[k] = acf_max(0, gain - gap);
    }
    if (!r->has_whole_demands || bin->room >= MOST_ROOM) return;
    const int32_t count = acf_list_gains(r, bin, price);
    if ((count + 1) * (bin->room + 1) <= MOST_CELLS) penalise_exactly(t, r, bin, price, count);
}

/* `base` is the bound without the values of the sites. */
static void penalise_site(acf_relaxation *r, const acf_site *site, double bound, double base,
                          double *if_one, double *if_zero) {
    const double value = r->bin[site->best].value;
    double if_open = bound, if_closed = bound;
    if (site->is_open)
        if_closed = acf_max(bound, base + acf_choose_sites(r, site, r->spare - site->room, false));
    else
        if_open = acf_max(bound, base + value + acf_choose_sites(r, site, r->spare, false));
    for (const acf_bin *bin = r->bin + site->first; bin < r->bin + site->end; bin++) {
        if_one[bin->facility] = if_open + (bin->value - value);
        if_zero[bin->facility] = site->end > site->first + 1 ? bound : if_closed;
    }
}

double acf_penalise(acf_penalties *t, acf_relaxation *r, const double *price, double *if_one,
                    double *if_zero) {
    double bound = acf_evaluate(r, price, true);
    if (bound == -INFINITY) return bound;
    /* The penalties have a rounding error of their own. */
    bound -= r->error;
    const double base = bound - acf_choose_sites(r, NULL, r->spare, false);
    for (int32_t j = 0; j < r->customers; j++) t->dropped[j] = 0, t->least[j] = INFINITY;
    for (const acf_site *site = r->site; site < r->site + r->sites; site++) {
        if (!site->is_fixed) penalise_site(r, site, bound, base, if_one, if_zero);
        for (const acf_bin *bin = r->bin + site->first; bin < r->bin + site->end; bin++) {
            penalise_bin(t, r, bin, price);
            for (int32_t k = bin->first; site->is_fixed && k < bin->end; k++)
                t->dropped[r->offers[k].customer] += t->to_drop[k];
        }
    }
    /* A customer that goes to one bin leaves all the others that are sure to be open. */
    double *if_assigned = if_one + r->graph->assignment_variables;
    for (const acf_site *site = r->site; site < r->site + r->sites; site++)
        for (const acf_bin *bin = r->bin + site->first; bin < r->bin + site->end; bin++)
            for (int32_t k = bin->first; k < bin->end; k++) {
                const int32_t j = r->offers[k].customer;
                const double start = site->is_fixed ? bound - t->to_drop[k] : if_one[bin->facility];
                const double forced = start + t->dropped[j] + t->to_take[k];
                if_assigned[r->offers[k].assignment] = forced;
                t->least[j] = acf_min(t->least[j], forced);
            }
    for (int32_t j = 0; j < r->customers; j++) bound = acf_max(bound, t->least[j]);
    return bound;
}
