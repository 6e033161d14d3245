import json
import signal

import pytest

from aconfl_fast import Instance, write
from aconfl_fast.cli.main import main
from aconfl_fast.research.relaxations import FORMULATIONS, RootLoop
from aconfl_fast.solver.bounds.lp.cutting_planes import CuttingPlanes
from aconfl_fast.solver.transform.normalise import normalise
from tests.oracles import optimum, small_instance
from tests.solver.bounds.lp.support import flow_lp

# Each pair of three sites serves one customer.
TRIANGLE = {
    "root": 0,
    "arcs": [(0, site, 0) for site in (1, 2, 3)],
    "facilities": [(site, 1) for site in (1, 2, 3)],
    "assignments": [(i, j, 0) for i in (1, 2, 3) for j in (1, 2, 3) if i != j],
}


@pytest.fixture
def bounds(tmp_path, capsys):
    def run(lists, *flags):
        write(Instance.from_lists(**lists), tmp_path / "instance.json")
        status = main(["bounds", str(tmp_path / "instance.json"), "--json", *flags])
        output = capsys.readouterr()
        return status, json.loads(output.out)["bounds"] if output.out else output.err

    return run


def test_each_formulation_has_its_flow_lp_s_value():
    for seed in range(50):
        instance = small_instance(seed)
        form = normalise(instance)
        if form.problem is None:
            continue
        for name, families in FORMULATIONS.items():
            bound = RootLoop(form, name).run().bound
            assert bound <= optimum(instance) * (1 + 1e-12), seed
            if not form.chooses_root and form.problem.num_customers:
                expected = flow_lp(form.problem, form.problem.whole_domain(), families)
                assert bound == pytest.approx(expected, rel=1e-9), seed


@pytest.mark.parametrize(("flags", "value"), [((), 1.5), (("--cuts", "4d", "--injective"), 2)])
def test_extra_cuts_close_the_gap_of_a_triangle(bounds, flags, value):
    status, rows = bounds(TRIANGLE, *flags)
    assert status == 0
    assert [row["formulation"] for row in rows] == list(FORMULATIONS)
    assert [row["bound"] for row in rows] == pytest.approx([value] * 5)


def test_choosing_the_root_does_not_make_connecting_free(bounds):
    lists = {
        "edges": [(1, 2, 100)],
        "facilities": [(1, 1), (2, 1)],
        "assignments": [(1, "a", 0), (1, "b", 10), (2, "a", 10), (2, "b", 0)],
    }
    assert bounds(lists, "--formulations", "aCuts")[1][0]["bound"] == pytest.approx(11)


@pytest.mark.parametrize(("direct", "value"), [([(0, 2, 3.5)], 3.5), ([], 1e12 + 1)])
def test_a_huge_cost_beside_small_ones(bounds, direct, value):
    lists = {
        "root": 0,
        "arcs": [(0, 1, 1e12), (1, 2, 1), (2, 1, 1), *direct],
        "facilities": [(2, 0)],
        "assignments": [(2, "a", 0)],
    }
    (row,) = bounds(lists, "--formulations", "yCuts")[1]
    assert row["bound"] == pytest.approx(value, rel=1e-13)


def test_the_table(capsys):
    assert main(["bounds", "--example"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert [line.split()[0] for line in lines] == ["formulation", *FORMULATIONS]


def test_stops_are_reported(bounds, monkeypatch):
    assert {row["status"] for row in bounds(TRIANGLE, "--time-limit", "0")[1]} == {"time_limit"}
    monkeypatch.setattr(
        CuttingPlanes, "_optional_cuts", lambda *_: signal.raise_signal(signal.SIGINT) or []
    )
    status, (row,) = bounds(TRIANGLE)
    assert (status, row["status"]) == (130, "interrupted")
    assert row["bound"] == pytest.approx(1.5)


def test_an_infeasible_instance_names_the_customer(bounds):
    status, message = bounds(TRIANGLE | {"customers": [1, 2, 3, "island"]})
    assert status == 3
    assert "island" in message


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--formulations", "bCuts"], "unknown formulation 'bCuts'"),
        (["--formulations", ""], "unknown formulation"),
        (["--cuts", "9"], "unknown cuts '9'"),
        (["--injective"], "goes with --cuts"),
        (["--time-limit", "nan"], "--time-limit"),
    ],
)
def test_bad_flags(bounds, flags, message):
    status, error = bounds(TRIANGLE, *flags)
    assert status == 2
    assert message in error


@pytest.mark.parametrize(
    "forced", [{"forced_trenches": [[0, 1]]}, {"forced_assignments": [[1, 2]]}]
)
def test_what_is_forced_is_refused_by_its_key(bounds, forced):
    status, message = bounds(TRIANGLE | forced)
    assert status == 2
    assert f"do not model the instance's {next(iter(forced))}; solve gives" in message


def test_the_bounds_on_a_weight_lie_above_it(tmp_path, capsys):
    """Without cuts the cycle 3-4-5 can feed itself, apart from the richer node 1."""
    weights = {1: 7, 2: -9, 3: 2, 4: 2, 5: 2}
    edges = [(1, 2), (2, 3), (3, 4), (4, 5), (5, 3)]
    lines = ["33D32945 STP File, STP Format Version 1.0", "SECTION Graph", "Nodes 5", "Edges 5"]
    lines += [*(f"E {u} {v}" for u, v in edges), "END", "SECTION Terminals", "Terminals 5"]
    lines += [*(f"T {v} {weight}" for v, weight in weights.items()), "END", "EOF"]
    (path := tmp_path / "module.stp").write_text("\n".join(lines))
    assert main(["bounds", str(path), "--json", "--formulations", "none,y+aCuts"]) == 0
    found = [row["bound"] for row in json.loads(capsys.readouterr().out)["bounds"]]
    assert found == pytest.approx([13, 7])
    assert found[1] >= 7
