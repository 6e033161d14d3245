"""The tutorial's commands run, and do what it says of them."""

import tomllib
from collections import Counter

import pytest

from aconfl_fast import read, read_result, verify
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

    assert verify(read("second.json"), second) == []
    for key in ("sizes", "arcs", "assignment"):
        assert set(getattr(first, key)) < set(getattr(second, key))
    both = first.objective - first.costs["penalty"] + second.objective
    assert both == pytest.approx(1.02 * plan.objective, rel=0.0201)


def test_the_rules_in_the_manual():
    (text,) = blocks("rules.md", "toml")
    assert read_rules(tomllib.loads(text)).streets.prices == {"footway": 25, "secondary": 70}
