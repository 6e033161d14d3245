/* The layers of the dynamic program: one for each node that is taken, with the frontier's states.
 *
 * A state has a label in each slot: 0 for a node that is not yet in the forest, 1 for one that is
 * joined to the *anchor*, and for any other tree 2 more than its first slot.
 * Only the anchor's tree may leave the frontier. A node that is no terminal comes in with its first
 * edge, so no state has one alone.
 */
#ifndef ACF_FRONTIER_LAYERS_H
#define ACF_FRONTIER_LAYERS_H

#include "plan.h"

enum { ACF_ANCHORED = 1 };
/* The lowest bit of each slot, and each slot's label if it is the first of its tree. */
static const uint64_t ACF_ONES = 0x1111111111111111, ACF_OWN_LABELS = 0xFEDCBA98765432;

typedef struct {
    uint64_t labels;
    double cost; /* a state at infinity is not carried on */
} acf_state;

/* How a state came about: from which one of the layer before, and by which of the node's edges. */
typedef struct {
    uint32_t parent, edges;
} acf_origin;

/* It reads the plan's graph, and passes over the edges that cost infinity. */
typedef struct {
    const acf_frontier_plan *plan;
    acf_list states, origins; /* of the last layer, and of all */
    acf_list spare, table;    /* the table holds places in `states`, plus one */
    acf_list flags;           /* scratch, for dropping states */
    int32_t count, *taken;
    size_t *layer_start;     /* in `origins` */
    int32_t *slot, *to_come; /* per node; the slot is -1 until it is taken */
    int32_t in_slot[ACF_MOST_SLOTS];
    uint32_t used_slots;
    int table_shift;
    double work;
    bool failed;
    /* Of the node that is being taken: its edges back, and the slots that it frees. */
    const acf_edge *back[ACF_MOST_SLOTS];
    int back_shift[ACF_MOST_SLOTS], leaving_shift[ACF_MOST_SLOTS], backs, leaving, own_shift;
    double cost_from_outside[ACF_MOST_SLOTS]; /* of an edge back, and of taking in its end */
    bool is_terminal;
    uint32_t parent;
} acf_layers;

/* The arena tells of a failure here, and `failed` of a later one. */
void acf_layers_init(acf_layers *layers, const acf_frontier_plan *plan, acf_arena *arena);
void acf_layers_release(acf_layers *layers);

/* Begins with the empty forest. No node may be taken. */
void acf_layers_begin(acf_layers *layers);
/* Needs a free slot. A node that `stays` never leaves the frontier. */
void acf_take_node(acf_layers *layers, int32_t v, bool is_anchor, bool stays);
/* Gives an infinite cost to each state of the last layer that a finer or a coarser one beats, and
 * returns how many are left. Needs the plan's bottleneck distances, no anchor, and no cost on a
 * node. */
size_t acf_drop_beaten_states(acf_layers *layers);
/* Forgets the last node, and returns its layer's origins. Their bits stand for the edges in `back`.
 */
const acf_origin *acf_untake_node(acf_layers *layers);

/* Of the slot at this bit. */
static inline uint64_t acf_own_label(int shift) { return (unsigned)shift / 4 + 2; }

/* The lowest bit of each slot that has this label. */
static inline uint64_t acf_slots_with(uint64_t labels, uint64_t label) {
    uint64_t other = labels ^ label * ACF_ONES;
    other |= other >> 2;
    return ~(other | other >> 1) & ACF_ONES;
}

static inline uint64_t acf_hash(uint64_t labels) {
    return (labels ^ labels >> 25) * 0x9E3779B97F4A7C15u;
}

/* Where the table has this state of the last layer, or would have it. */
static inline uint32_t *acf_entry_for(const acf_layers *w, uint64_t labels) {
    const acf_state *states = w->states.items;
    uint32_t *table = w->table.items;
    size_t at = (size_t)(acf_hash(labels) >> w->table_shift);
    while (table[at] && states[table[at] - 1].labels != labels)
        at = (at + 1) & (w->table.count - 1);
    return table + at;
}

#endif
