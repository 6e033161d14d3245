/* The part of the flow bound's LP that one run works on, block by block.
 *
 * A *row* is one block's potentials at one node, or its prices. A *slot* is one block's flows on
 * one link, from a tail row to a head row. Row 0 stands for the root and for every node outside a
 * region, and each block's first row holds its prices.
 */
#ifndef ACF_FLOW_REGIONS_H
#define ACF_FLOW_REGIONS_H

#include "state.h"

typedef struct {
    const acf_lanes *potential; /* NULL for zeros, as is a slot's flow */
    int32_t block;
    int32_t node;               /* -1 for prices */
    int32_t inflow; /* if no flow enters yet: the slot of the arc most in use. Otherwise -1. */
} acf_region_row;

typedef struct {
    const acf_lanes *flow;
    int32_t link, tail, head;
    int32_t costs; /* its place among the assignment costs; -1 for an arc */
} acf_region_slot;

typedef struct {
    acf_list rows, slots, costs;
    int32_t *first_row, *first_slot; /* per block */
    acf_lanes *price_load;           /* per block: the sum of the steps of each lane's slots */
    int32_t *depth;                  /* per link: its number of slots */
    acf_arena arena;
} acf_regions;

/* Fills `regions`, which starts as {0}, with pointers into `state`, which must outlive it. False if
 * memory or the run's limit on slots is exceeded. Release the regions either way. */
bool acf_regions_build(acf_regions *regions, const acf_flow *flow, const uint8_t *domain,
                       const acf_flow_state *state, const acf_flow_run *run);
void acf_regions_release(acf_regions *regions);

#endif
