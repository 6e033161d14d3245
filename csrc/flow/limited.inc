/* The primal step on facilities with a capacity. kernel.inc says what it is built on.
 *
 * Beside its value x such a facility has a *toll* t >= 0 on demand. Its flows are those of the
 * trial point, less t * demand / weight, clipped to [0, x]. The pair is the saddle point at which
 *     surplus  = sum of weight * max(0, tolled trial - x) + t * capacity - charge
 *     overload = sum of demand * flow - capacity * x
 * are 0, or push against a limit. Both are piecewise linear, so Newton's method from the last pair
 * takes a step or two. Where it does not, a search that brackets the toll takes over.
 */

enum { NEWTON_STEPS = 3, MOST_BRACKET_STEPS = 24, MOST_VALUE_STEPS = 8 };

typedef struct {
    const acf_sweep *sweep;
    const acf_slot *slots;
    const acf_lanes *trial;
    int32_t count;
    float charge, capacity, least;
} limited_link;

typedef struct {
    float surplus, overload;
    /* Their slopes: -above and spare by the value and the toll, and -spare and -between. */
    float above, spare, between;
} balance;

INLINE float clamp(float value, float least, float most) {
    return value < least ? least : value > most ? most : value;
}

INLINE float greater_of(float a, float b) { return a > b ? a : b; }

INLINE balance balance_at(const limited_link *link, float value, float toll) {
    const vec zero = splat(0), x = splat(value), minus_toll = splat(-toll);
    vec excess = zero, above = zero, full = zero, served = zero, between = zero;
    for (int32_t s = 0; s < link->count; s++) {
        const int32_t b = link->slots[s].block;
        const acf_demands *demands = &link->sweep->demands[b];
        const vec weight = load(&link->sweep->weights[b]), demand = load(&demands->plain);
        const vec rate = load(&demands->by_weight);
        const vec tolled = mul_add(minus_toll, rate, load(&link->trial[s]));
        const vec flow = lesser(greater(tolled, zero), x);
        excess = mul_add(greater(sub(tolled, x), zero), weight, excess);
        above = add_above(above, tolled, x, weight);
        full = add_above(full, tolled, x, demand);
        served = mul_add(flow, demand, served);
        between = add_above(between, lesser(tolled, sub(x, tolled)), zero, mul(demand, rate));
    }
    return (balance){
        .surplus = sum_lanes(excess) + toll * link->capacity - link->charge,
        .overload = sum_lanes(served) - link->capacity * value,
        .above = sum_lanes(above),
        .spare = link->capacity - sum_lanes(full),
        .between = sum_lanes(between),
    };
}

/* One step on both, within their limits. False if the slopes do not say where to. */
INLINE bool newton_step(const limited_link *link, balance at, float *value, float *toll) {
    const float untolled = at.surplus - at.spare * *toll;
    const float x = clamp(*value + untolled / (at.above > 0.1f ? at.above : 0.1f), link->least, 1);
    if (at.overload - at.spare * (x - *value) + at.between * *toll <= 0 && (x > 0 || *toll == 0))
        return *value = x, *toll = 0, true;
    if (*value == 0) return link->least == 0 && at.surplus <= 0;
    const float determinant = at.above * at.between + at.spare * at.spare;
    const float joint = *value + (at.between * at.surplus + at.spare * at.overload) / determinant;
    if (link->least < joint && joint < 1) {
        *toll += (at.above * at.overload - at.spare * at.surplus) / determinant;
        *value = joint;
    } else {
        if (!(joint >= 1 || link->least > 0) || !(at.between > 0)) return false;
        *toll += (at.overload - at.spare * (1 - *value)) / at.between;
        *value = 1;
    }
    return *toll >= 0;
}

/* The best value at this toll, and the balance there. */
INLINE balance settle_value(const limited_link *link, float *value, float toll) {
    for (int step = 1;; step++) {
        const balance at = balance_at(link, *value, toll);
        const float next = clamp(*value + at.surplus / (at.above > 0 ? at.above : FLT_MIN),
                                 link->least, 1);
        if (fabsf(next - *value) <= 1e-5f || step == MOST_VALUE_STEPS) return at;
        *value = next;
    }
}

