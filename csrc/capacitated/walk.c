#include "walk.h"

typedef struct {
    int32_t node, parent_arc;
} tree_edit;

static void checkpoint_tree(acf_plan *s) {
    acf_tree_checkpoint(&s->tree);
    acf_trail_clear(&s->noted_nodes);
}

acf_walk acf_walk_begin(acf_plan *s) {
    if (plan_value(s) < s->scale / ACF_PLAN_RANGE) acf_plan_rescale(s);
    checkpoint_tree(s);
    s->transport.log.count = s->detour.count = 0;
    return (acf_walk){acf_transport_mark(&s->transport), s->tree.cost};
}

void acf_walk_accept(acf_plan *s, acf_walk *walk) {
    const acf_tree *tree = &s->tree;
    if (plan_value(s) <= walk->best.value + walk->best_tree_cost + 1e-3 * s->margin) {
        *walk = acf_walk_begin(s);
        return;
    }
    tree_edit *edits = acf_append(&s->detour, (size_t)tree->trail.size + 1, sizeof *edits);
    if (!edits) {
        s->transport.out_of_memory = true;
        return;
    }
    s->detour.count--;
    for (int32_t k = 0; k < tree->trail.size; k++)
        edits[k] = (tree_edit){tree->trail.items[k], tree->saved_arc[tree->trail.items[k]]};
    checkpoint_tree(s);
}

void acf_walk_reject(acf_plan *s, acf_mark mark) {
    acf_plan_undo(s, mark);
    acf_tree_roll_back(&s->tree);
    acf_trail_clear(&s->noted_nodes);
    acf_trail_clear(&s->queue);
    s->version++;
}

void acf_walk_end(acf_plan *s, const acf_walk *walk) {
    if (s->transport.out_of_memory) return;
    acf_walk_reject(s, walk->best);
    while (s->detour.count) {
        const tree_edit edit = ((tree_edit *)s->detour.items)[--s->detour.count];
        acf_tree_set_parent(&s->tree, edit.node, edit.parent_arc);
        acf_tree_keep(&s->tree);
    }
    s->tree.cost = walk->best_tree_cost;
    checkpoint_tree(s);
}
