/* Packs the regions into parts, tiles and batches. */
#include "sweep.h"

#include <assert.h>
#include <math.h>

#include "common/capacities.h"
#include "lifts.h"

enum {
    /* Work counts a slot as 1 while its link sleeps, and as AWAKE_WORK otherwise. */
    AWAKE_WORK = 5,
    TILE_WORK = 6000,
    /* Twice the parts need eight times the work. Their couplings then cost about a twentieth. */
    TWO_PARTS_WORK = 20000,
    /* With less, the whole solve is too short for threads to repay the couplings. */
    LEAST_PARTED_WORK = 100000,
    MOST_CACHED_SLOTS = 20000,
    /* Unlimited facilities, arcs and limited facilities, awake and asleep, are batched apart. */
    KINDS = 6,
    /* Each part has rows that stay 0. There are several, so that writes do not wait in line. */
    ZERO_ROWS = 8,
};

/* Of the customers' weights, whose mean is about 1. */
static const float LEAST_WEIGHT = 0.1f, MOST_WEIGHT = 30;

typedef struct {
    acf_sweep *sweep;
    const acf_regions *regions;
    const acf_flow *flow;
    const acf_flow_run *run;
    const uint8_t *domain;
    acf_arena scratch;

    int32_t *links, link_count; /* those with slots */
    int32_t *group;             /* per link: tile * KINDS + kind */
    int32_t *tile_part, tile_count;
    int32_t *next_slot; /* per link */
    int32_t *origin;    /* per packed slot: its index in the regions */
    /* Per row of the regions. */
    uint32_t *parts_at;   /* a bit for each part with a slot on it */
    float *load;          /* the sum of its slots' steps */
    int32_t *coupling_at; /* plus one */
    int32_t row_count;
    acf_lanes *inverse_weights; /* per block */
    double mean_demand;
} packer;

static bool is_paid(const packer *k, int32_t l) {
    const acf_graph *g = k->flow->graph;
    const bool is_levied = l < g->p.facilities && acf_is_counted(&g->p, l);
    return (acf_link_cost(g, l) == 0 && !is_levied) || acf_link_domain(g, k->domain, l) == ACF_ONE;
}

static bool is_awake(const packer *k, int32_t l) { return k->run->value[l] > 0 || is_paid(k, l); }

/* Cuts the order of the links into parts of equal work, and those into tiles. */
static void cut_tiles(packer *k) {
    const acf_graph *g = k->flow->graph;
    const int32_t *depth = k->regions->depth;
    int64_t total = 0;
    for (int32_t at = 0; at < g->links; at++) {
        const int32_t l = k->flow->link_order[at];
        if (!depth[l]) continue;
        k->links[k->link_count++] = l;
        k->group[l] = (l >= g->p.facilities ? 2 : 4 * acf_is_limited(&g->p, l)) + is_awake(k, l);
        total += (int64_t)depth[l] * (k->group[l] % 2 ? AWAKE_WORK : 1);
    }
    int64_t parts = 1;
    while (parts < ACF_MOST_THREADS && total >= parts * parts * parts * TWO_PARTS_WORK) parts *= 2;
    if (total < LEAST_PARTED_WORK) parts = 1;
    const int64_t tiles_per_part = total / parts / TILE_WORK + 1;
    k->sweep->part_count = (int32_t)parts;
    k->tile_count = (int32_t)(parts * tiles_per_part);
    if (!ACF_TAKE(&k->scratch, k->tile_part, k->tile_count)) return;
    for (int32_t t = 0; t < k->tile_count; t++) {
        k->tile_part[t] = (int32_t)(t / tiles_per_part);
        if (t % tiles_per_part == 0) k->sweep->parts[k->tile_part[t]].first_tile = t;
        k->sweep->parts[k->tile_part[t]].end_tile = t + 1;
    }
    int64_t before = 0, tile = 0;
    for (int32_t at = 0; at < k->link_count; at++) {
        const int32_t l = k->links[at];
        while (before * k->tile_count >= (tile + 1) * total) tile++;
        before += (int64_t)depth[l] * (k->group[l] % 2 ? AWAKE_WORK : 1);
        k->group[l] += KINDS * (int32_t)tile;
    }
}

