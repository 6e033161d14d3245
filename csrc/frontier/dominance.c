/* Compares each state with those that have two of its trees joined. Joining must cost something,
 * and no more than a way round does. */
#include <string.h>

#include "layers.h"

/* Far above the rounding error of a state's cost, as a share of it. */
static const double MARGIN = 1e-13;
static const double WORK_PER_PAIR = 8;
/* The filter has 2^FILTER_BITS bits for each place in the table. */
enum { FILTER_BITS = 4, BATCH = 256, MOST_PAIRS = ACF_MOST_SLOTS * (ACF_MOST_SLOTS - 1) / 2 };

typedef struct {
    uint64_t joined;
    uint32_t state;
} pair;

typedef struct {
    acf_layers *layers;
    double apart[ACF_MOST_SLOTS][ACF_MOST_SLOTS];
    uint8_t *is_beaten;
} comparison;

static bool has_a_way_below(const comparison *c, uint64_t one, uint64_t other, double limit) {
    bool found = false;
    for (; one; one &= one - 1)
        for (uint64_t left = other; left; left &= left - 1)
            found |= c->apart[__builtin_ctzll(one) / 4][__builtin_ctzll(left) / 4] < limit;
    return found;
}

static void compare(comparison *c, pair p) {
    const acf_state *states = c->layers->states.items, *finer = states + p.state;
    const uint32_t entry = *acf_entry_for(c->layers, p.joined);
    if (!entry) return;
    const double cost = states[entry - 1].cost, extra = cost - finer->cost;
    c->is_beaten[p.state] |= extra <= 0;
    if (extra <= 0 || c->is_beaten[entry - 1]) return;
    const uint64_t moved = ~acf_slots_with(finer->labels ^ p.joined, 0) & ACF_ONES;
    const uint64_t stayed = acf_slots_with(finer->labels, p.joined >> __builtin_ctzll(moved) & 15);
    c->is_beaten[entry - 1] = has_a_way_below(c, moved, stayed, extra - MARGIN * cost);
}

/* Most pairs make no state. A bit for each hash says so, without a branch. */
static void compare_all(comparison *c, uint8_t *filter) {
    acf_layers *w = c->layers;
    const acf_state *states = w->states.items;
    const int shift = w->table_shift - FILTER_BITS;
    pair pairs[BATCH + MOST_PAIRS];
    size_t count = 0, tried = 0;
    for (size_t k = 0; k < w->states.count; k++) {
        const uint64_t bit = acf_hash(states[k].labels) >> shift;
        filter[bit / 8] |= (uint8_t)(1 << bit % 8);
    }
    for (uint32_t k = 0; k < w->states.count; k++) {
        const uint64_t labels = states[k].labels;
        uint64_t firsts = acf_slots_with(labels ^ ACF_OWN_LABELS, 0) & ACF_ONES >> 8;
        while (firsts & (firsts - 1)) {
            const int last = 63 - __builtin_clzll(firsts);
            const uint64_t label = acf_own_label(last), tree = acf_slots_with(labels, label);
            for (uint64_t left = firsts ^= (uint64_t)1 << last; left; left &= left - 1, tried++) {
                const uint64_t lower = acf_own_label(__builtin_ctzll(left));
                const uint64_t joined = labels - tree * (label - lower);
                const uint64_t bit = acf_hash(joined) >> shift;
                pairs[count] = (pair){joined, k};
                count += filter[bit / 8] >> bit % 8 & 1;
            }
        }
        if (count < BATCH && k + 1 < w->states.count) continue;
        for (size_t at = 0; at < count; at++) compare(c, pairs[at]);
        count = 0;
    }
    w->work += WORK_PER_PAIR * (double)tried;
}

size_t acf_drop_beaten_states(acf_layers *w) {
    const size_t count = w->states.count, bytes = w->table.count << (FILTER_BITS - 3);
    comparison c;
    c.layers = w;
    w->flags.count = 0;
    if ((w->failed |= !(c.is_beaten = acf_append(&w->flags, count + bytes, 1)))) return 0;
    memset(c.is_beaten, 0, count + bytes);
    for (uint32_t slots = w->used_slots; slots; slots &= slots - 1)
        for (uint32_t later = slots & (slots - 1); later; later &= later - 1) {
            const int i = __builtin_ctz(slots), j = __builtin_ctz(later);
            c.apart[i][j] = c.apart[j][i] =
                acf_special_distance(&w->plan->graph, w->in_slot[i], w->in_slot[j]);
        }
    compare_all(&c, c.is_beaten + count);
    size_t left = 0;
    for (size_t k = 0; k < count; k++) {
        acf_state *state = (acf_state *)w->states.items + k;
        state->cost = c.is_beaten[k] ? INFINITY : state->cost;
        left += !c.is_beaten[k];
    }
    return left;
}
