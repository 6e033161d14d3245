/* Simulated annealing around one place, for customers that may split.
 *
 * Where neighbouring cabinets are full, moving one pays only if several others move too. A kick
 * with its descent is too dear to find such chains. These trials are single moves, and most end at
 * their lower bound, before the tree or the transport is touched.
 */
#include "common/watch.h"
#include "walk.h"

enum { TRIALS = 2000, ANCHORS = 5, MOST_DRAWS = 50, NEAR_ENTRIES = 9 };
/* Both are shares of the cost per open facility: the first mean loss that is put up with, and what
 * re-routing the tree is hoped to save beyond a move's bound. */
static const double FIRST_TEMPERATURE = 0.045, HOPE = 0.02;

/* Any of them may be -1. */
typedef struct {
    int32_t site;      /* opens in its best size, or in its best other one */
    int32_t leaving;   /* closes */
    int32_t shrinking; /* takes the size before its own */
} change;

/* A closed site that is not much further from one of i's customers than i is, or -1. */
static int32_t closed_site_near(acf_plan *s, int32_t i) {
    const acf_graph *g = s->graph;
    const int32_t offers = g->offer_start[i + 1] - g->offer_start[i];
    for (int draw = 0; draw < MOST_DRAWS && offers; draw++, s->tree.work += 3) {
        const int32_t o = g->offer_start[i] + plan_random(s, offers);
        if (s->transport.options[o].amount == 0) continue;
        const int32_t *row = g->p.customer_start + g->offers[o].customer;
        const int32_t near = (g->offers[o].assignment - row[0]) * 3 / 2 + NEAR_ENTRIES;
        const int32_t k = row[0] + plan_random(s, near < row[1] - row[0] ? near : row[1] - row[0]);
        const int32_t site = g->p.site[g->p.assignment_facility[k]];
        if (open_sibling(s, site) < 0) return site;
    }
    return -1;
}

/* Its facility is -1 if no size has a bound below the limit. */
static acf_move in_best_size(acf_plan *s, int32_t site, int32_t leaving, double limit) {
    const int32_t sibling = open_sibling(s, site), end = acf_end_of_siblings(&s->graph->p, site);
    const acf_takeover takeover = acf_plan_takeover(s, widest_size(s, site), sibling, leaving);
    acf_move best = {-1, limit, 0};
    for (int32_t size = site; size < end; size++) {
        if (size == sibling) continue;
        const acf_move move = acf_plan_in_size(s, &takeover, size, best.bound);
        if (move.bound < best.bound) best = move;
    }
    return best;
}

/* Its bound is not below the limit if the change is hopeless. */
static acf_move estimate(acf_plan *s, change c, double limit) {
    const double *cost = s->graph->p.opening_cost;
    if (c.site < 0) {
        const acf_closure *closure = acf_plan_closure(s, c.leaving);
        return (acf_move){-1, closure->sole ? INFINITY : closure->loss, 0};
    }
    const double saved = c.shrinking < 0 ? 0 : cost[c.shrinking] - cost[c.shrinking - 1];
    acf_move move = in_best_size(s, c.site, c.leaving, limit + saved);
    move.bound = move.facility < 0 ? INFINITY : move.bound - saved;
    return move;
}

/* Lets the old paths beside the nodes that have just joined the tree make use of them. */
static void reroute_beside_new_nodes(acf_plan *s) {
    const acf_graph *g = s->graph;
    acf_tree *tree = &s->tree;
    for (int32_t k = 0, count = tree->trail.size, last = -1; k < count; k++) {
        const int32_t v = tree->trail.items[k];
        if (tree->nodes[v].parent_arc < 0 || tree->saved_arc[v] >= 0) continue;
        for (int32_t a = g->out_start[v]; a < g->out_start[v + 1]; a++) {
            const int32_t w = g->p.head[a];
            if (tree->nodes[w].parent_arc < 0 || (tree->trail.holds[w] && tree->saved_arc[w] < 0))
                continue;
            const int32_t key = key_node_below(tree, w);
            if (key != last) acf_tree_reroute(tree, last = key, s->margin);
        }
    }
}

/* Makes the tree reach the node `to` in the place of `from`, if the new path leaves it less than
 * `limit` dearer. The counts of facilities stay as they were. */
static bool redirect_tree(acf_plan *s, int32_t from, int32_t to, double limit) {
    acf_tree *tree = &s->tree;
    const double before = tree->cost;
    tree->nodes[from].facilities--;
    acf_tree_prune(tree, from);
    const bool is_joined = acf_tree_attach(tree, to, before + limit - tree->cost);
    acf_tree_keep(tree);
    if (is_joined) {
        tree->nodes[to].facilities++;
        if (tree->nodes[from].parent_arc >= 0)
            acf_tree_reroute(tree, key_node_below(tree, from), s->margin);
        reroute_beside_new_nodes(s);
        tree->nodes[to].facilities--;
    }
    tree->nodes[from].facilities++;
    return is_joined;
}

