/* Builds and improves solutions under capacities. Each function is as its namesake in
 * local_search.h, but for what is said here. */
#ifndef ACF_CAPACITATED_H
#define ACF_CAPACITATED_H

#include "common/graph.h"

typedef struct acf_plan acf_plan;

acf_plan *acf_plan_create(const acf_graph *graph, uint64_t seed);
void acf_plan_destroy(acf_plan *plan);
/* From then on a customer may be served by several facilities, and the search also anneals. */
void acf_plan_allow_splits(acf_plan *plan);

/* A site's value is the sum of its siblings'. `assigned` is NULL, or flags assignments to start
 * from. ACF_INFEASIBLE only says that it found no solution. */
int acf_plan_construct(acf_plan *plan, const double *opening, double threshold,
                       const double *weight, const uint8_t *assigned);

/* The steps include those of constructions since the last call. Negative if out of memory,
 * and then the solution is lost. */
int64_t acf_plan_improve(acf_plan *plan, int64_t kicks, int64_t effort);

double acf_plan_cost(const acf_plan *plan);
/* Flags its facilities, arcs and assignments among the links, which come cleared. */
void acf_plan_links(const acf_plan *plan, uint8_t *links);

/* The assignments of groups of customers, as CSR rows in no order: the facilities that all of a
 * group's members have, at the sum of their costs. ACF_OK or ACF_NO_MEMORY. */
int acf_group_rows(const acf_problem *problem, int32_t groups, const int32_t *member_start,
                   const int32_t *member, int32_t *start, int32_t *facility, double *cost);

#endif
