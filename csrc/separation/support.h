/* Minimum cuts between supplies and the root, with a point's x as the capacities.
 *
 * Supplies flow to the root against the arcs. Only the *support graph*, of the arcs with x > 0,
 * can carry them, and it numbers its own nodes, so a run costs nothing for the unused ones.
 */
#ifndef ACF_SEPARATION_SUPPORT_H
#define ACF_SEPARATION_SUPPORT_H

#include "common/problem.h"
#include "maxflow.h"

/* A value up to this counts as 0. */
#define ACF_NEGLIGIBLE 1e-10

typedef struct {
    int32_t count;
    const int32_t *node; /* may repeat */
    const double *amount;
} acf_supplies;

typedef struct acf_support acf_support;

/* Lists the places of the values that are not negligible, and returns how many there are. */
int32_t acf_list_positive(const double *values, int32_t size, int32_t *list);

/* NULL if the arena has failed, which owns it otherwise. The problem must outlive it. */
acf_support *acf_support_take(acf_arena *arena, const acf_problem *problem);

/* Loads a point. `x` must stay until the next load. `supplied` lists, with any repeats, every node
 * at which a supply will be. */
void acf_support_load(acf_support *support, const double *x, int32_t num_supplied,
                      const int32_t *supplied);

/* Whether less than `enough` of the supplies can reach the root. They are at most one for each
 * facility, or one in all. With `fewest_arcs`, the minimum cut is one with few arcs, which takes a
 * second run. Adds the runs to `max_flows`. */
bool acf_support_falls_short(acf_support *support, acf_supplies supplies, double enough,
                             bool fewest_arcs, int32_t *max_flows);

/* After supplies fell short, lists their smallest or largest side of a minimum cut, and returns
 * its size. It lacks the root. `side` has room for all nodes. */
int32_t acf_support_side(acf_support *support, bool largest, int32_t *side);

#endif
