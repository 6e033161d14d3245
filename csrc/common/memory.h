/* Allocation that is checked once: take all that is needed from an arena, then test `failed`. */
#ifndef ACF_MEMORY_H
#define ACF_MEMORY_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    void *last_block;
    bool failed;
} acf_arena;

/* Zeroed and aligned to a cache line. NULL, with `failed` set, if there is no room. */
void *acf_take(acf_arena *arena, size_t count, size_t size);
/* Frees everything taken. The arena itself may lie in one of its blocks. */
void acf_release(acf_arena *arena);

#define ACF_TAKE(arena, pointer, count) \
    ((pointer) = acf_take((arena), (size_t)(count), sizeof *(pointer)))

/* An array that grows. Its owner frees `items`. */
typedef struct {
    void *items;
    size_t count, capacity;
} acf_list;

/* Room for `more` items at the end, uninitialised. NULL if there is none. */
void *acf_append(acf_list *list, size_t more, size_t size);

#endif
