#include "tree.h"

#include <assert.h>
#include <math.h>

enum {
    MOST_FORKS = 4,    /* branches of a node that may be dissolved */
    MOST_ENTRIES = 48, /* nodes at which a loose subtree may be entered */
    MOST_EDITS = 2 * MOST_FORKS + 4, /* per node, in one move */
};

void acf_tree_init(acf_tree *t, const acf_graph *g, acf_arena *arena) {
    const acf_problem *p = &g->p;
    t->graph = g;
    ACF_TAKE(arena, t->nodes, p->nodes);
    ACF_TAKE(arena, t->reverse_arc, p->arcs);
    ACF_TAKE(arena, t->journal, MOST_EDITS * (size_t)p->nodes);
    ACF_TAKE(arena, t->distance, p->nodes);
    ACF_TAKE(arena, t->via, p->nodes);
    ACF_TAKE(arena, t->labelled, p->nodes);
    acf_heap_init(&t->heap, (size_t)p->nodes + p->arcs + 1, arena);
    ACF_TAKE(arena, t->saved_arc, p->nodes);
    acf_trail_init(&t->trail, p->nodes, arena);
    if (arena->failed) return;
    int32_t *arc_to = t->via;
    for (int32_t v = 0; v < p->nodes; v++) {
        t->distance[v] = INFINITY;
        for (int32_t a = g->out_start[v]; a < g->out_start[v + 1]; a++) arc_to[p->head[a]] = a;
        for (int32_t k = g->in_start[v]; k < g->in_start[v + 1]; k++) {
            const int32_t back = arc_to[g->in[k].tail];
            const bool exists = p->tail[back] == v && p->head[back] == g->in[k].tail;
            t->reverse_arc[g->in[k].arc] = exists ? back : -1;
        }
    }
}

void acf_tree_clear(acf_tree *t) {
    for (int32_t v = 0; v < t->graph->p.nodes; v++)
        t->nodes[v] = (acf_tree_node){v ? ACF_OUTSIDE : ACF_TOP, -1, -1, 0, 0};
    t->cost = 0;
    t->journal_size = 0;
    acf_tree_checkpoint(t);
}

static int32_t parent(const acf_tree *t, int32_t v) {
    assert(t->nodes[v].parent_arc >= 0);
    return t->graph->p.tail[t->nodes[v].parent_arc];
}

double acf_tree_sum(const acf_tree *t) {
    double cost = 0;
    for (int32_t v = 1; v < t->graph->p.nodes; v++)
        if (t->nodes[v].parent_arc >= 0) cost += t->graph->p.arc_cost[t->nodes[v].parent_arc];
    return cost;
}

bool acf_tree_is_sound(const acf_tree *t) {
    int32_t unvisited = 0;
    for (int32_t v = 0; v < t->graph->p.nodes; v++) {
        const acf_tree_node *node = &t->nodes[v];
        int32_t children = 0;
        for (int32_t w = node->first_child; w >= 0; w = t->nodes[w].next_sibling, children++)
            if (parent(t, w) != v) return false;
        if (children != node->children) return false;
        if (node->parent_arc == ACF_OUTSIDE && (children || node->facilities)) return false;
        unvisited += node->parent_arc != ACF_OUTSIDE;
    }
    /* A walk in preorder misses whatever is loose or on a cycle. */
    for (int32_t v = 0;; unvisited--) {
        if (t->nodes[v].first_child >= 0) {
            v = t->nodes[v].first_child;
            continue;
        }
        while (v && t->nodes[v].next_sibling < 0) v = parent(t, v);
        if (!v) return unvisited == 1;
        v = t->nodes[v].next_sibling;
    }
}

