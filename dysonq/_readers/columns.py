"""The columns of a signal's table or array, and which of them the keys time and value choose."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from dysonq._errors import DysonqError, brief, unknown
from dysonq._readers.addresses import column_letters, column_number
from dysonq._readers.header import listed
from dysonq._readers.request import Request
from dysonq._types import Array

TIME_NAME = re.compile(r"(?:t|(?i:(?:.*[ _])?times?))(?:$|[ _(\[/])")  # T may be a temperature.
SAY_STEP = 'give the time from one value to the next, as in { file = "…", step = 0.02 }'
TIME_UNIT = (
    r"[(\[]?(?i:[mµμunp]?s|(?:milli|micro|nano)?sec(?:ond)?s?|min(?:ute)?s?|h|hours?|days?|weeks?"
    r"|months?|years?)[)\]]?"
)
_COUNTER_NAME = re.compile(
    r"(?i:sequence|counter|index|idx|row|n[or]\.?|(?:sample|point)s?(?:[ _]?(?:n[or]\.?|number"
    r"|index|#))?)|[nki#]|Unnamed: 0"
)
_CHANNEL_NAME = re.compile(r"(?i:ch(?:an|annel)?) ?\d")


class _Fit(IntEnum):
    OUTSIDE = 0  # A key points outside the table.
    ODD = 1  # The key time misses the table's times, or the key value hits them.
    GOOD = 2


@dataclass(frozen=True)
class Columns:
    """A table whose columns count from 0, and are turned into numbers only when they are used."""

    width: int
    usable: list[int]  # Those that hold numbers, and no labels.
    read: Callable[[list[int]], Array]  # The values of some columns, side by side.
    names: list[str] = field(default_factory=list)  # One for each column, or none.
    headings: list[list[str]] = field(default_factory=list)  # Each row of names or units.
    margin: int = 0  # The empty columns that a spreadsheet shows left of the table.
    is_sheet: bool = False

    def titles(self, column: int) -> list[str]:
        """A column's name, and what the last two headings say of it: a name and a unit."""
        return [row[column] for row in (self.names, *self.headings[-2:]) if column < len(row)]

    def is_called_time(self, column: int) -> bool:
        titles = self.titles(column)
        return any(TIME_NAME.match(title) or re.fullmatch(TIME_UNIT, title) for title in titles)

    def is_called_channel(self, column: int) -> bool:
        return any(map(_CHANNEL_NAME.match, self.titles(column)))

    def is_called_counter(self, column: int) -> bool:
        """Whether a column's name says that it numbers the samples."""
        is_named = any(map(_COUNTER_NAME.fullmatch, self.titles(column)))
        return is_named and not self.is_called_time(column)

    def values(self, column: int) -> Array:
        return self.read([column])[:, 0]

    def rising(self, column: int) -> Array | None:
        """A column's values, if they are real numbers that increase, as times do."""
        try:
            values = self.values(column)
        except DysonqError:
            return None
        return values.real if rises(values) else None

    def could_be_times(self, column: int) -> bool:
        try:
            return mostly_rises(self.values(column))
        except DysonqError:
            return False

    def label(self, column: int) -> str:
        """How a message calls a column: by its letter in a workbook, and otherwise its number."""
        if self.is_sheet:
            return f"column {column_letters(column + 1 + self.margin)}"
        return f"column {self.key(column)}"

    def key(self, column: int) -> str:
        """What the keys time and value must say to choose a column."""
        number = column + 1 + self.margin
        return f'"{column_letters(number)}"' if self.is_sheet else str(number)

    def summary(self) -> str:
        names = f" ({listed(self.names)})" if self.names else ""
        return f"{self.width} columns{names}"


def rises(values: Array) -> bool:
    """Whether values are real, finite and increasing."""
    is_real = values.dtype.kind in "iufc" and np.isfinite(values).all() and not values.imag.any()
    return bool(is_real and np.all(values.real[1:] > values.real[:-1]))


def mostly_rises(values: Array) -> bool:
    """Whether values rise but for repeats, as do times that are rounded or that mark a jump."""
    distinct = values[np.append(True, values[1:] != values[:-1])]
    return rises(values) or (rises(distinct) and 2 * len(distinct) > len(values) + 1)


def keyed_columns(columns: Columns, request: Request) -> tuple[int | None, int | None]:
    """The columns that the keys time and value name, with None for a key that is not given."""
    skipped = _skipped(columns, request)
    return _column(request.time, columns, skipped), _column(request.value, columns, skipped)


