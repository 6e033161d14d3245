"""Demands, sizes, offices, coverage and budget from a file to a verified plan."""

import json
from pathlib import Path

import pytest

from aconfl_fast import write
from aconfl_fast.cli.main import main
from tests.oracles.test_planning import WORKED, village

TWO_SIZES = [["hill", 2, 0], ["hill", 8, 6]]
# Each site holds 10, so the cheap one cannot take both customers.
CAP_FILE = "2 2\n10 1\n10 50\n6\n1 2\n6\n1 3\n"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(command, status=0):
        assert main(command.split()) == status
        return capsys.readouterr().out

    return run


def solved(run, instance, options="", status=0):
    result = json.loads(run(f"solve {instance} {options} --json -o plan.json", status))
    assert run(f"verify {instance} plan.json").startswith("verified")
    return result


@pytest.mark.parametrize("name", ["a.json", "folder"])
@pytest.mark.parametrize(("keys", "expected"), WORKED)
def test_worked_values(run, name, keys, expected):
    write(village(**keys), name)
    assert solved(run, name, status=3 if expected is None else 0)["objective"] == expected


@pytest.mark.parametrize(("flag", "expected"), [("--coverage 0.6", 18), ("--budget 19", 2)])
def test_a_target_as_a_flag(run, flag, expected):
    write(village(), "a.json")
    result = solved(run, f"a.json {flag}")
    assert (result["objective"], result["unserved"]) == (expected, ["inn"])
    assert sum(result["costs"].values()) == 18
    run("verify a.json plan.json", 1)


def test_a_result_names_its_offices_and_sizes(run):
    write(village(root=None, offices=[["office", 1], ["hill", 1]], sizes=TWO_SIZES), "a.json")
    result = solved(run, "a.json")
    assert (result["roots"], result["sizes"]) == (["hill"], [["hill", 8]])
    assert (result["costs"]["offices"], result["costs"]["opening"]) == (1, 18)


def test_capacities_of_a_cap_file(run):
    Path("cap.txt").write_text(CAP_FILE)
    assert solved(run, "cap.txt")["objective"] == 3
    run("verify cap.txt plan.json --capacities", 1)
    assert solved(run, "cap.txt --capacities")["objective"] == 54


@pytest.mark.parametrize("first", ["a.json", "loose.json"])
def test_a_start_that_keeps_or_breaks_the_sizes(run, first):
    write(village(), "loose.json")
    write(village(sizes=TWO_SIZES), "a.json")
    run(f"solve {first} -o start.json")
    assert solved(run, "a.json", "--start start.json")["objective"] == 33


def test_an_experiment_over_targets(run):
    write(village(sizes=TWO_SIZES), "a.json")
    scenarios = "--coverage 0.6 --scenario most --scenario poor:budget=19"
    run(f"experiment a.json {scenarios} -o runs.jsonl")
    records = map(json.loads, Path("runs.jsonl").read_text().splitlines())
    objectives = {record["scenario"]: record["objective"] for record in records}
    assert objectives == {"most": 18, "poor": 2}
