#include "parts.h"

#include "capacities.h"

/* A union-find forest in which the least member is on top, so a customer if there is one. */
static int32_t top_of(int32_t *parent, int32_t k) {
    while (parent[k] != k) k = parent[k] = parent[parent[k]];
    return k;
}

static void unite(int32_t *parent, int32_t a, int32_t b) {
    a = top_of(parent, a), b = top_of(parent, b);
    parent[a > b ? a : b] = a > b ? b : a;
}

int32_t acf_label_parts(const acf_problem *p, int32_t *part) {
    const int32_t facilities = p->customers, nodes = facilities + p->facilities;
    const int32_t end = nodes + p->nodes;
    for (int32_t k = 0; k < end; k++) part[k] = k;
    for (int32_t a = 0; a < p->arcs; a++)
        if (p->tail[a]) unite(part, nodes + p->tail[a], nodes + p->head[a]);
    for (int32_t i = 0; i < p->facilities; i++) {
        if (p->facility_node[i]) unite(part, facilities + i, nodes + p->facility_node[i]);
        if (p->site) unite(part, facilities + i, facilities + p->site[i]);
    }
    for (int32_t j = 0; j < p->customers; j++)
        for (int32_t k = p->customer_start[j]; k < p->customer_start[j + 1]; k++) {
            const int32_t i = p->assignment_facility[k];
            if (part[facilities + i] != part[j] &&
                (p->facility_node[i] || p->opening_cost[i] > 0 || acf_is_limited(p, i)))
                unite(part, j, facilities + i);
        }
    /* A parent comes before its children, so it already holds its part's number. */
    int32_t count = 0;
    for (int32_t k = 0; k < end; k++)
        part[k] = part[k] < k ? part[part[k]] : k < p->customers ? count++ : -1;
    return count;
}
