/* Makes split customers whole where the demands are too uneven for a dive: a tabu search with
 * shifts and double shifts, and a penalty on overloads that adapts. It looks only at the options
 * that the prices make cheapest, around one split customer. */
#include "transport.h"

enum {
    MOST_BINS = 48,
    MOST_ITEMS = 256,
    MOST_SLOTS = 768,
    SLOTS_PER_BIN = 24,
    PATIENCE = 40, /* steps with no cheaper packing, and no less overload */
    TENURE = 5,    /* a customer stays away from where it was for up to so many steps more than 2 */
};

typedef struct {
    double cost;
    int32_t option, bin, next; /* of the same item, or -1 */
    int32_t tabu_until;
} slot;

typedef struct {
    double demand;
    int32_t first_slot, at, best;
    int32_t next; /* in the same bin, or -1 */
} item;

typedef struct {
    double excess; /* the load less the capacity */
    double weight; /* of a unit of overload */
    int32_t first_item;
} bin;

typedef struct {
    acf_transport *t;
    bin bins[MOST_BINS];
    item items[MOST_ITEMS];
    slot slots[MOST_SLOTS];
    int32_t item_count, slot_count, shifts;
    double cost; /* above the transport's */
} packing;

static int32_t bin_of(const acf_transport *t, int32_t option) {
    return (int32_t)t->distance[t->options[option].facility];
}

static double cost_at(const acf_transport *t, const acf_client *c, int32_t option) {
    const bool is_soft = t->depots[t->options[option].facility].is_soft;
    return c->demand * (is_soft ? priced(t, c, option) : t->options[option].unit_cost);
}

/* Adds a facility, and lists the shifts out of it that cost less than `gap` at the prices. */
static bool add_bin(packing *k, int32_t i, double gap) {
    acf_transport *t = k->t;
    const acf_graph *g = t->graph;
    const acf_depot *d = &t->depots[i];
    if (t->reached.holds[i]) return true;
    if (t->reached.size == MOST_BINS) return false;
    t->distance[i] = t->reached.size;
    k->bins[t->reached.size].excess = d->is_soft ? -INFINITY : d->load - d->padding - d->capacity;
    acf_trail_add(&t->reached, i);
    t->work += (g->offer_start[i + 1] - g->offer_start[i]) / 2;
    for (int32_t from = g->offer_start[i]; from < g->offer_start[i + 1]; from++) {
        const acf_client *c = &t->clients[customer_of(t, from)];
        if (t->options[from].amount == 0 || c->demand == 0) continue;
        for (int32_t to = c->first_option; to >= 0; to = t->options[to].next, t->work += 2) {
            const double loss = c->demand * (priced(t, c, to) - priced(t, c, from));
            if (to == from || loss >= gap || (size_t)k->shifts == t->heap.capacity) continue;
            t->shifts[k->shifts] = (acf_shift){from, to};
            acf_push(&t->heap, loss, k->shifts++);
        }
    }
    return true;
}

static void add_slot(packing *k, item *it, int32_t option) {
    const acf_transport *t = k->t;
    for (int32_t at = it->first_slot; at >= 0; at = k->slots[at].next)
        if (k->slots[at].option == option) return;
    const double cost = cost_at(t, &t->clients[customer_of(t, option)], option);
    k->slots[k->slot_count] = (slot){cost, option, bin_of(t, option), it->first_slot, 0};
    it->first_slot = k->slot_count++;
}

/* Adds a customer, whole, where most of it is. NULL if there is no room. */
static item *add_item(packing *k, int32_t j, double gap) {
    acf_transport *t = k->t;
    const acf_client *c = &t->clients[j];
    if (t->item_of[j] < k->item_count) {
        item *it = &k->items[t->item_of[j]];
        if (customer_of(t, k->slots[it->at].option) == j) return it;
    }
    if (k->item_count == MOST_ITEMS) return NULL;
    for (int32_t o = c->first_option; o >= 0; o = t->options[o].next)
        if (t->options[o].amount > 0 && !add_bin(k, t->options[o].facility, gap)) return NULL;
    item *it = &k->items[t->item_of[j] = k->item_count++];
    *it = (item){.demand = c->demand, .first_slot = -1};
    double most = 0;
    for (int32_t o = c->first_option; o >= 0; o = t->options[o].next) {
        const double amount = t->options[o].amount;
        if (amount == 0) continue;
        add_slot(k, it, o);
        k->bins[bin_of(t, o)].excess -= amount;
        k->cost -= cost_at(t, c, o) * amount / c->demand;
        if (amount > most) most = amount, it->at = it->first_slot;
    }
    k->bins[k->slots[it->at].bin].excess += c->demand;
    k->cost += k->slots[it->at].cost;
    return it;
}

static bool gather_region(packing *k, int32_t j, double gap) {
    acf_transport *t = k->t;
    acf_trail_clear(&t->reached);
    t->heap.size = 0;
    if (!add_item(k, j, gap)) return false;
    while (t->heap.size && k->slot_count < MOST_SLOTS - MOST_BINS - 1 &&
           k->slot_count < SLOTS_PER_BIN * (t->reached.size + 1)) {
        const int32_t to = t->shifts[acf_pop(&t->heap).item].to;
        t->work += 8;
        if (!add_bin(k, t->options[to].facility, gap)) continue;
        item *it = add_item(k, customer_of(t, to), gap);
        if (it) add_slot(k, it, to);
    }
    return true;
}

/* What a change of a bin's load adds to its penalty. */
static inline double strain(const bin *b, double change) {
    return b->weight * (acf_max(b->excess + change, 0) - acf_max(b->excess, 0));
}

