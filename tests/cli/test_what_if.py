"""What-if questions from the command line, and the comparison of their answers."""

import json
from pathlib import Path

import pytest

from aconfl_fast import InputError, compare, read, read_result, solve, write
from aconfl_fast.cli.instance_arguments import EXAMPLE
from aconfl_fast.cli.main import main
from aconfl_fast.report.chains import chains
from tests.hamlet import EAST, WEST, hamlet


def test_comparison():
    village = read(EXAMPLE)
    before = solve(village)
    after = solve(village.what_if(force_closed=["hill"], force_open=["mill"], penalty=50))
    comparison = compare(before, after.to_dict())
    assert comparison.costs == {
        "core": (7, 5),
        "opening": (12, 10),
        "assignment": (9, 3),
        "penalty": (0, 50),
        "total": (28, 68),
    }
    assert (comparison.opened, comparison.closed) == (["mill"], ["hill"])
    assert (comparison.trenches_added, comparison.trenches_removed) == ([], [["mill", "hill"]])
    assert comparison.reassigned == [("farm", "hill", "mill"), ("inn", "hill", None)]
    text = " ".join(str(comparison).split())
    assert "total cost 28 68 +40" in text
    assert "hill -> unserved (1): inn" in text
    assert "the same cabinets" in str(compare(before, before))


def test_a_result_with_no_plan_has_no_cost():
    village = read(EXAMPLE)
    comparison = compare(solve(village), solve(village.what_if(force_closed=["hill"])))
    assert comparison.costs["core"] == (7, None)
    assert "infeasible" in str(comparison)
    with pytest.raises(InputError, match="after is not a result"):
        compare(solve(village), village)


def test_a_reversed_trench_is_the_same_trench():
    one, other = (
        {"status": "optimal", "objective": 1, "root": arc[0], "arcs": [arc]}
        for arc in ([1, 2], [2, 1])
    )
    assert compare(one, other).trenches_added == []
    assert "root moved: 1 -> 2" in str(compare(one, other))


def test_chains_end_at_forks_and_stops_and_survive_cycles():
    arcs = [(2, 3), (0, 1), (1, 2), (2, 4), (4, 5), (5, 6), (7, 8), (8, 7)]
    assert chains(arcs, {5}) == [[0, 1, 2], [2, 3], [2, 4, 5], [5, 6], [7, 8, 7]]


def test_the_commands_with_a_start_from_old_prices(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write(hamlet(), "old.xlsx")
    write(hamlet(trench_cost=30), "new")
    assert main(["solve", "--tables", "old.xlsx", "-o", "old.json", "-o", "old.html"]) == 0
    what_if = ["solve", "--tables", "new", "--start", "old.json", "-o", "new.json"]
    assert main([*what_if, "--force-closed", EAST]) == 3
    assert main([*what_if, "--penalty", "500", "--force-open", WEST]) == 0
    assert read_result("new.json").objective == 3000 + 1000 + 110 + 2 * 500

    capsys.readouterr()
    assert main(["compare", "old.json", "new.json", "--json"]) == 0
    changes = json.loads(capsys.readouterr().out)
    assert changes["costs"]["total"] == [5860, 5110]
    assert changes["closed"] == [EAST]
    assert [run[::2] for run in changes["trenches_removed"]] == [[WEST, EAST]]


def test_a_bad_output_stops_the_command_before_the_solve(tmp_path, monkeypatch):
    monkeypatch.setattr(
        "aconfl_fast.solver.session.solve", lambda *_, **__: pytest.fail("it solved")
    )
    for name in ("nowhere/plan.html", "plan.txt"):
        assert main(["solve", "--example", "-o", str(tmp_path / name)]) == 2


@pytest.fixture
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("flags", "is_a_plan_without"),
    [
        ("--force-open mill", True),
        ("--max-open 1", True),
        ("--coverage 0.5", False),
        ("--budget 1000", False),
        ("--penalty 50 --force-closed hill", False),
    ],
)
def test_a_result_records_its_flags(in_a_folder, capsys, flags, is_a_plan_without):
    assert main(f"solve --example {flags} -o plan.json -o solved.csv".split()) == 0
    for name, given in (("bare", ""), ("again", flags)):
        capsys.readouterr()
        assert main(f"export --example plan.json {given} -o {name}.csv -o {name}.json".split()) == 0
        assert (f"records: {flags}\n" in capsys.readouterr().err) == (not given)
        assert Path(f"{name}.json").read_text() == Path("plan.json").read_text()
        assert Path(f"{name}.summary.csv").read_bytes() == Path("solved.summary.csv").read_bytes()
    assert main(["verify", "--example", "plan.json"]) == (0 if is_a_plan_without else 1)
    assert f"solved with {flags};" in capsys.readouterr().err
    assert main(f"verify --example plan.json {flags}".split()) == 0
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize("other", ["--coverage 0.5", "--budget 28", "--force-open hill"])
def test_a_bound_is_not_drawn_for_other_flags(in_a_folder, capsys, other):
    assert main(["solve", "--example", "--coverage", "1", "-o", "plan.json"]) == 0
    assert main(f"export --example plan.json {other} -o plan.csv".split()) == 2
    assert "solved with --coverage 1, and says nothing of" in capsys.readouterr().err


def test_the_plans_of_a_curve_record_their_coverage(in_a_folder):
    assert main(["curve", "--example", "--points", "3", "--plans", "."]) == 0
    for flag in ("", "--coverage 0.333333"):
        assert main(f"export --example coverage-0.333333.json {flag} -o plan.csv".split()) == 0


@pytest.mark.parametrize("record", [[], {"sizes": []}, {"budget": "1"}, {"force_open": "mill"}])
def test_a_damaged_record_is_refused(in_a_folder, capsys, record):
    Path("plan.json").write_text(json.dumps(solve(read(EXAMPLE)).to_dict() | {"what_if": record}))
    assert main(["export", "--example", "plan.json", "-o", "plan.csv"]) == 2
    assert main(["verify", "--example", "plan.json"]) == 1
    assert capsys.readouterr().err.count("what_if must give") == 2
