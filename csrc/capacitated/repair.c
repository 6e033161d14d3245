/* Makes a plan feasible: opens facilities for orphans, adds capacity where it is short, and pins
 * split customers. */
#include <string.h>

#include "common/watch.h"
#include "plan.h"

enum {
    MOST_CANDIDATES = 32, /* facilities that are weighed for one shortage, give or take a row */
    PATIENCE = 3,         /* times that pins are shaken up at a facility before capacity is added */
    LAST_RESORT = 1000,   /* the markup of a facility that is to be avoided */
};

typedef struct {
    int32_t facility;
    double price;
    /* The last path that was looked for, since a site's sizes share it: its cost, or a bound. */
    int32_t node;
    double path;
    bool is_exact;
} candidate;

static const candidate NOBODY = {-1, INFINITY, -1, 0, false};

/* What a facility's costs are multiplied by: less the more of its site is open in `opening`. */
static double markup(acf_plan *s, const double *opening, int32_t i) {
    const acf_problem *p = &s->graph->p;
    if (is_tabu(s, i)) return LAST_RESORT;
    if (!opening) return 1 + plan_uniform(s) / 3;
    double value = 0;
    for (int32_t k = p->site[i], end = acf_end_of_siblings(p, i); k < end; k++) value += opening[k];
    return 1 / (1 + 4 * acf_max(value, 0));
}

/* Takes i as the best if its cost and path, times `factor`, are the least so far. */
static void weigh(acf_plan *s, candidate *best, int32_t i, double cost, double factor,
                  bool has_tree) {
    const double limit = best->price / factor - cost, before = s->tree.cost;
    const int32_t v = has_tree ? s->graph->p.facility_node[i] : 0;
    if (limit <= 0) return;
    if (v != best->node || (!best->is_exact && best->path < limit)) {
        best->node = v;
        best->is_exact = acf_tree_attach(&s->tree, v, limit);
        best->path = best->is_exact ? s->tree.cost - before : limit;
        acf_tree_undo(&s->tree);
        s->tree.cost = before;
    }
    if (best->is_exact && best->path < limit)
        best->facility = i, best->price = (cost + best->path) * factor;
}

static void build(acf_plan *s, int32_t i, bool has_tree) {
    if (has_tree) acf_tree_attach(&s->tree, s->graph->p.facility_node[i], INFINITY);
    acf_tree_keep(&s->tree);
    acf_plan_open(s, i, 0);
}

static int32_t facility_for(acf_plan *s, int32_t j, const double *opening, bool has_tree) {
    const acf_graph *g = s->graph;
    acf_transport *t = &s->transport;
    candidate best = NOBODY, smaller = NOBODY;
    double newcomers = 0, demand = 0, cost = 0;
    for (int32_t k = g->p.customer_start[j], counted = -1; k < g->p.customer_start[j + 1]; k++) {
        const int32_t i = g->p.assignment_facility[k], sibling = open_sibling(s, i);
        const double capacity = t->depots[i].capacity;
        if (!s->usable[i] || t->clients[j].demand > capacity) continue;
        /* A smaller size may make new orphans, and chance keeps that from going round. */
        if (sibling >= 0 && capacity <= t->depots[sibling].capacity) {
            weigh(s, &smaller, i, plan_uniform(s), 1, false);
            continue;
        }
        if (counted != g->p.site[i]) {
            counted = g->p.site[i];
            newcomers = demand = cost = 0;
            t->work += g->offer_start[i + 1] - g->offer_start[i];
            for (int32_t o = g->offer_start[i]; o < g->offer_start[i + 1]; o++) {
                const acf_client *c = &t->clients[customer_of(t, o)];
                if (c->first_option < 0)
                    newcomers++, demand += c->demand, cost += g->offers[o].cost;
            }
        }
        const double part = demand > capacity ? acf_max(1 / newcomers, capacity / demand) : 1;
        weigh(s, &best, i, g->p.opening_cost[i] + part * cost,
              markup(s, opening, i) / (part * newcomers), has_tree);
    }
    return best.facility >= 0 ? best.facility : smaller.facility;
}

