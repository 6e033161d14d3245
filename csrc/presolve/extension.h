/* Extended tests (Polzin and Vahdati Daneshmand, 2002): which *stars* no optimum has.
 *
 * A star is a node with exactly these of its edges. A small tree is ruled out if special distances
 * join its parts again for less, or if it is ruled out with every star that one of its leaves may
 * have. Each test is strict, so that all verdicts hold together, and each helps the later ones.
 */
#ifndef ACF_PRESOLVE_EXTENSION_H
#define ACF_PRESOLVE_EXTENSION_H

#include "special_distances.h"

enum { ACF_MOST_STAR_EDGES = 6, ACF_MOST_TREE_NODES = 24 };

typedef struct {
    double length, above; /* of the edge to its parent, and of all edges below that one */
    int32_t node, parent, arc, degree;
    uint32_t below; /* a bit for each place in its subtree */
} acf_tree_place;

typedef struct {
    uint64_t ends;
    double distance;
} acf_known_distance;

typedef struct {
    const acf_undirected *graph;
    acf_special_distances distances;
    /* The special distances that were last asked for, by the hash of their ends. */
    acf_known_distance *known;
    int known_shift;
    /* Per node, bit m says that the star of the edges in mask m may be in an optimum. It is 0 at a
     * node that is *open*: a tree may end there, or its edges are too many. */
    uint64_t *stars;
    uint8_t *is_open;
    int32_t depth;
    int64_t work, last_step;

    /* The tree under test, parents first. */
    acf_tree_place tree[ACF_MOST_TREE_NODES];
    double between[ACF_MOST_TREE_NODES][ACF_MOST_TREE_NODES];
    int32_t size;
    int8_t *place; /* per node; -1 outside the tree */
} acf_extension;

/* At first every star of two edges or more may be in an optimum. The arrays belong to the arena,
 * which says if there was no room. */
void acf_extension_init(acf_extension *x, const acf_draft *draft, const acf_undirected *graph,
                        int32_t most_near, acf_arena *arena);

/* Tests each star that v, a node that is not open, still has, with about so much work for each. */
void acf_test_stars(acf_extension *x, int32_t v, int64_t work);

/* Whether a special distance undercuts this edge of u. */
bool acf_rules_out_edge(acf_extension *x, int32_t u, const acf_edge *edge);

/* The stars that have a node's k-th edge. */
static inline uint64_t acf_stars_with(int32_t k) {
    static const uint64_t WITH[ACF_MOST_STAR_EDGES] = {
        0xAAAAAAAAAAAAAAAA, 0xCCCCCCCCCCCCCCCC, 0xF0F0F0F0F0F0F0F0,
        0xFF00FF00FF00FF00, 0xFFFF0000FFFF0000, 0xFFFFFFFF00000000};
    return WITH[k];
}

/* The stars of two edges. */
static const uint64_t ACF_PATHS = 0x0001011601161668;

#endif
