"""What is asked of a data file, and what comes back."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from dysonq import _limits
from dysonq._errors import DysonqError, brief, unknown
from dysonq._problem.signals import MOST_KNOTS, check_samples

LAYOUTS = ("table", "triplets", "pairs", "rows", "columns")
TABLE_KEYS = ("header", "index", "layout", "base")


def _is_text(value: object) -> bool:
    return isinstance(value, str) and value.isprintable()


def _is_count(value: Any) -> bool:
    return type(value) is int and value >= 1


def _is_switch(value: object) -> bool:
    return isinstance(value, bool) or _is_count(value)


def _is_choice(value: object) -> bool:
    return _is_text(value) or _is_count(value)


def _is_real(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


_CHOICE = "a name in quotes, or a number from 1"
_KEYS: dict[str, tuple[Callable[[Any], bool], str]] = {
    "file": (_is_text, "a file's name in quotes"),
    "variable": (_is_text, "a name in quotes"),
    "sheet": (_is_choice, _CHOICE),
    "decimal": (lambda value: value in (".", ","), '"." or ","'),
    "header": (_is_switch, "true, false, or the number of the header's last line, from 1"),
    "index": (_is_switch, "true, false, or the number of columns of labels"),
    "layout": (lambda value: value in LAYOUTS, f"one of {', '.join(map(repr, LAYOUTS))}"),
    "base": (lambda value: type(value) is int and value in (0, 1), "0 or 1"),
    "time": (_is_choice, _CHOICE),
    "value": (_is_choice, _CHOICE),
    "start": (_is_real, "a number"),
    "step": (_is_real, "a number"),
}
SIGNAL_KEYS = tuple(key for key in _KEYS if key != "base")
FILE_KEYS = tuple(key for key in _KEYS if key not in ("time", "value", "start", "step"))


def check_table(table: dict[str, Any], keys: Sequence[str]) -> None:
    """Check the keys and values of a file table such as { file = "a.csv", header = true }."""
    for key, value in table.items():
        if key not in keys:
            raise unknown("key", key, keys)
        is_valid, wanted = _KEYS[key]
        if not is_valid(value):
            raise DysonqError(f"{key} is {wanted}, not {brief(value)}.")
    if "file" not in table:
        raise DysonqError('name the file, as in { file = "a.csv" }.')


@dataclass(frozen=True)
class Request:
    """What the problem needs, and the keys of the file table. None leaves a key to the reader."""

    kind: Literal["vector", "square", "matrix", "signal"]
    size: int | None = None  # Of a vector or a square matrix, where it is known.
    shape: tuple[int | None, int | None] = (None, None)  # Of any other matrix.
    variable: str | None = None
    sheet: str | int | None = None
    decimal: str | None = None
    header: int | None = None  # True, False or a line's number.
    index: int | None = None  # True counts as one column.
    layout: str | None = None
    base: int | None = None
    time: str | int | None = None
    value: str | int | None = None
    start: float | None = None
    step: float | None = None

    @property
    def header_line(self) -> int:
        """The last line of the header if the key gives its number, and otherwise 0."""
        return 0 if isinstance(self.header, bool) else self.header or 0

    @property
    def names_column(self) -> bool:
        """Whether a key chooses a signal's column, which shows that the file has columns."""
        return self.time is not None or self.value is not None

    @property
    def most_rows(self) -> int | None:
        """How many rows are worth reading, where the problem sets a bound."""
        if self.kind == "signal":
            return MOST_KNOTS
        if self.kind == "vector" and self.size and self.layout != "triplets":
            # A file as short as a signal is quick to read, and then gets a more exact message.
            return max(2 * self.size, MOST_KNOTS)
        return None

    def counts_row(self, numbers: int) -> bool:
        """Whether a row of so many numbers counts towards `most_rows`.

        Three may be a row, a column and a value, of which a vector can have any number.
        """
        return numbers > 0 and (self.kind == "signal" or numbers < 3)

    def check_length(self, count: int, is_exact: bool = True) -> None:
        """Refuse more rows than `most_rows`, given their count or a lower bound on it."""
        if self.kind == "signal":
            check_samples(count, is_exact)
        elif self.most_rows is not None and count > self.most_rows:
            held = f"{count:,}" if is_exact else f"more than {self.most_rows:,}"
            raise DysonqError(
                f"it has {held} entries for {self.size:,} unknowns. Give one for each unknown."
            )

    def check_size(self, shape: Sequence[int], entries: int | None = None) -> None:
        """Refuse a declared size that is past the limits, or too long for what is asked."""
        self.check_length(max(shape, default=0))
        check_size(shape, entries)

    def fits(self, height: int, width: int) -> bool:
        """Whether a table has the right kind of shape, whatever its size."""
        if min(height, width) < 1:
            return False
        if self.kind == "vector":
            return min(height, width) == 1
        if self.kind == "square":
            return height == width
        return self.shape[0] in (None, height) and self.shape[1] in (None, width)

    def confirms(self, height: int, width: int) -> bool:
        """Whether a table has just the size that the rest of the problem calls for."""
        if self.kind == "matrix":
            return self.shape[0] == height and self.fits(height, width)
        return self.fits(height, width) and max(height, width) == self.size

    def refuse(self, keys: Sequence[str], reason: str) -> None:
        for key in keys:
            if getattr(self, key) is not None:
                raise DysonqError(f"{reason}. Remove the key {key!r}.")


class Found(NamedTuple):
    data: Any  # An array, dense or sparse.
    notes: tuple[str, ...] = ()  # Each choice that the reader made, for the user to check.
    labels: tuple[tuple[str, ...], ...] = ()  # Of its rows, and of its columns, where it has them.
    doubts: tuple[str, ...] = ()  # Each choice that may well be wrong. These become warnings.

    def after(self, *notes: str) -> Found:
        return self._replace(notes=(*notes, *self.notes))

    def doubting(self, *doubts: str) -> Found:
        return self._replace(doubts=(*self.doubts, *doubts))


class Variables(NamedTuple):
    """A file that holds arrays by name."""

    names: list[str]
    load: Callable[[str], Any]


def check_size(shape: Sequence[int], entries: int | None = None) -> None:
    """Refuse a declared size before anything is allocated. A sparse array gives its `entries`."""
    entries = math.prod(shape) if entries is None else entries
    size = " × ".join(map(str, shape))
    if min(entries, *shape, 0) < 0:
        raise DysonqError(f"it declares a size of {size} with {entries:,} entries. Correct that.")
    if max(shape, default=0) > _limits.STORED_SIZE or entries > _limits.STORED_ENTRIES:
        raise DysonqError(
            f"it declares a size of {size} with {entries:,} entries. The limits are "
            f"{_limits.STORED_SIZE:,} rows and {_limits.STORED_ENTRIES:,} entries."
        )


def not_an_array(name: str, kind: str) -> DysonqError:
    return DysonqError(
        f"the variable {brief(name)} is a {brief(kind)}, not an array of numbers. "
        "Save the matrix as a variable of its own."
    )
