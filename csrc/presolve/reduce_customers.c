/* Reduction rules for customers and their assignments. */
#include <assert.h>
#include <math.h>
#include <string.h>

#include "common/watch.h"
#include "reduce_rules.h"

/* How hard to look for a cheaper way from each facility. */
enum { SCANS_PER_OFFER = 8, ALTERNATIVES = 12 };

/* Whether a facility earlier in j's row can be connected at `distance`, opened and used for no
 * more than assignment k costs. Only ever moving to an earlier one rules out cycles among ties. */
static bool undercut(const acf_draft *d, int32_t j, int32_t k) {
    const acf_problem *p = &d->p;
    const int32_t first = p->customer_start[j];
    const int32_t end = k < first + ALTERNATIVES ? k : first + ALTERNATIVES;
    for (int32_t other = first; other < end; other++) {
        const int32_t i = p->assignment_facility[other];
        if (!acf_is_sure(p, i, j)) continue;
        if (d->distance[p->facility_node[i]] + p->opening_cost[i] + p->assignment_cost[other] <=
            p->assignment_cost[k])
            return true;
    }
    return false;
}

static int32_t drop_undercut_from_root(acf_draft *d) {
    acf_problem *p = &d->p;
    const int32_t labelled = acf_label_from(d, 0, INFINITY, INT64_MAX);
    int32_t dropped = 0;
    for (int32_t j = 0; j < p->customers; j++) {
        double alone = INFINITY;
        for (int32_t k = p->customer_start[j]; k < p->customer_start[j + 1]; k++) {
            const int32_t i = p->assignment_facility[k];
            const double cost = p->assignment_cost[k];
            if (cost >= alone) p->assignment_cost[k] = INFINITY, dropped++;
            if (!acf_is_sure(p, i, j)) continue;
            alone = acf_min(alone, d->distance[p->facility_node[i]] + p->opening_cost[i] + cost);
        }
    }
    acf_clear_labels(d, labelled);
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
    } candidate;
    acf_list candidates = {0};
    int32_t *first_candidate = d->scratch[0], dropped = 0;
    double *radius = d->scratch_costs;
    for (int32_t i = 0; i < p->facilities; i++) first_candidate[i] = -1, radius[i] = 0;
    for (int32_t j = 0; j < p->customers; j++) {
        const int32_t first = p->customer_start[j];
        for (int32_t k = p->customer_start[j + 1] - 1; k > first; k--) {
            const double room = p->assignment_cost[k] - p->assignment_cost[first] - least_opening;
            if (room < 0) break;
            candidate *entry = acf_append(&candidates, 1, sizeof *entry);
            if (!entry) return acf_list_release(&candidates), 0;
            const int32_t i = p->assignment_facility[k];
            *entry = (candidate){j, k, first_candidate[i]};
            first_candidate[i] = (int32_t)candidates.count - 1;
            radius[i] = acf_max(radius[i], room);
        }
    }
    const candidate *all = candidates.items;
    for (int32_t i = 0; i < p->facilities; i++) {
        if (i % 64 == 63 && acf_should_stop()) break;
        int64_t budget = 0;
        for (int32_t s = first_candidate[i]; s >= 0; s = all[s].next) budget += SCANS_PER_OFFER;
        if (!budget) continue;
        const int32_t labelled = acf_label_from(d, p->facility_node[i], radius[i], budget);
        for (int32_t s = first_candidate[i]; s >= 0; s = all[s].next)
            if (undercut(d, all[s].customer, all[s].assignment))
                p->assignment_cost[all[s].assignment] = INFINITY, dropped++;
        acf_clear_labels(d, labelled);
    }
    acf_list_release(&candidates);
    return dropped;
}

int32_t acf_drop_undercut_assignments(acf_draft *d, bool from_each_facility) {
    assert(acf_rows_are_tidy(d));
    return from_each_facility ? drop_undercut_from_each_facility(d) : drop_undercut_from_root(d);
}

