"""Reads the start, step and number of samples that an instrument states above a signal.

The forms are `DT= .005 SEC` anywhere in a line, `Sample Interval,2e-6` at the start of one, and
Rigol's `Start,Increment` with the numbers on the next line. Comments count too, and so does a
sentence such as "every 0.02 s from t = 0", though less surely.
"""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Iterable, Iterator
from itertools import islice, pairwise
from typing import NamedTuple

from dysonq._errors import DysonqError
from dysonq._readers.cells import Row
from dysonq._readers.columns import TIME_UNIT
from dysonq._readers.request import Request
from dysonq._readers.values import numbers

_MOST_LINES = 200  # Tektronix's and Keysight's headers, the longest, have about 25.
_LINE_LENGTH = 1000
_ROUNDING = 5e-3  # Of a number that is printed with three digits.
# The case matters in dt and t0, as dT and T0 are temperatures. A bare "step" or "start" needs an
# equals sign, since before a comma or a colon it could label a sample.
_NAMES = {
    "step": r"dt|DT|Dt|Δt|(?i:[tx][ _]?inc(?:rement)?|increment|time[ _]?(?:step|increment)"
    r"|delta[ _]?[tx]|sampl(?:e|ing)[ _]?(?:interval|period)|HResolution|step(?= *=))",
    "rate": r"(?i:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?))",
    "start": r"t0|(?i:x[ _]?org|x[ _]?origin|[tx][ _]?start|start[ _]?time|HOffset|start(?= *=))",
    "count": r"(?i:npts|points|record length|n_?samples|number of (?:points|samples))",
}
# Other instruments' names for the start. They are not read, as some count samples or are no times.
_OTHER_START = re.compile(
    r"(?i)(?<![^\W_])(?:start|[tx]_?0|x[ _]?zero|zero[ _]?index|trigger[ _]?(?:point|position|time)"
    r"|(?:time|horizontal|x)[ _]?(?:offset|position|delay|origin))[ \t,;|:=\"]+"
    r"(?P<number>[+-]?\d*[.,]?\d+(?:e[+-]?\d+)?)(?![\d:/.-])"
)
_NAME = "|".join(f"(?P<{kind}>{name})" for kind, name in _NAMES.items())
_KEY = rf"(?:{_NAME}) *(?:[(\[](?P<unit>[^()\[\]]*)[)\]])?"  # As in: Sample Interval (s)
_NUMBER = r"[+-]?(?:\d+(?:[.,]\d+)*\.?|[.,]\d+)(?:[eEdD][+-]?\d+)?"
_AMOUNT = (
    rf"(?P<number>(?>{_NUMBER}))"
    r"(?![:/*^×-]| +[-/*×x]? *\d)"  # A number that goes on is a date or a formula.
    r" *(?P<after>(?>/?[^\W\d][\w/]*)(?! *[=:])"  # A word is its unit, unless it starts a setting.
    r"|[(\[][^()\[\]]*[)\]])?"  # So is anything in brackets.
)
_INLINE = re.compile(rf"(?<!\w){_KEY} *[=:] *{_AMOUNT}")  # As in: NPTS= 4000, DT= .005 SEC
_SPACED = re.compile(rf"{_KEY} +{_AMOUNT}\.?")  # As in: Sample Interval 2e-6
_KEY_CELL = re.compile(rf"{_KEY} *[=:]?")
_AMOUNT_CELL = re.compile(rf"(?:[A-Za-z]\w*: *)?{_AMOUNT}")  # Siglent puts the channel in front.
_SENTENCE = re.compile(
    r"(?i:\bevery|(?:spacing|intervals?|steps?) of) +"
    rf"(?P<step>{_NUMBER}) *(?P<unit>{TIME_UNIT})(?!\w)"
    rf"(?:,? +(?:from|starting at) +(?:t *= *)?(?P<start>{_NUMBER})(?![:/-]|\.?\d)"
    rf" *(?P<start_unit>{TIME_UNIT}(?!\w))?)?"
)
# PEER's older records put the names last: 4000 .00500 NPTS, DT
_OLD_PEER = re.compile(rf"(\d+)[\s,;]+({_NUMBER})[\s,;]+NPTS\W+DT\b", re.IGNORECASE)
# A line of samples starts with a number, which ends the line or has another after it.
_SAMPLE = re.compile(rf'[\s,;|"]*{_NUMBER}(?:[\s,;|"]*$|[\s,;|"]+[+-]?\.?\d|-\d*\.\d)')
_SECONDS = re.compile(r"(?i:s|secs?|seconds?)?")
# A unit of time that stands alone, and neither starts a setting, as min = 0 does, nor divides.
_LONE_UNIT = re.compile(rf"(?<![\w/]){TIME_UNIT}(?![\w/]| *[=:])")
_HERTZ = re.compile(r"([kKMG]?)(?i:hz|(?:sa?)?/s|sps|samples/s(?:ec|econd)?)?")
_PREFIXES = {"": 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
_TEKTRONIX_COLUMNS = 3  # A setting's name, value and unit stand left of the first samples.


class _Written(NamedTuple):
    """A setting as it stands in the text."""

    kind: str  # A key of `_NAMES`.
    number: str
    unit: str | None = None
    is_guess: bool = False  # As for `Setting`.


class Setting(NamedTuple):
    """A number that the header states."""

    kind: str  # A step, a start or a count. A rate is kept as the step that it implies.
    line: int
    text: str  # As it is written, with its unit.
    value: float | None  # None if it is not surely one number of seconds.
    # A sentence, or a bare "step", may speak of something else than the samples.
    is_guess: bool = False


class Preamble(NamedTuple):
    """What a file says about its times. It is empty unless the file or a key gives a step."""

    step: Setting | None = None
    start: Setting | None = None
    samples: int | None = None  # How many it declares.
    lines: frozenset[int] = frozenset()  # Those that hold settings.
    naming_lines: frozenset[int] = frozenset()  # Those of them that first name the columns.
    columns: int = 0  # So many of the first columns hold settings, beside the samples.
    possible_start: Row | None = None  # A line that could give the start, but is not read.

    @property
    def end(self) -> int:
        """The last line with a setting. No sample stands on or above it."""
        return max(self.lines, default=0)


def read_preamble(lines: Iterable[tuple[int, str]], request: Request) -> Preamble:
    """The settings in the numbered lines above a signal's first sample."""
    if request.kind != "signal":
        return Preamble()
    top = [Row(line, _cells(text), text) for line, text in _top_lines(lines, request)]
    if top and _is_beside_samples(top[0].cells):
        return Preamble(columns=_TEKTRONIX_COLUMNS)
    written = [(row.line, found) for row in top for found in _settings_on(row)]
    naming = {row.line for row in top if _names_columns(row)} & {line for line, _ in written}
    for names, row in pairwise(top):
        for found in _settings_under(names, row):
            written.append((row.line, found))
            naming |= {names.line, row.line}
    settings = [_setting(_with_unit(found, line, top), line, request) for line, found in written]
    if not any(setting.kind == "step" for setting in settings):
        settings += [
            _setting(found._replace(is_guess=True), row.line, request)
            for row in top
            for found in _settings_in_words(row)
        ]
    step, start, count = (_agreed(settings, kind) for kind in ("step", "start", "count"))
    if step is None and request.step is None:
        return Preamble()
    samples = int(count.value) if count and count.value else None
    read = frozenset(line for line, _ in written)
    possible_start = next(filter(_could_give_start, top), None)
    return Preamble(step, start, samples, read, frozenset(naming), possible_start=possible_start)


def _could_give_start(row: Row) -> bool:
    found = _OTHER_START.search(row.text)
    return found is not None and float(found["number"].replace(",", ".")) != 0


def _with_unit(written: _Written, line: int, top: list[Row]) -> _Written:
    """A bare time with a unit from further along its line, or from a line about units."""
    if written.unit or written.kind not in ("step", "start"):
        return written
    texts = [row.text for row in top if row.line == line or "unit" in row.text.lower()]
    found = _LONE_UNIT.search("\n".join(texts))
    return written._replace(unit=found[0]) if found else written


def _top_lines(lines: Iterable[tuple[int, str]], request: Request) -> Iterator[tuple[int, str]]:
    for number, line in islice(lines, _MOST_LINES):
        text = line[:_LINE_LENGTH].strip(" ")
        if number > request.header_line and _SAMPLE.match(text) and not _OLD_PEER.match(text):
            return
        if text.strip(' \t,;|"'):
            yield number, text.lstrip("#%! ")


def _cells(text: str) -> list[str]:
    delimiter = next((mark for mark in "\t;|" if mark in text), ",")
    cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells] or [""]


