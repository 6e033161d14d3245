"""The flow bound reaches the LP's value from below, on every kind of vector and on any threads."""

import threading
from functools import cache, partial

import numpy as np
import pytest

from aconfl_fast import generate
from aconfl_fast.core._native.flow import VECTORS, FlowKernel
from aconfl_fast.core._native.graph import Graph
from aconfl_fast.core._native.watch import watching
from aconfl_fast.research.relaxations import RootLoop
from aconfl_fast.solver.bounds import flow
from aconfl_fast.solver.controls.options import Setting
from aconfl_fast.solver.heuristics.construction import complete
from aconfl_fast.solver.transform.normalise import normalise
from aconfl_fast.solver.transform.presolve import presolve
from tests.oracles import medium_instance, optimum
from tests.solver.bounds.lp.support import Search

from ..checks import audited_proof, tuned, tuning
from ..tasks.support import answer


def first_links(graph):
    return complete(graph, np.zeros(graph.problem.num_links, np.bool_)).links(graph.problem)


@cache
def lp_case(seed):
    form = normalise(
        generate("B", seed=seed, facilities=25, customers=40, others=15, core_weight=3)
    )
    return form.graph, RootLoop(form, "aCuts").run().bound


@pytest.mark.parametrize("vectors", VECTORS)
@pytest.mark.parametrize(("polish", "lift_share"), [(False, 0), (True, 0), (True, 0.4)])
@pytest.mark.parametrize("seed", range(4))
@tuned(tuning("bounds.flow.method", WHOLE_HALO_UP_TO=0))
def test_it_rises_to_the_lp_of_all_a_cuts(seed, polish, lift_share, vectors, monkeypatch):
    monkeypatch.setattr(flow.method, "lift_share_for", lambda _: lift_share)
    graph, value = lp_case(seed)
    monkeypatch.setattr(flow.method, "FlowKernel", partial(FlowKernel, vectors=vectors))
    method = flow.FlowBound(
        graph, Search(value * 1.002), partial(first_links, graph), polish=polish
    )
    best = max(each.bound for each in method.bound(graph.problem.whole_domain(), None, 0))
    assert value * 0.999 <= best <= value * (1 + 1e-7)


def thirty_iterations(graph, vectors, threads, lift_share=0):
    kernel, domain = FlowKernel(graph, vectors), graph.problem.whole_domain()
    start = kernel.ascend()
    kernel.assign(start, first_links(graph))
    toll = kernel.evaluate(domain, start).toll
    step = np.full(graph.problem.num_links, 0.1, np.float32)
    settings = {"iterations": 30, "margin": 50, "noise": 0, "halo": 3, "most_slots": 2**30}
    settings["lift_share"] = lift_share
    end = kernel.iterate(domain, start, step, toll, threads=threads, **settings).iterate
    polished = kernel.polish(domain, end, toll, 1.0)
    return end.values, kernel.evaluate(domain, end), kernel.evaluate(domain, polished)


@pytest.mark.parametrize("vectors", VECTORS)
def test_every_path_takes_the_same_steps(vectors):
    graph = Graph(presolve(normalise(generate("B", seed=1)).problem).problem)
    expected_values, *expected = thirty_iterations(graph, "portable", 1)
    values, raw, polished = thirty_iterations(graph, vectors, 1)
    assert np.count_nonzero((values > 0.01) & (values < 0.99)) > 50
    assert np.abs(values - expected_values).sum() < 0.01 * values.sum()
    assert [raw.bound, polished.bound] == pytest.approx([each.bound for each in expected], rel=1e-3)
    assert polished.bound > raw.bound


@cache
def in_four_parts():
    instance = generate("B", seed=1, facilities=200, customers=1000, others=400)
    return Graph(presolve(normalise(instance).problem).problem)


@pytest.mark.parametrize("vectors", VECTORS)
@pytest.mark.parametrize("lift_share", [0, 0.4])
def test_threads_change_no_bit(vectors, lift_share):
    alone, *shared = (thirty_iterations(in_four_parts(), vectors, n, lift_share) for n in (1, 3, 9))
    for values, raw, _ in shared:
        assert np.array_equal(values, alone[0]) and raw.bound == alone[1].bound


def test_nor_do_threads_that_join_in_mid_run():
    threads = np.ones(1, np.int32)
    with watching(lambda: bool(threads.fill(3)), lambda: None):
        values, raw, _ = thirty_iterations(in_four_parts(), None, threads)
    alone = thirty_iterations(in_four_parts(), None, 1)
    assert threads == 3 and np.array_equal(values, alone[0]) and raw.bound == alone[1].bound


@tuned(tuning("bounds.flow.method", LEAST_EFFORT_TO_RUN_AHEAD=0))
def test_runs_ahead_of_the_tree_give_the_same_answer_on_any_threads():
    setting = Setting(families=("aCuts",), plain=False, flow_bound=True, local_search=True)
    for instance in (medium_instance(seed, "covering") for seed in range(3)):
        expected = optimum(instance)
        alone, shared = (audited_proof(instance, setting, expected, threads=n) for n in (1, 3))
        assert answer(alone) == answer(shared)
    assert not [each for each in threading.enumerate() if each.name == "aconfl_fast"]


def test_dual_ascent_overloads_no_link():
    for seed in range(40):
        if (problem := normalise(medium_instance(seed)).problem) is not None:
            kernel = FlowKernel(Graph(problem))
            duals = kernel.evaluate(problem.whole_domain(), kernel.ascend())
            assert duals.link_cost.min() >= -1e-5 * duals.bound
