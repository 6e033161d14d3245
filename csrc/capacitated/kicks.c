/* The ways to leave a local optimum. */
#include "plan.h"

enum { KICK_SETBACKS = 24, MOST_IN_BRANCH = 8 };

int32_t acf_plan_random_open(acf_plan *s) {
    const acf_transport *t = &s->transport;
    int32_t o = t->clients[plan_random(s, s->graph->p.customers)].first_option;
    while (t->options[o].amount == 0) o = t->options[o].next;
    return t->options[o].facility;
}

/* A facility, open or not, that shares a customer with i. The cheap ones are likelier. */
static int32_t neighbour(acf_plan *s, int32_t i) {
    const acf_graph *g = s->graph;
    const int32_t offers = g->offer_start[i + 1] - g->offer_start[i];
    if (!offers) return i;
    const int32_t j = g->offers[g->offer_start[i] + plan_random(s, offers)].customer;
    const int32_t first = g->p.customer_start[j], length = g->p.customer_start[j + 1] - first;
    return g->p.assignment_facility[first + plan_random(s, 1 + plan_random(s, length))];
}

int32_t acf_plan_open_neighbour(acf_plan *s, int32_t i) {
    const acf_graph *g = s->graph;
    const acf_transport *t = &s->transport;
    const int32_t offers = g->offer_start[i + 1] - g->offer_start[i];
    if (!offers) return acf_plan_random_open(s);
    int32_t o = t->clients[customer_of(t, g->offer_start[i] + plan_random(s, offers))].first_option;
    while (t->options[o].amount == 0) o = t->options[o].next;
    return t->options[o].facility;
}

static bool force_open(acf_plan *s, int32_t i) {
    const int32_t v = s->graph->p.facility_node[i];
    if (is_open(s, i) || !acf_tree_attach(&s->tree, v, ACF_PLAN_RANGE * s->scale)) return false;
    acf_tree_keep(&s->tree);
    acf_plan_open(s, i, 0);
    set_tabu(s, i);
    return true;
}

static bool force_closed(acf_plan *s, int32_t i) {
    if (is_free(&s->graph->p, i)) return false;
    acf_plan_close(s, i);
    set_tabu(s, i);
    return true;
}

static bool force_swap(acf_plan *s, int32_t i) {
    const int32_t other = neighbour(s, i);
    return open_sibling(s, other) < 0 && force_closed(s, i) && force_open(s, other);
}

static bool force_size(acf_plan *s, int32_t i) {
    const acf_problem *p = &s->graph->p;
    const int32_t others = acf_end_of_siblings(p, i) - p->site[i] - 1;
    if (!others) return false;
    const int32_t size = p->site[i] + plan_random(s, others);
    return force_open(s, size + (size >= i));
}

/* Closes the branch that holds i, from a random number of key nodes up. */
static bool force_branch_closed(acf_plan *s, int32_t i) {
    const int32_t v = random_key_node_above(s, i);
    if (!v || !acf_plan_close_branch(s, v, MOST_IN_BRANCH, true)) return false;
    acf_tree_keep(&s->tree);
    return true;
}

/* Closes two neighbours, for the repair to serve their customers anew. */
static bool force_pair_closed(acf_plan *s, int32_t i) {
    const int32_t other = acf_plan_open_neighbour(s, i);
    return other != i && force_closed(s, other) && force_closed(s, i);
}

static bool force_detour(acf_plan *s, int32_t i) {
    const int32_t v = s->graph->p.facility_node[neighbour(s, i)];
    const double before = s->tree.cost;
    enqueue(s, i);
    return acf_tree_force(&s->tree, v, s->scale, s->typical_cost / 10) && s->tree.cost != before;
}

/* Joins a key node above i by another way than its own. */
static bool force_new_path(acf_plan *s, int32_t i) {
    const int32_t v = random_key_node_above(s, i);
    if (!v || !acf_tree_bypass(&s->tree, v, s->typical_cost)) return false;
    enqueue(s, i);
    return s->keeps_paths = true;
}

static bool upset(acf_plan *s, int32_t centre) {
    const int32_t i = acf_plan_open_neighbour(s, centre);
    switch (plan_random(s, 9)) {
    case 0: return force_open(s, neighbour(s, i));
    case 1: return force_closed(s, i);
    case 2: return force_swap(s, i);
    case 3: return force_size(s, i);
    case 4: return force_branch_closed(s, i);
    case 5: return force_pair_closed(s, i);
    case 6: return force_detour(s, i);
    case 7: return force_new_path(s, i);
    default: return s->overflow >= 0 && force_open(s, neighbour(s, s->overflow));
    }
}

static bool repair(acf_plan *s, acf_mark mark) {
    if (!acf_plan_repair(s, NULL, KICK_SETBACKS) || plan_value(s) > ACF_PLAN_RANGE * s->scale)
        return false;
    acf_plan_note_changes(s, mark);
    return true;
}

/* While the overflow is soft, branches come and go by their own merit, and not only in exchange. */
static bool descend_at_a_price(acf_plan *s, acf_mark mark) {
    const acf_depot *overflow = &s->transport.depots[s->overflow];
    acf_transport_soften(&s->transport, s->overflow,
                         s->overflow_price * (0.7 + 0.6 * plan_uniform(s)));
    const bool is_served = repair(s, mark);
    if (is_served) {
        acf_plan_descend(s);
        s->overflow_price *= overflow->load > overflow->capacity ? 1.02 : 1 / 1.02;
    }
    acf_transport_harden(&s->transport, s->overflow);
    return is_served;
}

bool acf_plan_kick(acf_plan *s, int32_t centre) {
    acf_mark mark = acf_transport_mark(&s->transport);
    s->transport.work += 32;
    bool kicked = upset(s, centre);
    if (kicked && has_overflow(s) && !plan_random(s, 3)) {
        kicked = descend_at_a_price(s, mark);
        mark = acf_transport_mark(&s->transport);
    }
    kicked = kicked && repair(s, mark);
    if (kicked) acf_plan_descend(s);
    while (s->tabu.size) enqueue(s, acf_trail_pop(&s->tabu));
    if (s->keeps_paths) acf_trail_clear(&s->noted_nodes);
    s->keeps_paths = false;
    if (kicked) acf_plan_descend(s);
    return kicked;
}