static void relink(acf_tree *t, int32_t v, int32_t arc) {
    acf_tree_node *node = &t->nodes[v];
    if (node->parent_arc >= 0) {
        acf_tree_node *above = &t->nodes[parent(t, v)];
        int32_t *link = &above->first_child;
        while (*link != v) link = &t->nodes[*link].next_sibling;
        *link = node->next_sibling;
        above->children--;
        t->cost -= t->graph->p.arc_cost[node->parent_arc];
    }
    node->parent_arc = arc;
    if (arc >= 0) {
        acf_tree_node *above = &t->nodes[parent(t, v)];
        node->next_sibling = above->first_child;
        above->first_child = v;
        above->children++;
        t->cost += t->graph->p.arc_cost[arc];
    }
}

void acf_tree_set_parent(acf_tree *t, int32_t v, int32_t arc) {
    assert(v > 0 && (arc < 0 || t->graph->p.head[arc] == v));
    assert((size_t)t->journal_size < MOST_EDITS * (size_t)t->graph->p.nodes);
    t->journal[t->journal_size].node = v;
    t->journal[t->journal_size++].parent_arc = t->nodes[v].parent_arc;
    if (acf_trail_add(&t->trail, v)) t->saved_arc[v] = t->nodes[v].parent_arc;
    relink(t, v, arc);
    t->work += 4;
}

void acf_tree_keep(acf_tree *t) { t->journal_size = 0; }

void acf_tree_undo(acf_tree *t) {
    while (t->journal_size--)
        relink(t, t->journal[t->journal_size].node, t->journal[t->journal_size].parent_arc);
    t->journal_size = 0;
}

void acf_tree_checkpoint(acf_tree *t) {
    assert(t->journal_size == 0);
    while (t->trail.size) acf_trail_pop(&t->trail);
    t->saved_cost = t->cost;
}

void acf_tree_roll_back(acf_tree *t) {
    assert(t->journal_size == 0);
    while (t->trail.size) {
        const int32_t v = acf_trail_pop(&t->trail);
        relink(t, v, t->saved_arc[v]);
    }
    t->cost = t->saved_cost;
}

static int32_t uses(const acf_tree *t, int32_t v) {
    return t->nodes[v].children + t->nodes[v].facilities;
}

static bool is_key(const acf_tree *t, int32_t v) {
    return v == 0 || t->nodes[v].facilities || t->nodes[v].children > 1;
}

void acf_tree_prune(acf_tree *t, int32_t v) {
    while (t->nodes[v].parent_arc >= 0 && !uses(t, v)) {
        const int32_t above = parent(t, v);
        acf_tree_set_parent(t, v, ACF_OUTSIDE);
        v = above;
    }
}

double acf_tree_private_cost(const acf_tree *t, int32_t v) {
    double cost = 0;
    for (; v && uses(t, v) == 1; v = parent(t, v))
        cost += t->graph->p.arc_cost[t->nodes[v].parent_arc];
    return cost;
}

int32_t acf_tree_key_ancestor(const acf_tree *t, int32_t v) {
    do v = parent(t, v);
    while (!is_key(t, v));
    return v;
}

static bool hangs_from(acf_tree *t, int32_t v, int32_t top) {
    for (; t->nodes[v].parent_arc >= 0; t->work++) v = parent(t, v);
    return v == top;
}

/* Labels the first nodes of a loose subtree with the cost of turning it round to hang from them. */
static int32_t label_entries(acf_tree *t, int32_t top) {
    const double *cost = t->graph->p.arc_cost;
    int32_t count = 1;
    t->labelled[0] = top;
    t->distance[top] = 0;
    for (int32_t k = 0; k < count; k++) {
        const int32_t v = t->labelled[k];
        acf_push(&t->heap, t->distance[v], v);
        for (int32_t w = t->nodes[v].first_child; w >= 0 && count < MOST_ENTRIES;
             w = t->nodes[w].next_sibling) {
            const int32_t down = t->nodes[w].parent_arc, up = t->reverse_arc[down];
            if (up < 0) continue;
            t->distance[t->labelled[count++] = w] = t->distance[v] + cost[up] - cost[down];
        }
    }
    return count;
}

