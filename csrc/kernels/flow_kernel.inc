/* The flow bound's inner loops, compiled once for each kind of vector.
 *
 * The including file defines KERNEL (the name to export), a type `vec` of 16 floats, and: load,
 * store, splat, add, sub, mul, divide, mul_add(a, b, c) = a * b + c, lesser, greater,
 * count_above(n, a, b) = n + (a > b), sum_each (16 vectors to the vector of their sums), and
 * exact_excess(a, b) = the sum of max(0, a - b) in double precision.
 */

static inline vec blend(const float *mix, vec next, vec present, vec first) {
    return mul_add(splat(mix[0]), next, mul_add(splat(mix[1]), present, mul(splat(mix[2]), first)));
}

/* A link's value x solves sum of max(0, trial - x) = charge. This is one Newton step for each link
 * of the batch; from the last iteration's x, a few are enough. */
static inline void refine_values(acf_batch *batch, const vec *excess, const vec *above) {
    const vec surplus = sub(sum_each(excess), load(&batch->charge));
    const vec value = add(load(&batch->value), divide(surplus, greater(sum_each(above), splat(1))));
    store(&batch->value, lesser(greater(value, load(&batch->least)), splat(1)));
}

static inline void move_batch(const acf_sweep *sweep, const acf_part *part, acf_batch *batch,
                              const float *mix, const bool priced) {
    const int32_t depth = batch->depth;
    const acf_slot *restrict slots = sweep->slots + batch->first_slot;
    const acf_lanes *restrict costs = sweep->assignment_cost + batch->first_slot;
    const acf_lanes *restrict first = sweep->first_flow + batch->first_slot;
    const acf_lanes *restrict potential = sweep->potential;
    acf_lanes *restrict flow = sweep->flow + batch->first_slot;
    acf_lanes *restrict trial = part->trial, *restrict imbalance = part->imbalance;
    const vec zero = splat(0);
    vec excess[ACF_LANES], above[ACF_LANES];

    for (int32_t link = 0, s = 0; link < ACF_LANES; link++) {
        const vec step = splat(batch->step.lane[link]), value = splat(batch->value.lane[link]);
        vec sum = zero, count = zero;
        for (const int32_t end = s + depth; s < end; s++) {
            vec gain = sub(load(&potential[slots[s].head]), load(&potential[slots[s].tail]));
            if (priced) gain = sub(gain, load(&costs[s]));
            const vec wish = mul_add(step, gain, load(&flow[s]));
            store(&trial[s], wish);
            sum = add(sum, greater(sub(wish, value), zero));
            count = count_above(count, wish, value);
        }
        excess[link] = sum;
        above[link] = count;
    }
    refine_values(batch, excess, above);
    for (int32_t round = 1; round < sweep->newton; round++) {
        for (int32_t link = 0, s = 0; link < ACF_LANES; link++) {
            const vec value = splat(batch->value.lane[link]);
            vec sum = zero, count = zero;
            for (const int32_t end = s + depth; s < end; s++) {
                const vec wish = load(&trial[s]);
                sum = add(sum, greater(sub(wish, value), zero));
                count = count_above(count, wish, value);
            }
            excess[link] = sum;
            above[link] = count;
        }
        refine_values(batch, excess, above);
    }
    for (int32_t link = 0, s = 0; link < ACF_LANES; link++) {
        const vec value = splat(batch->value.lane[link]);
        for (const int32_t end = s + depth; s < end; s++) {
            const vec present = load(&flow[s]);
            const vec next = lesser(greater(load(&trial[s]), zero), value);
            const vec ahead = sub(add(next, next), present);
            acf_lanes *tail = &imbalance[slots[s].tail], *head = &imbalance[slots[s].head];
            store(tail, add(load(tail), ahead));
            store(head, sub(load(head), ahead));
            store(&flow[s], blend(mix, next, present, load(&first[s])));
        }
    }
}

static void move_flows(acf_sweep *sweep, int32_t index, const float *weights) {
    const acf_part *part = &sweep->parts[index];
    const float mix[] = {weights[0], weights[1], weights[2]};
    for (int32_t b = part->first_batch; b < part->end_batch; b++) {
        if (sweep->batches[b].priced)
            move_batch(sweep, part, &sweep->batches[b], mix, true);
        else
            move_batch(sweep, part, &sweep->batches[b], mix, false);
    }
}

static void move_potentials(acf_sweep *sweep, int32_t index, const float *weights) {
    const acf_sweep s = *sweep;
    const acf_part part = s.parts[index];
    const float mix[] = {weights[0], weights[1], weights[2]};
    const vec zero = splat(0);
    for (int32_t k = 0; k < part.row_count; k++) {
        const int32_t row = part.rows[k];
        const bool is_price = row < s.first_node_row;
        vec shortfall = is_price ? splat(1) : zero;
        for (uint32_t parts = s.parts_at[row]; parts; parts &= parts - 1) {
            acf_lanes *share = &s.parts[__builtin_ctz(parts)].imbalance[row];
            shortfall = add(shortfall, load(share));
            store(share, zero);
        }
        const vec step = is_price ? load(&s.price_step[row - ACF_FIRST_PRICE_ROW])
                                  : splat(s.potential_step[row]);
        const vec present = load(&s.potential[row]);
        const vec next = greater(mul_add(step, shortfall, present), zero);
        store(&s.potential[row], blend(mix, next, present, load(&s.first_potential[row])));
    }
}

static void add_loads(const acf_lanes *head, const acf_in_arc *in, int32_t count,
                      const acf_lanes *const *potential_at, double *arc_load) {
    const vec here = load(head);
    for (int32_t k = 0; k < count; k++)
        arc_load[in[k].arc] += exact_excess(here, load(potential_at[in[k].tail]));
}

const acf_flow_kernel KERNEL = {move_flows, move_potentials, add_loads};
