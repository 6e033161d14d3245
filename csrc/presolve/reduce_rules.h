/* The reduction rules, and the draft of a problem that they edit.
 *
 * A rule removes something by making its cost infinite, and merges a node through `merged_into`.
 * It returns how many changes it made. The draft is tidied before a rule reads what another wrote.
 */
#ifndef ACF_PRESOLVE_REDUCE_RULES_H
#define ACF_PRESOLVE_REDUCE_RULES_H

#include "common/heap.h"
#include "common/memory.h"
#include "reduce.h"

typedef struct {
    acf_problem p;
    long double offset;
    int32_t *facility_piece, *arc_piece;
    int32_t input_links;
    acf_list joined, fixed;
    int32_t *merged_into, *customer_merged_into;

    /* Valid after tidying. */
    int32_t *out_start, *in_start, *in_arc;
    int32_t *postorder; /* of the nodes, in a depth-first search from the root */
    /* Valid after acf_find_dominators. */
    int32_t *dominator, *dominator_depth;
    uint8_t *mandatory; /* the node is in every solution */

    /* Scratch, each as long as the longest array of the input. */
    int32_t *marks, *list, *order;
    double *distance, *values;
    acf_heap heap;
    acf_arena arena;
} acf_draft;

int32_t acf_join(acf_draft *draft, int32_t piece, int32_t other);
void acf_fix(acf_draft *draft, int32_t piece, double cost);

void acf_find_dominators(acf_draft *draft);
int32_t acf_drop_undercut_arcs(acf_draft *draft);
int32_t acf_contract_nodes(acf_draft *draft);
int32_t acf_bypass_nodes(acf_draft *draft);

/* False unless the core is undirected and has terminals. Then it makes each arc's piece hold both
 * directions, so that contracting an edge need not know which way a solution crosses it. */
bool acf_merge_directions(acf_draft *draft);
int32_t acf_reduce_edges(acf_draft *draft);

int32_t acf_drop_undercut_assignments(acf_draft *draft, bool from_each_facility);
int32_t acf_settle_customers(acf_draft *draft);
int32_t acf_merge_customers(acf_draft *draft);

/* Dijkstra from `source` up to `radius`, scanning about `budget` arcs at most. It lists the nodes
 * that it labelled in `list`, with `distance` (true path lengths, if not all least) and the arc of
 * arrival in `marks`, and returns their number. Of equal paths it prefers the later. */
int32_t acf_explore(acf_draft *draft, int32_t source, double radius, int64_t budget);
void acf_forget(acf_draft *draft, int32_t labelled);

#endif