def _is_beside_samples(cells: list[str]) -> bool:
    """Whether a first line is like Tektronix's `Record Length,2500,Points,-0.0025,0.08`."""
    is_number = [re.fullmatch(_NUMBER, cell) is not None for cell in cells[1:5]]
    return cells[0].lower() == "record length" and is_number == [True, False, True, True]


def _names_columns(row: Row) -> bool:
    """Whether a line starts with names, as `CH1V,CH2V,t0 = 0, tInc = 1e-6` does."""
    first = row.cells[0]
    is_setting = _INLINE.search(first) or _KEY_CELL.fullmatch(first) or _OLD_PEER.match(row.text)
    return len(row.cells) > 1 and not is_setting


def _settings_on(row: Row) -> Iterator[_Written]:
    """The settings whose names and numbers share a line."""
    if old := _OLD_PEER.match(row.text):
        yield _Written("count", old[1])
        yield _Written("step", old[2])
    elif key := _KEY_CELL.fullmatch(row.cells[0]):
        # There is a number for each channel, or one number and then its unit.
        rest = [cell for cell in row.cells[1:] if cell]
        amounts = [match for cell in rest if (match := _AMOUNT_CELL.fullmatch(cell))]
        beside = rest[1] if len(rest) == 2 and len(amounts) == 1 else None
        if len({amount["number"] for amount in amounts}) == 1:  # Several make a row of samples.
            unit = key["unit"] or amounts[0]["after"] or beside
            yield _Written(_kind(key), amounts[0]["number"], unit)
    else:
        spaced = _SPACED.fullmatch(row.text.rstrip(",;\t "))
        for match in [spaced] if spaced else _INLINE.finditer(row.text.replace("\t", " ")):
            unit, is_bare = match["unit"] or match["after"], (match["step"] or "").lower() == "step"
            yield _Written(_kind(match), match["number"], unit, is_guess=is_bare)


