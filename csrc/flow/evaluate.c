/* The bound that a state gives, in double precision. It is all of the method that is trusted. */
#include <assert.h>
#include <math.h>

#include "common/heap.h"
#include "sweep.h"

/* Adds customer j's share to the facilities' loads. False if it has nowhere to go. */
static bool load_facilities(const acf_graph *g, const uint8_t *domain, int32_t j, int32_t lane,
                            double price, const acf_lanes *const *potential_at, double *load,
                            double *assignment_cost) {
    const acf_problem *p = &g->p;
    bool servable = false, satisfied = false;
    for (int32_t k = p->customer_start[j]; k < p->customer_start[j + 1]; k++) {
        const int32_t i = p->assignment_facility[k];
        double reduced = INFINITY;
        if (!satisfied && domain[i] != ACF_ZERO &&
            domain[g->assignment_variables + k] != ACF_ZERO) {
            servable = true;
            reduced = p->assignment_cost[k] + potential_at[p->facility_node[i]]->lane[lane] - price;
            load[i] += acf_max(0, -reduced);
        }
        satisfied |= domain[i] == ACF_ONE;
        if (assignment_cost) assignment_cost[k] = acf_max(0, reduced);
    }
    return servable;
}

int acf_flow_evaluate(const acf_flow *f, const uint8_t *domain, const acf_flow_state *s,
                      double *bound, double *link_cost, double *assignment_cost) {
    static const acf_lanes nothing;
    const acf_graph *g = f->graph;
    const acf_problem *p = &g->p;
    acf_arena scratch = {0};
    const acf_lanes **potential_at;
    if (!ACF_TAKE_UNINITIALISED(&scratch, potential_at, p->nodes)) return ACF_NO_MEMORY;
    double *load = link_cost;
    for (int32_t v = 0; v < p->nodes; v++) potential_at[v] = &nothing;
    for (int32_t l = 0; l < g->links; l++) load[l] = 0;

    const acf_record *records = s->potentials.items;
    assert(s->potential_start[f->blocks] == (int64_t)s->potentials.count);
    double total = 0;
    bool servable = true;
    for (int32_t b = 0; b < f->blocks; b++) {
        const int64_t first = s->potential_start[b], end = s->potential_start[b + 1];
        for (int64_t r = first; r < end; r++) potential_at[records[r].index] = &records[r].values;
        for (int64_t r = first; r < end; r++) {
            /* The bound holds only with the root's potentials at 0. */
            assert(0 < records[r].index && records[r].index < p->nodes);
            const int32_t *in_start = g->in_start + records[r].index;
            f->kernel->add_loads(&records[r].values, g->in + in_start[0], in_start[1] - in_start[0],
                                 potential_at, load + p->facilities);
        }
        for (int32_t lane = 0; lane < ACF_LANES; lane++) {
            const int32_t j = f->customer[b * ACF_LANES + lane];
            if (j < 0) break;
            const double price = s->price[b].lane[lane];
            total += price;
            servable &=
                load_facilities(g, domain, j, lane, price, potential_at, load, assignment_cost);
        }
        for (int64_t r = first; r < end; r++) potential_at[records[r].index] = &nothing;
    }
    acf_release(&scratch);

    /* What cancels in the total still counts toward its rounding error. */
    double magnitude = total;
    for (int32_t l = 0; l < g->links; l++) {
        const double cost = acf_link_cost(g, l);
        const double reduced = cost - load[l];
        const uint8_t fixed = acf_link_domain(g, domain, l);
        if (fixed == ACF_ONE || (fixed == ACF_FREE && reduced < 0)) {
            total += reduced;
            magnitude += cost + load[l];
        }
        link_cost[l] = fixed == ACF_FREE ? reduced : fixed == ACF_ONE ? 0 : INFINITY;
    }
    /* Every sum above has at most this many terms that are not zero. */
    const double terms = (double)p->customers + g->links + 16;
    *bound = servable ? total - 2.3e-16 * terms * magnitude : INFINITY;
    if (isnan(*bound) || (servable && isinf(*bound))) *bound = -INFINITY;
    return ACF_OK;
}
