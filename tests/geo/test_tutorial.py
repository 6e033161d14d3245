"""The tutorial's commands run, and do what it says of them."""

import tomllib
from collections import Counter
from pathlib import Path

import pytest

from aconfl_fast import compare, read, read_result, verify
from aconfl_fast.geo.rules_file import read_rules
from tests.cli.test_manual import blocks, run_commands


def test_the_tutorial(tmp_path, monkeypatch):
    run_commands("tutorial.md", tmp_path, monkeypatch)
    plan, other, first, second = (
        read_result(f"{name}.json") for name in ("plan", "other", "phase1", "phase2")
    )
    town = read("town.json")
    homes, load = dict(zip(town.customer_ids, town.demand, strict=True)), Counter()
    for site, building in plan.assignment:
        load[site] += homes[building]
    assert plan.status == "optimal"
    assert {capacity for _, capacity in plan.sizes} == {86, 172}
    assert all(load[site] <= capacity for site, capacity in plan.sizes)
    assert not [row for row in town.survey["streets"] if row[1].startswith("motorway")]
    assert other.objective > plan.objective
    assert Path("curve.png").stat().st_size

    assert verify(read("second.json"), second) == []
    for key in ("sizes", "assignment"):
        assert set(getattr(first, key)) < set(getattr(second, key))
    assert compare(first, second).trenches_removed == []
    before, after = (dict(read(name).survey["addresses"]) for name in ("first.json", "second.json"))
    assert [after[site] for site in first.open] == [before[site] for site in first.open]
    # Here the two phases make up the whole plan, so nothing is paid for twice.
    assert first.objective + second.objective == pytest.approx(plan.objective, abs=1)


def test_the_rules_in_the_manual():
    (text,) = blocks("rules.md", "toml")
    assert read_rules(tomllib.loads(text)).streets.prices == {"footway": 25, "secondary": 70}
