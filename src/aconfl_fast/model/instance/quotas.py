"""Quotas: a least and a greatest number of open facilities in a set."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from aconfl_fast.arrays import Flags, Indices
from aconfl_fast.errors import InputError

from . import values
from .planning import site_ids
from .values import Id, Place, show

if TYPE_CHECKING:
    from . import Instance

MOST_NAMES = 6
# From IDs or indices, and the name of their place, to the indices of those facilities.
LookUp = Callable[[list[Id], Place], Iterable[int]]


class Quota(NamedTuple):
    """None stands for all facilities, and for no upper limit."""

    facilities: tuple[int, ...] | None
    at_least: int
    at_most: int | None

    def members(self, num_facilities: int) -> Indices:
        given = range(num_facilities) if self.facilities is None else self.facilities
        return np.array(given, np.int32)

    def number_among(self, is_open: Flags) -> int:
        return int(np.count_nonzero(is_open[self.members(len(is_open))]))

    def allows(self, count: int) -> bool:
        return self.at_least <= count and (self.at_most is None or count <= self.at_most)


def parsed(given: object, look_up: LookUp) -> tuple[Quota, ...]:
    rows = values.as_list(given, "quotas")
    return tuple(_quota(row, f"quotas[{k}] = {show(row)}", look_up) for k, row in enumerate(rows))


def of_indices(given: object, num_facilities: int) -> tuple[Quota, ...]:
    def look_up(indices: list[Any], place: Place) -> list[int]:
        for index in indices:
            if isinstance(index, str) or not 0 <= index < num_facilities:
                last = num_facilities - 1
                raise InputError(f"{place(0)}: the index {show(index)} is outside 0 to {last}")
        return indices

    return parsed(given, look_up)


def _quota(row: object, place: str, look_up: LookUp) -> Quota:
    if not isinstance(row, list | tuple) or len(row) != 3:
        raise InputError(f"{place}: expected [facilities, at_least, at_most]")
    named, least, most = row
    members = None
    if named is not None:
        ids = values.ids(values.as_list(named, f"{place}: the facilities"), lambda _: place)
        values.check_distinct(ids, lambda _: place)
        members = tuple(map(int, look_up(ids, lambda _: place)))
    least = 0 if least is None else whole_number(least, f"{place}: at_least")
    most = None if most is None else whole_number(most, f"{place}: at_most")
    if most is not None and least > most:
        raise InputError(f"{place}: at_least is above at_most")
    return Quota(members, least, most)


def whole_number(value: Any, name: str) -> int:
    is_number = isinstance(value, int | float | np.integer | np.floating)
    if isinstance(value, bool) or not is_number or not 0 <= value < 2**31 or value % 1:
        raise InputError(f"{name} must be a whole number from 0 to {2**31 - 1}, not {show(value)}")
    return int(value)


def with_max_open(quotas: tuple[Quota, ...], most: int) -> tuple[Quota, ...]:
    """It takes the place of a quota that says no more than how many may open in all."""
    kept = (each for each in quotas if each.facilities is not None or each.at_least)
    return *kept, Quota(None, 0, most)


def as_rows(instance: "Instance") -> list[list[Any]]:
    return [
        [None if facilities is None else site_ids(instance, facilities), least, most]
        for facilities, least, most in instance.quotas
    ]


def in_words(instance: "Instance", quota: Quota) -> str:
    """Such as "at most 1 of 'mill', 'hill'"."""
    facilities, least, most = quota
    number = f"at least {least:,}"
    if most is not None:
        number = f"{least:,} to {most:,}" if least else f"at most {most:,}"
        number = f"exactly {most:,}" if least == most > 0 else number
    if facilities is None:
        return f"{number} of all sites"
    shown = ", ".join(map(show, site_ids(instance, facilities[:MOST_NAMES])))
    more = len(facilities) - MOST_NAMES
    return f"{number} of {shown or 'no sites'}" + (f" and {more:,} more" if more > 0 else "")


def all_in_words(instance: "Instance", most_shown: int = 3) -> str:
    shown = "; ".join(in_words(instance, quota) for quota in instance.quotas[:most_shown])
    more = len(instance.quotas) - most_shown
    return shown + (f"; and {more:,} more" if more > 0 else "")
