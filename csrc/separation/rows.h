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
    uint64_t *hashes;
    int32_t row_capacity, term_capacity;
} acf_rows;

/* A zeroed struct is an empty batch. */
void acf_rows_release(acf_rows *rows);

/* Adds to the row being built. Coefficients are small whole numbers. */
void acf_rows_term(acf_rows *rows, int32_t variable, double coefficient);
void acf_rows_finish(acf_rows *rows, double lower);

#endif