bool acf_plan_adopt_orphans(acf_plan *s, const double *opening, bool has_tree) {
    acf_transport *t = &s->transport;
    for (int32_t left = 2 * s->graph->p.facilities + 16; t->orphans.size;) {
        const int32_t j = acf_trail_take(&t->orphans, plan_random(s, t->orphans.size));
        if (t->clients[j].first_option >= 0) continue;
        const int32_t i = facility_for(s, j, opening, has_tree);
        if (i < 0 || !left--) return false;
        build(s, i, has_tree);
    }
    return true;
}

/* Lists the customers of the facilities that are short of room. */
static void list_stuck(acf_plan *s) {
    const acf_graph *g = s->graph;
    acf_transport *t = &s->transport;
    for (int32_t k = 0; k < t->reached.size; k++) {
        const int32_t i = t->reached.items[k];
        t->work += g->offer_start[i + 1] - g->offer_start[i];
        for (int32_t o = g->offer_start[i]; o < g->offer_start[i + 1]; o++)
            if (t->options[o].amount > 0 && t->clients[customer_of(t, o)].demand > 0)
                acf_trail_add(&s->some_customers, customer_of(t, o));
    }
}

static void weigh_relief(acf_plan *s, candidate *best, int32_t i, double factor, double shortage) {
    const acf_graph *g = s->graph;
    acf_transport *t = &s->transport;
    const int32_t sibling = open_sibling(s, i);
    double relief = t->depots[i].capacity, price = g->p.opening_cost[i], stuck = 0, cost = 0;
    if (sibling >= 0) {
        if (relief <= t->depots[sibling].capacity) return;
        relief -= t->depots[sibling].load;
        price = acf_max(0, price - g->p.opening_cost[sibling]);
    }
    t->work += g->offer_start[i + 1] - g->offer_start[i];
    for (int32_t o = g->offer_start[i]; o < g->offer_start[i + 1]; o++) {
        const int32_t j = customer_of(t, o);
        if (s->some_customers.holds[j] && t->clients[j].demand <= t->depots[i].capacity)
            stuck += t->clients[j].demand, cost += g->offers[o].cost;
    }
    relief = acf_min(acf_min(relief, stuck), shortage);
    if (relief <= 0) return;
    if (sibling < 0) price += cost * relief / stuck;
    weigh(s, best, i, price, factor / relief, true);
}

/* A facility to open, or a larger size, for the stuck customers; or -1. */
static int32_t relief_for_stuck(acf_plan *s, const double *opening) {
    const acf_problem *p = &s->graph->p;
    const acf_transport *t = &s->transport;
    const acf_trail *stuck = &s->some_customers;
    candidate best = NOBODY;
    double shortage = 0;
    for (int32_t k = 0; k < t->reached.size; k++)
        shortage += t->depots[t->reached.items[k]].load - t->depots[t->reached.items[k]].capacity;
    /* A larger size of what is full is weighed in any case. */
    for (int32_t k = 0; k < t->reached.size && k < MOST_CANDIDATES; k++) {
        const int32_t full = t->reached.items[k], end = acf_end_of_siblings(p, full);
        for (int32_t i = p->site[full]; i < end; i++)
            weigh_relief(s, &best, i, markup(s, opening, i), shortage);
    }
    /* A large prime stride visits each once, and spreads the sample. */
    int64_t at = plan_random(s, stuck->size);
    for (int32_t n = 0; n < stuck->size; n++, at = (at + INT32_MAX) % stuck->size) {
        if (best.facility >= 0 &&
            (n >= MOST_CANDIDATES || s->some_facilities.size >= MOST_CANDIDATES))
            break;
        const int32_t j = stuck->items[at];
        for (int32_t k = p->customer_start[j]; k < p->customer_start[j + 1]; k++) {
            const int32_t i = p->assignment_facility[k];
            if (!s->usable[i] || is_open(s, i) || !acf_trail_add(&s->some_facilities, i)) continue;
            if (best.facility < 0 || s->some_facilities.size < 4 * MOST_CANDIDATES)
                weigh_relief(s, &best, i, markup(s, opening, i), shortage);
        }
    }
    acf_trail_clear(&s->some_facilities);
    return best.facility;
}

