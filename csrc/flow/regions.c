/* Chooses each block's region and slots. */
#include "regions.h"

#include <assert.h>
#include <math.h>

#include "common/capacities.h"

/* A link below this value is not followed when a region looks for where its flows come from. */
static const float IN_USE = 0.01f;

typedef struct {
    acf_regions *regions;
    const acf_flow *flow;
    const acf_flow_state *state;
    const acf_flow_run *run;
    const uint8_t *domain;
    bool failed;

    int32_t block;
    int32_t *active_start;
    acf_in_arc *active; /* the arcs with a step, by head */
    int32_t *row_at;    /* per node; valid if it is one of the block's rows */
    int32_t *slot_at;   /* per link, plus one; valid likewise */
    int32_t *reached_by, *frontier; /* per node: the last block, plus one, whose halo passed it */
} builder;

static acf_region_row *rows(const builder *d) { return d->regions->rows.items; }
static acf_region_slot *slots(const builder *d) { return d->regions->slots.items; }

static int32_t row_of(const builder *d, int32_t v) {
    return d->row_at[v] >= d->regions->first_row[d->block] ? d->row_at[v] : 0;
}

static acf_region_slot *slot_of(const builder *d, int32_t link) {
    const bool here = d->slot_at[link] > d->regions->first_slot[d->block];
    return here ? slots(d) + d->slot_at[link] - 1 : NULL;
}

static void add_row(builder *d, int32_t v, const acf_lanes *potential) {
    assert(v <= 0 || !row_of(d, v));
    acf_region_row *row = acf_append(&d->regions->rows, 1, sizeof *row);
    d->failed |= !row;
    if (!row) return;
    *row = (acf_region_row){potential, d->block, v, -1};
    if (v > 0) d->row_at[v] = (int32_t)d->regions->rows.count - 1;
}

static acf_region_slot *add_slot(builder *d, int32_t link, int32_t tail, int32_t head) {
    assert(!slot_of(d, link) && d->run->step[link] > 0);
    acf_region_slot *slot = acf_append(&d->regions->slots, 1, sizeof *slot);
    if (!slot) return d->failed = true, NULL;
    *slot = (acf_region_slot){NULL, link, tail, head, -1};
    d->slot_at[link] = (int32_t)d->regions->slots.count;
    d->regions->depth[link]++;
    return slot;
}

static void add_assignments(builder *d, int32_t lane) {
    const acf_graph *g = d->flow->graph;
    const acf_problem *p = &g->p;
    const int32_t b = d->block, j = d->flow->customer[b * ACF_LANES + lane];
    const float dearest = d->state->price[b].lane[lane] + d->run->margin;
    bool satisfied = false;
    for (int32_t k = p->customer_start[j]; k < p->customer_start[j + 1] && !satisfied; k++) {
        const int32_t i = p->assignment_facility[k];
        float cost = (float)p->assignment_cost[k];
        if (cost > dearest) break;
        satisfied = d->domain[i] == ACF_ONE && acf_has_room(p, i, j);
        if (d->run->step[i] == 0 || d->domain[g->assignment_variables + k] == ACF_ZERO) continue;
        const acf_lanes *potential = rows(d)[row_of(d, p->facility_node[i])].potential;
        /* With no halo the regions are for polishing, in which any potential may fall to 0. */
        if (d->run->halo && potential && cost + potential->lane[lane] > dearest) continue;
        /* Polishing holds the tolls, so for it they are costs. */
        if (!d->run->halo && p->capacity) cost += (float)(d->run->toll[i] * p->demand[j]);
        acf_region_slot *slot = slot_of(d, i);
        if (!slot) {
            acf_lanes *costs = acf_append(&d->regions->costs, 1, sizeof *costs);
            if (!costs || !(slot = add_slot(d, i, 0, d->regions->first_row[b]))) {
                d->failed = true;
                return;
            }
            for (int32_t other = 0; other < ACF_LANES; other++) costs->lane[other] = INFINITY;
            slot->costs = (int32_t)d->regions->costs.count - 1;
        }
        ((acf_lanes *)d->regions->costs.items)[slot->costs].lane[lane] = cost;
        d->regions->price_load[b].lane[lane] += d->run->step[i];
    }
}

static void reach(builder *d, int32_t v, int32_t *size) {
    if (v == 0 || d->reached_by[v] == d->block + 1) return;
    d->reached_by[v] = d->block + 1;
    d->frontier[(*size)++] = v;
    if (!row_of(d, v)) add_row(d, v, NULL);
}

/* A region is where the block has potentials, and a halo into which they can grow: one arc in
 * every direction, and further along the arcs in use. */
