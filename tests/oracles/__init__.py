"""Seeded instances, and slow but plainly right ways to solve them.

The oracles read the fields of `Instance` and `Problem` and share no other code with the solver.
"""

from .instances import MEDIUM_KINDS, medium_instance, medium_lists, small_instance, small_lists
from .optima import enumerated_optimum, mip_optimum, optimum, problem_optimum

__all__ = [
    "MEDIUM_KINDS",
    "enumerated_optimum",
    "medium_instance",
    "medium_lists",
    "mip_optimum",
    "optimum",
    "problem_optimum",
    "small_instance",
    "small_lists",
]
