"""The oracles' answers, in the terms that tests compare."""

import numpy as np

from aconfl_fast.core.problem import Solution

from . import enumeration, flow_mip
from .capacitated import capacitated_optimum
from .network import from_instance, from_problem


def _solve(network):
    return (enumeration if enumeration.can_enumerate(network) else flow_mip).solve(network)


def _value(instance, solve):
    network = from_instance(instance)
    plan = solve(network)
    return None if plan is None else network.cost(*plan)


def optimum(instance):
    """The optimal cost, or None if infeasible: by enumeration if small, and else by the MIP."""
    return _value(instance, _solve)


def enumerated_optimum(instance):
    return _value(instance, enumeration.solve)


def mip_optimum(instance):
    return _value(instance, flow_mip.solve)


def _needed_facilities(network, facilities):
    """Close facilities until each is strictly the cheapest for someone."""
    kept = list(facilities)
    for facility in facilities:
        others = [other for other in kept if other != facility]
        if not (network.service[facility] < network.service[others].min(0, initial=np.inf)).any():
            kept = others
    return kept


def _needed_arcs(network, facilities, arcs):
    """An arborescence within `arcs` whose every leaf has one of the facilities."""
    entering, queue = {0: None}, [0]
    for node in queue:
        for arc in arcs[network.tail[arcs] == node]:
            if (head := network.head[arc]) not in entering:
                entering[head] = arc
                queue.append(head)
    kept = set()
    for node in network.facility_node[facilities]:
        while node != 0:
            kept.add(entering[node])
            node = network.tail[entering[node]]
    return sorted(kept)


def problem_optimum(problem):
    """An optimal `Solution` of a `Problem`, or None if it is infeasible."""
    if problem.capacities:
        return capacitated_optimum(problem)
    network = from_problem(problem)
    plan = _solve(network)
    if plan is None:
        return None
    facilities = np.array(_needed_facilities(network, plan[0]), dtype=np.int32)
    arcs = np.array(_needed_arcs(network, facilities, plan[1]), dtype=np.int32)
    return Solution(problem.offset + network.cost(facilities, arcs), facilities, arcs)
