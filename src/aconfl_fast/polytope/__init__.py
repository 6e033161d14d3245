"""The polytope Q of a small complete instance: its dimension, its faces and its facets.

The root is 0, the facilities are 1, 2, …, the other nodes follow them, and the customers are
A, B, …. A solution is the tuple of its variables that are 1. All arithmetic is exact.

>>> q = Polytope(facilities=3, customers=3, others=1)
>>> q.count, q.dimension
(8196, 25)
>>> q.classify("x[1,2] + x[2,1] <= y[1]").kind
'facet'
>>> q.classify(z_cut(q, nodes=[1, 2], facility=1)).kind
'valid'
"""

from .families import a_cut, inequality_4d, inequality_7, inequality_8, root_cut, y_cut, z_cut
from .hull import Polytope, Verdict
from .inequality import Inequality
from .theorems import Finding, check_theorems

__all__ = [
    "Finding",
    "Inequality",
    "Polytope",
    "Verdict",
    "a_cut",
    "check_theorems",
    "inequality_4d",
    "inequality_7",
    "inequality_8",
    "root_cut",
    "y_cut",
    "z_cut",
]
