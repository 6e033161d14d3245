"""How a result shows itself in a notebook. The model cannot draw, so the package fills this in."""

from collections.abc import Callable
from typing import Any

# Takes a Result, and gives its content by MIME type.
mimebundle: Callable[[Any], dict[str, str]]
