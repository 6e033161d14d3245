/* The regions (see regions.h), laid out for the vector kernel.
 *
 * Links go in batches of 16, so that the sums over each link's lanes are taken for 16 links at
 * once. Most links carry no flow. Those *sleep*: they cost nothing but a check now and then.
 *
 * A *tile* is a stretch of the network that fits the cache: its batches, and the rows that they
 * are the first to use. A *part* is a run of tiles for one thread. A *coupling* is a row that is
 * updated between the sweeps, because it holds prices or because several parts have a copy of it.
 * Each part publishes its copies' imbalances as partial sums, and then updates them from all.
 * The rounding follows the parts, so their number depends on the work alone and not on the threads.
 *
 * A customer at the end of a long road pays a hundred times what its neighbours in town do, and its
 * potentials have as much further to move. So each has a *weight*, which multiplies its dual steps
 * and divides its primal ones. The sweep holds potentials and assignment costs divided by it.
 */
#ifndef ACF_FLOW_SWEEP_H
#define ACF_FLOW_SWEEP_H

#include <float.h>
#include <math.h>

#include "polish.h"

/* In slots or rows. The arrays that are read ahead are so much longer. */
enum { ACF_PREFETCH_DISTANCE = 16 };

typedef struct {
    acf_lanes potential;
    acf_lanes imbalance; /* outflow less inflow */
} acf_row;

typedef struct {
    int32_t tail, head, block;
} acf_slot;

typedef struct {
    acf_lanes step, charge, value; /* per link; the charge is step * cost */
    acf_lanes least, most;         /* of the value; both 0 while the link sleeps */
    int32_t start[ACF_LANES + 1];  /* of each link's slots, from first_slot */
    int32_t first_slot;
    int32_t first_cost;     /* -1 for arcs, whose slots have no assignment costs */
    uint32_t awake, asleep; /* a bit per link */
    int32_t is_limited;     /* its links are facilities with capacities */
    int32_t padding[10];
} acf_batch;

/* Of a batch's links. Demands and capacities are in units of the mean demand. */
typedef struct {
    acf_lanes capacity, toll; /* the toll is multiplied by the step, like the charge */
} acf_limits;

/* Of a block's customers. */
typedef struct {
    acf_lanes plain, by_weight;
} acf_demands;

typedef struct {
    int32_t first_batch, end_batch, first_row, end_row;
} acf_tile;

typedef struct {
    acf_lanes step;
    float demand;
    int32_t first_copy, end_copy;
} acf_coupling;

/* Of a block's customers. See lifts.h. */
typedef struct {
    acf_lanes rise; /* this iteration's, as a share of the shape */
    acf_lanes height; /* at which the shape is cut */
    acf_lanes step;
} acf_lift;

typedef struct {
    int32_t first_tile, end_tile;
    int32_t first_copy, end_copy; /* its rows that are copies of couplings */
    acf_lanes *trial; /* scratch for one batch */
    acf_lanes *lifted; /* per block: its rows' imbalances times their shapes */
} acf_part;

typedef struct {
    acf_batch *batches;
    acf_slot *slots;
    acf_lanes *weights; /* per block */
    acf_limits *limits; /* per batch; NULL with no capacities, as are the demands */
    acf_demands *demands;
    acf_lanes *flow, *first_flow, *assignment_cost;
    acf_row *rows;
    acf_lanes *first_potential;
    float *row_step;
    int32_t *row_block;
    acf_lift *lifts; /* per block, or NULL */
    acf_tile *tiles;
    acf_coupling *couplings;
    int32_t *copies;            /* the couplings' rows */
    int32_t *coupling_of;       /* per row that is a copy, as are the partial sums */
    acf_lanes *partial_sums[2]; /* used in turn, so that one barrier an iteration is enough */
    acf_part parts[ACF_MOST_THREADS];
    int32_t part_count, coupling_count;
    bool prefetch; /* it is too large for the cache */

    /* Where the regions' links (batch * ACF_LANES + lane), rows and slots are. Row 0 means none. */
    int32_t *link_place, *row_place, *slot_place;
    acf_arena arena;
} acf_sweep;

/* The weights of a step's result, the present point and the run's first point in the next point. */
typedef struct {
    float next, present, first;
} acf_mix;

/* The vector loops. None allocates or fails. */
struct acf_flow_kernel {
    /* The primal step on a tile's links. It adds the reflected flows to the rows' imbalances. */
    void (*move_flows)(acf_sweep *sweep, const acf_tile *tile, acf_lanes *trial, acf_mix mix,
                       bool check_sleepers);
    /* Adds up the part's `lifted`, once its flows have moved. */
    void (*weigh_lifts)(const acf_sweep *sweep, const acf_part *part);
    /* The dual step on a tile's rows, once their flows have moved. It clears the imbalances. */
    void (*move_rows)(acf_sweep *sweep, const acf_tile *tile, acf_mix mix);
    /* The same on a part's copies of couplings, once every part has published its sums. */
    void (*move_couplings)(acf_sweep *sweep, const acf_part *part, const acf_lanes *partial_sums,
                           acf_mix mix);
    /* On one thread: the same sums in the same order, but once for all of a coupling's copies. */
    void (*move_all_couplings)(acf_sweep *sweep, acf_mix mix);
    /* Adds one node's potentials to the loads of the arcs into it. */
    void (*add_loads)(const acf_lanes *head, const acf_in_arc *in, int32_t count,
                      const acf_lanes *const *potential_at, double *load);
    /* Takes a block's loads from the links' `unpaid`. */
    void (*charge_block)(acf_block *block);
    /* Replaces a charged block's potentials, and its loads with them. */
    void (*polish_block)(acf_block *block);
};

extern const acf_flow_kernel acf_flow_portable, acf_flow_avx2, acf_flow_avx512;

/* Fills `sweep`, which starts as {0}, from regions built for the same domain and run. It keeps no
 * pointer into them. False if out of memory. Release `arena` either way. */
bool acf_sweep_build(acf_sweep *sweep, const acf_regions *regions, const acf_flow *flow,
                     const uint8_t *domain, const acf_flow_run *run);

#endif
