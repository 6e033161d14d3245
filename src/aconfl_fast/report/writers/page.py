"""The plan as one HTML file that needs no network."""

import html
import json
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np

from aconfl_fast.arrays import Floats
from aconfl_fast.model.result import Result

from ..wording import STATUS_LABELS, amount, distance
from . import scene as style
from .scene import SYMBOLS, Scene

# The longer side of the plan, in the whole units that its shapes are rounded to.
_UNITS = 20_000


def render(result: Result) -> str:
    scene = Scene(result)
    # With no "<" in it, no name can end the script element.
    data = json.dumps(_data(scene), separators=(",", ":")).replace("<", "\\u003c")
    page, css, script = (
        (files(__package__) / f"map.{kind}").read_text(encoding="utf-8")
        for kind in ("html", "css", "js")
    )
    names = ("INK", "MUTED", "RULE", "PAPER", "STREET", "ALERT")
    colours = "".join(f"--{name.lower()}:{getattr(style, name)};" for name in names)
    return Template(page).substitute(
        title=html.escape(scene.title), css=f":root{{{colours}}}\n{css}", script=script, data=data
    )


def _data(scene: Scene) -> dict[str, Any]:
    """Every figure is ready to show, and every ID is text: JavaScript would round a long one."""
    plan, objective = scene.plan, scene.plan.result.objective
    low, high = scene.extent()
    unit = (high - low).max() / _UNITS
    top_left = np.array([low[0], high[1]])

    def point(shape: Floats) -> list[int]:
        return [round(value) for value in ((shape - top_left) / (unit, -unit)).ravel().tolist()]

    def path(shape: Floats) -> str:
        return "M" + " ".join(map(str, point(shape))) if len(shape) else ""

    def figures(*rows: tuple[str, str]) -> list[tuple[str, str]]:
        return [row for row in rows if row[1]]

    number = {cabinet.cabinet: index for index, cabinet in enumerate(plan.cabinets)}
    route = {k.customer: path(shape) for k, shape in zip(plan.links, scene.links, strict=True)}
    cabinets = [
        {
            "name": str(cabinet.cabinet),
            "at": point(shape),
            "colour": scene.colours[cabinet.cabinet],
            "homes": amount(cabinet.homes),
            "figures": figures(
                ("Homes", amount(cabinet.homes)),
                ("Buildings", amount(cabinet.buildings)),
                ("Cabinet cost", amount(cabinet.cost)),
                ("Copper cost", amount(cabinet.copper_cost, objective)),
                ("Copper", distance(cabinet.copper_m)),
                ("Longest line", distance(cabinet.longest_copper_m)),
                ("Fibre from the office", distance(cabinet.fibre_from_office_m)),
            ),
        }
        for cabinet, shape in zip(plan.cabinets, scene.cabinets, strict=True)
    ]
    trenches = [
        {
            "name": str(trench.trench),
            "path": path(shape),
            "figures": figures(
                ("From", str(trench.from_node)),
                ("To", str(trench.to_node)),
                ("Length", distance(trench.length_m)),
                ("Cost", amount(trench.cost, objective)),
            ),
        }
        for trench, shape in zip(plan.trenches, scene.trenches, strict=True)
    ]
    customers = [
        {
            "name": str(customer.customer),
            "at": point(shape),
            "symbol": SYMBOLS[customer.status],
            "cabinet": None if customer.cabinet is None else number[customer.cabinet],
            "path": "" if customer.cabinet is None else route[customer.customer],
            "figures": figures(
                ("Status", STATUS_LABELS[customer.status])
                if customer.cabinet is None
                else ("Cabinet", str(customer.cabinet)),
                ("Homes", amount(customer.homes)),
                ("Copper line", distance(customer.length_m)),
                ("Cost", amount(customer.cost)),
            ),
        }
        for customer, shape in zip(plan.customers, scene.customers, strict=True)
        if len(shape)
    ]
    return {
        "title": scene.title,
        "total": amount(objective),
        "verdict": scene.verdict,
        "costs": [row._asdict() for row in scene.cost_rows()],
        "facts": scene.facts(),
        "key": scene.key(),
        "notes": plan.notes,
        "footnote": scene.footnote(),
        "size": ((high - low) / unit).tolist(),
        "metresPerUnit": unit if scene.in_metres else None,
        "streets": "".join(map(path, scene.streets)),
        "detached": "".join(map(path, scene.detached)),
        "office": {
            "name": "",
            "at": point(scene.office),
            "figures": [] if plan.result.root is None else [("Node", str(plan.result.root))],
        },
        "cabinets": cabinets,
        "trenches": trenches,
        "customers": customers,
    }
