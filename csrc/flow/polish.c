#include "polish.h"

#include "sweep.h"

static void open_block(acf_block *block, const acf_flow_draft *draft, int32_t b) {
    const acf_draft_row *rows = (const acf_draft_row *)draft->rows.items + draft->first_row[b];
    block->slots = (const acf_draft_slot *)draft->slots.items + draft->first_slot[b];
    block->slot_count = draft->first_slot[b + 1] - draft->first_slot[b];
    block->row_offset = draft->first_row[b] - 1;
    block->row_count = draft->first_row[b + 1] - block->row_offset;
    for (int32_t r = 1; r < block->row_count; r++)
        block->potential[r] = rows[r - 1].potential ? *rows[r - 1].potential : (acf_lanes){{0}};
}

static bool store_block(const acf_block *block, const acf_flow_draft *draft, int32_t b,
                        acf_flow_state *s) {
    const acf_draft_row *rows = (const acf_draft_row *)draft->rows.items + block->row_offset;
    s->price[b] = block->potential[1];
    for (int32_t r = 2; r < block->row_count; r++)
        if (!acf_keep_record(&s->potentials, &block->potential[r], rows[r].node)) return false;
    s->potential_start[b + 1] = (int64_t)s->potentials.count;
    return true;
}

static acf_flow_state *polish(const acf_flow *f, const acf_flow_draft *draft,
                              const uint8_t *domain, float most_rise) {
    const acf_graph *g = f->graph;
    acf_arena arena = {0};
    acf_block block = {.assignment_cost = draft->costs.items, .most_rise = most_rise};
    int32_t rows = 0, slots = 0;
    for (int32_t b = 0; b < f->blocks; b++) {
        const int32_t *row = draft->first_row + b, *slot = draft->first_slot + b;
        if (row[1] - row[0] > rows) rows = row[1] - row[0];
        if (slot[1] - slot[0] > slots) slots = slot[1] - slot[0];
    }
    ACF_TAKE(&arena, block.unpaid, g->links);
    ACF_TAKE(&arena, block.length, slots);
    ACF_TAKE(&arena, block.potential, rows + 1);
    ACF_TAKE(&arena, block.distance, rows + 1);
    ACF_TAKE(&arena, block.relaxed_at, rows + 1);
    acf_flow_state *state = arena.failed ? NULL : acf_flow_state_create(f);

    for (int32_t l = 0; l < g->links && state; l++)
        block.unpaid[l] = acf_link_domain(g, domain, l) == ACF_ONE ? 0 : acf_link_cost(g, l);
    for (int32_t b = 0; b < f->blocks && state; b++) {
        open_block(&block, draft, b);
        f->kernel->charge_block(&block);
    }
    for (int32_t b = 0; b < f->blocks && state; b++) {
        open_block(&block, draft, b);
        f->kernel->polish_block(&block);
        if (!store_block(&block, draft, b, state)) {
            acf_flow_state_destroy(state);
            state = NULL;
        }
    }
    acf_release(&arena);
    return state;
}

acf_flow_state *acf_flow_polish(const acf_flow *f, const uint8_t *domain,
                                const acf_flow_state *state, float most_rise) {
    const acf_graph *g = f->graph;
    acf_arena arena = {0};
    acf_flow_draft draft = {0};
    acf_flow_state *polished = NULL;
    float *alive;
    if (!ACF_TAKE(&arena, alive, g->links)) return NULL;
    for (int32_t l = 0; l < g->links; l++) alive[l] = acf_link_domain(g, domain, l) != ACF_ZERO;
    const acf_flow_run all = {.step = alive, .value = alive, .margin = most_rise, .noise = FLT_MAX,
                              .most_slots = INT32_MAX};
    if (acf_flow_draft_build(&draft, f, domain, state, &all))
        polished = polish(f, &draft, domain, most_rise);
    acf_flow_draft_release(&draft);
    acf_release(&arena);
    return polished;
}
