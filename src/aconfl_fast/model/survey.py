"""What was measured on the ground: the data under an instance's "survey" key.

The solver ignores it. `build` and `from_networkx` write it, tables carry it, and outputs read it.
"""

import sys
from collections.abc import Mapping
from typing import Any

from aconfl_fast.errors import InputError

from .instance import Instance

# Each key holds a list of rows with these columns. The key "credit" holds one text.
COLUMNS = {
    "homes": ("customer", "homes"),
    "lengths": ("from", "to", "metres"),
    "bends": ("from", "to", "x", "y"),
    "drops": ("customer", "node", "metres"),
    "unreached": ("building", "homes", "x", "y"),
    "detached": ("x1", "y1", "x2", "y2"),
    "notes": ("note",),
}
NODE_COLUMNS = ("from", "to", "node")
ID_COLUMNS = (*NODE_COLUMNS, "customer", "building")
AMOUNT_COLUMNS = ("homes", "metres")
OSM_CREDIT = "© OpenStreetMap contributors, ODbL 1.0"


def read_survey(instance: Instance) -> Mapping[str, Any]:
    """The instance's survey, checked, with every key present."""
    given = instance.survey or {}
    for key in given:
        if key not in COLUMNS and key != "credit":
            raise InputError(f"survey: unknown key {key!r}; known are credit, {', '.join(COLUMNS)}")
    if not isinstance(given.get("credit", ""), str):
        raise InputError("survey.credit: expected a text")

    known = dict.fromkeys(NODE_COLUMNS, set(instance.node_ids))  # noqa: RUF024
    known["customer"] = set(instance.customer_ids)
    for key, columns in COLUMNS.items():
        rows = given.get(key, [])
        if not isinstance(rows, list | tuple):
            raise InputError(f"survey.{key}: expected a list of [{', '.join(columns)}]")
        for number, row in enumerate(rows):
            if not isinstance(row, list | tuple) or len(row) != len(columns):
                raise InputError(f"survey.{key}[{number}]: expected [{', '.join(columns)}]")
            for column, value in zip(columns, row, strict=True):
                if fault := _fault(column, value, known.get(column)):
                    raise InputError(f"survey.{key}[{number}]: {column} {value!r} {fault}")
    return {"credit": "", **{key: [] for key in COLUMNS}, **given}


def _fault(column: str, value: object, known: set[Any] | None) -> str | None:
    if column == "note":
        return None if isinstance(value, str) else "is not a text"
    if column in ID_COLUMNS:
        if isinstance(value, bool) or not isinstance(value, int | str):
            return "is not an integer or a text"
        return None if known is None or value in known else "is not in the instance"
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "is not a number"
    if not abs(value) <= sys.float_info.max:
        return "is not finite"
    return "is negative" if column in AMOUNT_COLUMNS and value < 0 else None
