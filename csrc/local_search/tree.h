/* An arborescence that local search edits: attach and prune nodes, re-route, and undo. */
#ifndef ACF_LOCAL_SEARCH_TREE_H
#define ACF_LOCAL_SEARCH_TREE_H

#include "common/graph.h"
#include "common/heap.h"
#include "trail.h"

enum { ACF_OUTSIDE = -1, ACF_TOP = -2 }; /* in place of a parent arc */

typedef struct {
    int32_t parent_arc;
    int32_t first_child, next_sibling;
    int32_t children, facilities;
} acf_tree_node;

typedef struct {
    const acf_graph *graph;
    acf_tree_node *nodes;
    double cost; /* a running sum */
    int64_t work;

    int32_t *reverse_arc;
    struct {
        int32_t node, parent_arc;
    } *journal;
    int32_t journal_size;
    acf_trail trail;
    int32_t *saved_arc; /* per node on the trail: its parent arc at the last checkpoint */
    double saved_cost;
    double *distance;
    int32_t *via, *labelled;
    acf_heap heap;
} acf_tree;

/* Its arrays belong to the arena, which says if there was no room. Only joining allocates. */
void acf_tree_init(acf_tree *tree, const acf_graph *graph, acf_arena *arena);
/* Leaves the root alone, as the checkpoint. It comes before any other use. */
void acf_tree_clear(acf_tree *tree);
/* Joins the nodes with facilities to a cleared tree, by paths that are short in `weight`.
 * ACF_OK or ACF_NO_MEMORY. */
int acf_tree_join(acf_tree *tree, const double *weight);
/* The cost of its arcs, summed afresh. */
double acf_tree_sum(const acf_tree *tree);
/* For assertions: whether it is one arborescence from the root, with every counted facility. */
bool acf_tree_is_sound(const acf_tree *tree);

/* Edits are journalled until they are kept or undone, and the journal has room for one move.
 * `arc` enters v, or is ACF_OUTSIDE or ACF_TOP. */
void acf_tree_set_parent(acf_tree *tree, int32_t v, int32_t arc);
void acf_tree_keep(acf_tree *tree);
void acf_tree_undo(acf_tree *tree);
/* Kept edits can still be rolled back to the last checkpoint. Both need an empty journal. */
void acf_tree_checkpoint(acf_tree *tree);
void acf_tree_roll_back(acf_tree *tree);

/* Removes v and its ancestors for as long as nothing needs them. Journalled. */
void acf_tree_prune(acf_tree *tree, int32_t v);
/* What pruning would save if one facility at v, a node of the tree, closed. */
double acf_tree_private_cost(const acf_tree *tree, int32_t v);
/* Joins v, a node outside or the top of a loose subtree, if that costs less than `limit`.
 * Journalled; if false, nothing has changed. */
bool acf_tree_attach(acf_tree *tree, int32_t v, double limit);

/* These four need an empty journal, and keep or undo their own edits. `margin` may be negative. */
/* Replaces the path into v, or v with all its paths, if that saves more than `margin`. */
bool acf_tree_reroute(acf_tree *tree, int32_t v, double margin);
/* Replaces the path into v, a key node below the root, by one that avoids its parent, if that adds
 * less than `limit`. */
bool acf_tree_bypass(acf_tree *tree, int32_t v, double limit);
/* Adds v, a node outside, and hangs its neighbours from it, if that saves more than `margin`. */
bool acf_tree_insert(acf_tree *tree, int32_t v, double margin);
/* Adds v, if it is outside and that costs less than `limit`, and lets its neighbours make use of it
 * at a loss of up to `margin`. It stays only if one does. */
bool acf_tree_force(acf_tree *tree, int32_t v, double limit, double margin);

/* The nearest ancestor of v, a node of the tree below the root, that forks, has a facility or is
 * the root. */
int32_t acf_tree_key_ancestor(const acf_tree *tree, int32_t v);

/* The lower end of the path that v, a node of the tree, lies on. */
static inline int32_t key_node_below(const acf_tree *tree, int32_t v) {
    while (!tree->nodes[v].facilities && tree->nodes[v].children == 1)
        v = tree->nodes[v].first_child;
    return v;
}

#endif