int32_t acf_reduce_customers(acf_draft *d) {
    acf_problem *p = &d->p;
    int32_t changes = 0, *required = d->scratch[0];
    assert(acf_rows_are_tidy(d) && d->mandatory[0]);
    for (int32_t v = 0; v < p->nodes; v++) required[v] = v == 0;
    for (int32_t j = 0; j < p->customers; j++) {
        const int32_t first = p->customer_start[j], i = p->assignment_facility[first];
        if (p->customer_start[j + 1] > first + 1 || p->opening_cost[i] == 0) continue;
        if (acf_has_siblings(p, i)) continue;
        acf_fix(d, d->facility_piece[i], p->opening_cost[i]);
        p->opening_cost[i] = 0;
        changes++;
    }
    for (int32_t j = 0; j < p->customers; j++) {
        const int32_t first = p->customer_start[j], best = p->assignment_facility[first];
        const double least = p->assignment_cost[first];
        d->offset += least;
        const int32_t home = p->facility_node[best];
        if (p->opening_cost[best] == 0 && required[home] && acf_is_sure(p, best, j)) {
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
            satisfied |= p->opening_cost[i] == 0 && d->mandatory[p->facility_node[i]] &&
                         acf_is_sure(p, i, j);
        }
    }
    return changes;
}

/* How many of j's first choices hold all those of `other`; `length` if no fewer do. */
static int32_t covers(const acf_problem *p, const int32_t *chosen_by, const int32_t *place_of,
                      int32_t customer, int32_t other, int32_t length) {
    const int32_t first = p->customer_start[customer];
    int32_t needed = 0;
    for (int32_t k = p->customer_start[other + 1] - 1; k >= p->customer_start[other]; k--) {
        const int32_t i = p->assignment_facility[k];
        if (chosen_by[i] != customer || place_of[i] - first + 1 >= length) return length;
        if (place_of[i] - first >= needed) needed = place_of[i] - first + 1;
    }
    return needed;
}

static int32_t row_length(const acf_problem *p, int32_t j) {
    return p->customer_start[j + 1] - p->customer_start[j];
}

int32_t acf_truncate_rows(acf_draft *d) {
    acf_problem *p = &d->p;
    /* Of the customers whose first choice a facility is, only the one with the fewest is tried. */
    int32_t *shortest = d->scratch[0], *stamp = d->scratch[1], *place = d->scratch[2], dropped = 0;
    assert(acf_rows_are_tidy(d));
    for (int32_t i = 0; i < p->facilities; i++) shortest[i] = stamp[i] = -1;
    for (int32_t j = 0; j < p->customers; j++) {
        int32_t *holder = &shortest[p->assignment_facility[p->customer_start[j]]];
        if (*holder < 0 || row_length(p, j) < row_length(p, *holder)) *holder = j;
    }
    for (int32_t j = 0; j < p->customers; j++) {
        const int32_t first = p->customer_start[j], end = p->customer_start[j + 1];
        int32_t length = end - first;
        for (int32_t k = first; k < end; k++) {
            if (!acf_has_room(p, p->assignment_facility[k], j)) continue;
            stamp[p->assignment_facility[k]] = j;
            place[p->assignment_facility[k]] = k;
        }
        for (int32_t k = first; k < first + length; k++) {
            const int32_t i = p->assignment_facility[k], other = shortest[i];
            if (other >= 0 && row_length(p, other) < length)
                length = covers(p, stamp, place, j, other, length);
        }
        for (int32_t k = first + length; k < end; k++) p->assignment_cost[k] = INFINITY;
        dropped += end - first - length;
    }
    return dropped;
}

static bool always_has_room(const acf_problem *p, int32_t j) {
    for (int32_t k = p->customer_start[j]; p->capacity && k < p->customer_start[j + 1]; k++)
        if (!acf_has_room(p, p->assignment_facility[k], j)) return false;
    return true;
}

int32_t acf_merge_customers(acf_draft *d) {
    acf_problem *p = &d->p;
    const uint64_t buckets = 2 * (uint64_t)p->customers + 1;
    int32_t *table = d->scratch[0], merged = 0;
    assert(acf_rows_are_tidy(d));
    for (uint64_t k = 0; k < buckets; k++) table[k] = -1;
    for (int32_t j = 0; j < p->customers; j++) {
        const int32_t first = p->customer_start[j], length = p->customer_start[j + 1] - first;
        if (!always_has_room(p, j)) continue;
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
