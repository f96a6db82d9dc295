"""Reads a vector or a matrix from rows of cells, in each of the layouts."""

from __future__ import annotations

import math
import re

import numpy as np

from dysonq._errors import DysonqError, brief
from dysonq._readers.blanks import blank_cell_doubts, trimmed
from dysonq._readers.cells import SYMBOLS, Row
from dysonq._readers.delimited import Grid
from dysonq._readers.header import (
    Headed,
    are_words,
    check_scale_factor,
    counts_up,
    find_header,
    listed,
)
from dysonq._readers.labels import Body, find_body
from dysonq._readers.request import Found, Request
from dysonq._readers.triplets import from_triplets
from dysonq._readers.values import numbers
from dysonq._types import Array

_PARTS = r"(?:re|real)(?: ?part|\(\w+\))?,(?:im|imag|imaginary)(?: ?part|\(\w+\))?"
_TOTAL = re.compile(r"\W*(?i:total|sum)")
_NAMED_LAYOUTS = {
    "triplets": re.compile(
        r"(?:(?:rows?|r)(?:[_ ]?(?:ind|idx|index))?,(?:col|cols|columns?|c)(?:[_ ]?\w+)?,\w+"
        rf"|i,j,(?:v|val|values?|x|data|entry|a_?ij)|(?:i,j|row,col|row,column),{_PARTS})"
    ),
    "pairs": re.compile(_PARTS),
}


def read_table(grid: Grid, request: Request) -> Found:
    """A vector or a matrix. Knowing what shape is wanted settles most doubts."""
    check_scale_factor(grid.rows)
    table = find_header(trimmed(grid.rows, request)[0], request)
    _check_last_heading(table, grid, request)
    layout = request.layout or _layout(table, request)
    if layout != "triplets":
        request.refuse(["base"], 'base goes with layout = "triplets"')
    body = find_body(table, request) if layout == "table" else _listed_rows(table, request, layout)
    found = _entries(body, table, grid, request, layout).doubting(*body.doubts)
    if grid.is_sheet and layout != "triplets":  # Triplets say where they go, so none can shift.
        return found.doubting(*blank_cell_doubts(table, body.rows))
    return found


def _entries(body: Body, table: Headed, grid: Grid, request: Request, layout: str) -> Found:
    """The array that the rows of numbers make in this layout."""
    rows, notes = body.rows, (*grid.notes, *body.notes)
    if layout in ("rows", "columns"):
        data = _fold(numbers(rows, request.decimal, grid.delimiter), request, layout)
        return Found(data, notes)
    _check_widths(rows, notes)
    data = numbers(rows, request.decimal, grid.delimiter).reshape(len(rows), -1)
    if layout == "triplets":
        return from_triplets(data, [row.line for row in rows], request).after(*notes)
    if layout == "pairs":
        if data.shape[1] % 2 or data.imag.any():
            raise DysonqError('layout = "pairs" needs a real and an imaginary column by turns.')
        pairs = data[:, ::2] + 1j * data[:, 1::2]
        return Found(pairs, (*notes, "columns read as real and imaginary parts"))
    _check_shape(data, rows[0].line, request, notes)
    notes = (*notes, *_check_length(rows, table, request, notes))
    if request.kind == "square" and not (request.layout or notes) and _could_be_triplets(data):
        notes = ('read as a table (for row, column, value, say layout = "triplets")',)
    return Found(data, notes, _labels(table, rows))


def _labels(table: Headed, rows: list[Row]) -> tuple[tuple[str, ...], ...]:
    """Those beside and above the entries. `table` may still hold a header that was found later."""
    width, start = len(rows[0].cells), len(table.rows) - len(rows)
    beside = [row.cells[0] for row in table.rows[start:] if len(row.cells) > width]
    above = (table.rows[start - 1].cells if start else table.names)[-width:]
    sides = (beside, len(rows)), (above, width)
    return tuple(tuple(labels) for labels, count in sides if len(labels) == count > 1)


def _could_be_triplets(data: Array) -> bool:
    """Whether a 3 × 3 table has three different places, and a last column that is no index."""
    if data.shape != (3, 3):
        return False
    is_index = data == np.floor(abs(data))
    places = set(map(tuple, data[:, :2].tolist()))
    return len(places) == 3 and bool(is_index[:, :2].all() and not is_index[:, 2].all())


def _check_last_heading(table: Headed, grid: Grid, request: Request) -> None:
    """Under a header, a lone word above labelled rows is a label whose value is missing."""
    if request.header is not None or not table.headings:
        return
    if request.confirms(len(table.rows), 1):
        return
    *above, last = table.headings
    width = len(table.rows[-1].cells)
    lone = len(last.cells) == 1 < width and any(len(row.cells) == width for row in above)
    if lone and grid.delimiter != " " and are_words([row.cells[0] for row in table.rows]):
        raise DysonqError(
            f"line {last.line} has the label {brief(last.cells[0])} but no number. Fill it in, "
            f"or if the line belongs to the header, say header = {last.line}."
        )


