import json

import pytest

from aconfl_fast.cli.main import main


@pytest.fixture
def polytope(capsys):
    def call(*arguments):
        assert main(["polytope", *arguments]) == 0
        return capsys.readouterr().out

    return call


def test_dimension(polytope):
    sizes = ["--facilities", "3", "--customers", "3", "--others", "1"]
    answer = json.loads(polytope("dimension", *sizes, "--json"))
    assert (answer["solutions"], answer["dimension"]) == (8196, 25)
    assert "dimension 23 (the paper: 23)" in polytope("dimension", *sizes, "--used", "1,4")


def test_solutions_and_models(polytope):
    assert len(set(polytope("solutions").splitlines())) == 957
    assert json.loads(polytope("models", "--json"))["linked"]["aCuts"] == 969


def test_check_prints_the_claim_beside_the_result(polytope):
    rows = [line.split() for line in polytope("check", "--others", "1").splitlines()]
    assert ["7-8", "hat=1", "h=2:A,3:B", "facet", "facet"] in rows
    assert [row[0] for row in rows if row[-1] == "DIFFERS"] == ["6", "6", "zCuts"]
    findings = json.loads(polytope("check", "--others", "1", "--json"))["findings"]
    assert [len(f["verdict"]["witnesses"]) for f in findings if f["agrees"] is False] == [25] * 3


@pytest.mark.parametrize(
    ("arguments", "kind"),
    [
        ("--family yCut --nodes 1,4 --node 4", "facet"),
        ("--family zCut --nodes 1,2 --node 1", "valid"),
        ("--family aCut --nodes 1,2 --customer B", "facet"),
        ("--family 5c --nodes 1,2", "invalid"),
        ("--family 4d --map 1:A,2:A,3:B", "valid"),
        ("--family 7 --hat 1 --map 2:B,3:C", "facet"),
        ("--family 8 --map 1:A,2:B,3:C --node 4", "facet"),
        ("z[1]+z[2]>=1", "invalid"),
    ],
)
def test_classify(polytope, arguments, kind):
    lines = polytope("classify", "--others", "1", "--witness", *arguments.split()).splitlines()
    answer = json.loads(polytope("classify", "--others", "1", "--json", *arguments.split()))
    assert lines[1].split(":")[0] == answer["kind"] == kind
    assert [line.split() for line in lines[2:]] == answer["witnesses"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("dimension --facilities 9", "7,268,337,646,209 solutions"),
        ("solutions --facilities 5 --customers 5", "too many to list"),
        ("classify", "either an inequality or --family"),
        ("classify --family yCut --nodes 1,2", "needs --node"),
        ("classify y[1]>=0 --hat 1", "takes no --hat"),
        ("dimension --used 7", "7 is not a node"),
    ],
)
def test_refusals(capsys, arguments, message):
    assert main(["polytope", *arguments.split()]) == 2
    assert message in capsys.readouterr().err
