"""Reads a measured signal from rows of cells or from an array, as two columns: time and value."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from dysonq._errors import DysonqError
from dysonq._readers.blanks import blank_first_line, skipped_lines, trimmed
from dysonq._readers.cells import Kind, Row, kind_of, width_of
from dysonq._readers.columns import SAY_STEP, TIME_NAME, Columns
from dysonq._readers.delimited import Grid
from dysonq._readers.header import Headed, are_words, check_scale_factor, counts_up, listed
from dysonq._readers.preamble import Preamble
from dysonq._readers.request import Found, Request, check_size
from dysonq._readers.sample_times import checked_times, counts_rows, evenly_timed, timed_columns
from dysonq._readers.signal_header import find_samples, symbol_doubts
from dysonq._readers.values import numbers
from dysonq._readers.wrapped import wrapped_values
from dysonq._types import Array


def signal_of_grid(grid: Grid, request: Request) -> Found:
    """The signal in a text or a sheet. Columns that are not used need not hold numbers."""
    _check_keys(request)
    check_scale_factor(grid.rows)
    preamble, notes = grid.preamble, grid.notes
    if preamble.columns and request.index is None:
        request = replace(request, index=preamble.columns, header=request.header or False)
        notes = (*notes, f"columns 1 to {preamble.columns} taken for the instrument's settings")
    rows, margin = trimmed(grid.rows, request)
    table, header_notes = find_samples(rows, grid, request)
    if wrapped := wrapped_values(table, grid, request):
        timed = evenly_timed(wrapped.data, request, preamble)
        found, is_by_place = timed.after(*wrapped.notes).doubting(*wrapped.doubts), True
    elif _is_two_rows(table, request):
        found, is_by_place = _read_two_rows(table, grid, request), False
    else:
        columns = _columns(table, grid, margin, request)
        found, is_by_place = timed_columns(columns, request, preamble)
    gaps = skipped_lines(table.rows)
    if is_by_place and preamble.samples != len(found.data):
        found = found.doubting(*_shift_doubts(table, gaps, grid, request))
    elif gaps and grid.is_sheet:
        found = found.after(f"blank rows left out, from row {gaps[0]}")
    return found.after(*notes, *header_notes).doubting(*symbol_doubts(table, request))


def signal_of_array(found: Found, request: Request) -> Found:
    """The signal in an array that has columns, two rows, or nothing but values."""
    _check_keys(request)
    check_size(found.data.shape)
    data: Array = found.data.toarray() if sp.issparse(found.data) else np.asarray(found.data)
    if data.dtype.kind not in "biufc":
        raise DysonqError(f"it holds {data.dtype.name} values. Give an array of numbers.")
    if data.ndim == 1 or (data.ndim == 2 and len(data) == 1 and not request.names_column):
        data = data.reshape(-1, 1)
    if data.ndim != 2:
        raise DysonqError(f"it has shape {data.shape}. Give two columns: time and value.")
    width = data.shape[1]
    if len(data) == 2 < width and not request.names_column:
        return _from_two_rows(data.T, request, Preamble()).after(*found.notes)
    columns = Columns(width, list(range(width)), lambda chosen: data[:, chosen])
    return timed_columns(columns, request, Preamble())[0].after(*found.notes)


def _check_keys(request: Request) -> None:
    if request.step is not None:
        request.refuse(["time"], "step gives the times, so no column does")
    if request.layout not in (None, "rows"):
        raise DysonqError('the only layout of a signal is "rows". Use that, or remove the key.')
    if request.layout:
        request.refuse(["time", "value"], 'layout = "rows" reads every number as a value')


def _shift_doubts(table: Headed, gaps: list[int], grid: Grid, request: Request) -> Iterator[str]:
    """Where a value's time follows from its place, a line too few or too many moves the rest."""
    first, *rest = table.rows
    is_double_spaced = len(gaps) == len(rest) > 1 and not grid.is_sheet
    is_gap = gaps and not is_double_spaced and (grid.is_sheet or request.layout is None)
    if blank := blank_first_line(table, grid.is_sheet) or (is_gap and gaps[0]):
        yield (
            f"line {blank} holds no value and is left out. If one is missing there, all later "
            "times are wrong. Fill it in, or delete the line."
        )
    if request.header is not None or table.headings or not rest:
        return
    is_counted = counts_up(first.cells, (0,)) and not grid.is_sheet
    if is_counted and all("." in cell for row in rest for cell in row.cells):
        yield (
            f"line {first.line}, {listed(first.cells)}, is read as values, but could be a header "
            f"as pandas writes. Say header = {first.line} or header = false."
        )