static bool change_transport(acf_plan *s, change c, acf_move move, double allowed) {
    acf_transport *t = &s->transport;
    const acf_mark mark = acf_transport_mark(t);
    if (c.site >= 0) acf_plan_open(s, move.facility, move.price);
    if (c.shrinking >= 0) acf_plan_open(s, c.shrinking - 1, t->depots[c.shrinking].price);
    if (c.leaving >= 0) {
        acf_transport_close(t, c.leaving);
        s->tree.nodes[s->graph->p.facility_node[c.leaving]].facilities--;
    }
    if (serves_all_below(s, mark.value + allowed)) return s->version++, true;
    acf_plan_undo(s, mark);
    return false;
}

/* If false, the caller has to roll the tree back. */
static bool try_change(acf_plan *s, change c, double tolerated) {
    const int32_t *node = s->graph->p.facility_node;
    const int32_t from = c.leaving < 0 ? 0 : node[c.leaving], to = c.site < 0 ? 0 : node[c.site];
    const double before = s->tree.cost, hoped = tolerated + HOPE * s->typical_cost;
    const double limit = hoped + acf_tree_private_cost(&s->tree, from);
    const acf_move move = estimate(s, c, limit);
    if (move.bound >= limit || !redirect_tree(s, from, to, hoped - move.bound)) return false;
    const double allowed = tolerated + before - s->tree.cost;
    return move.bound < allowed && change_transport(s, c, move, allowed);
}

/* Likewise. */
static bool try_other_paths(acf_plan *s, int32_t i, double tolerated) {
    const int32_t *node = s->graph->p.facility_node;
    acf_tree *tree = &s->tree;
    const double before = tree->cost;
    const int32_t v = random_key_node_above(s, i);
    int32_t site;
    if (!v) return false;
    const int32_t way = plan_random(s, 3);
    if (way == 0)
        acf_tree_reroute(tree, v, -tolerated);
    else if (way == 1 && acf_tree_bypass(tree, v, tolerated + HOPE * s->typical_cost))
        reroute_beside_new_nodes(s);
    else if (way == 2 && (site = closed_site_near(s, i)) >= 0)
        acf_tree_force(tree, node[site], s->typical_cost / 4, tolerated);
    return tree->cost != before && tree->cost < before + tolerated;
}

static bool try_at(acf_plan *s, int32_t i, double tolerated) {
    const acf_problem *p = &s->graph->p;
    int32_t other;
    switch (plan_random(s, 11)) {
    case 0:
    case 1: return try_other_paths(s, i, tolerated);
    case 2: return try_change(s, (change){-1, i, -1}, tolerated);
    case 3: return try_change(s, (change){p->site[i], -1, -1}, tolerated);
    case 4:
        other = acf_plan_open_neighbour(s, i);
        return other != i && try_change(s, (change){p->site[other], i, -1}, tolerated);
    case 5: {
        const int32_t shrinking = i > p->site[i] && plan_random(s, 2) ? i : -1;
        other = closed_site_near(s, i);
        return other >= 0 && try_change(s, (change){other, -1, shrinking}, tolerated);
    }
    default:
        other = closed_site_near(s, i);
        return other >= 0 && try_change(s, (change){other, i, -1}, tolerated);
    }
}

void acf_plan_anneal(acf_plan *s) {
    const acf_problem *p = &s->graph->p;
    /* They mark the place by their offers, whether or not they stay open. */
    int32_t anchors[ANCHORS] = {acf_plan_random_open(s)};
    s->transport.work += 32;
    if (is_free(p, anchors[0])) return;
    for (int32_t k = 1; k < ANCHORS; k++) {
        const int32_t i = acf_plan_open_neighbour(s, anchors[plan_random(s, k)]);
        anchors[k] = is_free(p, i) ? anchors[0] : i;
    }
    acf_walk walk = acf_walk_begin(s);
    for (int32_t left = TRIALS; left && !s->transport.out_of_memory; left--) {
        if (left % 64 == 0 && acf_should_stop()) break;
        const int32_t i = acf_plan_open_neighbour(s, anchors[plan_random(s, ANCHORS)]);
        const double temperature = FIRST_TEMPERATURE * s->typical_cost * left / TRIALS;
        s->transport.work += 8;
        if (!is_free(p, i) && try_at(s, i, tolerated_loss(s, temperature)))
            acf_walk_accept(s, &walk);
        else
            acf_tree_roll_back(&s->tree);
    }
    for (int32_t k = 0; k < 10 * ANCHORS; k++)
        enqueue(s, acf_plan_open_neighbour(s, anchors[k % ANCHORS]));
    acf_plan_descend(s);
    acf_walk_accept(s, &walk);
    acf_walk_end(s, &walk);
}
