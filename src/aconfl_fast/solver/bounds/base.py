"""The contract between the tree and a bounding method.

A solution is *minimal* if each leaf of its tree has an open facility, each open facility serves
someone, and no customer passes over an open facility that has room for it whomever else it serves.
Some optimum is minimal, so a method need only bound the minimal solutions within a domain.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from aconfl_fast.arrays import Floats
from aconfl_fast.core._native.flow import FlowKernel, Iterate
from aconfl_fast.core.problem import Domain

# Of the work around each estimate, which its own effort leaves out.
ESTIMATE_EFFORT, EFFORT_PER_VARIABLE = 300_000, 60


class Potentials(NamedTuple):
    """The flow bound's duals."""

    kernel: FlowKernel
    iterate: Iterate


class Proof(NamedTuple):
    """Steps of a certificate, and the bound that they prove."""

    steps: list[bytes]
    bound: float


@dataclass(frozen=True, eq=False)
class Estimate:
    """What a method knows about a domain so far.

    Every bound includes the problem's offset and is safe against rounding error. Each array covers
    the first variables of the problem, as many as the method knows about.
    """

    # Infinite if the domain is proven empty; minus infinity if the method failed.
    bound: float
    # Bounds on the solutions that have the variable at 1, and at 0. The tree fixes by them.
    if_one: Floats | None = None
    if_zero: Floats | None = None
    # A fractional point, to branch on and to round.
    point: Floats | None = None
    # Warm-starts the children. It must not change afterwards. A large one has `nbytes`.
    state: Any = None
    # Roughly the nanoseconds that it took, but counted, not timed. Heuristics get a share.
    effort: int = 1_000_000
    # The method has reached the limit of its precision: the next is to go on, and not the tree.
    hands_over: bool = False
    # What follows is slow, so a smaller stage is worth a new start.
    has_stalled: bool = False
    # Surveys have fixed what they can, and presolve is to be tried.
    ends_surveys: bool = False
    # The flow bound's, per facility under capacities.
    toll: Floats | None = None
    # What proves the bound. A certified search takes no bound without it.
    evidence: Potentials | Proof | None = None


@dataclass
class Counters:
    """Work done, summed over a whole solve."""

    nodes: int = 0
    lp_solves: int = 0
    max_flows: int = 0
    flow_iterations: int = 0
    cuts: dict[str, int] = field(default_factory=dict)


class Context(Protocol):
    """What a method may ask of the search that runs it."""

    counters: Counters

    @property
    def cutoff(self) -> float:
        """A bound of at least this prunes. It is finite, and a little below the best cost."""

    def should_stop(self) -> bool:
        """Whether a limit was hit. It is cheap, never raises, and may be called from a callback."""

    def spare_bytes(self) -> float:
        """How much more memory may be taken. A method that needs more raises MemoryError."""


class BoundingMethod(Protocol):
    def bound(self, domain: Domain, state: Any, depth: int) -> Iterator[Estimate]:
        """Yield better and better estimates, and end when branching would pay more.

        `state` is the parent's last, or None. Between two estimates the tree may fix more of
        `domain` in place and lower the cutoff, and it drops the iterator once the node is pruned.
        """
