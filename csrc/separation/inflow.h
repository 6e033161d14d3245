/* The terms of x(into H), for a set H of nodes without the root.
 *
 * One arc enters each node in use, so x(into H) = y(H) - x(within H). The shorter form is taken.
 */
#ifndef ACF_SEPARATION_INFLOW_H
#define ACF_SEPARATION_INFLOW_H

#include "common/graph.h"
#include "rows.h"

typedef struct {
    int32_t size;
    const int32_t *nodes;
    const bool *holds; /* by node of the graph */
} acf_node_set;

typedef struct {
    acf_run nodes, arcs;
} acf_inflow;

typedef struct {
    const acf_graph *graph;
    /* By head * nodes + tail: the arc, or -1. NULL unless the graph is dense. */
    int32_t *arc_between;
    int32_t *listed_nodes, *listed_arcs;
} acf_inflow_workspace;

/* Takes its arrays from the arena, which the caller must test. The graph must outlive it. */
acf_inflow_workspace acf_inflow_take(acf_arena *arena, const acf_graph *graph);

/* Stores x(into the set) in `rows`, and adds it to no row. Unless `less_node` is -1, it is a node
 * of the set, and its y is subtracted. */
acf_inflow acf_inflow_store(acf_inflow_workspace *workspace, acf_node_set set, int32_t less_node,
                            acf_rows *rows);

#endif
