/* Chooses each block's region and slots, and packs them into batches. */
#include "flow_sweep.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "heap.h"

/* A link below this value is not followed when a region looks for where its flows come from. */
static const float IN_USE = 0.01f;

typedef struct {
    int32_t link, tail, head;
    int32_t costs; /* its place among the assignment costs; -1 for an arc */
    const acf_lanes *flow;
} draft_slot;

typedef struct {
    int32_t node;
    const acf_lanes *potential;
} draft_row;

typedef struct {
    const acf_flow *flow;
    const acf_flow_state *state;
    const acf_flow_run *run;
    const uint8_t *domain;
    acf_sweep *sweep;

    acf_list rows, slots, costs;
    bool failed;
    int32_t *active_start;
    acf_in_arc *active; /* the arcs with a step, by head */
    int32_t *row_at;    /* per node; valid if it is one of the current block's rows */
    int32_t *reached_by, *frontier; /* per node: the last block, plus one, whose halo passed it */
    int64_t *slot_at;               /* per link, plus one; valid likewise */
    int32_t *depth;                 /* per link */
} draft;

static int32_t row_of(const draft *d, int32_t b, int32_t v) {
    return d->row_at[v] >= d->sweep->first_row[b] ? d->row_at[v] : 0;
}

static void add_row(draft *d, int32_t b, int32_t v, const acf_lanes *potential) {
    if (v == 0 || row_of(d, b, v)) return;
    draft_row *row = acf_append(&d->rows, 1, sizeof *row);
    if (!row) {
        d->failed = true;
        return;
    }
    *row = (draft_row){v, potential};
    d->row_at[v] = d->sweep->first_node_row + (int32_t)d->rows.count - 1;
}

static draft_slot *add_slot(draft *d, int32_t link, int32_t tail, int32_t head) {
    draft_slot *slot = acf_append(&d->slots, 1, sizeof *slot);
    if (!slot) return d->failed = true, NULL;
    *slot = (draft_slot){link, tail, head, -1, NULL};
    d->slot_at[link] = (int64_t)d->slots.count;
    d->depth[link]++;
    return slot;
}

static draft_slot *slot_of(const draft *d, int32_t b, int32_t link) {
    const bool here = d->slot_at[link] > d->sweep->first_slot[b];
    return here ? (draft_slot *)d->slots.items + d->slot_at[link] - 1 : NULL;
}

static float potential_of(const draft *d, int32_t b, int32_t v, int32_t lane) {
    const int32_t row = row_of(d, b, v);
    const draft_row *rows = d->rows.items;
    return row ? rows[row - d->sweep->first_node_row].potential->lane[lane] : 0;
}

static void add_assignments(draft *d, int32_t b, int32_t lane) {
    const acf_graph *g = d->flow->graph;
    const acf_problem *p = &g->p;
    const int32_t j = d->flow->customer[b * ACF_LANES + lane];
    const float dearest = d->state->price[b].lane[lane] + d->run->margin;
    float steps = 0;
    bool satisfied = false;
    for (int32_t k = p->customer_start[j]; k < p->customer_start[j + 1] && !satisfied; k++) {
        const int32_t i = p->assignment_facility[k];
        const float cost = (float)p->assignment_cost[k];
        if (cost > dearest) break;
        satisfied = d->domain[i] == ACF_ONE;
        if (d->run->step[i] == 0 || d->domain[g->assignment_variables + k] == ACF_ZERO ||
            cost + potential_of(d, b, p->facility_node[i], lane) > dearest)
            continue;
        draft_slot *slot = slot_of(d, b, i);
        if (!slot) {
            acf_lanes *costs = acf_append(&d->costs, 1, sizeof *costs);
            if (!costs || !(slot = add_slot(d, i, 0, ACF_FIRST_PRICE_ROW + b))) {
                d->failed = true;
                return;
            }
            for (int32_t other = 0; other < ACF_LANES; other++) costs->lane[other] = INFINITY;
            slot->costs = (int32_t)d->costs.count - 1;
        }
        ((acf_lanes *)d->costs.items)[slot->costs].lane[lane] = cost;
        steps += d->run->step[i];
    }
    d->sweep->price_step[b].lane[lane] = steps > 0 ? d->run->tune[0] / steps : 0;
}

static void reach(draft *d, int32_t b, int32_t v, int32_t *size) {
    if (v == 0 || d->reached_by[v] == b + 1) return;
    d->reached_by[v] = b + 1;
    d->frontier[(*size)++] = v;
    add_row(d, b, v, NULL);
}

