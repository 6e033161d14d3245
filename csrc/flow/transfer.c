/* A state by customer and not by block, so that another problem can start from a part of it. */
#include <assert.h>

#include "state.h"

static const acf_list *records_of(const acf_flow_state *s, int flows) {
    return flows ? &s->flows : &s->potentials;
}

static int64_t *starts_of(const acf_flow_state *s, int flows) {
    return flows ? s->flow_start : s->potential_start;
}

void acf_flow_export(const acf_flow *f, const acf_flow_state *s, int flows, acf_by_customer *out) {
    const acf_record *records = records_of(s, flows)->items;
    const int64_t *start = starts_of(s, flows);
    for (int32_t at = 0; at < f->graph->p.customers; at++) {
        const int32_t b = at / ACF_LANES, lane = at % ACF_LANES, j = f->customer[at];
        int32_t count = 0;
        for (int64_t r = start[b]; r < start[b + 1]; r++) {
            if (!(records[r].values.lane[lane] > 0)) continue;
            if (out->index) {
                out->index[out->start[j] + count] = records[r].index;
                out->value[out->start[j] + count] = records[r].values.lane[lane];
            }
            count++;
        }
        if (!out->index) out->start[j + 1] = count;
    }
}

void acf_flow_prices(const acf_flow *f, const acf_flow_state *s, double *price) {
    for (int32_t at = 0; at < f->graph->p.customers; at++)
        price[f->customer[at]] = s->price[at / ACF_LANES].lane[at % ACF_LANES];
}

static bool fill(const acf_flow *f, const acf_by_customer *given, int32_t indices,
                 acf_list *records, int64_t *start) {
    acf_arena scratch = {0};
    int64_t *record_at; /* per index, plus one */
    if (!ACF_TAKE(&scratch, record_at, indices)) return false;
    for (int32_t at = 0; at < f->graph->p.customers; at++) {
        const int32_t b = at / ACF_LANES, j = f->customer[at];
        for (int32_t k = given->start[j]; k < given->start[j + 1]; k++) {
            const int32_t index = given->index[k];
            if (index < 0) continue;
            assert(index < indices);
            if (record_at[index] <= start[b]) {
                acf_record *record = acf_append(records, 1, sizeof *record);
                if (!record) return acf_release(&scratch), false;
                *record = (acf_record){.index = index};
                record_at[index] = (int64_t)records->count;
            }
            acf_record *record = (acf_record *)records->items + record_at[index] - 1;
            record->values.lane[at % ACF_LANES] += given->value[k];
        }
        start[b + 1] = (int64_t)records->count;
    }
    acf_release(&scratch);
    return true;
}

acf_flow_state *acf_flow_import(const acf_flow *f, const double *price,
                                const acf_by_customer *potentials, const acf_by_customer *flows) {
    const acf_graph *g = f->graph;
    acf_flow_state *s = acf_flow_state_create(f);
    if (!s || !fill(f, potentials, g->p.nodes, &s->potentials, s->potential_start) ||
        !fill(f, flows, g->links, &s->flows, s->flow_start))
        return acf_flow_state_destroy(s), NULL;
    for (int32_t at = 0; at < g->p.customers; at++)
        s->price[at / ACF_LANES].lane[at % ACF_LANES] = (float)price[f->customer[at]];
    return s;
}
