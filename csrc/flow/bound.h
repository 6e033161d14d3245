/* The flow bound: one unit flow per customer, solved by a first-order method.
 *
 * Customer j's flow on a link is at most that link's value x. Potentials p[v][j] >= 0 price the
 * flow's conservation, with p = 0 at the root, and u[j] prices j's demand. With
 *     load(arc)      = sum over j of max(0, p[head][j] - p[tail][j])
 *     load(facility) = sum over j of max(0, u[j] - p[node][j] - assignment cost)
 * *any* p and u give the bound  sum(u) + sum over links of min(0, cost - load).  So the iterations
 * run in single precision and on a part of the problem, and only the bound need be exact.
 *
 * Neighbouring customers share a *block* of 16 vector lanes. A block stores potentials only for
 * the nodes around it; elsewhere they are 0, and its flows may start there for free.
 */
#ifndef ACF_FLOW_BOUND_H
#define ACF_FLOW_BOUND_H

#include "common/graph.h"

enum { ACF_PORTABLE, ACF_AVX2, ACF_AVX512 };
/* The widest of these that the processor runs. */
int acf_best_vectors(void);

typedef struct acf_flow acf_flow;
acf_flow *acf_flow_create(const acf_graph *graph, int vectors);
void acf_flow_destroy(acf_flow *flow);

/* Potentials, prices and flows. A state never changes, so that tree nodes can share it. */
typedef struct acf_flow_state acf_flow_state;
void acf_flow_state_destroy(acf_flow_state *state);
int64_t acf_flow_state_bytes(const acf_flow_state *state);

/* Wong's dual ascent (1984), as a first state. NULL if out of memory, as below. */
acf_flow_state *acf_flow_ascend(const acf_flow *flow);
/* Gives a first state its flows: from each customer's cheapest facility among those flagged. */
int acf_flow_assign(const acf_flow *flow, const uint8_t *open, acf_flow_state *state);

typedef struct {
    int32_t iterations, threads;
    const float *step; /* per link; 0 leaves the link out */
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

acf_flow_state *acf_flow_iterate(const acf_flow *flow, const uint8_t *domain,
                                 const acf_flow_state *state, acf_flow_run *run);

/* Potentials near the state's that give a higher bound, with no flows. See polish.h. */
acf_flow_state *acf_flow_polish(const acf_flow *flow, const uint8_t *domain,
                                const acf_flow_state *state, float most_rise);

/* The bound on the minimal solutions in `domain`, less its rounding error, and the reduced costs.
 * Those of fixed links are 0 or infinite. `assignment_cost` may be NULL. */
int acf_flow_evaluate(const acf_flow *flow, const uint8_t *domain, const acf_flow_state *state,
                      double *bound, double *link_cost, double *assignment_cost);

#endif