static void add_halo(builder *d) {
    const acf_problem *p = &d->flow->graph->p;
    const acf_record *records = d->state->potentials.items;
    const int64_t *range = d->state->potential_start + d->block;
    int32_t size = 0;
    for (int64_t r = range[0]; r < range[1]; r++)
        if (acf_any_above(&records[r].values, d->run->noise)) reach(d, records[r].index, &size);
    for (size_t s = (size_t)d->regions->first_slot[d->block]; s < d->regions->slots.count; s++)
        reach(d, p->facility_node[slots(d)[s].link], &size);
    for (int32_t hop = 0, next = 0; hop < d->run->halo && next < size; hop++)
        for (const int32_t end = size; next < end; next++) {
            const int32_t v = d->frontier[next];
            for (int32_t k = d->active_start[v]; k < d->active_start[v + 1]; k++)
                if (hop == 0 || d->run->value[p->facilities + d->active[k].arc] > IN_USE)
                    reach(d, d->active[k].tail, &size);
        }
}

static void add_arcs_into(builder *d, int32_t row) {
    const int32_t v = rows(d)[row].node;
    float most = IN_USE;
    for (int32_t k = d->active_start[v]; k < d->active_start[v + 1]; k++) {
        const int32_t link = d->flow->graph->p.facilities + d->active[k].arc;
        if (!add_slot(d, link, row_of(d, d->active[k].tail), row)) return;
        if (d->run->value[link] <= most) continue;
        most = d->run->value[link];
        rows(d)[row].inflow = (int32_t)d->regions->slots.count - 1;
    }
}

static void add_region(builder *d) {
    acf_regions *regions = d->regions;
    const acf_flow_state *state = d->state;
    const acf_record *potentials = state->potentials.items, *flows = state->flows.items;
    const int32_t b = d->block;
    add_row(d, -1, &state->price[b]);
    for (int64_t r = state->potential_start[b]; r < state->potential_start[b + 1]; r++)
        add_row(d, potentials[r].index, &potentials[r].values);
    for (int32_t lane = 0; lane < ACF_LANES && d->flow->customer[b * ACF_LANES + lane] >= 0; lane++)
        add_assignments(d, lane);
    add_halo(d);
    regions->first_row[b + 1] = (int32_t)regions->rows.count;

    for (size_t s = (size_t)regions->first_slot[b]; s < regions->slots.count; s++)
        slots(d)[s].tail = row_of(d, d->flow->graph->p.facility_node[slots(d)[s].link]);
    for (int32_t row = regions->first_row[b] + 1; row < regions->first_row[b + 1]; row++)
        add_arcs_into(d, row);
    regions->first_slot[b + 1] = (int32_t)regions->slots.count;
    for (int64_t r = state->flow_start[b]; r < state->flow_start[b + 1]; r++) {
        acf_region_slot *slot = slot_of(d, flows[r].index);
        if (!slot) continue;
        slot->flow = &flows[r].values;
        rows(d)[slot->head].inflow = -1;
    }
}

bool acf_regions_build(acf_regions *regions, const acf_flow *f, const uint8_t *domain,
                       const acf_flow_state *state, const acf_flow_run *run) {
    const acf_graph *g = f->graph;
    acf_arena scratch = {0};
    builder d = {.regions = regions, .flow = f, .state = state, .run = run, .domain = domain};
    ACF_TAKE(&regions->arena, regions->first_row, f->blocks + 1);
    ACF_TAKE(&regions->arena, regions->first_slot, f->blocks + 1);
    ACF_TAKE(&regions->arena, regions->price_load, f->blocks);
    ACF_TAKE(&regions->arena, regions->depth, g->links);
    ACF_TAKE(&scratch, d.active_start, g->p.nodes + 1);
    ACF_TAKE(&scratch, d.active, g->p.arcs);
    ACF_TAKE(&scratch, d.row_at, g->p.nodes);
    ACF_TAKE(&scratch, d.reached_by, g->p.nodes);
    ACF_TAKE(&scratch, d.frontier, g->p.nodes);
    ACF_TAKE(&scratch, d.slot_at, g->links);
    d.failed = scratch.failed || regions->arena.failed;

    add_row(&d, 0, NULL);
    if (!d.failed) regions->first_row[0] = 1;
    for (int32_t v = 0, count = 0; v < g->p.nodes && !d.failed; v++) {
        for (int32_t k = g->in_start[v]; k < g->in_start[v + 1]; k++)
            if (run->step[g->p.facilities + g->in[k].arc] > 0) d.active[count++] = g->in[k];
        d.active_start[v + 1] = count;
    }
    for (; d.block < f->blocks && !d.failed; d.block++) {
        add_region(&d);
        d.failed |= (int64_t)regions->slots.count > run->most_slots;
    }
    acf_release(&scratch);
    return !d.failed;
}

void acf_regions_release(acf_regions *regions) {
    acf_list_release(&regions->rows);
    acf_list_release(&regions->slots);
    acf_list_release(&regions->costs);
    acf_release(&regions->arena);
}
