"""An instance's formulations on their own: their LP bounds, and a model for other solvers."""

from .flow_model import write_model
from .lp_bounds import FORMULATIONS, LpBound, lp_bound, root_estimates

__all__ = ["FORMULATIONS", "LpBound", "lp_bound", "root_estimates", "write_model"]
