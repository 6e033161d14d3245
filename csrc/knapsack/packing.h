/* The 0-1 knapsack: the most profitable items that fit into a room. */
#ifndef ACF_KNAPSACK_PACKING_H
#define ACF_KNAPSACK_PACKING_H

#include <stdint.h>

#include "common/memory.h"

typedef struct {
    double profit, weight;
    double key; /* scratch */
    int32_t id;
    int32_t is_packed;
} acf_item;

typedef struct {
    double excess, profit; /* its weight less the room */
    uint64_t flipped;      /* the items in which it differs from the greedy packing */
} acf_packing;

typedef struct {
    acf_item *items;
    acf_packing *packings[2];
    int64_t steps;
} acf_packer;

typedef struct {
    double most;             /* no packing gains more, whatever the rounding */
    double fractional, rate; /* the bound with split items, and its price for a unit of room */
} acf_packed;

void acf_packer_init(acf_packer *packer, int32_t most_items, acf_arena *arena);

/* Flags a packing among the first `count` items, which it reorders. Each has a positive profit and
 * fits by itself. Weights need not be whole. The packing is the best, unless that takes too long to
 * find: then `most` lies between its profit and the fractional bound. */
acf_packed acf_pack(acf_packer *packer, int32_t count, double room);

#endif
