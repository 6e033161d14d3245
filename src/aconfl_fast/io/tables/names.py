"""The IDs of one name space, watched for two spellings of what is surely one name."""

import unicodedata
from collections.abc import Collection, Iterable

from aconfl_fast.model.instance import Id
from aconfl_fast.notes import note

from . import cells
from .sheet import Row, Table, is_total


def likeness(name: Id) -> str:
    """What is left of an ID without letter case, letter width and a final full stop."""
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().split()).rstrip(".")


def lookalike(name: Id, known: Iterable[Id]) -> Id | None:
    """A known ID that differs from this one only by likeness or by leading zeros."""
    key = likeness(name).lstrip("0")
    return next((other for other in known if likeness(other).lstrip("0") == key), None)


class Names:
    def __init__(self, keep_text: bool) -> None:
        # Python data has types, so there the text "12" comes back as text if it came first.
        self._keep_text = keep_text
        self._by_cell: dict[str, Id] = {}
        self._as_given: dict[Id, Id] = {}
        self._by_likeness: dict[str, Id] = {}

    def read(self, table: Table, row: Row, column: str, *, listed: bool = False) -> Id:
        """The ID in a cell. IDs that one table lists, one to a row, are distinct however alike."""
        return table.read(row, column, lambda cell: self.identify(cell, listed))

    def identify(self, cell: object, listed: bool = False) -> Id:
        if isinstance(cell, str) and cell in self._by_cell:
            return self._by_cell[cell]
        name = cells.to_id(cell)
        if name not in self._as_given and not cells.is_quoted(cell):
            twin = self._by_likeness.setdefault(likeness(name), name)
            if twin != name and not listed:
                raise ValueError(
                    f"{name!r} is also spelt {twin!r}; spell both the same, "
                    "or list both in the nodes or customers table if they do differ"
                )
        as_text = self._keep_text and cell == str(name)
        name = self._as_given.setdefault(name, str(name) if as_text else name)
        if isinstance(cell, str):
            self._by_cell[cell] = name
        return name


class Strays:
    """IDs that another table should know: refused if they look like slips, else warned of once."""

    def __init__(self, known: set[Id], fault: str) -> None:
        self._known, self._fault = known, fault
        self._alike = {likeness(name).lstrip("0"): name for name in known}
        self._messages: list[str] = []

    def check(self, table: Table, row: Row, column: str, name: Id) -> None:
        if name in self._known or not is_bare(table, row, column):
            return
        twin = self._alike.get(likeness(name).lstrip("0"))
        error = table.error(row, column, f"{name!r} {self._fault}{hint_at(twin)}")
        if twin is not None or is_total(name):
            raise error
        self._messages.append(str(error))

    def warn(self) -> None:
        if self._messages:
            more = f" (and {len(self._messages) - 1} more)" if self._messages[1:] else ""
            note(self._messages[0] + more)


def check_known(
    table: Table, row: Row, column: str, name: Id, known: Collection[Id], fault: str
) -> None:
    if name not in known:
        raise table.error(row, column, f"{name!r} {fault}{hint_at(lookalike(name, known))}")


def is_bare(table: Table, row: Row, column: str) -> bool:
    return not cells.is_quoted(table.cell(row, column))


def hint_at(twin: Id | None) -> str:
    return "" if twin is None else f"; is it {twin!r}?"
