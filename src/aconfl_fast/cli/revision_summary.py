"""What a revision has changed, and what that costs, as text."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from aconfl_fast.model.instance import Id
from aconfl_fast.model.result import Result, spent

from .summary import amount, labelled

_LISTED = 8


def revision_summary(result: Result) -> str:
    facts, instance = result.stats["revision"], result.instance
    assert instance is not None and result.objective is not None
    unit = " m" if instance.crs else ""
    cabinets = (_sites(facts[verb], verb) for verb in ("opened", "closed", "resized"))
    homes = f"{amount(facts['homes_moved'])} moved to another cabinet"
    for key, words in (("homes_added", "newly served"), ("homes_dropped", "no longer served")):
        homes += f", {amount(facts[key])} {words}" if facts[key] else ""
    added, removed = (f"{facts[key]:,.0f}{unit}" for key in ("trench_added", "trench_removed"))
    cost = _change(facts["spent_before"], spent(result.costs))
    objective = _change(facts["objective_before"], result.objective)
    fewer = round(facts["homes_dropped"] - facts["homes_added"], 6)
    loss = f", for {amount(fewer)} {'home' if fewer == 1 else 'homes'} fewer" * (fewer > 0)
    rows = {
        "revised": _extent(facts, unit),
        "cabinets": "; ".join(cabinets),
        "trench": f"{added} added, {removed} removed",
        "homes": homes,
        "cost": cost and cost + loss,
        "objective": "" if objective == cost else objective,
    }
    return labelled(rows)


def _extent(facts: Mapping[str, Any], unit: str) -> str:
    radius, asked = facts["radius"], facts["radius_asked"]
    grew = "" if radius == asked else f": the radius grew, as {asked:,.0f}{unit} left no plan"
    if radius is None:
        return f"everywhere{grew}"
    if not facts["has_changes"]:
        return "nowhere: the plan still fits; give --around to improve a part of it"
    return f"within {radius:,.0f}{unit} of the changes{grew}"


def _sites(ids: Sequence[Id], verb: str) -> str:
    names = ", ".join(map(str, ids[:_LISTED])) + ", ..." * (len(ids) > _LISTED)
    return f"{len(ids):,} {verb}" + f" ({names})" * bool(ids)


def _change(before: float | None, after: float) -> str:
    if before is None:
        return ""
    if math.isclose(before, after, rel_tol=1e-12):
        return f"{amount(after)}, as before"
    sign, share = "+" if after > before else "-", abs(after - before) / (before or math.nan)
    by = sign + amount(float(f"{abs(after - before):.7g}")) + f", {sign}{share:.2%}" * bool(before)
    return f"{amount(before)} -> {amount(after)} ({by})"
