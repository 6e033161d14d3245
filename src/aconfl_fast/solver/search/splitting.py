"""Solves the small separate parts of a stage apart, so that no tree multiplies their gaps."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from aconfl_fast.arrays import grouped, rows_of
from aconfl_fast.core._native.graph import Parts, label_parts
from aconfl_fast.core.problem import ONE, ZERO, Problem

from ..subproblem import Delegator, Subproblem
from ..transform.excerpt import Excerpt, excerpt, numbering
from .workspace import Workspace


def without_small_parts(search: Delegator, workspace: Workspace) -> Workspace | None:
    """The stage with those parts solved, all but the largest at most; None if none was solved."""
    problem, parameters = workspace.problem, search.options.parameters.split
    parts = label_parts(problem)
    if parts.number < 2:
        return None
    size = np.bincount(parts.of_customer, np.diff(problem.customer_start))
    size += np.bincount(parts.of_node[problem.arc_head] + 1, minlength=parts.number + 1)[1:]
    chosen = [r for r in np.argsort(-size)[1:].tolist() if size[r] <= parameters.most_variables]
    pieces = list(_excerpts(problem, parts, chosen))
    common = Subproblem(
        problem=problem,
        setting=replace(search.options.setting, presolve=False),
        precision=search.precision.of_a_piece(is_whole=True),
        seed=int(search.random.integers(2**63)),
        effort_limit=parameters.effort_limit,
    )
    # A part's optimum need not keep to the stage's fixings, so the rest starts without them.
    domain, links = problem.whole_domain(), problem.of_links(problem.whole_domain())
    is_private = np.append(parts.of_facility >= 0, np.ones(len(problem.arc_cost), np.bool_))
    solved = 0
    outcomes = search.solve_each([replace(common, problem=piece.problem) for piece in pieces])
    for piece, outcome in zip(pieces, outcomes, strict=True):
        search.charge(outcome.effort)
        if outcome.complete and outcome.links is not None:
            links[piece.source[is_private[piece.source]]] = ZERO
            links[piece.lifted(outcome.links)] = ONE
            solved += 1
    if not solved or search.should_stop():
        return None
    domain[problem.facilities] = links[problem.facilities]
    domain[problem.arcs] = links[problem.num_facilities :]
    rest = workspace.shrunk(domain)
    if witness := workspace.stage.witness:
        witness.check_kept(workspace.domain, rest.stage.witness if rest else None, "splitting")
    return rest


def _excerpts(problem: Problem, parts: Parts, chosen: list[int]) -> Iterator[Excerpt]:
    groups = [
        grouped(part_of, parts.number)
        for part_of in (parts.of_customer, parts.of_node, parts.of_node[problem.arc_head])
    ]
    for r in chosen:
        customers, nodes, arcs = (members[start[r] : start[r + 1]] for start, members in groups)
        assignments, customer_start = rows_of(problem.customer_start, customers)
        facilities = np.unique(problem.assignment_facility[assignments])
        yield excerpt(
            problem,
            num_nodes=len(nodes) + 1,
            arcs=arcs,
            tail=numbering(nodes, problem.arc_tail[arcs]),
            head=numbering(nodes, problem.arc_head[arcs]),
            arc_cost=problem.arc_cost[arcs],
            facilities=facilities,
            facility_node=numbering(nodes, problem.facility_node[facilities]),
            opening_cost=problem.opening_cost[facilities],
            assignments=assignments,
            customer_start=customer_start,
        )