static void sort_links_by(packer *k, const int32_t *key, int32_t keys) {
    int32_t *start, *sorted;
    ACF_TAKE(&k->scratch, start, keys + 1);
    if (!ACF_TAKE(&k->scratch, sorted, k->link_count)) return;
    for (int32_t at = 0; at < k->link_count; at++) start[key[k->links[at]] + 1]++;
    acf_begin_rows(keys, start);
    for (int32_t at = 0; at < k->link_count; at++)
        sorted[start[key[k->links[at]] + 1]++] = k->links[at];
    k->links = sorted;
}

static void put_in_batch(packer *k, int32_t l, int32_t b, int32_t lane) {
    acf_batch *batch = &k->sweep->batches[b];
    const bool awake = k->group[l] % 2;
    assert(k->regions->depth[l] <= k->flow->blocks); /* the room of a part's `trial` */
    batch->step.lane[lane] = k->run->step[l];
    batch->charge.lane[lane] = (float)(k->run->step[l] * acf_link_cost(k->flow->graph, l));
    batch->value.lane[lane] = k->run->value[l];
    batch->least.lane[lane] = is_paid(k, l);
    batch->most.lane[lane] = awake;
    if ((batch->is_limited = k->group[l] % KINDS >= 4)) {
        acf_limits *limits = &k->sweep->limits[b];
        limits->capacity.lane[lane] = (float)(k->flow->graph->p.capacity[l] / k->mean_demand);
        limits->toll.lane[lane] = (float)(k->run->step[l] * k->run->toll[l] * k->mean_demand);
    }
    *(awake ? &batch->awake : &batch->asleep) |= 1u << lane;
    batch->start[lane + 1] = batch->start[lane] + k->regions->depth[l];
    k->next_slot[l] = batch->first_slot + batch->start[lane];
    k->sweep->link_place[l] = b * ACF_LANES + lane;
}

static void form_batches(packer *k) {
    int32_t batches = 0, slots = 0, costs = 0;
    for (int32_t at = 0; at < k->link_count; batches++) {
        const int32_t group = k->group[k->links[at]];
        const bool priced = k->links[at] < k->flow->graph->p.facilities;
        acf_tile *tile = &k->sweep->tiles[group / KINDS];
        acf_batch *batch = &k->sweep->batches[batches];
        assert(batches < k->link_count / ACF_LANES + KINDS * k->tile_count);
        if (!tile->end_batch) tile->first_batch = batches;
        tile->end_batch = batches + 1;
        batch->first_slot = slots;
        batch->first_cost = priced ? costs : -1;
        int32_t lane = 0;
        while (lane < ACF_LANES && at < k->link_count && k->group[k->links[at]] == group)
            put_in_batch(k, k->links[at++], batches, lane++);
        slots += batch->start[lane];
        costs += priced * batch->start[lane];
        for (; lane < ACF_LANES; lane++) batch->start[lane + 1] = batch->start[lane];
    }
    assert((size_t)slots == k->regions->slots.count && (size_t)costs == k->regions->costs.count);
}

static void place_slots(packer *k) {
    const acf_region_slot *slots = k->regions->slots.items;
    for (int32_t s = 0; s < (int32_t)k->regions->slots.count; s++) {
        const int32_t l = slots[s].link;
        assert(0 <= slots[s].tail && (size_t)slots[s].tail < k->regions->rows.count);
        assert(0 < slots[s].head && (size_t)slots[s].head < k->regions->rows.count);
        const uint32_t part = 1u << k->tile_part[k->group[l] / KINDS];
        k->origin[k->sweep->slot_place[s] = k->next_slot[l]++] = s;
        k->load[slots[s].tail] += k->run->step[l];
        k->load[slots[s].head] += k->run->step[l];
        k->parts_at[slots[s].tail] |= part;
        k->parts_at[slots[s].head] |= part;
    }
}