def _layout(table: Headed, request: Request) -> str:
    """The layout that the header names, or that the number of entries proves."""
    rows, names = table.rows, table.names
    left = _named_labels(table)
    heading = ",".join(names[left:]).lower()
    height, width = len(rows), len(rows[-1].cells) - left
    if _NAMED_LAYOUTS["pairs"].fullmatch(heading) and request.kind == "vector":
        return "pairs"
    if _NAMED_LAYOUTS["triplets"].fullmatch(heading) and width == len(names) - left:
        indices = [cell for row in rows for cell in row.cells[left : left + 2]]
        if request.kind != "square" or height != width or request.size not in (None, height):
            return "triplets"
        if all(re.fullmatch(r"\d+(?:\.0*)?", cell) for cell in indices):
            raise DysonqError(
                f"the {height} rows under {listed(names)} are {height} entries of a sparse "
                f'matrix, or a {height} × {height} table. Say layout = "triplets" or '
                'layout = "table".'
            )
    widths = [len(row.cells) for row in rows]
    wrapped = request.kind == "vector" and len(set(widths)) > 1 and sum(widths) == request.size
    return "rows" if wrapped and not table.doubts and not request.index else "table"


def _named_labels(table: Headed) -> int:
    """1 if the header has an empty corner above a column of labels, else 0."""
    return int(table.names[:1] == [""])


def _listed_rows(table: Headed, request: Request, layout: str) -> Body:
    """The rows of a layout whose shape proves nothing about its labels."""
    first = [row.cells[0] for row in table.rows]
    left = int(_named_labels(table) or are_words(first)) if request.index is None else request.index
    notes = list(table.notes())
    if left:
        notes.append(f"column 1 taken for labels: {listed(first)}")
    if request.layout is None and layout == "rows":
        notes.append("lines of different lengths read as one list")
    return Body([row._replace(cells=row.cells[left:]) for row in table.rows], tuple(notes))


def _fold(entries: Array, request: Request, layout: str) -> Array:
    """A flat list as a vector, or as a matrix that it fills by rows or by columns."""
    count, (height, width) = len(entries), request.shape
    if request.kind == "square":
        height = width = math.isqrt(count)
    elif height is None:
        height = count // width if width else count
    width = width or count // max(height, 1)
    if not count or height * width != count:
        wanted = "a square matrix" if request.kind == "square" else "a matrix of the size needed"
        raise DysonqError(f"its {count:,} entries do not fill {wanted}. Check the file.")
    return entries.reshape((height, width), order="C" if layout == "rows" else "F")


def _remarks(notes: tuple[str, ...]) -> str:
    return f" ({'; '.join(notes)})" if notes else ""


def _check_widths(rows: list[Row], notes: tuple[str, ...]) -> None:
    first = rows[0]
    if not first.cells:
        raise DysonqError(f"line {first.line} holds only labels. Check the key 'index'.")
    for row in rows:
        if len(row.cells) != len(first.cells):
            cure = "Make the rows equally long, with 0 in empty cells"
            if row is rows[1]:
                cure += f". If line {first.line} is a header, say header = {first.line}"
            raise DysonqError(
                f"line {row.line} has {len(row.cells)} cells but line {first.line} has "
                f"{len(first.cells)}, {brief(first.text, 40)}{_remarks(notes)}. {cure}. If the "
                'lines are one long list, say layout = "rows" or layout = "columns".'
            )


def _check_shape(data: Array, first_line: int, request: Request, notes: tuple[str, ...]) -> None:
    height, width = data.shape
    if request.kind == "matrix" or request.fits(height, width):
        return
    cures = ["Give a square matrix" if request.kind == "square" else "Give one row or one column"]
    if request.fits(height - 1, width):
        header = first_line if first_line > 1 else "true"
        cures.append(f"If line {first_line} belongs to the header, say header = {header}")
    if request.fits(height, width - 1):
        cures.append("If the first column holds labels, say index = true")
    if request.kind == "square" and width == 3:
        cures.append('If each line is row, column, value, say layout = "triplets"')
    if request.fits(height, width // 2) and width % 2 == 0:
        cures.append('If real and imaginary parts alternate, say layout = "pairs"')
    if request.kind == "vector" or math.isqrt(data.size) ** 2 == data.size:
        cures.append('If it is one long list, say layout = "rows" or, for Fortran, "columns"')
    raise DysonqError(f"it has shape {height} × {width}{_remarks(notes)}. {'. '.join(cures)}.")


def _check_length(
    rows: list[Row], table: Headed, request: Request, notes: tuple[str, ...]
) -> tuple[str, ...]:
    """One column has no shape to show a header, so check its length, or note the doubt."""
    first, count = rows[0], len(rows) * len(rows[0].cells)
    if request.kind == "vector" and notes and request.size == count + 1:
        raise DysonqError(
            f"it has {count} entries for {request.size} unknowns{_remarks(notes)}. "
            "Add the missing entry, or correct one that was not read as a number."
        )
    if request.kind == "vector" and request.size == count - 1 and _TOTAL.match(rows[-1].text):
        raise DysonqError(
            f"it has {count} entries for {request.size} unknowns. If line {rows[-1].line}, "
            f"{brief(rows[-1].text, 40)}, is their sum, remove it."
        )
    if request.header is not None or len(rows) < 2:
        return ()
    as_numbers = (f"line {first.line} read as numbers (for a header, say header = true)",)
    if not counts_up(first.cells, (0,)):
        return as_numbers if all(cell in SYMBOLS for cell in first.cells) else ()
    if request.kind == "vector" and request.size == count - 1:
        raise DysonqError(
            f"it has {count} entries for {request.size} unknowns. If the 0 on line {first.line} "
            f"is a header, as pandas writes, say header = {first.line if notes else 'true'}."
        )
    if table.headings or request.kind == "square" or request.confirms(len(rows), len(first.cells)):
        return ()
    if request.kind == "matrix" and request.shape[0] is None and len(first.cells) > 1:
        raise DysonqError(
            f"line {first.line}, {listed(first.cells)}, is a row of entries, or a header as pandas "
            "writes. Say header = false or header = true."
        )
    return as_numbers
