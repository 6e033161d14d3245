#include "inflow.h"

#include <assert.h>
#include <string.h>

/* A graph is dense if it has an arc for one in so many pairs of nodes. */
enum { PAIRS_PER_ARC = 4 };

acf_inflow_workspace acf_inflow_take(acf_arena *arena, const acf_graph *graph) {
    const acf_problem *p = &graph->p;
    const size_t nodes = (size_t)p->nodes;
    acf_inflow_workspace w = {.graph = graph};
    /* Lists are written without a branch, and so one past their end. */
    ACF_TAKE_UNINITIALISED(arena, w.listed_nodes, nodes + 1);
    ACF_TAKE_UNINITIALISED(arena, w.listed_arcs, (size_t)p->arcs + 1);
    if ((int64_t)p->nodes * p->nodes > (int64_t)PAIRS_PER_ARC * p->arcs) return w;
    if (!ACF_TAKE_UNINITIALISED(arena, w.arc_between, nodes * nodes)) return w;
    memset(w.arc_between, -1, nodes * nodes * sizeof *w.arc_between);
    for (int32_t arc = 0; arc < p->arcs; arc++) {
        int32_t *entry = &w.arc_between[(size_t)p->head[arc] * nodes + (size_t)p->tail[arc]];
        assert(*entry < 0);
        *entry = arc;
    }
    return w;
}

static int32_t look_up_arcs(acf_inflow_workspace *w, acf_node_set set, bool within) {
    const int32_t nodes = w->graph->p.nodes;
    int32_t *list = w->listed_arcs, count = 0, num_tails = within ? set.size : 0;
    for (int32_t node = 0; node < nodes && !within; node++) {
        w->listed_nodes[num_tails] = node;
        num_tails += !set.holds[node];
    }
    const int32_t *tails = within ? set.nodes : w->listed_nodes;
    for (int32_t k = 0; k < set.size; k++) {
        const int32_t *from = w->arc_between + (size_t)set.nodes[k] * (size_t)nodes;
        for (int32_t at = 0; at < num_tails; at++) {
            const int32_t arc = list[count] = from[tails[at]];
            count += arc >= 0;
        }
    }
    return count;
}

static int32_t scan_arcs(acf_inflow_workspace *w, acf_node_set set, bool within) {
    const int32_t *start = w->graph->in_start;
    const acf_in_arc *in = w->graph->in;
    int32_t *list = w->listed_arcs, count = 0;
    for (int32_t k = 0; k < set.size; k++) {
        for (int32_t at = start[set.nodes[k]], end = start[set.nodes[k] + 1]; at < end; at++) {
            list[count] = in[at].arc;
            count += set.holds[in[at].tail] == within;
        }
    }
    return count;
}

/* Lists the arcs whose head is in the set, and whose tail is within it too, or outside. */
static int32_t list_arcs(acf_inflow_workspace *w, acf_node_set set, bool within) {
    if (within && set.size == 1) return 0;
    return w->arc_between ? look_up_arcs(w, set, within) : scan_arcs(w, set, within);
}

acf_inflow acf_inflow_store(acf_inflow_workspace *w, acf_node_set set, int32_t less_node,
                            acf_rows *rows) {
    assert(!set.holds[0] && (less_node < 0 || set.holds[less_node]));
    const acf_graph *graph = w->graph;
    int32_t all = 0;
    for (int32_t k = 0; k < set.size; k++)
        all += graph->in_start[set.nodes[k] + 1] - graph->in_start[set.nodes[k]];
    /* Either list gives the length of the other, so the likelier one is tried first. */
    const bool is_small = set.size <= graph->p.nodes / 2;
    int32_t num_arcs = list_arcs(w, set, is_small);
    const int32_t within = is_small ? num_arcs : all - num_arcs;
    const bool use_within = set.size + within < all - within;
    if (use_within != is_small) num_arcs = list_arcs(w, set, use_within);
    assert(num_arcs == (use_within ? within : all - within));

    int32_t num_nodes = 0;
    if (use_within) {
        for (int32_t k = 0; k < set.size; k++)
            if (set.nodes[k] != less_node) w->listed_nodes[num_nodes++] = set.nodes[k];
    } else if (less_node >= 0) {
        w->listed_nodes[num_nodes++] = less_node;
    }
    const int32_t sign = use_within ? -1 : 1;
    acf_inflow inflow;
    inflow.nodes = acf_rows_store(rows, num_nodes, w->listed_nodes, graph->node_variables, -sign);
    inflow.arcs = acf_rows_store(rows, num_arcs, w->listed_arcs, graph->arc_variables, sign);
    return inflow;
}
