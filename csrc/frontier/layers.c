#include "layers.h"

#include <math.h>
#include <string.h>

static const double WORK_PER_OFFER = 14;

void acf_layers_init(acf_layers *w, const acf_frontier_plan *plan, acf_arena *arena) {
    *w = (acf_layers){.plan = plan};
    ACF_TAKE_UNINITIALISED(arena, w->taken, plan->graph.nodes);
    ACF_TAKE_UNINITIALISED(arena, w->layer_start, plan->graph.nodes);
    ACF_TAKE_UNINITIALISED(arena, w->to_come, plan->graph.nodes);
    if (ACF_TAKE_UNINITIALISED(arena, w->slot, plan->graph.nodes))
        for (int32_t v = 0; v < plan->graph.nodes; v++) w->slot[v] = -1;
}

void acf_layers_release(acf_layers *w) {
    acf_list *lists[] = {&w->states, &w->origins, &w->spare, &w->table, &w->flags};
    for (size_t k = 0; k < sizeof lists / sizeof *lists; k++) acf_list_release(lists[k]);
}

void acf_layers_begin(acf_layers *w) {
    w->states.count = w->origins.count = w->used_slots = 0;
    acf_state *empty = acf_append(&w->states, 1, sizeof *empty);
    if (empty) *empty = (acf_state){0, 0};
    w->failed |= !empty;
}

static uint64_t joined(uint64_t labels, uint64_t one, uint64_t other) {
    return labels ^ acf_slots_with(labels, one < other ? other : one) * (one ^ other);
}

static bool make_table(acf_layers *w, size_t states) {
    for (w->table_shift = 60; (size_t)1 << (64 - w->table_shift) < 4 * states;) w->table_shift--;
    w->table.count = 0;
    if (!acf_append(&w->table, (size_t)1 << (64 - w->table_shift), sizeof(uint32_t))) return false;
    memset(w->table.items, 0, w->table.count * sizeof(uint32_t));
    for (size_t k = 0; k < w->states.count; k++)
        *acf_entry_for(w, ((acf_state *)w->states.items)[k].labels) = (uint32_t)k + 1;
    return true;
}

static void offer(acf_layers *w, uint64_t labels, double cost, uint32_t edges) {
    for (int k = 0; k < w->leaving; k++) {
        const uint64_t label = labels >> w->leaving_shift[k] & 15;
        labels ^= label << w->leaving_shift[k];
        if (label != acf_own_label(w->leaving_shift[k])) continue;
        const uint64_t rest = acf_slots_with(labels, label);
        if (!rest) return;
        labels += rest * (acf_own_label(__builtin_ctzll(rest)) - label);
    }
    w->work += WORK_PER_OFFER;
    uint32_t *entry = acf_entry_for(w, labels);
    if (*entry && ((acf_state *)w->states.items)[*entry - 1].cost <= cost) return;
    if (!*entry) {
        w->failed = w->failed || !acf_append(&w->states, 1, sizeof(acf_state)) ||
                    !acf_append(&w->origins, 1, sizeof(acf_origin));
        if (w->failed) return;
        *entry = (uint32_t)w->states.count;
    }
    ((acf_state *)w->states.items)[*entry - 1] = (acf_state){labels, cost};
    ((acf_origin *)w->origins.items)[w->origins.count - w->states.count + *entry - 1] =
        (acf_origin){w->parent, edges};
    if (2 * w->states.count > w->table.count && !make_table(w, w->states.count)) w->failed = true;
}

/* Offers the node with each set of its edges from the k-th on that closes no cycle. */
static void join_from(acf_layers *w, int k, uint64_t labels, double cost, uint32_t edges) {
    const uint64_t own = labels >> w->own_shift & 15;
    if (w->failed) return;
    if (edges || w->is_terminal) offer(w, labels, cost, edges);
    for (; k < w->backs; k++) {
        const int shift = w->back_shift[k];
        const uint64_t known = labels >> shift & 15, other = known ? known : acf_own_label(shift);
        const double added = known ? w->back[k]->length : w->cost_from_outside[k];
        if (other == own || added == INFINITY) continue;
        const uint64_t next = joined(labels | other << shift, own, other);
        join_from(w, k + 1, next, cost + added, edges | 1u << k);
    }
}

/* Returns how many others it has. */
static int32_t list_edges_back(acf_layers *w, int32_t v) {
    const acf_frontier_plan *plan = w->plan;
    int32_t onward = w->backs = 0;
    for (int32_t at = plan->graph.start[v]; at < plan->graph.start[v + 1]; at++) {
        if (plan->graph.edges[at].length == INFINITY) continue;
        if (w->slot[plan->graph.edges[at].to] >= 0)
            w->back[w->backs++] = plan->graph.edges + at;
        else
            onward++;
    }
    return onward;
}

static void enter(acf_layers *w, int32_t v, bool stays) {
    int slot = 0;
    w->to_come[v] = list_edges_back(w, v) + stays;
    while (w->used_slots >> slot & 1) slot++;
    w->used_slots |= 1u << slot;
    w->own_shift = 4 * (w->slot[w->in_slot[slot] = v] = slot);
    w->leaving = 0;
    for (int k = 0; k <= w->backs; k++) {
        const int32_t u = k < w->backs ? w->back[k]->to : v;
        if (k < w->backs) {
            const double cost = w->back[k]->length + (w->plan->if_in[u] - w->plan->if_out[u]);
            w->back_shift[k] = 4 * w->slot[u];
            /* Else it would be a leaf that does not pay. */
            w->cost_from_outside[k] = --w->to_come[u] || cost < 0 ? cost : INFINITY;
        }
        if (w->to_come[u]) continue;
        w->leaving_shift[w->leaving++] = 4 * w->slot[u];
        w->used_slots ^= 1u << w->slot[u];
    }
}

void acf_take_node(acf_layers *w, int32_t v, bool is_anchor, bool stays) {
    const acf_list before = w->states;
    const double if_in = w->plan->if_in[v], if_out = w->plan->if_out[v];
    w->states = w->spare, w->spare = before;
    w->states.count = 0;
    w->is_terminal = if_out == INFINITY;
    w->layer_start[w->count] = w->origins.count;
    enter(w, w->taken[w->count++] = v, stays);
    const uint64_t label = is_anchor ? ACF_ANCHORED : acf_own_label(w->own_shift);
    w->failed = w->failed || !make_table(w, before.count);
    for (w->parent = 0; w->parent < before.count && !w->failed; w->parent++) {
        const acf_state from = ((acf_state *)before.items)[w->parent];
        if (from.cost == INFINITY) continue;
        if (if_out < INFINITY) offer(w, from.labels, from.cost + if_out, 0);
        join_from(w, 0, from.labels | label << w->own_shift, from.cost + if_in, 0);
    }
}

const acf_origin *acf_untake_node(acf_layers *w) {
    const int32_t v = w->taken[--w->count];
    w->slot[v] = -1;
    list_edges_back(w, v);
    return (acf_origin *)w->origins.items + w->layer_start[w->count];
}
