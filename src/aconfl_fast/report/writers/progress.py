"""The best cost and the lower bound over time."""

from typing import Any

import numpy as np

from aconfl_fast.errors import InputError
from aconfl_fast.model.result import Result

from ..wording import amount, verdict
from .figures import new_figure, shorten, write
from .scene import AREA_COLOURS, MUTED, RULE


def draw(result: Result) -> Any:
    last = [result.seconds, result.objective, result.bound]
    try:
        seconds, best, bound = np.array([*result.stats.get("history", ()), last], dtype=float).T
    except (TypeError, ValueError):
        raise InputError("stats.history: expected rows of [seconds, objective, bound]") from None

    figure = new_figure(9, 5.2)
    axes = figure.add_axes((0.125, 0.115, 0.845, 0.71))
    name = shorten(result.instance.name, 40) if result.instance else ""
    has_budget = result.instance is not None and result.instance.budget is not None
    measure = "demand left unserved" if has_budget else "cost"
    title = f"{measure} and bound over time"
    title = f"{name}: {title}" if name else title.capitalize()
    write(figure, 0.125, 0.935, title, 14, weight="bold")
    write(figure, 0.125, 0.875, verdict(result), 10, color=MUTED)

    axes.fill_between(seconds, bound, best, step="post", color=RULE, alpha=0.6, linewidth=0)
    curves = (("Best plan", best, result.objective), ("Lower bound", bound, result.bound))
    for (label, values, final), colour in zip(curves, AREA_COLOURS, strict=False):
        label = f"{label}: {amount(final, result.objective) or 'none'}"
        style = {"color": colour, "linewidth": 2, "marker": "o", "markevery": [-1]}
        axes.step(seconds, values, where="post", label=label, **style)

    axes.set(xlabel="Seconds", ylabel=measure.capitalize(), xlim=(0, 1.03 * seconds.max() or 1))
    if result.objective and result.bound is not None:
        # The first bounds and plans are far off, and would flatten the part that matters.
        spread = max(3 * (result.objective - result.bound), 0.05 * result.objective)
        low = max(np.nanmin(bound), result.bound - spread)
        high = min(np.nanmax(best), result.objective + spread)
        margin = 0.08 * (high - low) or 0.01 * result.objective
        axes.set_ylim(low - margin, high + margin)
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    axes.grid(color=RULE, linewidth=0.6)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="best")
    return figure
