#include "rows.h"

#include <stdlib.h>

void acf_rows_release(acf_rows *rows) {
    free(rows->starts);
    free(rows->variables);
    free(rows->coefficients);
    free(rows->lower);
    free(rows->hashes);
    *rows = (acf_rows){0};
}

/* Keeps the old array if there is no room for the new. */
static void *resized(acf_rows *rows, void *array, int32_t count, size_t size) {
    void *larger = realloc(array, (size_t)count * size);
    if (!larger) rows->failed = true;
    return larger ? larger : array;
}

static int32_t doubled(acf_rows *rows, int32_t capacity) {
    if (capacity < INT32_MAX / 4) return 2 * capacity + 256;
    rows->failed = true;
    return capacity;
}

void acf_rows_term(acf_rows *rows, int32_t variable, double coefficient) {
    if (rows->failed) return;
    if (rows->num_terms == rows->term_capacity) {
        int32_t capacity = rows->term_capacity = doubled(rows, rows->term_capacity);
        rows->variables = resized(rows, rows->variables, capacity, sizeof(int32_t));
        rows->coefficients = resized(rows, rows->coefficients, capacity, sizeof(double));
        if (rows->failed) return;
    }
    rows->variables[rows->num_terms] = variable;
    rows->coefficients[rows->num_terms++] = coefficient;
}

static uint64_t scrambled(int32_t variable, double coefficient) {
    uint64_t key = (uint64_t)variable * 16 + (uint64_t)(int64_t)coefficient + 8;
    key *= UINT64_C(0x9E3779B97F4A7C15);
    return (key ^ key >> 29) * key;
}

void acf_rows_finish(acf_rows *rows, double lower) {
    if (!rows->failed && rows->count == rows->row_capacity) {
        int32_t capacity = rows->row_capacity = doubled(rows, rows->row_capacity);
        rows->starts = resized(rows, rows->starts, capacity + 1, sizeof(int32_t));
        rows->lower = resized(rows, rows->lower, capacity, sizeof(double));
        rows->hashes = resized(rows, rows->hashes, capacity, sizeof(uint64_t));
    }
    if (rows->failed) return;
    rows->starts[0] = 0;
    /* A sum, since the order of the terms varies. A collision only puts a cut off by a round. */
    uint64_t hash = scrambled(-1, lower);
    for (int32_t k = rows->starts[rows->count]; k < rows->num_terms; k++)
        hash += scrambled(rows->variables[k], rows->coefficients[k]);
    for (int32_t row = 0; row < rows->count; row++) {
        if (rows->hashes[row] == hash) {
            rows->num_terms = rows->starts[rows->count];
            return;
        }
    }
    rows->hashes[rows->count] = hash;
    rows->lower[rows->count] = lower;
    rows->starts[++rows->count] = rows->num_terms;
}
