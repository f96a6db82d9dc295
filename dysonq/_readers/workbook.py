"""Reads a sheet of an Excel workbook into rows of cells, through python-calamine."""

from __future__ import annotations

import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dysonq._errors import DysonqError, brief, located, require, unknown
from dysonq._readers.addresses import address, column_letters
from dysonq._readers.cells import Kind, Row, Stored, kind_of
from dysonq._readers.delimited import Grid
from dysonq._readers.preamble import read_preamble
from dysonq._readers.request import Request
from dysonq._readers.text import plain_numbers
from dysonq._readers.workbook_xml import (
    UNCALCULATED,
    Faults,
    SheetMarks,
    Tab,
    read_marks,
    read_tabs,
)


def sheet_names(path: Path) -> list[str]:
    with zipfile.ZipFile(path) as archive:
        return [tab.name for tab in read_tabs(archive)[0] if tab.part]


def read_sheet(path: Path, request: Request) -> Grid:
    """The sheet that the request names, or else the only one that holds numbers."""
    calamine = require("python_calamine", "files")
    with zipfile.ZipFile(path) as archive, path.open("rb") as stream:
        tabs, stale = read_tabs(archive)
        candidates, doubts = _candidates(tabs, request)
        sheets: dict[Tab, tuple[list[Row], SheetMarks]] = {}
        filled: list[Tab] = []
        book = None
        for tab in sorted(candidates, key=lambda tab: tab.is_hidden):
            if tab.is_hidden and filled and not filled[0].is_hidden:
                break  # A hidden sheet does not compete with one that the user sees.
            with located(f"sheet {brief(tab.name)}"):
                marks = read_marks(archive, tab.part, stale, request)
            book = book or calamine.CalamineWorkbook.from_filelike(stream)
            rows = _rows(book.get_sheet_by_name(tab.name), marks.faults)
            sheets[tab] = rows, marks
            if _holds_numbers(rows):
                filled.append(tab)
    if len(filled) > 1:
        raise DysonqError(
            f"the sheets {brief([tab.name for tab in filled], 200)} hold numbers. Choose one, as "
            f'in {{ file = "…", sheet = {brief(filled[0].name)} }}.'
        )
    tab = (filled or candidates)[0]
    rows, marks = sheets[tab]
    _check_formulas(rows)
    name = f"{'hidden sheet' if tab.is_hidden else 'sheet'} {brief(tab.name)}"
    notes = [name] if len(tabs) > 1 else []
    notes += _hidden_notes(rows, marks)
    doubts += [*_merge_doubts(rows, marks, request), *_hidden_doubts(marks, request)]
    preamble = read_preamble(((row.line, "\t".join(row.cells)) for row in rows), request)
    return Grid(rows, "\t", tuple(notes), is_sheet=True, doubts=tuple(doubts), preamble=preamble)


def _candidates(tabs: list[Tab], request: Request) -> tuple[list[Tab], list[str]]:
    """The sheets that the keys allow, and any doubt about how a sheet's number was counted."""
    sheets = [tab for tab in tabs if tab.part]
    wanted = request.variable if request.sheet is None else request.sheet
    if wanted is None:
        return sheets, []
    if isinstance(wanted, str):
        named = [tab for tab in sheets if tab.name == wanted]
        if not named:
            raise unknown("sheet", wanted, [tab.name for tab in sheets])
        return named, []
    # The user sees charts among the tabs, and no hidden sheets. A library counts the other way.
    seen = [tab for tab in tabs if not tab.is_hidden][wanted - 1 : wanted]
    seen, stored = [tab for tab in seen if tab.part], sheets[wanted - 1 : wanted]
    if not seen and not stored:
        names = brief([tab.name for tab in sheets], 200)
        raise DysonqError(f"it has no sheet {wanted} with cells. Name one of {names}.")
    if not stored or seen == stored:
        return seen, []
    name = brief((seen or stored)[0].name)
    doubt = (
        f"sheet = {wanted} is taken for {name}, but hidden sheets or charts make the count "
        f"unsure. If that is meant, say sheet = {name}."
    )
    return seen or stored, [doubt]


def _check_formulas(rows: list[Row]) -> None:
    for row in rows:
        if UNCALCULATED in row.cells:
            raise DysonqError(
                f"cell {address(row.line, row.cells.index(UNCALCULATED) + 1)} holds a formula "
                "with no saved value. Open the workbook in a spreadsheet, calculate and save it."
            )


def _merge_doubts(rows: list[Row], marks: SheetMarks, request: Request) -> Iterator[str]:
    """A number in merged cells may be meant once, or for each of them. Titles do no harm."""
    cells = {row.line: row.cells for row in rows if row.line > request.header_line}
    for span, line, column in marks.merged:
        first = "".join(cells.get(line, [])[column - 1 : column])
        if kind_of(first) is Kind.NUMBER:
            yield (
                f"the cells {span} are merged, so {first} counts for {address(line, column)} "
                "alone. Unmerge them, and fill in each cell that is an entry."
            )
            return


def _hidden_notes(rows: list[Row], marks: SheetMarks) -> Iterator[str]:
    """Hidden cells are read like any others, which the user cannot see in the sheet."""
    lines = [row.line for row in rows if row.line in marks.hidden_rows]
    if lines:
        yield f"hidden rows read too, from row {lines[0]}"
    for column in sorted(marks.hidden_columns):
        if any(any(row.cells[column - 1 : column]) for row in rows):
            yield f"hidden columns read too, from column {column_letters(column)}"
            return


def _hidden_doubts(marks: SheetMarks, request: Request) -> Iterator[str]:
    """A user may count the columns by their letters, or count only those on the screen."""
    for key, number in (("time", request.time), ("value", request.value)):
        if isinstance(number, int) and any(k <= number for k in marks.hidden_columns):
            letters = column_letters(number)
            yield (
                f"{key} = {number} is column {letters}, as the hidden column "
                f"{column_letters(min(marks.hidden_columns))} counts too. Give the letter of "
                f'the column that is meant, as in {key} = "{letters}".'
            )


def _rows(sheet: Any, faults: Faults) -> list[Row]:
    lines = [list(map(_text, line)) for line in sheet.to_python(skip_empty_area=False)]
    for (row, column), fault in faults.items():
        lines += [[] for _ in range(row + 1 - len(lines))]
        lines[row] += [""] * (column + 1 - len(lines[row]))
        lines[row][column] = fault
    return [
        Row(number, cells, "\t".join(filter(None, cells)))
        for number, cells in enumerate(lines, 1)
        if any(cells)
    ]


def _text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Stored(repr(value).removesuffix(".0"))
    return " ".join(plain_numbers(str(value)).split())


def _holds_numbers(rows: list[Row]) -> bool:
    return any(kind_of(cell) is Kind.NUMBER for row in rows for cell in row.cells)