/* A region is where the block has potentials, and a halo into which they can grow: one arc in
 * every direction, and further along the arcs in use. */
static void add_halo(draft *d, int32_t b) {
    const acf_problem *p = &d->flow->graph->p;
    const acf_record *records = d->state->potentials.items;
    int32_t size = 0;
    for (int64_t r = d->state->potential_start[b]; r < d->state->potential_start[b + 1]; r++) {
        bool raised = false;
        for (int32_t lane = 0; lane < ACF_LANES; lane++)
            raised |= records[r].values.lane[lane] > d->run->noise;
        if (raised) reach(d, b, records[r].index, &size);
    }
    for (size_t s = (size_t)d->sweep->first_slot[b]; s < d->slots.count; s++)
        reach(d, b, p->facility_node[((draft_slot *)d->slots.items)[s].link], &size);
    for (int32_t hop = 0, next = 0; hop < d->run->halo && next < size; hop++)
        for (const int32_t end = size; next < end; next++) {
            const int32_t v = d->frontier[next];
            for (int32_t k = d->active_start[v]; k < d->active_start[v + 1]; k++)
                if (hop < d->run->tune[1] || d->run->value[p->facilities + d->active[k].arc] > IN_USE)
                    reach(d, b, d->active[k].tail, &size);
        }
}

static void draft_block(draft *d, int32_t b) {
    const acf_problem *p = &d->flow->graph->p;
    acf_sweep *sweep = d->sweep;
    const acf_record *potentials = d->state->potentials.items, *flows = d->state->flows.items;
    for (int64_t r = d->state->potential_start[b]; r < d->state->potential_start[b + 1]; r++)
        add_row(d, b, potentials[r].index, &potentials[r].values);
    for (int32_t lane = 0; lane < ACF_LANES && d->flow->customer[b * ACF_LANES + lane] >= 0; lane++)
        add_assignments(d, b, lane);
    add_halo(d, b);
    sweep->first_row[b + 1] = sweep->first_node_row + (int32_t)d->rows.count;

    for (size_t s = (size_t)sweep->first_slot[b]; s < d->slots.count; s++) {
        draft_slot *slot = (draft_slot *)d->slots.items + s;
        slot->tail = row_of(d, b, p->facility_node[slot->link]);
    }
    for (int32_t row = sweep->first_row[b]; row < sweep->first_row[b + 1]; row++) {
        const int32_t v = ((draft_row *)d->rows.items)[row - sweep->first_node_row].node;
        for (int32_t k = d->active_start[v]; k < d->active_start[v + 1]; k++)
            add_slot(d, p->facilities + d->active[k].arc, row_of(d, b, d->active[k].tail), row);
    }
    sweep->first_slot[b + 1] = (int64_t)d->slots.count;
    for (int64_t r = d->state->flow_start[b]; r < d->state->flow_start[b + 1]; r++) {
        draft_slot *slot = slot_of(d, b, flows[r].index);
        if (slot) slot->flow = &flows[r].values;
    }
}

/* Cuts the sweep over the nodes into stretches with equally many slots. Group 2k has part k's
 * facilities, and group 2k + 1 its arcs. */
static void group_links(const draft *d, int64_t *work_at, int32_t *group) {
    const acf_graph *g = d->flow->graph;
    const acf_problem *p = &g->p;
    for (int32_t l = 0; l < g->links; l++) {
        group[l] = l < p->facilities ? p->facility_node[l] : p->head[l - p->facilities];
        work_at[group[l]] += d->depth[l];
    }
    int64_t before = 0;
    for (int32_t k = 0; k < p->nodes; k++) {
        int64_t *work = &work_at[d->flow->sweep_order[k]], own = *work;
        *work = before * d->sweep->part_count / ((int64_t)d->slots.count + 1);
        before += own;
    }
    for (int32_t l = 0; l < g->links; l++)
        group[l] = 2 * (int32_t)work_at[group[l]] + (l >= p->facilities);
}

