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

static uint64_t key_of(double number) { return (uint64_t)(int64_t)number << 32; }

void acf_rows_terms(acf_rows *rows, int32_t count, const int32_t *variables, int32_t shift,
                    double coefficient) {
    while (!rows->failed && count > rows->term_capacity - rows->num_terms) {
        int32_t capacity = rows->term_capacity = doubled(rows, rows->term_capacity);
        rows->variables = resized(rows, rows->variables, capacity, sizeof(int32_t));
        rows->coefficients = resized(rows, rows->coefficients, capacity, sizeof(double));
    }
    if (rows->failed) return;
    const int32_t first = rows->num_terms;
    uint64_t hash = 0;
    for (int32_t k = 0; k < count; k++) {
        int32_t variable = rows->variables[first + k] = variables[k] + shift;
        rows->coefficients[first + k] = coefficient;
        hash += acf_scrambled(key_of(coefficient) + (uint64_t)variable);
    }
    rows->num_terms += count;
    rows->hash += hash;
}

void acf_rows_term(acf_rows *rows, int32_t variable, double coefficient) {
    acf_rows_terms(rows, 1, &variable, 0, coefficient);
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
    /* A collision only puts a cut off by a round. */
    uint64_t hash = rows->hash + acf_scrambled(key_of(lower) + UINT32_MAX);
    rows->hash = 0;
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
