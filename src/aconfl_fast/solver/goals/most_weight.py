"""The goal of the greatest weight: that of the least cost, told in other terms."""

from dataclasses import replace

from aconfl_fast.model.instance import Instance
from aconfl_fast.model.instance.sense import all_penalties
from aconfl_fast.model.result import Progress, Result, restated

from ..controls.options import Options
from .by_way_of import Run, by_way_of


def solve_most_weight(instance: Instance, options: Options, run: Run) -> Result:
    total = all_penalties(instance)

    def as_weights(progress: Progress) -> Progress:
        weight = None if progress.objective is None else total - progress.objective
        return replace(progress, objective=weight, bound=total - progress.bound)

    other, options = replace(instance, sense="min"), replace(options, weight_ceiling=total)
    return by_way_of(other, options, run, lambda found: restated(found, instance), as_weights)
