"""What a solve gives back, in the user's own IDs."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from . import display
from .instance import Id, Instance
from .instance.planning import planning_keys
from .instance.sense import all_penalties
from .instance.values import plain_numbers, with_defaults
from .places import places_of
from .survey import read_survey

RESULT_FORMAT = "aconfl-result/1"
COST_KINDS = ("core", "opening", "assignment", "penalty")


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    if objective is None or bound is None:
        return None
    return abs((objective - bound) / objective) if objective else float(bound > 0)


def spent(costs: Mapping[str, float]) -> float:
    """The money: all but the penalties."""
    return math.fsum(cost for kind, cost in costs.items() if kind != "penalty")


@dataclass(frozen=True, kw_only=True)
class Result:
    """The best solution found, and a true lower bound on every solution.

    `status` is optimal, revised, gap_limit, time_limit, node_limit, memory_limit, interrupted,
    infeasible or, in mid-run, running. `bound` is None only when the instance is infeasible. Under
    a budget, `objective` and `bound` are the demand left unserved, and `costs` is what is spent.
    If `sense` is "max", they are a weight and an upper bound on it.
    """

    status: str
    objective: float | None
    bound: float | None
    seconds: float
    sense: str = field(default="min", repr=False)
    root: Id | None = None
    # The offices used, or else just the root. `root` is the first; either is filled from the other.
    roots: list[Id] = field(default_factory=list, repr=False)
    open: list[Id] = field(default_factory=list)
    # The capacity of each open facility that has sizes.
    sizes: list[tuple[Id, float]] = field(default_factory=list, repr=False)
    arcs: list[tuple[Id, Id]] = field(default_factory=list, repr=False)
    assignment: list[tuple[Id, Id]] = field(default_factory=list, repr=False)
    # With fibre to the home, the node at which each served customer joins: (node, customer).
    drops: list[tuple[Id, Id]] = field(default_factory=list, repr=False)
    unserved: list[Id] = field(default_factory=list, repr=False)
    unservable: list[Id] = field(default_factory=list, repr=False)
    unreachable: list[Id] = field(default_factory=list, repr=False)
    # One sentence for each cause of infeasibility.
    reasons: list[str] = field(default_factory=list, repr=False)
    costs: dict[str, float] = field(default_factory=lambda: dict.fromkeys(COST_KINDS, 0))
    # nodes, lp_solves, max_flows, root_bound, cuts, and history: [seconds, objective, bound] rows.
    stats: dict[str, Any] = field(default_factory=dict, repr=False)
    # The positions that a result's file gave. With an instance, `to_dict` takes them from that.
    _places: dict[str, Any] | None = field(default=None, repr=False, compare=False)
    _edits: list[Any] = field(default_factory=list, repr=False, compare=False)
    _cut_off: list[Any] = field(default_factory=list, repr=False, compare=False)
    # The what-if flags of the command that made it.
    _what_if: dict[str, Any] = field(default_factory=dict, repr=False, compare=False)
    # The instance that was solved; None in a result read from a file.
    instance: Instance | None = field(default=None, repr=False, compare=False)

    def __post_init__(self) -> None:
        if self.root is None and self.roots:
            self.__dict__["root"] = self.roots[0]
        elif self.root is not None and not self.roots:
            self.__dict__["roots"] = [self.root]

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(with_defaults(self, state))
        self.__post_init__()

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound)

    @property
    def edits(self) -> list[Any]:
        """Those of the instance that was solved, as `apply_edits` takes them."""
        return list(self._edits if self.instance is None else self.instance.edits or self._edits)

    @property
    def cut_off(self) -> list[tuple[Id, float]]:
        """The buildings that edits leave no way to serve, with their homes. No cost counts them."""
        rows = self._cut_off if self.instance is None else []
        if self.instance is not None and "cut_off" in (self.instance.survey or ()):
            rows = read_survey(self.instance, ("cut_off",))["cut_off"]
        return [(building, homes) for building, homes in rows]

    @property
    def nodes(self) -> list[Id]:
        """Those of the tree, the root first."""
        return list(dict.fromkeys([*self.roots, *(node for arc in self.arcs for node in arc)]))

    def to_dict(self) -> dict[str, Any]:
        """The result as JSON data.

        `roots`, `sizes` and `costs.offices` are there if the instance has demands, sizes, offices,
        a coverage or a budget. `drops` and `costs.drops` are there if it has drops, and `places` if
        it has coordinates with a CRS. `sense` and `nodes` are there for a weight to maximise.
        """
        data: dict[str, Any] = {
            "format": RESULT_FORMAT,
            "status": self.status,
            "objective": self.objective,
            "bound": self.bound,
            "gap": self.gap,
            "seconds": self.seconds,
            "root": self.root,
            "open": list(self.open),
            "arcs": [list(pair) for pair in self.arcs],
            "assignment": [list(pair) for pair in self.assignment],
            "unserved": list(self.unserved),
            "unservable": list(self.unservable),
            "unreachable": list(self.unreachable),
            "reasons": list(self.reasons),
            "costs": dict(self.costs),
            "stats": dict(self.stats),
        }
        shows_keys = "offices" in self.costs or self.sizes or self.roots[1:]
        if shows_keys or (self.instance is not None and planning_keys(self.instance)):
            data["costs"] = self.costs | {"offices": self.costs.get("offices", 0)}
            data |= {"roots": list(self.roots), "sizes": [list(pair) for pair in self.sizes]}
        if "drops" in self.costs or self.drops or (self.instance and self.instance.has_drops):
            data["costs"] |= {"drops": self.costs.get("drops", 0)}
            data["drops"] = [list(pair) for pair in self.drops]
        if self.sense == "max":
            data |= {"sense": self.sense, "nodes": self.nodes}
        places = self._places if self.instance is None else places_of(self.instance, data)
        if places is not None and self.objective is not None:
            data["places"] = places
        if self._what_if:
            data["what_if"] = dict(self._what_if)
        if edits := self.edits:
            data["edits"] = edits
        if cut_off := self.cut_off:
            data["cut_off"] = list(map(list, cut_off))
        return data

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        return display.mimebundle(self)


def restated(result: Result, instance: Instance) -> Result:
    """For an instance that differs from the result's in its sense alone."""
    total = all_penalties(instance)

    def turned(value: float | None) -> float | None:
        return None if value is None else plain_numbers(np.array([total - value]))[0]

    stats = dict(result.stats)
    if "root_bound" in stats:
        stats["root_bound"] = turned(stats["root_bound"])
    if "history" in stats:
        stats["history"] = [[at, *map(turned, figures)] for at, *figures in stats["history"]]
    objective, bound = turned(result.objective), turned(result.bound)
    return replace(
        result,
        objective=objective,
        bound=bound,
        stats=stats,
        sense=instance.sense,
        instance=instance,
    )


def in_costs(result: Result) -> Result:
    """With a cost for its objective, where that was a weight."""
    if result.sense == "min" or result.instance is None:
        return result
    return restated(result, replace(result.instance, sense="min"))


@dataclass(frozen=True, kw_only=True)
class Progress:
    """The state of a running solve, as its callback sees it."""

    seconds: float
    nodes: int
    objective: float | None
    bound: float
    # Whether the solution is better than at the previous call.
    improved: bool
    # Builds the best solution so far, with status "running".
    result: Callable[[], Result] = field(repr=False, compare=False)

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound)