static bool is_coupling(const packer *k, int32_t row) {
    const uint32_t parts = k->parts_at[row];
    const acf_region_row *rows = k->regions->rows.items;
    return row && parts && (rows[row].node < 0 || (parts & (parts - 1)));
}

/* The steps are Pock and Chambolle's (2011): each slot lies on two rows. */
static float dual_step(const packer *k, float load) {
    return load > 0 ? 0.5f * (1 - k->run->lift_share) / load : 0;
}

static int32_t put_row(packer *k, int32_t row, int32_t place) {
    const acf_region_row *given = (const acf_region_row *)k->regions->rows.items + row;
    k->sweep->row_place[row] = place;
    if (given->potential)
        k->sweep->rows[place].potential = k->sweep->first_potential[place] =
            acf_times(given->potential, &k->inverse_weights[given->block]);
    k->sweep->row_step[place] = dual_step(k, k->load[row]);
    k->sweep->row_block[place] = given->block;
    return place;
}

static void add_coupling(packer *k, int32_t block, int32_t row, int32_t index, int32_t *copies) {
    acf_coupling *coupling = &k->sweep->couplings[index];
    const float *price_load = k->regions->price_load[block].lane;
    coupling->demand = row == k->regions->first_row[block];
    for (int32_t lane = 0; lane < ACF_LANES; lane++)
        coupling->step.lane[lane] =
            dual_step(k, coupling->demand ? price_load[lane] : k->load[row]);
    coupling->first_copy = *copies;
    for (uint32_t parts = k->parts_at[row]; parts; parts &= parts - 1) {
        const int32_t place = k->sweep->parts[__builtin_ctz(parts)].end_copy++;
        k->sweep->copies[(*copies)++] = put_row(k, row, place);
        k->sweep->coupling_of[place] = index;
    }
    coupling->end_copy = *copies;
    k->coupling_at[row] = index + 1;
}

static void form_rows_and_couplings(packer *k) {
    acf_sweep *sweep = k->sweep;
    const int32_t rows = (int32_t)k->regions->rows.count;
    int32_t copies_in[ACF_MOST_THREADS] = {0}, couplings = 0, copies = 0;
    for (int32_t row = 1; row < rows; row++) {
        if (!is_coupling(k, row)) continue;
        couplings++;
        for (uint32_t parts = k->parts_at[row]; parts; parts &= parts - 1)
            copies_in[__builtin_ctz(parts)]++;
    }
    for (int32_t part = 0; part < sweep->part_count; part++) {
        sweep->parts[part].first_copy = sweep->parts[part].end_copy = k->row_count + ZERO_ROWS;
        k->row_count += ZERO_ROWS + copies_in[part];
    }
    sweep->coupling_count = couplings;
    const size_t most_rows = (size_t)k->row_count + rows - couplings + ACF_PREFETCH_DISTANCE;
    ACF_TAKE(&sweep->arena, sweep->rows, most_rows);
    ACF_TAKE(&sweep->arena, sweep->first_potential, most_rows);
    ACF_TAKE(&sweep->arena, sweep->row_step, most_rows);
    ACF_TAKE(&sweep->arena, sweep->row_block, most_rows);
    ACF_TAKE(&sweep->arena, sweep->couplings, couplings);
    ACF_TAKE(&sweep->arena, sweep->coupling_of, k->row_count);
    ACF_TAKE(&sweep->arena, sweep->partial_sums[0], k->row_count);
    ACF_TAKE(&sweep->arena, sweep->partial_sums[1], k->row_count);
    if (!ACF_TAKE(&sweep->arena, sweep->copies, k->row_count)) return;
    for (int32_t b = 0, coupling = 0; b < k->flow->blocks; b++)
        for (int32_t row = k->regions->first_row[b]; row < k->regions->first_row[b + 1]; row++)
            if (is_coupling(k, row)) add_coupling(k, b, row, coupling++, &copies);
}

