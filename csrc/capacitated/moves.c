/* The descent: open, close, swap and resize facilities, and reassign their customers.
 *
 * At the present prices a move's effect has a lower bound that is quick to find. Only a move that
 * passes it is tried on the transport, and undone unless it pays. */
#include "plan.h"

enum {
    DEAD_ENDS = 12,
    MOST_PARTNERS = 2, /* facilities that are tried for closing as one opens */
};

static inline const acf_outlook *outlook_of(acf_plan *s, int32_t j) {
    acf_outlook *outlook = &s->outlooks[j];
    if (outlook->version == s->version) return outlook;
    acf_transport *t = &s->transport;
    const acf_client *c = &t->clients[j];
    *outlook = (acf_outlook){.otherwise = INFINITY, .version = s->version};
    for (int32_t o = c->first_option; o >= 0; o = t->options[o].next, t->work += 2) {
        const double cost = whole_amount(c) * priced(t, c, o);
        if (t->options[o].amount > 0)
            outlook->paid = cost, outlook->facility = t->options[o].facility;
        else
            outlook->otherwise = acf_min(outlook->otherwise, cost);
    }
    return outlook;
}

/* What a facility adds to the value, apart from its customers. */
static double own_value(const acf_plan *s, int32_t i) {
    const acf_depot *d = &s->transport.depots[i];
    return s->graph->p.opening_cost[i] - d->price * d->capacity;
}

static const acf_closure *closure_of(acf_plan *s, int32_t i) {
    acf_closure *closure = &s->closures[i];
    if (closure->version == s->version) return closure;
    const acf_graph *g = s->graph;
    acf_transport *t = &s->transport;
    *closure = (acf_closure){.loss = -own_value(s, i), .version = s->version};
    t->work += g->offer_start[i + 1] - g->offer_start[i];
    for (int32_t o = g->offer_start[i]; o < g->offer_start[i + 1]; o++) {
        if (t->options[o].amount == 0) continue;
        const acf_outlook *c = outlook_of(s, customer_of(t, o));
        if (c->otherwise == INFINITY)
            closure->sole++;
        else
            closure->loss += c->otherwise - c->paid;
    }
    return closure;
}

/* The most that bids within a capacity gain, if they can be split, and the price that says so. */
static double best_of_bids(acf_bid *bids, int32_t count, double capacity, double *price) {
    double gain = 0;
    *price = 0;
    while (count) {
        const acf_bid pivot = bids[count / 2];
        double demand = 0, sum = 0;
        int32_t above = 0;
        bids[count / 2] = bids[count - 1];
        count--;
        for (int32_t k = 0; k < count; k++) {
            const acf_bid bid = bids[k];
            if (bid.gain * pivot.demand <= pivot.gain * bid.demand) continue;
            bids[k] = bids[above];
            bids[above++] = bid;
            demand += bid.demand, sum += bid.gain;
        }
        if (demand > capacity) {
            count = above;
        } else if (demand + pivot.demand > capacity) {
            *price = pivot.gain / pivot.demand;
            return gain + sum + *price * (capacity - demand);
        } else {
            capacity -= demand + pivot.demand;
            gain += sum + pivot.gain;
            bids += above, count -= above;
        }
    }
    return gain;
}

/* What a customer pays at best if two facilities close. */
static inline double paid_without(acf_plan *s, int32_t j, int32_t one, int32_t other) {
    const acf_outlook *outlook = outlook_of(s, j);
    if (outlook->facility != one && outlook->facility != other) return outlook->paid;
    if (one < 0 || other < 0) return outlook->otherwise;
    acf_transport *t = &s->transport;
    const acf_client *c = &t->clients[j];
    double least = INFINITY;
    for (int32_t o = c->first_option; o >= 0; o = t->options[o].next, t->work++)
        if (t->options[o].facility != one && t->options[o].facility != other)
            least = acf_min(least, priced(t, c, o));
    return least * whole_amount(c);
}

/* The bound on what opening i adds to the transport's value, given i's best price, if its sibling
 * and `leaving` close. Either may be -1. */
