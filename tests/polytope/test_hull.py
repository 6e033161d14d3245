"""The polytope against the model's own constraints, tried on every point."""

import random
from fractions import Fraction
from itertools import combinations, islice, product

import numpy as np
import pytest

from aconfl_fast import InputError
from aconfl_fast.polytope import Inequality, Polytope, a_cut, y_cut, z_cut
from aconfl_fast.polytope.sizes import count_solutions


def matrix(q, solutions):
    return np.array([[name in ones for name in q.variables] for ones in map(set, solutions)], int)


def dimension(points):
    return np.linalg.matrix_rank(points - points[0]) if len(points) else -1


def slacks(q, points, inequality):
    row = [float(inequality.coefficients.get(name, 0)) for name in q.variables]
    return points @ row - float(inequality.bound)


def model_points(q, cuts, linked):
    """The 0/1 points of (2)–(5), filtered by each row of a family."""
    entering = [
        [(), *((f"x[{s},{t}]", f"y[{t}]") for s in (0, *q.nodes) if s != t)] for t in q.nodes
    ]
    opening = [[(), (f"z[{i}]",)] for i in q.facilities]
    serving = [[(f"a[{i},{j}]",) for i in q.facilities] for j in q.customers]
    points = matrix(q, (sum(choice, ()) for choice in product(*entering, *opening, *serving)))
    written = [f"a[{i},{j}] <= z[{i}]" for i in q.facilities for j in q.customers]
    written += [f"z[{i}] <= y[{i}]" for i in q.facilities]
    written += [f"y[{s}] >= 1" for s in q.used]
    written += [f"x[{s},{t}] <= y[{s}]" for s in q.nodes for t in q.nodes if linked and s != t]
    rows = [Inequality.parse(text) for text in written]
    for nodes in (h for size in q.nodes for h in combinations(q.nodes, size)):
        rows += {
            "yCuts": [y_cut(q, nodes, s) for s in nodes],
            "zCuts": [z_cut(q, nodes, i) for i in nodes if i in q.facilities],
            "aCuts": [a_cut(q, nodes, j) for j in q.customers],
        }[cuts]
    for row in rows:
        points = points[slacks(q, points, row) >= 0]
    return points


@pytest.mark.parametrize(
    ("sizes", "used"), [((3, 3, 0), ()), ((2, 2, 2), ()), ((2, 2, 1), (1, 3)), ((1, 1, 0), ())]
)
def test_solutions_are_the_integer_points_of_the_model(sizes, used):
    q = Polytope(*sizes, used=used)
    points = model_points(q, "yCuts", linked=False)
    assert sorted(matrix(q, q.solutions()).tolist()) == sorted(points.tolist())
    assert (q.count, q.dimension) == (len(points), dimension(points))
    for cuts, linked in product(("zCuts", "aCuts"), (True, False)):
        assert q.integer_points(cuts, linked=linked) == len(model_points(q, cuts, linked))


def test_weaker_families_admit_detached_cycles():
    q = Polytope(3, 3)
    assert [q.integer_points(cuts) for cuts in ("yCuts", "zCuts", "aCuts")] == [957, 960, 969]
    assert [q.integer_points(cuts, linked=False) for cuts in ("zCuts", "aCuts")] == [966, 981]


def test_random_inequalities_get_the_verdict_of_the_full_matrix():
    q, rng = Polytope(3, 2, 1), random.Random(1)
    points = matrix(q, q.solutions())
    kinds = set()
    for _ in range(150):
        names = rng.sample(q.variables, rng.choice([1, 2, 3, 8, 20]))
        terms = {name: Fraction(rng.choice([-2, -1, 1, 2, 3]), 2) for name in names}
        least = slacks(q, points, Inequality(terms, 0)).min()
        inequality = Inequality(terms, least + rng.choice([0, 0, 0, -0.25, 0.25]))
        slack, verdict = slacks(q, points, inequality), q.classify(inequality)
        witnesses = matrix(q, verdict.witnesses)
        kinds.add(verdict.kind)
        assert all((points == row).all(axis=1).any() for row in witnesses)
        if slack.min() < 0:
            assert verdict.kind == "invalid"
            assert inequality.slack(verdict.witnesses[0]) == slack.min()
            continue
        face = dimension(points[slack == 0])
        assert verdict.kind == ("facet" if face == q.dimension - 1 else "valid")
        assert verdict.face_dimension == face == dimension(witnesses) == len(witnesses) - 1
        assert not any(inequality.slack(solution) for solution in verdict.witnesses)
    assert kinds == {"invalid", "valid", "facet"}


def test_arithmetic_is_exact_beyond_doubles():
    q = Polytope(3, 3)
    assert q.classify("1e40 z[1] >= 1e40 a[1,A]").kind == "facet"
    assert q.classify("z[1] + 1e-40 z[2] >= a[1,A]").kind == "valid"
    assert q.classify("z[1] - 1e-40 z[2] >= a[1,A]").kind == "invalid"


def test_an_equation_is_no_facet():
    verdict = Polytope(3, 3).classify("a[1,A] + a[2,A] + a[3,A] >= 1")
    assert (verdict.kind, verdict.face_dimension) == ("valid", 18)


def test_sizes_far_beyond_listing_are_still_exact():
    q = Polytope(5, 5, 1)
    assert (q.count, q.dimension) == (count_solutions(5, 5, 1), 61)
    assert len(set(islice(q.solutions(), 100))) == 100


@pytest.mark.parametrize(
    ("sizes", "message"),
    [
        ((4, 4, 4), f"{count_solutions(4, 4, 4):,} solutions"),
        ((100, 100, 50), r"about \d\.\de\+\d+ solutions"),
        ((10**400, 3, 0), r"at least 1e\+\d+ solutions"),
        ((1, 27, 0), "26 customers"),
        ((0, 3, 0), "facilities must be"),
        ((3, 3, -1), "others must be"),
        ((3, 2.5, 0), "customers must be"),
    ],
    ids=range(7),
)
def test_bad_sizes_are_refused(sizes, message):
    with pytest.raises(InputError, match=message):
        Polytope(*sizes)


@pytest.mark.parametrize("name", ["x[1,0]", "x[1,1]", "z[4]", "a[1,D]", "y[0]", "y[]"])
def test_unknown_variables_are_named(name):
    with pytest.raises(InputError) as error:
        Polytope(3, 3, 1).classify(f"{name} >= 0")
    assert f"no variable {name}" in str(error.value)
