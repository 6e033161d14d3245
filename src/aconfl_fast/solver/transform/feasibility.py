"""Whether an instance has a solution and, if not, what stands in the way."""

from dataclasses import dataclass

import numpy as np

from aconfl_fast.arrays import Flags, Indices
from aconfl_fast.core._native.graph import Graph
from aconfl_fast.model.instance import Id, Instance
from aconfl_fast.model.instance.values import counted, show

MOST_NAMES = 10


@dataclass(frozen=True)
class Obstacles:
    unservable: list[Id]
    unreachable: list[Id]
    reasons: list[str]


def find_root(instance: Instance, graph: Graph, node_of: Indices) -> int | Obstacles:
    """A node of the graph that is a feasible root, or the obstacles at the most nearly feasible."""
    candidates = instance.root_candidates if instance.root is None else np.array([instance.root])
    site_nodes = node_of[instance.facility_node]
    tried = np.zeros(graph.problem.num_nodes, np.bool_)
    fewest = None
    for root in node_of[candidates].tolist() or [0]:
        # A node that a failed root reaches can reach no more than that root.
        if tried[root]:
            continue
        reached = graph.distances_from(root) < np.inf
        tried |= reached
        unservable = ~_served(instance, reached[site_nodes] & ~instance.forced_closed)
        unservable &= instance.penalty == np.inf
        unreachable = instance.forced_open & ~reached[site_nodes]
        failures = np.count_nonzero(unservable) + np.count_nonzero(unreachable)
        if not failures:
            return int(root)
        if fewest is None or failures < fewest[0]:
            fewest = (failures, root, unservable, unreachable)
    assert fewest is not None
    _, root, unservable, unreachable = fewest
    names = [instance.node_ids[node] for node in np.flatnonzero(node_of == root).tolist()]
    return _explain(instance, names[0] if names else None, unservable, unreachable)


def _served(instance: Instance, sites: Flags) -> Flags:
    served = np.zeros(len(instance.customer_ids), np.bool_)
    customers = instance.assignment_customer
    served[customers if sites.all() else customers[sites[instance.assignment_facility]]] = True
    return served


def _explain(
    instance: Instance, root: Id | None, unservable: Flags, unreachable: Flags
) -> Obstacles:
    def customers(flags: Flags) -> list[Id]:
        return [instance.customer_ids[j] for j in np.flatnonzero(flags).tolist()]

    listed = _served(instance, np.ones_like(instance.forced_closed))
    allowed = _served(instance, ~instance.forced_closed)
    sites = [instance.node_ids[node] for node in instance.facility_node[unreachable]]
    origin = "a root, as there is no candidate" if root is None else f"the root {show(root)}"
    causes = [
        ("customer", customers(unservable & ~listed), "with no assignment"),
        ("customer", customers(unservable & listed & ~allowed), "with only forced-closed sites"),
        ("customer", customers(unservable & allowed), f"with no site reachable from {origin}"),
        ("forced-open site", sites, f"not reachable from {origin}"),
    ]
    reasons = [
        f"{counted(len(ids), noun)} {cause}: {', '.join(map(show, ids[:MOST_NAMES]))}"
        + (", …" if len(ids) > MOST_NAMES else "")
        for noun, ids, cause in causes
        if ids
    ]
    if instance.root is None and root is not None:
        reasons.append(f"no candidate for the root does better than {show(root)}")
    return Obstacles(customers(unservable), sites, reasons)