static double bound_with_capacity(acf_plan *s, int32_t i, int32_t sibling, int32_t leaving,
                                  double *price) {
    const acf_graph *g = s->graph;
    acf_transport *t = &s->transport;
    double change = g->p.opening_cost[i], room = t->depots[i].capacity, wanted = 0, gain = 0;
    int32_t bids = 0, sole = 0;
    const int32_t closing[] = {sibling, leaving};
    for (int n = 0; n < 2; n++) {
        if (closing[n] < 0) continue;
        if (sibling < 0 || leaving < 0) {
            const acf_closure *closure = closure_of(s, closing[n]);
            change += closure->loss, sole += closure->sole;
            continue;
        }
        change -= own_value(s, closing[n]);
        t->work += g->offer_start[closing[n] + 1] - g->offer_start[closing[n]];
        for (int32_t o = g->offer_start[closing[n]]; o < g->offer_start[closing[n] + 1]; o++) {
            if (t->options[o].amount == 0) continue;
            const double cost = paid_without(s, customer_of(t, o), sibling, leaving);
            if (cost == INFINITY)
                sole++;
            else
                change += cost - s->outlooks[customer_of(t, o)].paid;
        }
    }
    t->work += 2 * (g->offer_start[i + 1] - g->offer_start[i]);
    for (int32_t o = g->offer_start[i]; o < g->offer_start[i + 1]; o++) {
        const int32_t j = customer_of(t, o);
        const double cost = g->offers[o].cost, demand = t->clients[j].demand;
        const double otherwise = paid_without(s, j, sibling, leaving);
        if (otherwise == INFINITY) {
            change += cost - s->outlooks[j].paid, sole--;
            if ((room -= demand) < 0) return INFINITY;
        } else if (cost < otherwise && demand == 0) {
            change += cost - otherwise;
        } else if (cost < otherwise && demand <= t->depots[i].capacity) {
            s->bids[bids++] = (acf_bid){otherwise - cost, demand};
            wanted += demand, gain += otherwise - cost;
        }
    }
    if (sole) return INFINITY;
    *price = 0;
    if (wanted <= room) return change - gain;
    t->work += 4 * bids;
    return change - best_of_bids(s->bids, bids, room, price);
}

/* Keeps the transport's edits since the mark if they can end below the cutoff. */
static bool conclude(acf_plan *s, acf_mark mark, double cutoff) {
    acf_transport *t = &s->transport;
    bool pays = true;
    while (t->orphans.size) pays &= t->clients[acf_trail_pop(&t->orphans)].first_option >= 0;
    pays = pays && acf_transport_dive(t, cutoff, DEAD_ENDS);
    (pays ? acf_plan_note_changes : acf_plan_undo)(s, mark);
    return pays;
}

/* Opens i and closes `leaving`, either of which may be -1, if that pays. `bound` is at most what it
 * adds to the transport's value. */
static bool try_move(acf_plan *s, int32_t i, int32_t leaving, double bound) {
    const int32_t *node = s->graph->p.facility_node;
    acf_tree *tree = &s->tree;
    acf_transport *t = &s->transport;
    const double before = tree->cost;
    const int32_t sibling = i < 0 ? -1 : open_sibling(s, i);
    double price = 0;
    if (leaving >= 0) {
        tree->nodes[node[leaving]].facilities--;
        acf_tree_prune(tree, node[leaving]);
        tree->nodes[node[leaving]].facilities++;
    }
    bool pays = i < 0 || acf_tree_attach(tree, node[i], before - tree->cost - bound - s->margin);
    const double allowed = before - tree->cost - s->margin;
    if (pays && i >= 0) pays = bound_with_capacity(s, i, sibling, leaving, &price) < allowed;
    if (pays) {
        const acf_mark mark = acf_transport_mark(t);
        if (i >= 0) acf_plan_open(s, i, price);
        if (leaving >= 0) {
            acf_transport_close(t, leaving);
            tree->nodes[node[leaving]].facilities--;
        }
        pays = conclude(s, mark, mark.value + allowed);
    }
    if (pays) return acf_tree_keep(tree), true;
    acf_tree_undo(tree);
    tree->cost = before;
    return false;
}

