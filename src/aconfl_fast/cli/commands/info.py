import argparse
import math
from collections.abc import Sized
from itertools import chain
from typing import TYPE_CHECKING, Any

from .. import exit_status, instance_arguments

if TYPE_CHECKING:
    from aconfl_fast.model.instance import Instance

HELP = "describe an instance, and what presolve leaves of it"

_SIZES = ("nodes", "arcs", "facilities", "customers", "assignments")
_HOME_SIZES = ("nodes", "trenches", "facilities", "customers", "drops")
_FEASIBLE = {True: "yes", False: "no; solve says why", None: "hard to tell; solve decides it"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    instance_arguments.add(parser)
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")


def run(args: argparse.Namespace) -> int:
    from aconfl_fast.io.formats.json_format import dumps
    from aconfl_fast.model.existence import has_solution
    from aconfl_fast.model.instance.planning import planning_keys
    from aconfl_fast.model.unforced import unforced

    instance, format_name, _ = instance_arguments.load(args)
    facts = {"name": instance.name, "source": format_name} | _given(instance)
    if instance.has_drops:
        facts |= _of_homes(instance)
    if set(planning_keys(instance)) <= {"demands", "offices"} and not instance.has_drops:
        facts["presolved"] = _presolved(unforced(instance))
        facts["feasible"] = facts["presolved"] is not None
    else:
        facts |= {"presolved": None, "feasible": has_solution(instance)}
    print(dumps(facts) if args.json else _text(facts), end="")
    return exit_status.DONE


def _given(instance: "Instance") -> dict[str, Any]:
    import numpy as np

    from aconfl_fast.model.instance.document import is_symmetric
    from aconfl_fast.model.instance.planning import demand_of
    from aconfl_fast.model.instance.quotas import in_words

    costs = {
        "core": instance.arc_cost,
        "opening": instance.opening_cost,
        "assignment": instance.assignment_cost,
        "drop": instance.drop_cost,
        "penalty": instance.penalty[np.isfinite(instance.penalty)],
        "size": instance.size_cost,
        "office": instance.office_cost,
    }
    capacity = instance.size_capacity
    lengths = np.unique(() if instance.arc_length is None else instance.arc_length)
    fibres = (instance.fibre * demand * lengths for demand in np.unique(demand_of(instance)))
    paid = chain(costs.values(), fibres)
    counted: tuple[Sized, ...] = (
        instance.node_ids,
        instance.arc_cost,
        instance.facility_node,
        instance.customer_ids,
        instance.assignment_cost,
    )
    return {
        **{key: len(items) for key, items in zip(_SIZES, counted, strict=True)},
        "root": None if instance.root is None else instance.node_ids[instance.root],
        "root_candidates": len(instance.root_candidates),
        "symmetric": is_symmetric(instance.arc_tail, instance.arc_head, instance.arc_cost),
        "forced_open": int(instance.forced_open.sum()),
        "forced_closed": int(instance.forced_closed.sum()),
        "penalties": len(costs["penalty"]),
        "demand": math.fsum(demand_of(instance).tolist()),
        "sized_facilities": len(np.unique(instance.size_facility)),
        "capacity_range": [float(capacity.min()), float(capacity.max())] if len(capacity) else None,
        "offices": len(instance.office_node),
        "quotas": [in_words(instance, quota) for quota in instance.quotas],
        "coverage": instance.coverage,
        "budget": instance.budget,
        "cost_ranges": {
            kind: [float(cost.min()), float(cost.max())]
            for kind, cost in costs.items()
            if len(cost)
        },
        "whole_costs": all(np.array_equal(cost, np.floor(cost)) for cost in paid),
        "coordinates": instance.node_xy is not None,
        "crs": instance.crs,
    }


def _of_homes(instance: "Instance") -> dict[str, Any]:
    from aconfl_fast.model.instance.homes import trenches

    lengths = trenches(instance).length
    return {
        "trenches": len(lengths),
        "length": math.fsum(lengths.tolist()),
        "drops": len(instance.drop_cost),
        **{key: getattr(instance, key) for key in ("fibre", "reach", "span")},
    }


def _presolved(instance: "Instance") -> dict[str, int] | None:
    from aconfl_fast.solver.transform.normalise import normalise
    from aconfl_fast.solver.transform.presolve import presolve

    problem = normalise(instance).problem
    if problem is None:
        return None
    left = presolve(problem).problem
    sizes = (
        left.num_nodes,
        len(left.arc_cost),
        left.num_facilities,
        left.num_customers,
        len(left.assignment_cost),
    )
    return {key: int(size) for key, size in zip(_SIZES, sizes, strict=True)}


def _text(facts: dict[str, Any]) -> str:
    from aconfl_fast.model.instance.values import counted

    from ..summary import amount, labelled

    root, capacities = facts["root"], " to ".join(map(amount, facts["capacity_range"] or ()))
    if root is None:
        root = "" if facts["offices"] else f"one of {facts['root_candidates']:,} candidates"
    rows = {
        "name": facts["name"],
        "read as": facts["source"],
        "kind": "fibre to the home" if "drops" in facts else "",
        "root": str(root),
        "offices": f"{facts['offices']:,}" if facts["offices"] else "",
        "core": "symmetric" if facts["symmetric"] else "asymmetric",
        "forced open": f"{facts['forced_open']:,}" if facts["forced_open"] else "",
        "forced closed": f"{facts['forced_closed']:,}" if facts["forced_closed"] else "",
        "penalties": f"{facts['penalties']:,}" if facts["penalties"] else "",
        "demand": amount(facts["demand"]) if facts["demand"] != facts["customers"] else "",
        "capacities": capacities
        and f"{capacities}, at {counted(facts['sized_facilities'], 'facility')}",
        "quotas": "; ".join(facts["quotas"][:3] + ["…"] * (len(facts["quotas"]) > 3)),
        "coverage": "" if facts["coverage"] is None else f"{100 * facts['coverage']:.10g}%",
        "budget": "" if facts["budget"] is None else amount(facts["budget"]),
        **{
            key: amount(facts[key])
            for key in ("length", "fibre", "reach", "span")
            if facts.get(key) is not None
        },
        **{
            f"{kind} costs": f"{amount(least)} to {amount(most)}"
            for kind, (least, most) in facts["cost_ranges"].items()
        },
        "whole costs": "yes" if facts["whole_costs"] else "no",
        "coordinates": (facts["crs"] or "yes") if facts["coordinates"] else "no",
        "feasible": _FEASIBLE[facts["feasible"]],
    }
    if "drops" in facts:
        counts = {key: f"{facts[key]:,}" for key in _HOME_SIZES}
        return f"{labelled(rows)}\n\n{labelled(counts)}\n"
    lines = [labelled(rows), "", f"{'':<12}{'given':>12}{'presolved':>12}"]
    for key in _SIZES:
        left = f"{facts['presolved'][key]:,}" if facts["presolved"] else "-"
        lines.append(f"{key:<12}{facts[key]:>12,}{left:>12}")
    return "\n".join(lines) + "\n"
