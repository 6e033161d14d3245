/* Who pays for what: a state's loads, by group of customers. */
#include "common/capacities.h"
#include "state.h"

/* Adds to the group's entry among those from `first` on, which are all of one link. */
static bool add_load(acf_list *entries, size_t first, int32_t group, int32_t link, double load) {
    for (acf_load *e = (acf_load *)entries->items + first; first < entries->count; first++, e++)
        if (e->group == group) return e->load += load, true;
    acf_load *entry = acf_append(entries, 1, sizeof *entry);
    if (entry) *entry = (acf_load){group, link, load};
    return entry != NULL;
}

static bool list_block(const acf_flow *f, const acf_flow_state *s, int32_t b,
                       const int32_t *group_of, const acf_lanes **potential_at, acf_list *entries) {
    const acf_graph *g = f->graph;
    const acf_problem *p = &g->p;
    const acf_record *records = s->potentials.items;
    const int32_t *customer = f->customer + b * ACF_LANES;
    bool fits = true;
    for (int64_t r = s->potential_start[b]; r < s->potential_start[b + 1]; r++)
        for (int32_t v = records[r].index, k = g->in_start[v]; k < g->in_start[v + 1]; k++) {
            const size_t first = entries->count;
            for (int32_t lane = 0; lane < ACF_LANES && customer[lane] >= 0; lane++) {
                const double head = records[r].values.lane[lane];
                const double rise = head - potential_at[g->in[k].tail]->lane[lane];
                if (head > 0)
                    fits &= add_load(entries, first, group_of[customer[lane]],
                                     p->facilities + g->in[k].arc, rise > 0 ? rise : 0);
            }
        }
    for (int32_t lane = 0, j; lane < ACF_LANES && (j = customer[lane]) >= 0; lane++)
        for (int32_t k = p->customer_start[j]; k < p->customer_start[j + 1]; k++) {
            const int32_t i = p->assignment_facility[k];
            const double left = s->price[b].lane[lane] - p->assignment_cost[k];
            const double load = left - potential_at[p->facility_node[i]]->lane[lane];
            if (load > 0 && !acf_is_limited(p, i))
                fits &= add_load(entries, entries->count, group_of[j], i, load);
        }
    return fits;
}

int acf_flow_loads(const acf_flow *f, const acf_flow_state *s, const int32_t *group_of,
                   acf_loads *loads) {
    static const acf_lanes nothing;
    const acf_record *records = s->potentials.items;
    acf_arena scratch = {0};
    acf_list entries = {0};
    const acf_lanes **potential_at;
    bool fits = ACF_TAKE_UNINITIALISED(&scratch, potential_at, f->graph->p.nodes) != NULL &&
                acf_append(&entries, 0, sizeof(acf_load)) != NULL;
    for (int32_t v = 0; v < f->graph->p.nodes && fits; v++) potential_at[v] = &nothing;
    for (int32_t b = 0; b < f->blocks && fits; b++) {
        const int64_t first = s->potential_start[b], end = s->potential_start[b + 1];
        for (int64_t r = first; r < end; r++) potential_at[records[r].index] = &records[r].values;
        fits = list_block(f, s, b, group_of, potential_at, &entries);
        for (int64_t r = first; r < end; r++) potential_at[records[r].index] = &nothing;
    }
    acf_release(&scratch);
    *loads = (acf_loads){entries.items, (int64_t)entries.count};
    return fits ? ACF_OK : ACF_NO_MEMORY;
}

int acf_flow_gains(const acf_flow *f, const acf_flow_state *s, double *gain) {
    const acf_problem *p = &f->graph->p;
    const acf_record *records = s->potentials.items;
    acf_arena scratch = {0};
    int64_t *record_at; /* per node, plus one */
    if (!ACF_TAKE(&scratch, record_at, p->nodes)) return ACF_NO_MEMORY;
    for (int32_t at = 0; at < p->customers; at++) {
        const int32_t b = at / ACF_LANES, lane = at % ACF_LANES, j = f->customer[at];
        for (int64_t r = s->potential_start[b]; !lane && r < s->potential_start[b + 1]; r++)
            record_at[records[r].index] = r + 1;
        for (int32_t k = p->customer_start[j]; k < p->customer_start[j + 1]; k++) {
            const int64_t r = record_at[p->facility_node[p->assignment_facility[k]]] - 1;
            const double potential = r >= s->potential_start[b] ? records[r].values.lane[lane] : 0;
            gain[k] = s->price[b].lane[lane] - p->assignment_cost[k] - potential;
        }
    }
    acf_release(&scratch);
    return ACF_OK;
}

void acf_loads_release(acf_loads *loads) {
    acf_list_release(&(acf_list){.items = loads->entries});
    *loads = (acf_loads){0};
}
