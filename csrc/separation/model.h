/* The part of a problem that has columns in the LP. The arrays belong to the caller.
 *
 * Node 0 is the root. Columns are numbered facilities, nodes, arcs, assignments, in that order.
 */
#ifndef ACF_MODEL_H
#define ACF_MODEL_H

#include <stdint.h>

typedef struct {
    int32_t num_facilities, num_nodes, num_arcs, num_customers;
    const int32_t *facility_node;
    const int32_t *arc_tail, *arc_head;                  /* sorted by tail */
    const int32_t *entering_start, *entering_arc;        /* CSR by head */
    const int32_t *customer_start, *assignment_facility; /* CSR by customer */
} acf_model;

static inline int32_t acf_node_column(const acf_model *model, int32_t node) {
    return model->num_facilities + node;
}

static inline int32_t acf_arc_column(const acf_model *model, int32_t arc) {
    return model->num_facilities + model->num_nodes + arc;
}

static inline int32_t acf_assignment_column(const acf_model *model, int32_t assignment) {
    return model->num_facilities + model->num_nodes + model->num_arcs + assignment;
}

static inline int32_t acf_assignment_node(const acf_model *model, int32_t assignment) {
    return model->facility_node[model->assignment_facility[assignment]];
}

#endif
