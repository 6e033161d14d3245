"""What `solve` and `compare` print about towns, sizes, offices and targets."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from aconfl_fast import Instance, Progress, Result, compare, export, read, solve, write
from aconfl_fast.cli.instance_arguments import EXAMPLE
from aconfl_fast.cli.main import main
from aconfl_fast.cli.progress import ProgressTable
from aconfl_fast.cli.summary import summary

from .ribbon import without_penalties

DEMANDS = [["farm", 3], ["inn", 2]]


def village(**keys):
    lists = read(EXAMPLE).to_dict() | {"demands": DEMANDS} | keys
    return Instance.from_lists(**{key: lists[key] for key in lists if key != "format"})


def lines_of(text):
    return {" ".join(line.split()) for line in text.splitlines()}


def test_a_town_is_told_in_cabinets_metres_and_homes(town, tmp_path, capsys):
    write(town.instance, tmp_path / "town.json")
    assert main(["solve", str(tmp_path / "town.json")]) == 0
    printed = capsys.readouterr()
    assert "5 buildings with 14 homes, 4 cabinet sites" in printed.err
    assert lines_of(printed.out) >= {
        "Total cost 9,300",
        "Trenches 6,200 for 600 m",
        "Penalties, not spent 5,000",
        "Served 13 homes",
        "With 8 ports 2 cabinets, 38% full",
        "Buildings left out at a penalty lonely",
    }
    assert "C (High Road)" in printed.out
    assert "\x1b" not in printed.out


def test_a_faulty_survey_does_not_lose_the_answer(town, caplog):
    instance = replace(town.instance, survey={"homes": [["nobody", 1]]})
    assert "3 facilities" in summary(replace(town, instance=instance))
    assert "survey.homes[0]" in caplog.text


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"sizes": [["hill", 2, 0], ["hill", 8, 4]]}, "open 1 facility: hill (5 of 8)"),
        ({"coverage": 0.6}, "coverage 3 of a demand of 5 (60.00%)"),
        ({"budget": 19}, "objective 2 (the demand left unserved)"),
        ({"budget": 19}, "spent 18 of 19 (core 5, opening 10, assignment 3)"),
        ({"penalties": [["inn", 4]]}, "spent 18 (core 5, opening 10, assignment 3)"),
    ],
)
def test_the_summary_of_any_other_instance(keys, expected):
    assert expected in lines_of(summary(solve(village(**keys))))


def test_the_reason_why_there_is_no_plan_is_printed(tmp_path, capsys):
    instance = village(sizes=[["hill", 2, 0], ["mill", 2, 0]])
    write(instance, tmp_path / "small.json")
    assert main(["solve", str(tmp_path / "small.json"), "-q"]) == 3
    assert f"infeasible: {solve(instance).reasons[0]}" in capsys.readouterr().err


def test_a_limit_before_any_plan_says_just_that(town, tmp_path, capsys):
    result = Result(
        status="time_limit", objective=None, bound=12, seconds=1, instance=town.instance
    )
    labels = [line.split()[0] for line in summary(result).splitlines()]
    assert labels == ["status", "objective", "bound", "time"]
    assert "before any plan was found" in summary(result)
    progress = Progress(seconds=1, nodes=0, objective=None, bound=12, improved=False, result=None)
    ProgressTable(town.instance).update(progress)
    assert "1.00 0 - 12 -" in lines_of(capsys.readouterr().err)
    for ending in ("progress.svg", "html", "gpkg", "geojson", "xlsx", "csv"):
        export(result, tmp_path / f"plan.{ending}")
    assert "before any plan was found" in (tmp_path / "plan.summary.csv").read_text("utf-8")


def test_compare_lists_sizes_and_offices(town):
    before = solve(village(sizes=[["hill", 2, 0], ["hill", 8, 6]]))
    after = solve(village(sizes=[["hill", 2, 0], ["hill", 8, 4]]))
    assert "cabinets resized (1): hill from 2 to 8" in str(compare(before, after))

    comparison = compare(town, solve(town.instance.what_if(force_closed=["C"])))
    assert (comparison.costs["offices"], comparison.spent) == ((300, 100), (9300, 6520))
    assert "offices dropped (1)" in str(comparison)
    assert "of which spent 9,300 6,520 -2,780" in lines_of(str(comparison))


def test_a_budget_plan_is_a_start_and_is_compared_by_what_it_spends(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write(without_penalties(), "town.json")
    assert main(["solve", "town.json", "--budget", "7000", "-o", "a.json"]) == 0
    assert (
        main(["solve", "town.json", "--coverage", "0.9", "--start", "a.json", "-o", "b.json"]) == 0
    )
    assert "does not allow" not in capsys.readouterr().err
    assert main(["compare", "a.json", "b.json", "--json"]) == 0
    changes = json.loads(capsys.readouterr().out)
    assert (changes["costs"]["total"], changes["demand_unserved"]) == ([6520, 9300], [2, None])
    assert changes["opened"] == ["C"]

    # As a result from Python or an earlier release is, which records no flags.
    stored = json.loads(Path("a.json").read_text())
    del stored["what_if"]
    Path("a.json").write_text(json.dumps(stored))
    assert main(["export", "town.json", "a.json", "-o", "a.html"]) == 2
    assert "give them here too" in capsys.readouterr().err
    assert main(["export", "town.json", "a.json", "--budget", "7000", "-o", "a.html"]) == 0
