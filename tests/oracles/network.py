"""The dense form of an instance that both oracles work on."""

import math
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, kw_only=True)
class Network:
    num_nodes: int
    # The nodes that may be the root.
    roots: np.ndarray
    tail: np.ndarray
    head: np.ndarray
    arc_cost: np.ndarray
    facility_node: np.ndarray
    opening_cost: np.ndarray
    forced_open: np.ndarray
    forced_closed: np.ndarray
    # [facility, customer], infinite where the pair is not allowed.
    service: np.ndarray
    penalty: np.ndarray

    def cost(self, facilities, arcs):
        """What it costs to build these, and to serve each customer in the cheapest way."""
        serving = np.vstack([self.service[facilities], self.penalty]).min(axis=0)
        return math.fsum([*self.arc_cost[arcs], *self.opening_cost[facilities], *serving])


def _service(source, num_customers):
    service = np.full((len(source.facility_node), num_customers), np.inf)
    pairs = (source.assignment_facility, source.assignment_customer)
    np.minimum.at(service, pairs, source.assignment_cost)
    return service


def _shared_fields(source, num_customers):
    return {
        "tail": source.arc_tail,
        "head": source.arc_head,
        "arc_cost": source.arc_cost,
        "facility_node": source.facility_node,
        "opening_cost": source.opening_cost,
        "service": _service(source, num_customers),
    }


def from_instance(instance):
    return Network(
        num_nodes=len(instance.node_ids),
        roots=instance.root_candidates if instance.root is None else np.array([instance.root]),
        forced_open=instance.forced_open,
        forced_closed=instance.forced_closed,
        penalty=instance.penalty,
        **_shared_fields(instance, len(instance.customer_ids)),
    )


def from_problem(problem):
    nowhere = np.zeros(problem.num_facilities, dtype=bool)
    return Network(
        num_nodes=problem.num_nodes,
        roots=np.array([0]),
        forced_open=nowhere,
        forced_closed=nowhere,
        penalty=np.full(problem.num_customers, np.inf),
        **_shared_fields(problem, problem.num_customers),
    )
