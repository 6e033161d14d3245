"""What a revision has changed, as the JSON data under a result's `stats["revision"]`."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from aconfl_fast.model.instance import Id
from aconfl_fast.model.instance.homes import trenches
from aconfl_fast.model.instance.planning import demand_of
from aconfl_fast.model.result import Result, spent
from aconfl_fast.model.survey import read_survey

from .ground import Ground
from .old_plan import OldPlan


def account(old: OldPlan, new: Result, ground: Ground) -> dict[str, Any]:
    instance, before = old.instance, old.lists
    had, has = dict(before["sizes"]), dict(new.sizes)
    was_open, is_open = set(before["open"]), set(new.open)
    was, now = ({j: i for i, j in pairs} for pairs in (before["assignment"], new.assignment))
    survey = read_survey(instance, ("homes", "lengths"))
    homes: dict[Id, float] = {}
    if not was.keys() <= old.customer_of.keys():
        places = (old.given.get("places") or {}).get("customers", ())
        homes |= ((row[0], row[3]) for row in places if row[3:])
        if former := old.former:
            homes |= zip(former.customer_ids, demand_of(former).tolist(), strict=True)
    homes |= zip(instance.customer_ids, demand_of(instance).tolist(), strict=True)
    homes |= dict(survey["homes"])

    def homes_of(customers: Iterable[Id]) -> float:
        return math.fsum(homes.get(customer, 1) for customer in customers)

    dug, digs = (set(map(frozenset, arcs)) for arcs in (before["arcs"], new.arcs))
    added = [arc for arc in new.arcs if frozenset(arc) not in dug]
    removed = [arc for arc in before["arcs"] if frozenset(arc) not in digs]
    metres = _metres(old, ground, survey["lengths"], [*added, *removed])
    costs = old.given.get("costs") or {}
    return {
        "objective_before": old.given["objective"],
        "spent_before": spent(costs) if costs else None,
        "opened": [site for site in new.open if site not in was_open],
        "closed": [site for site in before["open"] if site not in is_open],
        "resized": [i for i in new.open if i in was_open and had.get(i) != has.get(i)],
        "trench_added": math.fsum(metres[: len(added)]),
        "trench_removed": math.fsum(metres[len(added) :]),
        "homes_moved": homes_of(j for j in now if was.get(j, now[j]) != now[j]),
        "homes_added": homes_of(j for j in now if j not in was),
        "homes_dropped": homes_of(j for j in was if j not in now),
    }


def _metres(
    old: OldPlan, ground: Ground, surveyed: Iterable[Sequence[Any]], arcs: Sequence[Sequence[Id]]
) -> list[float]:
    """Each arc's length as the instance gives it, or else in a straight line."""
    ids, ends = old.instance.node_ids, list({name for arc in arcs for name in arc})
    rows = list(surveyed)
    if old.instance.has_drops:
        tail, head, _, length = (column.tolist() for column in trenches(old.instance))
        rows += zip(map(ids.__getitem__, tail), map(ids.__getitem__, head), length, strict=True)
    gone = [name for name in ends if name not in old.node_of]
    at = dict(zip(gone, old.former_positions("nodes", gone) if gone else (), strict=True))
    at |= {name: ground.nodes[old.node_of[name]] for name in ends if name in old.node_of}
    given = {frozenset((u, v)): metres for u, v, metres in rows if u in at and v in at}
    straight = np.nan_to_num([math.dist(at[u], at[v]) for u, v in arcs]).tolist()
    return [given.get(frozenset(arc), line) for arc, line in zip(arcs, straight, strict=True)]
