/* Presolve: shrinks a problem while keeping at least one optimum.
 *
 * Each arc and facility of the result stands for a *piece* of the input. A piece below the input's
 * number of links is that link; piece links + k joins joined[2k] and joined[2k + 1]. A solution
 * maps back to any arborescence within its pieces and the fixed pieces, at no greater cost.
 * Under capacities the input's assignments count as links, and each assignment has a piece too.
 * Of the quotas the result has only the marks, which name each counted facility in the input.
 */
#ifndef ACF_PRESOLVE_REDUCE_H
#define ACF_PRESOLVE_REDUCE_H

#include "common/problem.h"

typedef struct {
    acf_problem p;
    double offset;
    int32_t *facility_piece, *arc_piece, *assignment_piece;
    int32_t *joined, *fixed;
    int32_t joined_count, fixed_count;
    int32_t had_local_tests; /* the core was undirected, and its stars or regions were tested */
    void *owner;
} acf_reduction;

/* The input's arcs may be in any order, and whatever costs infinity is left out. The reduction owns
 * its arrays and keeps no pointer to the input. If the watch says to stop, it is valid but larger.
 * Only with `split` does it cut the core into parts, and enumerate the tiny ones.
 * After ACF_INFEASIBLE or ACF_NO_MEMORY there is nothing to release. */
int acf_reduce(const acf_problem *problem, int split, acf_reduction *reduction);
/* Also takes one that is zeroed, or released already. */
void acf_reduction_release(acf_reduction *reduction);

/* `taken` has a flag for each piece. This also flags all that the flagged ones were joined from. */
void acf_expand(const int32_t *joined, int32_t joined_count, int32_t links, uint8_t *taken);

#endif
