/* Presolve: shrinks a problem while keeping at least one optimum.
 *
 * Each arc and facility of the result stands for a *piece* of the input. A piece below the input's
 * number of links is that link; piece links + k joins joined[2k] and joined[2k + 1]. A solution
 * maps back to any arborescence within its pieces and the fixed pieces, at no greater cost.
 */
#ifndef ACF_PRESOLVE_REDUCE_H
#define ACF_PRESOLVE_REDUCE_H

#include "common/graph.h"

typedef struct {
    acf_problem p;
    double offset;
    int32_t *facility_piece, *arc_piece;
    int32_t *joined, *fixed;
    int32_t joined_count, fixed_count;
    void *owner;
} acf_reduction;

/* The input's arcs may be in any order, and whatever costs infinity is left out. Unless the status
 * is ACF_OK there is nothing to release. */
int acf_reduce(const acf_problem *problem, acf_reduction *reduction);
void acf_reduction_release(acf_reduction *reduction);

/* Flags the input's links that lie in the given pieces or are fixed. */
int acf_expand(const acf_reduction *reduction, int32_t links, const int32_t *pieces, int32_t count,
               uint8_t *flags);

#endif
