"""The native construction heuristics and local searches."""

import math

import numpy as np

from aconfl_fast.arrays import Flags, Floats

from ..problem import Solution
from ._kernels import lib
from .calls import feasible, owned, pointer
from .graph import Graph

# A levy starts at this share of what a solution pays for each facility, and grows by the factor
# while its quota is overfull. The next construction starts from a share of it.
FIRST_LEVY, LEVY_GROWTH, LEVY_KEPT, LEVY_ROUNDS = 0.2, 2.0, 0.75, 9
KICKS_PER_EXCESS, STEPS_PER_ASSIGNMENT = 30, 70


class LocalSearch:
    """A walk over the solutions of one problem. See local_search.h and capacitated.h."""

    def __new__(cls, graph: Graph, seed: int) -> "LocalSearch":
        is_levied = graph.problem.quotas and graph.problem.kind.repairs_capacities
        return super().__new__(LeviedSearch if is_levied else cls)

    def __init__(self, graph: Graph, seed: int) -> None:
        self._graph, self._repairs = graph, graph.problem.kind.repairs_capacities
        if self._repairs:
            self._handle = owned(lib.acf_plan_create(graph.handle, seed), lib.acf_plan_destroy)
        else:
            self._handle = owned(lib.acf_search_create(graph.handle, seed), lib.acf_search_destroy)

    def construct(
        self, opening: Floats, threshold: float, arc_weight: Floats, assigned: Flags | None = None
    ) -> bool:
        """False if it finds no solution. Only capacities make use of flagged assignments."""
        arguments = (self._handle, pointer(opening), threshold, pointer(arc_weight))
        if self._repairs:
            return feasible(lib.acf_plan_construct(*arguments, pointer(assigned)))
        return feasible(lib.acf_search_construct(*arguments))

    def allow_splits(self) -> None:
        """Under capacities. The flags of the assignments then make no solution."""
        lib.acf_plan_allow_splits(self._handle)

    def improve(self, kicks: int, effort: int) -> int:
        improve = lib.acf_plan_improve if self._repairs else lib.acf_search_improve
        steps = int(improve(self._handle, kicks, effort))
        if steps < 0:
            raise MemoryError
        return steps

    @property
    def cost(self) -> float:
        """Of the present solution, up to rounding error."""
        cost = lib.acf_plan_cost if self._repairs else lib.acf_search_cost
        return float(cost(self._handle)) + self._graph.problem.offset

    def links(self) -> Flags:
        problem = self._graph.problem
        links = np.zeros(problem.num_links, np.bool_)
        if self._repairs:
            lib.acf_plan_links(self._handle, pointer(links))
        else:
            facilities, arcs = links[problem.facilities], links[problem.arc_links]
            lib.acf_search_links(self._handle, pointer(facilities), pointer(arcs))
        return links


class LeviedSearch(LocalSearch):
    """The search under capacities knows no quotas, so it runs at levies that make it keep them."""

    def __init__(self, graph: Graph, seed: int) -> None:
        assert graph.problem.quotas
        self._graph, self._seed, self._quotas = graph, seed, graph.problem.quotas
        self._levy, self._steps = np.zeros(len(self._quotas.most)), 0
        self._best: Solution | None = None

    def construct(
        self, opening: Floats, threshold: float, arc_weight: Floats, assigned: Flags | None = None
    ) -> bool:
        problem, self._best, excess = self._graph.problem, None, 0
        self._levy *= LEVY_KEPT
        for _ in range(LEVY_ROUNDS):
            self._seed = (self._seed + 1) % 2**63
            levied = Graph(problem.levied(self._levy))
            self._search = search = LocalSearch(levied, self._seed)
            if not search.construct(opening, threshold, arc_weight, assigned):
                return False
            if self._keep():
                return True
            effort = STEPS_PER_ASSIGNMENT * (len(problem.assignment_cost) + 100)
            self.improve(KICKS_PER_EXCESS * excess, effort, is_counted=False)
            if self._best or (solution := levied.trim(search.links())) is None:
                break
            links = solution.links(problem)
            room = self._quotas.room(links[problem.facilities])
            paid = float(problem.of_links(problem.cost)[links].sum()) or 1.0
            raised = np.maximum(
                LEVY_GROWTH * self._levy, FIRST_LEVY * paid / len(solution.facilities)
            )
            self._levy, excess = (
                np.where(room < 0, raised, self._levy),
                -int(room.clip(max=0).sum()),
            )
            opening, threshold = links[problem.facilities].astype(np.float64), 0.5
            arc_weight = np.where(links[problem.arc_links], 0.0, problem.arc_cost)
            assigned = None
        return self._best is not None

    def improve(self, kicks: int, effort: int, *, is_counted: bool = True) -> int:
        self._steps += self._search.improve(kicks, effort)
        self._keep()
        steps, self._steps = self._steps, 0 if is_counted else self._steps
        return steps

    def _keep(self) -> bool:
        """Whether the search's present solution meets the quotas."""
        solution = self._graph.trim(self._search.links())
        if solution and solution.cost < self.cost:
            self._best = solution
        return solution is not None

    @property
    def cost(self) -> float:
        return self._best.cost if self._best else math.inf

    def links(self) -> Flags:
        assert self._best is not None
        return self._best.links(self._graph.problem)
