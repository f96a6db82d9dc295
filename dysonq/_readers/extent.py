"""Refuses a text that is too large, by counts that take far less work than splitting it."""

from __future__ import annotations

import re
from itertools import islice

from dysonq import _limits
from dysonq._errors import DysonqError
from dysonq._readers.request import Request

_HEADER_LINES = 1000  # More than any instrument writes above its samples.
_TITLE_LINES = 50
_CHUNK = 2**22
_CLASSES = bytes.maketrans(b'123456789,;|\t\n"', b"000000000      ")  # Digits, and separators.
_LINE_WITH_DIGIT = re.compile(r'^(?![ \t"]*[#%])[^\d\n]*\d.*', re.MULTILINE)  # And no comment.
_LIST_END = re.compile(r"[\]}][\s;`]*\Z")
_NEXT_LIST_ROW = re.compile(r"[\]}][\s,]*[\[{]|;")
# One entry may look like four numbers: a complex one with decimal commas, as in 1,5 + 2,5i.
_NUMBERS_PER_ENTRY = 4


def _count_numbers(text: str) -> int:
    """How often a digit follows a separator, apart from signs and decimal points."""
    count = 0
    for start in range(0, len(text), _CHUNK):
        classes = text[start : start + _CHUNK + 1].encode().translate(_CLASSES, b"+-.")
        count += classes.count(b" 0")
    return count


def check_extent(text: str) -> None:
    """Refuse a table that is past the limits on any stored matrix."""
    if len(text) <= 2 * _limits.STORED_SIZE:
        return
    lines, cells = text.count("\n"), _count_numbers(text)
    longest = max(lines - _TITLE_LINES, cells // (lines + 1))
    if longest > _limits.STORED_SIZE or cells > _limits.STORED_ENTRIES:
        raise DysonqError(
            f"it is past the limits of {_limits.STORED_SIZE:,} rows or columns and "
            f"{_limits.STORED_ENTRIES:,} cells. Save a sparse matrix as .mtx."
        )


def most_lines(request: Request) -> int | None:
    """How many lines with numbers a file may have, its header included, if there is a bound."""
    most = request.most_rows
    return None if most is None else most + max(request.header_line, _HEADER_LINES)


def check_rows(text: str, request: Request) -> None:
    """Refuse a table that has far more rows, or a far longer row, than the request can use.

    A table that is only a little too long is quick to read, and is refused with its exact count.
    """
    most = most_lines(request)
    if most is None or len(text) <= most:
        return
    if _LIST_END.search(text[-100:]) and _NEXT_LIST_ROW.search(text.rstrip(" \t\n;`")):
        rows = 1 + sum(1 for _ in islice(_NEXT_LIST_ROW.finditer(text), most))
        longest = 0 if rows > most else _count_numbers(text) // rows
    else:
        lines = [match[0] for match in islice(_LINE_WITH_DIGIT.finditer(text), most + 1)]
        is_counted = bool(lines) and request.counts_row(1 + _count_numbers(lines[-1].lstrip()))
        rows = len(lines) if is_counted else 0
        longest = max((_count_numbers(line) for line in lines if len(line) > most), default=0)
    length = max(rows, longest // _NUMBERS_PER_ENTRY)
    if length > most:
        request.check_length(length, is_exact=False)
