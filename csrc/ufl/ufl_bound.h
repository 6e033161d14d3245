/* The Lagrangian bound of facility location alone, with the core network left out.
 *
 * Any prices u give the bound  sum(u) + sum over facilities of min(0, reduced cost),  where a
 * facility's reduced cost is its opening cost less the sum over customers of max(0, u - cost).
 */
#ifndef ACF_UFL_BOUND_H
#define ACF_UFL_BOUND_H

#include "common/graph.h"

/* Improves `price` in place by the volume algorithm (Barahona and Anbil, 2000), for at most
 * `iterations` or until the bound reaches `target`. Negative prices ask for a cold start.
 * It gives the bound less its rounding error, each facility's reduced cost, and in `opening` how
 * often each was open. */
int acf_ufl_bound(const acf_graph *graph, const uint8_t *domain, double target, int32_t iterations,
                  double *price, double *bound, double *reduced_cost, double *opening);

#endif
