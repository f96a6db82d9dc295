"""Turns rows of cells into numbers, with one decimal mark for the whole table."""

from __future__ import annotations

import re

import numpy as np

from dysonq._errors import DysonqError, brief
from dysonq._readers.cells import BLANK, PLAIN, Kind, Row, Stored, finite_value, kind_of, pair_of
from dysonq._types import Array

_SAY_DECIMAL = 'Say which, as in { file = "…", decimal = "," } or decimal = ".".'
DECIMAL_COMMA = re.compile(r"[-+]?\d+(?:,\d+)?(?:[eE][-+]?\d+)?")  # A line that may be one number.
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,"}
_BRACKETED_AMOUNT = re.compile(r"\(\d[\d.]*,\d[\d.]*\)")
_BRACKETED_THOUSANDS = re.compile(r"\([1-9]\d{0,2},\d{3}(?:\.\d+)?\)")
_DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}\b.*|\d\d?[-. ]+[A-Za-z]{3}|[A-Z][a-z]{2}-\d\d")
_NOT_PLAIN = re.compile(r"[^-+.0-9eEdDijm() \n]")
_AS_PYTHON = (("d", "e"), ("D", "e"), (" + ", "+"), (" - ", "-"), ("im", "j"), ("i", "j"))
Place = tuple[int, str]  # A line and a cell on it.


def unsure_comma(line: str) -> DysonqError:
    """The refusal of a line such as 0,25, which reads as well in either way."""
    return DysonqError(
        f"{brief(line)} is one number with a decimal comma, or two cells. {_SAY_DECIMAL}"
    )


def numbers(rows: list[Row], decimal: str | None, delimiter: str) -> Array:
    """Every cell's value, row after row."""
    if decimal != ",":
        plain = plain_values([cell for row in rows for cell in row.cells])
        if plain is not None:
            return plain
    proofs, doubts = _marks(rows)
    mark = decimal or _decimal_mark(rows, proofs, doubts, delimiter)
    if decimal != ".":
        _check_pairs(rows, mark, proven="." in proofs)
    values = []
    for row in rows:
        for column, cell in enumerate(row.cells):
            value = finite_value(cell, mark)
            if value is None:
                raise _not_a_number(rows, row, column)
            values.append(value)
    return np.array(values)


def plain_values(cells: list[str]) -> Array | None:
    """All values at once, if each is finite and spelled as Python does, but for a few letters."""
    text = "\n".join(cells)
    if _NOT_PLAIN.search(text):
        return None
    for theirs, ours in _AS_PYTHON:
        text = text.replace(theirs, ours)
    if text.count("(") != text.count("j)"):
        return None
    try:
        values = np.array(list(map(complex if "j" in text else float, text.split("\n"))))
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None


def _marks(rows: list[Row]) -> tuple[dict[str, Place], dict[str, Place]]:
    """A cell that proves each decimal mark, and one such as 1,234 that proves nothing."""
    proofs: dict[str, Place] = {}
    doubts: dict[str, Place] = {}
    for row in rows:
        for cell in row.cells:
            last = "," if cell.rfind(",") > cell.rfind(".") else "."
            is_news = last in cell and (last not in proofs or cell.count(last) > 1)
            if isinstance(cell, Stored) or not (is_news or pair_of(cell)):
                continue
            for part in pair_of(cell) or [cell]:
                marks = re.findall("[.,]", part)
                if (
                    marks
                    and (marks[-1] not in proofs or len(marks) > 1)
                    and not re.match("[A-Z][a-z]+[(\\[]", part)
                    and _is_number(part)
                ):
                    doubtful = _GROUPED[marks[-1]].fullmatch(part)
                    # Two or more of one mark can only separate thousands.
                    mark = marks[-1] if not doubtful or len(marks) == 1 else _other(marks[-1])
                    found = doubts if doubtful and len(marks) == 1 else proofs
                    found.setdefault(mark, (row.line, cell))
    return proofs, doubts


def _is_number(cell: str) -> bool:
    return kind_of(cell) is Kind.NUMBER


def _other(mark: str) -> str:
    return "." if mark == "," else ","


def _decimal_mark(
    rows: list[Row], proofs: dict[str, Place], doubts: dict[str, Place], delimiter: str
) -> str:
    if len(proofs) == 2:
        (line, cell), (other_line, other_cell) = proofs.values()
        raise DysonqError(
            f"line {line} has {brief(cell)} but line {other_line} has {brief(other_cell)}. "
            "Use one decimal mark throughout."
        )
    mark = next(iter(proofs), "," if delimiter == ";" and "," in doubts else ".")
    other = _other(mark)
    both = re.compile(rf"[+-]?\d{{1,3}}(?:[{other}]\d{{3}})+[{mark}]\d+")  # As in 1.234,5.
    if other in doubts and not (proofs and delimiter == ","):
        if any(both.fullmatch(cell) for row in rows for cell in row.cells):
            return mark
        line, cell = doubts[other]
        raise DysonqError(
            f"line {line}: in {brief(cell)} the {other!r} marks decimals or thousands. "
            + _SAY_DECIMAL
        )
    return mark


def _check_pairs(rows: list[Row], mark: str, proven: bool) -> None:
    """Fortran and C++ write every entry as a pair. Among plain numbers, (1,5) may be -1.5."""
    if mark == "." and all(pair_of(cell) for row in rows for cell in row.cells):
        return
    doubtful = _BRACKETED_THOUSANDS if mark == "." and proven else _BRACKETED_AMOUNT
    for row in rows:
        for cell in filter(doubtful.fullmatch, row.cells):
            raise DysonqError(
                f"line {row.line}: {brief(cell)} is a complex number, or a negative one in "
                'brackets. Say decimal = "." for the first, or write a minus sign.'
            )


def _not_a_number(rows: list[Row], row: Row, column: int) -> DysonqError:
    cell = row.cells[column]
    cure = "Correct that cell"
    if cell in ("", BLANK):
        cure = "Write 0 there if that is meant"
    elif _DATE.fullmatch(cell):
        cure = "It looks like a date, into which a spreadsheet may turn 1/2 or 1.5. " + cure
    elif PLAIN.fullmatch(cell.strip("()-")) and cell[-1] in ")-":
        cure = "If it is negative, write a minus sign in front"
    elif re.search(r"/ *[\d.]+(?:im|[ij])", cell):
        cure = "Its i may stand above or below the fraction's line. Write it as in 1/2*i"
    could_be_text = kind_of(cell) is not Kind.NUMBER
    if could_be_text and row is rows[0] and len(rows) > 1:
        cure += f". If the line is a header, say header = {row.line}"
    is_words = bool(cell) and set(map(kind_of, row.cells)) <= {Kind.WORD, Kind.EMPTY}
    if is_words and row is rows[-1] and len(rows) > 1:
        cure += ". If the line is a footer, delete it"
    elif could_be_text and column == 0 and len(row.cells) > 1:
        cure += ". If the column holds labels, say index = true"
    what = brief(cell) if cell else "an empty cell"
    return DysonqError(f"line {row.line}: {what} is not a finite number. {cure}.")
