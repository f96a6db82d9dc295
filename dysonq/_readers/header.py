"""Sets aside the titles and the header that surely stand above a table."""

from __future__ import annotations

import re
from enum import Enum, auto
from typing import NamedTuple

from dysonq._errors import DysonqError, brief
from dysonq._readers.cells import Kind, Row, could_be_number, kind_of, width_of
from dysonq._readers.request import Request

_SHOWN_CELLS = 4
_SCALE_FACTOR = re.compile(r"(?i:common scale factor)|^\s*1\.0+e[+-]\d+\s*\*\s*$")
_TOP_LINES = 10
UNIT = re.compile(r"-?|[(\[]?1/[^\d]+")  # The units that look like numbers: - and 1/s.


class Headed(NamedTuple):
    """A table without its titles and header."""

    headings: list[Row]
    rows: list[Row]
    doubts: int = 0  # So many of the first rows could be headings too.

    @property
    def names(self) -> list[str]:
        """The columns' names, from the first heading that is as wide as the table."""
        width = width_of(self.rows[self.doubts :] or self.rows)
        for heading in self.headings:
            if len(heading.cells) == width > 1:
                return heading.cells
        last = self.headings[-1].cells if self.headings else []
        # R, and pandas on the screen, write nothing above the labels.
        short = len(last) == width - 1 > 1 and counts_up(first_column(self.rows))
        return [""] * short + last

    def lowered(self, count: int) -> Headed:
        return Headed(self.headings + self.rows[:count], self.rows[count:])

    def notes(self) -> tuple[str, ...]:
        if not self.headings:
            return ()
        first, last = self.headings[0], self.headings[-1]
        if first is last:
            return (f"line {last.line} taken for a header: {listed(last.cells)}",)
        shown = " / ".join(listed(row.cells) for row in self.headings[-_SHOWN_CELLS:])
        return (f"lines {first.line} to {last.line} taken for a header: {shown}",)


class _Role(Enum):
    DATA = auto()
    DOUBT = auto()
    HEADING = auto()


def listed(cells: list[str]) -> str:
    shown = [brief(str(cell), 24) for cell in cells[:_SHOWN_CELLS]]
    return ", ".join(shown + ["…"] * (len(cells) > _SHOWN_CELLS))


def counts_up(cells: list[str], starts: tuple[int, ...] = (0, 1)) -> bool:
    return bool(cells) and any(
        all(cell == str(number) for number, cell in enumerate(cells, start)) for start in starts
    )


def first_column(rows: list[Row]) -> list[str]:
    return [row.cells[0] for row in rows]


def are_words(cells: list[str]) -> bool:
    """Whether cells hold a word and no number, as S, I, R do."""
    found = False
    for kind in map(kind_of, cells):
        if kind is Kind.NUMBER:
            return False
        found |= kind is Kind.WORD
    return found


def check_scale_factor(rows: list[Row]) -> None:
    """Refuse the factor that MATLAB and Octave display above an array. It looks like a title."""
    for row in rows[:_TOP_LINES]:
        if _SCALE_FACTOR.search(row.text):
            raise DysonqError(
                f"line {row.line} is a scale factor from a display of the numbers, which also "
                "rounds them. Save the array to a file instead."
            )


def find_header(rows: list[Row], request: Request) -> Headed:
    """Set aside the rows that are surely titles or a header."""
    header = request.header
    if header is None or header is True:
        table = _headed(rows) if rows else Headed([], [])
        if header and table.rows:
            width = len(rows[-1].cells)
            found = any(len(row.cells) >= max(width - 1, min(width, 2)) for row in table.headings)
            table = table.lowered(table.doubts or int(not found))
    else:
        table = Headed([], rows).lowered(sum(row.line <= header for row in rows))
    if not table.rows:
        raise DysonqError("it holds no rows of numbers. Check the file.")
    return table if table.doubts else with_frame_as_header(table, request)


def with_frame_as_header(table: Headed, request: Request) -> Headed:
    """With the first row among the headings, if it only numbers the columns as pandas does."""
    if request.header is not None or not _is_framed(table.rows, request):
        return table
    first, *rest = table.rows
    for above in table.headings[-1:]:
        is_named = above.cells[0] and len(above.cells) == len(first.cells)
        if is_named and not first.cells[0] and above.line + 1 == first.line:
            return table  # The columns have names already, so the empty cell is a missing entry.
    corner = [""] * (len(first.cells) < len(rest[0].cells))
    return Headed([*table.headings, first._replace(cells=corner + first.cells)], rest)


def _headed(rows: list[Row]) -> Headed:
    last = rows[-1]
    labelled = len(last.cells) > 1 and kind_of(last.cells[0]) is not Kind.NUMBER
    start, data = 0, None  # The row after the last heading, and the first row of data.
    for position, row in enumerate(rows):
        role = _role(row, last, labelled)
        if role is _Role.DATA:
            data = position if data is None else data
            if kind_of(row.cells[0]) is not Kind.WORD:
                break
        elif role is _Role.HEADING:
            # "Rates, 2024" is a title if a header follows, unless it could be a labelled entry.
            if data is not None and labelled and _adjoins(rows[position - 1], row, last):
                break
            start, data = position + 1, None
    data = len(rows) if data is None else data
    if data < len(rows) - 1 and not labelled and kind_of(rows[data].cells[0]) is Kind.WORD:
        data += rows[data + 1].line > rows[data].line + 1  # An empty line sets it apart.
    return Headed(rows[:start], rows[start:], data - start)


def _adjoins(above: Row, row: Row, last: Row) -> bool:
    alike = len(above.cells) == len(last.cells) and bool(row.cells[0])
    return alike and above.line + 1 == row.line


def _role(row: Row, last: Row, labelled: bool) -> _Role:
    first, *rest = kinds = [kind_of(cell) for cell in row.cells]
    if first is Kind.NUMBER or (first is Kind.EMPTY and Kind.NUMBER in rest):
        return _Role.DATA
    if len(kinds) == len(last.cells):
        if Kind.NUMBER in rest:
            return _Role.DATA
        return (
            _Role.HEADING if Kind.WORD in kinds[labelled:] or first is Kind.EMPTY else _Role.DOUBT
        )
    if labelled and set(rest) == {Kind.NUMBER}:
        return _Role.DATA
    return _Role.DOUBT if Kind.WORD not in kinds or could_be_number(row.text) else _Role.HEADING


def _is_framed(rows: list[Row], request: Request) -> bool:
    """Whether the first row is the 0, 1, 2 that pandas writes above its labelled rows."""
    if len(rows) < 2 or request.index is False:
        return False
    top, labels = rows[0].cells, first_column(rows[1:])
    is_short = len(top) == len(rows[1].cells) - 1 and (len(top) > 1 or labels[0] != "1")
    if is_short and counts_up(top, (0,)):
        top = ["", *top]
    if kind_of(top[0]) not in (Kind.EMPTY, Kind.WORD) or not counts_up(top[1:]):
        return False
    if are_words(labels):
        return not top[0] and top[1:] != ["1"]
    if request.kind == "signal" and len(top) == len(rows[0].cells):
        return top[1] == "0" and any(labels)
    return counts_up(labels) and bool(top[0] or top[1:] != ["1"])


def stands_apart(title: Row, below: Row) -> bool:
    """Whether a title holds no number, or has an empty line under it."""
    return below.line > title.line + 1 or Kind.NUMBER not in map(kind_of, title.cells)
