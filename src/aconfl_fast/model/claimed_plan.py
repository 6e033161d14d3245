"""The solution in a result, checked against the instance and priced anew, in whole arrays."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import count, repeat
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aconfl_fast.arrays import Flags, Floats, Indices

from .instance import Id, Instance
from .instance.values import show

# The index of an ID that the instance lacks. Arrays get one more entry, last, that stands for it.
UNKNOWN = -1
_first, _second = itemgetter(0), itemgetter(1)


def _positions(ids: Iterable[Id]) -> dict[Id, int]:
    return dict(zip(ids, count()))


def _indices(positions: Mapping[Id, int], names: Iterable[Id]) -> NDArray[np.intp]:
    return np.fromiter(map(positions.get, names, repeat(UNKNOWN)), np.intp)


def _repeats(indices: NDArray[np.intp], among: Flags, size: int) -> Flags:
    """Those `among` the indices that stand there before."""
    first, places = np.full(size + 1, len(indices)), np.arange(len(indices))
    np.minimum.at(first, indices[among], places[among])
    return among & (first[indices] < places)


def _cheapest(chosen: NDArray[np.intp], tail: Indices, head: Indices, cost: Floats) -> Floats:
    """By head, the least cost of the rows that run from `chosen[head]` to it; inf if none does."""
    rows = np.flatnonzero(chosen.astype(np.int32).take(head) == tail)
    least = np.full(len(chosen), np.inf)
    np.minimum.at(least, head[rows], cost[rows])
    return least


def _descends_from(root: int, parent: NDArray[np.intp]) -> Flags:
    ancestor = parent.copy()
    ancestor[root] = root
    for _ in range(len(parent).bit_length()):
        ancestor = ancestor[ancestor]
    return np.asarray((ancestor == root) & (root != UNKNOWN))


def _sum(costs: Floats) -> float:
    return math.fsum(costs[costs < np.inf].tolist())


class ClaimedPlan:
    """Its `faults`, each as a sentence, and what it really `costs`, by kind."""

    def __init__(self, instance: Instance, claim: Mapping[str, Any]) -> None:
        self._instance, self._nodes = instance, _positions(instance.node_ids)
        self._site_at = np.full(len(self._nodes) + 1, UNKNOWN)
        self._site_at[instance.facility_node] = np.arange(len(instance.facility_node))
        self.faults: list[str] = []
        self.costs: dict[str, float] = {}
        connected = self._check_tree(claim.get("root"), claim.get("arcs", []))
        is_open = self._check_sites(claim.get("open", []), connected)
        self._check_service(claim.get("assignment", []), claim.get("unserved", []), is_open)

    def _fault_each(self, faulty: Flags, item: Callable[[int], Any], sentence: str) -> None:
        self.faults += [sentence.format(show(item(k))) for k in np.flatnonzero(faulty).tolist()]

    def _check_root(self, name: Id | None) -> int:
        instance = self._instance
        root = UNKNOWN if name is None else self._nodes.get(name, UNKNOWN)
        if instance.root is not None and root != instance.root:
            self.faults.append(
                f"the root is {show(instance.node_ids[instance.root])}, not {show(name)}"
            )
        if instance.root is None and name is not None and root not in instance.root_candidates:
            self.faults.append(f"the root {show(name)} is not a root candidate")
        return root

    def _check_tree(self, root_name: Id | None, arcs: Sequence[Sequence[Id]]) -> Flags:
        def arc(k: int) -> list[Id]:
            return list(arcs[k])

        instance, nodes, root = self._instance, self._nodes, self._check_root(root_name)
        tail, head = _indices(nodes, map(_first, arcs)), _indices(nodes, map(_second, arcs))
        known = (tail != UNKNOWN) & (head != UNKNOWN)
        self._fault_each(~known, arc, "arc {} is not in the instance")
        self._fault_each(known & (head == root), arc, "arc {} enters the root")
        again = _repeats(head, known & (head != root), len(nodes))
        self._fault_each(again, lambda k: arcs[k][1], "node {} is entered by more than one arc")

        kept = known & (head != root) & ~again
        parent = np.full(len(nodes) + 1, UNKNOWN)
        parent[head[kept]] = tail[kept]
        price = _cheapest(parent, instance.arc_tail, instance.arc_head, instance.arc_cost)
        connected, exists = _descends_from(root, parent), price[head] < np.inf
        self._fault_each(kept & ~exists, arc, "arc {} is not in the instance")
        self._fault_each(
            kept & exists & ~connected[head], arc, "arc {} is not connected to the root"
        )
        self.costs["core"] = _sum(price)
        return connected

    def _check_sites(self, names: Sequence[Id], connected: Flags) -> Flags:
        instance, name = self._instance, names.__getitem__
        node = _indices(self._nodes, names)
        site = self._site_at[node]
        known, sites = site != UNKNOWN, len(instance.facility_node)
        self._fault_each(~known, name, "{} is open, but is not a facility")
        self._fault_each(_repeats(site, known, sites), name, "facility {} is opened twice")
        closed = np.append(instance.forced_closed, False)[site]
        self._fault_each(closed, name, "facility {} is open, but is forced closed")
        self._fault_each(known & ~connected[node], name, "facility {} is not connected to the root")
        is_open = np.zeros(sites + 1, np.bool_)
        is_open[site[known]] = True
        self._fault_each(
            instance.forced_open & ~is_open[:-1],
            lambda i: instance.node_ids[instance.facility_node[i]],
            "facility {} is forced open, but is not open",
        )
        self.costs["opening"] = _sum(instance.opening_cost[is_open[:-1]])
        return is_open

    def _check_service(
        self, pairs: Sequence[Sequence[Id]], unserved: Sequence[Id], is_open: Flags
    ) -> None:
        instance, ids = self._instance, self._instance.customer_ids
        names = [*map(_second, pairs), *unserved]
        listed = _indices(_positions(ids), names)
        self._fault_each(listed == UNKNOWN, names.__getitem__, "customer {} is not in the instance")
        mentions = np.bincount(listed[listed != UNKNOWN], minlength=len(ids))
        self._fault_each(mentions > 1, ids.__getitem__, "customer {} is listed more than once")
        self._fault_each(mentions == 0, ids.__getitem__, "customer {} is not served")

        served, left_out = listed[: len(pairs)], listed[len(pairs) :]
        site = self._site_at[_indices(self._nodes, map(_first, pairs))]
        server = np.full(len(ids) + 1, UNKNOWN)
        server[served] = site
        price = _cheapest(
            server,
            instance.assignment_facility,
            instance.assignment_customer,
            instance.assignment_cost,
        )
        exists = price[served] < np.inf
        missing = (served != UNKNOWN) & ~exists
        self._fault_each(missing, lambda k: list(pairs[k]), "assignment {} is not in the instance")
        for k in np.flatnonzero(exists & ~is_open[site]).tolist():
            self.faults.append(
                f"customer {show(names[k])} is served by {show(pairs[k][0])}, not open"
            )
        self.costs["assignment"] = _sum(price)

        penalty = np.append(instance.penalty, 0)[left_out]
        self._fault_each(
            penalty == np.inf, unserved.__getitem__, "customer {} is unserved, but has no penalty"
        )
        self.costs["penalty"] = _sum(penalty)