/* Rows are numbered as they are first used, so that a sweep meets them in order. */
static int32_t row_for(packer *k, int32_t row, int32_t part) {
    const int32_t place = k->sweep->row_place[row];
    /* Threads write without locks, so only a coupling may lie in two parts. */
    assert(k->coupling_at[row] ? k->parts_at[row] >> part & 1 : k->parts_at[row] == 1u << part);
    if (!k->coupling_at[row]) return place ? place : put_row(k, row, k->row_count++);
    const int32_t earlier = __builtin_popcount(k->parts_at[row] & ((1u << part) - 1));
    return k->sweep->copies[k->sweep->couplings[k->coupling_at[row] - 1].first_copy + earlier];
}

static void fill_batch(packer *k, const acf_batch *batch, int32_t part) {
    acf_sweep *sweep = k->sweep;
    for (int32_t at = 0; at < batch->start[ACF_LANES]; at++) {
        const int32_t place = batch->first_slot + at;
        const acf_region_slot *slot =
            (const acf_region_slot *)k->regions->slots.items + k->origin[place];
        const int32_t block = ((const acf_region_row *)k->regions->rows.items)[slot->head].block;
        sweep->slots[place].block = block;
        sweep->slots[place].head = row_for(k, slot->head, part);
        sweep->slots[place].tail = slot->tail
                                       ? row_for(k, slot->tail, part)
                                       : sweep->parts[part].first_copy - 1 - at % ZERO_ROWS;
        assert(sweep->slots[place].head < k->row_count && sweep->slots[place].tail < k->row_count);
        if (slot->flow && batch->awake) sweep->flow[place] = sweep->first_flow[place] = *slot->flow;
        if (slot->costs >= 0)
            sweep->assignment_cost[batch->first_cost + at] =
                acf_times((const acf_lanes *)k->regions->costs.items + slot->costs,
                          &k->inverse_weights[block]);
    }
}

/* Carries the flows on through the new rows, whose potentials would otherwise leap to draw them. */
static void extend_flows(const packer *k, int32_t *walked_by) {
    acf_sweep *sweep = k->sweep;
    const acf_region_slot *slots = k->regions->slots.items;
    const acf_region_row *rows = k->regions->rows.items;
    for (int32_t s = 0; s < (int32_t)k->regions->slots.count; s++) {
        if (!slots[s].flow) continue;
        for (int32_t row = slots[s].tail; rows[row].inflow >= 0 && walked_by[row] != s + 1;) {
            const int32_t inflow = rows[row].inflow, place = sweep->slot_place[inflow];
            const float room = k->run->value[slots[inflow].link];
            acf_lanes flow = sweep->flow[place];
            for (int32_t lane = 0; lane < ACF_LANES; lane++) {
                const float sum = flow.lane[lane] + slots[s].flow->lane[lane];
                flow.lane[lane] = sum < room ? sum : room;
            }
            sweep->flow[place] = sweep->first_flow[place] = flow;
            walked_by[row] = s + 1;
            row = slots[inflow].tail;
        }
    }
}

static void choose_weights(packer *k) {
    const acf_problem *p = &k->flow->graph->p;
    const acf_region_row *rows = k->regions->rows.items;
    acf_lanes *weights = k->sweep->weights;
    double total = 0;
    for (int32_t at = 0; at < p->customers; at++) {
        const int32_t b = at / ACF_LANES, lane = at % ACF_LANES, j = k->flow->customer[at];
        const float price = rows[k->regions->first_row[b]].potential->lane[lane];
        const float paid = price - (float)p->assignment_cost[p->customer_start[j]];
        total += weights[b].lane[lane] = powf(fmaxf(paid, 0), k->run->weight_power);
    }
    const float mean = (float)(total / p->customers);
    for (int32_t at = 0; at < k->flow->blocks * ACF_LANES; at++) {
        float *weight = &weights[at / ACF_LANES].lane[at % ACF_LANES];
        *weight = mean > 0 ? fminf(fmaxf(*weight / mean, LEAST_WEIGHT), MOST_WEIGHT) : 1;
        k->inverse_weights[at / ACF_LANES].lane[at % ACF_LANES] = 1 / *weight;
    }
}

