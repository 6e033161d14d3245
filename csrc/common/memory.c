#include "memory.h"

#include <assert.h>
#include <stdint.h>
#include <stdlib.h>

#include "platform.h"

enum { CACHE_LINE = 64, LARGE_BLOCK = 16 << 20 };

static _Thread_local long allocations_to_failure;

long acf_fail_allocation(long nth) {
    const long left = allocations_to_failure;
    allocations_to_failure = nth;
    return left;
}

static bool may_allocate(void) { return !allocations_to_failure || --allocations_to_failure; }

static void *take(acf_arena *arena, size_t count, size_t size, bool zeroed) {
    const size_t header = sizeof(void *) + CACHE_LINE;
    void **block = NULL;
    /* Such a block seldom fits a gap, and would come on top of all that was freed. */
    if (count >= LARGE_BLOCK / size) acf_give_back_memory();
    if (!arena->failed && count <= (SIZE_MAX - header) / size && may_allocate())
        block = zeroed ? calloc(1, header + count * size) : malloc(header + count * size);
    if (!block) {
        arena->failed = true;
        return NULL;
    }
    *block = arena->last_block;
    arena->last_block = block;
    char *start = (char *)(block + 1);
    acf_ask_for_huge_pages(start, count * size);
    return start + (CACHE_LINE - (uintptr_t)start % CACHE_LINE) % CACHE_LINE;
}

void *acf_take(acf_arena *arena, size_t count, size_t size) {
    return take(arena, count, size, true);
}

void *acf_take_uninitialised(acf_arena *arena, size_t count, size_t size) {
    return take(arena, count, size, false);
}

void acf_release(acf_arena *arena) {
    void **block = arena->last_block;
    arena->last_block = NULL;
    while (block) {
        void **previous = *block;
        free(block);
        block = previous;
    }
}

bool acf_grow(acf_list *list, size_t more, size_t size) {
    assert(list->count <= list->capacity);
    const size_t capacity = 2 * (list->count + more) + 8;
    void *items = may_allocate() ? realloc(list->items, capacity * size) : NULL;
    if (items) list->items = items, list->capacity = capacity;
    return items != NULL;
}

void acf_list_release(acf_list *list) {
    free(list->items);
    *list = (acf_list){0};
}
