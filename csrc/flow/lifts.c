#include "lifts.h"

/* An assignment with no flow counts so much toward the height. */
static const float IDLE_FLOW = 1e-3f;
/* The height is this share of that potential. Above it lie the steep slopes near the customer. */
static const float LEVEL = 0.5f;

static int32_t batch_count(const acf_sweep *sweep) {
    int32_t count = 0;
    for (int32_t t = 0; t < sweep->parts[sweep->part_count - 1].end_tile; t++)
        if (sweep->tiles[t].end_batch > count) count = sweep->tiles[t].end_batch;
    return count;
}

/* From the mean potential where a customer is served, so that a lift leaves its gain there. */
static void measure_heights(acf_sweep *sweep, int32_t blocks, acf_lanes *total) {
    for (int32_t b = 0, batches = batch_count(sweep); b < batches; b++) {
        const acf_batch *batch = &sweep->batches[b];
        for (int32_t at = 0; batch->first_cost >= 0 && at < batch->start[ACF_LANES]; at++) {
            const acf_slot slot = sweep->slots[batch->first_slot + at];
            const acf_lanes cost = sweep->assignment_cost[batch->first_cost + at];
            const acf_lanes flow = sweep->flow[batch->first_slot + at];
            const acf_lanes potential = sweep->first_potential[slot.tail];
            for (int lane = 0; lane < ACF_LANES; lane++) {
                const float weight = (cost.lane[lane] < INFINITY) * (flow.lane[lane] + IDLE_FLOW);
                sweep->lifts[slot.block].height.lane[lane] += weight * potential.lane[lane];
                total[slot.block].lane[lane] += weight;
            }
        }
    }
    for (int32_t b = 0; b < blocks; b++)
        for (int lane = 0; lane < ACF_LANES; lane++)
            sweep->lifts[b].height.lane[lane] *= LEVEL / fmaxf(total[b].lane[lane], IDLE_FLOW);
}

/* Adds the squares of the lifts' slopes on one link, times its step. */
static void add_slopes(acf_sweep *sweep, const acf_batch *batch, int32_t link) {
    const float step = batch->step.lane[link];
    for (int32_t at = batch->start[link]; at < batch->start[link + 1]; at++) {
        const acf_slot slot = sweep->slots[batch->first_slot + at];
        acf_lift *lift = &sweep->lifts[slot.block];
        const acf_lanes tail = sweep->first_potential[slot.tail];
        acf_lanes head = sweep->first_potential[slot.head];
        if (batch->first_cost >= 0) {
            const acf_lanes cost = sweep->assignment_cost[batch->first_cost + at];
            for (int lane = 0; lane < ACF_LANES; lane++)
                head.lane[lane] =
                    cost.lane[lane] < INFINITY ? lift->height.lane[lane] : tail.lane[lane];
        }
        for (int lane = 0; lane < ACF_LANES; lane++) {
            const float height = lift->height.lane[lane];
            const float slope = fminf(head.lane[lane], height) - fminf(tail.lane[lane], height);
            lift->step.lane[lane] += step * slope * slope;
        }
    }
}

bool acf_lifts_build(acf_sweep *sweep, int32_t blocks, float share) {
    acf_lanes *total;
    ACF_TAKE(&sweep->arena, sweep->lifts, blocks);
    for (int32_t part = 0; part < sweep->part_count; part++)
        ACF_TAKE(&sweep->arena, sweep->parts[part].lifted, blocks);
    if (!ACF_TAKE(&sweep->arena, total, blocks)) return false;
    measure_heights(sweep, blocks, total);
    for (int32_t b = 0, batches = batch_count(sweep); b < batches; b++)
        for (int32_t link = 0; link < ACF_LANES; link++)
            add_slopes(sweep, &sweep->batches[b], link);
    for (int32_t b = 0; b < blocks; b++)
        for (int lane = 0; lane < ACF_LANES; lane++) {
            float *step = &sweep->lifts[b].step.lane[lane];
            *step = *step > 1e-20f && *step < INFINITY ? share / *step : 0;
        }
    return true;
}

void acf_lifts_move(acf_sweep *sweep, int32_t first_block, int32_t end_block) {
    for (int32_t b = first_block; b < end_block; b++) {
        acf_lanes shortfall = sweep->lifts[b].height;
        for (int32_t part = 0; part < sweep->part_count; part++) {
            const acf_lanes lifted = sweep->parts[part].lifted[b];
            for (int lane = 0; lane < ACF_LANES; lane++) shortfall.lane[lane] += lifted.lane[lane];
            sweep->parts[part].lifted[b] = (acf_lanes){{0}};
        }
        sweep->lifts[b].rise = acf_times(&sweep->lifts[b].step, &shortfall);
    }
}
