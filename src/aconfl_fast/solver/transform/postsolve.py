"""Between solutions of the plain problem and results in the user's own IDs."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aconfl_fast.arrays import Flags
from aconfl_fast.core.problem import Problem, Solution
from aconfl_fast.errors import InputError
from aconfl_fast.model.instance import Id
from aconfl_fast.model.instance.values import counted, plain_numbers
from aconfl_fast.model.result import COST_KINDS, Result
from aconfl_fast.model.status import Status
from aconfl_fast.model.verification import shape_faults
from aconfl_fast.notes import note

from .normalise import Normalised

SECONDS_PER_ROW, SECONDS_PER_NODE, SECONDS_PER_ARC = 1e-6, 8e-7, 4e-7


def describe(
    form: Normalised, solution: Solution, status: Status, bound: float, seconds: float, stats: Any
) -> Result:
    instance, problem = form.instance, form.problem
    node_ids, customer_ids = instance.node_ids, instance.customer_ids

    arcs, root = solution.arcs, instance.root
    tails = form.node_source[problem.arc_tail[arcs]]
    heads = form.node_source[problem.arc_head[arcs]]
    given = tails >= 0
    if not given.all():
        root = int(heads[~given][0])

    facilities = solution.facilities[form.facility_source[solution.facilities] >= 0]
    chosen = solution.assignments(problem)[: len(customer_ids)]
    served = form.facility_source[problem.assignment_facility[chosen]] >= 0
    site_of = form.node_source[problem.facility_node]
    sites = site_of[problem.assignment_facility[chosen[served]]]

    parts = (
        problem.arc_cost[arcs[given]],
        problem.opening_cost[facilities],
        problem.assignment_cost[chosen[served]],
        problem.assignment_cost[chosen[~served]],
    )
    costs = [math.fsum(part.tolist()) for part in parts]
    objective = math.fsum(costs)
    bound = objective if status is Status.OPTIMAL else min(bound, objective)
    objective, bound, *costs = plain_numbers(np.array([objective, bound, *costs]))
    return Result(
        status=status.value,
        objective=objective,
        bound=bound,
        seconds=seconds,
        root=None if root is None else node_ids[root],
        open=list(_named(node_ids, site_of[facilities])),
        arcs=list(zip(_named(node_ids, tails[given]), _named(node_ids, heads[given]), strict=True)),
        assignment=list(
            zip(_named(node_ids, sites), _named(customer_ids, np.flatnonzero(served)), strict=True)
        ),
        unserved=list(_named(customer_ids, np.flatnonzero(~served))),
        costs=dict(zip(COST_KINDS, costs, strict=True)),
        stats=stats,
        instance=instance,
    )


def _named(ids: Sequence[Id], indices: NDArray[np.integer]) -> Iterator[Id]:
    return map(ids.__getitem__, indices.tolist())


def seconds_to_finish(problem: Problem, solution: Solution) -> float:
    """About how long it takes to end a pass over the network, and to describe and check this."""
    rows = len(solution.arcs) + len(solution.facilities) + problem.num_customers
    network = SECONDS_PER_NODE * problem.num_nodes + SECONDS_PER_ARC * len(problem.arc_cost)
    return SECONDS_PER_ROW * rows + network


def start_links(form: Normalised, start: Result | Mapping[str, Any]) -> Flags:
    """The links of an earlier result that the problem still has, and its added facilities."""
    claim = start.to_dict() if isinstance(start, Result) else start
    if faults := shape_faults(claim):
        raise InputError(f"start: {faults[0]}")
    problem, node_ids = form.problem, form.instance.node_ids
    node_of = {node_ids[v]: node for node, v in enumerate(form.node_source.tolist()) if v >= 0}

    sites = [node_of.get(site, -1) for site in claim.get("open", [])]
    is_open = np.isin(problem.facility_node, sites) & (form.facility_source >= 0)
    pairs = [(node_of.get(u, -1), node_of.get(v, -1)) for u, v in claim.get("arcs", [])]
    tops = [0]
    if form.chooses_root and claim.get("root") is not None:
        tops.append(node_of.get(claim["root"], -1))
        pairs.append((0, tops[-1]))
    width = problem.num_nodes
    keys = [tail * width + head for tail, head in pairs if min(tail, head) >= 0]
    is_used = np.isin(problem.arc_tail.astype(np.int64) * width + problem.arc_head, keys)

    lost = len(sites) - int(is_open.sum()), len(pairs) - int(is_used.sum())
    if any(lost):
        note(
            f"the start has {counted(lost[0], 'site')} and {counted(lost[1], 'arc')} "
            "that this instance does not allow; the rest is used"
        )
    is_open |= (form.facility_source < 0) & np.isin(problem.facility_node, tops)
    return np.append(is_open, is_used)
