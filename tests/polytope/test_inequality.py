from fractions import Fraction

import pytest

from aconfl_fast import InputError
from aconfl_fast.polytope import Inequality


@pytest.mark.parametrize(
    "text",
    [
        "x[0,1] - 0.1 a[1,B] >= 1/2",
        "x(0, 1) ≥ .5 + 1/10*a(1,B)",
        "  1e-1a[1,B] − x[0,1] + 1 ≤ 0.5 ",
        "-x[0,1] + y[2] <= y[2] - 1 / 2 - 0.1 · a[1,B]",
        "3x[0,1] >= 2 x[0,1] + 0.1 a[1,B] + 0.5",
    ],
)
def test_spellings_of_one_inequality(text):
    read = Inequality.parse(text)
    assert read == Inequality({"x[0,1]": 1, "a[1,B]": -0.1}, Fraction(1, 2))
    assert Inequality.parse(str(read)) == read


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("y[1] = 1", "exactly one"),
        ("y[1] > 0", "exactly one"),
        ("0 <= y[1] <= 1", "exactly one"),
        ("y[1] >= ", "empty"),
        ("y[1] + >= 1", "no term at '\\+'"),
        ("y[1] y[2] >= 1", "no \\+ or - before 'y"),
        ("y[1] * y[2] >= 1", "no term at '\\* y"),
        ("y[1] >= 1,5", "no term at ',5'"),
        ("w[1] >= 1", "no term at 'w"),
        ("y[1] >= 1/0", "1/0 is not a number"),
    ],
)
def test_unreadable_text_gets_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        Inequality.parse(text)


def test_coefficients_must_be_finite():
    with pytest.raises(InputError, match="nan"):
        Inequality({"y[1]": float("nan")}, 0)
