/* The Lagrangian bound of facility location under capacities, with the core network left out.
 *
 * Any prices u give a bound: sum(u), plus the least sum of values over sites that have room for all
 * the demand. A site's value is that of its best size: the opening cost, less the most that
 * customers who fit into it together gain, each u - cost.
 */
#ifndef ACF_KNAPSACK_BOUND_H
#define ACF_KNAPSACK_BOUND_H

#include "common/graph.h"

typedef struct acf_knapsacks acf_knapsacks;

/* For one thread. It borrows the graph, which must have capacities and a customer. NULL if out of
 * memory. */
acf_knapsacks *acf_knapsacks_create(const acf_graph *graph);
void acf_knapsacks_destroy(acf_knapsacks *knapsacks);

typedef struct {
    double cutoff; /* a bound that is high enough */
    double unit;   /* so is one that is less than this below a solution */
    double reach;  /* the gap counts as no more than this share of the cost */
    int32_t iterations;
    /* It ends sooner when so many iterations close less than this share of the gap. */
    int32_t interval;
    double least_progress;
} acf_knapsack_goal;

/* Improves `price` (per customer) in place, until the goal or the watch says to stop. Negative
 * prices ask for a cold start. The domain must have been propagated. Returns the bound less its
 * rounding error, or infinity if the domain is seen to be empty.
 *
 * If that is below the cutoff, it writes for each variable its mean value in `point` and a bound on
 * the solutions that use it in `if_one`, and for each facility one on the others in `if_zero`. */
double acf_knapsack_bound(acf_knapsacks *knapsacks, const uint8_t *domain,
                          const acf_knapsack_goal *goal, double *price, double *point,
                          double *if_one, double *if_zero);

/* The cost of the best solution that the last call met, without its core network, or infinity. It
 * writes each customer's assignment, unless `chosen` is NULL. */
double acf_knapsack_solution(const acf_knapsacks *knapsacks, int32_t *chosen);

/* The work of all calls so far, in steps of a few nanoseconds. */
int64_t acf_knapsack_steps(const acf_knapsacks *knapsacks);

#endif
