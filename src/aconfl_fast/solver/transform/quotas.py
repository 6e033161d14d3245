"""Brings an instance's quotas to the plain form, which has upper limits only.

That at least k of n sites open is to say that at most n − k are *absent*. So each of them gets a
customer, who goes to the site or else to a free facility of its own at the root, and a quota counts
those facilities. An open site then always serves someone, and some optimum is still minimal.
"""

from dataclasses import replace

import numpy as np

from aconfl_fast.arrays import Flags, Indices
from aconfl_fast.core.quotas import Quotas
from aconfl_fast.model.instance import Instance
from aconfl_fast.model.instance.planning import site_ids
from aconfl_fast.model.instance.quotas import Quota
from aconfl_fast.model.result import Result


class PlainQuotas:
    """What they add to a problem whose first facilities are these `sites` of the instance.

    The facilities of the `absences` follow those. `customer` and `facility` are free assignments.
    With `pads`, a least that `padded` can make up for is left out.
    """

    def __init__(self, instance: Instance, sites: Indices, *, pads: bool) -> None:
        own = np.full(len(instance.facility_node), -1, np.int32)
        own[sites] = np.arange(len(sites))
        spare = _spare_sites(instance) if pads else [own[:0]] * len(instance.quotas)
        upper: list[tuple[Indices, int]] = []
        lower: list[tuple[Indices, int]] = []
        for quota, free in zip(instance.quotas, spare, strict=True):
            members = own[quota.members(len(own))]
            members = members[members >= 0]
            if quota.at_most is not None and quota.at_most < len(members):
                upper.append((members, quota.at_most))
            if quota.at_least > len(free):
                lower.append(
                    (members if quota.at_least <= len(members) else own[:0], quota.at_least)
                )

        # One customer asks for one site. But only a problem with quotas may prove to have no plan
        # from a single root.
        least_counted = 1 if len(instance.root_candidates) else 2
        counted = [each for each in lower if least_counted <= each[1] <= len(each[0])]
        watched = np.unique(_joined([members for members, _ in counted]))
        self.absences = len(watched)
        absence = len(sites) + np.arange(self.absences, dtype=np.int32)
        upper += [
            (absence[np.searchsorted(watched, members)], len(members) - least)
            for members, least in counted
        ]
        rows = [members for members, _ in lower] + list(np.column_stack([watched, absence]))
        self.num_customers, self.facility = len(rows), _joined(rows)
        self.customer, self._upper = _row_numbers(rows), upper

    def quotas(self, num_facilities: int) -> Quotas | None:
        if not self._upper:
            return None
        sets, most = zip(*self._upper, strict=True)
        pairs = _row_numbers(list(sets)), _joined(list(sets))
        return Quotas.of_pairs(*pairs, np.array(most), num_facilities)


def _joined(rows: list[Indices]) -> Indices:
    return np.concatenate([*rows, np.zeros(0, np.int32)])


def _row_numbers(rows: list[Indices]) -> Indices:
    return np.repeat(np.arange(len(rows), dtype=np.int32), np.array(list(map(len, rows)), np.intp))


def _spare_sites(instance: Instance) -> list[Indices]:
    """Of each quota, those that any plan can open for nothing, and that no other quota limits."""
    if not instance.quotas:
        return []
    is_free: Flags = (instance.opening_cost == 0) & ~instance.forced_closed
    is_free[instance.size_facility] = False
    if instance.root is None or instance.has_drops:
        is_free[:] = False
    else:
        beside = instance.arc_head[(instance.arc_tail == instance.root) & (instance.arc_cost == 0)]
        is_free &= np.isin(instance.facility_node, np.append(beside, instance.root))
    sets = [quota.members(len(is_free)) for quota in instance.quotas]
    is_limit = [quota.at_most is not None for quota in instance.quotas]
    limited = _joined([members for members, limits in zip(sets, is_limit, strict=True) if limits])
    limits = np.bincount(limited, minlength=len(is_free))
    return [
        members[is_free[members] & (limits[members] == own)]
        for members, own in zip(sets, is_limit, strict=True)
    ]


def needs_no_least(instance: Instance) -> bool:
    """Whether the optimum is the same with every quota's least at 0."""
    pairs = zip(instance.quotas, _spare_sites(instance), strict=True)
    return all(quota.at_least <= len(spare) for quota, spare in pairs)


def padded(result: Result) -> Result:
    """With as many more sites open, for nothing, as the quotas ask for."""
    instance = result.instance
    assert instance is not None
    if instance.root is None or not any(quota.at_least for quota in instance.quotas):
        return result
    ids, root = site_ids(instance), result.roots[0]
    opened, reached = set(result.open), {root, *(head for _, head in result.arcs)}
    is_open, added = np.array([site in opened for site in ids], np.bool_), []
    for quota, spare in zip(instance.quotas, _spare_sites(instance), strict=True):
        more = spare[~is_open[spare]][: _lack(quota, is_open)]
        is_open[more] = True
        added += [ids[site] for site in more.tolist()]
    arcs = [(root, site) for site in added if site not in reached]
    return replace(result, open=[*result.open, *added], arcs=[*result.arcs, *arcs])


def _lack(quota: Quota, is_open: Flags) -> int:
    return max(quota.at_least - quota.number_among(is_open), 0)
