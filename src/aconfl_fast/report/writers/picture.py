"""The plan on one page: the map, and beside it what it costs."""

import math
import textwrap
from typing import Any

import numpy as np

from aconfl_fast.errors import require
from aconfl_fast.model.result import Result

from ..wording import amount
from .figures import new_figure, shorten, write
from .scene import ALERT, AREA_COLOURS, INK, MUTED, PAPER, RULE, STREET, SYMBOLS, Scene, stacked

# In inches: A4, lying.
_WIDTH, _HEIGHT, _MARGIN, _PANEL = 11.69, 8.27, 0.3, 3.1
_MAP = np.array([_WIDTH - _PANEL - 3 * _MARGIN, _HEIGHT - 2 * _MARGIN])
# Kept clear below the plan, for the scale and the credit.
_FOOT = np.array([0, 0.15])
_MOST_LABELS = 150

_LINES: dict[str, dict[str, Any]] = {
    "street": {"color": STREET, "linewidth": 0.9, "zorder": 1},
    "detached": {"color": ALERT, "linewidth": 0.9, "linestyle": ":", "zorder": 1},
    "copper": {"color": AREA_COLOURS[0], "linewidth": 0.55, "zorder": 2},
    "trench": {"color": INK, "linewidth": 1.9, "zorder": 4},
}
_MARKS: dict[str, dict[str, Any]] = {
    "home": {"marker": "o", "s": 16, "c": AREA_COLOURS[0], "linewidths": 0, "zorder": 3},
    "unserved": {"marker": "o", "s": 16, "c": "white", "edgecolors": ALERT, "zorder": 5},
    "unreached": {"marker": "x", "s": 16, "c": ALERT, "linewidths": 1.1, "zorder": 5},
    "cabinet": {"marker": "s", "s": 52, "c": AREA_COLOURS[0], "edgecolors": INK, "zorder": 7},
    "office": {"marker": "*", "s": 330, "c": "#ffd21f", "edgecolors": INK, "zorder": 6},
}


def draw(result: Result) -> Any:
    scene, figure = Scene(result), new_figure(_WIDTH, _HEIGHT)

    def axes_at(left: float, width: float) -> Any:
        box = left / _WIDTH, _MARGIN / _HEIGHT, width / _WIDTH, _MAP[1] / _HEIGHT
        return figure.add_axes(box, xticks=[], yticks=[])

    _draw_map(axes_at(_MARGIN, _MAP[0]), scene)
    _draw_panel(axes_at(_WIDTH - _MARGIN - _PANEL, _PANEL), scene)
    return figure


def _draw_map(axes: Any, scene: Scene) -> None:
    plan = scene.plan
    low, high = scene.extent()
    per_inch = ((high - low) / (_MAP - _FOOT)).max()
    corner = (low + high - per_inch * (_MAP + _FOOT)) / 2
    (left, bottom), (right, top) = corner, corner + per_inch * _MAP
    axes.set(xlim=(left, right), ylim=(bottom, top), facecolor=PAPER, autoscale_on=False)
    axes.spines[:].set_color(RULE)

    def lines(symbol: str, shapes: Any, **style: Any) -> None:
        collection = require("matplotlib.collections", "plot").LineCollection
        round_ends = {} if symbol == "detached" else {"capstyle": "round", "joinstyle": "round"}
        axes.add_collection(collection(shapes, **_LINES[symbol] | round_ends | style))

    def marks(symbol: str, points: Any, **style: Any) -> None:
        if len(xy := stacked(points)):
            axes.scatter(*xy.T, **_MARKS[symbol] | style)

    lines("street", scene.streets)
    lines("detached", scene.detached)
    lines("copper", scene.links, color=[_pale(scene.colours[k.cabinet]) for k in plan.links] or INK)
    lines("trench", scene.trenches, color="white", linewidth=3.1)
    lines("trench", scene.trenches)

    dot = np.clip(14_000 / max(len(plan.customers), 1), 1.5, 30)
    placed = [(c, xy) for c, xy in zip(plan.customers, scene.customers, strict=True) if len(xy)]
    usual = np.median([customer.homes for customer, _ in placed] or [1]) or 1
    for symbol in ("home", "unserved", "unreached"):
        chosen = [(customer, xy) for customer, xy in placed if SYMBOLS[customer.status] == symbol]
        style: dict[str, Any] = {"s": max(dot, 11)}
        if symbol == "home":
            style["s"] = [dot * min(max(c.homes / usual, 1) ** 0.5, 4) for c, _ in chosen]
            style["c"] = [
                MUTED if c.cabinet is None else scene.colours[c.cabinet] for c, _ in chosen
            ]
        marks(symbol, [xy for _, xy in chosen], **style)
    size = 52 if len(plan.cabinets) <= _MOST_LABELS else 16
    marks("cabinet", scene.cabinets, c=list(scene.colours.values()), s=size)
    marks("office", [scene.office], s=620 if plan.result.root in scene.colours else 330)

    _label(axes, scene, per_inch)
    if scene.in_metres:
        _draw_scale(axes, corner, per_inch)
    if footnote := scene.footnote():
        box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 2.5}
        style = {"color": MUTED, "ha": "right", "va": "bottom", "bbox": box, "zorder": 9}
        write(
            axes, 0.993, 0.007, textwrap.fill(footnote, 100), 7.5, transform=axes.transAxes, **style
        )


