/* Raises the bound by the volume algorithm (Barahona and Anbil, 2000). */
#ifndef ACF_KNAPSACK_ASCENT_H
#define ACF_KNAPSACK_ASCENT_H

#include "knapsack_bound.h"
#include "repair.h"

typedef struct {
    double *best, *trial, *direction, *gradient; /* per customer of the relaxation */
    double *size;                                /* its demand over the mean one */
    double *opened, *used; /* per bin and per offer: how often, as a share of `mass` */
    double mass;
    double noise, load_noise; /* mean squares of the gradient, and of its part along the demands */
} acf_ascent;

void acf_ascent_init(acf_ascent *ascent, const acf_graph *graph, acf_arena *arena);

/* Improves `price`, which is per customer of the problem, and leaves it in `best` too. The
 * relaxation is restricted to the domain. Returns the bound. */
double acf_ascend(acf_ascent *ascent, acf_relaxation *r, acf_repair *repair, const uint8_t *domain,
                  const acf_knapsack_goal *goal, double *price);

#endif
