"""The solver's tuning. No value here can make an answer wrong, only slow.

*Effort* is roughly nanoseconds, but counted and not timed, so that every run repeats.
"""

from dataclasses import dataclass, field

from .lp.parameters import LpParameters
from .workers.parameters import WorkerParameters


@dataclass(frozen=True, kw_only=True)
class TreeParameters:
    # A node is presolved again once no more than this share of its stage's links is left. That
    # costs the bound its warm start, so a stage's first node waits for less until the bound stalls.
    shrink_at_once: float = 0.2
    shrink_when_stalled: float = 0.5
    shrink_below_the_top: float = 0.3
    # A dive goes on while its bound is within this share of the gap above the best bound. Searches
    # of the support find solutions sooner, so beside them it goes on only while it loses nothing.
    dive_share: float = 0.5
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
class StepParameters:
    """Of the flow bound. Steps are in units of one over the mean cost of a link."""

    first: float = 7.0
    # The ratio of the moves feeds on itself, so each step is pulled toward the usual one.
    usual: float = 8.0
    pull: float = 0.3
    # Unused links take this share of the step, which leaves a longer one for the potentials.
    idle_share: float = 0.3
    # A customer's dual steps grow with this power of what it pays.
    weight_power: float = 0.6


@dataclass(frozen=True, kw_only=True)
class StallParameters:
    """The flow bound has stalled when so many runs closed less than this share of the gap."""

    runs: int
    share: float
    # While the potentials move by so many gaps a run, the bound may rise sharply again. It then
    # gets so many times as many runs.
    far_move: float = 2
    patience: int = 1


@dataclass(frozen=True, kw_only=True)
class FlowParameters:
    """Costs are in units of the mean cost of the links that dual ascent pays in full."""

    step: StepParameters = StepParameters()
    root_stall: StallParameters = StallParameters(runs=3, share=0.05, patience=4)
    node_stall: StallParameters = StallParameters(runs=1, share=0.1)
    # A link or an assignment is left out of a run if its reduced cost is above the margin.
    margin: float = 0.1
    # Potentials up to this do not widen a region, and polishing raises no price by more.
    noise: float = 0.02
    # A region reaches so many arcs beyond its potentials. Where it pays, that grows by the factor.
    first_halo: int = 2
    halo_factor: int = 4
    # It also grows with the iterations, since a slow bound is one whose potentials have far to go.
    iterations_per_hop: int = 1000
    # A problem with no more nodes × customers has the whole halo from the start.
    whole_halo_up_to: int = 10_000
    # Each run is a share of those before it, within these limits. In a longer one the potentials
    # drift over the links that are left out, and the bound collapses.
    least_iterations: int = 90
    most_iterations: int = 300
    growth: float = 0.2
    probe_runs: int = 3
    # The kind of vector code; by default the widest that the processor runs.
    vectors: str | None = None


@dataclass(frozen=True, kw_only=True)
class LocationParameters:
    root_iterations: int = 600
    node_iterations: int = 100
    # The bound is chosen if the tree costs no more than this share of the openings, and few
    # facilities open. With more the subgradient steps fall short, and the flow bound is quicker.
    most_core_share: float = 0.4
    most_open_with_a_free_core: int = 16
    # The bound is taken again if fixing leaves no more than this share of the free facilities.
    again_below: float = 0.7


@dataclass(frozen=True, kw_only=True)
class Share:
    """A heuristic's share of the bounds' effort, which decays while it finds nothing."""

    least: float
    most: float
    decay: float = 0.7


@dataclass(frozen=True, kw_only=True)
class RoundingParameters:
    share: Share = Share(least=0.03, most=0.2)
    # One call takes no more steps, so that the search still reports now and then.
    most_steps: int = 50_000_000


@dataclass(frozen=True, kw_only=True)
class SupportParameters:
    # On hard instances a better solution often comes after many searches in vain, so both are high.
    share: Share = Share(least=0.25, most=0.5)
    # The least effort that is worth a search.
    least_credit: float = 15e6
    # A value this near to 0 or 1 agrees with a solution.
    lowest_threshold: float = 0.001
    first_threshold: float = 0.1
    highest_threshold: float = 0.4


@dataclass(frozen=True, kw_only=True)
class Parameters:
    tree: TreeParameters = TreeParameters()
    branching: BranchingParameters = BranchingParameters()
    flow: FlowParameters = FlowParameters()
    location: LocationParameters = LocationParameters()
    lp: LpParameters = field(default_factory=LpParameters)
    rounding: RoundingParameters = RoundingParameters()
    support: SupportParameters = SupportParameters()
    workers: WorkerParameters = field(default_factory=WorkerParameters)
