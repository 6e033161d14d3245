/* The life of a state, and its first flows. */
#include "state.h"

#include <assert.h>

acf_flow_state *acf_flow_state_create(const acf_flow *f) {
    acf_arena arena = {0};
    acf_flow_state *s;
    if (!ACF_TAKE(&arena, s, 1)) return NULL;
    ACF_TAKE(&arena, s->price, f->blocks);
    ACF_TAKE(&arena, s->potential_start, f->blocks + 1);
    ACF_TAKE(&arena, s->flow_start, f->blocks + 1);
    if (arena.failed) return acf_release(&arena), NULL;
    s->arena = arena;
    return s;
}

void acf_flow_state_destroy(acf_flow_state *s) {
    if (!s) return;
    acf_list_release(&s->potentials);
    acf_list_release(&s->flows);
    acf_release(&s->arena);
}

int64_t acf_flow_state_bytes(const acf_flow_state *s) {
    return (int64_t)((s->potentials.capacity + s->flows.capacity) * sizeof(acf_record));
}

int acf_flow_assign(const acf_flow *f, const uint8_t *open, acf_flow_state *s) {
    const acf_problem *p = &f->graph->p;
    assert(s->flows.count == 0);
    for (int32_t at = 0; at < f->blocks * ACF_LANES && f->customer[at] >= 0; at++) {
        const int32_t b = at / ACF_LANES, j = f->customer[at];
        int32_t k = p->customer_start[j];
        while (k + 1 < p->customer_start[j + 1] && !open[p->assignment_facility[k]]) k++;
        const int32_t i = p->assignment_facility[k];
        size_t r = (size_t)s->flow_start[b];
        while (r < s->flows.count && ((acf_record *)s->flows.items)[r].index != i) r++;
        if (r == s->flows.count) {
            acf_record *record = acf_append(&s->flows, 1, sizeof *record);
            if (!record) return ACF_NO_MEMORY;
            *record = (acf_record){.index = i};
        }
        ((acf_record *)s->flows.items)[r].values.lane[at % ACF_LANES] = 1;
        s->flow_start[b + 1] = (int64_t)s->flows.count;
    }
    return ACF_OK;
}
