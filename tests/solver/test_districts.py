"""The districts give a true bound, above the flow bound, at any limit of their effort."""

from types import SimpleNamespace

import numpy as np
import pytest

from aconfl_fast.research.relaxations import RootLoop
from aconfl_fast.solver.bounds.base import Estimate
from aconfl_fast.solver.controls.options import Options, Setting
from aconfl_fast.solver.driver import run
from aconfl_fast.solver.engine.districts import DistrictBound
from aconfl_fast.solver.transform.normalise import normalise
from tests.oracles import medium_instance, medium_lists, optimum
from tests.oracles.hamlets import hamlets

from .checks import AS_IF_LARGE, assert_proves, audited_proof, seeds, tuned, tuning

SETTING = Setting(families=("aCuts",), plain=False, flow_bound=True, polish=True, districts=True)


@pytest.mark.parametrize("effort", [1e5, 1])
@pytest.mark.parametrize("kind", ["streets", "covering", "steiner"])
def test_under_audit(kind, effort):
    changes = AS_IF_LARGE | tuning(
        "engine.districts.rounds", EFFORT_PER_VARIABLE=effort, FIRST_SIZE=3
    )
    for instance in (medium_instance(seed, kind) for seed in seeds(6, first=8)):
        audited_proof(instance, SETTING, optimum(instance), changes)


@tuned(AS_IF_LARGE)
def test_they_close_local_gaps_that_the_lp_leaves_with_no_branching_of_the_whole():
    instance = hamlets([medium_lists(seed, "covering") for seed in range(4)])
    expected = optimum(instance)
    assert RootLoop(normalise(instance), "aCuts").run().bound < expected - 2
    result = run(instance, Options(setting=SETTING, node_limit=1))
    assert_proves(result, expected)


@pytest.mark.parametrize("later", [900.1, 900, 850])
def test_they_wait_while_the_flow_bound_catches_up_but_not_once_it_has_stalled(monkeypatch, later):
    bounds = [500, *[400] * 10, 700, 900, *[later] * 10]
    estimates = [Estimate(bound, point=np.zeros(1), effort=1) for bound in bounds]
    flow = SimpleNamespace(bound=lambda *_: estimates)
    search = SimpleNamespace(cutoff=1000, should_stop=lambda: False)
    monkeypatch.setattr(DistrictBound, "_suits", lambda _: True)
    given = DistrictBound(SimpleNamespace(graph=None), search, None, flow).bound(None, None, 0)
    runs = next(k for k, estimate in enumerate(given) if estimate.has_stalled)
    assert runs == bounds.index(900) + 3
