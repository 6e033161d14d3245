"""The nodes of the tree, and the queue in which they wait."""

import heapq
import itertools
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from aconfl_fast.core.problem import Domain

from .stage import Stage

# Past this, a waiting node gives up its own warm start for that of its stage's first node.
MOST_WARM_START_BYTES = 1 << 30


@dataclass(eq=False, slots=True)
class Node:
    stage: Stage
    bound: float
    # Within its stage.
    depth: int = 0
    # The first variables' domain. The rest is the stage's.
    prefix: Domain = field(default_factory=lambda: np.zeros(0, np.uint8))
    # Each method's warm start.
    states: dict[str, Any] = field(default_factory=dict)
    # The variable, its value here, and its value in the parent's point.
    branch: tuple[int, int, float] | None = None

    @property
    def warm_start_bytes(self) -> int:
        return sum(getattr(state, "nbytes", 0) for state in self.states.values())


class Frontier:
    """The least bound comes first, and of equal ones the newest."""

    def __init__(self, spare_bytes: float) -> None:
        self._heap: list[tuple[float, int, int, Node]] = []
        self._serial = itertools.count()
        self._room = min(MOST_WARM_START_BYTES, spare_bytes / 2)

    @property
    def bound(self) -> float:
        return self._heap[0][0] if self._heap else math.inf

    def push(self, node: Node) -> None:
        held = node.warm_start_bytes
        if held > self._room:
            node.states, held = dict(node.stage.first_states), 0
        self._room -= held
        heapq.heappush(self._heap, (node.bound, -next(self._serial), held, node))

    def pop(self) -> Node:
        *_, held, node = heapq.heappop(self._heap)
        self._room += held
        return node
