"""An instance's formulations on their own: their LP bounds, and a model for other solvers."""

from .flow_model import write_model
from .lp_bounds import FORMULATIONS, LpBound, RootLoop

__all__ = ["FORMULATIONS", "LpBound", "RootLoop", "write_model"]
