/* The edits of a transport, and their log. */
#include "transport.h"

#include <assert.h>
#include <float.h>

/* Demands and capacities are cut to a grid on which all their sums are exact. */
static void set_sizes(acf_transport *t) {
    const acf_problem *p = &t->graph->p;
    double total = 0;
    int exponent;
    for (int32_t j = 0; j < p->customers; j++) total += p->demand[j];
    frexp(total, &exponent);
    const double grid = acf_max(ldexp(1, exponent - 52), DBL_MIN);
    t->least_demand = INFINITY;
    for (int32_t j = 0; j < p->customers; j++) {
        const double demand = t->clients[j].demand = floor(p->demand[j] / grid) * grid;
        if (demand > 0) t->least_demand = acf_min(t->least_demand, demand);
    }
    int32_t fillers = 0;
    for (int32_t j = 0; j < p->customers; j++) fillers += t->clients[j].demand <= t->least_demand;
    t->is_lumpy = fillers < p->customers / 4;
    t->total_demand = total;
    for (int32_t i = 0; i < p->facilities; i++)
        t->depots[i].capacity = floor(acf_min(p->capacity[i], total * 1.5) / grid) * grid;
}

void acf_transport_init(acf_transport *t, const acf_graph *g, acf_arena *arena) {
    const acf_problem *p = &g->p;
    const size_t most_shifts = 2 * (size_t)g->assignments + (size_t)p->facilities;
    t->graph = g;
    ACF_TAKE_UNINITIALISED(arena, t->options, g->assignments);
    ACF_TAKE(arena, t->clients, p->customers);
    ACF_TAKE(arena, t->depots, p->facilities);
    acf_trail_init(&t->unbalanced, p->facilities, arena);
    acf_trail_init(&t->orphans, p->customers, arena);
    acf_trail_init(&t->split, p->customers, arena);
    acf_trail_init(&t->reached, p->facilities, arena);
    ACF_TAKE(arena, t->distance, p->facilities);
    ACF_TAKE(arena, t->item_of, p->customers);
    ACF_TAKE(arena, t->via, p->facilities);
    ACF_TAKE_UNINITIALISED(arena, t->shifts, most_shifts);
    acf_heap_init(&t->heap, most_shifts, arena);
    if (!arena->failed) set_sizes(t);
}

void acf_transport_clear(acf_transport *t) {
    const acf_problem *p = &t->graph->p;
    for (int32_t i = 0; i < p->facilities; i++)
        t->depots[i] = (acf_depot){.capacity = t->depots[i].capacity};
    for (int32_t j = 0; j < p->customers; j++) {
        t->clients[j] = (acf_client){.demand = t->clients[j].demand, .first_option = -1};
        acf_trail_add(&t->orphans, j);
    }
    acf_trail_clear(&t->unbalanced);
    acf_trail_clear(&t->split);
    t->value = 0;
    t->log.count = 0;
    t->out_of_memory = false;
}

static inline void record(acf_transport *t, acf_change change) {
    acf_change *entry = t->log.count < t->log.capacity ? (acf_change *)t->log.items + t->log.count++
                                                       : acf_append(&t->log, 1, sizeof change);
    if (entry)
        *entry = change;
    else
        t->out_of_memory = true;
    t->work += 2;
}

static void add_amount(acf_transport *t, const acf_client *c, int32_t option, double amount) {
    acf_option *o = &t->options[option];
    record(t, (acf_change){ACF_AMOUNT, option, o->amount});
    o->amount += amount;
    t->value += amount * priced(t, c, option);
    if (c->demand == 0) return;
    t->depots[o->facility].load += amount;
    acf_trail_add(&t->unbalanced, o->facility);
}

void acf_transport_shift(acf_transport *t, acf_shift shift, double amount) {
    const int32_t j = customer_of(t, shift.from);
    add_amount(t, &t->clients[j], shift.from, -amount);
    add_amount(t, &t->clients[j], shift.to, amount);
    if (t->options[shift.to].amount < t->clients[j].demand) acf_trail_add(&t->split, j);
}

void acf_transport_set_price(acf_transport *t, int32_t i, double price) {
    acf_depot *d = &t->depots[i];
    if (price == d->price) return;
    record(t, (acf_change){ACF_PRICE, i, d->price});
    t->value += (price - d->price) * (d->load - d->capacity);
    d->price = price;
    acf_trail_add(&t->unbalanced, i);
}

static void set_padding(acf_transport *t, int32_t i, double padding) {
    acf_depot *d = &t->depots[i];
    if (padding == d->padding) return;
    record(t, (acf_change){ACF_PADDING, i, d->padding});
    t->value += (padding - d->padding) * d->price;
    d->load += padding - d->padding;
    d->padding = padding;
    acf_trail_add(&t->unbalanced, i);
}

void acf_transport_pad(acf_transport *t, int32_t i) {
    const acf_depot *d = &t->depots[i];
    set_padding(t, i, d->price > 0 && !d->is_soft ? d->capacity - d->load + d->padding : 0);
}

void acf_transport_unpad(acf_transport *t, int32_t i) { set_padding(t, i, 0); }

static void set_pinned(acf_transport *t, int32_t j, bool pinned) {
    if (t->clients[j].pinned == pinned) return;
    record(t, (acf_change){ACF_PIN, j, !pinned});
    t->clients[j].pinned = pinned;
}

static void gather(acf_transport *t, const acf_client *c, int32_t option) {
    for (int32_t o = c->first_option; o >= 0; o = t->options[o].next)
        if (o != option && t->options[o].amount > 0) add_amount(t, c, o, -t->options[o].amount);
    const double missing = whole_amount(c) - t->options[option].amount;
    if (missing > 0) add_amount(t, c, option, missing);
}