static void scale_demands(packer *k) {
    const acf_problem *p = &k->flow->graph->p;
    double total = 0;
    for (int32_t j = 0; j < p->customers; j++) total += p->demand[j];
    k->mean_demand = total > 0 ? total / p->customers : 1;
    for (int32_t at = 0; at < p->customers; at++)
        k->sweep->demands[at / ACF_LANES].plain.lane[at % ACF_LANES] =
            (float)(p->demand[k->flow->customer[at]] / k->mean_demand);
    for (int32_t b = 0; b < k->flow->blocks; b++)
        k->sweep->demands[b].by_weight =
            acf_times(&k->sweep->demands[b].plain, &k->inverse_weights[b]);
}

static bool pack(packer *k) {
    acf_sweep *sweep = k->sweep;
    acf_arena *arena = &sweep->arena;
    const size_t links = (size_t)k->flow->graph->links;
    const size_t rows = k->regions->rows.count, slots = k->regions->slots.count;
    int32_t *walked_by;
    ACF_TAKE(&k->scratch, k->links, links);
    ACF_TAKE(&k->scratch, k->group, links);
    ACF_TAKE(&k->scratch, k->next_slot, links);
    ACF_TAKE(&k->scratch, k->origin, slots);
    ACF_TAKE(&k->scratch, k->parts_at, rows);
    ACF_TAKE(&k->scratch, k->load, rows);
    ACF_TAKE(&k->scratch, k->coupling_at, rows);
    if (!ACF_TAKE(&k->scratch, walked_by, rows)) return false;
    cut_tiles(k);
    /* Neighbours of equal depth let the processor predict where each loop ends. */
    sort_links_by(k, k->regions->depth, k->flow->blocks + 1);
    sort_links_by(k, k->group, KINDS * k->tile_count);

    ACF_TAKE(arena, sweep->tiles, k->tile_count);
    const int32_t most_batches = k->link_count / ACF_LANES + KINDS * k->tile_count;
    ACF_TAKE(arena, sweep->batches, most_batches);
    if (k->flow->graph->p.capacity) {
        ACF_TAKE(arena, sweep->limits, most_batches);
        ACF_TAKE(arena, sweep->demands, k->flow->blocks);
    }
    ACF_TAKE(arena, sweep->slots, slots);
    ACF_TAKE(arena, sweep->weights, k->flow->blocks);
    ACF_TAKE(&k->scratch, k->inverse_weights, k->flow->blocks);
    ACF_TAKE(arena, sweep->flow, slots + ACF_PREFETCH_DISTANCE);
    ACF_TAKE(arena, sweep->first_flow, slots);
    ACF_TAKE(arena, sweep->assignment_cost, k->regions->costs.count + ACF_PREFETCH_DISTANCE);
    ACF_TAKE(arena, sweep->link_place, links);
    ACF_TAKE(arena, sweep->slot_place, slots);
    ACF_TAKE(arena, sweep->row_place, rows);
    for (int32_t part = 0; part < sweep->part_count; part++)
        ACF_TAKE(arena, sweep->parts[part].trial, (size_t)ACF_LANES * k->flow->blocks);
    if (arena->failed || k->scratch.failed) return false;
    sweep->prefetch = slots > MOST_CACHED_SLOTS;
    choose_weights(k);
    if (sweep->demands) scale_demands(k);
    form_batches(k);
    place_slots(k);
    form_rows_and_couplings(k);
    if (arena->failed) return false;
    for (int32_t t = 0; t < k->tile_count; t++) {
        acf_tile *tile = &sweep->tiles[t];
        tile->first_row = k->row_count;
        for (int32_t b = tile->first_batch; b < tile->end_batch; b++)
            fill_batch(k, &sweep->batches[b], k->tile_part[t]);
        tile->end_row = k->row_count;
    }
    extend_flows(k, walked_by);
    return !k->run->lift_share || acf_lifts_build(sweep, k->flow->blocks, k->run->lift_share);
}

bool acf_sweep_build(acf_sweep *sweep, const acf_regions *regions, const acf_flow *flow,
                     const uint8_t *domain, const acf_flow_run *run) {
    packer k = {.sweep = sweep, .regions = regions, .flow = flow, .run = run, .domain = domain};
    const bool built = pack(&k);
    acf_release(&k.scratch);
    return built;
}
