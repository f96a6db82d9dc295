"""Splits delimited text into rows of cells, as people, spreadsheets and Fortran save it."""

from __future__ import annotations

import csv
import re
from typing import NamedTuple

from dysonq import _limits
from dysonq._errors import DysonqError, brief
from dysonq._readers.cells import BLANK, SHEET_ERROR, Kind, Row, kind_of
from dysonq._readers.header import counts_up
from dysonq._readers.preamble import Preamble, read_preamble
from dysonq._readers.request import Request
from dysonq._readers.values import DECIMAL_COMMA, unsure_comma

_JUDGED_LINES = 50
_BRACKET_DEPTH = 4
_LABEL_LINES = 4
_OPEN_LABEL = re.compile(r'(?:^|[,;\t])"[^\W\d][^"]*$')
_SPECIAL = re.compile(r'["(\[I]|[+-]\s')  # A line without these splits at every delimiter.
_COMMENT = re.compile(rf'\s*"?(?:(?!{SHEET_ERROR}|#{{3,}}"?[,;\t])#|%|sep=|```)')
_SPACED_NUMBERS = re.compile(r"[-+.\deEdD]+(?: +[-+.\deEdD]+)+")
_SENTENCE = re.compile(r"(?:[^\W\d]+ +){3}")
_KET = re.compile(r"\|[^|]{1,40}[>⟩]")
_REMARK = re.compile(r"(?<=[\d.)]) +[#!] .*")
_BRACKETED = re.compile(r"\([^()\[\]]*\)|\[[^()\[\]]*\]")
_OPENING = re.compile(r"\[|\((?![-+.\dej]*\))")  # Of brackets that may hold a delimiter.
# Inside brackets, these stand in for the characters that would otherwise end a cell.
_PUNCTUATION, _STAND_INS = ",; ()[]", "".join(map(chr, range(0xE000, 0xE007)))
_HIDE, _SHOW = str.maketrans(_PUNCTUATION, _STAND_INS), str.maketrans(_STAND_INS, _PUNCTUATION)
_REPEAT = re.compile(r"([1-9][0-9]{0,11})\*([-+.0-9eEdDqQ]+|\([-+.0-9eEdDqQ ]+,[^()]+\))")
_FIELD = r"\d*\.\d+(?:[EeDdQq][+-]\d\d+|[+-]\d{3}(?![\d.]))?"
_FORTRAN_SIGN = re.compile(r"[*-](?<=\d.)")
_RUN_TOGETHER = re.compile(rf"-?{_FIELD}(?:-{_FIELD})+")


class Grid(NamedTuple):
    rows: list[Row]
    delimiter: str
    notes: tuple[str, ...] = ()
    is_list: bool = False  # In a language's brackets, so with no header, labels or decimal comma.
    is_sheet: bool = False  # Of a workbook, where a blank is a cell and columns have letters.
    doubts: tuple[str, ...] = ()
    preamble: Preamble = Preamble()  # What the top of a signal's file says about its times.


def split_text(text: str, request: Request, delimiter: str | None = None) -> Grid:
    """Leave out comments and empty lines, and split the rest."""
    every_line = _lines(text)
    preamble = read_preamble(enumerate(every_line, 1), request)
    lines = [
        (number, _REMARK.sub("", line) if "#" in line or "!" in line else line)
        for number, line in enumerate(every_line, 1)
        if (line.strip(' \t,;|"') or line.strip() == BLANK) and not _COMMENT.match(line)
    ]
    skipped = request.header_line or preamble.end
    body = [line for number, line in lines if number > skipped and line.strip() != BLANK]
    delimiter = delimiter or _delimiter(body, request)
    rows = [Row(number, _cells(line, delimiter, number), line.strip()) for number, line in lines]
    if any(len(row.cells) > 1 for row in rows[-2:]):
        rows = [row for row in rows if row.cells != [BLANK]]
    rows, notes = _expand_fortran(rows, delimiter)
    return Grid(rows, delimiter, notes, preamble=preamble)


def _lines(text: str) -> list[str]:
    """A row whose quoted label holds line breaks moves to its last line."""
    lines = text.split("\n")
    for position, line in enumerate(lines if '"' in text else ()):
        is_open = line.count('"') % 2 and _OPEN_LABEL.search(line) and not _COMMENT.match(line)
        below = lines[position + 1 : position + _LABEL_LINES]
        if is_open and any(other.count('"') % 2 for other in below):
            lines[position : position + 2] = "", f"{line} {below[0]}"
    return lines


def _hidden(line: str) -> str:
    for _ in range(_BRACKET_DEPTH if _OPENING.search(line) else 0):
        line = _BRACKETED.sub(lambda match: match[0].translate(_HIDE), line)
    return line


