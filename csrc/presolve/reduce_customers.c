/* Reduction rules for customers and their assignments. */
#include <math.h>
#include <string.h>

#include "reduce_rules.h"
#include "common/watch.h"

/* How hard to look for a cheaper way from each facility. */
enum { SCANS_PER_OFFER = 8, RIVALS = 12 };

/* Whether a facility earlier in j's row can be connected at `distance`, opened and used for no
 * more than assignment k costs. Only ever moving to an earlier one rules out cycles among ties. */
static bool undercut(const acf_draft *d, int32_t j, int32_t k) {
    const acf_problem *p = &d->p;
    const int32_t first = p->customer_start[j], end = k < first + RIVALS ? k : first + RIVALS;
    for (int32_t rival = first; rival < end; rival++) {
        const int32_t i = p->assignment_facility[rival];
        if (d->distance[p->facility_node[i]] + p->opening_cost[i] + p->assignment_cost[rival] <=
            p->assignment_cost[k])
            return true;
    }
    return false;
}

static int32_t drop_undercut_from_root(acf_draft *d) {
    acf_problem *p = &d->p;
    const int32_t labelled = acf_explore(d, 0, INFINITY, INT64_MAX);
    int32_t dropped = 0;
    for (int32_t j = 0; j < p->customers; j++) {
        double alone = INFINITY;
        for (int32_t k = p->customer_start[j]; k < p->customer_start[j + 1]; k++) {
            const int32_t i = p->assignment_facility[k];
            const double cost = p->assignment_cost[k];
            if (cost >= alone) p->assignment_cost[k] = INFINITY, dropped++;
            alone = acf_min(alone, d->distance[p->facility_node[i]] + p->opening_cost[i] + cost);
        }
    }
    acf_forget(d, labelled);
    return dropped;
}

static int32_t drop_undercut_from_each_facility(acf_draft *d) {
    acf_problem *p = &d->p;
    double least_opening = INFINITY;
    for (int32_t i = 0; i < p->facilities; i++)
        if (p->facility_node[i]) least_opening = acf_min(least_opening, p->opening_cost[i]);

    /* Chain, per facility, the assignments that are dear enough to be undercut at all. */
    typedef struct {
        int32_t customer, assignment, next;
    } suspect;
    acf_list suspects = {0};
    int32_t *first_suspect = d->order, dropped = 0;
    double *radius = d->values;
    for (int32_t i = 0; i < p->facilities; i++) first_suspect[i] = -1, radius[i] = 0;
    for (int32_t j = 0; j < p->customers; j++) {
        const int32_t first = p->customer_start[j];
        for (int32_t k = p->customer_start[j + 1] - 1; k > first; k--) {
            const double room = p->assignment_cost[k] - p->assignment_cost[first] - least_opening;
            if (room < 0) break;
            suspect *entry = acf_append(&suspects, 1, sizeof *entry);
            if (!entry) return acf_list_release(&suspects), 0;
            const int32_t i = p->assignment_facility[k];
            *entry = (suspect){j, k, first_suspect[i]};
            first_suspect[i] = (int32_t)suspects.count - 1;
            radius[i] = acf_max(radius[i], room);
        }
    }
    const suspect *all = suspects.items;
    for (int32_t i = 0; i < p->facilities; i++) {
        if (i % 64 == 63 && acf_should_stop()) break;
        int64_t budget = 0;
        for (int32_t s = first_suspect[i]; s >= 0; s = all[s].next) budget += SCANS_PER_OFFER;
        if (!budget) continue;
        const int32_t labelled = acf_explore(d, p->facility_node[i], radius[i], budget);
        for (int32_t s = first_suspect[i]; s >= 0; s = all[s].next)
            if (undercut(d, all[s].customer, all[s].assignment))
                p->assignment_cost[all[s].assignment] = INFINITY, dropped++;
        acf_forget(d, labelled);
    }
    acf_list_release(&suspects);
    return dropped;
}

int32_t acf_drop_undercut_assignments(acf_draft *d, bool from_each_facility) {
    return from_each_facility ? drop_undercut_from_each_facility(d) : drop_undercut_from_root(d);
}

/* A customer's only facility must open. No customer goes past a free facility at a mandatory node,
 * and one is served whose first choice is free at the root, or at a node that another requires. */
int32_t acf_settle_customers(acf_draft *d) {
    acf_problem *p = &d->p;
    int32_t changes = 0, *required = d->marks;
    for (int32_t v = 0; v < p->nodes; v++) required[v] = v == 0;
    for (int32_t j = 0; j < p->customers; j++) {
        const int32_t first = p->customer_start[j], i = p->assignment_facility[first];
        if (p->customer_start[j + 1] > first + 1 || p->opening_cost[i] == 0) continue;
        acf_fix(d, d->facility_piece[i], p->opening_cost[i]);
        p->opening_cost[i] = 0;
        changes++;
    }
    for (int32_t j = 0; j < p->customers; j++) {
        const int32_t first = p->customer_start[j], best = p->assignment_facility[first];
        const double least = p->assignment_cost[first];
        d->offset += least;
        const int32_t home = p->facility_node[best];
        if (p->opening_cost[best] == 0 && required[home]) {
            acf_fix(d, d->facility_piece[best], 0);
            d->customer_merged_into[j] = -1;
            changes++;
            continue;
        }
        required[home] |= p->customer_start[j + 1] == first + 1;
        bool satisfied = false;
        for (int32_t k = first; k < p->customer_start[j + 1]; k++) {
            const int32_t i = p->assignment_facility[k];
            p->assignment_cost[k] = satisfied ? INFINITY : p->assignment_cost[k] - least;
            changes += satisfied;
            satisfied |= p->opening_cost[i] == 0 && d->mandatory[p->facility_node[i]];
        }
    }
    return changes;
}

/* Customers that rank the same facilities in the same order always choose alike. */
int32_t acf_merge_customers(acf_draft *d) {
    acf_problem *p = &d->p;
    const uint64_t buckets = 2 * (uint64_t)p->customers + 1;
    int32_t *table = d->marks, merged = 0;
    for (uint64_t k = 0; k < buckets; k++) table[k] = -1;
    for (int32_t j = 0; j < p->customers; j++) {
        const int32_t first = p->customer_start[j], length = p->customer_start[j + 1] - first;
        const int32_t *ranking = p->assignment_facility + first;
        uint64_t hash = 0;
        for (int32_t k = 0; k < length; k++)
            hash = (hash + (uint64_t)ranking[k] + 1) * 0x9E3779B97F4A7C15u;
        uint64_t at = (hash >> 20) % buckets;
        for (; table[at] >= 0; at = (at + 1) % buckets) {
            const int32_t twin = p->customer_start[table[at]];
            if (p->customer_start[table[at] + 1] - twin != length ||
                memcmp(p->assignment_facility + twin, ranking, (size_t)length * sizeof *ranking))
                continue;
            for (int32_t k = 0; k < length; k++)
                p->assignment_cost[twin + k] += p->assignment_cost[first + k];
            d->customer_merged_into[j] = table[at];
            merged++;
            break;
        }
        if (table[at] < 0) table[at] = j;
    }
    return merged;
}