/* Answers a failure to balance. `kept` is a customer whose pin is to stay, or -1. */
static bool make_room(acf_plan *s, const double *opening, int32_t kept) {
    acf_transport *t = &s->transport;
    const acf_trail *stuck = &s->some_customers;
    uint8_t *setbacks = &s->setbacks[t->reached.items[0]];
    bool has_pins = false, has_padding = false;
    for (int32_t k = 0; k < t->reached.size; k++) {
        has_padding |= t->depots[t->reached.items[k]].padding > 0;
        acf_transport_unpad(t, t->reached.items[k]);
    }
    if (has_padding) return true;
    list_stuck(s);
    for (int32_t k = 0; k < stuck->size; k++) has_pins |= t->clients[stuck->items[k]].pinned;
    const int32_t i = has_pins && *setbacks < PATIENCE ? -1 : relief_for_stuck(s, opening);
    *setbacks += has_pins && *setbacks < PATIENCE;
    bool has_unpinned = false;
    for (int32_t k = 0; k < stuck->size && i < 0; k++) {
        const int32_t j = stuck->items[k];
        if (j == kept || !t->clients[j].pinned) continue;
        acf_transport_unpin(t, j);
        has_unpinned = true;
    }
    if (i < 0 && !has_unpinned && kept >= 0) acf_transport_unpin(t, kept);
    acf_trail_clear(&s->some_customers);
    if (i >= 0) build(s, i, true);
    return i >= 0 || has_pins;
}

/* Pins a split customer where that costs least, or anywhere if it fits nowhere. */
static void pin_somewhere(acf_plan *s, int32_t j) {
    acf_transport *t = &s->transport;
    int32_t options[ACF_MOST_BRANCHES], best = -1;
    const int32_t count = acf_transport_branches(t, j, options);
    const acf_mark mark = acf_transport_mark(t);
    double least = INFINITY;
    for (int32_t k = 0; k < count && !t->out_of_memory; k++) {
        acf_transport_pin(t, options[k]);
        if (acf_transport_balance(t, least)) least = t->value, best = options[k];
        acf_transport_undo(t, mark);
    }
    if (best < 0)
        for (int32_t o = t->clients[j].first_option, seen = 0; o >= 0; o = t->options[o].next)
            if (!plan_random(s, ++seen)) best = o;
    acf_transport_pin(t, best);
}

bool acf_plan_repair(acf_plan *s, const double *opening, int64_t most_setbacks) {
    acf_transport *t = &s->transport;
    /* A first plan is worth this much even to a search that has been told to stop. */
    const int64_t usual_steps = 100 * ((int64_t)s->graph->assignments + 1000);
    const int64_t first_step = plan_work(s);
    int32_t last_pinned = -1;
    bool may_pack = t->is_lumpy;
    memset(s->setbacks, 0, (size_t)s->graph->p.facilities);
    while (!t->out_of_memory && acf_plan_adopt_orphans(s, opening, true)) {
        if (!acf_transport_balance(t, INFINITY)) {
            const int64_t steps = plan_work(s) - first_step;
            if (steps > usual_steps && (steps > 30 * usual_steps || acf_should_stop()))
                return false;
            if (!most_setbacks-- || !make_room(s, opening, last_pinned)) return false;
            may_pack = t->is_lumpy;
        } else if ((last_pinned = acf_transport_next_split(t)) >= 0) {
            may_pack = may_pack && acf_transport_pack(t, last_pinned, INFINITY);
            if (!may_pack) pin_somewhere(s, last_pinned);
        } else {
            acf_trail_clear(&t->split);
            return true;
        }
    }
    return false;
}
