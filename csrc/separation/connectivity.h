/* Exact separation of the three connectivity families, over sets H of nodes without the root:
 *
 *   yCuts   x(into H) >= y_s                       for a node s in H
 *   zCuts   x(into H) >= z_i                       for a facility i in H
 *   aCuts   x(into H) >= sum of a_ij over i in H   for a customer j
 *
 * Each right-hand side is a supply that must flow to the root against the arcs, within x. So one
 * support graph serves a whole round, and it needs no nodes for the customers. Customers with
 * the same supplies share one max-flow, and those that find the same H share its terms.
 *
 * The model's equations give each side a second form: x(into H) = y(H) - x(within H), and a
 * customer's a inside H is 1 less its a outside. A row is written in the form with fewest terms.
 */
#ifndef ACF_SEPARATION_CONNECTIVITY_H
#define ACF_SEPARATION_CONNECTIVITY_H

#include "common/graph.h"
#include "rows.h"

typedef enum { ACF_Y_CUTS, ACF_Z_CUTS, ACF_A_CUTS } acf_family;

typedef struct {
    double min_violation;
    double min_demand; /* a node or facility with a smaller right-hand side is skipped */
    bool fewest_arcs;  /* of the minimum cuts, take one with fewest arcs */
    bool root_side;    /* add the minimum cut nearest the root to the one farthest from it */
} acf_round;

typedef struct acf_separator acf_separator;

/* NULL if memory runs out. The graph must outlive it. It serves one thread at a time. */
acf_separator *acf_separator_create(const acf_graph *graph);
/* Accepts NULL. */
void acf_separator_destroy(acf_separator *separator);

/* Appends cuts that `point` violates, and returns the number of max-flows run. The point has a
 * value for each variable, and satisfies the model's equations. If any cut is violated by more than
 * `min_violation`, one is found; so is a most violated one, unless the round ends at its size
 * limit. Sets rows->failed if memory runs out. */
int32_t acf_separate(acf_separator *separator, acf_family family, const double *point,
                     const acf_round *round, acf_rows *rows);

#endif
