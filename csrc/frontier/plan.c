#include "plan.h"

#include <math.h>

/* Of all arcs, the most that may lack a reverse, and that may disagree with theirs. */
static const double MOST_ONE_WAY = 0.4, MOST_ASKEW = 0.02;

static bool take_customers(const acf_problem *p, acf_frontier_plan *plan) {
    for (int32_t j = 0; j < p->customers; j++) {
        const int32_t k = p->customer_start[j], choices = p->customer_start[j + 1] - k;
        const int32_t *site = p->assignment_facility + k, v = p->facility_node[site[0]];
        const double *cost = p->assignment_cost + k;
        if (choices > 2 || p->opening_cost[site[0]] > 0) return false;
        if (choices == 2 && (p->facility_node[site[1]] || p->opening_cost[site[1]] > 0))
            return false;
        plan->constant += cost[0];
        plan->if_out[v] += choices == 2 ? cost[1] - cost[0] : INFINITY;
    }
    return true;
}

static int32_t pair_arcs(const acf_graph *g, int32_t *arc_to, int32_t *reverse) {
    const acf_problem *p = &g->p;
    int32_t one_way = 0;
    for (int32_t v = 1; v < p->nodes; v++) {
        for (int32_t a = g->out_start[v]; a < g->out_start[v + 1]; a++) arc_to[p->head[a]] = a;
        for (const acf_in_arc *in = g->in + g->in_start[v]; in < g->in + g->in_start[v + 1]; in++) {
            const int32_t back = arc_to[in->tail];
            const bool exists = p->tail[back] == v && p->head[back] == in->tail;
            reverse[in->arc] = exists ? back : -1;
            one_way += in->tail && !exists;
        }
    }
    return one_way;
}

/* Within each part that edges of two arcs join, the dearest node costs nothing. */
static void price_nodes(const acf_graph *g, const int32_t *reverse, int32_t *queue,
                        uint8_t *is_seen, double *price) {
    const acf_problem *p = &g->p;
    for (int32_t first = 1; first < p->nodes; first++) {
        int32_t size = 0;
        double most = 0;
        if (!is_seen[first]) is_seen[queue[size++] = first] = 1;
        for (int32_t k = 0; k < size; k++)
            for (int32_t a = g->out_start[queue[k]]; a < g->out_start[queue[k] + 1]; a++) {
                const int32_t v = p->head[a];
                if (reverse[a] < 0 || is_seen[v]) continue;
                is_seen[queue[size++] = v] = 1;
                price[v] = price[queue[k]] + (p->arc_cost[a] - p->arc_cost[reverse[a]]);
                most = acf_max(most, price[v]);
            }
        while (size--) price[queue[size]] -= most;
    }
}

static bool is_banned(const acf_graph *g, const uint8_t *domain, int32_t arc) {
    return arc < 0 || domain[g->arc_variables + arc] == ACF_ZERO ||
           domain[g->node_variables + g->p.tail[arc]] == ACF_ZERO ||
           domain[g->node_variables + g->p.head[arc]] == ACF_ZERO;
}

/* Returns how many disagree. */
static int32_t list_edges(const acf_graph *g, const uint8_t *domain, const int32_t *reverse,
                          acf_frontier_plan *plan) {
    const acf_problem *p = &g->p;
    int32_t askew = 0;
    for (int is_filling = 0; is_filling < 2; is_filling++) {
        for (int32_t a = 0; a < p->arcs; a++) {
            const int32_t u = p->tail[a], v = p->head[a], back = reverse[a];
            if (back > a || (is_banned(g, domain, a) && is_banned(g, domain, back))) continue;
            const int32_t at_v = plan->graph.start[v + 1]++, at_u = plan->graph.start[u + 1]++;
            if (!is_filling) continue;
            const double there = p->arc_cost[a] - plan->if_in[v];
            const double other = back < 0 ? there : p->arc_cost[back] - plan->if_in[u];
            askew += fabs(there - other) > 1e-9 * fabs(there);
            plan->graph.edges[at_v] = (acf_edge){acf_min(there, other), u, a};
            plan->graph.edges[at_u] = (acf_edge){plan->graph.edges[at_v].length, v, a};
        }
        if (!is_filling) acf_begin_rows(p->nodes, plan->graph.start);
    }
    return askew;
}

bool acf_plan_graph(const acf_graph *g, const uint8_t *domain, acf_frontier_plan *plan,
                    acf_arena *arena) {
    const acf_problem *p = &g->p;
    int32_t *reverse;
    uint8_t *is_seen;
    *plan = (acf_frontier_plan){.graph.nodes = p->nodes, .work = 40.0 * p->arcs};
    if (!ACF_TAKE(arena, plan->if_out, p->nodes) || !take_customers(p, plan)) return false;
    plan->if_out[0] = INFINITY;
    ACF_TAKE(arena, plan->graph.start, p->nodes + 1);
    ACF_TAKE_UNINITIALISED(arena, plan->graph.edges, 2 * (size_t)p->arcs);
    ACF_TAKE(arena, plan->if_in, p->nodes);
    ACF_TAKE(arena, plan->order, p->nodes);
    ACF_TAKE_UNINITIALISED(arena, reverse, p->arcs);
    if (!ACF_TAKE(arena, is_seen, p->nodes)) return false;
    plan->graph.reverse = reverse;
    if (pair_arcs(g, plan->order, reverse) > MOST_ONE_WAY * p->arcs) return false;
    price_nodes(g, reverse, plan->order, is_seen, plan->if_in);
    for (int32_t v = 1; v < p->nodes; v++) plan->rounding += 1e-13 * fabs(plan->if_in[v]);
    return list_edges(g, domain, reverse, plan) <= MOST_ASKEW * p->arcs;
}
