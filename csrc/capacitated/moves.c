/* The descent: open, close, swap and resize facilities, and reassign their customers.
 *
 * At the present prices a move's effect has a lower bound that is quick to find. Only a move that
 * passes it is tried on the transport, and undone unless it pays. */
#include <string.h>

#include "plan.h"

enum {
    MOST_SIZES = 2,      /* that are tried for one move */
    MOST_IN_BRANCH = 32, /* facilities that close in one move */
};

/* Keeps the transport's edits since the mark if they can end below the cutoff. */
static bool conclude(acf_plan *s, acf_mark mark, double cutoff) {
    const bool pays = serves_all_below(s, cutoff);
    (pays ? acf_plan_note_changes : acf_plan_undo)(s, mark);
    return pays;
}

/* Whether a trial is new, and not one that has just been made. The same promise, to six digits,
 * means that nothing has changed around it. */
static bool is_new(acf_plan *s, int32_t i, int32_t leaving, double promise) {
    const float rounded = (float)promise;
    uint32_t bits;
    memcpy(&bits, &rounded, sizeof bits);
    const uint64_t move = (uint64_t)(uint32_t)i << 32 | (uint32_t)leaving;
    const uint64_t print = (move * 0x9e3779b97f4a7c15u + (bits >> 3)) * 0xd1342543de82ef95u;
    uint64_t *slot = &s->failures[(print >> 32) % s->failure_count];
    if (*slot == print) return false;
    *slot = print;
    s->last_trial = slot;
    return true;
}

/* Opens the move's facility and closes `leaving`, either of which may be -1, if that adds less than
 * `allowed` to the transport's value. */
static bool try_on_transport(acf_plan *s, acf_move move, int32_t leaving, double allowed) {
    acf_transport *t = &s->transport;
    if (move.bound >= allowed || t->out_of_memory) return false;
    if (!is_new(s, move.facility, leaving, allowed - move.bound)) return false;
    const acf_mark mark = acf_transport_mark(t);
    if (move.facility >= 0) acf_plan_open(s, move.facility, move.price);
    if (leaving >= 0) {
        acf_transport_close(t, leaving);
        s->tree.nodes[s->graph->p.facility_node[leaving]].facilities--;
    }
    if (!conclude(s, mark, mark.value + allowed)) return false;
    *s->last_trial = 0;
    return true;
}

static bool try_sizes(acf_plan *s, int32_t i, int32_t leaving, double allowed) {
    const acf_problem *p = &s->graph->p;
    const int32_t sibling = open_sibling(s, i), end = acf_end_of_siblings(p, i);
    const acf_takeover takeover = acf_plan_takeover(s, i, sibling, leaving);
    acf_move moves[MOST_SIZES + 1];
    int32_t count = 0;
    for (int32_t size = p->site[i]; size < end; size++) {
        if (size == sibling) continue;
        if (sibling >= 0 && leaving >= 0 && p->capacity[size] < p->capacity[sibling]) continue;
        const acf_move move = acf_plan_in_size(s, &takeover, size, allowed);
        int32_t at = count;
        for (; at && moves[at - 1].bound > move.bound; at--) moves[at] = moves[at - 1];
        moves[at] = move;
        count += count < MOST_SIZES;
    }
    for (int32_t k = 0; k < count; k++)
        if (try_on_transport(s, moves[k], leaving, allowed)) return true;
    return false;
}

/* Opens i's site in its best size and closes `leaving`, either of which may be -1, if that pays.
 * `bound` is at most what it adds to the transport's value. */
static bool try_move(acf_plan *s, int32_t i, int32_t leaving, double bound) {
    const int32_t *node = s->graph->p.facility_node;
    acf_tree *tree = &s->tree;
    const double before = tree->cost;
    if (s->transport.out_of_memory) return false;
    if (leaving >= 0) {
        tree->nodes[node[leaving]].facilities--;
        acf_tree_prune(tree, node[leaving]);
        tree->nodes[node[leaving]].facilities++;
    }
    if (i < 0 || acf_tree_attach(tree, node[i], before - tree->cost - bound - s->margin)) {
        const double allowed = before - tree->cost - s->margin;
        if (i < 0 ? try_on_transport(s, (acf_move){-1, bound, 0}, leaving, allowed)
                  : try_sizes(s, i, leaving, allowed))
            return acf_tree_keep(tree), true;
    }
    acf_tree_undo(tree);
    tree->cost = before;
    return false;
}

