/* Makes split customers whole: a small branch and bound on the transportation problem. */
#include "transport.h"

enum { MOST_DEPTH = 256 };

static bool is_split(const acf_transport *t, const acf_client *c) {
    for (int32_t o = c->first_option; o >= 0; o = t->options[o].next)
        if (t->options[o].amount > 0) return t->options[o].amount < c->demand;
    return false;
}

int32_t acf_transport_next_split(acf_transport *t) {
    int32_t best = -1;
    if (t->may_split) return -1;
    t->work += t->split.size;
    for (int32_t k = 0; k < t->split.size; k++) {
        const acf_client *c = &t->clients[t->split.items[k]];
        if (!c->pinned && (best < 0 || c->demand > t->clients[best].demand) && is_split(t, c))
            best = t->split.items[k];
    }
    return best;
}

static double pinned_load(acf_transport *t, int32_t i) {
    const acf_graph *g = t->graph;
    double load = 0;
    t->work += (g->offer_start[i + 1] - g->offer_start[i]) / 2;
    for (int32_t o = g->offer_start[i]; o < g->offer_start[i + 1]; o++)
        if (t->options[o].amount > 0 && t->clients[customer_of(t, o)].pinned)
            load += t->options[o].amount;
    return load;
}

int32_t acf_transport_branches(acf_transport *t, int32_t j, int32_t options[ACF_MOST_BRANCHES]) {
    const acf_client *c = &t->clients[j];
    double ranks[ACF_MOST_BRANCHES];
    int32_t count = 0;
    for (int32_t o = c->first_option; o >= 0; o = t->options[o].next) {
        const acf_option *option = &t->options[o];
        const acf_depot *d = &t->depots[option->facility];
        const double rank = option->amount > 0 ? -option->amount : priced(t, c, o);
        if (count == ACF_MOST_BRANCHES && rank >= ranks[count - 1]) continue;
        if (!d->is_soft && d->load - option->amount + c->demand > d->capacity &&
            pinned_load(t, option->facility) + c->demand > d->capacity)
            continue;
        int32_t at = count < ACF_MOST_BRANCHES ? count++ : count - 1;
        for (; at && ranks[at - 1] > rank; at--)
            ranks[at] = ranks[at - 1], options[at] = options[at - 1];
        ranks[at] = rank, options[at] = o;
    }
    return count;
}

static bool dive(acf_transport *t, double cutoff, int32_t *dead_ends, int32_t depth) {
    if (depth < MOST_DEPTH && acf_transport_balance(t, cutoff)) {
        const int32_t j = acf_transport_next_split(t);
        if (j < 0) return true;
        int32_t options[ACF_MOST_BRANCHES];
        const int32_t count = acf_transport_branches(t, j, options);
        const acf_mark mark = acf_transport_mark(t);
        for (int32_t k = 0; k < count && *dead_ends > 0 && !t->out_of_memory; k++) {
            if (k) acf_transport_undo(t, mark);
            acf_transport_pin(t, options[k]);
            if (dive(t, cutoff, dead_ends, depth + 1)) return true;
        }
        if (count) return false;
    }
    --*dead_ends;
    return false;
}

static bool pack_all(acf_transport *t, double cutoff) {
    while (acf_transport_balance(t, cutoff)) {
        const int32_t j = acf_transport_next_split(t);
        if (j < 0) return true;
        if (!acf_transport_pack(t, j, cutoff)) break;
    }
    return false;
}

bool acf_transport_dive(acf_transport *t, double cutoff, int32_t dead_ends) {
    const bool found = t->is_lumpy ? pack_all(t, cutoff) : dive(t, cutoff, &dead_ends, 0);
    acf_trail_clear(&t->split);
    return found;
}
