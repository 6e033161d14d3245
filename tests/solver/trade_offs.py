"""Small instances whose whole trade-off of cost against unserved demand is known."""

import math
from dataclasses import replace

import numpy as np

from tests.oracles import enumeration, planning
from tests.oracles.planning_instances import ORDINARY_SCHEMES, planning_instance


def open_instance(number):
    """Any demand may stay unserved."""
    instance = planning_instance(number, ORDINARY_SCHEMES[number % 2])
    return replace(instance, coverage=0.0, budget=None)


def true_points(instance):
    """Each amount unserved at which the least cost falls, with that cost."""

    def of_those_left_out(values):
        return enumeration.over_subsets(np.add, 0.0, values)[::-1]

    demand = np.ones(len(instance.customer_ids)) if instance.demand is None else instance.demand
    penalties = of_those_left_out(np.where(np.isinf(instance.penalty), 0, instance.penalty))
    costs = planning.least_spending(instance) + penalties
    points = [(0, math.inf)]
    for left, cost in sorted(zip(of_those_left_out(demand).tolist(), costs.tolist(), strict=True)):
        if cost < points[-1][1]:
            points.append((left, cost))
    return points[1:]
