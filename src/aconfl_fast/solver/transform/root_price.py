"""Makes the search choose one root, where the instance gives none.

Each arc from the added root gets a price above what a solution could save by using two of them, and
the offset takes one price back. The price is for bounds only, and they allow for its rounding
error: a solution's cost and the cost unit are always those of the problem without it. The price
follows the best solution, so that it never dwarfs the costs that are still in question.
"""

import math
from dataclasses import replace

import numpy as np

from aconfl_fast.core.problem import Problem

# The search starts again once the price is so many times what `price_for` would now give.
MOST_EXCESS = 4


def price_for(problem: Problem, best_cost: float, unit: float) -> float:
    """Every solution pays each customer's cheapest assignment, so a second root cannot save it."""
    unavoidable = float(problem.assignment_cost[problem.customer_start[:-1]].sum())
    # The last term keeps the price above the rounding error of the difference.
    price = 2 * max(best_cost - unavoidable, 1e-9 * best_cost)
    return math.ceil(price / unit) * unit if unit else price


def priced(problem: Problem, price: float) -> Problem:
    arc_cost = np.where(problem.arc_tail == 0, price, problem.arc_cost)
    return replace(problem, arc_cost=arc_cost, offset=-price)
