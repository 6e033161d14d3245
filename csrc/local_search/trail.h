/* The set of items that have changed since a checkpoint, so that going back costs only those. */
#ifndef ACF_LOCAL_SEARCH_TRAIL_H
#define ACF_LOCAL_SEARCH_TRAIL_H

#include <assert.h>
#include <stdint.h>

#include "common/memory.h"

typedef struct {
    int32_t *items, size;
    bool *holds;
} acf_trail;

/* For the items below `count`. Its arrays belong to the arena, which says if there was no room. */
static inline void acf_trail_init(acf_trail *trail, int32_t count, acf_arena *arena) {
    ACF_TAKE(arena, trail->items, count);
    ACF_TAKE(arena, trail->holds, count);
}

/* True if the item is new to the trail. */
static inline bool acf_trail_add(acf_trail *trail, int32_t item) {
    if (trail->holds[item]) return false;
    trail->items[trail->size++] = item;
    return trail->holds[item] = true;
}

/* Removes the item at a place, to which the last one moves. */
static inline int32_t acf_trail_take(acf_trail *trail, int32_t at) {
    assert(0 <= at && at < trail->size);
    const int32_t item = trail->items[at];
    trail->items[at] = trail->items[--trail->size];
    trail->holds[item] = false;
    return item;
}

static inline int32_t acf_trail_pop(acf_trail *trail) {
    return acf_trail_take(trail, trail->size - 1);
}

static inline void acf_trail_clear(acf_trail *trail) {
    while (trail->size) trail->holds[trail->items[--trail->size]] = false;
}

#endif