def _padded(rows: list[Row]) -> list[list[str]]:
    width = width_of(rows)
    return [row.cells + [""] * (width - len(row.cells)) for row in rows]


def _is_two_rows(table: Headed, request: Request) -> bool:
    width = width_of(table.rows)
    is_wide = len(table.rows) == 2 < width and len(table.names) < width
    return is_wide and not request.names_column


def _read_two_rows(table: Headed, grid: Grid, request: Request) -> Found:
    """The signal in a row of times and a row of values, either of which may have a label."""
    lines = _padded(table.rows)
    labels = [line[0] for line in lines]
    left = int(are_words(labels) if request.index is None else request.index)
    request.check_length(len(lines[0]) - left)
    rows = [row._replace(cells=line[left:]) for row, line in zip(table.rows, lines, strict=True)]
    data = numbers(rows, request.decimal, grid.delimiter).reshape(2, -1).T
    is_time = [bool(left and TIME_NAME.match(label)) for label in labels]
    return _from_two_rows(
        data, request, grid.preamble, is_time.index(True) if any(is_time) else None
    )


def _from_two_rows(
    data: Array, request: Request, preamble: Preamble, named: int | None = None
) -> Found:
    """`data` has the two rows as its columns, and `named` is the one that is called time."""
    if named is None and request.step and counts_rows(data[:, 0]):
        found = evenly_timed(data[:, 1], request, preamble)
        return found.after("its first row taken for the samples' numbers")
    request.refuse(["step"], "it has two rows, which are taken for the times and the values")
    if named == 1:
        found = Found(data[:, ::-1], ("time from its second row, value from its first",))
    else:
        found = Found(data, ("time and value read from its two rows, in that order",))
    where = "its second row" if named == 1 else "its first row"
    cure = f"say start = {data[0, 0].real:g}, step = 1"
    return checked_times(found, where, request, preamble, cure=cure, is_named=named is not None)


def _columns(table: Headed, grid: Grid, margin: int, request: Request) -> Columns:
    rows, names, lines = table.rows, table.names, _padded(table.rows)
    request.check_length(len(rows))
    _check_widths(rows, names, grid.delimiter)
    width = len(lines[0])
    usable = [k for k in range(request.index or 0, width) if not _is_text(lines, k)]
    names = names + [""] * (width - len(names)) if len(names) > 1 or width == 1 else []
    if len(usable) > 2 and names and not names[0] and request.index is None:
        named_time = request.time or any(map(TIME_NAME.match, names))
        usable = usable[1:] if named_time and counts_up([line[0] for line in lines]) else usable

    def read(chosen: list[int]) -> Array:
        picked = [
            row._replace(cells=[line[k] for k in chosen])
            for row, line in zip(rows, lines, strict=True)
        ]
        return numbers(picked, request.decimal, grid.delimiter).reshape(-1, len(chosen))

    headings = [row.cells for row in table.headings if len(row.cells) == width]
    # Tabs and bars on the left of a text only indent it or frame it.
    margin = margin if grid.is_sheet or grid.delimiter in ",;" else 0
    return Columns(width, usable, read, names, headings, margin, grid.is_sheet)


def _is_text(lines: list[list[str]], column: int) -> bool:
    return all(kind_of(line[column]) in (Kind.WORD, Kind.EMPTY) for line in lines)


def _check_widths(rows: list[Row], names: list[str], delimiter: str) -> None:
    """Where spaces separate cells, a missing one moves the others into wrong columns."""
    for row in rows:
        if len(row.cells) != len(rows[-1].cells) and (delimiter == " " or len(names) < 2):
            raise DysonqError(
                f"line {row.line} has {len(row.cells)} cells but line {rows[-1].line} has "
                f"{len(rows[-1].cells)}. Give each line a time and a value, or if line {row.line} "
                f"ends a header, say header = {row.line}. If the lines are one list of values, "
                f'say layout = "rows" and {SAY_STEP}.'
            )