/* Sorts the links by group and falling depth, and gives each its batch and first slot. */
static void form_batches(draft *d, acf_arena *scratch, const int32_t *group, int64_t *next_slot) {
    const acf_graph *g = d->flow->graph;
    acf_sweep *sweep = d->sweep;
    const int32_t depths = d->flow->blocks + 1, keys = 2 * sweep->part_count * depths;
    int32_t *start, *sorted, count = 0;
    for (int32_t l = 0; l < g->links; l++) count += d->depth[l] > 0;
    ACF_TAKE(scratch, start, keys + 1);
    ACF_TAKE(scratch, sorted, count);
    ACF_TAKE(&sweep->arena, sweep->batches, count / ACF_LANES + 2 * sweep->part_count);
    if (scratch->failed || sweep->arena.failed) return;
    for (int32_t l = 0; l < g->links; l++)
        if (d->depth[l]) start[(group[l] + 1) * depths - d->depth[l]]++;
    acf_begin_rows(keys, start);
    for (int32_t l = 0; l < g->links; l++)
        if (d->depth[l]) sorted[start[(group[l] + 1) * depths - d->depth[l]]++] = l;

    for (int32_t k = 0, batches = 0; k < count;) {
        const int32_t first = sorted[k];
        acf_part *part = &sweep->parts[group[first] / 2];
        acf_batch *batch = &sweep->batches[batches];
        if (!part->end_batch) part->first_batch = batches;
        part->end_batch = ++batches;
        batch->first_slot = sweep->slot_count;
        batch->depth = d->depth[first];
        batch->priced = first < g->p.facilities;
        for (int32_t lane = 0; lane < ACF_LANES && k < count && group[sorted[k]] == group[first];
             lane++) {
            const int32_t l = sorted[k++];
            const double cost =
                batch->priced ? g->p.opening_cost[l] : g->p.arc_cost[l - g->p.facilities];
            batch->step.lane[lane] = d->run->step[l];
            batch->charge.lane[lane] = (float)(d->run->step[l] * cost);
            batch->least.lane[lane] = cost == 0 || acf_link_domain(g, d->domain, l) == ACF_ONE;
            batch->value.lane[lane] = d->run->value[l];
            next_slot[l] = sweep->slot_count + (int64_t)lane * batch->depth;
        }
        sweep->slot_count += (int64_t)ACF_LANES * batch->depth;
    }
}

static void fill_slots(const draft *d, const int32_t *group, int64_t *next_slot) {
    acf_sweep *sweep = d->sweep;
    for (int32_t k = 0; k < sweep->part_count; k++)
        for (int32_t b = sweep->parts[k].first_batch; b < sweep->parts[k].end_batch; b++) {
            acf_slot *slot = sweep->slots + sweep->batches[b].first_slot;
            for (int32_t lane = 0; lane < ACF_LANES; lane++)
                for (int32_t at = 0; at < sweep->batches[b].depth; at++)
                    *slot++ = (acf_slot){(lane + at) % ACF_LANES, (lane + at + 8) % ACF_LANES};
        }
    const draft_slot *slots = d->slots.items;
    for (size_t s = 0; s < d->slots.count; s++) {
        const draft_slot *slot = &slots[s];
        const int64_t place = sweep->slot_place[s] = next_slot[slot->link]++;
        sweep->slot_link[s] = slot->link;
        sweep->slots[place].head = slot->head;
        if (slot->tail) sweep->slots[place].tail = slot->tail;
        if (slot->flow) sweep->flow[place] = sweep->first_flow[place] = *slot->flow;
        if (slot->costs >= 0)
            sweep->assignment_cost[place] = ((const acf_lanes *)d->costs.items)[slot->costs];
        const int32_t ends[] = {slot->tail, slot->head};
        for (int k = 0; k < 2; k++) {
            sweep->potential_step[ends[k]] += d->run->step[slot->link];
            sweep->parts_at[ends[k]] |= 1u << (group[slot->link] / 2);
        }
    }
}

/* The steps are Pock and Chambolle's (2011): each slot lies on two rows. */
static void fill_rows(const draft *d) {
    acf_sweep *sweep = d->sweep;
    const draft_row *rows = d->rows.items;
    for (int32_t row = ACF_FIRST_PRICE_ROW; row < sweep->row_count; row++) {
        const acf_lanes *values = NULL;
        if (row < sweep->first_node_row) {
            values = &d->state->price[row - ACF_FIRST_PRICE_ROW];
        } else {
            values = rows[row - sweep->first_node_row].potential;
            sweep->row_node[row] = rows[row - sweep->first_node_row].node;
        }
        if (values) sweep->potential[row] = sweep->first_potential[row] = *values;
        if (!sweep->parts_at[row]) continue;
        sweep->potential_step[row] = d->run->tune[0] / sweep->potential_step[row];
        /* Rows that several parts share go to the first and the last of them in turn. */
        const uint32_t parts = sweep->parts_at[row];
        acf_part *owner = &sweep->parts[row % 2 ? __builtin_ctz(parts) : 31 - __builtin_clz(parts)];
        owner->rows[owner->row_count++] = row;
    }
}

