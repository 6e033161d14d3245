#include "rows.h"

#include <assert.h>
#include <string.h>

#include "hashing.h"

enum { MAX_KEPT_ITEMS = 1 << 18 };

typedef struct {
    uint64_t hash;
    size_t end; /* of its runs */
    int32_t lower;
} finished_row;

void acf_rows_release(acf_rows *rows) {
    acf_list_release(&rows->variables);
    acf_list_release(&rows->runs);
    acf_list_release(&rows->finished);
    *rows = (acf_rows){0};
}

void acf_rows_clear(acf_rows *rows) {
    if (rows->variables.count + rows->runs.count > MAX_KEPT_ITEMS) acf_rows_release(rows);
    rows->variables.count = rows->runs.count = rows->finished.count = 0;
    rows->count = rows->num_terms = 0;
    rows->failed = false;
}

static void *append(acf_rows *rows, acf_list *list, size_t more, size_t size) {
    void *items = rows->failed ? NULL : acf_append(list, more, size);
    rows->failed = !items;
    return items;
}

static uint64_t key_of(int32_t number) { return (uint64_t)(uint32_t)number << 32; }

acf_run acf_rows_store(acf_rows *rows, int32_t count, const int32_t *numbers, int32_t shift,
                       int32_t coefficient) {
    assert(count >= 0 && coefficient != 0);
    acf_run run = {rows->variables.count, count, coefficient, 0};
    int32_t *variables = append(rows, &rows->variables, (size_t)count, sizeof *variables);
    if (!variables) return (acf_run){0};
    for (int32_t k = 0; k < count; k++) variables[k] = numbers[k] + shift;
    for (int32_t k = 0; k < count; k++)
        run.hash += acf_scrambled(key_of(coefficient) + (uint32_t)variables[k]);
    return run;
}

void acf_rows_add(acf_rows *rows, acf_run run) {
    assert(run.first + (size_t)run.count <= rows->variables.count);
    acf_run *added = run.count ? append(rows, &rows->runs, 1, sizeof run) : NULL;
    if (added) *added = run;
}

void acf_rows_term(acf_rows *rows, int32_t variable, int32_t coefficient) {
    acf_rows_add(rows, acf_rows_store(rows, 1, &variable, 0, coefficient));
}

void acf_rows_finish(acf_rows *rows, int32_t lower) {
    const finished_row *earlier = rows->finished.items;
    const acf_run *runs = rows->runs.items;
    const size_t begin = rows->count ? earlier[rows->count - 1].end : 0;
    uint64_t hash = acf_scrambled(key_of(lower) + UINT32_MAX);
    int64_t num_terms = rows->num_terms;
    for (size_t at = begin; at < rows->runs.count; at++) {
        hash += runs[at].hash;
        num_terms += runs[at].count;
    }
    /* A collision only puts a cut off by a round. */
    for (int32_t row = 0; row < rows->count; row++) {
        if (earlier[row].hash == hash) {
            rows->runs.count = begin;
            return;
        }
    }
    if (num_terms > INT32_MAX) rows->failed = true;
    finished_row *row = append(rows, &rows->finished, 1, sizeof *row);
    if (!row) return;
    *row = (finished_row){hash, rows->runs.count, lower};
    rows->num_terms = (int32_t)num_terms;
    rows->count++;
}

void acf_rows_export(const acf_rows *rows, int32_t *starts, int32_t *variables,
                     double *coefficients, double *lower) {
    assert(!rows->failed);
    const finished_row *finished = rows->finished.items;
    const acf_run *runs = rows->runs.items;
    const int32_t *stored = rows->variables.items;
    int32_t written = starts[0] = 0;
    size_t at = 0;
    for (int32_t row = 0; row < rows->count; row++) {
        for (; at < finished[row].end; at++) {
            const acf_run run = runs[at];
            memcpy(variables + written, stored + run.first, (size_t)run.count * sizeof *stored);
            for (int32_t k = 0; k < run.count; k++) coefficients[written + k] = run.coefficient;
            written += run.count;
        }
        starts[row + 1] = written;
        lower[row] = finished[row].lower;
    }
    assert(written == rows->num_terms);
}