/* Frees the pinned customers in reach of i, and looks for a cheaper way to make them whole. */
static void reassign_near(acf_plan *s, int32_t i) {
    acf_transport *t = &s->transport;
    const acf_mark mark = acf_transport_mark(t);
    acf_transport_loosen(t, i);
    if (t->unbalanced.size) conclude(s, mark, mark.value - s->margin);
}

static void examine_open(acf_plan *s, int32_t i) {
    const int32_t v = s->graph->p.facility_node[i];
    if (v == 0 && s->graph->p.opening_cost[i] == 0 && !acf_is_limited(&s->graph->p, i)) return;
    const acf_closure *closure = closure_of(s, i);
    const double saving = s->graph->p.opening_cost[i] + acf_tree_private_cost(&s->tree, v);
    if (i != s->tabu && !closure->sole && saving > 0 &&
        closure->loss < acf_tree_private_cost(&s->tree, v) - s->margin &&
        try_move(s, -1, i, closure->loss))
        return;
    if (s->transport.out_of_memory) return;
    reassign_near(s, i);
    if (v && !acf_tree_reroute(&s->tree, v, s->margin))
        acf_tree_reroute(&s->tree, acf_tree_key_ancestor(&s->tree, v), s->margin);
}

/* Opens i, alone or in place of another, with Resende and Werneck's (2006) bookkeeping. */
static void examine_closed(acf_plan *s, int32_t i) {
    const acf_graph *g = s->graph;
    const acf_problem *p = &g->p;
    acf_transport *t = &s->transport;
    const int32_t sibling = open_sibling(s, i);
    if (sibling >= 0 && sibling == s->tabu) return;
    double alone = p->opening_cost[i] - (sibling < 0 ? 0 : own_value(s, sibling));
    t->work += 8 + g->offer_start[i + 1] - g->offer_start[i];
    for (int32_t o = g->offer_start[i]; o < g->offer_start[i + 1]; o++) {
        const acf_outlook *c = outlook_of(s, customer_of(t, o));
        const double cost = g->offers[o].cost;
        alone -= acf_max(0, c->paid - cost);
        if (cost > c->otherwise) continue;
        const bool sole = c->otherwise == INFINITY;
        acf_trail_add(&s->some_facilities, c->facility);
        s->extra[c->facility] += (sole ? c->paid : c->otherwise) - acf_max(cost, c->paid);
        s->covered[c->facility] += sole;
    }
    struct {
        int32_t leaving;
        double bound, rank;
    } tries[MOST_PARTNERS + 1];
    int32_t count = 0;
    const bool shrinks = sibling >= 0 && p->capacity[i] < p->capacity[sibling];
    while (s->some_facilities.size) {
        const int32_t r = acf_trail_pop(&s->some_facilities), covered = s->covered[r];
        const double extra = s->extra[r];
        s->extra[r] = s->covered[r] = 0;
        if (r == s->tabu || r == sibling || shrinks) continue;
        if (!p->facility_node[r] && p->opening_cost[r] == 0) continue;
        const acf_closure *closure = closure_of(s, r);
        const double bound = alone + closure->loss - extra;
        const double rank = bound - acf_tree_private_cost(&s->tree, p->facility_node[r]);
        if (covered < closure->sole || rank >= -s->margin) continue;
        int32_t at = count;
        for (; at && tries[at - 1].rank > rank; at--) tries[at] = tries[at - 1];
        tries[at].leaving = r, tries[at].bound = bound, tries[at].rank = rank;
        count += count < MOST_PARTNERS;
    }
    for (int32_t k = 0; k < count; k++)
        if (try_move(s, i, tries[k].leaving, tries[k].bound) || t->out_of_memory) return;
    if (alone < -s->margin) try_move(s, i, -1, alone);
}

void acf_plan_descend(acf_plan *s) {
    while (s->queue.size && may_go_on(s)) {
        const int32_t i = acf_trail_take(&s->queue, plan_random(s, s->queue.size));
        if (is_open(s, i))
            examine_open(s, i);
        else if (i != s->tabu)
            examine_closed(s, i);
    }
}
