"""An exact solver for asymmetric connected facility location.

The names in `__all__`, here and in `aconfl_fast.polytope`, are the public interface.
Every other module is private and may change.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Each name is imported on first use, so that a command loads only what it needs.
_HOMES = {
    "Cut": "solver.lp.user_cuts",
    "InputError": "errors",
    "Instance": "model.instance",
    "Point": "solver.lp.user_cuts",
    "Progress": "model.result",
    "Result": "model.result",
    "SolverError": "errors",
    "generate": "research.generator",
    "max_flow": "research.maxflow",
    "min_cut": "research.maxflow",
    "read": "io",
    "read_result": "io",
    "read_stein_ufl": "io",
    "write": "io",
    "solve": "solver.driver",
    "verify": "model.verification",
    "read_tables": "io.tables",
    "from_frames": "io.tables",
    "from_networkx": "io.tables",
    "build": "geo",
    "export": "report.exporting",
    "compare": "report.comparison",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
