#include "frontier.h"

#include <math.h>

#include "common/watch.h"
#include "layers.h"

static const double WORK_PER_EXPECTED_STATE = 22;
/* It gives up at so many times the work that it was allowed to expect. */
static const double PATIENCE = 4;

static void flag_tree(acf_layers *w, uint8_t *arcs) {
    for (acf_origin from = {0}; w->count;) {
        from = acf_untake_node(w)[from.parent];
        for (int e = 0; e < w->backs; e++) {
            if (!(from.edges >> e & 1)) continue;
            const int32_t arc = w->back[e]->arc, reverse = w->plan->graph.reverse[arc];
            arcs[arc] = arcs[reverse < 0 ? arc : reverse] = 1;
        }
    }
}

/* The next layer may be several times as large, and lists grow by doubling. */
static double bytes_needed(const acf_layers *w) {
    return (double)(2 * w->origins.count * sizeof(acf_origin) +
                    16 * w->states.count * sizeof(acf_state));
}

static double run(acf_layers *w, double most_work, double most_bytes, uint8_t *arcs) {
    const acf_frontier_plan *plan = w->plan;
    /* Any terminal can be the anchor. Until the last, no tree is special, which saves states. */
    int32_t anchor = plan->graph.nodes - 1;
    while (plan->if_out[plan->order[anchor]] < INFINITY) anchor--;
    acf_layers_begin(w);
    for (int32_t k = 0; k < plan->graph.nodes; k++) {
        if (w->work > most_work || bytes_needed(w) > most_bytes || acf_should_stop())
            return -INFINITY;
        acf_take_node(w, plan->order[k], k == anchor, false);
        if (w->failed) return -INFINITY;
    }
    if (!w->states.count) return INFINITY;
    flag_tree(w, arcs);
    return ((acf_state *)w->states.items)->cost + plan->constant - plan->rounding;
}

int acf_solve_by_frontier(const acf_graph *g, const uint8_t *domain, double most_work,
                          double most_bytes, uint8_t *arcs, acf_frontier_outcome *outcome) {
    acf_arena arena = {0};
    acf_frontier_plan plan;
    acf_layers w = {0};
    *outcome = (acf_frontier_outcome){.bound = -INFINITY, .expected_work = INFINITY};
    if (acf_plan_graph(g, domain, &plan, &arena)) {
        acf_plan_order(&plan, most_work / WORK_PER_EXPECTED_STATE, &arena);
        outcome->expected_work = WORK_PER_EXPECTED_STATE * plan.expected_states;
        acf_layers_init(&w, &plan, &arena);
    }
    if (!arena.failed && outcome->expected_work <= most_work)
        outcome->bound = run(&w, PATIENCE * most_work, most_bytes, arcs);
    outcome->work = plan.work + w.work;
    acf_layers_release(&w);
    acf_release(&arena);
    return arena.failed || w.failed ? ACF_NO_MEMORY : ACF_OK;
}
