"""A curve of cost against coverage as a table."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from aconfl_fast.model.instance.planning import demand_of
from aconfl_fast.model.result import Result, spent

CURVE_FORMAT = "aconfl-curve/1"


class Row(NamedTuple):
    """All but the coverage, the bound and the status are None where there is no plan."""

    coverage: float
    served: float | None
    objective: float | None
    bound: float | None
    gap: float | None
    # The objective without the penalties.
    spent: float | None
    spent_per_unit: float | None
    # For each unit of demand that is served beyond the point before.
    extra_per_unit: float | None
    open: int | None
    status: str


class Curve:
    def __init__(self, results: Sequence[Result]) -> None:
        instance = results[0].instance
        assert instance is not None
        demand = dict(zip(instance.customer_ids, demand_of(instance).tolist(), strict=True))
        self.name, self.demand = instance.name, math.fsum(demand.values())
        self.seconds, self.rows = results[-1].seconds, list[Row]()
        self.has_penalties = any(result.costs["penalty"] for result in results)
        before = None
        for result in results:
            assert result.instance is not None
            coverage, objective = result.instance.coverage or 0.0, result.objective
            served = money = average = extra = count = None
            if objective is not None:
                served = math.fsum(demand[customer] for _, customer in result.assignment)
                money = spent(result.costs)
                average, count = money / served if served else None, len(result.open)
                if before and served > before[0]:
                    extra = (money - before[1]) / (served - before[0])
                before = served, money
            figures = objective, result.bound, result.gap, money, average, extra, count
            self.rows.append(Row(coverage, served, *figures, result.status))

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": CURVE_FORMAT,
            "name": self.name,
            "demand": self.demand,
            "seconds": self.seconds,
            "points": [row._asdict() for row in self.rows],
        }
