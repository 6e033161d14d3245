"""Progress on standard error, and the table of it that `solve` keeps."""

import math
import sys
from contextlib import suppress

from aconfl_fast.model.instance import Instance
from aconfl_fast.model.instance.document import sizes
from aconfl_fast.model.instance.values import counted
from aconfl_fast.model.result import Progress, Result, relative_gap

from .summary import amount, is_town, percent

_ROW = "{:>9} {:>9} {:>16} {:>16} {:>9} {}"


def tell(*lines: str) -> None:
    # A log that cannot be written is no reason to lose the run.
    with suppress(OSError):
        print(*lines, sep="\n", file=sys.stderr, flush=True)


def _extent(instance: Instance) -> str:
    if not is_town(instance):
        return sizes(instance)
    homes = "" if instance.demand is None else f" with {instance.demand.sum():,.10g} homes"
    sites = counted(len(instance.facility_node), "cabinet site")
    return f"{counted(len(instance.customer_ids), 'building')}{homes}, {sites}"


class ProgressTable:
    """A row for a better solution, marked *, and between those a row now and then."""

    def __init__(self, instance: Instance) -> None:
        best = "best" if instance.budget is None else "left unserved"
        self._heading = [
            f"{instance.name or 'instance'}: {_extent(instance)}",
            _ROW.format("seconds", "nodes", best, "bound", "gap", "").rstrip(),
        ]
        self._shown_at = -math.inf
        self._shown_best: float | None = None

    def update(self, progress: Progress) -> None:
        # Rows thin out as the run grows long, so that a night's log stays readable.
        pause = min(max(1.0, progress.seconds / 10), 60.0)
        if progress.objective != self._shown_best:
            pause /= 10
        if progress.seconds >= self._shown_at + pause:
            self._show(progress.seconds, progress.nodes, progress.objective, progress.bound)

    def finish(self, result: Result) -> None:
        if result.bound is not None:
            self._show(result.seconds, result.stats.get("nodes", 0), result.objective, result.bound)

    def _show(self, seconds: float, nodes: int, best: float | None, bound: float) -> None:
        row = _ROW.format(
            f"{seconds:.2f}",
            nodes,
            amount(best),
            amount(bound),
            percent(relative_gap(best, bound)),
            "*" if best != self._shown_best else "",
        )
        tell(*self._heading, row.rstrip())
        self._heading, self._shown_at, self._shown_best = [], seconds, best
