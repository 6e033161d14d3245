/* Balances the loads by successive shortest paths. A path is a chain of customers, each of which
 * takes the place of the next. The value only rises on the way, so a hopeless trial ends early. */
#include "transport.h"

enum { NO_SHIFT = -1, MOST_BOLD_SEARCHES = 64, SEARCHES_PER_MEMBER = 30 };

typedef struct {
    acf_transport *t;
    int32_t source, shifts;
    double horizon; /* no longer path is worth listing */
    bool pushes; /* customers away from an overloaded source, or else pulls them to one with room */
} path_search;

static double imbalance(const acf_depot *d) {
    if (d->is_soft) return 0;
    return d->load > d->capacity || d->price > 0 ? d->load - d->capacity : 0;
}

static inline void add_shift(path_search *s, double distance, acf_shift shift) {
    if (distance > s->horizon || (size_t)s->shifts == s->t->heap.capacity) return;
    s->t->shifts[s->shifts] = shift;
    acf_push(&s->t->heap, distance, s->shifts++);
    s->t->work += 3;
}

/* The ways in which the customers of i can leave it. */
static void scan_leavers(path_search *s, int32_t i) {
    acf_transport *t = s->t;
    const acf_graph *g = t->graph;
    for (int32_t from = g->offer_start[i]; from < g->offer_start[i + 1]; from++) {
        if (t->options[from].amount == 0) continue;
        const acf_client *c = &t->clients[customer_of(t, from)];
        if (c->pinned || c->demand == 0) continue;
        const double paid = priced(t, c, from);
        for (int32_t to = c->first_option; to >= 0; to = t->options[to].next)
            if (!t->reached.holds[t->options[to].facility])
                add_shift(s, t->distance[i] + acf_max(0, priced(t, c, to) - paid),
                          (acf_shift){from, to});
        t->work += 4;
    }
}

/* The ways in which customers can come to i, and the end of the path at which i has no price. */
static void scan_comers(path_search *s, int32_t i) {
    acf_transport *t = s->t;
    const acf_graph *g = t->graph;
    add_shift(s, t->distance[i] + t->depots[i].price, (acf_shift){NO_SHIFT, i});
    for (int32_t to = g->offer_start[i]; to < g->offer_start[i + 1]; to++) {
        const acf_client *c = &t->clients[customer_of(t, to)];
        if (t->options[to].amount == c->demand || c->pinned || c->demand == 0 ||
            c->demand > t->depots[i].capacity)
            continue;
        for (int32_t from = c->first_option; from >= 0; from = t->options[from].next, t->work++) {
            if (t->options[from].amount == 0 || t->reached.holds[t->options[from].facility])
                continue;
            const double loss = acf_max(0, priced(t, c, to) - priced(t, c, from));
            if (loss < t->depots[i].price)
                add_shift(s, t->distance[i] + loss, (acf_shift){from, to});
            break;
        }
    }
}

static void reach(path_search *s, int32_t i, double distance) {
    acf_transport *t = s->t;
    acf_trail_add(&t->reached, i);
    t->distance[i] = distance;
    t->work += 8 + (t->graph->offer_start[i + 1] - t->graph->offer_start[i]) / 2;
    (s->pushes ? scan_leavers : scan_comers)(s, i);
}

/* The facility at the source's end of a shift. */
static int32_t near_end(const path_search *s, acf_shift shift) {
    return s->t->options[s->pushes ? shift.from : shift.to].facility;
}

static double augment(path_search *s, int32_t end, double amount) {
    acf_transport *t = s->t;
    for (int32_t i = end; i != s->source; i = near_end(s, t->via[i]))
        amount = acf_min(amount, t->options[t->via[i].from].amount);
    for (int32_t i = end; i != s->source; i = near_end(s, t->via[i]))
        acf_transport_shift(t, t->via[i], amount);
    return amount;
}

