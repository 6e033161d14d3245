"""A result as text."""

from collections.abc import Sequence

from aconfl_fast.model.instance import Id
from aconfl_fast.model.instance.values import counted
from aconfl_fast.model.result import Result

_LISTED = 12


def amount(value: float | None) -> str:
    """A cost without the noise of its last bits, and without an exponent where that is short."""
    if value is None:
        return "-"
    return f"{value:.0f}" if 1e10 <= value < 1e16 else f"{value:.10g}"


def percent(fraction: float | None) -> str:
    if fraction is None:
        return "-"
    # A gap that is still open must not read as none.
    return "<0.01%" if 1e-9 < fraction < 1e-4 else f"{max(fraction, 0):.2%}"


def labelled(rows: dict[str, str]) -> str:
    width = max(map(len, rows))
    return "\n".join(f"{label:<{width}}  {text}" for label, text in rows.items() if text)


def summary(result: Result) -> str:
    rows = {"status": result.status}
    if result.objective is not None:
        parts = [f"{kind} {amount(cost)}" for kind, cost in result.costs.items() if cost]
        rows["objective"] = amount(result.objective) + (f" ({', '.join(parts)})" if parts else "")
    elif result.status != "infeasible":
        rows["objective"] = "no solution was found"
    if result.bound is not None:
        gap = "" if result.gap is None else f" (gap {percent(result.gap)})"
        rows["bound"] = amount(result.bound) + gap
    if result.objective is not None:
        rows["open"] = _some(result.open, "facility") or "none"
        if result.root is not None:
            rows["tree"] = f"{counted(len(result.arcs), 'arc')} from {result.root}"
        rows["served"] = counted(len(result.assignment), "customer") if result.assignment else ""
    rows["unserved"] = _some(result.unserved, "customer")
    rows["unservable"] = _some(result.unservable, "customer")
    rows["unreachable"] = _some(result.unreachable, "facility")
    rows["time"] = f"{result.seconds:.3f} s, {counted(result.stats.get('nodes', 0), 'search node')}"
    return labelled(rows)


def pace_answer(result: Result) -> str:
    """The answer format of PACE 2018: the value, then the edges."""
    if result.objective is None:
        return ""
    value = float(result.objective)
    lines = [f"VALUE {int(value) if value.is_integer() else value}"]
    return "\n".join([*lines, *(f"{tail} {head}" for tail, head in result.arcs)]) + "\n"


def _some(ids: Sequence[Id], noun: str) -> str:
    if not ids:
        return ""
    names = ", ".join(map(str, ids[:_LISTED]))
    return f"{counted(len(ids), noun)}: {names}{', ...' if len(ids) > _LISTED else ''}"
