"""Maximum flows and minimum cuts on CSR arrays, by the solver's own push-relabel."""

import math
import numbers
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from aconfl_fast.arrays import Flags, Floats
from aconfl_fast.core._native.separation import Flow
from aconfl_fast.errors import InputError

MAX_SIZE = 2**30 - 1


class MaxFlow(NamedTuple):
    value: float
    # One entry per arc, in the order of `indices`.
    flow: Floats


class MinCut(NamedTuple):
    value: float
    # Masks over the nodes. The arcs that leave `source_side` are the minimum cut nearest the
    # source, and those that enter `sink_side` the one nearest the sink.
    source_side: Flags
    sink_side: Flags


def max_flow(
    indptr: ArrayLike,
    indices: ArrayLike,
    capacities: ArrayLike,
    source: int,
    sink: int,
    *,
    limit: float = math.inf,
) -> MaxFlow:
    """A largest flow from `source` to `sink`, of at most `limit`.

    The arcs from node v go to `indices[indptr[v]:indptr[v + 1]]`, as in SciPy's CSR arrays.
    Capacities are finite and at least 0. Loops and parallel arcs are allowed.

    >>> max_flow([0, 2, 3, 3], [1, 2, 2], [1.0, 0.25, 0.5], source=0, sink=2)
    MaxFlow(value=0.75, flow=array([0.5 , 0.25, 0.5 ]))
    """
    if isinstance(limit, bool) or not isinstance(limit, numbers.Real) or not limit >= 0:
        raise InputError(f"limit must be a number of at least 0, not {limit!r}")
    network = _Network(indptr, indices, capacities, source, sink)
    value = min(network.saturate(), limit)
    # With no more supply than can arrive, none is left on the way.
    network.flow.run(source, value)
    return MaxFlow(float(value), np.minimum(network.flow.on_arcs(), network.capacity))


def min_cut(
    indptr: ArrayLike, indices: ArrayLike, capacities: ArrayLike, source: int, sink: int
) -> MinCut:
    """The two extreme minimum cuts between `source` and `sink`. Arguments are as in `max_flow`.

    >>> cut = min_cut([0, 1, 2, 2], [1, 2], [0.5, 0.5], source=0, sink=2)
    >>> cut.value, cut.source_side.tolist(), cut.sink_side.tolist()
    (0.5, [True, False, False], [False, False, True])
    """
    network = _Network(indptr, indices, capacities, source, sink)
    value = network.saturate()
    return MinCut(value, network.source_side(largest=False), ~network.source_side(largest=True))


class _Network:
    def __init__(
        self, indptr: ArrayLike, indices: ArrayLike, capacities: ArrayLike, source: int, sink: int
    ) -> None:
        starts = _vector("indptr", indptr, whole=True)
        head = _vector("indices", indices, whole=True)
        self.capacity = _vector("capacities", capacities, whole=False).astype(np.float64)
        self.num_nodes = len(starts) - 1
        _check_graph(starts, head, self.capacity)
        for name, node in (("source", source), ("sink", sink)):
            is_whole = isinstance(node, int | np.integer) and not isinstance(node, bool)
            if not is_whole or not 0 <= node < self.num_nodes:
                raise InputError(f"{name} must be a node, 0 to {self.num_nodes - 1}, not {node!r}")
        if source == sink:
            raise InputError(f"source and sink are both {source}")
        self.source = source
        degrees = np.diff(starts).astype(np.intp)
        self.tail = np.repeat(np.arange(self.num_nodes, dtype=np.int32), degrees)
        self.head = head.astype(np.int32)
        self.flow = Flow(self.num_nodes, self.tail, self.head, self.capacity, sink)

    def source_side(self, *, largest: bool) -> Flags:
        side = np.zeros(self.num_nodes, dtype=np.bool_)
        side[self.flow.source_side(largest)] = True
        return side

    def saturate(self) -> float:
        """Supply more than can arrive, and return the capacity of the minimum cut.

        A run's rounding error grows with its supply, so the supply is lowered until it is near.
        """
        value = float(self.capacity[self.tail == self.source].sum())
        while True:
            self.flow.run(self.source, 2 * value or 1.0)
            side = self.source_side(largest=False)
            before, value = value, float(self.capacity[side[self.tail] & ~side[self.head]].sum())
            if value >= before / 1024:
                return value


def _vector(name: str, values: ArrayLike, *, whole: bool) -> NDArray[Any]:
    kind = "integers" if whole else "numbers"
    try:
        # A copy, so that no other thread can change it once it is checked.
        array = np.array(values)
    except (ValueError, TypeError) as error:
        raise InputError(f"{name} must be an array of {kind}: {error}") from error
    if array.ndim != 1:
        raise InputError(f"{name} must have one dimension, not {array.ndim}")
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked entries")
    if len(array) and array.dtype.kind not in ("iu" if whole else "iuf"):
        raise InputError(f"{name} must hold {kind}, not {array.dtype}")
    if len(array) > MAX_SIZE:
        raise InputError(f"{name} has {len(array):,} entries, and the limit is {MAX_SIZE:,}")
    return array


def _check_graph(starts: NDArray[Any], head: NDArray[Any], capacity: Floats) -> None:
    def require(good: Flags, name: str, values: NDArray[Any], rule: str) -> None:
        if not good.all():
            at = int(np.argmin(good))
            raise InputError(f"{name}[{at}] is {values[at]}, but {rule}")

    if len(starts) < 3:
        raise InputError("indptr needs an entry for each of at least two nodes, and one more")
    if starts[0] != 0 or starts[-1] != len(head):
        raise InputError(f"indptr must run from 0 to {len(head)}, the length of indices")
    if len(capacity) != len(head):
        raise InputError(f"there are {len(capacity)} capacities for {len(head)} indices")
    require(np.append(True, starts[1:] >= starts[:-1]), "indptr", starts, "it must not decrease")
    nodes = len(starts) - 1
    require((head >= 0) & (head < nodes), "indices", head, f"the nodes are 0 to {nodes - 1}")
    usable = (capacity >= 0) & (capacity <= 1e290)
    require(usable, "capacities", capacity, "each must be from 0 to 1e290")