def _pale(colour: str) -> tuple[float, ...]:
    return tuple(0.35 + 0.65 * part / 255 for part in bytes.fromhex(colour[1:]))


def _label(axes: Any, scene: Scene, per_inch: float) -> None:
    """Put each name at the first free corner of its symbol, or leave it out."""
    plan = scene.plan
    names: list[tuple[object, Any]] = [("Office", scene.office)]
    if len(plan.cabinets) <= _MOST_LABELS:
        names += zip((cabinet.cabinet for cabinet in plan.cabinets), scene.cabinets, strict=True)
    if len(plan.customers) <= 30:
        names += zip((c.customer for c in plan.customers), scene.customers, strict=True)
    placed = [(shorten(name, 20), xy[0] / per_inch) for name, xy in names if len(xy)]
    size = 7 if len(placed) > 20 else 9
    halo = require("matplotlib.patheffects", "plot").withStroke(linewidth=2.4, foreground="white")
    # Boxes as (centre, half of the size), in inches.
    taken = [(centre, np.full(2, 0.05)) for _, centre in placed]
    for text, centre in placed:
        half = np.array([0.005 * size * len(text), 0.007 * size])
        for side in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
            spot = centre + side * (half + 0.06)
            if not any((np.abs(spot - other) < half + extent).all() for other, extent in taken):
                taken.append((spot, half))
                x, y = spot * per_inch
                style = {"ha": "center", "weight": "bold", "zorder": 8, "clip_on": True}
                write(axes, x, y, text, size, path_effects=[halo], **style)
                break


def _draw_scale(axes: Any, corner: Any, per_inch: float) -> None:
    power = 10.0 ** math.floor(math.log10(1.6 * per_inch))
    metres = max(step * power for step in (1, 2, 5) if step * power <= 1.6 * per_inch)
    x, y = corner + np.array([0.2, 0.12]) * per_inch
    tick = y + 0.05 * per_inch
    axes.plot([x, x, x + metres, x + metres], [tick, y, y, tick], color=INK, lw=1, zorder=9)
    label = f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"
    write(axes, x + metres / 2, y + 0.1 * per_inch, label, 8, ha="center", zorder=9)
    write(axes, 0.975, 0.965, "▲\nN", 9, ha="center", transform=axes.transAxes, zorder=9)


def _draw_panel(axes: Any, scene: Scene) -> None:
    """Filled from the top, in inches."""
    axes.set(xlim=(0, _PANEL), ylim=(_MAP[1], 0), frame_on=False, autoscale_on=False)
    y = 0.0

    def paragraph(text: str, size: float, width: int, most: int, **style: Any) -> None:
        nonlocal y
        for line in textwrap.wrap(text, width, max_lines=most, placeholder="…"):
            write(axes, 0, y, line, size, va="top", **style)
            y += size / 52

    def rule() -> None:
        nonlocal y
        axes.axhline(y + 0.08, color=RULE, linewidth=0.8)
        y += 0.3

    paragraph(scene.title, 17, 20, 2, weight="bold")
    paragraph("Fibre-to-the-curb plan", 9.5, 40, 1, color=MUTED)
    rule()
    if (objective := scene.plan.result.objective) is not None:
        paragraph("Total cost", 9.5, 40, 1, color=MUTED)
        paragraph(amount(objective), 24 if objective < 1e11 else 16, 30, 1, weight="bold")
    paragraph(scene.verdict, 9, 44, 6, color=MUTED)
    y += 0.25
    for row in scene.cost_rows():
        write(axes, 0, y, row.label, 9.5)
        write(axes, 1.75, y, row.quantity, 9.5, ha="right", color=MUTED)
        write(axes, _PANEL, y, row.cost, 9.5, ha="right", weight="bold")
        axes.barh([y + 0.15] * 2, [_PANEL, _PANEL * row.share], 0.05, color=[RULE, INK])
        y += 0.4
    y += 0.05
    for label, figure in scene.facts():
        write(axes, 0, y, label, 9, color=MUTED)
        write(axes, _PANEL, y, figure, 9, ha="right")
        y += 0.23
    y -= 0.05
    rule()
    for symbol, label in scene.key():
        if symbol in _LINES:
            axes.plot([0.02, 0.28], [y, y], **_LINES[symbol])
        else:
            axes.scatter([0.15], [y], **_MARKS[symbol] | {"s": min(_MARKS[symbol]["s"], 150)})
        write(axes, 0.42, y, label, 9)
        y += 0.235
    axes.set_ylim(max(y, _MAP[1]), 0)
