"""Cost against coverage with its lower bound, and below it what each further home costs."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from aconfl_fast.model.instance.values import counted

from ..curve import Curve
from ..wording import amount
from .figures import new_figure, shorten, write
from .scene import AREA_COLOURS, MUTED, RULE


def draw(curve: Curve) -> Any:
    figure, left = new_figure(9, 7), 0.13
    costs = figure.add_axes((left, 0.36, 0.83, 0.51))
    extras = figure.add_axes((left, 0.085, 0.83, 0.235), sharex=costs)
    name = shorten(curve.name, 40)
    title = f"{name}: cost against coverage" if name else "Cost against coverage"
    write(figure, left, 0.955, title, 14, weight="bold")
    write(figure, left, 0.91, _verdict(curve), 10, color=MUTED)

    figures = [(row.coverage, row.objective, row.bound) for row in curve.rows]
    coverage, best, bound = np.array(figures, np.float64).T
    plan_colour, bound_colour = AREA_COLOURS[:2]
    costs.fill_between(coverage, bound, best, color=RULE, alpha=0.6, linewidth=0)
    costs.plot(
        coverage, best, "o-", color=plan_colour, markersize=5, label="Best plan", clip_on=False
    )
    costs.plot(coverage, bound, "_--", color=bound_colour, linewidth=1.2, label="Lower bound")
    costs.set(ylabel="Cost and penalties" if curve.has_penalties else "Cost", xlim=(0, 1.02))
    costs.tick_params(labelbottom=False)
    costs.legend(frameon=False, loc="best")

    for before, row in pairwise(row for row in curve.rows if row.objective is not None):
        width = row.coverage - before.coverage
        style = {"align": "edge", "color": plan_colour, "edgecolor": "white", "linewidth": 0.5}
        extras.bar(before.coverage, row.extra_per_unit or 0, width, **style)
    extras.set(xlabel="Coverage", ylabel="Each further home")
    extras.xaxis.set_major_formatter(lambda value, _: f"{value:.0%}")
    for axes in (costs, extras):
        axes.set_ylim(bottom=min(axes.dataLim.y0, 0))
        axes.yaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
        axes.grid(color=RULE, linewidth=0.6)
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
    figure.align_ylabels([costs, extras])
    return figure


def _verdict(curve: Curve) -> str:
    gaps = [row.gap for row in curve.rows if row.gap is not None]
    if not gaps:
        return "There is no plan."
    # Rounded up, so that the sentence stays true.
    most = math.ceil(max(gaps) * 1e4 - 1e-9) / 100
    claim = f"is more than {most:g}% cheaper" if most else "costs less"
    missing = len(curve.rows) - len(gaps)
    rest = f" There is no plan at {counted(missing, 'point')}." if missing else ""
    return f"{amount(curve.demand)} homes in all. At each dot, no plan {claim}.{rest}"
