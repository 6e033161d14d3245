"""The random instances of Leitner, Ljubić, Salazar-González and Sinnl (ISCO 2014)."""

from typing import Any

import numpy as np

from aconfl_fast.arrays import Flags, Floats
from aconfl_fast.errors import InputError
from aconfl_fast.keywords import keyword
from aconfl_fast.model.instance import Instance
from aconfl_fast.model.instance.values import MAX_COST, show

# Distances between all points are held at once.
MAX_POINTS = 10_000

_FAMILIES: dict[str, dict[str, Any]] = {
    "A": {"facilities": 100, "customers": 100, "others": 50, "sparsity": None},
    "B": {"facilities": 150, "customers": 150, "others": 75, "sparsity": 0.4},
}


def generate(
    family: str = "A",
    *,
    seed: int = 1,
    facilities: int | None = None,
    customers: int | None = None,
    others: int | None = None,
    sparsity: float | None = None,
    core_weight: float = 1,
    assignment_weight: float = 3,
) -> Instance:
    """A random instance of the paper's set A or B, with any of its parameters changed.

    Points are uniform in a 100 × 100 square, and an arc costs its weight times
    ⌊√(Δx² + ξ·Δy²)⌋, where ξ is 2 uphill and otherwise 1. `others` counts the nodes that are
    neither the root nor a facility. With `sparsity`, an arc or assignment exists only between
    points closer than that fraction of the largest distance.

    >>> generate("A", seed=7, facilities=3, customers=4, others=1)
    <Instance 'A07': 5 nodes, 16 arcs, 3 facilities, 4 customers, 12 assignments>
    """
    if family not in _FAMILIES:
        raise InputError(f"the set must be A or B, not {show(family)}")
    defaults = _FAMILIES[family]
    facilities = _whole("facilities", facilities, defaults["facilities"], least=1)
    customers = _whole("customers", customers, defaults["customers"])
    others = _whole("others", others, defaults["others"])
    seed = _whole("seed", seed, 1)
    sparsity = defaults["sparsity"] if sparsity is None else sparsity
    if sparsity is not None and not 0 < sparsity <= 1:
        raise InputError(
            f"{keyword('sparsity')} must be a fraction above 0 and at most 1, not {show(sparsity)}"
        )
    for name, weight in (("core_weight", core_weight), ("assignment_weight", assignment_weight)):
        if not 0 <= weight <= MAX_COST:
            raise InputError(f"{keyword(name)} must be a finite number >= 0, not {show(weight)}")
    num_nodes = 1 + facilities + others
    if num_nodes + customers > MAX_POINTS:
        raise InputError(
            f"{num_nodes + customers:,} nodes and customers are more than "
            f"the generator's limit of {MAX_POINTS:,}"
        )

    # The order of these draws is what makes a seed give the same instance for ever.
    random = np.random.default_rng(seed)
    points = random.uniform(0, 100, (num_nodes + customers, 2))
    opening_cost = random.integers(30, 61, facilities)

    near = _near(points, sparsity)
    np.fill_diagonal(near, False)
    near[:, 0] = False
    tail, head = np.nonzero(near[:num_nodes, :num_nodes])
    site, customer = np.nonzero(near[1 : 1 + facilities, num_nodes:])
    return Instance.from_arrays(
        name=f"{family}{seed:02}",
        node_ids=range(num_nodes),
        customer_ids=range(customers),
        root=0,
        arc_tail=tail,
        arc_head=head,
        arc_cost=core_weight * _effort(points[head] - points[tail]),
        facility_node=np.arange(1, 1 + facilities),
        opening_cost=opening_cost,
        assignment_facility=site,
        assignment_customer=customer,
        assignment_cost=assignment_weight
        * _effort(points[num_nodes + customer] - points[1 + site]),
        node_xy=points[:num_nodes].round(3),
        customer_xy=points[num_nodes:].round(3),
    )


def _whole(name: str, value: int | None, default: int, least: int = 0) -> int:
    if value is None:
        return default
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{keyword(name)} must be a whole number >= {least}, not {show(value)}")
    return int(value)


def _near(points: Floats, sparsity: float | None) -> Flags:
    if sparsity is None or sparsity == 1:
        return np.ones((len(points), len(points)), dtype=np.bool_)
    x, y = points.T
    distance: Floats = np.hypot(x[:, None] - x, y[:, None] - y)
    return distance < sparsity * float(distance.max())


def _effort(step: Floats) -> Floats:
    dx, dy = step.T
    effort: Floats = np.floor(np.sqrt(dx**2 + np.where(dy > 0, 2, 1) * dy**2))
    return effort
