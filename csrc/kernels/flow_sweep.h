/* The flow bound's working set, laid out for the vector kernel.
 *
 * A *row* is one block's potentials at one node, or its prices. A *slot* is one block's flows on
 * one link, from a tail row to a head row. Links go in batches of 16 with equally many slots, so
 * that the sums over each link's lanes are taken for 16 links at once. Each thread has a *part*:
 * its own batches, and the rows that it updates.
 */
#ifndef ACF_FLOW_SWEEP_H
#define ACF_FLOW_SWEEP_H

#include "flow_state.h"

/* Rows below ACF_LANES stay zero: they stand for the root and for nodes outside a region. There is
 * one per link of a batch, so that writes to them do not wait for each other. Prices come next. */
enum { ACF_FIRST_PRICE_ROW = ACF_LANES };

typedef struct {
    int32_t tail, head;
} acf_slot;

typedef struct {
    acf_lanes step, charge, least, value; /* per link; the charge is step * cost */
    int64_t first_slot;
    int32_t depth; /* slots per link */
    bool priced;   /* of facilities, whose slots have assignment costs */
    int32_t padding[12];
} acf_batch;

typedef struct {
    int32_t first_batch, end_batch;
    int32_t *rows, row_count;
    acf_lanes *imbalance; /* per row: outflow less inflow over this part's slots */
    acf_lanes *trial;     /* scratch for one batch */
} acf_part;

struct acf_sweep {
    acf_batch *batches;
    acf_slot *slots;
    acf_lanes *flow, *first_flow, *assignment_cost;
    int64_t slot_count;

    int32_t row_count, first_node_row;
    acf_lanes *potential, *first_potential;
    acf_lanes *price_step;
    float *potential_step;
    uint32_t *parts_at; /* per row: a bit for each part with a slot on it */
    int32_t newton;

    acf_part parts[ACF_MOST_THREADS];
    int32_t part_count;

    /* For the way back to a state. */
    int32_t *row_node, *first_row; /* the latter per block */
    int32_t *slot_link;
    int64_t *slot_place, *first_slot; /* slots in the order of their blocks */
    acf_arena arena;
};

/* False if memory or the run's limit on slots is exceeded. Release `arena` either way. */
bool acf_sweep_build(acf_sweep *sweep, const acf_flow *flow, const uint8_t *domain,
                     const acf_flow_state *state, const acf_flow_run *run);

#endif
