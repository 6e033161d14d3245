#include "matching.h"

#include <assert.h>
#include <math.h>

#include "common/memory.h"

enum { NONE = -1 };

typedef struct {
    double price, distance;
    double matched_cost, reaching_cost; /* of the pairs with `row` and with `reached_from` */
    int32_t row, reached_from;
    bool settled;
} column_state;

/* Dijkstra from an unmatched row. Returns the nearest free column, or NONE. */
static int32_t find_path(int32_t row, int32_t num_columns, acf_row_costs *row_costs,
                         const void *data, column_state *columns, double *costs) {
    for (int32_t k = 0; k < num_columns; k++) {
        columns[k].distance = INFINITY;
        columns[k].settled = false;
    }
    for (double base = 0;;) {
        row_costs(data, row, costs);
        int32_t nearest = NONE;
        double least = INFINITY;
        for (int32_t k = 0; k < num_columns; k++) {
            column_state *column = &columns[k];
            if (column->settled) continue;
            if (base + costs[k] - column->price < column->distance) {
                column->distance = base + costs[k] - column->price;
                column->reached_from = row;
                column->reaching_cost = costs[k];
            }
            /* Most costs tie at 0, and then a free column ends the search at once. */
            if (column->distance < least || (column->distance == least && column->row == NONE &&
                                             nearest != NONE && columns[nearest].row != NONE)) {
                least = column->distance;
                nearest = k;
            }
        }
        if (nearest == NONE || columns[nearest].row == NONE) return nearest;
        columns[nearest].settled = true;
        row = columns[nearest].row;
        base = least - (columns[nearest].matched_cost - columns[nearest].price);
    }
}

acf_matching_status acf_match(int32_t num_rows, int32_t num_columns, acf_row_costs *row_costs,
                              const void *data, int32_t *column_of_row) {
    acf_arena arena = {0};
    column_state *columns;
    double *costs;
    ACF_TAKE(&arena, columns, num_columns);
    ACF_TAKE(&arena, costs, num_columns);
    const bool failed = arena.failed;
    acf_matching_status status = failed ? ACF_MATCHING_OUT_OF_MEMORY : ACF_MATCHED;
    for (int32_t k = 0; k < num_columns && !failed; k++) columns[k].row = NONE;
    for (int32_t row = 0; row < num_rows && !failed; row++) {
        column_of_row[row] = NONE;
        int32_t end = find_path(row, num_columns, row_costs, data, columns, costs);
        if (end == NONE) {
            status = ACF_NO_MATCHING;
            break;
        }
        for (int32_t k = 0; k < num_columns; k++)
            if (columns[k].settled) columns[k].price += columns[k].distance - columns[end].distance;
        while (end != NONE) {
            column_state *column = &columns[end];
            column->row = column->reached_from;
            column->matched_cost = column->reaching_cost;
            int32_t released = column_of_row[column->row];
            column_of_row[column->row] = end;
            end = released;
        }
        assert(column_of_row[row] != NONE && columns[column_of_row[row]].row == row);
    }
    acf_release(&arena);
    return status;
}
