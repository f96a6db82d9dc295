"""Tells the empty cells round a table from those in it, which may be missing entries."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

from dysonq._errors import DysonqError, brief
from dysonq._readers.cells import Kind, Row, kind_of, width_of
from dysonq._readers.header import Headed
from dysonq._readers.request import Request


def trimmed(rows: list[Row], request: Request) -> tuple[list[Row], int]:
    """The rows without empty cells at their ends or an empty margin, and that margin's width."""
    for row in rows:
        while row.cells and not row.cells[-1]:
            row.cells.pop()
    rows = [row for row in rows if row.cells]
    margins = [next(i for i, cell in enumerate(row.cells) if cell) for row in rows]
    if not rows or not margins[-1]:
        return rows, 0
    # A title may stand further left than its table.
    inner = [
        margin
        for row, margin in zip(rows, margins, strict=True)
        if len(row.cells) > margin + 1 or kind_of(row.cells[-1]) is not Kind.WORD
    ]
    left, entries = min(inner, default=0), len(rows[0].cells) - margins[0]
    is_open = len(rows) == 1 and request.index is None and not rows[0].text.startswith("|")
    is_list = request.kind == "vector" or request.step is not None
    if is_open and left == 1 and is_list and not request.confirms(1, entries):
        raise DysonqError(
            f"line {rows[0].line} starts with an empty cell. That is a missing entry, or a "
            "margin. Fill it in, or say index = false."
        )
    rows = [
        row._replace(cells=row.cells[min(left, margin) :])
        for row, margin in zip(rows, margins, strict=True)
    ]
    return rows, left


def skipped_lines(rows: list[Row]) -> list[int]:
    """The first line of each gap between the rows."""
    return [row.line + 1 for row, below in pairwise(rows) if below.line > row.line + 1]


def blank_first_line(table: Headed, is_sheet: bool) -> int | None:
    """A line between the columns' names and the first row, which could lack only its value."""
    first = table.rows[0]
    names = [row for row in table.headings if len(row.cells) == len(first.cells)]
    if not names or names[-1].line + 1 == first.line:
        return None
    last = table.headings[-1]
    is_label = last is not names[-1] and kind_of(first.cells[0]) is Kind.WORD
    if is_label and len(last.cells) == 1 and last.line + 1 == first.line:
        return last.line
    # In a text an empty line only sets the header apart, while a sheet's is a row of cells.
    return last.line + 1 if is_sheet and last is names[-1] else None


def blank_cell_doubts(table: Headed, body: list[Row]) -> Iterator[str]:
    """Doubt the blank cells of a sheet that were passed over, as each may be meant as 0."""
    if line := blank_first_line(table, is_sheet=True):
        yield (
            f"row {line} has no entry and is left out. Write 0 there if that is meant, or delete "
            "the row."
        )
    if gaps := skipped_lines(body):
        yield (
            f"row {gaps[0]} is blank and is left out, so the entries below it move up. "
            "Write 0 there if that is meant, or delete the row."
        )
    width = width_of(body)
    short = [row.line for row in body[:-1] if len(row.cells) < width]
    if short:
        yield (
            f"row {short[0]} ends in a blank cell, which is left out, so the entries after it "
            "move up. Write 0 there if that is meant, or put the entries in one column."
        )
    names, filled = table.names, width_of(table.rows)
    if len(names) > filled and table.headings[-1].line + 1 == table.rows[0].line:
        yield blank_column_doubt(names[-1])


def blank_column_doubt(name: str) -> str:
    return (
        f"the column {brief(name)} is blank and is left out. Write 0 there if that is meant, or "
        "delete its name."
    )
