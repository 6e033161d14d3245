"""A text as a stream of numbers, for the formats in which line breaks carry no meaning."""

import re
from collections.abc import Callable
from itertools import islice

import numpy as np

from aconfl_fast.arrays import Floats, Indices
from aconfl_fast.errors import InputError
from aconfl_fast.model.instance.values import check_costs, show

_BLOCK = 1 << 20
_BLANK = re.compile(r"\s")


class Tokens:
    """Every token of a text as a number. Methods take positions in the stream."""

    def __init__(self, text: str) -> None:
        self._text = text
        self.values = self._parse()

    def __len__(self) -> int:
        return len(self.values)

    def line(self, position: int) -> str:
        """The place of a token. It is slow, and only for errors."""
        token = next(islice(re.finditer(r"\S+", self._text), position, None), None)
        before = self._text[: token.start() + 1] if token else self._text.rstrip()
        return f"line {len(before.splitlines())}"

    def count(self, position: int, what: str, limit: int) -> int:
        if position >= len(self):
            raise InputError(f"{self.line(position)}: the file is truncated before the {what}")
        value = float(self.values[position])
        if not (value >= 0 and value.is_integer()):
            raise InputError(f"{self.line(position)}: the {what} cannot be {value:.15g}")
        if value > limit:
            raise InputError(
                f"{self.line(position)}: the {what}, {value:,.0f}, is above the limit of {limit:,}"
            )
        return int(value)

    def expect_length(self, length: int, what: str) -> None:
        if len(self) < length:
            raise InputError(
                f"{self.line(len(self))}: the file is truncated: {what} take {length:,} numbers, "
                f"and it has {len(self):,}"
            )
        if len(self) > length:
            raise InputError(f"{self.line(length)}: more numbers follow the end of {what}")

    def costs(self, view: Floats, what: str = "cost") -> Floats:
        """Check a view of `values` as costs, or as other amounts."""
        check_costs(view, self._place_in(view), what)
        return view

    def nodes(self, view: Floats, count: int) -> Indices:
        """Check a view of `values` as node numbers from 1, and give them from 0."""
        return node_indices(view, count, self._place_in(view))

    def _place_in(self, view: Floats) -> Callable[[int], str]:
        def place(position: int) -> str:
            index = np.unravel_index(position, view.shape)
            offset = view.ctypes.data - self.values.ctypes.data + np.dot(index, view.strides)
            return self.line(int(offset) // view.itemsize)

        return place

    def _parse(self) -> Floats:
        # In blocks, since a list of all the words would take ten times the memory of the text.
        blocks: list[Floats] = [np.empty(0)]
        start = done = 0
        while start < len(self._text):
            blank = _BLANK.search(self._text, start + _BLOCK)
            stop = blank.end() if blank else len(self._text)
            words = self._text[start:stop].split()
            blocks.append(parse_numbers(words, self._place_from(done)))
            start, done = stop, done + len(words)
        return np.concatenate(blocks)

    def _place_from(self, first: int) -> Callable[[int], str]:
        return lambda position: self.line(first + position)


def parse_numbers(words: list[str], place: Callable[[int], str]) -> Floats:
    try:
        return np.fromiter(map(float, words), np.float64, len(words))
    except ValueError:
        position = next(k for k, word in enumerate(words) if not is_number(word))
    word = words[position]
    hint = "; write decimals with a point, and no separators" if "," in word else ""
    raise InputError(f"{place(position)}: expected a number, not {show(word)}{hint}")


def is_number(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True


def node_indices(numbers: Floats, count: int, place: Callable[[int], str]) -> Indices:
    valid = (numbers >= 1) & (numbers <= count) & (numbers == np.floor(numbers))
    if not valid.all():
        position = int(valid.argmin())
        raise InputError(
            f"{place(position)}: there is no node {numbers.flat[position]:.15g}; "
            f"nodes are numbered from 1 to {count}"
        )
    return (numbers - 1).astype(np.int32)
