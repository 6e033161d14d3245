/* Iterated local search under capacities: the kicks, and the descents between them. */
#include <assert.h>

#include "common/watch.h"
#include "plan.h"

enum {
    COST_RANGE = 1024, /* a cost so many times the solution's would spoil the running sums */
    KICK_SETBACKS = 12,
};

static void descend_everywhere(acf_plan *s) {
    const acf_problem *p = &s->graph->p;
    for (double before = INFINITY; plan_value(s) < before - s->margin;) {
        if (!may_go_on(s) || acf_should_stop()) return;
        before = plan_value(s);
        for (int32_t v = 1; v < p->nodes && may_go_on(s); v++)
            if (!acf_tree_insert(&s->tree, v, s->margin)) acf_tree_reroute(&s->tree, v, s->margin);
        for (int32_t i = 0; i < p->facilities; i++) acf_trail_add(&s->queue, i);
        acf_plan_descend(s);
        acf_plan_rescale(s);
        s->transport.log.count = 0;
    }
}

static int32_t random_open(acf_plan *s) {
    const acf_transport *t = &s->transport;
    int32_t o = t->clients[plan_random(s, s->graph->p.customers)].first_option;
    while (t->options[o].amount == 0) o = t->options[o].next;
    return t->options[o].facility;
}

/* Opens a random facility or closes one, and repairs the plan. */
static bool kick(acf_plan *s) {
    const acf_problem *p = &s->graph->p;
    const int32_t i = plan_random(s, 2) ? random_open(s) : plan_random(s, p->facilities);
    s->tabu = i;
    if (is_open(s, i)) {
        if (!p->facility_node[i] && p->opening_cost[i] == 0) return false;
        acf_plan_close(s, i);
    } else {
        if (!acf_tree_attach(&s->tree, p->facility_node[i], COST_RANGE * s->scale)) return false;
        acf_tree_keep(&s->tree);
        acf_plan_open(s, i, 0);
    }
    return acf_plan_repair(s, NULL, KICK_SETBACKS) && plan_value(s) <= COST_RANGE * s->scale;
}

static void kick_and_descend(acf_plan *s) {
    acf_transport *t = &s->transport;
    const double before = plan_value(s);
    const acf_mark mark = acf_transport_mark(t);
    const bool kicked = kick(s);
    t->work += 32;
    if (kicked) {
        acf_plan_note_changes(s, mark);
        acf_plan_descend(s);
        acf_trail_add(&s->queue, s->tabu);
    }
    s->tabu = -1;
    if (kicked) acf_plan_descend(s);
    if (t->out_of_memory) return;
    if (kicked && plan_value(s) <= before + 1e-3 * s->margin) {
        if (plan_value(s) < s->scale / COST_RANGE) acf_plan_rescale(s);
        acf_tree_checkpoint(&s->tree);
    } else {
        acf_plan_undo(s, mark);
        acf_tree_roll_back(&s->tree);
        acf_trail_clear(&s->queue);
        s->version++;
    }
    t->log.count = 0;
}

int64_t acf_plan_improve(acf_plan *s, int64_t kicks, int64_t effort) {
    const int64_t first_step = plan_work(s);
    s->last_step = first_step + effort;
    if (!s->descended) {
        descend_everywhere(s);
        acf_tree_checkpoint(&s->tree);
        s->descended = true;
    }
    for (; kicks > 0 && s->graph->p.customers && may_go_on(s) && !acf_should_stop(); kicks--)
        kick_and_descend(s);
    if (s->transport.out_of_memory) return -1;
    assert(acf_plan_is_consistent(s));
    return plan_work(s) - first_step;
}
