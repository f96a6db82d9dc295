"""One cell of a table: whether it is a number, and which, in each tool's spelling."""

from __future__ import annotations

import cmath
import math
import re
import unicodedata
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

from dysonq._errors import DysonqError
from dysonq._problem.parser import entry

BLANK = '""'  # How pandas writes a missing value in a single column, and others an empty row.
CELL_LENGTH = 500  # No longer text is tried as a number.


class Kind(Enum):
    NUMBER = auto()  # Or what stands in for one, such as NaN. Never a title.
    DOUBTFUL = auto()  # Could be either: 1.5kg, or the I that heads a column of currents.
    WORD = auto()
    EMPTY = auto()


class Stored(str):
    """A number that a workbook holds as one, so that no decimal mark applies to it."""


class Row(NamedTuple):
    line: int
    cells: list[str]  # With no empty cell at the end.
    text: str


def width_of(rows: list[Row]) -> int:
    """The cells in the longest of the rows."""
    return max(len(row.cells) for row in rows)


PLAIN = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
# A spreadsheet's errors, in any language.
SHEET_ERROR = r"#(?:N/?[ADV]\b|[^\s#a-z,;!?]+[!?])"
_NO_VALUE = re.compile(
    rf"[+-]?(?i:nan(?:32|16|\(\w*\))?|inf(?:inity|32|16)?|∞)|{SHEET_ERROR}|(?i:#?n/a|null)|NA|na"
    r"|<NA>|NaT|Indeterminate|ComplexInfinity|Missing\[.*\]|Err:\d+|\*{3,}|#{3,}"
)
_DIGITS = r"(?:[0-9]+(?:[.,' ][0-9]+)*[.,]?|[.,][0-9]+)"
_SIGNED = rf"[+-]?{_DIGITS}(?:[eEdDqQ][+-]?[0-9]+|[+-][0-9]{{3}})?"
_PAIR = re.compile(
    rf"\( *({_SIGNED}) *; *({_SIGNED}) *\)|\( *((?![^,]*,[^,]*,){_SIGNED}) *, *({_SIGNED}) *\)"
)
_TOKEN = re.compile(
    rf" *(?:(?P<digits>{_DIGITS})(?:`+[0-9.]*)?"  # Mathematica marks a precision with `.
    r"(?:(?:[eEdDqQf]|\*\^)(?P<exponent>[+-]?[0-9]+))?(?P<unit>(?:im|[ijJ])(?![A-Za-z]))?"
    r"|(?P<name>[A-Za-z]+|π)|(?P<operator>\*\*|//|[-+*/^()\[\]]))"
)
# A real number with a decimal comma or with thousands, for each decimal mark.
_LOCAL = {
    mark: re.compile(
        rf"[+-]?(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{other}' ][0-9]{{3}})+)(?:[{mark}][0-9]*)?"
        r"(?:[eE][+-]?[0-9]+)?"
    )
    for mark, other in ((".", ","), (",", "."))
}
_UNGROUPED = {".": str.maketrans("", "", ",' "), ",": str.maketrans(",", ".", ".' ")}
_NAMES = {
    **dict.fromkeys(("I", "i", "j", "im"), "1j"),
    **dict.fromkeys(("Pi", "pi", "π"), "pi"),
    "E": "exp(1)",
    **{
        spelling: name
        for name in ("sqrt", "exp", "log", "sin", "cos", "tan")
        for spelling in (name, name.title())
    },
}
_OPERATORS = {"//": "/", "[": "(", "]": ")"}
_TRUTH = {"true": 1.0, "false": 0.0}
SYMBOLS = ("I", "i", "j", "im", "Pi", "pi", "π", "E")  # Each could name a column too.
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-")
_RESPELLINGS = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"^(?:np\.(?:float|int|complex)\d+|Decimal)\('?(.*?)'?\)$", r"\1"),
        (r"^(?:Rational|Fraction)[\[(](-?\d+), *(\d+)[\])]$", r"\1/\2"),
        (r"^Complex\[([^,]+),([^,]+)\]$", r"(\1)+(\2)*I"),
        (r"^([+-]?\d*\.\d+)([+-]\d{3})$", r"\1e\2"),  # Fortran drops the E of three digits.
        (r"(?<=[\d.]) *[*×x·] *10\^\(([+-]?\d+)\)", r"e\1"),
        (r"(?<=[\d.]) *[*×x·] *10\^([+-]?\d+)(?![\d.^])", r"e\1"),
        (r"^([+-]?[\d.,]+) ?%$", r"\1e-2"),
    )
]
_NAME = re.compile("[A-Za-z]+")
_WRAPPERS = ("np", "Decimal", "Rational", "Fraction", "Complex")
_MIXED_FRACTION = re.compile(r"([+-]?)([0-9]+) ([0-9]{1,2})/([1-9][0-9]{0,2})")
_COULD_BE_NUMBER = re.compile(
    r"""^[-+~≈<>≤≥=±'"({\[ $€£¥]*(?:[.,]?\d|[√∞])"""  # It starts like one.
    r"|^[-+=]\w|^[-–—?.*…]+$|^(?i:none|nothing|missing|tbd|todo)$"
    r"|(?<![\d.])\d*\.\d+(?![\d.])|\d,\d|[=:,;\t] *[-+]?\d+$|\s-\d"
    r"|^(?i:about|approx\w*|around|circa|ca|roughly|minus)\.? *\d"
    r"|^[A-Z][A-Za-z]{2,}\[[-\d]"  # A function of Mathematica's.
    r"|^\w+[*/^+]\d|^(?i:sqrt|exp|log|gamma|complex)\(|^e[-+]\d|^ℯ"  # A formula.
)
# The rule under a header, the line that Julia prints above an array, and R's labels.
_DECORATION = re.compile(
    r":?-{3,}:?|={3,}|\d+(?:-element|×\d+) \w+(?:\{.*\})?:|(?:\[(?:,\d+|\d+,)\] *)+"
)


