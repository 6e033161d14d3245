import doctest
from fractions import Fraction
from pathlib import Path

import pytest

from aconfl_fast import InputError
from aconfl_fast.polytope import (
    Polytope,
    a_cut,
    check_theorems,
    inequality_4d,
    inequality_7,
    inequality_8,
    y_cut,
    z_cut,
)
from aconfl_fast.polytope.sizes import count_solutions

TABLE = {
    (3, 3, 0): (957, 18),
    (3, 3, 1): (8_196, 25),
    (3, 3, 2): (89_217, 34),
    (3, 4, 0): (2_277, 20),
    (4, 3, 0): (31_640, 29),
    (4, 3, 1): (349_916, 38),
    (4, 4, 0): (93_776, 32),
    (4, 4, 1): (1_042_796, 41),
}


def expected_kind(facilities, theorem, nodes=(), h=None, **_):
    """The rules that docs/polytope.md states."""
    held = sum(s <= facilities for s in nodes)
    values = len(set((h or {}).values()))
    injective = h is not None and values == len(h) >= 2
    if theorem == "5c" and held < facilities:
        return "invalid"
    is_facet = {
        "4d": values >= 3,
        "5b": len(nodes) >= 2 and held < facilities,
        "6": held >= 2,
        "7-8": injective and len(h) < facilities,
        "9-10": injective,
        "zCuts": len(nodes) == 1,
    }.get(theorem, True)
    return "facet" if is_facet else "valid"


@pytest.mark.parametrize("sizes", TABLE, ids=str)
def test_counts_dimensions_and_facets(sizes):
    q = Polytope(*sizes)
    assert (q.count, q.dimension) == TABLE[sizes]
    assert count_solutions(*sizes) == q.count
    findings = list(check_theorems(*sizes))
    for finding in findings:
        if finding.theorem == "1-2":
            assert finding.result == f"dimension {q.dimension - len(finding.parameters['used'])}"
        else:
            assert finding.result == expected_kind(sizes[0], finding.theorem, **finding.parameters)
    theorems = {"1-2", "3", "4a", "4b", "4c", "4d", "5a", "5b", "5c", "6", "7-8", "zCuts"}
    assert {f.theorem for f in findings} == theorems | ({"9-10"} if q.others else set())
    differing = [(f.theorem, f.parameters["nodes"]) for f in findings if f.agrees is False]
    all_facilities = [("6", q.facilities + q.others[:k]) for k in range(len(q.others) + 1)]
    assert differing == [*all_facilities, ("zCuts", (1,))]


def test_inequality_7_cuts_off_a_fractional_point():
    halves = "x[0,2] x[0,3] x[2,1] x[3,1] y[2] y[3] z[1] z[2] z[3]"
    halves += " a[1,A] a[1,B] a[1,C] a[2,A] a[2,C] a[3,B]"
    point = dict.fromkeys(halves.split(), 0.5) | {"y[1]": 1}
    assert inequality_7(Polytope(3, 3), [1], {2: "B", 3: "C"}).slack(point) == Fraction(-1, 2)


def test_inequality_8_cuts_off_a_fractional_point():
    halves = "x[0,2] x[0,3] x[2,1] x[3,1] x[1,4] x[4,2] x[4,3] y[4]"
    ones = "y[1] y[2] y[3] z[2] z[3] a[2,A] a[2,C] a[3,B]"
    point = dict.fromkeys(halves.split(), 0.5) | dict.fromkeys(ones.split(), 1)
    cut = inequality_8(Polytope(3, 3, 1), [1], {2: "B", 3: "C"}, 4)
    assert cut.slack(point) == Fraction(-1, 2)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda q: y_cut(q, [1, 2], 3), "3 is not a node of H"),
        (lambda q: y_cut(q, [0, 1], 1), "0 is not a node"),
        (lambda q: z_cut(q, [1, 4], 4), "4 is not a facility of H"),
        (lambda q: a_cut(q, [1, 2, 3], "D"), "'D' is not a customer"),
        (lambda q: inequality_4d(q, {1: "A", 2: "B"}), "facility 3 no customer"),
        (lambda q: inequality_8(q, [1], {2: "A", 3: "B"}, 2), "2 is not a node without"),
        (lambda _: check_theorems(2, 3), "at least 3"),
    ],
)
def test_bad_parameters_are_named(build, message):
    with pytest.raises(InputError, match=message):
        build(Polytope(3, 3, 1))


def test_the_manuals_examples():
    page = Path(__file__).parents[2] / "docs" / "polytope.md"
    outcome = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert outcome.attempted and not outcome.failed
