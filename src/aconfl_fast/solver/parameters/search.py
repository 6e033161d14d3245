"""The tuning of the tree, its branching and its splitting."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class TreeParameters:
    # A node is presolved again once no more than this share of its stage's links is left. That
    # costs the bound its warm start, so a stage's first node waits for less until the bound stalls.
    shrink_at_once: float = 0.2
    shrink_when_stalled: float = 0.5
    shrink_below_the_top: float = 0.3
    # A stage that goes on from a larger problem's flow bound has most to lose.
    shrink_when_started: float = 0.15
    # A dive goes on while its bound is within this share of the gap above the best bound. Searches
    # of the support find solutions sooner, so beside them it goes on only while it loses nothing.
    dive_share: float = 0.5
    # With several workers, a node that has shrunk is searched apart, up to this effort.
    subtree_effort: float = 2e9
    # Past this, a waiting node gives up its own warm start for that of its stage's first node.
    most_warm_start_bytes: int = 1 << 30


@dataclass(frozen=True, kw_only=True)
class BranchingParameters:
    # Strong branching probes so many candidates at a node.
    most_probed: int = 8
    # Dear probes get a share of the effort, near the top of a search that has proved hard.
    probing_share: float = 2
    deepest_dear_probe: int = 2
    least_effort_to_probe: float = 3e8


@dataclass(frozen=True, kw_only=True)
class SplitParameters:
    # A part with more variables stays in the tree, where its bound is seen as it rises.
    most_variables: int = 30_000
    effort_limit: float = 1e9
