/* A growing batch of rows `coefficients . variables >= lower`, in CSR form, without repeats. */
#ifndef ACF_ROWS_H
#define ACF_ROWS_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    int32_t count, num_terms;
    int32_t *starts, *variables;
    double *coefficients, *lower;
    bool failed; /* memory ran out, and rows are missing */
    uint64_t hash, *hashes; /* of the row being built, and of the finished ones */
    int32_t row_capacity, term_capacity;
} acf_rows;

/* A zeroed struct is an empty batch. */
void acf_rows_release(acf_rows *rows);

/* These add to the row being built. Coefficients are whole. `shift` is added to each variable. */
void acf_rows_term(acf_rows *rows, int32_t variable, double coefficient);
void acf_rows_terms(acf_rows *rows, int32_t count, const int32_t *variables, int32_t shift,
                    double coefficient);
void acf_rows_finish(acf_rows *rows, double lower);

/* Summed over a set, it hashes the set in any order. */
static inline uint64_t acf_scrambled(uint64_t key) {
    key *= UINT64_C(0x9E3779B97F4A7C15);
    return (key ^ key >> 29) * key;
}

#endif
