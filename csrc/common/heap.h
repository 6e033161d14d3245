/* A binary min-heap with no decrease-key: callers push again, and skip stale entries. */
#ifndef ACF_COMMON_HEAP_H
#define ACF_COMMON_HEAP_H

#include <stdint.h>

typedef struct {
    double key;
    int32_t item;
} acf_entry;

typedef struct {
    acf_entry *entries;
    int32_t size;
} acf_heap;

static inline void acf_push(acf_heap *heap, double key, int32_t item) {
    int32_t at = heap->size++;
    while (at > 0 && heap->entries[(at - 1) / 2].key > key) {
        heap->entries[at] = heap->entries[(at - 1) / 2];
        at = (at - 1) / 2;
    }
    heap->entries[at] = (acf_entry){key, item};
}

static inline acf_entry acf_pop(acf_heap *heap) {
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