def kind_of(cell: str) -> Kind:
    if PLAIN.fullmatch(cell):
        return Kind.NUMBER
    if not cell:
        return Kind.EMPTY
    if cell in SYMBOLS or cell == BLANK or cell.lower() in _TRUTH:
        return Kind.DOUBTFUL
    if _NO_VALUE.fullmatch(cell) or any(value_of(cell, mark) is not None for mark in ".,"):
        return Kind.NUMBER
    return Kind.DOUBTFUL if could_be_number(cell) else Kind.WORD


def could_be_number(text: str) -> bool:
    """Whether text that is no number might have been meant as one."""
    text = text[:CELL_LENGTH]
    if _DECORATION.fullmatch(text):
        return False
    return text[:1].isnumeric() or _COULD_BE_NUMBER.search(text) is not None


def pair_of(cell: str) -> list[str]:
    """The parts of a complex number as Fortran, C++ and Octave write it, or nothing."""
    match = _PAIR.fullmatch(cell) if cell[:1] == "(" and len(cell) <= CELL_LENGTH else None
    return [part for part in match.groups() if part] if match else []


def value_of(cell: str, mark: str = ".") -> complex | None:
    """The number that a cell spells with this decimal mark, if any. It may be infinite."""
    if isinstance(cell, Stored) or (mark == "." and PLAIN.fullmatch(cell)):
        return float(cell)
    if len(cell) > CELL_LENGTH:
        return None
    if _LOCAL[mark].fullmatch(cell):
        return float(cell.translate(_UNGROUPED[mark]))
    return _spelled_value(cell, mark)


def finite_value(cell: str, mark: str = ".") -> complex | None:
    value = value_of(cell, mark)
    return value if value is not None and cmath.isfinite(value) else None


@lru_cache(maxsize=1024)
def _spelled_value(cell: str, mark: str) -> complex | None:
    if cell.lower() in _TRUTH:
        return _TRUTH[cell.lower()]
    if parts := pair_of(cell):
        real, imaginary = (value_of(part, mark) for part in parts)
        return None if real is None or imaginary is None else real + 1j * imaginary
    name = _NAME.match(cell)
    if name and name[0] not in _NAMES and name[0] not in _WRAPPERS:
        return None
    text = _respelled(cell)
    if mixed := _MIXED_FRACTION.fullmatch(text):
        sign, whole, top, bottom = mixed.groups()
        return (-1 if sign == "-" else 1) * (float(whole) + int(top) / int(bottom))
    formula = _formula(text, mark)
    if formula is None:
        return None
    try:
        return complex(formula.replace("+-", "-"))
    except ValueError:
        pass
    try:
        return entry(formula).value
    except DysonqError:
        return math.nan if re.search(r"/0\.?0*(?![\d.])", formula) else None


def _respelled(text: str) -> str:
    if not text.isascii():
        text = re.sub("[⁺⁻]?[⁰¹²³⁴-⁹]+", lambda m: "^" + m[0].translate(_SUPERSCRIPTS), text)
        text = unicodedata.normalize("NFKC", re.sub(r"(?<=\d)(?=[¼-¾⅐-⅞])", " ", text))
        text = text.replace("\N{FRACTION SLASH}", "/").replace("’", "'")
    for pattern, replacement in _RESPELLINGS:
        text = pattern.sub(replacement, text)
    return text


def _formula(text: str, mark: str) -> str | None:
    """The cell in the syntax of a problem file, if it is a constant as some tool writes one."""
    pieces, outline, position = [], "", 0  # The outline has a letter for each operand.
    while position < len(text):
        token = _TOKEN.match(text, position)
        if token is None:
            return None
        position = token.end()
        if token["operator"]:
            piece = letter = _OPERATORS.get(token["operator"], token["operator"])
        elif token["name"] in _NAMES:
            implied = "*" * outline.endswith(("n", ")", "s"))  # As in 2 I.
            piece, letter = implied + _NAMES[token["name"]], implied + "s"
        elif token["digits"] and (digits := _ungrouped(token["digits"], mark)):
            piece = digits + f"e{token['exponent']}" * bool(token["exponent"])
            piece, letter = (piece + "j", "j") if token["unit"] else (piece, "n")
        else:
            return None
        pieces.append(piece)
        outline += letter
    # No tool writes sums of bare numbers, which may be dates or ranges, nor (5), which is -5 to
    # an accountant. 1/2i is i/2 to some and 1/(2i) to others.
    if not re.search("[sj]", outline) and not re.fullmatch(r"[+-]?n(?:/-?n|\^-?n)?", outline):
        return None
    return None if re.search("/j|[njs][nj]", outline) else "".join(pieces)


def _ungrouped(digits: str, mark: str) -> str | None:
    """Digits with a decimal point, and without the marks between thousands."""
    other = "," if mark == "." else "."
    whole, point, fraction = digits.partition(mark)
    if re.fullmatch(rf"[1-9]\d{{0,2}}(?:[{other}' ]\d{{3}})+", whole):
        whole = re.sub(r"\D", "", whole)
    plain = whole + "." * len(point) + re.sub(r"(?<=\d{3}) (?=\d{3})", "", fraction)
    return plain if PLAIN.fullmatch(plain) else None
