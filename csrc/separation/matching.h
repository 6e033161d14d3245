/* The assignment problem by shortest augmenting paths (Jonker and Volgenant 1987). */
#ifndef ACF_SEPARATION_MATCHING_H
#define ACF_SEPARATION_MATCHING_H

#include <stdint.h>

typedef enum { ACF_MATCHED, ACF_NO_MATCHING, ACF_MATCHING_OUT_OF_MEMORY } acf_matching_status;

/* Fills in one row's cost for every column: infinite where the pair is not allowed. */
typedef void acf_row_costs(const void *data, int32_t row, double *costs);

/* Gives each row a column of its own, at least total cost. `data` is passed to `row_costs`.
 * `column_of_row` has room for all rows, and means something only after ACF_MATCHED. */
acf_matching_status acf_match(int32_t num_rows, int32_t num_columns, acf_row_costs *row_costs,
                              const void *data, int32_t *column_of_row);

#endif