def _settings_under(above: Row, row: Row) -> Iterator[_Written]:
    """The numbers under Rigol's names Start and Increment."""
    names, cells = above.cells, row.cells
    if len(names) == 1:
        names, cells = above.text.split(), row.text.split()
    under = dict(zip(map(str.lower, names), cells, strict=False))
    if re.fullmatch(_NUMBER, under.get("increment", "")):
        yield _Written("step", under["increment"])
        if "start" in under:
            yield _Written("start", under["start"])


def _settings_in_words(row: Row) -> Iterator[_Written]:
    """The step in a sentence, and the start if that follows it."""
    if match := _SENTENCE.search(row.text):
        yield _Written("step", match["step"], match["unit"])
        if match["start"]:
            yield _Written("start", match["start"], match["start_unit"])


def _kind(match: re.Match[str]) -> str:
    return next(kind for kind in _NAMES if match[kind])


def _setting(written: _Written, line: int, request: Request) -> Setting:
    kind = "step" if written.kind == "rate" else written.kind
    text = f"{written.number} {written.unit or ''}".strip()
    return Setting(kind, line, text, _value(written, request.decimal), written.is_guess)


def _value(written: _Written, decimal: str | None) -> float | None:
    """The unit of t is not known, so a time such as 20 ms or 2 min is given no value."""
    kind, number, unit = written.kind, written.number, (written.unit or "").strip("()[] ")
    try:
        value = float(numbers([Row(0, [number], number)], decimal, "\t")[0].real)
    except DysonqError:
        return None
    if value <= 0 and kind != "start":
        return None
    if kind == "rate":
        hertz = _HERTZ.fullmatch(unit)
        return 1 / (value * _PREFIXES[hertz[1]]) if hertz else None
    return value if kind == "count" or _SECONDS.fullmatch(unit) else None


def _agreed(settings: list[Setting], kind: str) -> Setting | None:
    """The first setting of a kind. It has no value if another one contradicts it."""
    alike = [setting for setting in settings if setting.kind == kind]
    if not alike:
        return None
    first = alike[0]
    for other in alike[1:]:
        if not are_close(first.value, other.value):
            return first._replace(text=f"{first.text} and {other.text}", value=None)
    return first


def are_close(first: float | None, second: float | None) -> bool:
    """Whether two times are known, and equal but for the digits that an instrument leaves out."""
    if first is None or second is None:
        return False
    return math.isclose(first, second, rel_tol=_ROUNDING)
