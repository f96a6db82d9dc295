"""Tells a signal's samples from the titles, settings, names and units above them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise, takewhile

from dysonq._errors import DysonqError, brief
from dysonq._readers.cells import SYMBOLS, Kind, Row, kind_of, value_of, width_of
from dysonq._readers.delimited import Grid
from dysonq._readers.header import UNIT, Headed, find_header, listed, stands_apart
from dysonq._readers.preamble import Preamble
from dysonq._readers.request import Request


def find_samples(rows: list[Row], grid: Grid, request: Request) -> tuple[Headed, tuple[str, ...]]:
    """The samples under their columns' names, and notes on all that was taken for a header."""
    above = [row for row in rows if row.line <= grid.preamble.end]
    if above and request.header is True:
        request = replace(request, header=None)  # The header that it asks for is found.
    table = find_header(rows[len(above) :], request)
    if table.doubts < len(table.rows) and _are_no_samples(table, bool(above)):
        table = table.lowered(table.doubts)
    table = table._replace(headings=above + table.headings)
    _check_sentences(table.rows, grid.delimiter)
    notes = (*table.notes(), *_pandas_notes(table, request))
    return _without_settings(table, grid.preamble), notes


def _are_no_samples(table: Headed, is_under_settings: bool) -> bool:
    """Whether the doubtful rows are titles, further settings, or only such units as - and 1/s."""
    for row, below in pairwise(table.rows[: table.doubts + 1]):
        is_apart = len(row.cells) != len(table.rows[-1].cells) or below.line > row.line + 1
        has_word = re.search(r"[^\W\d]{3}", row.text)
        is_title = is_apart and stands_apart(row, below) and has_word
        is_setting = is_under_settings and is_apart and kind_of(row.cells[0]) is Kind.WORD
        are_units = (table.headings or is_under_settings) and all(map(UNIT.fullmatch, row.cells))
        if not (is_title or is_setting or are_units):
            return False
    return True


def _without_settings(table: Headed, preamble: Preamble) -> Headed:
    """The table with only those parts of its header that can name its columns."""
    width = width_of(table.rows)
    headings = []
    for row in table.headings:
        if row.line in preamble.naming_lines:
            headings.append(row._replace(cells=row.cells[:width]))
        elif row.line not in preamble.lines:
            headings.append(row)
    return table._replace(headings=headings)


def _pandas_notes(table: Headed, request: Request) -> tuple[str, ...]:
    """pandas heads unnamed columns 0, 1, which would pass for a first sample."""
    first, *rest = table.rows
    if request.header is not None or table.headings or first.cells != ["0", "1"] or not rest:
        return ()
    time = value_of(rest[0].cells[0])
    if time is not None and time.real <= 0:
        raise DysonqError(
            f"the 0, 1 on line {first.line} is a sample, or a header as pandas writes. "
            f"Say header = false or header = {first.line}."
        )
    if all("." in cell for row in rest for cell in row.cells):
        return (f"line {first.line} read as a sample (for a header, say header = {first.line})",)
    return ()


def _check_sentences(rows: list[Row], delimiter: str) -> None:
    """Refuse a header that was not found whole, as a line of it starts like a sample."""
    wordy = list(takewhile(lambda row: Kind.WORD in map(kind_of, row.cells), rows))
    if delimiter != " " or len(rows) <= max(len(wordy), 2):
        return
    if any(len(row.cells) != len(rows[len(wordy)].cells) for row in wordy):
        raise DysonqError(
            f"line {wordy[0].line}, {brief(wordy[0].text, 40)}, has words among its numbers. If "
            f"it belongs to the header, say header = {wordy[-1].line}. If not, delete the words."
        )


def symbol_doubts(table: Headed, request: Request) -> Iterator[str]:
    """Doubt a first row such as I, which is a current's name and Mathematica's imaginary unit."""
    first = table.rows[0]
    if request.header is None and all(cell in SYMBOLS for cell in first.cells):
        yield (
            f"line {first.line}, {listed(first.cells)}, is read as a sample, but could be a "
            f"header. Say header = {first.line} or header = false."
        )
