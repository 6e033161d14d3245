/* A *walk* is a series of changes, of which some that cost a little are kept. It ends at the best
 * solution that it has met. */
#ifndef ACF_CAPACITATED_WALK_H
#define ACF_CAPACITATED_WALK_H

#include "plan.h"

typedef struct {
    acf_mark best;
    double best_tree_cost;
} acf_walk;

/* From the present solution. Nothing before it can be undone any more. */
acf_walk acf_walk_begin(acf_plan *plan);
/* Goes on from the present solution, and keeps the way back unless it is the best. */
void acf_walk_accept(acf_plan *plan, acf_walk *walk);
/* Goes back to the solution that was last accepted, at which the mark was taken. */
void acf_walk_reject(acf_plan *plan, acf_mark mark);
void acf_walk_end(acf_plan *plan, const acf_walk *walk);

/* A loss to put up with, drawn so that this is its mean. */
static inline double tolerated_loss(acf_plan *s, double temperature) {
    return -temperature * log(1 - plan_uniform(s));
}

#endif
