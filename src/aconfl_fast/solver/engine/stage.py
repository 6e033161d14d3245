"""A stage is one problem in the tree: the plain one, or what presolve left of a node."""

from collections.abc import Callable
from dataclasses import dataclass

from aconfl_fast.arrays import Flags, Indices
from aconfl_fast.core._native.graph import Graph
from aconfl_fast.core._native.reduction import Reduction
from aconfl_fast.core.flow_start import FlowStart
from aconfl_fast.core.problem import Domain, Problem

from ..ledger.audit import AuditError, Witness
from ..ledger.exact import Exact
from ..ledger.reductions import ExactReduction, reduced_within
from ..transform.presolve import presolve_within


@dataclass(frozen=True, eq=False)
class Stage:
    """It never changes. What a search learns about it is in a Workspace."""

    graph: Graph
    # Under audit, an optimum.
    witness: Witness | None = None
    # From its links to those of the stage that it was made of, at no greater cost.
    lift: Callable[[Flags], Flags] = lambda links: links
    flow_start: FlowStart | None = None
    # If the search is certified, the problem as the checker has it.
    exact: Exact | None = None
    # As in a `Reduction`.
    counted_source: Indices | None = None
    had_local_tests: bool = False

    @property
    def problem(self) -> Problem:
        return self.graph.problem

    def propagate(self, domain: Domain) -> bool:
        """Fixes what the tree and the capacities imply, in place. False if there is no solution."""
        held = self.witness is not None and self.witness.lies_in(domain)
        is_possible = self.graph.for_one_use().propagate(domain)
        if held and self.witness and not (is_possible and self.witness.lies_in(domain)):
            raise AuditError("propagation lost an optimum")
        return is_possible

    def shrunk(
        self, domain: Domain, *, split: bool, steps: list[bytes] | None = None
    ) -> "Stage | None":
        """What presolve makes of a domain; None if it has no solution.

        Given `steps`, it keeps to the rules of a certificate, and adds those that it takes.
        """
        implied, exact = domain.copy(), None
        reduction: Reduction | ExactReduction | None = None
        if (is_possible := self.propagate(implied)) and steps is None:
            reduction = presolve_within(self.problem, implied, split=split)
        elif is_possible and self.exact and steps is not None:
            reduction = reduced_within(self.problem, self.exact, implied, steps)
            exact = reduction.exact if reduction else None
        graph = None if reduction is None else Graph(reduction.problem)
        witness = self.witness and self.witness.follow(domain, reduction, graph)
        if reduction is None or graph is None:
            return None
        if not isinstance(reduction, Reduction):
            return Stage(graph, witness, reduction.lift, exact=exact)
        source, tested = reduction.counted_source, reduction.had_local_tests
        return Stage(graph, witness, reduction.lift, counted_source=source, had_local_tests=tested)
