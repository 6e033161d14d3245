"""A linear inequality with rational coefficients, and its written form."""

import re
from collections.abc import Iterable, Mapping
from fractions import Fraction
from types import MappingProxyType
from typing import NoReturn

from aconfl_fast.errors import InputError

Number = int | float | Fraction

_SPELLINGS = str.maketrans({"≥": ">=", "≤": "<=", "−": "-", "–": "-", "·": "*"})
_TERM = re.compile(
    r"""\s* (?P<sign>[-+])? \s*
    (?P<number> \d+\s*/\s*\d+ | (?:\d+\.?\d*|\.\d+) (?:[eE][-+]?\d{1,3})? )?
    (?: \s* (?(number)\*?) \s* (?P<letter>[xyza]) \s*
        (?: \[ (?P<square>[\w\s,]*) \] | \( (?P<round>[\w\s,]*) \) ) )? \s*""",
    re.VERBOSE,
)


def _exact(number: Number) -> Fraction:
    try:
        # Through its text, so that 0.1 is a tenth.
        return Fraction(str(number))
    except ValueError:
        raise InputError(f"{number!r} is not a finite number") from None


class Inequality:
    """Σ coefficient · variable ≥ `bound`.

    >>> print(Inequality.parse("a[1,A] <= z[1]"))
    z[1] >= a[1,A]
    >>> Inequality({"z[1]": 1, "z[2]": 1}, 1).slack({"z[1]": 0.25})
    Fraction(-3, 4)
    """

    def __init__(self, coefficients: Mapping[str, Number], bound: Number) -> None:
        exact = {name: _exact(value) for name, value in coefficients.items()}
        self.coefficients = MappingProxyType({name: c for name, c in exact.items() if c})
        self.bound = _exact(bound)

    @classmethod
    def parse(cls, text: str) -> "Inequality":
        """Read a form such as `x[0,1] + 2 y[3] >= 1/2 + a[1,B]`, with terms on either side."""
        plain = text.translate(_SPELLINGS)

        def refuse(cause: str) -> NoReturn:
            raise InputError(
                f"cannot read the inequality {text!r}: {cause}. "
                "Write it like x[0,1] + 2 y[3] - z[2] >= 1/2 + a[1,B]"
            )

        pieces = re.split("(>=|<=)", plain)
        if len(pieces) != 3:
            refuse("it needs exactly one >= or <=")
        left, sense, right = pieces
        terms: dict[str, Fraction] = {}
        for side, factor in ((left, 1), (right, -1)) if sense == ">=" else ((right, 1), (left, -1)):
            if not side.strip():
                refuse("one side is empty")
            position = 0
            while position < len(side):
                term = _TERM.match(side, position)
                if not term or not (term["number"] or term["letter"]):
                    refuse(f"no term at {side[position:].strip()!r}")
                if position and not term["sign"]:
                    refuse(f"no + or - before {side[position:].strip()!r}")
                try:
                    value = Fraction("".join((term["number"] or "1").split()))
                except (ZeroDivisionError, ValueError):
                    refuse(f"{term['number']} is not a number")
                indices = ",".join(
                    map(str.strip, (term["square"] or term["round"] or "").split(","))
                )
                name = f"{term['letter']}[{indices}]" if term["letter"] else ""
                value *= -factor if term["sign"] == "-" else factor
                terms[name] = terms.get(name, Fraction()) + value
                position = term.end()
        constant = terms.pop("", 0)
        return cls(terms, -constant)

    def slack(self, point: Mapping[str, Number] | Iterable[str]) -> Fraction:
        """Left side less right side at a solution, or at a point whose absent variables are 0."""
        values = point if isinstance(point, Mapping) else dict.fromkeys(point, 1)
        products = (c * _exact(values.get(name, 0)) for name, c in self.coefficients.items())
        return sum(products, -self.bound)

    def __str__(self) -> str:
        def side(sign: int) -> str:
            terms = [
                name if c == sign else f"{abs(c)} {name}"
                for name, c in self.coefficients.items()
                if c * sign > 0
            ]
            constant = [str(abs(self.bound))] if self.bound * sign < 0 else []
            return " + ".join(constant + terms) or "0"

        return f"{side(1)} >= {side(-1)}"

    def __repr__(self) -> str:
        return f"Inequality.parse({str(self)!r})"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Inequality):
            return NotImplemented
        return (self.coefficients, self.bound) == (other.coefficients, other.bound)

    def __hash__(self) -> int:
        return hash((frozenset(self.coefficients.items()), self.bound))
