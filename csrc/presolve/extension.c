#include "extension.h"

#define FOR_EACH_BIT(bit, mask) \
    for (uint64_t left_##bit = (mask), bit; \
         left_##bit && (bit = (uint64_t)__builtin_ctzll(left_##bit), 1); \
         left_##bit &= left_##bit - 1)

/* With fewer, a smaller table of known distances does. */
enum { FEW_NODES = 200 };

void acf_extension_init(acf_extension *x, const acf_draft *d, const acf_undirected *g,
                        int32_t most_near, acf_arena *arena) {
    x->graph = g;
    x->size = 0;
    x->work = 0;
    ACF_TAKE(arena, x->stars, g->nodes);
    ACF_TAKE(arena, x->is_open, g->nodes);
    ACF_TAKE(arena, x->place, g->nodes);
    x->known_shift = g->nodes < FEW_NODES ? 64 - 10 : 64 - 14;
    ACF_TAKE(arena, x->known, (size_t)1 << (64 - x->known_shift));
    acf_special_distances_init(&x->distances, g, most_near, arena);
    if (arena->failed) return;
    for (int32_t i = 0; i < d->p.facilities; i++) x->is_open[d->p.facility_node[i]] = 1;
    for (int32_t v = 0; v < g->nodes; v++) {
        const int32_t degree = g->start[v + 1] - g->start[v];
        x->place[v] = -1;
        x->is_open[v] |= g->rank[v] >= 0 || degree > ACF_MOST_STAR_EDGES;
        for (unsigned mask = 0; !x->is_open[v] && mask < 1u << degree; mask++)
            if (mask & (mask - 1)) x->stars[v] |= (uint64_t)1 << mask;
    }
}

static void add_place(acf_extension *x, int32_t parent, int32_t node, int32_t arc, double length) {
    x->place[node] = (int8_t)x->size;
    x->tree[x->size++] = (acf_tree_place){length, 0, node, parent, arc, parent >= 0, 0};
}

static void cut_back(acf_extension *x, int32_t size) {
    while (x->size > size) x->place[x->tree[--x->size].node] = -1;
}

/* Per place, the longest stretch with no fork on the way there from leaf w. */
static void find_longest_stretches(const acf_extension *x, int32_t w, double *longest) {
    const acf_tree_place *tree = x->tree;
    double stretch[ACF_MOST_TREE_NODES];
    uint32_t done = 1u << w;
    stretch[w] = longest[w] = 0;
    for (int32_t from = w, to; (to = tree[from].parent) >= 0; from = to) {
        stretch[to] = (tree[from].degree == 2 ? stretch[from] : 0) + tree[from].length;
        longest[to] = acf_max(longest[from], stretch[to]);
        done |= 1u << to;
    }
    for (int32_t to = 1; to < w; to++) {
        if (done >> to & 1) continue;
        const int32_t from = tree[to].parent;
        stretch[to] = (tree[from].degree == 2 ? stretch[from] : 0) + tree[to].length;
        longest[to] = acf_max(longest[from], stretch[to]);
    }
}

/* From leaf w to each earlier place, which has the entry after its own. */
static void find_path_lengths(acf_extension *x, int32_t w, double *found) {
    int32_t count;
    const acf_near *near = acf_near_nodes(&x->distances, x->tree[w].node, &count);
    for (int32_t k = 0; k <= w; k++) found[k] = INFINITY;
    for (int32_t k = 0; k < count; k++) found[x->place[near[k].item] + 1] = near[k].distance;
    x->work += count;
}

/* Finds the special distances from leaf w to the earlier places. True as soon as one can take the
 * place of a stretch. */
static bool has_shortcut(acf_extension *x, int32_t w) {
    const int32_t v = x->tree[w].node;
    double longest[ACF_MOST_TREE_NODES], *row = x->between[w];
    double found[ACF_MOST_TREE_NODES + 1];
    bool has_looked = false;
    find_longest_stretches(x, w, longest);
    x->work += 8 + 4 * w;
    const acf_tree_place *leaf = &x->tree[w];
    for (int32_t k = w - 1; k >= 0; k--) {
        const double onward = k == leaf->parent ? 0 : x->between[leaf->parent][k];
        const uint64_t ends = (uint64_t)v << 32 | (uint32_t)x->tree[k].node;
        acf_known_distance *known = x->known + (ends * 0x9E3779B97F4A7C15u >> x->known_shift);
        if (known->ends != ends) {
            if (!has_looked) find_path_lengths(x, w, found);
            has_looked = true;
            known->ends = ends;
            known->distance = acf_over_terminals(&x->distances, v, x->tree[k].node, found[k + 1]);
            x->work += 12;
        }
        x->between[k][w] = row[k] = acf_min(known->distance, leaf->length + onward);
        if (acf_is_shorter(row[k], longest[k])) return true;
    }
    return false;
}

/* Whether a spanning tree joins the leaves among these places, and all of `rest` as one, for less
 * than `cost`. Prim's method. */
static bool is_spanned_for_less(acf_extension *x, uint32_t leaves, uint32_t rest, double cost) {
    int32_t waiting[ACF_MOST_TREE_NODES], count = 0;
    double distance[ACF_MOST_TREE_NODES], span = 0;
    FOR_EACH_BIT(leaf, leaves) {
        distance[count] = INFINITY;
        FOR_EACH_BIT(other, rest)
            distance[count] = acf_min(distance[count], x->between[leaf][other]);
        waiting[count++] = (int32_t)leaf;
    }
    x->work += count * (count + x->size);
    while (count && span < cost) {
        int32_t nearest = 0;
        for (int32_t k = 1; k < count; k++)
            if (distance[k] < distance[nearest]) nearest = k;
        span += distance[nearest];
        const double *row = x->between[waiting[nearest]];
        waiting[nearest] = waiting[--count];
        distance[nearest] = distance[count];
        for (int32_t k = 0; k < count; k++) distance[k] = acf_min(distance[k], row[waiting[k]]);
    }
    return acf_is_shorter(span, cost);
}

/* Tries to replace each forked subtree above the last leaf, and then the whole tree. */
static bool has_cheaper_span(acf_extension *x) {
    acf_tree_place *tree = x->tree;
    uint32_t leaves = 0;
    for (int32_t k = 0; k < x->size; k++) {
        tree[k].below = 1u << k, tree[k].above = 0;
        leaves |= (uint32_t)(tree[k].degree == 1) << k;
    }
    if (__builtin_popcount(leaves) < 3) return false;
    for (int32_t k = x->size - 1; k > 0; k--) {
        tree[tree[k].parent].below |= tree[k].below;
        tree[tree[k].parent].above += tree[k].above + tree[k].length;
    }
    for (int32_t k = x->size - 1; k > 0; k = tree[k].parent) {
        const uint32_t own = tree[k].below & leaves, rest = tree[0].below & ~tree[k].below;
        if (tree[tree[k].parent].degree > 2 && (own & (own - 1)) &&
            is_spanned_for_less(x, own, rest, tree[k].above + tree[k].length))
            return true;
    }
    return is_spanned_for_less(x, leaves & (leaves - 1), leaves & -leaves, tree[0].above);
}

static bool is_ruled_out_at(acf_extension *x, int32_t leaf, int32_t depth);

/* Adds the edges of a mask at a leaf. True if that alone rules the tree out. */
static bool add_edges(acf_extension *x, int32_t leaf, uint64_t mask) {
    const acf_edge *edges = x->graph->edges + x->graph->start[x->tree[leaf].node];
    x->tree[leaf].degree = (leaf > 0 || x->size > 1) + __builtin_popcountll(mask);
    FOR_EACH_BIT(k, mask) {
        if (x->place[edges[k].to] >= 0) return true;
        add_place(x, leaf, edges[k].to, edges[k].arc, edges[k].length);
        if (has_shortcut(x, x->size - 1)) return true;
    }
    return has_cheaper_span(x);
}

static bool is_ruled_out_with(acf_extension *x, int32_t leaf, uint64_t mask, int32_t depth) {
    const int32_t size = x->size, added = __builtin_popcountll(mask);
    if (size + added > ACF_MOST_TREE_NODES) return false;
    bool is_out = add_edges(x, leaf, mask);
    for (int32_t k = size; k < size + added && !is_out && depth; k++)
        is_out = is_ruled_out_at(x, k, depth - 1);
    cut_back(x, size);
    x->tree[leaf].degree = 1;
    return is_out;
}

static bool is_ruled_out_at(acf_extension *x, int32_t leaf, int32_t depth) {
    const int32_t v = x->tree[leaf].node, arc = x->tree[leaf ? leaf : 1].arc;
    if (x->is_open[v] || x->work > x->last_step) return false;
    const acf_edge *edges = x->graph->edges + x->graph->start[v];
    int32_t back = 0;
    while (edges[back].arc != arc) back++;
    const uint64_t stars = x->stars[v] & acf_stars_with(back), own = (uint64_t)1 << back;
    /* A path is likeliest to stand, and quickest to show it. */
    FOR_EACH_BIT(mask, stars & ACF_PATHS)
        if (!is_ruled_out_with(x, leaf, mask ^ own, depth)) return false;
    FOR_EACH_BIT(mask, stars & ~ACF_PATHS)
        if (!is_ruled_out_with(x, leaf, mask ^ own, depth)) return false;
    return true;
}

void acf_test_stars(acf_extension *x, int32_t v, int64_t work) {
    add_place(x, -1, v, -1, 0);
    FOR_EACH_BIT(mask, x->stars[v]) {
        x->last_step = x->work + work;
        if (is_ruled_out_with(x, 0, mask, x->depth)) x->stars[v] &= ~((uint64_t)1 << mask);
    }
    cut_back(x, 0);
}

bool acf_rules_out_edge(acf_extension *x, int32_t u, const acf_edge *edge) {
    add_place(x, -1, u, -1, 0);
    add_place(x, 0, edge->to, edge->arc, edge->length);
    x->tree[0].degree = 1;
    const bool is_out = has_shortcut(x, 1);
    cut_back(x, 0);
    return is_out;
}
