"""Instances from street and building layers."""

from typing import TYPE_CHECKING, Any

from aconfl_fast.errors import require

if TYPE_CHECKING:
    from .builder import build

__all__ = ["build"]


def __getattr__(name: str) -> Any:
    # On first use, so that outputs can have `projection` without the other libraries.
    if name != "build":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    for module in ("shapely", "pyproj", "pyogrio", "scipy"):
        require(module, "geo")
    from .builder import build

    return build
