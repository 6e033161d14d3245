"""The two classic special cases, and how each of them, or both together, become an instance."""

from dataclasses import dataclass

import numpy as np

from aconfl_fast.arrays import Floats, Indices
from aconfl_fast.errors import InputError
from aconfl_fast.model.instance import Instance


@dataclass(frozen=True, kw_only=True)
class SteinerGraph:
    """Nodes are indices from 0 here, and have the IDs 1 to `num_nodes` in the instance."""

    num_nodes: int
    tail: Indices
    head: Indices
    cost: Floats
    terminals: Indices
    root: int | None = None
    xy: Floats | None = None


@dataclass(frozen=True)
class Ufl:
    opening_cost: Floats
    # Facility × customer.
    service_cost: Floats
    has_capacities: bool = False


def steiner_instance(graph: SteinerGraph, name: str) -> Instance:
    """Terminals are forced-open facilities of cost 0. With no root, the first terminal is it."""
    root = graph.root
    if root is None:
        root = int(graph.terminals[0]) if len(graph.terminals) else 0
    terminals = np.unique(graph.terminals)
    return Instance.from_arrays(
        name=name,
        node_ids=range(1, graph.num_nodes + 1),
        root=root,
        arc_tail=graph.tail,
        arc_head=graph.head,
        arc_cost=graph.cost,
        facility_node=terminals,
        opening_cost=np.zeros(len(terminals)),
        forced_open=np.ones(len(terminals), dtype=np.bool_),
        node_xy=graph.xy,
    )


def ufl_instance(ufl: Ufl, name: str) -> Instance:
    """Node 0 is the root, with a free arc to each of the facilities 1 to m."""
    num_facilities, num_customers = ufl.service_cost.shape
    sites = np.arange(1, num_facilities + 1)
    return Instance.from_arrays(
        name=name,
        customer_ids=range(1, num_customers + 1),
        root=0,
        arc_tail=np.zeros_like(sites),
        arc_head=sites,
        arc_cost=np.zeros(num_facilities),
        facility_node=sites,
        opening_cost=ufl.opening_cost,
        assignment_cost=ufl.service_cost,
    )


def stein_ufl_instance(graph: SteinerGraph, ufl: Ufl, name: str) -> Instance:
    """Facility k sits on node k. Node 1 is the root, and its facility is open and paid for."""
    num_facilities, num_customers = ufl.service_cost.shape
    if not 1 <= num_facilities <= graph.num_nodes:
        raise InputError(
            f"facility k sits on node k, but there are {num_facilities:,} facilities "
            f"and the core has {graph.num_nodes:,} nodes"
        )
    sites = np.arange(num_facilities)
    return Instance.from_arrays(
        name=name,
        node_ids=range(1, graph.num_nodes + 1),
        customer_ids=range(1, num_customers + 1),
        root=0,
        arc_tail=graph.tail,
        arc_head=graph.head,
        arc_cost=graph.cost,
        facility_node=sites,
        opening_cost=ufl.opening_cost,
        forced_open=sites == 0,
        assignment_cost=ufl.service_cost,
        node_xy=graph.xy,
    )
