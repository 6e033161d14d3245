"""The tuning of the LP. It decides how fast a bound is reached, never whether it is true."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class WorkingCopyParameters:
    """Which part of the LP HiGHS holds, and how it is run."""

    # Of each equation's columns, so many start in the working copy, and so many join at once.
    initial_columns: int = 5
    columns_per_round: int = 3
    # Where more than this share of the columns would gain, as when few facilities open, a cold
    # start with all of them is sooner done than the many rounds of pricing.
    max_improving_share: float = 0.1
    # The copy is made anew when less than this share of its columns can still be above 0.
    min_live_share: float = 0.5
    # HiGHS may go about so many nanoseconds without asking whether to stop.
    max_unpolled_effort: int = 250_000_000


@dataclass(frozen=True, kw_only=True)
class LpParameters:
    """The cutting-plane loop."""

    working_copy: WorkingCopyParameters = WorkingCopyParameters()
    # The published settings skip a node or facility whose right-hand side is below this.
    published_min_demand: float = 0.5 - 1e-9
    # Above so many arcs to a node, finding the cut with fewest arcs takes longer than it saves.
    max_arcs_per_node: int = 30
    # The loop has tailed off when this many rounds closed less than this share of the gap.
    tail_rounds: int = 3
    tail_share: float = 0.02
    # A cut that was slack in this many solves in a row moves to the pool.
    max_slack_age: int = 2
    # The pool forgets a cut that this many points in a row satisfy. Separation can find it again.
    max_pool_age: int = 100
    max_pool_terms: int = 5_000_000
    # Simplex iterations for each side of a candidate in strong branching.
    probe_iterations: int = 25


DEFAULTS = LpParameters()
