"""Map layers, from the files and frames that planners have."""

from .files import split_source
from .layer import Layer
from .reader import LayerReader, read_layer

__all__ = ["Layer", "LayerReader", "read_layer", "split_source"]