typedef struct {
    double change;
    int32_t items[2], slots[2]; /* the second item may be -1 */
} step;

/* The best shift, alone or with one of an item that it displaces. */
static step best_step(packing *k, int32_t now, bool is_feasible) {
    step best = {INFINITY, {-1, -1}, {0, 0}};
    int64_t work = 0;
    for (int32_t n = 0; n < k->item_count; n++) {
        const item *it = &k->items[n];
        const slot *home = &k->slots[it->at];
        const bin *from = &k->bins[home->bin];
        if (!is_feasible && from->excess <= 0 && now % 4) continue;
        const double relief = strain(from, -it->demand) - home->cost;
        for (int32_t at = it->first_slot; at >= 0; at = k->slots[at].next, work++) {
            const slot *next = &k->slots[at];
            if (next == home || next->tabu_until > now) continue;
            const bin *to = &k->bins[next->bin];
            const double first = relief + next->cost, alone = first + strain(to, it->demand);
            if (alone < best.change) best = (step){alone, {n, -1}, {at, 0}};
            if (to->excess + it->demand <= 0) continue;
            for (int32_t m = to->first_item; m >= 0; m = k->items[m].next) {
                const item *other = &k->items[m];
                const double difference = it->demand - other->demand;
                const double second =
                    next->cost - k->slots[other->at].cost + strain(to, difference);
                for (int32_t on = other->first_slot; on >= 0; on = k->slots[on].next, work++) {
                    const slot *last = &k->slots[on];
                    if (on == other->at || last->tabu_until > now) continue;
                    const double change =
                        second + last->cost +
                        (last->bin == home->bin
                             ? strain(from, -difference) - home->cost
                             : relief + strain(&k->bins[last->bin], other->demand));
                    if (change < best.change) best = (step){change, {n, m}, {at, on}};
                }
            }
        }
    }
    k->t->work += work + k->item_count;
    return best;
}

static void move_item(packing *k, item *it, int32_t to, int32_t tabu_until) {
    slot *home = &k->slots[it->at];
    home->tabu_until = tabu_until;
    k->bins[home->bin].excess -= it->demand;
    k->bins[k->slots[to].bin].excess += it->demand;
    k->cost += k->slots[to].cost - home->cost;
    it->at = to;
}

/* Starts each weight a little above the price, by what a unit of demand costs to move. */
static void set_weights(packing *k) {
    const acf_transport *t = k->t;
    double spread = 0;
    for (int32_t n = 0; n < k->item_count; n++) {
        const item *it = &k->items[n];
        const acf_client *c = &t->clients[customer_of(t, k->slots[it->at].option)];
        for (int32_t at = it->first_slot; at >= 0; at = k->slots[at].next)
            spread +=
                fabs(priced(t, c, k->slots[at].option) - priced(t, c, k->slots[it->at].option));
    }
    spread = acf_max(spread / k->slot_count, 1e-6 * (fabs(t->value) + 1e-100) / t->total_demand);
    for (int32_t b = 0; b < t->reached.size; b++)
        k->bins[b].weight = 1.2 * t->depots[t->reached.items[b]].price + 5 * spread;
}

/* Whether it finds a packing that costs less than `gap` more. The best is then in the items. */
static bool search(packing *k, double gap) {
    acf_transport *t = k->t;
    bool found = false;
    double least_overload = INFINITY;
    set_weights(k);
    for (int32_t now = 1, end = PATIENCE; now <= end; now++) {
        double overload = 0;
        for (int32_t b = 0; b < t->reached.size; b++) overload += acf_max(k->bins[b].excess, 0);
        const bool is_feasible = overload == 0;
        if (overload < least_overload && k->cost < gap)
            least_overload = overload, end = now + (gap == INFINITY ? 4 : 1) * PATIENCE;
        for (int32_t b = 0; b < t->reached.size; b++) {
            bin *one = &k->bins[b];
            const double price = t->depots[t->reached.items[b]].price;
            const double factor = one->excess > 0 ? 1.4 : is_feasible ? 0.7 : 0.99;
            one->weight = price + acf_min((one->weight - price) * factor, 1e200);
            one->first_item = -1;
        }
        const bool is_best = is_feasible && k->cost < gap;
        if (is_best) found = true, gap = k->cost - 1e-12 * fabs(t->value), end = now + PATIENCE;
        for (int32_t n = 0; n < k->item_count; n++) {
            item *it = &k->items[n];
            bin *home = &k->bins[k->slots[it->at].bin];
            it->next = home->first_item;
            home->first_item = n;
            if (is_best) it->best = it->at;
        }
        const step next = best_step(k, now, is_feasible);
        for (int n = 0; n < 2 && next.items[n] >= 0; n++)
            move_item(k, &k->items[next.items[n]], next.slots[n],
                      now + 2 + (int32_t)acf_random_below(&t->random, TENURE));
    }
    return found;
}

bool acf_transport_pack(acf_transport *t, int32_t j, double cutoff) {
    packing k;
    k.t = t;
    k.item_count = k.slot_count = k.shifts = 0;
    k.cost = 0;
    const double gap = cutoff - t->value;
    if (!gather_region(&k, j, gap) || !search(&k, gap)) return false;
    for (int32_t n = 0; n < k.item_count; n++) {
        const int32_t option = k.slots[k.items[n].best].option;
        if (t->options[option].amount < k.items[n].demand) acf_transport_pin(t, option);
    }
    for (int32_t b = 0; b < t->reached.size; b++) acf_transport_pad(t, t->reached.items[b]);
    return true;
}
