/* Iterated local search under capacities. It takes walks of kicks around one place. */
#include <assert.h>

#include "common/watch.h"
#include "walk.h"

enum { WALK_LENGTH = 30, PRICES = 8 };
/* Where it anneals, this part of the effort is left for kicks, which also move whole branches. */
enum { KICKING_PART = 3 };
/* The mean loss that a walk puts up with, as a share of the cost per open facility. */
static const double TEMPERATURE = 0.04;

/* Returns how many kicks it took. */
static int64_t walk(acf_plan *s, int64_t most_kicks) {
    acf_transport *t = &s->transport;
    const int32_t centre = acf_plan_random_open(s);
    const double temperature = TEMPERATURE * s->typical_cost;
    acf_walk way = acf_walk_begin(s);
    int64_t kicks = 0;
    for (int left = WALK_LENGTH; left && kicks < most_kicks && may_go_on(s); left--, kicks++) {
        if (acf_should_stop()) s->last_step = 0;
        const acf_mark mark = acf_transport_mark(t);
        const double tolerated = plan_value(s) + tolerated_loss(s, temperature);
        const bool kicked = acf_plan_kick(s, centre);
        if (t->out_of_memory) break;
        if (kicked && plan_value(s) <= tolerated)
            acf_walk_accept(s, &way);
        else
            acf_walk_reject(s, mark);
    }
    acf_walk_end(s, &way);
    return kicks;
}

static void sweep(acf_plan *s) {
    const acf_problem *p = &s->graph->p;
    for (int32_t v = 1; v < p->nodes && may_go_on(s); v++) {
        if (acf_tree_insert(&s->tree, v, s->margin)) continue;
        acf_tree_reroute(&s->tree, v, s->margin);
        const acf_tree_node *node = &s->tree.nodes[v];
        if (is_soft(s) && node->parent_arc >= 0 && node->children + node->facilities > 1)
            acf_plan_try_closing_branch(s, v);
    }
    for (int32_t i = 0; i < p->facilities; i++) enqueue(s, i);
    acf_plan_descend(s);
}

static void descend_everywhere(acf_plan *s) {
    for (double before = INFINITY; plan_value(s) < before - s->margin;) {
        if (!may_go_on(s) || acf_should_stop()) return;
        before = plan_value(s);
        sweep(s);
        if (s->transport.out_of_memory) return;
        acf_plan_rescale(s);
        acf_walk_begin(s);
    }
}

static void set_typical_costs(acf_plan *s) {
    const acf_transport *t = &s->transport;
    double served = 0, open = 0;
    for (int32_t i = 0; i < s->graph->p.facilities; i++)
        if (is_open(s, i) && i != s->overflow) open++, served += t->depots[i].load;
    s->typical_cost = s->scale / acf_max(open, 1);
    s->overflow_price = served > 0 ? s->scale / served : 0;
}

/* Lets the overflow take any demand at a price, which swings about that at which it is just full.
 * So whole branches come and go by their merit, which no exchange of two sites brings about. */
static void trade_by_price(acf_plan *s) {
    acf_transport *t = &s->transport;
    const acf_depot *overflow = &t->depots[s->overflow];
    const acf_mark mark = acf_transport_mark(t);
    const double before = plan_value(s);
    double price = 2 * s->overflow_price, step = 0.6;
    bool is_served = true;
    for (int round = 0; round < PRICES && may_go_on(s) && !acf_should_stop(); round++) {
        acf_transport_soften(t, s->overflow, price);
        if (!(is_served = acf_plan_repair(s, NULL, s->graph->p.facilities))) break;
        s->version++;
        acf_trail_clear(&s->noted_nodes);
        sweep(s);
        price *= overflow->load > overflow->capacity ? 1 + step : 1 / (1 + step);
        step *= 0.7;
    }
    acf_transport_harden(t, s->overflow);
    is_served = is_served && acf_plan_repair(s, NULL, s->graph->p.facilities);
    if (t->out_of_memory) return;
    if (!is_served || plan_value(s) > before) acf_walk_reject(s, mark);
    s->version++;
    acf_plan_rescale(s);
    acf_walk_begin(s);
}

int64_t acf_plan_improve(acf_plan *s, int64_t kicks, int64_t effort) {
    const int64_t first_step = s->counted_steps;
    s->last_step = plan_work(s) + effort;
    if (!s->descended) {
        acf_trail_clear(&s->noted_nodes);
        set_typical_costs(s);
        if (!s->is_guided && has_overflow(s)) trade_by_price(s);
        descend_everywhere(s);
        set_typical_costs(s);
        s->descended = true;
    }
    if (s->transport.may_split && kicks > 0 && s->graph->p.customers) {
        const int64_t last_step = s->last_step - effort / KICKING_PART;
        while (plan_work(s) < last_step && may_go_on(s) && !acf_should_stop()) acf_plan_anneal(s);
    }
    while (kicks > 0 && s->graph->p.customers && may_go_on(s)) kicks -= walk(s, kicks);
    if (s->transport.out_of_memory) return -1;
    assert(acf_plan_is_consistent(s));
    s->counted_steps = plan_work(s);
    return s->counted_steps - first_step;
}
