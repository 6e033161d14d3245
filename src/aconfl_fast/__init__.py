"""An exact solver for asymmetric connected facility location.

The names in `__all__`, here and in `aconfl_fast.polytope`, are the public interface.
Every other module is private and may change.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Each name is imported on first use, so that a command loads only what it needs.
_HOMES = {
    "Cut": "cuts.custom",
    "InputError": "errors",
    "Instance": "instance",
    "Point": "cuts.custom",
    "Progress": "result",
    "Result": "result",
    "SolverError": "errors",
    "generate": "generator",
    "max_flow": "maxflow",
    "min_cut": "maxflow",
    "read": "io",
    "read_result": "io",
    "read_stein_ufl": "io",
    "write": "io",
    "solve": "solver",
    "verify": "verification",
    "read_tables": "tables",
    "from_frames": "tables",
    "from_networkx": "tables",
    "build": "geo",
    "export": "outputs",
    "compare": "comparison",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
