"""Bytes to text, for every reader."""

import codecs
import json

from aconfl_fast.errors import InputError
from aconfl_fast.keywords import keyword
from aconfl_fast.notes import note


def decode(content: bytes, encoding: str | None = None) -> str:
    """By its byte-order mark; else as `encoding`; or with none as Unicode, else Windows-1252."""
    if encoding is None and content.isascii() and b"\0" not in content:
        # Nothing to decide, and loading the decoder takes longer than most solves.
        return content.decode("ascii")
    from bs4.dammit import UnicodeDammit

    # JSON's rule tells the Unicode forms apart, also with no mark.
    wanted = [json.detect_encoding(content), "cp1252"] if encoding is None else [_codec(encoding)]
    # Latin-1 takes any bytes, so the library never comes to guess or to replace a letter.
    reading = UnicodeDammit(content, user_encodings=[*wanted, "latin-1"])
    used = _codec(reading.original_encoding or "latin-1")
    advice = f"name its encoding with {keyword('encoding')}, such as cp1250"
    if encoding is not None:
        if used not in wanted and not used.startswith("utf"):
            raise InputError(f"this is not text in {encoding}; check {keyword('encoding')}")
    elif (used, wanted[0]) == ("cp1252", "utf-8"):
        note(f"the text is not UTF-8, and was read as Windows-1252; if that is wrong, {advice}")
    elif not used.startswith("utf"):
        raise InputError(f"this is not text in UTF-8, UTF-16 or Windows-1252; {advice}")
    return reading.unicode_markup or ""


def _codec(encoding: str) -> str:
    try:
        # This also refuses the codecs that are not for text, such as zip.
        "".encode(encoding)
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"{keyword('encoding')} must be a name such as cp1250 or shift_jis, not {encoding!r}"
        ) from None
    return codecs.lookup(encoding).name
