/* The reduction rules, and the draft of a problem that they edit.
 *
 * A rule removes something by making its cost infinite, and merges a node through `merged_into`.
 * It returns how many changes it made, and sets `arena.failed` if it runs out of memory. Tidying
 * carries the changes out. Each rule says what it needs:
 *
 * - A *tidy core*: no pending removal or merge, each node's arcs by rising cost, every node on a
 *   path from the root, and the indexes below up to date.
 * - *Tidy rows*: no pending removal or merge, and each customer's row by rising cost and not empty.
 *
 * A cost is only ever lowered by an amount that every solution pays, and that moves to the offset.
 * So the rounding error is small beside the optimum, whatever costs the optimum avoids.
 *
 * The rules for the core hold under capacities. One that moves a customer to another facility needs
 * that facility to have *room* if it is known to be open, and else to be *sure* (see capacities.h).
 */
#ifndef ACF_PRESOLVE_REDUCE_RULES_H
#define ACF_PRESOLVE_REDUCE_RULES_H

#include "common/bottlenecks.h"
#include "common/capacities.h"
#include "common/heap.h"
#include "common/memory.h"
#include "reduce.h"

enum { ACF_DOMINATOR_ARRAYS = 10 };

typedef struct {
    int32_t start, end;
} acf_interval;

typedef struct {
    acf_problem p;
    long double offset;
    int32_t *facility_piece, *arc_piece;
    int32_t *assignment_piece; /* under capacities only */
    int32_t input_links;
    int32_t spare_customers; /* there is room for so many more, each with a facility of its own */
    bool splits, had_local_tests;
    acf_list joined, fixed;
    int32_t *merged_into, *customer_merged_into;

    /* Valid after tidying. */
    int32_t *out_start, *in_start, *in_arc;
    int32_t *postorder; /* of the nodes, in a depth-first search from the root */
    /* Valid after acf_find_dominators, until the next tidying. */
    bool has_dominators;
    int32_t *dominator;
    acf_interval *subtree; /* of the dominator tree */
    uint8_t *mandatory; /* the node is in every solution */

    /* Valid from acf_label_from to acf_clear_labels. Otherwise every distance is infinite. */
    int32_t *labelled, *via;
    double *distance;
    acf_heap heap;

    /* Scratch, with room for an entry per node, arc or facility, or four per customer. A function
     * names what it takes, and nothing in it lasts from one rule to the next. */
    int32_t *scratch[3];
    double *scratch_costs;
    int32_t *dominator_scratch; /* ACF_DOMINATOR_ARRAYS entries per node */
    acf_arena arena;
} acf_draft;

/* For assertions. */
bool acf_core_is_tidy(const acf_draft *draft);
bool acf_rows_are_tidy(const acf_draft *draft);

/* A new piece that stands for both. */
int32_t acf_join(acf_draft *draft, int32_t piece, int32_t other);
/* A new piece that stands for nothing. */
int32_t acf_empty_piece(acf_draft *draft);
/* Puts a piece into every solution, and its cost into the offset. */
void acf_fix(acf_draft *draft, int32_t piece, double cost);

/* Dijkstra from `source` up to `radius`, scanning about `budget` arcs at most. It needs each node's
 * arcs by rising cost, and steps over removed ones. It returns how many nodes are `labelled`. Each
 * has a `distance` (a true path length, if not the least) and its arc of arrival in `via`. Of equal
 * paths it prefers the later. */
int32_t acf_label_from(acf_draft *draft, int32_t source, double radius, int64_t budget);
/* Must follow it, with the count that it returned. */
void acf_clear_labels(acf_draft *draft, int32_t count);

/* Needs a tidy core and rows. It leaves `scratch` as it is. */
void acf_find_dominators(acf_draft *draft);

/* Whether every path from the root to v passes u, by the last dominators. */
static inline bool acf_dominates(const acf_draft *d, int32_t u, int32_t v) {
    return d->subtree[u].start <= d->subtree[v].start && d->subtree[v].start < d->subtree[u].end;
}

/* Removes arc (u, v) if a path to v, from u or from the root, costs no more. Needs a tidy core. It
 * moves arcs within their tail's run, so `in_arc` is stale if it removed any. */
int32_t acf_drop_undercut_arcs(acf_draft *draft);

/* For each node v:
 * - Removes the arcs into v from nodes that v dominates, since no tree has them.
 * - If v is mandatory, moves the cost of its cheapest entering arc from all of them to the offset.
 * - If a free arc enters v from a dominator, merges v into that: no way in is better.
 * Needs a tidy core, and its dominators. */
int32_t acf_contract_nodes(acf_draft *draft);

