/* Makes a solution of the relaxation's packings, in which some are served twice and some not. */
#ifndef ACF_KNAPSACK_REPAIR_H
#define ACF_KNAPSACK_REPAIR_H

#include "relaxation.h"

typedef struct {
    /* The best so far, without its core network: its cost, and each customer's assignment. */
    double cost;
    int32_t *best;

    int32_t *chosen, *waiting;
    int32_t *first, *next; /* the customers of each facility, as linked lists */
    double *room;          /* per facility; negative if it is closed */
} acf_repair;

void acf_repair_init(acf_repair *repair, const acf_graph *graph, acf_arena *arena);

/* Takes the last evaluation within the domain. It keeps to the open sites, not to the domain. */
void acf_try_repair(acf_repair *repair, acf_relaxation *r, const uint8_t *domain);

#endif