def _delimiter(lines: list[str], request: Request) -> str:
    """Judge by the last lines, as a title may hold any punctuation."""
    judged = lines[-1:] + lines[1:][-_JUDGED_LINES:]
    bare = [_hidden(re.sub(r'"[^"]*"', "0", line)).strip(" ") for line in judged]
    if not bare:
        return ","
    for delimiter in "\t;|":
        if delimiter in _KET.sub("0", bare[0]).strip("\t"):
            return delimiter
    if request.decimal == ",":
        # Numbers with a decimal comma are quoted where commas separate them too.
        return "," if re.search(r'",|,"', judged[0]) else " "
    if _SPACED_NUMBERS.fullmatch(bare[0]):  # The commas of a sentence above them separate nothing.
        bare = [line for line in bare if not _SENTENCE.match(line)]
    if re.search(r"\d,\d+ +[-+]?\d|\d +[-+]?\d+,\d", bare[0]) and bare[0].count(".") < 2:
        return " "
    data = [line.strip() for line in lines if re.fullmatch(r"[-+0-9eE, \t]+", line)]
    with_comma = [line for line in data if "," in line]
    headed = any("," in line for line in lines[: len(lines) - len(data)][-1:])
    vector = request.kind == "vector"
    could_be_column = vector and request.layout in (None, "table") and not request.index
    if could_be_column and not request.decimal and not headed and _is_one_column(data):
        return " "
    return "," if any("," in line for line in bare) or (with_comma and not vector) else " "


def _is_one_column(data: list[str]) -> bool:
    """Whether lines such as 0,25 are single numbers with a decimal comma."""
    fractions = [line.partition(",")[2] for line in data if "," in line]
    one_comma = all(map(DECIMAL_COMMA.fullmatch, data))
    if len(data) < 2 or not fractions or not one_comma:
        return False
    numbered = counts_up([line.split(",")[0] for line in data])
    if len(fractions) < len(data) or (max(map(len, fractions)) > 1 and not numbered):
        return True
    raise unsure_comma(data[0])


def _cells(line: str, delimiter: str, number: int) -> list[str]:
    if not _SPECIAL.search(line):
        return line.split() if delimiter == " " else list(map(str.strip, line.split(delimiter)))
    if line.strip() == BLANK:
        return [BLANK]
    if delimiter == " ":
        line = re.sub(r"\s+", " ", line.strip()).replace(")(", ") (")
        # Julia and Mathematica put spaces inside a number: 1.0 + 2.0im, 3 + 2 I.
        line = re.sub(r"(?<=[\w.)\]]) ([+-]) (?=[\w.(-])", r"\1", line)
        line = re.sub(r"(?<=[\d.])([+-][\d./]+) I\b", r"\1*I", line)
    hidden = _hidden(line)
    try:
        cells = next(csv.reader([hidden], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise DysonqError(f"line {number} cannot be split into cells: {error}.") from None
    if hidden != line:
        cells = [cell.translate(_SHOW) for cell in cells]
    return [cell.strip() for cell in cells]


def _expand_fortran(rows: list[Row], delimiter: str) -> tuple[list[Row], tuple[str, ...]]:
    """Write out repeat counts such as 3*0.5, and part fixed-width fields that touch."""
    notes: dict[str, str] = {}
    expanded, repeats = [], 0
    for row in rows:
        if '"' in row.text or not _FORTRAN_SIGN.search(row.text):
            expanded.append(row)
            continue
        cells = []
        for cell in row.cells:
            repeat = _REPEAT.fullmatch(cell)
            if repeat and kind_of(repeat[2]) is Kind.NUMBER:
                repeats += int(repeat[1])
                if repeats > _limits.STORED_SIZE:
                    raise DysonqError(
                        f"line {row.line}: repeat counts such as {brief(cell)} add up to more "
                        f"than {_limits.STORED_SIZE:,}. Save a sparse matrix as .mtx."
                    )
                cells += [repeat[2]] * int(repeat[1])
                notes.setdefault("repeat", f"{brief(cell)} read as {repeat[1]} entries")
            elif delimiter == " " and (fields := _fields(cell)):
                cells += fields
                notes.setdefault("fields", f"{brief(cell)} read as {len(fields)} entries")
            else:
                cells.append(cell)
        expanded.append(row._replace(cells=cells))
    return expanded, tuple(notes.values())


def _fields(cell: str) -> list[str]:
    """Fields of one format have as many decimals each, which tells them from a difference."""
    if not _RUN_TOGETHER.fullmatch(cell) or len(set(map(len, re.findall(r"\.\d+", cell)))) > 1:
        return []
    return re.findall(f"-?{_FIELD}", cell)
