/* Compares each state with those that have two of its trees joined. Joining must cost something,
 * and no more than a way round does. A node outside the forest counts as a tree that need not be
 * reached, and is also joined with itself, which brings it in. */
#include <string.h>

#include "layers.h"

/* Far above the rounding error of a state's cost, as a share of it. */
static const double MARGIN = 1e-13;
static const double WORK_PER_PAIR = 8;
/* The filter has 2^FILTER_BITS bits for each place in the table. */
enum { FILTER_BITS = 4, BATCH = 256, MOST_PAIRS = ACF_MOST_SLOTS * (ACF_MOST_SLOTS + 1) / 2 };
/* Between such layers, a pair must hold the last node or a neighbour: the others seldom change. */
enum { ALL_PAIRS_EVERY = 3 };

typedef struct {
    uint64_t joined;
    uint32_t state;
    uint8_t one, other; /* the bits of the two first slots; the same for a node that comes in */
} pair;

typedef struct {
    acf_layers *layers;
    double apart[ACF_MOST_SLOTS][ACF_MOST_SLOTS];
    uint8_t *is_beaten, *filter;
} comparison;

/* The slots of the tree whose first is at this bit. A node outside the forest is alone. */
static uint64_t tree_at(uint64_t labels, int shift) {
    return acf_slots_with(labels, acf_own_label(shift)) | (uint64_t)1 << shift;
}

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
    const uint64_t one = tree_at(finer->labels, p.one), other = tree_at(finer->labels, p.other);
    const uint64_t inside = ~acf_slots_with(finer->labels, 0) & ACF_ONES;
    if (inside & (one | other)) {
        c->is_beaten[p.state] |= extra <= 0;
    } else if (extra < 0 && !c->is_beaten[p.state]) {
        /* The joined state has one more tree, which must be reached. */
        const double saving = -extra - MARGIN * finer->cost;
        c->is_beaten[p.state] = has_a_way_below(c, one | other, inside, saving);
    }
    if (extra < 0 || c->is_beaten[entry - 1]) return;
    /* A node outside can do all that it can as a tree's only one. */
    c->is_beaten[entry - 1] = one == other || has_a_way_below(c, one, other, extra - MARGIN * cost);
}

/* Most pairs make no state. A bit for each hash says so, without a branch. */
static uint64_t filter_bit(const comparison *c, uint64_t labels) {
    return acf_hash(labels) >> (c->layers->table_shift - FILTER_BITS);
}

/* Lists those of a state's pairs that hold one of the slots `near`, and may make a state. */
static pair *list_pairs(comparison *c, uint32_t state, uint64_t used, uint64_t near, pair *end) {
    const uint64_t labels = ((const acf_state *)c->layers->states.items)[state].labels;
    const uint64_t outside = acf_slots_with(labels, 0) & used;
    uint64_t firsts = (acf_slots_with(labels ^ ACF_OWN_LABELS, 0) & used) | outside;
    int32_t tried = 0;
    while (near) {
        const int at = __builtin_ctzll(near), label = (int)(labels >> at & 15);
        const int own = label ? 4 * (label - 2) : at;
        const uint64_t tree = tree_at(labels, own);
        for (uint64_t left = firsts & (~tree | outside); left; left &= left - 1, tried++) {
            const int other = __builtin_ctzll(left);
            const uint64_t both = tree | tree_at(labels, other);
            const uint64_t joined =
                (labels & ~(15 * both)) | both * acf_own_label(__builtin_ctzll(both));
            const uint64_t bit = filter_bit(c, joined);
            *end = (pair){joined, state, (uint8_t)own, (uint8_t)other};
            end += c->filter[bit / 8] >> bit % 8 & 1;
        }
        near &= ~tree, firsts &= ~tree;
    }
    c->layers->work += WORK_PER_PAIR * tried;
    return end;
}

static void compare_all(comparison *c) {
    const acf_layers *w = c->layers;
    pair pairs[BATCH + MOST_PAIRS], *end = pairs;
    uint64_t used = 0, near = (uint64_t)1 << w->own_shift;
    for (int slot = 0; slot < ACF_MOST_SLOTS; slot++)
        used |= (uint64_t)(w->used_slots >> slot & 1) << 4 * slot;
    for (int k = 0; k < w->backs; k++) near |= (uint64_t)1 << w->back_shift[k];
    near = w->count % ALL_PAIRS_EVERY ? near & used : used;
    for (size_t k = 0; k < w->states.count; k++) {
        const uint64_t bit = filter_bit(c, ((const acf_state *)w->states.items)[k].labels);
        c->filter[bit / 8] |= (uint8_t)(1 << bit % 8);
    }
    for (uint32_t k = 0; k < w->states.count; k++) {
        end = list_pairs(c, k, used, near, end);
        if (end < pairs + BATCH && k + 1 < w->states.count) continue;
        for (const pair *p = pairs; p < end; p++) compare(c, *p);
        end = pairs;
    }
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
    c.filter = c.is_beaten + count;
    compare_all(&c);
    size_t left = 0;
    for (size_t k = 0; k < count; k++) {
        acf_state *state = (acf_state *)w->states.items + k;
        state->cost = c.is_beaten[k] ? INFINITY : state->cost;
        left += !c.is_beaten[k];
    }
    return left;
}