/* Lays the path that starts with `arc`, and turns round the subtree that it ends in. */
static void lay_path(acf_tree *t, int32_t arc) {
    const acf_problem *p = &t->graph->p;
    int32_t v = p->head[arc];
    for (; t->nodes[v].parent_arc == ACF_OUTSIDE; v = p->head[arc = t->via[v]])
        acf_tree_set_parent(t, v, arc);
    for (;;) {
        const int32_t down = t->nodes[v].parent_arc;
        acf_tree_set_parent(t, v, arc);
        if (down < 0) return;
        arc = t->reverse_arc[down];
        v = p->tail[down];
    }
}

bool acf_tree_attach(acf_tree *t, int32_t top, double limit) {
    const acf_graph *g = t->graph;
    const bool was_outside = t->nodes[top].parent_arc == ACF_OUTSIDE;
    if (top == 0 || t->nodes[top].parent_arc >= 0) return limit > 0;
    if (was_outside && (g->in_start[top] == g->in_start[top + 1] ||
                        g->in[g->in_start[top]].cost >= limit))
        return false;
    t->heap.size = 0;
    int32_t count = label_entries(t, top), best = -1;
    while (t->heap.size) {
        const acf_entry entry = acf_pop(&t->heap);
        const int32_t v = entry.item;
        if (entry.key >= limit) break;
        if (entry.key > t->distance[v]) continue;
        t->work += 8;
        for (int32_t k = g->in_start[v]; k < g->in_start[v + 1]; k++, t->work++) {
            const double length = entry.key + g->in[k].cost;
            const int32_t u = g->in[k].tail;
            if (length >= limit) break;
            if (t->nodes[u].parent_arc != ACF_OUTSIDE) {
                if (!was_outside && (t->distance[u] < INFINITY || hangs_from(t, u, top))) continue;
                limit = length;
                best = g->in[k].arc;
            } else if (length < t->distance[u]) {
                if (t->distance[u] == INFINITY) t->labelled[count++] = u;
                t->via[u] = g->in[k].arc;
                acf_push(&t->heap, t->distance[u] = length, u);
            }
        }
    }
    while (count--) t->distance[t->labelled[count]] = INFINITY;
    if (best < 0) return false;
    if (was_outside) acf_tree_set_parent(t, top, ACF_TOP);
    lay_path(t, best);
    return true;
}

/* Cuts the given key nodes loose, and joins them again one by one. */
static bool rejoin(acf_tree *t, const int32_t *tops, int32_t count, double margin) {
    assert(t->journal_size == 0 && count <= MOST_FORKS);
    const double before = t->cost;
    for (int32_t k = 0; k < count; k++) {
        const int32_t above = parent(t, tops[k]);
        acf_tree_set_parent(t, tops[k], ACF_TOP);
        acf_tree_prune(t, above);
    }
    for (int32_t k = 0; k < count; k++)
        if (!acf_tree_attach(t, tops[k], before - margin - t->cost)) {
            acf_tree_undo(t);
            t->cost = before;
            return false;
        }
    acf_tree_keep(t);
    return true;
}

bool acf_tree_reroute(acf_tree *t, int32_t v, double margin) {
    if (t->nodes[v].parent_arc < 0 || !is_key(t, v)) return false;
    if (rejoin(t, &v, 1, margin)) return true;
    const acf_tree_node *node = &t->nodes[v];
    if (!node->children || uses(t, v) > MOST_FORKS) return false;
    int32_t tops[MOST_FORKS], count = 0;
    for (int32_t w = node->first_child; w >= 0; w = t->nodes[w].next_sibling)
        tops[count++] = key_node_below(t, w);
    if (node->facilities) tops[count++] = v;
    return rejoin(t, tops, count, margin);
}

bool acf_tree_bypass(acf_tree *t, int32_t v, double limit) {
    const int32_t above = parent(t, v);
    /* No path goes through a node that seems to have been reached at less. */
    t->distance[above] = -INFINITY;
    const bool found = rejoin(t, &v, 1, -limit);
    t->distance[above] = INFINITY;
    return found;
}

