"""Workspaces over csrc/separation. They trust their input, and serve one thread at a time."""

import numpy as np

from libc.stdint cimport int32_t, uint8_t


cdef extern from "common/memory.h" nogil:
    ctypedef struct acf_arena:
        pass
    void acf_release(acf_arena *)
    long acf_fail_allocation(long)

cdef extern from "common/graph.h" nogil:
    ctypedef struct acf_problem:
        int32_t nodes, arcs, facilities, customers
        int32_t *tail
        int32_t *head
        double *arc_cost
        int32_t *facility_node
        double *opening_cost
        int32_t *customer_start
        int32_t *assignment_facility
        double *assignment_cost
    ctypedef struct acf_graph
    acf_graph *acf_graph_create(const acf_problem *)
    void acf_graph_destroy(acf_graph *)

cdef extern from "separation/maxflow.h" nogil:
    ctypedef struct acf_flow
    acf_flow *acf_flow_take(acf_arena *, int32_t, int32_t, double)
    void acf_flow_load(
        acf_flow *, int32_t, int32_t, const int32_t *, const int32_t *, const double *, int32_t,
        int32_t
    )
    double acf_flow_run(acf_flow *, int32_t, const int32_t *, const double *, double)
    double acf_flow_on_arc(const acf_flow *, int32_t)
    int32_t acf_flow_smallest_side(acf_flow *, int32_t *)
    int32_t acf_flow_largest_side(acf_flow *, int32_t *)

cdef extern from "separation/rows.h" nogil:
    ctypedef struct acf_rows:
        int32_t count, num_terms
        bint failed
    void acf_rows_clear(acf_rows *)
    void acf_rows_release(acf_rows *)
    void acf_rows_export(const acf_rows *, int32_t *, int32_t *, double *, double *)

cdef extern from "separation/connectivity.h" nogil:
    ctypedef enum acf_family:
        ACF_Y_CUTS, ACF_Z_CUTS, ACF_A_CUTS
    ctypedef struct acf_round:
        double min_violation, min_demand
        bint fewest_arcs, root_side
    ctypedef struct acf_separator
    acf_separator *acf_separator_create(const acf_graph *)
    void acf_separator_destroy(acf_separator *)
    int32_t acf_separate(acf_separator *, acf_family, const double *, const acf_round *, acf_rows *)

cdef extern from "separation/facets.h" nogil:
    ctypedef enum acf_facet_family:
        ACF_FAMILY_4D, ACF_FAMILY_7, ACF_FAMILY_8
    void acf_separate_facets(
        const acf_graph *, acf_facet_family, bint, const double *, double, acf_rows *
    )

cdef extern from "separation/lagrangian.h" nogil:
    ctypedef struct acf_program:
        int32_t num_rows, num_columns, num_equations
        const int32_t *starts
        const int32_t *columns
        const double *coefficients
        const double *lower
        const uint8_t *domain
    double acf_lagrangian_bound(
        const acf_program *, const double *, double, const double *, double *, double *
    )


cdef dict FAMILIES = {"yCuts": ACF_Y_CUTS, "zCuts": ACF_Z_CUTS, "aCuts": ACF_A_CUTS}
cdef dict FACET_FAMILIES = {"4d": ACF_FAMILY_4D, "7": ACF_FAMILY_7, "8": ACF_FAMILY_8}


