"""The bill of materials and the lists behind it, as a workbook or as CSV files."""

from pathlib import Path
from typing import Any

from aconfl_fast.io.tables import csv_files, workbook
from aconfl_fast.io.tables.cells import exact
from aconfl_fast.model.result import Result

from ..plan import Cabinet, Customer, Item, Plan, Trench, columns
from ..wording import STATUS_LABELS, verdict

_SHEETS = ("bill", "cabinets", "trenches", "customers", "summary")
_IDS = ("cabinet", "customer", "from_node", "to_node")
_LENGTHS = ("quantity", "length_m", "copper_m", "longest_copper_m", "fibre_from_office_m")


def _tables(result: Result) -> dict[str, list[Any]]:
    plan = Plan(result)
    summary = [
        ("Plan", plan.instance.name),
        ("Status", result.status),
        ("Verdict", verdict(result)),
        *(("Reason", reason) for reason in result.reasons),
        ("Total cost", result.objective),
        ("Lower bound", result.bound),
        ("Gap", result.gap),
        ("Office node", exact(result.root)),
    ]
    for status, (buildings, homes) in plan.coverage().items():
        label = STATUS_LABELS[status]
        summary += [(f"{label}: buildings", buildings), (f"{label}: homes", homes)]
    notes = [*plan.notes, "Cabinets have no capacity in this model: check the homes per cabinet."]
    if plan.routes.used_straight_lines:
        notes.append("Lengths that were not surveyed are straight-line distances.")
    summary += [("Note", note) for note in notes] + [("Map data", plan.credit)] * bool(plan.credit)
    tables: tuple[list[Any], ...] = (
        [Item._fields, *plan.bill()],
        [
            (*columns(Cabinet), "x", "y"),
            *((*c[:-1], *(c.shape or (None,) * 2)) for c in plan.cabinets),
        ],
        [columns(Trench), *(trench[:-1] for trench in plan.trenches)],
        [columns(Customer), *(customer[:-1] for customer in plan.customers)],
        [("key", "value"), *summary],
    )
    return {name: _with_exact_ids(rows) for name, rows in zip(_SHEETS, tables, strict=True)}


def _with_exact_ids(rows: list[Any]) -> list[Any]:
    is_id = [title in _IDS for title in rows[0]]
    return [[exact(c) if flag else c for c, flag in zip(row, is_id, strict=True)] for row in rows]


def write_workbook(result: Result, path: Path) -> None:
    formats = dict.fromkeys(("cost", "copper_cost"), "#,##0.00") | dict.fromkeys(_LENGTHS, "#,##0")
    workbook.write_workbook(_tables(result), path, formats)


def csv_paths(path: Path) -> dict[str, Path]:
    """plan.csv holds the bill, and plan.cabinets.csv and so on the other tables."""
    return {
        name: path if name == "bill" else path.with_name(f"{path.stem}.{name}{path.suffix}")
        for name in _SHEETS
    }


def write_csv(result: Result, path: Path) -> None:
    paths = csv_paths(path)
    csv_files.write_files(
        {
            paths[name]: [[_inert(cell) for cell in row] for row in rows]
            for name, rows in _tables(result).items()
        }
    )


def _inert(cell: object) -> object:
    """A cell that no spreadsheet runs as a formula, and that shows no rounding noise."""
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{cell}"
    return f"{cell:.15g}" if isinstance(cell, float) else cell
