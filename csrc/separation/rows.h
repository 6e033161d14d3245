/* A growing batch of rows `coefficients . variables >= lower`, without repeats.
 *
 * A row is a list of *runs*: variables with one coefficient. A run is stored once, however many
 * rows hold it, and the terms are spelled out only when the batch is exported.
 */
#ifndef ACF_SEPARATION_ROWS_H
#define ACF_SEPARATION_ROWS_H

#include <stdint.h>

#include "common/memory.h"

typedef struct {
    size_t first; /* among the batch's stored variables */
    int32_t count, coefficient;
    uint64_t hash;
} acf_run;

/* {0} is an empty batch. */
typedef struct {
    int32_t count, num_terms; /* of the finished rows */
    bool failed;              /* memory ran out, and rows are missing */
    acf_list variables, runs, finished;
} acf_rows;

/* Empties the batch and clears `failed`. A small batch keeps its memory for the next round. */
void acf_rows_clear(acf_rows *rows);
/* Empties the batch and frees its memory. */
void acf_rows_release(acf_rows *rows);

/* Stores the variables `shift + numbers[k]` as a run, which holds until the batch is emptied. */
acf_run acf_rows_store(acf_rows *rows, int32_t count, const int32_t *numbers, int32_t shift,
                       int32_t coefficient);
/* Adds a stored run to the row being built, which must hold none of its variables yet. */
void acf_rows_add(acf_rows *rows, acf_run run);
/* Stores and adds a run of one variable. */
void acf_rows_term(acf_rows *rows, int32_t variable, int32_t coefficient);
/* Ends the row being built. It is dropped if an earlier row has the same terms and `lower`. */
void acf_rows_finish(acf_rows *rows, int32_t lower);

/* Writes a batch that has not failed in CSR form: count + 1 starts, num_terms variables and
 * coefficients, and count right-hand sides. */
void acf_rows_export(const acf_rows *rows, int32_t *starts, int32_t *variables,
                     double *coefficients, double *lower);

#endif
