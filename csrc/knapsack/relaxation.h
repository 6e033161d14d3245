/* The problem within a domain, with "each customer is served once" priced in place of enforced. */
#ifndef ACF_KNAPSACK_RELAXATION_H
#define ACF_KNAPSACK_RELAXATION_H

#include "common/graph.h"
#include "packing.h"

/* A facility that is not fixed closed. */
typedef struct {
    int32_t facility;
    int32_t first, end; /* its free assignments, in `offers` */
    double room;        /* for the customers that are not fixed to it */
    /* At the last prices: */
    double value; /* its opening cost, unless that is fixed, less its knapsack's profit */
    acf_packed packed;
    int32_t taken; /* so many offers, listed in `taken` from `first` on */
    bool is_exact; /* or else the value is a bound, and nothing is listed */
} acf_bin;

/* The bins of a set of siblings. */
typedef struct {
    int32_t first, end;
    double room; /* of the largest */
    bool is_fixed;
    /* At the last prices: */
    int32_t best;
    bool is_open;
} acf_site;

typedef struct {
    const acf_graph *graph;
    bool has_whole_demands;
    acf_packer packer;

    int32_t bins, sites, customers; /* the customers that are not fixed */
    acf_bin *bin;
    acf_site *site;
    acf_offer *offers; /* they name a customer by its place in `customer` */
    int32_t *taken, *customer, *place;
    double *demand, *floor; /* the floor is the cheapest assignment, below which no price gains */
    double constant;        /* the cost of what is fixed */
    double spare;           /* the room of all sites, less the demand */

    double paid, error; /* at the last prices: their sum with the constant; the rounding error */
} acf_relaxation;

void acf_relaxation_init(acf_relaxation *r, const acf_graph *graph, acf_arena *arena);

/* Needs a domain that has been propagated. False if it is seen to hold no solution. */
bool acf_restrict(acf_relaxation *r, const uint8_t *domain);

/* Lists the bin's offers that gain at these prices as the packer's items, and counts them. */
int32_t acf_list_gains(acf_relaxation *r, const acf_bin *bin, const double *price);

/* The bound at these prices, less its rounding error. Unless `all_exact`, it packs only the bins
 * that might open. */
double acf_evaluate(acf_relaxation *r, const double *price, bool all_exact);

/* The least sum of the last values over sites that have room for all the demand, without the one
 * left out, if that is not NULL. `spare` is what they may lack. It sets `is_open` if asked. */
double acf_choose_sites(acf_relaxation *r, const acf_site *left_out, double spare, bool sets_open);

#endif
