/* The flow bound's inner loops, compiled once for each kind of vector.
 *
 * The including file defines KERNEL (the name to export), a type `vec` of 16 floats, and: load,
 * store, splat, add, sub, mul, divide, mul_add(a, b, c) = a * b + c, lesser, greater,
 * add_above(s, a, b, t) = s + t * (a > b), sum_lanes, sum_each (16 vectors to the vector of their
 * sums), and exact_excess(a, b) = the sum of max(0, a - b) in double precision.
 */

static const float LONG_STEP = 1e-3f;

#define INLINE static inline __attribute__((always_inline))
#define FOR_EACH_LINK(link, mask) \
    for (uint32_t left = (mask), link; left && (link = (uint32_t)__builtin_ctz(left), 1); \
         left &= left - 1)

INLINE vec is_above(vec a, vec b) { return add_above(splat(0), a, b, splat(1)); }

INLINE vec blend(acf_mix mix, vec next, vec present, vec first) {
    return mul_add(splat(mix.next), next,
                   mul_add(splat(mix.present), present, mul(splat(mix.first), first)));
}

INLINE vec gain(const acf_row *rows, acf_slot slot, const acf_lanes *costs, int32_t s) {
    const vec difference = sub(load(&rows[slot.head].potential), load(&rows[slot.tail].potential));
    return costs ? sub(difference, load(&costs[s])) : difference;
}

/* Wakes the links whose load has passed their cost. */
INLINE void wake(const acf_sweep *sweep, acf_batch *batch, const acf_lanes *costs, vec *sums) {
    const acf_slot *slots = sweep->slots + batch->first_slot;
    FOR_EACH_LINK(link, batch->asleep) {
        vec sum = splat(0);
        for (int32_t s = batch->start[link]; s < batch->start[link + 1]; s++)
            sum = mul_add(greater(gain(sweep->rows, slots[s], costs, s), splat(0)),
                          load(&sweep->weights[slots[s].block]), sum);
        sums[link] = sum;
    }
    acf_lanes surplus;
    store(&surplus, sub(mul(sum_each(sums), load(&batch->step)), load(&batch->charge)));
    FOR_EACH_LINK(link, batch->asleep)
        if (surplus.lane[link] > 0) {
            batch->most.lane[link] = 1;
            batch->awake |= 1u << link;
            batch->asleep &= ~(1u << link);
        }
}

/* A link's value x solves sum of max(0, trial - x) = charge. This is one Newton step, from the
 * last x, for each link of the batch that is `chosen` (1 or 0). It returns the steps' lengths. */
INLINE vec refine_values(acf_batch *batch, const vec *excess, const vec *above, vec chosen) {
    const vec before = load(&batch->value);
    const vec surplus = sub(sum_each(excess), load(&batch->charge));
    const vec newton = mul_add(chosen, divide(surplus, greater(sum_each(above), splat(1))), before);
    const vec value = lesser(greater(newton, load(&batch->least)), load(&batch->most));
    store(&batch->value, value);
    return greater(sub(value, before), sub(before, value));
}

/* A long step may have passed many trial values, so those links take a second one. */
INLINE void solve_values(const acf_sweep *sweep, acf_batch *batch, const acf_lanes *trial,
                         vec *excess, vec *above) {
    static const acf_lanes BITS = {{0x1, 0x2, 0x4, 0x8, 0x10, 0x20, 0x40, 0x80, 0x100, 0x200,
                                    0x400, 0x800, 0x1000, 0x2000, 0x4000, 0x8000}};
    const vec zero = splat(0), length = refine_values(batch, excess, above, splat(1));
    const vec inexact = is_above(length, splat(LONG_STEP));
    const uint32_t links = (uint32_t)sum_lanes(mul(inexact, load(&BITS)));
    if (!links) return;
    FOR_EACH_LINK(link, links) {
        const vec value = splat(batch->value.lane[link]);
        vec sum = zero, count = zero;
        for (int32_t s = batch->start[link], end = batch->start[link + 1]; s < end; s++) {
            const vec weight = load(&sweep->weights[sweep->slots[batch->first_slot + s].block]);
            sum = mul_add(greater(sub(load(&trial[s]), value), zero), weight, sum);
            count = add_above(count, load(&trial[s]), value, weight);
        }
        excess[link] = sum;
        above[link] = count;
    }
    refine_values(batch, excess, above, inexact);
}

