"""Finds in a workbook's XML what calamine does not tell: its size, and what its user sees."""

from __future__ import annotations

import posixpath
import re
import zipfile
from dataclasses import dataclass, field
from typing import NamedTuple
from xml.etree import ElementTree

from dysonq._errors import DysonqError
from dysonq._readers.addresses import LAST_COLUMN, column_number
from dysonq._readers.extent import most_lines
from dysonq._readers.request import Request

WORKBOOK_BYTES = 2**28  # Unpacked.
SHEET_CELLS = 2**22  # In the rectangle that a sheet's values span, which calamine allocates.
UNCALCULATED = "#FORMULA!"
_ADDRESS = re.compile(r"([A-Za-z]{1,3})([0-9]{1,8})")
_TRUE = ("1", "true")
Faults = dict[tuple[int, int], str]  # By row and column, from 0.


class Tab(NamedTuple):
    """A sheet or a chart, as it is listed at the foot of a workbook."""

    name: str
    part: str  # Of the archive. It is empty for a chart, which has no cells.
    is_hidden: bool


@dataclass
class SheetMarks:
    """What a sheet holds beside its values. Rows and columns count from 1, except in `faults`."""

    faults: Faults = field(default_factory=dict)  # Errors and formulas that read as blank.
    merged: list[tuple[str, int, int]] = field(default_factory=list)  # With the first cell's place.
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def read_tabs(archive: zipfile.ZipFile) -> tuple[list[Tab], bool]:
    """The workbook's tabs in order, and whether its formulas are yet to be calculated."""
    unpacked = sum(member.file_size for member in archive.infolist())
    if unpacked > WORKBOOK_BYTES:
        raise DysonqError(
            f"it unpacks to {unpacked >> 20:,} MB, and the limit is {WORKBOOK_BYTES >> 20} MB. "
            "Save the matrix as .csv or .mtx."
        )
    targets = {
        link.attrib["Id"]: posixpath.normpath(posixpath.join("/xl", link.attrib["Target"]))[1:]
        for link in ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        if link.attrib["Type"].endswith("/worksheet")
    }
    tabs, stale = [], False
    for element in ElementTree.fromstring(archive.read("xl/workbook.xml")).iter():
        attributes = {_local(key): value for key, value in element.attrib.items()}
        if _local(element.tag) == "sheet":
            is_hidden = attributes.get("state", "visible") != "visible"
            tabs.append(Tab(attributes["name"], targets.get(attributes["id"], ""), is_hidden))
        stale |= attributes.get("fullCalcOnLoad") in _TRUE
    return tabs, stale


def read_marks(archive: zipfile.ZipFile, part: str, stale: bool, request: Request) -> SheetMarks:
    """Go through a sheet once, and stop as soon as it is too large for the limits or the request.

    A library that writes a formula saves no value for it, or saves 0 and marks the workbook stale.
    """
    found, most = SheetMarks(), most_lines(request)
    row = column = height = width = numbers = rows_of_numbers = 0
    with archive.open(part) as stream:
        for event, element in ElementTree.iterparse(stream, ("start", "end")):
            tag = _local(element.tag)
            if event == "start":
                if tag == "row":
                    row, column, numbers = int(element.get("r", row + 1)), 0, 0
            elif tag == "c":
                column += 1
                if place := _ADDRESS.fullmatch(element.get("r", "")):
                    row, column = int(place[2]), column_number(place[1])
                content = {_local(child.tag): child.text for child in element}
                if content:
                    height, width = max(height, row), max(width, column)
                    _check_cells(height, width)
                value, kind = content.get("v"), element.get("t", "n")
                numbers += bool(value) and kind == "n"
                if "f" in content and ((not value and kind != "str") or (stale and value == "0")):
                    found.faults[row - 1, column - 1] = UNCALCULATED
                elif kind == "e":
                    found.faults[row - 1, column - 1] = value or "#N/A"
            elif tag == "row":
                rows_of_numbers += request.counts_row(numbers)
                if most is not None and rows_of_numbers > most:
                    request.check_length(rows_of_numbers, is_exact=False)
                if element.get("hidden") in _TRUE:
                    found.hidden_rows.add(row)
                element.clear()
            else:
                _note_appearance(tag, element, found)
    return found


def _check_cells(height: int, width: int) -> None:
    if height * width > SHEET_CELLS:
        raise DysonqError(
            f"it reaches row {height:,} and column {width:,}, and the limit is "
            f"{SHEET_CELLS:,} cells. Delete stray cells, or save it as .csv or .mtx."
        )


def _note_appearance(tag: str, element: ElementTree.Element, found: SheetMarks) -> None:
    """Record hidden columns and merged cells."""
    if tag == "col" and element.get("hidden") in _TRUE:
        first, last = (min(int(element.attrib[end]), LAST_COLUMN) for end in ("min", "max"))
        found.hidden_columns.update(range(first, last + 1))
    elif tag == "mergeCell" and (place := _ADDRESS.match(element.attrib["ref"])):
        found.merged.append((element.attrib["ref"], int(place[2]), column_number(place[1])))
