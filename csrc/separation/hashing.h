/* Hashes of sets, and a table from hashes to numbers. */
#ifndef ACF_SEPARATION_HASHING_H
#define ACF_SEPARATION_HASHING_H

#include <assert.h>
#include <stdint.h>
#include <string.h>

#include "common/memory.h"

/* Summed over a set, it hashes the set in any order. */
static inline uint64_t acf_scrambled(uint64_t key) {
    key *= UINT64_C(0x9E3779B97F4A7C15);
    return (key ^ key >> 29) * key;
}

enum { ACF_UNSEEN = -1 };

/* Open addressing, never more than half full. */
typedef struct {
    size_t size, count;
    uint64_t *hashes;
    int32_t *numbers;
} acf_table;

/* Takes room for `most` hashes from the arena. The table must be cleared before it is used. */
static inline acf_table acf_table_take(acf_arena *arena, size_t most) {
    acf_table table = {.size = 2};
    while (table.size < 2 * most) table.size *= 2;
    ACF_TAKE_UNINITIALISED(arena, table.hashes, table.size);
    ACF_TAKE_UNINITIALISED(arena, table.numbers, table.size);
    return table;
}

static inline void acf_table_clear(acf_table *table) {
    memset(table->numbers, ACF_UNSEEN, table->size * sizeof *table->numbers);
    table->count = 0;
}

/* Where the hash's number is kept. If that is ACF_UNSEEN, the caller may set it to 0 or more. */
static inline int32_t *acf_table_entry(acf_table *table, uint64_t hash) {
    size_t at = (size_t)(hash >> 32) & (table->size - 1);
    while (table->numbers[at] != ACF_UNSEEN && table->hashes[at] != hash)
        at = (at + 1) & (table->size - 1);
    table->count += table->numbers[at] == ACF_UNSEEN;
    assert(2 * table->count <= table->size);
    table->hashes[at] = hash;
    return &table->numbers[at];
}

#endif