static void pack(draft *d, acf_arena *scratch) {
    const acf_graph *g = d->flow->graph;
    acf_sweep *sweep = d->sweep;
    acf_arena *arena = &sweep->arena;
    int32_t *group;
    int64_t *work_at, *next_slot;
    ACF_TAKE(scratch, group, g->links);
    ACF_TAKE(scratch, next_slot, g->links);
    if (!ACF_TAKE(scratch, work_at, g->p.nodes)) return;
    group_links(d, work_at, group);
    form_batches(d, scratch, group, next_slot);

    const int32_t rows = sweep->row_count = sweep->first_node_row + (int32_t)d->rows.count;
    ACF_TAKE(arena, sweep->slots, sweep->slot_count);
    ACF_TAKE(arena, sweep->flow, sweep->slot_count);
    ACF_TAKE(arena, sweep->first_flow, sweep->slot_count);
    ACF_TAKE(arena, sweep->assignment_cost, sweep->slot_count);
    ACF_TAKE(arena, sweep->slot_link, d->slots.count);
    ACF_TAKE(arena, sweep->slot_place, d->slots.count);
    ACF_TAKE(arena, sweep->potential, rows);
    ACF_TAKE(arena, sweep->first_potential, rows);
    ACF_TAKE(arena, sweep->potential_step, rows);
    ACF_TAKE(arena, sweep->parts_at, rows);
    ACF_TAKE(arena, sweep->row_node, rows);
    for (int32_t k = 0; k < sweep->part_count; k++) {
        ACF_TAKE(arena, sweep->parts[k].rows, rows);
        ACF_TAKE(arena, sweep->parts[k].imbalance, rows);
        ACF_TAKE(arena, sweep->parts[k].trial, (size_t)ACF_LANES * d->flow->blocks);
    }
    if (arena->failed || scratch->failed) return;
    fill_slots(d, group, next_slot);
    fill_rows(d);
}

bool acf_sweep_build(acf_sweep *sweep, const acf_flow *f, const uint8_t *domain,
                     const acf_flow_state *state, const acf_flow_run *run) {
    const acf_graph *g = f->graph;
    acf_arena scratch = {0};
    draft d = {.flow = f, .state = state, .run = run, .domain = domain, .sweep = sweep};
    sweep->first_node_row = ACF_FIRST_PRICE_ROW + f->blocks;
    ACF_TAKE(&sweep->arena, sweep->first_row, f->blocks + 1);
    ACF_TAKE(&sweep->arena, sweep->first_slot, f->blocks + 1);
    ACF_TAKE(&sweep->arena, sweep->price_step, f->blocks);
    ACF_TAKE(&scratch, d.active_start, g->p.nodes + 1);
    ACF_TAKE(&scratch, d.active, g->p.arcs);
    ACF_TAKE(&scratch, d.row_at, g->p.nodes);
    ACF_TAKE(&scratch, d.reached_by, g->p.nodes);
    ACF_TAKE(&scratch, d.frontier, g->p.nodes);
    ACF_TAKE(&scratch, d.slot_at, g->links);
    ACF_TAKE(&scratch, d.depth, g->links);
    d.failed = scratch.failed || sweep->arena.failed;

    if (!d.failed) sweep->first_row[0] = sweep->first_node_row;
    for (int32_t v = 0, count = 0; v < g->p.nodes && !d.failed; v++) {
        for (int32_t k = g->in_start[v]; k < g->in_start[v + 1]; k++)
            if (run->step[g->p.facilities + g->in[k].arc] > 0) d.active[count++] = g->in[k];
        d.active_start[v + 1] = count;
    }
    for (int32_t b = 0; b < f->blocks && !d.failed; b++) {
        draft_block(&d, b);
        d.failed |= (int64_t)d.slots.count > run->most_slots;
    }
    /* A thread with less than this to do would mostly wait. */
    const int64_t worthwhile = (int64_t)d.slots.count / 2000 + 1;
    const int32_t threads = run->threads < ACF_MOST_THREADS ? run->threads : ACF_MOST_THREADS;
    sweep->part_count = worthwhile < threads ? (int32_t)worthwhile : threads;
    if (!d.failed) pack(&d, &scratch);

    const bool built = !(d.failed || scratch.failed || sweep->arena.failed);
    free(d.rows.items);
    free(d.slots.items);
    free(d.costs.items);
    acf_release(&scratch);
    return built;
}
