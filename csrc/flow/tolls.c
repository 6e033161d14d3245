#include "tolls.h"

#include "common/heap.h"
#include "common/memory.h"

typedef struct {
    double rate, demand;
} bid;

/* The highest rate at which the bids of at least that rate exceed the capacity, by quickselect. */
static double clearing_rate(bid *bids, int32_t count, double capacity) {
    double rate = 0;
    while (count) {
        const double pivot = bids[count / 2].rate;
        double above = 0, equal = 0;
        for (int32_t k = 0; k < count; k++) {
            above += bids[k].rate > pivot ? bids[k].demand : 0;
            equal += bids[k].rate == pivot ? bids[k].demand : 0;
        }
        const bool goes_up = above > capacity;
        if (!goes_up && above + equal > capacity) return pivot;
        if (goes_up)
            rate = pivot;
        else
            capacity -= above + equal;
        int32_t kept = 0;
        for (int32_t k = 0; k < count; k++) {
            const bid each = bids[k];
            bids[kept] = each;
            kept += goes_up ? each.rate > pivot : each.rate < pivot;
        }
        count = kept;
    }
    return rate;
}

int acf_levy_tolls(const acf_graph *g, const double *offered, double *reduced, double *load,
                   double *toll) {
    const acf_problem *p = &g->p;
    acf_arena scratch = {0};
    bid *bids;
    if (!ACF_TAKE_UNINITIALISED(&scratch, bids, p->customers)) return ACF_NO_MEMORY;
    for (int32_t i = 0; i < p->facilities; i++) {
        toll[i] = 0;
        if (offered[i] <= p->capacity[i]) continue;
        const acf_offer *first = g->offers + g->offer_start[i];
        const acf_offer *end = g->offers + g->offer_start[i + 1];
        int32_t count = 0;
        for (const acf_offer *o = first; o < end; o++) {
            const double demand = p->demand[o->customer];
            if (reduced[o->assignment] < 0 && demand > 0)
                bids[count++] = (bid){-reduced[o->assignment] / demand, demand};
        }
        toll[i] = clearing_rate(bids, count, p->capacity[i]);
        load[i] = toll[i] * p->capacity[i];
        for (const acf_offer *o = first; o < end; o++) {
            reduced[o->assignment] += toll[i] * p->demand[o->customer];
            load[i] += acf_max(0, -reduced[o->assignment]);
        }
    }
    acf_release(&scratch);
    return ACF_OK;
}
