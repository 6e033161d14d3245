/* The one allocator: no other file calls malloc, calloc, realloc or free.
 *
 * Arrays of known length come from an arena, and are checked once: take all that is needed, then
 * test `failed`. Arrays that grow are lists. Both start as {0}, and neither is shared by threads.
 */
#ifndef ACF_COMMON_MEMORY_H
#define ACF_COMMON_MEMORY_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    void *last_block;
    bool failed;
} acf_arena;

/* Room for `count` items, which may be 0: zeroed, aligned to a cache line, and owned by the arena.
 * NULL, with `failed` set, if there is none. After one failure every later take fails too. */
void *acf_take(acf_arena *arena, size_t count, size_t size);
/* The same but not zeroed, for an array that is written before it is read. */
void *acf_take_uninitialised(acf_arena *arena, size_t count, size_t size);
/* Frees everything taken, and leaves `failed` as it is. The arena may lie in one of its blocks. */
void acf_release(acf_arena *arena);

#define ACF_TAKE(arena, pointer, count) \
    ((pointer) = acf_take((arena), (size_t)(count), sizeof *(pointer)))
#define ACF_TAKE_UNINITIALISED(arena, pointer, count) \
    ((pointer) = acf_take_uninitialised((arena), (size_t)(count), sizeof *(pointer)))

/* Its owner may lower `count`, and always gives the same item size. */
typedef struct {
    void *items;
    size_t count, capacity;
} acf_list;

/* Makes room for `more` items. False if there is none. */
bool acf_grow(acf_list *list, size_t more, size_t size);
/* Adds `more` uninitialised items at the end, and returns the first. `items` may move. NULL if
 * there is no room, and then the list is as it was. */
static inline void *acf_append(acf_list *list, size_t more, size_t size) {
    if ((!list->items || list->count + more > list->capacity) && !acf_grow(list, more, size))
        return NULL;
    list->count += more;
    return (char *)list->items + (list->count - more) * size;
}
/* Frees the items, and leaves the list empty. */
void acf_list_release(acf_list *list);

/* For tests: the thread's nth allocation from now fails; none if 0. Returns what was left of the
 * last count. Each module that links memory.c has a count of its own. */
long acf_fail_allocation(long nth);

#endif