/* Frees the pinned customers in reach of i, and looks for a cheaper way to make them whole. */
static void reassign_near(acf_plan *s, int32_t i) {
    acf_transport *t = &s->transport;
    const acf_mark mark = acf_transport_mark(t);
    acf_transport_loosen(t, i);
    if (!t->unbalanced.size) return;
    if (!is_new(s, i, i, mark.value - t->value))
        acf_plan_undo(s, mark);
    else if (conclude(s, mark, mark.value - s->margin))
        *s->last_trial = 0;
}

static bool try_closing(acf_plan *s, int32_t i) {
    const acf_problem *p = &s->graph->p;
    if (is_tabu(s, i) || is_free(p, i)) return false;
    const acf_closure *closure = acf_plan_closure(s, i);
    return !closure->sole &&
           closure->loss < acf_tree_private_cost(&s->tree, p->facility_node[i]) - s->margin &&
           try_move(s, -1, i, closure->loss);
}

/* Opens a site or changes its size, alone or in place of another. */
static bool try_opening(acf_plan *s, int32_t site) {
    const acf_problem *p = &s->graph->p;
    const int32_t widest = widest_size(s, site), end = acf_end_of_siblings(p, site);
    double least_cost = INFINITY, alone;
    for (int32_t i = site; i < end; i++)
        if (!is_open(s, i)) least_cost = acf_min(least_cost, p->opening_cost[i]);
    if (is_tabu(s, site) || least_cost == INFINITY) return false;
    acf_move partners[ACF_MOST_PARTNERS + 1];
    const int32_t count = acf_plan_partners(s, widest, least_cost, &alone, partners);
    for (int32_t k = 0; k < count; k++)
        if (try_move(s, widest, partners[k].facility, partners[k].bound)) return true;
    return alone < -s->margin && try_move(s, widest, -1, alone);
}

/* Tries the branch from the nearest fork above a leaf. */
static bool try_closing_above(acf_plan *s, int32_t v) {
    if (s->tree.nodes[v].children) return false;
    do v = acf_tree_key_ancestor(&s->tree, v);
    while (v && s->tree.nodes[acf_tree_key_ancestor(&s->tree, v)].children == 1);
    return v && acf_plan_try_closing_branch(s, v);
}

static void examine(acf_plan *s, int32_t site) {
    const int32_t i = open_sibling(s, site), v = s->graph->p.facility_node[site];
    if ((i >= 0 && try_closing(s, i)) || try_opening(s, site)) return;
    if (i < 0 || s->transport.out_of_memory) return;
    if (v && is_soft(s) && s->descended && try_closing_above(s, v)) return;
    if (acf_is_limited(&s->graph->p, i) && !s->transport.depots[i].is_soft) reassign_near(s, i);
    if (v && !s->keeps_paths && !acf_tree_reroute(&s->tree, v, s->margin))
        acf_tree_reroute(&s->tree, acf_tree_key_ancestor(&s->tree, v), s->margin);
}

bool acf_plan_try_closing_branch(acf_plan *s, int32_t v) {
    acf_tree *tree = &s->tree;
    const double before = tree->cost;
    const acf_mark mark = acf_transport_mark(&s->transport);
    if (!acf_plan_close_branch(s, v, MOST_IN_BRANCH, false)) return false;
    if (conclude(s, mark, mark.value + before - tree->cost - s->margin))
        return acf_tree_keep(tree), true;
    acf_tree_undo(tree);
    tree->cost = before;
    return false;
}

static void enqueue_sites_at(acf_plan *s, int32_t v) {
    for (int32_t site = s->first_site[v]; site >= 0; site = s->next_site[site]) enqueue(s, site);
}

/* A node that has just joined the tree is a shorter way to the sites and the paths beside it. */
static void follow_up_tree(acf_plan *s) {
    const acf_graph *g = s->graph;
    acf_tree *tree = &s->tree;
    for (int32_t k = 0; k < tree->trail.size; k++, tree->work++) {
        const int32_t v = tree->trail.items[k], arc = tree->nodes[v].parent_arc;
        if (arc < 0 || arc == tree->saved_arc[v] || !acf_trail_add(&s->noted_nodes, v)) continue;
        enqueue_sites_at(s, v);
        for (int32_t a = g->out_start[v]; a < g->out_start[v + 1]; a++) {
            const int32_t w = g->p.head[a];
            enqueue_sites_at(s, w);
            if (s->keeps_paths) continue;
            if (acf_tree_insert(tree, w, s->margin) || tree->nodes[w].parent_arc < 0) continue;
            acf_tree_reroute(tree, key_node_below(tree, w), s->margin);
        }
    }
}

void acf_plan_descend(acf_plan *s) {
    do {
        while (s->queue.size && may_go_on(s))
            examine(s, acf_trail_take(&s->queue, plan_random(s, s->queue.size)));
        if (!may_go_on(s)) return;
        follow_up_tree(s);
    } while (s->queue.size);
}
