"""One job in a process of its own: `python -m benchmarks.worker JOB_AS_JSON`.

It prints STARTED once the instance is in memory, and its outcome as the last line. It keeps to
the public names where it can, so that it also runs on a released version.
"""

import dataclasses
import json
import math
import sys
import time
from functools import partial
from pathlib import Path

import highspy
import numpy as np

from aconfl_fast import Instance, generate, read, read_stein_ufl, solve, verify, write

from .cases import STARTED, Case, full_cost_file
from .towns import country, part, region, repriced, sized, targeted, town

MAKERS = {"generate": generate, "repriced": repriced, "sized": sized, "town": town, "part": part}
# The compact MIP has a commodity for each facility up to this size, and beyond it one for all.
MOST_FLOW_VARIABLES = 200_000
TINY_STREET = {"root": 0, "edges": [[0, 1, 1, 1]], "facilities": [[0, 1]], "drops": [[1, 0, 1]]}


def load(case, data):
    paths = [Path(data, file) for file in case.files]
    if join := {"region": region, "country": country}.get(case.maker):
        return join(*map(read, paths), **case.keywords)
    if case.maker in ("budget", "coverage"):
        whole = float(full_cost_file(paths[0]).read_text()) if case.maker == "budget" else 1
        return targeted(read(paths[0]), **{case.maker: case.keywords["share"] * whole})
    sources = [(read if len(paths) == 1 else read_stein_ufl)(*paths)] if paths else []
    return MAKERS[case.maker](*sources, **case.keywords) if case.maker else sources[0]


def _solve_without(parts, instance, **keywords):
    from aconfl_fast.solver.controls.options import SETTINGS, Options
    from aconfl_fast.solver.driver import run

    setting = dataclasses.replace(SETTINGS["auto"], **dict.fromkeys(parts, False))
    return run(instance, Options(setting=setting, **keywords))


def _solve_in_calls(instance, *, calls, time_limit, gap, **keywords):
    """In one session, or with a checkpoint in as many."""
    from aconfl_fast import Session

    session = None
    for _ in range(calls):
        if session is None or "checkpoint" in keywords:
            session = Session(instance, **keywords)
        result = session.solve(time_limit=time_limit / calls, gap=gap)
    return result


def solve_ours(instance, case, *, limit, without, solutions, options):
    solver = partial(_solve_without, without) if without else solve
    solver = _solve_in_calls if "calls" in options else solver
    # The solver imports some modules only when it gets to them, and imports are not timed.
    tiny = generate("A", facilities=3, customers=3, others=0)
    solve(tiny, setting="aCuts")
    if getattr(instance, "has_drops", False):
        solve(Instance.from_lists(**TINY_STREET))
    if "certificate" in options:
        solve(tiny, certificate=options["certificate"])
    print(STARTED, flush=True)
    start = time.perf_counter()
    options = {"threads": 1} | options
    result = solver(instance, time_limit=limit, gap=case.gap, seed=case.seed, **options)
    seconds = time.perf_counter() - start
    if faults := verify(instance, result):
        raise SystemExit(f"the result does not verify: {faults}")
    is_a_cost = result.objective is not None and getattr(result, "sense", "min") == "min"
    if solutions and is_a_cost and case.is_beaten_by(result.objective):
        _keep_if_best(result, Path(solutions, f"{case.name}.json"))
    demand = len(instance.customer_ids) if instance.demand is None else instance.demand.sum()
    return {
        # A budget's gap is a share of this.
        **({} if instance.budget is None else {"demand": float(demand)}),
        "sense": getattr(result, "sense", "min"),
        "status": result.status,
        "objective": result.objective,
        "bound": result.bound,
        "seconds": seconds,
        "nodes": result.stats["nodes"],
        "customers": len(instance.customer_ids),
        "history": result.stats["history"],
    }


def check(instance, case, *, limit, certificate):
    from aconfl_fast import checker

    given = checker.parse_instance(instance.to_dict())
    print(STARTED, flush=True)
    start = time.perf_counter()
    with Path(certificate).open("rb") as file:
        bound = checker.check(given, file)
    seconds = time.perf_counter() - start
    return {"bound": math.inf if bound is None else float(bound), "seconds": seconds}


def _keep_if_best(result, path):
    kept = json.loads(path.read_text()) if path.exists() else None
    if not kept or (result.objective, -result.bound) < (kept["objective"], -kept["bound"]):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(result.to_dict() | {"stats": {}}) + "\n")


def _has_free_core(instance):
    """Whether the root reaches every facility by an arc that costs nothing."""
    free = instance.arc_head[(instance.arc_tail == instance.root) & (instance.arc_cost == 0)]
    return np.isin(instance.facility_node, free).all()


def _compact_model(instance):
    # Imported here, so that SciPy does not count towards our own peak memory.
    from aconfl_fast.model.instance.planning import planning_keys
    from tests.oracles import flow_mip, home_mip, network, planning

    sites = len(instance.facility_node)
    separate = sites * len(instance.arc_cost) <= MOST_FLOW_VARIABLES
    commodity = None if _has_free_core(instance) else np.arange(sites) * separate
    if instance.has_drops:
        model = home_mip.HomeModel(instance)
    elif set(planning_keys(instance)) - {"quotas"}:
        model = planning.CompactModel(instance, commodity)
    else:
        dense, model = network.from_instance(instance), flow_mip.Model()
        is_open = flow_mip.add_location(model, dense)
        if commodity is not None:
            flow_mip.add_connection(model, dense, is_open, commodity)
    matrix, lp = model.matrix(), highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = model.cost, model.lower, model.upper
    lp.row_lower_, lp.row_upper_ = model.row_lower, model.row_upper
    lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
    lp.a_matrix_.value_ = matrix.data
    lp.integrality_ = [highspy.HighsVarType(kind) for kind in model.integral]
    return lp


def solve_highs(instance, case, *, limit):
    highs = highspy.Highs()
    options = {"output_flag": False, "threads": 1, "time_limit": limit, "mip_rel_gap": case.gap}
    for name, value in options.items():
        highs.setOptionValue(name, value)
    highs.passModel(_compact_model(instance))
    print(STARTED, flush=True)
    start = time.perf_counter()
    highs.run()
    seconds = time.perf_counter() - start
    statuses = {
        highspy.HighsModelStatus.kOptimal: "gap_limit" if case.gap else "optimal",
        highspy.HighsModelStatus.kTimeLimit: "time_limit",
    }
    if highs.getModelStatus() not in statuses:
        raise SystemExit(highs.modelStatusToString(highs.getModelStatus()))
    info = highs.getInfo()
    objective = info.objective_function_value
    return {
        "status": statuses[highs.getModelStatus()],
        "objective": objective if math.isfinite(objective) else None,
        "bound": max(info.mip_dual_bound, 0),
        "seconds": seconds,
    }


def export(instance, case, *, path, original):
    from aconfl_fast.io import source

    # Prizes stay prizes, and an undirected Steiner problem stays one, so that the peer can use its
    # strongest reductions.
    if case.set == "prizes":
        Path(path).write_text(source.read_text(original))
    else:
        write(instance, path)
    return {"status": "written", "sense": instance.sense}


def main():
    job = json.loads(sys.argv[1])
    case = Case(**job.pop("case"))
    tasks = {"ours": solve_ours, "check": check, "highs": solve_highs, "export": export}
    task = tasks[job.pop("task")]
    print(json.dumps(task(load(case, job.pop("data")), case, **job)))


if __name__ == "__main__":
    main()