cdef class Flow:
    """Pushes flow from any node to one sink. See maxflow.h for `search_passes`."""

    cdef acf_arena arena
    cdef acf_flow *flow
    cdef int32_t num_nodes, num_arcs

    def __cinit__(
        self,
        int32_t num_nodes,
        const int32_t[::1] tail,
        const int32_t[::1] head,
        const double[::1] capacity,
        int32_t sink,
        int32_t search_passes=0,
    ):
        self.num_nodes = num_nodes
        self.num_arcs = tail.shape[0]
        self.flow = acf_flow_take(&self.arena, num_nodes, self.num_arcs, 0)
        if not self.flow:
            raise MemoryError("no memory for the max-flow workspace")
        with nogil:
            acf_flow_load(
                self.flow, num_nodes, self.num_arcs, &tail[0], &head[0], &capacity[0], sink,
                search_passes
            )

    def __dealloc__(self):
        acf_release(&self.arena)

    def run(self, int32_t source, double supply):
        cdef double arrived
        with nogil:
            arrived = acf_flow_run(self.flow, 1, &source, &supply, supply)
        return arrived

    def on_arcs(self):
        amounts = np.empty(self.num_arcs)
        cdef double[::1] view = amounts
        cdef int32_t arc
        for arc in range(self.num_arcs):
            view[arc] = acf_flow_on_arc(self.flow, arc)
        return amounts

    def source_side(self, bint largest):
        nodes = np.empty(self.num_nodes, dtype=np.int32)
        cdef int32_t[::1] view = nodes
        cdef int32_t size
        with nogil:
            if largest:
                size = acf_flow_largest_side(self.flow, &view[0])
            else:
                size = acf_flow_smallest_side(self.flow, &view[0])
        return nodes[:size]


cdef class Separator:
    """Separates whole rounds of cuts on one formulation, in the numbering of its columns."""

    cdef acf_graph *graph
    cdef acf_separator *separator
    cdef acf_rows rows
    cdef list arrays

    def __cinit__(self, problem):
        self.arrays = []
        cdef acf_problem p = acf_problem(
            nodes=problem.num_nodes,
            arcs=len(problem.arc_head),
            facilities=problem.num_facilities,
            customers=problem.num_customers,
            tail=self.hold_indices(problem.arc_tail),
            head=self.hold_indices(problem.arc_head),
            arc_cost=self.hold_floats(problem.arc_cost),
            facility_node=self.hold_indices(problem.facility_node),
            opening_cost=self.hold_floats(problem.opening_cost),
            customer_start=self.hold_indices(problem.customer_start),
            assignment_facility=self.hold_indices(problem.assignment_facility),
            assignment_cost=self.hold_floats(problem.assignment_cost),
        )
        with nogil:
            self.graph = acf_graph_create(&p)
            if self.graph:
                self.separator = acf_separator_create(self.graph)
        if not self.separator:
            raise MemoryError("no memory for the separation workspace")

    def __dealloc__(self):
        acf_separator_destroy(self.separator)
        acf_graph_destroy(self.graph)
        acf_rows_release(&self.rows)

    cdef int32_t *hold_indices(self, values) except? NULL:
        self.arrays.append(np.ascontiguousarray(values, dtype=np.int32))
        cdef const int32_t[::1] view = self.arrays[len(self.arrays) - 1]
        return <int32_t *>&view[0]

    cdef double *hold_floats(self, values) except? NULL:
        self.arrays.append(np.ascontiguousarray(values, dtype=np.float64))
        cdef const double[::1] view = self.arrays[len(self.arrays) - 1]
        return <double *>&view[0]

    cdef tuple take_rows(self):
        cdef int32_t[::1] starts, columns
        cdef double[::1] coefficients, lower
        try:
            if self.rows.failed:
                raise MemoryError("no memory for a round of cuts")
            csr = (
                np.empty(self.rows.count + 1, np.int32),
                np.empty(self.rows.num_terms, np.int32),
                np.empty(self.rows.num_terms),
                np.empty(self.rows.count),
            )
            starts, columns, coefficients, lower = csr
            with nogil:
                acf_rows_export(&self.rows, &starts[0], &columns[0], &coefficients[0], &lower[0])
            return csr
        finally:
            acf_rows_clear(&self.rows)

    def connectivity_cuts(
        self,
        str family,
        const double[::1] point,
        double min_violation,
        double min_demand=0,
        bint fewest_arcs=False,
        bint root_side=False,
    ):
        cdef acf_family code = FAMILIES[family]
        cdef acf_round rules = acf_round(min_violation, min_demand, fewest_arcs, root_side)
        cdef int32_t max_flows
        with nogil:
            max_flows = acf_separate(self.separator, code, &point[0], &rules, &self.rows)
        return self.take_rows(), max_flows

    def facet_cuts(self, str family, const double[::1] point, double min_violation, bint injective):
        cdef acf_facet_family code = FACET_FAMILIES[family]
        with nogil:
            acf_separate_facets(self.graph, code, injective, &point[0], min_violation, &self.rows)
        return self.take_rows()


