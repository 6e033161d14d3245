/* A binary min-heap with no decrease-key: callers push again, and skip stale entries. */
#ifndef ACF_COMMON_HEAP_H
#define ACF_COMMON_HEAP_H

#include <assert.h>
#include <stdint.h>

#include "memory.h"

typedef struct {
    double key;
    int32_t item;
} acf_entry;

typedef struct {
    acf_entry *entries;
    int32_t size;
    size_t capacity;
} acf_heap;

/* An empty heap whose entries belong to the arena. If there is no room, the arena says so. */
static inline void acf_heap_init(acf_heap *heap, size_t capacity, acf_arena *arena) {
    *heap = (acf_heap){.capacity = capacity};
    ACF_TAKE_UNINITIALISED(arena, heap->entries, capacity);
}

/* Needs room: the heap does not grow. */
static inline void acf_push(acf_heap *heap, double key, int32_t item) {
    assert((size_t)heap->size < heap->capacity);
    int32_t at = heap->size++;
    while (at > 0 && heap->entries[(at - 1) / 2].key > key) {
        heap->entries[at] = heap->entries[(at - 1) / 2];
        at = (at - 1) / 2;
    }
    heap->entries[at] = (acf_entry){key, item};
}

/* Removes an entry of least key. Needs one. */
static inline acf_entry acf_pop(acf_heap *heap) {
    assert(heap->size > 0);
    acf_entry *entries = heap->entries;
    const acf_entry top = entries[0], last = entries[--heap->size];
    int32_t at = 0;
    for (int32_t child = 1; child < heap->size; child = 2 * at + 1) {
        child += entries[child + 1].key < entries[child].key;
        if (entries[child].key >= last.key) break;
        entries[at] = entries[child];
        at = child;
    }
    entries[at] = last;
    return top;
}

static inline double acf_min(double a, double b) { return a < b ? a : b; }
static inline double acf_max(double a, double b) { return a > b ? a : b; }

#endif
