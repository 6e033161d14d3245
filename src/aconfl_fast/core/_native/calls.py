"""Passing arrays, handles and status codes between NumPy and the C kernels."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._kernels import ffi, lib

_C_TYPES = {
    np.dtype(dtype): ffi.typeof(f"{name}[]")
    for dtype, name in [
        (np.int32, "int32_t"),
        (np.float32, "float"),
        (np.float64, "double"),
        (np.uint8, "uint8_t"),
        (np.bool_, "uint8_t"),
    ]
}


def pointer(array: NDArray[Any] | None) -> Any:
    """The array's memory. cffi refuses it if it is strided, or of another type than C expects."""
    return ffi.NULL if array is None else ffi.from_buffer(_C_TYPES[array.dtype], array)


def copied(memory: Any, count: int, dtype: type[np.generic]) -> NDArray[Any]:
    return np.frombuffer(ffi.buffer(memory, count * np.dtype(dtype).itemsize), dtype).copy()


def owned(handle: Any, destroy: Callable[[Any], None]) -> Any:
    """A handle that is destroyed with its last reference."""
    if not handle:
        raise MemoryError
    return ffi.gc(handle, destroy)


def feasible(status: int) -> bool:
    """Raises for a failed allocation, and says whether the kernel found its input feasible."""
    if status == lib.ACF_NO_MEMORY:
        raise MemoryError
    return bool(status == lib.ACF_OK)
