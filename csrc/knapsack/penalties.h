/* How far the bound rises if a variable is forced. */
#ifndef ACF_KNAPSACK_PENALTIES_H
#define ACF_KNAPSACK_PENALTIES_H

#include "relaxation.h"

typedef struct {
    double *table, *rest[2];
    double *to_take, *to_drop; /* per offer: what its bin loses by it */
    double *dropped, *least;   /* per customer */
} acf_penalties;

void acf_penalties_init(acf_penalties *penalties, const acf_graph *graph, acf_arena *arena);

/* Evaluates the prices, and bounds the solutions that have a free facility or assignment at 1, or a
 * free facility at 0. It leaves the other variables alone. Returns a bound on all solutions, which
 * may be above the prices' own. */
double acf_penalise(acf_penalties *penalties, acf_relaxation *r, const double *price,
                    double *if_one, double *if_zero);

#endif
