"""The kinds of problem. Each says here, and only here, what holds for it and what pays on it."""

from dataclasses import dataclass, replace
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class Kind:
    """The defaults are those of the problem with no capacities."""

    # Solutions. Each customer takes its cheapest open facility, unless assignments are decisions.
    decides_assignments: bool = False
    # Whether the problem may have no solution although each customer has a facility in reach.
    may_be_infeasible: bool = False
    # Whether some optimum is minimal, so that what a solution does not need may be trimmed.
    is_minimal: bool = True

    # Bounds. The one that relaxes the problem to facility location.
    location_bound: Literal["dive", "knapsack"] | None = "dive"
    # Whether the flow bound, and so the districts, put a price on each facility's capacity.
    has_tolls: bool = False
    # Whether a small stage goes to the LP when the flow bound falls behind its parent's.
    drops_a_lagging_flow: bool = True
    has_subset_bound: bool = False

    # Reductions. Where customers that rank the facilities alike merge, pieces can be larger.
    merges_customers: bool = True
    # Whether a tree may take in a prize with no regard to the rest.
    has_prize_rules: bool = True
    # When presolve is tried to see what it would leave: as fixing goes on, or as a bound ends.
    presolve_trials: Literal["often", "late"] | None = "late"

    # Whether parts that share no customer can be solved apart.
    splits: bool = True

    # Branching, besides that on a single variable.
    branches_on_neighbourhoods: bool = True
    branches_on_nodes: bool = False

    # Moves. A repair of capacities is dear, so it follows good points and kicks the best solution.
    repairs_capacities: bool = False
    recombines: bool = False
    # Whether a local search pays before dual ascent has given a point to go by.
    searches_unguided: bool = True


UNCAPACITATED = Kind()
# Two facilities to a customer at most, in the mean, so that the tree is nearly all there is.
STEINER = Kind(
    drops_a_lagging_flow=False,
    has_subset_bound=True,
    presolve_trials="often",
    branches_on_nodes=True,
    recombines=True,
    searches_unguided=False,
)
CAPACITATED = Kind(
    decides_assignments=True,
    may_be_infeasible=True,
    location_bound="knapsack",
    has_tolls=True,
    drops_a_lagging_flow=False,
    merges_customers=False,
    has_prize_rules=False,
    presolve_trials=None,
    branches_on_neighbourhoods=False,
    repairs_capacities=True,
)
# A quota ties all its facilities together. The knapsack and subset bounds know no levies.
COUNTED = Kind(may_be_infeasible=True, splits=False, has_prize_rules=False)
COUNTED_AND_CAPACITATED = replace(CAPACITATED, splits=False, location_bound=None)
# With a user's cuts. Only the LP sees them, so the setting turns the other bounds off.
CONSTRAINED = replace(CAPACITATED, is_minimal=False, location_bound=None)
