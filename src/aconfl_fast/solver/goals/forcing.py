"""Solves an instance with forced trenches or assignments by way of one that has none."""

from dataclasses import replace
from typing import Any

import numpy as np

from aconfl_fast.keywords import keyword
from aconfl_fast.model.instance import Instance
from aconfl_fast.model.instance.forcing import refuse_forcing
from aconfl_fast.model.instance.planning import planning_keys
from aconfl_fast.model.instance.values import plain_numbers
from aconfl_fast.model.result import COST_KINDS, Result
from aconfl_fast.model.status import Status
from aconfl_fast.model.unforced import Unforced
from aconfl_fast.model.verification import claimed_plan

from ..controls.options import Options
from .by_way_of import Run, by_way_of


def solve_forced(instance: Instance, options: Options, run: Run) -> Result:
    if options.separators:
        # They would see plans that lack the forced trenches and customers.
        refuse_forcing(instance, keyword("separators"))
    other, start = Unforced(instance), options.start
    if start is not None:
        start = other.start(vars(start) if isinstance(start, Result) else start)
    options = replace(options, start=start)
    return by_way_of(other.instance, options, run, lambda found: restored(other, instance, found))


def restored(other: Unforced, instance: Instance, found: Result) -> Result:
    """The result for `instance` that a result for `other.instance` gives."""
    if found.objective is None:
        forced = {instance.node_ids[v] for v in instance.facility_node[instance.forced_open]}
        return replace(
            found,
            instance=instance,
            unreachable=[site for site in found.unreachable if site in forced],
        )
    lists = other.restored(vars(found))
    root = next(iter(lists["roots"]), None)
    plan = claimed_plan(instance, {"root": root, **lists})
    kinds = [*COST_KINDS, *["offices"] * bool(planning_keys(instance))]
    kinds += ["drops"] * instance.has_drops
    is_proven = found.status == Status.OPTIMAL
    bound = plan.objective if is_proven else min(found.bound or 0, plan.objective)
    amounts = plain_numbers(np.array([plan.objective, bound, *map(plan.costs.get, kinds)]))
    costs = dict(zip(kinds, amounts[2:], strict=True))
    figures: dict[str, Any] = {"objective": amounts[0], "bound": amounts[1], "costs": costs}
    return replace(found, instance=instance, root=root, **figures, **lists)
