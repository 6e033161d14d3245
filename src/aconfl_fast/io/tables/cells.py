"""One cell's text as an ID or a number, and back. A ValueError says what is wrong with it."""

import json
import math
import re
import unicodedata
from decimal import Decimal
from typing import TypeVar

from aconfl_fast.model.instance import Id

T = TypeVar("T")

# Spreadsheets keep 15 digits of a number.
LARGEST_EXACT = 10**15 - 1

_INVISIBLE = dict.fromkeys(map(ord, "\0\u200b\u2060\ufeff"))
_WHOLE = re.compile(r"(0|-?[1-9][0-9]{0,999})(?:[.,]00?)?")
_SCIENTIFIC = re.compile(r"[0-9](?:[.,]([0-9]{1,30}))?[eE]\+([0-9]{2})")
_SHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|CALC!)")
_EITHER_WAY = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_NUMBER = {
    mark: re.compile(
        # One kind of separator throughout, so that the comma in 12 345,678 is a decimal mark.
        rf"[+-]?([0-9]*|[1-9][0-9]{{0,2}}([{group} '’])[0-9]{{3}}(\2[0-9]{{3}})*)"
        rf"([{mark}][0-9]*)?([eE][+-]?[0-9]+)?"
    )
    for mark, group in (".,", ",.")
}


def tidy(cell: object) -> object:
    """A cell without the spaces around its text; None if it is empty."""
    if not isinstance(cell, str):
        return cell
    if not cell.isascii() or "\0" in cell:
        cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE))
    return cell.strip() or None


def is_quoted(cell: object) -> bool:
    return isinstance(cell, str) and len(cell) > 1 and cell[0] == cell[-1] == '"'


def to_text(cell: object) -> str:
    """A cell in double quotes is a JSON string, and stands for exactly that text."""
    if is_quoted(cell):
        try:
            return str(json.loads(str(cell)))
        except ValueError:
            pass
    return str(cell)


def to_id(cell: object) -> Id:
    """12, 12.0 and the text 12 are one ID. 007 is a text, and so is anything in quotes."""
    if isinstance(cell, str):
        if whole := _WHOLE.fullmatch(cell):
            return int(whole[1])
        if scientific := _SCIENTIFIC.fullmatch(cell):
            if int(scientific[2]) > max(10, len(scientific[1] or "")):
                raise ValueError(f"the ID {cell} has lost digits; format the column as text")
            return to_id(f"{Decimal(cell.replace(',', '.')).normalize():f}")
        if _SHEET_ERROR.fullmatch(cell):
            raise ValueError(f"{cell} is a spreadsheet error, not an ID")
        return to_text(cell)
    if isinstance(cell, float) and math.isfinite(cell):
        if abs(cell) > LARGEST_EXACT:
            raise ValueError(f"the ID {cell} has lost digits; format the column as text")
        return int(cell) if cell.is_integer() else repr(cell)
    if isinstance(cell, int) and not isinstance(cell, bool):
        return cell
    raise ValueError(f"{cell} is not an ID; format the column as text and type it again")


def exact(value: T) -> T | str:
    """An ID with more digits than a spreadsheet keeps of a number becomes text."""
    return str(value) if isinstance(value, int) and abs(value) > LARGEST_EXACT else value


def spell(value: Id, quoted: bool = False) -> Id:
    """The cell that is read back as exactly this ID or text, and is never taken for a formula."""
    if isinstance(value, int):
        return exact(value)
    needs_quotes = (
        quoted
        or tidy(value) != value
        or not value.isprintable()
        or value[0] in '"=+-@#`'
        or _WHOLE.fullmatch(value)
        or _SCIENTIFIC.fullmatch(value)
    )
    return json.dumps(value) if needs_quotes else value


def _ascii_digits(text: str) -> str:
    if text.isascii():
        return text
    # Not NFKC as a whole, which would read 10² as 102.
    wide = (unicodedata.normalize("NFKC", c) if c >= "\uff00" or c.isspace() else c for c in text)
    return "".join(wide).replace("−", "-")


def decimal_mark(text: str) -> str | None:
    """The decimal mark that this number proves, if it proves one."""
    text = _ascii_digits(text)
    marks = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(text)]
    return marks[0] if len(marks) == 1 else None


def to_number(cell: object, mark: str | None) -> float:
    """A finite number. `mark` is the decimal mark that settles 1,234 and 1.234, if it is known."""
    if isinstance(cell, str):
        cell = _parse_number(_ascii_digits(cell), mark)
    elif isinstance(cell, bool) or not isinstance(cell, int | float | Decimal):
        raise ValueError(f"{cell} is not a number")
    try:
        number = float(cell)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise ValueError("the number is not finite")
    return number


def _parse_number(text: str, mark: str | None) -> float:
    if not _EITHER_WAY.fullmatch(text):
        mark = next((each for each, pattern in _NUMBER.items() if pattern.fullmatch(text)), None)
    elif mark is None:
        raise ValueError(
            f"{text} could mean {text[:-4]}{text[-3:]} or a little over {text[:-4]}; "
            "add the key decimal, with the value point or comma, to the settings table"
        )
    if mark is not None:
        try:
            digits = re.sub("[, '’]" if mark == "." else "[. '’]", "", text)
            return float(digits.replace(",", "."))
        except ValueError:
            pass
    raise ValueError(f"{text[:60]!r} is not a number; write the digits alone, with no unit")
