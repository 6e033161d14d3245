"""Price scenarios: one factor for each kind of cost."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from aconfl_fast.errors import InputError
from aconfl_fast.model.instance import Instance

_FIELDS = {
    "core": "arc_cost",
    "opening": "opening_cost",
    "assignment": "assignment_cost",
    "penalty": "penalty",
}


@dataclass(frozen=True)
class Scenario:
    name: str | None = None
    factors: dict[str, float] = field(default_factory=dict)

    @classmethod
    def parse(cls, text: str) -> "Scenario":
        """Read `NAME`, or `NAME:core=1.2,opening=0.9`."""
        name, _, prices = map(str.strip, text.partition(":"))
        if not name or "=" in name:
            raise InputError(f"scenario {text!r}: start with a name, as in dear:core=1.2")
        factors: dict[str, float] = {}
        for price in prices.split(",") if prices else ():
            kind, _, number = map(str.strip, price.partition("="))
            if kind not in _FIELDS:
                raise InputError(f"scenario {text!r}: {kind!r} is not one of {', '.join(_FIELDS)}")
            if kind in factors:
                raise InputError(f"scenario {text!r}: {kind} is given twice")
            try:
                factors[kind] = float(number)
            except ValueError:
                factors[kind] = math.nan
            if not 0 <= factors[kind] < math.inf:
                raise InputError(f"scenario {text!r}: {kind} needs a factor ≥ 0, not {number!r}")
        return cls(name, factors)

    def apply(self, instance: Instance) -> Instance:
        scaled: dict[str, Any] = {}
        for kind, factor in self.factors.items():
            costs = getattr(instance, _FIELDS[kind]).copy()
            # An infinite penalty means "must be served", at any price.
            priced = np.isfinite(costs)
            with np.errstate(over="ignore"):
                costs[priced] *= factor
            if not np.isfinite(costs[priced]).all():
                raise InputError(f"scenario {self.name}: the {kind} costs overflow")
            costs.flags.writeable = False
            scaled[_FIELDS[kind]] = costs
        return replace(instance, **scaled)
