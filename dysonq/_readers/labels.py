"""Tells a table's labels, and any doubtful header, from its entries.

Words are left out freely. A cell that could be meant as a number is left out only where the
table's shape proves it to be extra, or where a key says so. Either way a note records it, and
without a key so does a warning.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from dysonq._errors import DysonqError, brief
from dysonq._readers.blanks import blank_column_doubt
from dysonq._readers.cells import (
    BLANK,
    SYMBOLS,
    Kind,
    Row,
    could_be_number,
    kind_of,
    value_of,
)
from dysonq._readers.header import (
    UNIT,
    Headed,
    are_words,
    counts_up,
    first_column,
    listed,
    stands_apart,
    with_frame_as_header,
)
from dysonq._readers.request import Request

_INDEX_NAME = re.compile(r"|Unnamed: 0|(?i:index|idx)")
_LOOSE_ROWS = 20


class Body(NamedTuple):
    """A table's rows of entries, with notes on what was left out, and any doubts about that."""

    rows: list[Row]
    notes: tuple[str, ...]
    doubts: tuple[str, ...] = ()


class _Reading(NamedTuple):
    table: Headed
    left: int  # The columns of labels.

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.table.rows), len(self.table.rows[-1].cells) - self.left


def find_body(table: Headed, request: Request) -> Body:
    """The rows without their labels, and notes of all that was left out."""
    table, remarks = _without_remarks(table)
    labelled = len(table.rows[-1].cells) > 1 and are_words(first_column(table.rows))
    readings = []
    for reading in _readings(table, request):
        readings.append(reading)
        if request.confirms(*reading.shape):
            readings = [reading]
            break
    misfit = _Reading(table, int(labelled) if request.index is None else request.index)
    chosen, left = best = readings[0] if readings else misfit
    if request.header is None:
        _check_first_cell(chosen, left, request, request.confirms(*best.shape))
    notes = [*chosen.notes(), *remarks]
    doubts = (*_header_doubts(best, request), *_label_doubts(best, request))
    if not left:
        return Body(chosen.rows, tuple(notes), doubts)
    columns = "column 1" if left == 1 else f"columns 1 to {left}"
    notes.append(f"{columns} taken for labels: {listed(first_column(chosen.rows))}")
    return Body([row._replace(cells=row.cells[left:]) for row in chosen.rows], tuple(notes), doubts)


def _header_doubts(reading: _Reading, request: Request) -> Iterator[str]:
    """Doubt a header that only the expected size tells from a row of entries."""
    headings, first = reading.table.headings, reading.table.rows[0]
    for row in headings if request.header is None else ():
        cells = row.cells[reading.left :]
        is_pandas = counts_up(cells, (0,)) or (reading.left and counts_up(cells))
        if len(row.cells) != len(first.cells) or row.cells[0] in ("", BLANK) or is_pandas:
            continue
        kinds = set(map(kind_of, cells))
        has_number = any(value_of(cell) is not None for cell in cells)
        # Such as 1.5kg or k/2, on top of one column.
        is_mistyped = (
            len(cells) == 1 and row.line + 1 == first.line and not UNIT.fullmatch(cells[0])
        )
        if Kind.WORD not in kinds and (has_number or is_mistyped):
            yield (
                f"line {row.line}, {listed(row.cells)}, could hold entries, but is taken for a "
                f"header because the size fits without it. If it is one, say "
                f"header = {headings[-1].line}. If not, the file has a row too many."
            )
            return


def _label_doubts(reading: _Reading, request: Request) -> Iterator[str]:
    """Doubt labels that all spell numbers, as I does, and that no header marks as labels."""
    if request.index is not None or not reading.left or reading.table.names[:1] == [""]:
        return
    labels = first_column(reading.table.rows)
    if not any(labels) and reading.table.names:
        yield blank_column_doubt(reading.table.names[0])
    elif not counts_up(labels) and all(value_of(label) is not None for label in labels):
        yield (
            f"column 1, {listed(labels)}, could hold entries, but is taken for labels because the "
            "size fits without it. If they are labels, say index = true. If not, the file has a "
            "column too many."
        )


def _without_remarks(table: Headed) -> tuple[Headed, tuple[str, ...]]:
    """Leave out named columns on the right that hold only words."""
    names, rows = table.names, table.rows
    width = len(names)
    if len(rows) < 2 or any(len(row.cells) > width for row in rows):
        return table, ()
    while width > 1 and names[width - 1]:
        column = [row.cells[width - 1] for row in rows if len(row.cells) >= width]
        # Among words, an I is the name of a compartment rather than the imaginary unit.
        kinds = {kind_of(cell) for cell in column if cell and cell not in SYMBOLS}
        if not column or (any(column) and kinds != {Kind.WORD}):
            break
        width -= 1
    if width == len(names):
        return table, ()
    note = f"column {listed(names[width:])} left out, as it holds only words"
    headings, rows = (
        [row._replace(cells=row.cells[:width]) for row in part] for part in (table.headings, rows)
    )
    return Headed(headings, rows, table.doubts), (note,)


