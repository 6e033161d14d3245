"""A trade-off on the skeleton of its core, where the searches of a town start from known plans."""

from dataclasses import replace

from aconfl_fast.core._native.graph import Graph
from aconfl_fast.core.problem import Solution

from ..transform.normalise import Normalised
from ..transform.skeleton import Skeleton
from .plans import ParetoPlan
from .tradeoff import TradeOff


class Town:
    def __init__(self, known: TradeOff) -> None:
        self.known, self._skeleton = known, Skeleton(known.form.problem)
        self.form = replace(known.form, graph=Graph(self._skeleton.problem))

    def reduced(self, plan: ParetoPlan) -> ParetoPlan:
        return replace(plan, arcs=self._skeleton.reduced(plan.arcs))

    def add(self, form: Normalised, solution: Solution | None) -> ParetoPlan | None:
        """As the trade-off's own, for a form that is made of this one."""
        if solution is None:
            return None
        arcs, chosen = self._skeleton.lifted(solution.arcs), solution.assignments(form.problem)
        return self.known.add(form, replace(solution, arcs=arcs, chosen=chosen))
