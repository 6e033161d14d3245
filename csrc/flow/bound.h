/* The flow bound: one unit flow per customer, solved by a first-order method.
 *
 * Customer j's flow on a link is at most that link's value x. Potentials p[v][j] >= 0 price the
 * flow's conservation, with p = 0 at the root, and u[j] prices j's demand. With
 *     load(arc)      = sum over j of max(0, p[head][j] - p[tail][j])
 *     load(facility) = sum over j of max(0, u[j] - p[node][j] - assignment cost)
 * *any* p and u give the bound  sum(u) + sum over links of min(0, cost - load).  So the iterations
 * run in single precision and on a part of the problem, and only the bound need be exact.
 *
 * A facility with a capacity also has a *toll* t >= 0 on each unit of demand, which is added to its
 * assignment costs, while t * capacity is added to its load. Each evaluation finds the best tolls.
 * Quotas have *levies* (see common/quotas.h), which a state holds and each evaluation improves.
 *
 * Neighbouring customers share a *block* of 16 vector lanes. A block stores potentials only for
 * the nodes around it; elsewhere they are 0, and its flows may start there for free.
 */
#ifndef ACF_FLOW_BOUND_H
#define ACF_FLOW_BOUND_H

#include "common/graph.h"

enum { ACF_MOST_THREADS = 32 }; /* that a run uses; a row has a bit for each */
enum { ACF_PORTABLE, ACF_AVX2, ACF_AVX512 };
/* The widest of these that the processor runs. */
int acf_best_vectors(void);

/* The blocks of one graph, which must outlive it. It never changes, so threads can share it.
 * `vectors` is at most acf_best_vectors(). NULL if out of memory. */
typedef struct acf_flow acf_flow;
acf_flow *acf_flow_create(const acf_graph *graph, int vectors);
/* Takes NULL too. */
void acf_flow_destroy(acf_flow *flow);

/* Potentials, prices and flows, for the blocks of the `flow` that made them. A function that
 * returns a state gives it to the caller, or gives NULL if out of memory. Only acf_flow_assign
 * changes one, so tree nodes can share it. */
typedef struct acf_flow_state acf_flow_state;
/* Takes NULL too. */
void acf_flow_state_destroy(acf_flow_state *state);
/* The memory that its potentials and flows hold. */
int64_t acf_flow_state_bytes(const acf_flow_state *state);

/* Its own array, which starts at 0. It may be changed until the state is shared. */
double *acf_flow_levies(acf_flow_state *state);

/* Wong's dual ascent (1984), as a first state with no flows. The watch can cut it short. */
acf_flow_state *acf_flow_ascend(const acf_flow *flow);
/* Gives a state with no flows its first: from each customer's cheapest facility among those
 * flagged, or else its dearest. Under capacities the assignments have flags too.
 * After ACF_NO_MEMORY the state is only fit to be destroyed. */
int acf_flow_assign(const acf_flow *flow, const uint8_t *open, acf_flow_state *state);

typedef struct {
    int32_t iterations;
    const int32_t *threads; /* another thread may raise it meanwhile */
    const float *step; /* per link; 0 leaves the link out */
    const double *toll; /* per facility, under capacities: a guess */
    float weight_power; /* of a customer's price, which gives its weight: see sweep.h */
    float lift_share;   /* of the dual steps, below 1: see lifts.h */
    float margin;      /* assignments whose reduced cost is above this are left out */
    float noise;       /* potentials up to this do not widen a block's region */
    int32_t halo;      /* arcs that a region reaches past its potentials */
    int64_t most_slots;

    /* Results. */
    float *value; /* per link; on entry, those of the state */
    double primal_move, dual_move; /* squared, each in the norm that its step sizes give */
    int64_t slots, awake_slots, rows;
    /* Of the iterations alone. Each array counts once per iteration, or twice if it is written. */
    double seconds;
    int64_t bytes_held, bytes_moved;
} acf_flow_run;

/* The state after the run's iterations, at least one, or fewer if the watch says to stop. It fills
 * in the run's results. NULL also if the regions need more than `most_slots`. */
acf_flow_state *acf_flow_iterate(const acf_flow *flow, const uint8_t *domain,
                                 const acf_flow_state *state, acf_flow_run *run);

/* Potentials near the state's that as a rule give a higher bound, with no flows. No price rises by
 * more than `most_rise`. See polish.h. */
acf_flow_state *acf_flow_polish(const acf_flow *flow, const uint8_t *domain,
                                const acf_flow_state *state, const double *toll, float most_rise);

/* The bound on the minimal solutions in `domain`, less its rounding error, and the reduced costs.
 * Those of fixed links are 0 or infinite; a negative one is what leaving the link out would cost.
 * The bound is infinite if the domain leaves a customer no assignment, and minus infinity if the
 * state has overflowed. Under capacities `toll` receives a value per facility. `levy`
 * receives one per quota. ACF_OK or ACF_NO_MEMORY. */
int acf_flow_evaluate(const acf_flow *flow, const uint8_t *domain, const acf_flow_state *state,
                      double *bound, double *link_cost, double *assignment_cost, double *toll,
                      double *levy);

/* The state's flow on each assignment. `value` comes zeroed. ACF_OK or ACF_NO_MEMORY. */
int acf_flow_assignments(const acf_flow *flow, const acf_flow_state *state, double *value);

typedef struct {
    int32_t group, link;
    double load;
} acf_load;

typedef struct {
    acf_load *entries;
    int64_t count;
} acf_loads;

/* Entries that add up to each group's load on each link. A group has an entry, perhaps of 0, for
 * every arc into a node where it has a potential. ACF_OK or ACF_NO_MEMORY; release the loads either
 * way. Facilities with a capacity have none. */
int acf_flow_loads(const acf_flow *flow, const acf_flow_state *state, const int32_t *group_of,
                   acf_loads *loads);
void acf_loads_release(acf_loads *loads);
/* For each assignment, the price less the potential and the cost. ACF_OK or ACF_NO_MEMORY. */
int acf_flow_gains(const acf_flow *flow, const acf_flow_state *state, double *gain);

/* CSR rows by customer, of a node and its potential, or of a link and its flow. */
typedef struct {
    int32_t *start, *index;
    float *value;
} acf_by_customer;

/* Gives the state's flows, or else its potentials. With no `index` it only puts each row's length
 * into start[j + 1]. With one, `start` must be the sums of those. */
void acf_flow_export(const acf_flow *flow, const acf_flow_state *state, int flows,
                     acf_by_customer *out);
void acf_flow_prices(const acf_flow *flow, const acf_flow_state *state, double *price);
/* A state with these values. It skips entries of index -1, and adds up repeated ones. No potential
 * may be at the root. */
acf_flow_state *acf_flow_import(const acf_flow *flow, const double *price,
                                const acf_by_customer *potentials, const acf_by_customer *flows);

#endif
