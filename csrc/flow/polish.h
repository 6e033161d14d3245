/* Repairs the potentials that a run ends with. They overload some links and leave others partly
 * unpaid, and the bound suffers from both.
 *
 * Block by block, each link's excess or rest is shared among the lanes, which gives it a length for
 * each customer. The best price is then the length of the customer's shortest path, and the best
 * potentials are that price less the distance to the customer. The iterations go on from the
 * unrepaired potentials, from which they converge sooner.
 */
#ifndef ACF_FLOW_POLISH_H
#define ACF_FLOW_POLISH_H

#include "regions.h"

/* One block's region. Its rows are counted from 1, its prices, and 0 is the outside. */
typedef struct {
    const acf_region_slot *slots;
    const acf_lanes *assignment_cost;
    int32_t slot_count, row_count, row_offset;
    float most_rise; /* of a price */
    double *unpaid;  /* per link: cost less load */
    acf_lanes *potential;
    /* Scratch. */
    acf_lanes *length, *distance, *relaxed_at;
} acf_block;

#endif
