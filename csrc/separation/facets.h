/* Exact separation of the families (4d), (7) and (8) of Leitner, Ljubic, Salazar-Gonzalez and Sinnl
 * (2014). K0 is the root and the nodes with no facility, and s is one of those nodes.
 *
 * Each facility i adds one of two terms to a sum that is at least 2 in every solution:
 *
 *           it takes a customer j    or it joins the hat set    and the sum also has
 *   (4d)    z_i + a_ij               never
 *   (7)     y_i + a_ij               z_i + x(K0 : i)
 *   (8)     y_i + a_ij - x_si        z_i + x(K0 - s : i)        y_s + x(K0 - s : s)
 *
 * A facility at the root adds z_i + a_ij. Facilities that share a node each add their own term.
 * The choices are independent, so the least sum is a minimum per facility. If no two facilities
 * away from the root may take the same customer, it is an assignment problem.
 */
#ifndef ACF_SEPARATION_FACETS_H
#define ACF_SEPARATION_FACETS_H

#include "common/graph.h"
#include "rows.h"

typedef enum { ACF_FAMILY_4D, ACF_FAMILY_7, ACF_FAMILY_8 } acf_facet_family;

/* Appends cuts that `point`, a value for each variable, violates by more than `min_violation`, and
 * a most violated one among them. Sets rows->failed if memory runs out. */
void acf_separate_facets(const acf_graph *graph, acf_facet_family family, bool injective,
                         const double *point, double min_violation, acf_rows *rows);

#endif