/* With the value at its best, the overload falls as the toll rises. */
static void bracket_toll(const limited_link *link, float *value, float *toll) {
    float low = -1, high = INFINITY;
    for (int step = 0; step < MOST_BRACKET_STEPS; step++) {
        const balance at = settle_value(link, value, *toll);
        if (fabsf(at.overload) <= 1e-4f * link->capacity * *value) return;
        if (at.overload < 0 && *toll == 0) return;
        *(at.overload > 0 ? &low : &high) = *toll;
        const bool is_inside = link->least < *value && *value < 1 && at.above > 0;
        const float slope = at.between + (is_inside ? at.spare * at.spare / at.above : 0);
        const float next = greater_of(*toll + at.overload / greater_of(slope, FLT_MIN), 0);
        if (high == INFINITY)
            *toll = slope > 0 ? next : 2 * *toll + 0.1f;
        else
            *toll = low < next && next < high ? next : (greater_of(low, 0) + high) / 2;
    }
}

INLINE void solve_pair(const limited_link *link, float *value, float *toll) {
    float x = *value, t = *toll;
    for (int step = 0; step < NEWTON_STEPS; step++) {
        const float x_before = x, t_before = t;
        if (!newton_step(link, balance_at(link, x, t), &x, &t)) break;
        if (fabsf(x - x_before) + fabsf(t - t_before) <= LONG_STEP) {
            *value = x, *toll = t;
            return;
        }
    }
    bracket_toll(link, value, toll);
}

INLINE limited_link limited_link_of(const acf_sweep *sweep, const acf_batch *batch,
                                    const acf_limits *limits, const acf_lanes *trial, uint32_t at) {
    const int32_t first = batch->start[at];
    return (limited_link){
        .sweep = sweep,
        .slots = sweep->slots + batch->first_slot + first,
        .trial = trial + first,
        .count = batch->start[at + 1] - first,
        .charge = batch->charge.lane[at],
        .capacity = limits->capacity.lane[at],
        .least = batch->least.lane[at],
    };
}

static void move_limited_batch(const acf_sweep *sweep, acf_batch *batch, acf_limits *limits,
                               acf_lanes *restrict trial, acf_mix mix, bool check_sleepers) {
    const acf_slot *slots = sweep->slots + batch->first_slot;
    const acf_lanes *costs = sweep->assignment_cost + batch->first_cost;
    const acf_lanes *first_flow = sweep->first_flow + batch->first_slot;
    acf_lanes *flow = sweep->flow + batch->first_slot;
    FOR_EACH_LINK(at, batch->awake | (check_sleepers ? batch->asleep : 0)) {
        const vec step = splat(batch->step.lane[at]);
        const int32_t first = batch->start[at], end = batch->start[at + 1];
        const bool is_awake = batch->awake >> at & 1;
        for (int32_t s = first; s < end; s++)
            store(&trial[s], mul_add(step, gain(sweep->rows, slots[s], costs, s),
                                     is_awake ? load(&flow[s]) : splat(0)));
        const limited_link link = limited_link_of(sweep, batch, limits, trial, at);
        solve_pair(&link, &batch->value.lane[at], &limits->toll.lane[at]);
        if (!is_awake) {
            if (batch->value.lane[at] == 0) continue;
            batch->most.lane[at] = 1;
            batch->awake |= 1u << at;
            batch->asleep &= ~(1u << at);
        }
        const vec value = splat(batch->value.lane[at]), minus_toll = splat(-limits->toll.lane[at]);
        for (int32_t s = first; s < end; s++) {
            const vec rate = load(&sweep->demands[slots[s].block].by_weight);
            const vec tolled = mul_add(minus_toll, rate, load(&trial[s]));
            move_slot(&slots[s], &flow[s], &first_flow[s], sweep->rows, tolled, value, mix);
        }
    }
}