static bool is_ancestor(acf_tree *t, int32_t ancestor, int32_t v) {
    for (; v && v != ancestor; t->work++) v = parent(t, v);
    return v == ancestor;
}

bool acf_tree_insert(acf_tree *t, int32_t v, double margin) {
    const acf_graph *g = t->graph;
    if (t->nodes[v].parent_arc != ACF_OUTSIDE) return false;
    int32_t k = g->in_start[v];
    while (k < g->in_start[v + 1] && t->nodes[g->in[k].tail].parent_arc == ACF_OUTSIDE) k++;
    t->work += 1 + k - g->in_start[v];
    if (k == g->in_start[v + 1]) return false;
    const double before = t->cost;
    acf_tree_set_parent(t, v, g->in[k].arc);
    for (int32_t a = g->out_start[v]; a < g->out_start[v + 1]; a++, t->work++) {
        const int32_t w = g->p.head[a], old = t->nodes[w].parent_arc;
        if (old < 0) continue;
        const int32_t above = g->p.tail[old];
        if (g->p.arc_cost[a] >= g->p.arc_cost[old] + acf_tree_private_cost(t, above) ||
            is_ancestor(t, w, v))
            continue;
        acf_tree_set_parent(t, w, a);
        acf_tree_prune(t, above);
    }
    if (t->nodes[v].children && t->cost < before - margin) return acf_tree_keep(t), true;
    acf_tree_undo(t);
    t->cost = before;
    return false;
}

bool acf_tree_force(acf_tree *t, int32_t v, double limit, double margin) {
    const acf_graph *g = t->graph;
    if (t->nodes[v].parent_arc != ACF_OUTSIDE) return false;
    if (!acf_tree_insert(t, v, -limit) && !acf_tree_attach(t, v, limit)) return false;
    acf_tree_keep(t);
    t->nodes[v].facilities++;
    for (int32_t a = g->out_start[v]; a < g->out_start[v + 1]; a++)
        acf_tree_reroute(t, g->p.head[a], -margin);
    t->nodes[v].facilities--;
    acf_tree_prune(t, v);
    acf_tree_keep(t);
    return true;
}

/* Takahashi and Matsuyama's heuristic: join the nearest node with a facility, again and again. */
int acf_tree_join(acf_tree *t, const double *weight) {
    const acf_graph *g = t->graph;
    double *distance = t->distance;
    int32_t *via = t->via;
    acf_list room = {0};
    acf_heap heap = {.capacity = 1};
    int status = ACF_OK;
    if (!(heap.entries = acf_append(&room, 1, sizeof(acf_entry)))) return ACF_NO_MEMORY;
    acf_push(&heap, distance[0] = 0, 0);
    while (heap.size) {
        const acf_entry top = acf_pop(&heap);
        int32_t v = top.item;
        if (top.key > distance[v]) continue;
        room.count = (size_t)heap.size;
        if (!acf_append(&room, (size_t)g->p.nodes, sizeof(acf_entry))) {
            status = ACF_NO_MEMORY;
            break;
        }
        heap.entries = room.items;
        heap.capacity = room.count;
        if (t->nodes[v].facilities && t->nodes[v].parent_arc == ACF_OUTSIDE) {
            for (; t->nodes[v].parent_arc == ACF_OUTSIDE; v = g->p.tail[via[v]]) {
                acf_tree_set_parent(t, v, via[v]);
                acf_push(&heap, distance[v] = 0, v);
            }
            acf_tree_keep(t);
            continue;
        }
        for (int32_t a = g->out_start[v]; a < g->out_start[v + 1]; a++) {
            const int32_t w = g->p.head[a];
            if (top.key + weight[a] >= distance[w]) continue;
            via[w] = a;
            acf_push(&heap, distance[w] = top.key + weight[a], w);
        }
    }
    for (int32_t v = 0; v < g->p.nodes; v++) distance[v] = INFINITY;
    acf_list_release(&room);
    return status;
}
