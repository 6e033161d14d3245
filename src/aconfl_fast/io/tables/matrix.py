"""Assignments as a matrix: a row per facility and a column per customer, or the other way."""

from .layout import LAYOUTS, SYNONYMS, plain_words
from .sheet import HEADER_SEARCH_ROWS, Row, Sheet, Table, cell_at, is_total, match_columns

_ROW_KINDS = {
    word: kind
    for kind, words in {
        "facility": ("facility", "facilities", "from", "cost", "costs", "id", *SYNONYMS["node"]),
        "customer": ("to", "customer", "customers", "client", "building"),
    }.items()
    for word in words
}
NOT_ALLOWED = (None, "-", "–")


def find_matrix(sheet: Sheet, mark: str | None) -> Table | None:
    """The matrix in this sheet, or None if it is a plain list.

    Its first column is called facility or customer, and the others by their quoted titles.
    """
    top = sheet.rows[:HEADER_SEARCH_ROWS]
    for row in top:
        match = match_columns(row, LAYOUTS["assignments"])
        if len(match) >= 2:
            return None
    corner = min((_first_filled(row) for row in sheet.rows), default=0)
    headers = [index for index, row in enumerate(top) if _row_kind(row, corner)]
    if not headers:
        return None
    # Titles and group names above the header fill fewer cells than it does.
    header = max(headers, key=lambda k: sum(cell is not None for cell in top[k][1][corner + 1 :]))

    columns = {_row_kind(top[header], corner) or "facility": corner}
    for index in range(corner + 1, max(len(row[1]) for row in sheet.rows[header:])):
        title = cell_at(top[header], index)
        if is_total(title):
            raise sheet.error(top[header], index, "this is a column of totals; delete it")
        if title is not None:
            if columns.setdefault(repr(title), index) != index:
                raise sheet.error(top[header], index, f"{title!r} heads two columns")
            continue
        for row in sheet.rows[header:]:
            if cell_at(row, index) is not None:
                raise sheet.error(row, index, "this column has no name in the header")
    return Table(sheet, header, columns, mark)


def _first_filled(row: Row) -> int:
    return next(index for index, cell in enumerate(row[1]) if cell is not None)


def _row_kind(row: Row, corner: int) -> str | None:
    """What the rows below stand for, if this row can be a matrix's header."""
    if all(cell is None for cell in row[1][corner + 1 :]):
        return None
    if cell_at(row, corner) is None:
        return "facility"
    # Such as "facility", or "customer / facility"; but "cabinet 3" is a facility's ID.
    kinds = [_ROW_KINDS.get(word) for word in plain_words(cell_at(row, corner)).split()]
    return kinds[0] if kinds and all(kinds) else None
