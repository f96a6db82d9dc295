"""Tells a list of values that runs over several lines from a table of columns."""

from __future__ import annotations

import re

import numpy as np

from dysonq._errors import DysonqError, brief
from dysonq._readers.cells import Row
from dysonq._readers.columns import rises
from dysonq._readers.delimited import Grid
from dysonq._readers.labels import Headed, are_words
from dysonq._readers.preamble import are_close
from dysonq._readers.request import Request
from dysonq._readers.sample_times import counts_rows
from dysonq._readers.values import SAY_DECIMAL, numbers
from dysonq._types import Array

_DECIMAL_COMMA = re.compile(r"[-+]?\d+(?:,\d+)?(?:[eE][-+]?\d+)?")
_SAY_ROWS = 'say layout = "rows"'


def wrapped_values(table: Headed, grid: Grid, request: Request) -> Array | None:
    """The values in the order in which they are written, or None if the table has columns."""
    rows, preamble = table.rows, grid.preamble
    if request.layout == "rows":
        return _flat(rows, grid, request)
    width = max(len(row.cells) for row in rows)
    if request.time or request.value or width == 1 or not (request.step or preamble.step):
        return None
    count, total = preamble.samples, sum(len(row.cells) for row in rows)
    # The last line may be filled up with zeros, past the declared number.
    if count and count != len(rows) and abs(total - count) < width:
        return _flat(rows, grid, request)
    is_named = bool(table.headings) and len(table.headings[-1].cells) == width
    if is_named or _has_words(rows, request):
        return None
    if request.step is None and len(rows) > 1 and len(rows[-1].cells) == width:
        # The header's step does not say whether full rows are channels, or times and values.
        if _first_cells(rows, grid, request) is None:
            _check_decimal_commas(rows, grid, request)
        return None
    first = _first_cells(rows, grid, request)
    _check_decimal_commas(rows, grid, request)
    is_full = all(len(row.cells) == width for row in rows)
    if is_full and (count == len(rows) or (first is not None and counts_rows(first))):
        return None
    _check_full_lines(rows, width)
    values = _flat(rows, grid, request)
    _check_no_times(values, width, request.step or (preamble.step and preamble.step.value))
    return values


def _flat(rows: list[Row], grid: Grid, request: Request) -> Array:
    left = request.index or 0
    rows = [row._replace(cells=row.cells[left:]) for row in rows]
    request.check_length(sum(len(row.cells) for row in rows))
    return numbers(rows, request.decimal, grid.delimiter)


def _has_words(rows: list[Row], request: Request) -> bool:
    """Whether several rows have labels in front or remarks behind, as only a table's rows do."""
    ends = ([row.cells[end] for row in rows] for end in (0, -1))
    return len(rows) > 1 and (bool(request.index) or any(map(are_words, ends)))


def _first_cells(rows: list[Row], grid: Grid, request: Request) -> Array | None:
    """The first number of each row, if these increase."""
    column = [row._replace(cells=row.cells[:1]) for row in rows]
    values = numbers(column, request.decimal, grid.delimiter)
    return values.real if rises(values) else None


def _check_decimal_commas(rows: list[Row], grid: Grid, request: Request) -> None:
    is_open = grid.delimiter == "," and request.decimal is None
    if is_open and all(_DECIMAL_COMMA.fullmatch(row.text) for row in rows):
        example = next(row.text for row in rows if "," in row.text)
        raise DysonqError(
            f"{brief(example)} is one number with a decimal comma, or two cells. {SAY_DECIMAL}"
        )


def _check_full_lines(rows: list[Row], width: int) -> None:
    for row in rows[:-1]:
        if len(row.cells) < width:
            raise DysonqError(
                f"line {row.line} has {len(row.cells)} values where others have {width}, and a "
                "missing one would move all later times. Fill it in. If the line belongs to the "
                f"header, say header = {row.line}, and if nothing is missing, {_SAY_ROWS}."
            )


def _check_no_times(values: Array, width: int, step: float | None) -> None:
    """Refuse to read times as if they were values, where a column or a row looks like them."""
    height = len(values) // width
    table = values[: height * width].reshape(height, width)
    if height < 2:
        return
    suspects = {f"column {k + 1}": table[:, k] for k in range(width)}
    if len(values) == 2 * width:
        suspects["its first row"] = table[0]
    for where, times in suspects.items():
        if not rises(times):
            continue
        keeps_step = all(are_close(gap, step) for gap in np.diff(times.real))
        # In a list that rises as a whole, every column does.
        stands_out = where == "column 1" and height > 2 and not rises(values)
        if (keeps_step and not rises(values)) or stands_out:
            raise DysonqError(
                f"{where} increases as times do. If it holds the times, remove step, or say which "
                f"column holds the values, as in value = 2. If all are values, {_SAY_ROWS}."
            )