/* Lets an arc leave from the root in place of a mandatory node, if it does not lead back to that
 * node. What lies beyond a cut node thus becomes a part of its own. Needs a tidy core and rows, and
 * the dominators. It does nothing under capacities. */
int32_t acf_cut_at_mandatory_nodes(acf_draft *draft);

/* Folds a node into the arcs that enter it, if it has no facility and each of them has at most one
 * way on. Folds a dead end with one entering arc and one site into its facilities. Needs a tidy
 * core, and leaves the neighbours of a folded node for the next call. */
int32_t acf_bypass_nodes(acf_draft *draft);

/* False unless the core is undirected and has a prize, or a terminal besides the root. Then it
 * makes each arc's piece hold both directions, so that contracting an edge need not know which way
 * a solution crosses it. Needs a tidy core and rows, and leaves them so. No node but the root may
 * have been merged yet: an arc and its reverse must be of one edge. */
bool acf_merge_directions(acf_draft *draft);

/* Removes an edge that is no shorter than the bottleneck distance between its ends, and contracts a
 * terminal's cheapest edge by the nearest-vertex test. Needs a tidy core and rows, and merged
 * directions. It does nothing if the core is no longer undirected. */
int32_t acf_reduce_edges(acf_draft *draft);

/* Contracts the edges of a minimum spanning tree that every optimum has. Needs what
 * acf_reduce_edges does. */
int32_t acf_contract_links(acf_draft *draft);

/* Removes the edges that no optimum has, and replaces the nodes at which none forks, by extended
 * tests of this depth (see extension.h). Needs what acf_reduce_edges does. */
int32_t acf_reduce_stars(acf_draft *draft, int32_t depth);

/* Decides the edges of regions that have about so many states. It adds to `work`, that of all
 * its passes. Needs what acf_reduce_edges does. */
int32_t acf_reduce_regions(acf_draft *draft, int32_t most_states, double *work);

/* Removes an assignment if a sure one earlier in its row costs no more, even with its facility's
 * opening and a path to it: from the root, or else from the removed assignment's own facility.
 * Needs tidy rows, and arcs as for acf_label_from. With no memory for its candidates it removes
 * nothing. */
int32_t acf_drop_undercut_assignments(acf_draft *draft, bool from_each_facility);

/* For each customer:
 * - Fixes its facility open, if it has only one and that has no siblings.
 * - Moves the cost of its first choice from its whole row to the offset.
 * - Removes it if that choice is sure and free, and at the root or at a node that a kept customer
 * requires.
 * - Removes its assignments past a sure, free facility at a mandatory node.
 * Needs tidy rows, and the dominators. It leaves the core as it is. */
int32_t acf_reduce_customers(acf_draft *draft);

/* Cuts a customer's row off once it holds all the choices of another customer, since one of those
 * is open. They must all have room for it. Needs tidy rows. */
int32_t acf_truncate_rows(acf_draft *draft);

/* Merges customers that rank the same facilities in the same order, since they always choose
 * alike if all of those have room. Needs tidy rows. */
int32_t acf_merge_customers(acf_draft *draft);

/* The prizes (see reduce_prizes.c), or 0 if the next five rules do not apply, as under capacities
 * and quotas. Each needs a tidy core and rows. */
int32_t acf_count_prizes(const acf_draft *draft);

/* Makes each prize's own facility free, drops a prize that is not worth it, and adds up those at
 * one node. It leaves the core as it is. */
int32_t acf_gather_prizes(acf_draft *draft);

/* They give a case its root. */
int32_t acf_contract_free_root_arcs(acf_draft *draft);

/* Contracts each edge that is free both ways. With merged directions also one that is the cheapest
 * at one end, and no dearer than the prize at either. No cost may have been shifted yet. */
int32_t acf_contract_prizes(acf_draft *draft, bool has_merged_directions);

/* Makes a prize mandatory if it pays for a path from a mandatory node. Needs the dominators. */
int32_t acf_require_prizes(acf_draft *draft);

/* Takes a prize off the arcs into its node, if none of them costs less. */
int32_t acf_shift_prizes(acf_draft *draft);

/* Under capacities:
 * - A customer with one assignment takes its room there for good, and closes the site's other
 * sizes.
 * - Removes an assignment whose demand exceeds the capacity.
 * - Lifts the limit of a facility with no siblings that can hold all its customers.
 * Needs tidy rows. */
int32_t acf_reduce_capacities(acf_draft *draft);

/* Solves each part (see parts.h) that has only a few nodes and facilities, fixes its solution and
 * removes its customers. Needs a tidy core and rows, and no capacities. */
int32_t acf_solve_tiny_parts(acf_draft *draft);

#endif
