/* Builds solutions and improves them: open, close and swap facilities, re-route, insert nodes.
 * Effort is counted in steps, not seconds, so that a seed gives the same run every time. */
#ifndef ACF_LOCAL_SEARCH_H
#define ACF_LOCAL_SEARCH_H

#include "common/graph.h"

typedef struct acf_search acf_search;

acf_search *acf_search_create(const acf_graph *graph, uint64_t seed);
void acf_search_destroy(acf_search *search);

/* Starts again, from the facilities whose `opening` is at least `threshold` and whatever else the
 * customers need, joined by paths that are short in `weight`. */
int acf_search_construct(acf_search *search, const double *opening, double threshold,
                         const double *weight);

/* Descends to a local optimum, then kicks and descends again up to `kicks` times, and stops early
 * after `effort` steps. A kick that leads to a dearer solution is undone. Returns the steps. */
int64_t acf_search_improve(acf_search *search, int64_t kicks, int64_t effort);

/* The cost of the present solution, and its facilities and arcs. */
double acf_search_cost(const acf_search *search);
void acf_search_links(const acf_search *search, uint8_t *open, uint8_t *used);

#endif
