/* The best tolls for given prices and potentials: a fractional knapsack for each facility. */
#ifndef ACF_FLOW_TOLLS_H
#define ACF_FLOW_TOLLS_H

#include "common/graph.h"

/* `reduced` is each assignment's reduced cost, of either sign, and `load` each facility's load,
 * both with no tolls. It chooses the tolls, and puts them into both. `offered` is the demand of
 * each facility's assignments with a negative reduced cost. ACF_OK or ACF_NO_MEMORY. */
int acf_levy_tolls(const acf_graph *graph, const double *offered, double *reduced, double *load,
                   double *toll);

#endif