def _readings(table: Headed, request: Request) -> Iterator[_Reading]:
    """Each header and labels that leave the right kind of shape, those that drop least first."""
    for trial, above in _headers(table, request):
        first = trial.rows[0].cells
        if len(first) != len(trial.rows[-1].cells):
            continue
        for left, is_sure in _label_columns(trial, request):
            reading = _Reading(trial, left)
            height, width = reading.shape
            if not request.fits(height, width) or not all(map(_is_entry, first[left:])):
                continue
            loses_column = not is_sure and request.fits(height, width + 1)
            loses_row = above is not None and _could_extend(above, reading, request)
            if loses_column and request.kind == "matrix":
                continue  # Its number of columns is open, so nothing can prove this reading.
            if request.confirms(height, width) or not (loses_column or loses_row):
                yield reading


def _headers(table: Headed, request: Request) -> Iterator[tuple[Headed, Row | None]]:
    """The table under each header that it may have, with the header's last row if in doubt."""
    for top in range(_loose_rows(table.rows) + 1 if request.header is None else 1):
        lowered = table.lowered(top)
        framed = with_frame_as_header(lowered, request)
        yield framed, table.rows[top - 1] if top and framed is lowered else None
        if _is_numbered(framed, request):
            yield framed.lowered(1), framed.rows[0]


def _is_entry(cell: str) -> bool:
    return kind_of(cell) is Kind.NUMBER or value_of(cell) is not None


def _loose_rows(rows: list[Row]) -> int:
    """How many of the first rows are no plain rows of numbers."""
    width, count = len(rows[-1].cells), 0
    for row, below in pairwise(rows[:_LOOSE_ROWS]):
        first, *rest = map(kind_of, row.cells)
        if first is Kind.NUMBER:
            break
        # A title such as "Table 1" stands above a gap or a header.
        is_entry = Kind.NUMBER in rest and first is not Kind.EMPTY and len(row.cells) == width
        if is_entry and below.line == row.line + 1 and Kind.NUMBER in map(kind_of, below.cells):
            break
        count += 1
    return count


def _could_extend(above: Row, reading: _Reading, request: Request) -> bool:
    """Whether the row above a reading could be its first row of entries."""
    (height, width), rows = reading.shape, reading.table.rows
    is_other_width = len(above.cells) != len(rows[0].cells) > 1
    if is_other_width and (request.kind == "square" or stands_apart(above, rows[0])):
        return False
    corner = above.cells[0]
    if reading.left and not corner and are_words(first_column(rows)):
        return False
    is_entry = not corner or could_be_number(corner)
    return request.fits(height + 1, width) or (
        is_entry and request.fits(height + 1, width + reading.left)
    )


def _is_numbered(table: Headed, request: Request) -> bool:
    """Whether the first row could be the columns' numbers. One column proves nothing."""
    top = table.rows[0].cells
    if request.header is not None or len(table.rows) < 2 or len(top) != len(table.rows[-1].cells):
        return False
    numbers = top if kind_of(top[0]) is Kind.NUMBER else top[1:]
    return counts_up(numbers) and (len(numbers) > 1 or request.kind == "square")


def _label_columns(table: Headed, request: Request) -> list[tuple[int, bool]]:
    """How many columns could hold labels, the likeliest first, and whether that needs no proof."""
    if request.index is not None:
        return [(int(request.index), True)]
    width, first, names = len(table.rows[-1].cells), first_column(table.rows), table.names
    none, one = (0, True), (1, True)
    if width == 1:
        return [none]
    as_r_prints = first[0] == "[1]" and table.rows[0].cells[-1][-1:] != "]"
    if are_words(first) or as_r_prints:
        return [one]
    numbered = counts_up(first)
    if len(names) == width and _INDEX_NAME.fullmatch(names[0]) and (numbered or not names[0]):
        return [one, none]
    if numbered and (len(first) > 1 or request.kind == "square" or table.headings):
        return [none, (1, False)]
    return [none] if any(kind_of(cell) is Kind.NUMBER for cell in first) else [none, (1, False)]


def _check_first_cell(table: Headed, left: int, request: Request, confirmed: bool) -> None:
    """Stop where the first row reads as well as a header as it does as entries."""
    row, below = table.rows[0], table.rows[1:]
    if not row.cells[0] and below and below[0].cells[0] and not (left and confirmed):
        raise DysonqError(
            f"line {row.line} starts with an empty cell. That is a missing entry, or the corner "
            f"between a header and labels. Fill it in, or say header = {row.line}, index = true."
        )
    is_symbol = len(row.cells) == left + 1 and row.cells[left] in SYMBOLS
    if is_symbol and below and not confirmed and request.kind != "square":
        raise DysonqError(
            f"line {row.line}: {brief(row.cells[left])} is a number, or the column's name. "
            f"Write it as 1*{row.cells[left]}, or say header = {row.line}."
        )
