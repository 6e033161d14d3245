"""Instances from street and building layers."""

from ..errors import require

for _module in ("shapely", "pyproj", "pyogrio", "scipy"):
    require(_module, "geo")

from .builder import build  # noqa: E402

__all__ = ["build"]
