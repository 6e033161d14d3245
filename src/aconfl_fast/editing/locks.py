"""A locked area: what a plan has there, written down by its places, and then held fast."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from aconfl_fast.arrays import Floats
from aconfl_fast.model.edits import Edit
from aconfl_fast.model.forced_lines import forced_lines
from aconfl_fast.model.instance.forcing import ANY, with_fields
from aconfl_fast.model.instance.planning import demand_of, fitting_sizes, site_ids
from aconfl_fast.model.instance.values import counted
from aconfl_fast.model.result import Result
from aconfl_fast.model.routes import Routes
from aconfl_fast.report.chains import chains
from aconfl_fast.report.lines import Integers
from aconfl_fast.report.wording import distance

from .draft import Draft
from .geometry import POINT, REDRAWN, SAME_BUILDING, along, inside, meeting, polygon
from .outcomes import MisfitError


def keeps(draft: Draft, ring: Sequence[Sequence[float]], plan: Result) -> dict[str, Any]:
    """What a plan has in an area, and the cabinets and the routes that serve its homes."""
    instance, area = plan.instance, polygon(draft.flat(ring))
    assert instance is not None and instance.node_xy is not None
    xy, node = instance.node_xy, {name: k for k, name in enumerate(instance.node_ids)}
    flat, names = draft.streets.plane.flatten(xy), draft.base.customer_ids
    customers, server = np.flatnonzero(inside(area, draft.customers)), dict[Any, Any]()
    own = {names[j] for j in customers.tolist()}
    server |= ((j, i) for i, j in plan.assignment if j in own)

    is_in = inside(area, flat[[node[site] for site in plan.open]]).tolist()
    within = [site for site, flag in zip(plan.open, is_in, strict=True) if flag]
    number = {site: k for k, site in enumerate(dict.fromkeys([*within, *server.values()]))}
    sizes = {site: capacity for site, capacity in plan.sizes if site in within}
    ends = np.array([(node[u], node[v]) for u, v in plan.arcs], np.intp).reshape(-1, 2)
    rows = set(meeting(area, flat, ends).tolist())
    if instance.has_drops:
        pairs = [(site, name) for name, site in server.items()]
        routes = Routes(instance, replace(plan, open=list(number), assignment=pairs))
        ways = {id(way): way for way in routes.home.values()}.values()
        steps = {frozenset(step) for way in ways for step in pairwise(way.nodes)}
        rows |= {k for k, arc in enumerate(plan.arcs) if frozenset(arc) in steps}

    at = draft.in_degrees(xy)
    homes = draft.in_degrees(draft.streets.customer_xy[customers]).tolist()
    runs = chains((plan.arcs[k] for k in sorted(rows)), ())
    return {
        "cabinets": [
            {"at": at[node[site]].tolist(), "site": site, "capacity": sizes.get(site)}
            for site in number
        ],
        "trenches": [at[[node[name] for name in run]].tolist() for run in runs],
        "homes": [
            [place, names[j], number.get(server.get(names[j]))]
            for j, place in zip(customers.tolist(), homes, strict=True)
        ],
    }


def lock_area(draft: Draft, edit: Edit) -> tuple[str, list[str]]:
    area, kept, problems = polygon(draft.flat(edit["area"])), edit["keeps"], list[str]()
    streets = meeting(area, draft.nodes, draft.segments)
    is_in = inside(area, draft.customers) & ~draft.left_out
    if not (len(streets) or is_in.any()):
        raise MisfitError("no street and no building lies in its area")
    sites = _keep_cabinets(draft, kept["cabinets"], problems)
    trenches = _keep_trenches(draft, kept["trenches"], sites, problems)
    is_kept = _keep_homes(draft, kept["homes"], sites, problems)
    if new := int((is_in & ~is_kept).sum()):
        problems.append(f"it holds {counted(new, 'building')} whose service it does not keep")

    others = np.flatnonzero(inside(area, draft.sites))
    if problems:
        # Or there might be no plan at all.
        problems.append("so the area may get new cabinets and trenches")
    else:
        draft.force_sites(closed=others[~draft.instance.forced_open[others]].tolist())
        tails, heads = draft.nodes[draft.segments[streets].T]
        is_spare = ~draft.are_among(draft.forced, streets) & (np.hypot(*(heads - tails).T) > POINT)
        draft.ban(streets[is_spare])
    draft.locked_sites |= {*others.tolist(), *sites[sites != ANY].tolist()}
    draft.locked_trenches |= set(draft.keys(np.append(streets, trenches)).tolist())
    draft.locked_customers = draft.locked_customers | is_kept
    draft.locked_areas += (area,)
    what = counted(int(np.isin(sites, others).sum()), "cabinet")
    return f"An area locked, with {what} and {counted(int(is_in.sum()), 'building')}", problems


def _matches(
    draft: Draft,
    places: list[Any],
    names: list[Any],
    points: Floats,
    ids: Sequence[Any],
    far: float,
) -> Integers:
    """For each place the point with its ID if that is not far, or one that is there; or ANY."""
    found, known = np.full(len(places), ANY), np.flatnonzero(np.isfinite(points[:, 0]))
    if not places or not len(known):
        return found
    flat, number = draft.flat(places), dict(zip(ids, range(len(ids)), strict=True))
    namesake = np.array([number.get(name, ANY) for name in names])
    is_same = (namesake != ANY) & (np.hypot(*(points[namesake] - flat).T) <= far)
    found[is_same] = namesake[is_same]
    if len(rest := np.flatnonzero(~is_same)):
        metres, nearest = KDTree(points[known]).query(flat[rest])
        is_there = (metres <= REDRAWN) & ~np.isin(known[nearest], found)
        found[rest[is_there]] = known[nearest[is_there]]
    return found


def _keep_cabinets(
    draft: Draft, cabinets: list[Mapping[str, Any]], problems: list[str]
) -> Integers:
    instance = draft.instance
    ids = site_ids(instance)
    places, names = ([cabinet.get(key) for cabinet in cabinets] for key in ("at", "site"))
    sites = _matches(draft, places, names, draft.sites, ids, REDRAWN)
    sites[np.append(instance.forced_closed, True)[sites]] = ANY
    if gone := int((sites == ANY).sum()):
        problems.append(f"there is no site for {counted(gone, 'cabinet')} of it")
    draft.force_sites(opened=sites[sites != ANY].tolist())

    capacity = np.full(len(ids) + 1, np.nan)
    capacity[sites] = [cabinet.get("capacity") for cabinet in cabinets]
    is_chosen = instance.size_capacity == capacity[instance.size_facility]
    is_fixed = np.isin(instance.size_facility, instance.size_facility[is_chosen])
    if lost := int(np.isfinite(capacity[:-1]).sum()) - len(set(instance.size_facility[is_chosen])):
        problems.append(f"the size of {counted(lost, 'cabinet')} is not on offer")
    fields = ("size_facility", "size_capacity", "size_cost")
    draft.change(**{key: getattr(instance, key)[is_chosen | ~is_fixed] for key in fields})
    return sites


def _keep_trenches(
    draft: Draft, lines: list[Any], sites: Integers, problems: list[str]
) -> Integers:
    rows, missing = np.empty(0, np.intp), 0.0
    if lines:
        points = draft.flat([point for line in lines for point in line])
        flat = np.split(points, np.cumsum([len(line) for line in lines])[:-1])
        rows, missing = along(flat, draft.nodes, draft.segments)
    # A second site at a junction hangs on it by a spur of no length.
    hosts = draft.instance.facility_node[sites[sites != ANY]]
    alone = hosts[np.bincount(draft.segments.ravel(), minlength=len(draft.nodes))[hosts] == 1]
    rows = np.union1d(rows, np.flatnonzero(np.isin(draft.segments, alone).any(axis=1)))
    is_banned = draft.are_among(draft.banned, rows)
    missing += draft.metres(np.append(rows[is_banned], draft.force(rows[~is_banned])))
    if missing > POINT:
        problems.append(f"{distance(missing)} of its trenches cannot be dug")
    return rows


def _keep_homes(draft: Draft, homes: list[Any], sites: Integers, problems: list[str]) -> Any:
    """Whether each customer is held to its cabinet, or to having none."""
    instance, count = draft.instance, len(draft.customers)
    places, names, cabinets = ([home[k] for home in homes] for k in range(3))
    found = _matches(draft, places, names, draft.customers, instance.customer_ids, SAME_BUILDING)
    wanted, unserved = np.full(count + 1, ANY, np.int32), np.zeros(count + 1, np.bool_)
    wanted[found] = [ANY if k is None else sites[k] for k in cabinets]
    unserved[found] = [k is None for k in cabinets]
    wanted, unserved = wanted[:-1], unserved[:-1] & ~draft.left_out
    before = np.full(count, ANY) if instance.forced_facility is None else instance.forced_facility
    wanted[draft.left_out | draft.locked_customers | (before != ANY)] = ANY

    is_forced = draft.are_among(draft.forced)
    trial = with_fields(
        instance, forced_facility=wanted.copy(), forced_trenches=draft.segments[is_forced]
    )
    wanted[forced_lines(trial)[0] == np.inf] = ANY
    facility = np.where(before == ANY, wanted, before)
    load = np.bincount(facility + 1, demand_of(instance), len(instance.facility_node) + 1)[1:]
    _, full = fitting_sizes(instance, load.astype(float))
    if full:
        problems.append(f"its homes no longer fit into {counted(len(full), 'cabinet')}")
        facility[np.isin(wanted, full)] = ANY
    draft.change(forced_facility=facility.astype(np.int32))
    draft.stays_unserved = draft.stays_unserved | (unserved & (facility == ANY))
    return (facility != ANY) | draft.stays_unserved