def fail_allocation(long nth):
    """For tests: see acf_fail_allocation."""
    return acf_fail_allocation(nth)


def activities(rows, const double[::1] point):
    cdef const int32_t[::1] starts = rows.starts
    cdef const int32_t[::1] columns = rows.columns
    cdef const double[::1] coefficients = rows.coefficients
    sums = np.empty(starts.shape[0] - 1)
    cdef double[::1] view = sums
    cdef Py_ssize_t row, k
    cdef double total
    with nogil:
        for row in range(view.shape[0]):
            total = 0
            for k in range(starts[row], starts[row + 1]):
                total += coefficients[k] * point[columns[k]]
            view[row] = total
    return sums


def weighted_sum(rows, const double[::1] weights, Py_ssize_t num_columns):
    cdef const int32_t[::1] starts = rows.starts
    cdef const int32_t[::1] columns = rows.columns
    cdef const double[::1] coefficients = rows.coefficients
    sums = np.zeros(num_columns)
    cdef double[::1] view = sums
    cdef Py_ssize_t row, k
    with nogil:
        for row in range(weights.shape[0]):
            if weights[row] != 0:
                for k in range(starts[row], starts[row + 1]):
                    view[columns[k]] += weights[row] * coefficients[k]
    return sums


def submatrix(rows, const int32_t[::1] chosen, const int32_t[::1] place):
    cdef const int32_t[::1] starts = rows.starts
    cdef const int32_t[::1] columns = rows.columns
    cdef const double[::1] coefficients = rows.coefficients
    cdef Py_ssize_t at, k, count = 0, most = 0
    for at in range(chosen.shape[0]):
        most += starts[chosen[at] + 1] - starts[chosen[at]]
    # Only the pages that are written take memory.
    part = np.zeros(chosen.shape[0] + 1, np.int32), np.empty(most, np.int32), np.empty(most)
    cdef int32_t[::1] new_starts = part[0]
    cdef int32_t[::1] new_columns = part[1]
    cdef double[::1] new_coefficients = part[2]
    with nogil:
        for at in range(chosen.shape[0]):
            for k in range(starts[chosen[at]], starts[chosen[at] + 1]):
                if place[columns[k]] >= 0:
                    new_columns[count] = place[columns[k]]
                    new_coefficients[count] = coefficients[k]
                    count += 1
            new_starts[at + 1] = <int32_t>count
    return part[0], part[1][:count], part[2][:count]


def lagrangian_bound(
    rows,
    int32_t num_equations,
    const uint8_t[::1] domain,
    const double[::1] cost,
    double offset,
    const double[::1] multipliers,
):
    cdef const int32_t[::1] starts = rows.starts
    cdef const int32_t[::1] columns = rows.columns
    cdef const double[::1] coefficients = rows.coefficients
    cdef const double[::1] lower = rows.lower
    cdef acf_program program = acf_program(
        lower.shape[0],
        cost.shape[0],
        num_equations,
        &starts[0],
        &columns[0],
        &coefficients[0],
        &lower[0],
        &domain[0],
    )
    if_one, if_zero = np.empty(cost.shape[0]), np.empty(cost.shape[0])
    cdef double[::1] one = if_one
    cdef double[::1] zero = if_zero
    cdef double bound
    with nogil:
        bound = acf_lagrangian_bound(&program, &cost[0], offset, &multipliers[0], &one[0], &zero[0])
    return bound, if_one, if_zero
