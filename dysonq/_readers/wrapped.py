"""Tells a list of values that runs over several lines from a table of columns."""

from __future__ import annotations

import numpy as np

from dysonq._errors import DysonqError
from dysonq._readers.cells import Row, width_of
from dysonq._readers.columns import rises
from dysonq._readers.delimited import Grid
from dysonq._readers.header import Headed, are_words
from dysonq._readers.preamble import are_close
from dysonq._readers.request import Found, Request
from dysonq._readers.sample_times import counts_rows
from dysonq._readers.values import DECIMAL_COMMA, numbers, unsure_comma
from dysonq._types import Array

_MOST_CHANNELS = 3  # As many as an accelerometer has. Records wrap at five values or more.
_SAY_ROWS = 'say layout = "rows"'


def wrapped_values(table: Headed, grid: Grid, request: Request) -> Found | None:
    """The values in the order in which they are written, or None if the table is no such list.

    It is one if the key layout says so. Otherwise it needs a step, and neither labels nor times
    along a side. Then either the header's count of samples shows it, or its columns have no names.
    """
    rows, stated = table.rows, grid.preamble.step
    if request.layout == "rows":
        return _flat(rows, grid, request)
    width = width_of(rows)
    if request.names_column or width == 1 or not (request.step or stated):
        return None
    has_names = bool(table.headings) and len(table.headings[-1].cells) == width
    if request.step and not has_names:
        _check_decimal_commas(rows, grid, request)
    if _is_table(rows, width, grid, request):
        return None
    declared, total = grid.preamble.samples, sum(len(row.cells) for row in rows)
    # Zeros may fill up the last line, past the declared number. Two cells may be time and value.
    if declared and declared != len(rows) and width > 2 and abs(total - declared) < width:
        return _flat(rows, grid, request)
    if has_names:
        return None
    _check_decimal_commas(rows, grid, request)
    is_full = _is_full(rows, width)
    # Two columns or two rows may be times and values, unless the key step says there are no times.
    may_be_pair = request.step is None and 2 in (width, len(rows))
    if is_full and (declared == len(rows) or may_be_pair):
        return None
    _check_full_lines(rows, width)
    found = _flat(rows, grid, request)
    _check_no_times(found.data, width, request.step or (stated.value if stated else None))
    if not is_full or (request.step and width > _MOST_CHANNELS):
        return found
    return found.doubting(
        f"its lines of {width} numbers are read as one list of values. If that is meant, "
        f"{_SAY_ROWS}. If each column is a channel, choose one, as in value = 1."
    )


def _is_full(rows: list[Row], width: int) -> bool:
    return len(rows) > 1 and len(rows[-1].cells) == width


def _is_table(rows: list[Row], width: int, grid: Grid, request: Request) -> bool:
    """Whether the rows have labels, remarks or a margin, or times or numbers along one side."""
    if len(rows) == 1:
        return False
    first, last = ([row.cells[end] for row in rows] for end in (0, -1))
    if request.index or are_words(first) or are_words(last) or not any(first):
        return True
    if not _is_full(rows, width):
        return False
    sides = [[row._replace(cells=row.cells[:1]) for row in rows]]
    if len(rows) == 2:
        sides.append(rows[:1])
    # The key step says that the file has no times, but it may still number its samples.
    is_axis = counts_rows if request.step else rises
    return any(is_axis(numbers(side, request.decimal, grid.delimiter)) for side in sides)


def _flat(rows: list[Row], grid: Grid, request: Request) -> Found:
    left = request.index or 0
    rows = [row._replace(cells=row.cells[left:]) for row in rows]
    request.check_length(sum(len(row.cells) for row in rows))
    values = numbers(rows, request.decimal, grid.delimiter)
    return Found(values, ("values read in the order in which they are written",))


def _check_decimal_commas(rows: list[Row], grid: Grid, request: Request) -> None:
    is_open = grid.delimiter == "," and request.decimal is None
    if is_open and all(DECIMAL_COMMA.fullmatch(row.text) for row in rows):
        raise unsure_comma(next(row.text for row in rows if "," in row.text))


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
        stands_out = where in ("column 1", "its first row") and len(times) > 2
        if (keeps_step or stands_out) and not rises(values):
            raise DysonqError(
                f"{where} increases as times do. If it holds the times, remove step, or say which "
                f"column holds the values, as in value = 2. If all are values, {_SAY_ROWS}."
            )