/* Clips a slot's trial flows to its link's value, and adds their reflection to its rows. */
INLINE void move_slot(const acf_slot *slot, acf_lanes *restrict flow, const acf_lanes *first,
                      acf_row *restrict rows, vec trial, vec value, acf_mix mix) {
    const vec present = load(flow), next = lesser(greater(trial, splat(0)), value);
    const vec reflected = sub(add(next, next), present);
    acf_lanes *tail = &rows[slot->tail].imbalance, *head = &rows[slot->head].imbalance;
    store(tail, add(load(tail), reflected));
    store(head, sub(load(head), reflected));
    store(flow, blend(mix, next, present, load(first)));
}

INLINE void move_batch(const acf_sweep *sweep, acf_batch *batch, const acf_lanes *restrict costs,
                       acf_lanes *restrict trial, vec *excess, vec *above, acf_mix mix) {
    const acf_slot *restrict slots = sweep->slots + batch->first_slot;
    const acf_lanes *restrict first = sweep->first_flow + batch->first_slot;
    acf_lanes *restrict flow = sweep->flow + batch->first_slot;
    const bool prefetch = sweep->prefetch;
    const acf_lanes *restrict weights = sweep->weights;
    acf_row *restrict rows = sweep->rows;
    const vec zero = splat(0);

    FOR_EACH_LINK(link, batch->awake) {
        const vec step = splat(batch->step.lane[link]), value = splat(batch->value.lane[link]);
        vec sum = zero, count = zero;
        for (int32_t s = batch->start[link], end = batch->start[link + 1]; s < end; s++) {
            if (prefetch) {
                __builtin_prefetch(&flow[s + ACF_PREFETCH_DISTANCE]);
                __builtin_prefetch(&first[s], 0, 2);
                if (costs) __builtin_prefetch(&costs[s + ACF_PREFETCH_DISTANCE]);
            }
            const vec moved = mul_add(step, gain(rows, slots[s], costs, s), load(&flow[s]));
            store(&trial[s], moved);
            const vec weight = load(&weights[slots[s].block]);
            sum = mul_add(greater(sub(moved, value), zero), weight, sum);
            count = add_above(count, moved, value, weight);
        }
        excess[link] = sum;
        above[link] = count;
    }
    solve_values(sweep, batch, trial, excess, above);
    FOR_EACH_LINK(link, batch->awake) {
        const vec value = splat(batch->value.lane[link]);
        for (int32_t s = batch->start[link], end = batch->start[link + 1]; s < end; s++)
            move_slot(&slots[s], &flow[s], &first[s], rows, load(&trial[s]), value, mix);
    }
}

#include "limited.inc"

static void move_flows(acf_sweep *sweep, const acf_tile *tile, acf_lanes *trial, acf_mix mix,
                       bool check_sleepers) {
    /* A sleeping link's entry is stale, and its limits hide that. */
    vec excess[ACF_LANES], above[ACF_LANES];
    for (int32_t link = 0; link < ACF_LANES; link++) excess[link] = above[link] = splat(0);
    for (int32_t b = tile->first_batch; b < tile->end_batch; b++) {
        acf_batch *batch = &sweep->batches[b];
        if (batch->first_cost < 0) {
            if (check_sleepers && batch->asleep) wake(sweep, batch, NULL, excess);
            if (batch->awake) move_batch(sweep, batch, NULL, trial, excess, above, mix);
            continue;
        }
        if (batch->is_limited) {
            move_limited_batch(sweep, batch, &sweep->limits[b], trial, mix, check_sleepers);
            continue;
        }
        const acf_lanes *costs = sweep->assignment_cost + batch->first_cost;
        if (!costs) __builtin_unreachable();
        if (check_sleepers && batch->asleep) wake(sweep, batch, costs, excess);
        if (batch->awake) move_batch(sweep, batch, costs, trial, excess, above, mix);
    }
}

INLINE vec lift_shape(const acf_sweep *sweep, int32_t r) {
    const acf_lift *lift = &sweep->lifts[sweep->row_block[r]];
    return lesser(load(&sweep->first_potential[r]), load(&lift->height));
}