/* How much of a path can end at a facility. */
static double intake(const path_search *s, const acf_depot *d) {
    if (d->is_soft) return INFINITY;
    if (s->pushes) return d->capacity - d->load;
    return d->price == 0 ? INFINITY : d->load - d->capacity;
}

/* Lessens the imbalance of one facility, along one path at least. A bold search then goes on to
 * even out the reached facilities as a whole: it shifts customers across their border, and leaves
 * the imbalances among them to later searches, which are short. */
static bool relieve(acf_transport *t, int32_t source, double cutoff, bool is_bold) {
    const acf_depot *depot = &t->depots[source];
    path_search s = {.t = t, .source = source, .pushes = depot->load > depot->capacity};
    double distance = 0, bound = t->value, need = fabs(depot->load - depot->capacity);
    int32_t unpriced = -1;
    bool has_shifted = false;
    acf_trail_clear(&t->reached);
    t->heap.size = 0;
    /* Past it the value would reach the cutoff, even with half of the need met. */
    s.horizon = 2 * (cutoff - bound) / need;
    reach(&s, source, 0);
    while (need > 0) {
        if (!t->heap.size) {
            if (has_shifted) break;
            return false;
        }
        const acf_entry entry = acf_pop(&t->heap);
        const acf_shift shift = t->shifts[entry.item];
        t->work += 6;
        bound += (entry.key - distance) * need;
        distance = entry.key;
        if (bound >= cutoff) return false;
        if (shift.from == NO_SHIFT) {
            unpriced = shift.to;
            if (!has_shifted) augment(&s, unpriced, need);
            break;
        }
        const int32_t i = t->options[s.pushes ? shift.to : shift.from].facility;
        if (t->reached.holds[i] || t->options[shift.from].amount == 0) continue;
        const double room = intake(&s, &t->depots[i]);
        t->via[i] = shift;
        if (room > 0 && !has_shifted) {
            need -= augment(&s, i, acf_min(need, room));
        } else if (room > 0) {
            if (!is_bold && near_end(&s, shift) != source) break;
            const double amount = acf_min(acf_min(need, room), t->options[shift.from].amount);
            acf_transport_shift(t, shift, amount);
            need -= amount;
        }
        has_shifted |= room > 0;
        if (need == 0 || t->options[shift.from].amount == 0) continue;
        if (intake(&s, &t->depots[i]) > 0 || (has_shifted && !is_bold)) break;
        reach(&s, i, distance);
    }
    for (int32_t k = 0; k < t->reached.size; k++) {
        const int32_t i = t->reached.items[k];
        const double change = s.pushes ? distance - t->distance[i] : t->distance[i] - distance;
        acf_transport_set_price(t, i, i == unpriced ? 0 : acf_max(0, t->depots[i].price + change));
    }
    return true;
}

static bool even_out(acf_transport *t, int32_t i, double cutoff, int64_t *bold) {
    /* A sliver of demand can be the bottleneck of path after path, so the searches are counted. */
    const acf_problem *p = &t->graph->p;
    const int64_t most = SEARCHES_PER_MEMBER * ((int64_t)p->customers + p->facilities);
    return t->value < cutoff && *bold > -most && relieve(t, i, cutoff, (*bold)-- > 0);
}

bool acf_transport_balance(acf_transport *t, double cutoff) {
    int64_t bold = MOST_BOLD_SEARCHES + 4 * t->unbalanced.size;
    /* Overloads come first: they fill the room that would otherwise be searched for. */
    for (int32_t k = 0; k < t->unbalanced.size; k++) {
        const int32_t i = t->unbalanced.items[k];
        while (imbalance(&t->depots[i]) > 0)
            if (!even_out(t, i, cutoff, &bold)) return false;
    }
    while (t->unbalanced.size) {
        const int32_t i = acf_trail_pop(&t->unbalanced);
        while (imbalance(&t->depots[i]) != 0)
            if (!even_out(t, i, cutoff, &bold)) return false;
    }
    return t->value < cutoff;
}