/* Moves a customer to its best option, unless it is as well off already. */
static void place(acf_transport *t, int32_t j) {
    const acf_client *c = &t->clients[j];
    double least = INFINITY, paid = 0, amount = 0;
    int32_t best = -1;
    set_pinned(t, j, false);
    for (int32_t o = c->first_option; o >= 0; o = t->options[o].next, t->work++) {
        const double cost = priced(t, c, o);
        set_padding(t, t->options[o].facility, 0);
        if (cost < least) least = cost, best = o;
        if (t->options[o].amount > 0) paid = cost, amount += t->options[o].amount;
    }
    if (best < 0)
        acf_trail_add(&t->orphans, j);
    else if (amount < whole_amount(c) || least < paid * (1 - 1e-13))
        gather(t, c, best);
}

void acf_transport_pin(acf_transport *t, int32_t option) {
    const int32_t j = customer_of(t, option);
    gather(t, &t->clients[j], option);
    set_pinned(t, j, true);
}

void acf_transport_unpin(acf_transport *t, int32_t j) {
    if (t->clients[j].pinned) place(t, j);
}

/* Adds a facility's offers to their customers' options, or takes them away. */
static void set_open(acf_transport *t, int32_t i, bool open) {
    const acf_graph *g = t->graph;
    assert(t->depots[i].open != open);
    t->depots[i].open = open;
    t->work += 2 * (g->offer_start[i + 1] - g->offer_start[i]);
    for (int32_t o = g->offer_start[i]; o < g->offer_start[i + 1]; o++) {
        acf_client *c = &t->clients[g->offers[o].customer];
        if (open) t->options[o] = (acf_option){g->offers[o].cost / whole_amount(c), 0, i, -1};
        if (c->demand > t->depots[i].capacity) continue;
        int32_t *link = &c->first_option;
        if (open) {
            t->options[o].next = *link;
            *link = o;
        } else {
            while (*link != o) link = &t->options[*link].next;
            *link = t->options[o].next;
        }
    }
}

void acf_transport_open(acf_transport *t, int32_t i, double price) {
    const acf_graph *g = t->graph;
    record(t, (acf_change){ACF_OPENING, i, false});
    set_open(t, i, true);
    t->value += g->p.opening_cost[i];
    acf_transport_set_price(t, i, price);
    for (int32_t o = g->offer_start[i]; o < g->offer_start[i + 1]; o++) place(t, customer_of(t, o));
}

void acf_transport_close(acf_transport *t, int32_t i) {
    const acf_graph *g = t->graph;
    set_open(t, i, false);
    set_padding(t, i, 0);
    for (int32_t o = g->offer_start[i]; o < g->offer_start[i + 1]; o++) {
        const int32_t j = customer_of(t, o);
        const double amount = t->options[o].amount;
        if (amount > 0) add_amount(t, &t->clients[j], o, -amount);
        if (amount > 0 || t->clients[j].pinned) place(t, j);
    }
    acf_transport_set_price(t, i, 0);
    t->value -= g->p.opening_cost[i];
    /* Last, so that the options are back before their amounts are. */
    record(t, (acf_change){ACF_OPENING, i, true});
}

void acf_transport_loosen(acf_transport *t, int32_t i) {
    const acf_graph *g = t->graph;
    set_padding(t, i, 0);
    t->work += g->offer_start[i + 1] - g->offer_start[i];
    for (int32_t o = g->offer_start[i]; o < g->offer_start[i + 1]; o++)
        acf_transport_unpin(t, customer_of(t, o));
}

void acf_transport_soften(acf_transport *t, int32_t i, double price) {
    const acf_graph *g = t->graph;
    t->depots[i].is_soft = true;
    acf_transport_set_price(t, i, price);
    for (int32_t o = g->offer_start[i]; o < g->offer_start[i + 1]; o++)
        if (!t->clients[customer_of(t, o)].pinned) place(t, customer_of(t, o));
}

void acf_transport_harden(acf_transport *t, int32_t i) {
    t->depots[i].is_soft = false;
    acf_trail_add(&t->unbalanced, i);
}

void acf_transport_undo(acf_transport *t, acf_mark mark) {
    if (t->out_of_memory) return;
    while (t->log.count > mark.changes) {
        const acf_change change = ((acf_change *)t->log.items)[--t->log.count];
        if (change.kind == ACF_AMOUNT) {
            acf_option *o = &t->options[change.item];
            if (t->clients[customer_of(t, change.item)].demand > 0)
                t->depots[o->facility].load += change.before - o->amount;
            o->amount = change.before;
        } else if (change.kind == ACF_PRICE) {
            t->depots[change.item].price = change.before;
        } else if (change.kind == ACF_PADDING) {
            acf_depot *d = &t->depots[change.item];
            d->load += change.before - d->padding;
            d->padding = change.before;
        } else if (change.kind == ACF_PIN) {
            t->clients[change.item].pinned = change.before;
        } else {
            set_open(t, change.item, change.before);
        }
    }
    t->value = mark.value;
    acf_trail_clear(&t->unbalanced);
    acf_trail_clear(&t->orphans);
}

double acf_transport_cost(const acf_transport *t) {
    const acf_graph *g = t->graph;
    double cost = 0;
    for (int32_t i = 0; i < g->p.facilities; i++) {
        if (!t->depots[i].open) continue;
        cost += g->p.opening_cost[i];
        for (int32_t o = g->offer_start[i]; o < g->offer_start[i + 1]; o++)
            cost += t->options[o].amount * t->options[o].unit_cost;
    }
    return cost;
}
