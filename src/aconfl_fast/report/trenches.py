"""The fibre's way from the offices to the cabinets, as trenches with their streets and cables."""

import math
from collections.abc import Collection, Mapping, Sequence
from itertools import chain

import numpy as np

from aconfl_fast.model.instance import Id, Instance
from aconfl_fast.model.instance.values import SLACK
from aconfl_fast.model.result import Result

from .chains import chains
from .lines import Lines
from .records import Trench
from .streets import NONE, Streets, figure


class Trenches:
    """`metres`, `cost` and `street` have an entry for each arc, and `rows` one for each trench.

    A trench ends at a fork, at a cabinet, and where digging gives way to a duct. Upstream ones
    come first. Cabinets in `wired` have their fibres from an earlier phase.
    """

    def __init__(
        self, result: Result, instance: Instance, streets: Streets, wired: Collection[Id]
    ) -> None:
        self._streets = streets
        arcs = [(tail, head) for tail, head in result.arcs]
        tails, heads = streets.nodes(chain.from_iterable(arcs)).reshape(-1, 2).T
        parent, price = (
            np.full(len(instance.node_ids), NONE),
            np.full(len(instance.node_ids), np.inf),
        )
        parent[heads] = tails
        used = parent[instance.arc_head] == instance.arc_tail
        np.minimum.at(price, instance.arc_head[used], instance.arc_cost[used])
        self.cost: list[float] = price[heads].tolist()
        self.metres: list[float] = streets.metres(tails, heads).tolist()
        self.street = [streets.kinds[k] for k in streets.kind[streets.find(tails, heads)].tolist()]

        self._arc_into = {head: arc for arc, (_, head) in enumerate(arcs)}
        changes = {
            tail
            for arc, (tail, _) in enumerate(arcs)
            if self.street[self._arc_into.get(tail, arc)].state != self.street[arc].state
        }
        self._runs = chains(arcs, {*result.open, *changes})
        self.office_of = {root: root for root in result.roots}
        for run in self._runs:
            self.office_of[run[-1]] = self.office_of[run[0]]
        fed = self.beyond(dict.fromkeys(result.open, 1))
        to_wire = self.beyond({site: 1 for site in result.open if site not in wired})
        self.rows = [
            self._row(number, run, int(fed[number - 1]), int(to_wire[number - 1]))
            for number, run in enumerate(self._runs, 1)
        ]

    def _row(self, number: int, run: list[Id], fed: int, to_wire: int) -> Trench:
        arcs = [self._arc_into[node] for node in run[1:]]
        names = dict.fromkeys(self.street[arc].name for arc in arcs)
        return Trench(
            number,
            run[0],
            run[-1],
            figure(sum(self.metres[arc] for arc in arcs)),
            math.fsum(self.cost[arc] for arc in arcs),
            "; ".join(filter(None, names)) or None,
            self.office_of[run[0]],
            self.street[arcs[0]].state,
            fed,
            *self._cabling(to_wire),
        )

    def _cabling(self, cabinets: int) -> tuple[int | None, int | None, float | None]:
        """The fibres, and the number and size of the cheapest cables of one size that hold them."""
        rules, cables = dict(self._streets.survey["rules"]), self._streets.survey["cables"]
        if not cables and "fibres_per_cabinet" not in rules:
            return None, None, None
        fibres = math.ceil(cabinets * rules.get("fibres_per_cabinet", 1))
        choices = []
        for size, price in cables if fibres else ():
            if (room := math.floor(size * (1 - rules.get("spare_fibres", 0)) * (1 + SLACK))) > 0:
                number = math.ceil(fibres / room)
                choices.append((number * price, number, size))
        _, number, size = min(choices, default=(0, None, None))
        return fibres, number, size

    def beyond(self, amounts: Mapping[Id, float]) -> list[float]:
        """For each trench, the sum of the amounts at the nodes that it feeds."""
        below = dict(amounts)
        for run in reversed(self._runs):
            below[run[0]] = below.get(run[0], 0) + below.setdefault(run[-1], 0)
        return [below[run[-1]] for run in self._runs]

    def up_to(self, amounts: Sequence[float]) -> dict[Id, float]:
        """For each end of a trench, the sum of the amounts of the trenches that lead to it."""
        above = dict.fromkeys(self.office_of, 0.0)
        for run, amount in zip(self._runs, amounts, strict=True):
            above[run[-1]] = above[run[0]] + amount
        return above

    def lines(self) -> Lines:
        nodes = self._streets.nodes(chain.from_iterable(self._runs))
        return self._streets.lines(nodes, np.array(list(map(len, self._runs)), np.intp))