def margin_doubts(columns: Columns, request: Request) -> Iterator[str]:
    """Doubt the numbers of columns, unless they make sense only when counted from column A."""
    has_number = isinstance(request.time, int) or isinstance(request.value, int)
    if not (columns.margin and has_number):
        return
    if _fit(columns, request, columns.margin) > _fit(columns, request, 0):
        return
    first = f"the first filled column, {column_letters(columns.margin + 1)}"
    used, other = ("column A", first) if _skipped(columns, request) else (first, "column A")
    cure = "by name or by letter" if columns.is_sheet else "by name, or delete the empty ones"
    yield (
        f"the numbers in time and value are counted from {used}, and not from {other}. "
        f"Choose the columns {cure}."
    )


def _skipped(columns: Columns, request: Request) -> int:
    """How many empty columns the keys count: all or none, whichever fits the table better.

    In a tie a sheet counts them, as its user sees them. A text does not, as problem files that
    count from its first filled column must keep their values.
    """
    counts = (columns.margin, 0) if columns.is_sheet else (0, columns.margin)
    return max(counts, key=lambda skipped: _fit(columns, request, skipped))


def _fit(columns: Columns, request: Request, skipped: int) -> _Fit:
    """How well the numbers in time and value fit the table, if they count so many empty columns."""
    time, value = (
        key - 1 - skipped if isinstance(key, int) else None for key in (request.time, request.value)
    )
    if any(column not in (None, *range(columns.width)) for column in (time, value)):
        return _Fit.OUTSIDE
    named = [k for k in columns.usable if columns.is_called_time(k)]
    if time is not None:
        return _Fit.ODD if named and time not in named else _Fit.GOOD
    needs_time = request.time is None and request.step is None and len(columns.usable) > 1
    return _Fit.ODD if needs_time and value == _likely_time(columns, columns.usable) else _Fit.GOOD


def _column(key: str | int | None, columns: Columns, skipped: int) -> int | None:
    if key is None:
        return None
    if isinstance(key, int):
        if not skipped < key <= skipped + columns.width:
            raise DysonqError(
                f"it has no column {key}. Use {skipped + 1} to {skipped + columns.width}."
            )
        return key - 1 - skipped
    for row in (columns.names, *reversed(columns.headings)):
        names = row[: columns.width]
        matches = [k for k, name in enumerate(names) if name == key.strip()]
        matches = matches or [k for k, name in enumerate(names) if name.lower() == key.lower()]
        if len(matches) > 1:
            raise DysonqError(f"several columns are called {key!r}. Give a number from 1 instead.")
        if matches:
            return matches[0]
    if columns.is_sheet and re.fullmatch("[A-Z]{1,3}", key):
        column = column_number(key) - 1 - columns.margin
        if 0 <= column < columns.width:
            return column
    if not any(columns.names):
        raise DysonqError(f"its columns have no names. Give a number from 1 in place of {key!r}.")
    known = [name for row in (*columns.headings[-2:], columns.names) for name in row if name]
    raise unknown("column", key, [brief(name)[1:-1] for name in known])


def _likely_time(columns: Columns, candidates: list[int]) -> int:
    """The one column that is called t or time, or else the first."""
    named = [k for k in candidates if columns.names and TIME_NAME.match(columns.names[k])]
    return named[0] if len(named) == 1 else candidates[0]


def choose_pair(columns: Columns, time: int | None, value: int | None) -> tuple[int, int]:
    """The columns of the times and of the values, given those that the keys name."""
    others = [k for k in columns.usable if k not in (time, value)]
    if time is None and others:
        time = _likely_time(columns, others)
        others.remove(time)
    if value is None and len(others) == 1:
        value = others[0]
    if time is not None and value is not None and time != value:
        return time, value
    if time is not None and time == value:
        raise DysonqError(f"time and value both name {columns.label(time)}. Correct one.")
    if len(others) < 2:
        raise DysonqError(f"it has one column of numbers. Add a column of times, or {SAY_STEP}.")
    assert time is not None
    example = f'{{ file = "…", time = {columns.key(time)}, value = {columns.key(others[-1])} }}'
    raise DysonqError(
        f"it has {columns.summary()}. Say which to use, by name or by number, as in {example}. "
        f"If it holds only values, {SAY_STEP}."
    )
