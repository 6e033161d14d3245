from aconfl_fast.arrays import Floats, Indices

from ..problem import Domain, Problem
from .rows import Rows

_Csr = tuple[Indices, Indices, Floats, Floats]

class Flow:
    def __init__(
        self,
        num_nodes: int,
        tail: Indices,
        head: Indices,
        capacity: Floats,
        sink: int,
        search_passes: int = 0,
    ) -> None: ...
    def run(self, source: int, supply: float) -> float: ...
    def on_arcs(self) -> Floats: ...
    def source_side(self, largest: bool) -> Indices: ...

class Separator:
    def __init__(self, problem: Problem) -> None: ...
    def connectivity_cuts(
        self,
        family: str,
        point: Floats,
        min_violation: float,
        min_demand: float = 0,
        fewest_arcs: bool = False,
        root_side: bool = False,
    ) -> tuple[_Csr, int]: ...
    def facet_cuts(
        self, family: str, point: Floats, min_violation: float, injective: bool
    ) -> _Csr: ...

def fail_allocation(nth: int) -> int: ...
def activities(rows: Rows, point: Floats) -> Floats: ...
def weighted_sum(rows: Rows, weights: Floats, num_columns: int) -> Floats: ...
def submatrix(rows: Rows, chosen: Indices, place: Indices) -> tuple[Indices, Indices, Floats]: ...
def lagrangian_bound(
    rows: Rows, num_equations: int, domain: Domain, cost: Floats, offset: float, multipliers: Floats
) -> tuple[float, Floats, Floats]: ...
