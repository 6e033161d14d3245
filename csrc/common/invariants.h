/* What problem.h promises, as predicates for assertions. Each takes linear time. */
#ifndef ACF_COMMON_INVARIANTS_H
#define ACF_COMMON_INVARIANTS_H

#include <math.h>
#include <stdbool.h>

#include "problem.h"

static inline bool acf_is_cost(double cost) { return cost >= 0 && cost < INFINITY; }

static inline bool acf_arcs_are_valid(const acf_problem *p) {
    for (int32_t a = 0; a < p->arcs; a++) {
        const int32_t u = p->tail[a], v = p->head[a];
        if (u < (a ? p->tail[a - 1] : 0) || u >= p->nodes) return false;
        if (v <= 0 || v >= p->nodes || v == u || !acf_is_cost(p->arc_cost[a])) return false;
    }
    return true;
}

static inline bool acf_assignments_are_valid(const acf_problem *p) {
    for (int32_t i = 0; i < p->facilities; i++) {
        const int32_t v = p->facility_node[i];
        if (v < 0 || v >= p->nodes || !acf_is_cost(p->opening_cost[i])) return false;
    }
    for (int32_t j = 0; j < p->customers; j++) {
        const int32_t first = p->customer_start[j], end = p->customer_start[j + 1];
        if (end < first) return false;
        for (int32_t k = first; k < end; k++) {
            const int32_t i = p->assignment_facility[k];
            if (i < 0 || i >= p->facilities || !acf_is_cost(p->assignment_cost[k])) return false;
            if (k > first && p->assignment_cost[k] < p->assignment_cost[k - 1]) return false;
        }
    }
    return p->customer_start[0] == 0;
}

#endif