INLINE void add_lifted(const acf_sweep *sweep, const acf_part *part, int32_t r) {
    acf_lanes *sum = &part->lifted[sweep->row_block[r]];
    const vec imbalance = load(&sweep->rows[r].imbalance);
    store(sum, mul_add(lift_shape(sweep, r), imbalance, load(sum)));
}

/* Backward, since the last rows are still in the cache. */
static void weigh_lifts(const acf_sweep *sweep, const acf_part *part) {
    const int32_t first = sweep->tiles[part->first_tile].first_row;
    for (int32_t r = sweep->tiles[part->end_tile - 1].end_row - 1; r >= first; r--)
        add_lifted(sweep, part, r);
    for (int32_t r = part->first_copy; r < part->end_copy; r++) add_lifted(sweep, part, r);
}

INLINE vec next_potential(const acf_sweep *sweep, int32_t r, vec step, vec shortfall, acf_mix mix) {
    const vec present = load(&sweep->rows[r].potential);
    vec next = mul_add(step, shortfall, present);
    if (sweep->lifts) {
        const vec rise = load(&sweep->lifts[sweep->row_block[r]].rise);
        next = mul_add(rise, lift_shape(sweep, r), next);
    }
    return blend(mix, greater(next, splat(0)), present, load(&sweep->first_potential[r]));
}

static void move_rows(acf_sweep *sweep, const acf_tile *tile, acf_mix mix) {
    acf_row *restrict rows = sweep->rows;
    const acf_lanes *restrict first = sweep->first_potential;
    const float *restrict step = sweep->row_step;
    for (int32_t r = tile->first_row, end = tile->end_row; r < end; r++) {
        if (sweep->prefetch) {
            __builtin_prefetch(&rows[r + ACF_PREFETCH_DISTANCE].potential);
            __builtin_prefetch(&rows[r + ACF_PREFETCH_DISTANCE].imbalance);
            __builtin_prefetch(&first[r + ACF_PREFETCH_DISTANCE]);
        }
        const vec shortfall = load(&rows[r].imbalance);
        store(&rows[r].potential, next_potential(sweep, r, splat(step[r]), shortfall, mix));
        store(&rows[r].imbalance, splat(0));
    }
}

static void move_couplings(acf_sweep *sweep, const acf_part *part, const acf_lanes *partial_sums,
                           acf_mix mix) {
    for (int32_t r = part->first_copy; r < part->end_copy; r++) {
        const acf_coupling *coupling = &sweep->couplings[sweep->coupling_of[r]];
        acf_row *row = &sweep->rows[r];
        vec shortfall = splat(coupling->demand);
        for (int32_t k = coupling->first_copy; k < coupling->end_copy; k++)
            shortfall = add(shortfall, load(&partial_sums[sweep->copies[k]]));
        store(&row->potential, next_potential(sweep, r, load(&coupling->step), shortfall, mix));
        store(&row->imbalance, splat(0));
    }
}

static void move_all_couplings(acf_sweep *sweep, acf_mix mix) {
    acf_row *restrict rows = sweep->rows;
    const int32_t *restrict copies = sweep->copies;
    for (int32_t c = 0; c < sweep->coupling_count; c++) {
        const acf_coupling *coupling = &sweep->couplings[c];
        const int32_t begin = coupling->first_copy, end = coupling->end_copy, r = copies[begin];
        vec shortfall = splat(coupling->demand);
        for (int32_t k = begin; k < end; k++)
            shortfall = add(shortfall, load(&rows[copies[k]].imbalance));
        const vec next = next_potential(sweep, r, load(&coupling->step), shortfall, mix);
        for (int32_t k = begin; k < end; k++) {
            store(&rows[copies[k]].potential, next);
            store(&rows[copies[k]].imbalance, splat(0));
        }
    }
}

static void add_loads(const acf_lanes *head, const acf_in_arc *in, int32_t count,
                      const acf_lanes *const *potential_at, double *arc_load) {
    const vec here = load(head);
    for (int32_t k = 0; k < count; k++)
        arc_load[in[k].arc] += exact_excess(here, load(potential_at[in[k].tail]));
}

#include "polish.inc"

const acf_flow_kernel KERNEL = {move_flows,         weigh_lifts, move_rows,    move_couplings,
                                move_all_couplings, add_loads,   charge_block, polish_block};
