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
# The case matters in dt and t0, as dT and T0 are temperatures.
_NAMES = {
    "step": r"dt|DT|Dt|Δt|(?i:[tx][ _]?inc(?:rement)?|increment|time[ _]?(?:step|increment)"
    r"|delta[ _]?[tx]|sampl(?:e|ing)[ _]?(?:interval|period)|HResolution)",
    "rate": r"(?i:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?))",
    "start": r"t0|(?i:x[ _]?org|x[ _]?origin|[tx][ _]?start|start[ _]?time|HOffset)",
    "count": r"(?i:npts|points|record length|n_?samples|number of (?:points|samples))",
}
# Before a comma or a colon, these two could also label a sample, or number the first one.
_ASSIGNED = {"step": r"|(?i:step)(?= *=)", "start": r"|(?i:start)(?= *=)"}
_NAME = "|".join(f"(?P<{kind}>{name}{_ASSIGNED.get(kind, '')})" for kind, name in _NAMES.items())
_KEY = rf"(?:{_NAME}) *(?:[(\[](?P<unit>[^()\[\]]*)[)\]])?"
_NUMBER = r"[+-]?(?:\d+(?:[.,]\d+)*\.?|[.,]\d+)(?:[eEdD][+-]?\d+)?"
# A unit is a word that starts no further setting. A number that goes on is a date or a formula.
_AMOUNT = (
    rf"(?P<number>(?>{_NUMBER}))(?![:/*^×-]| +[-/*×x]? *\d)"
    r" *(?P<after>(?>[^\W\d][\w/]*)(?! *[=:])|[(\[][^()\[\]]*[)\]])?"
)
_INLINE = re.compile(rf"(?:(?<!\w){_KEY} *[=:]) *{_AMOUNT}")
_SPACED = re.compile(rf"{_KEY} +{_AMOUNT}\.?")
_KEY_CELL = re.compile(rf"{_KEY} *[=:]?")
_AMOUNT_CELL = re.compile(rf"(?:[A-Za-z]\w*: *)?{_AMOUNT}")  # Siglent puts the channel in front.
_SENTENCE = re.compile(
    rf"(?i:\bevery|(?:spacing|intervals?|steps?) of) +(?P<step>{_NUMBER}) *(?P<unit>{TIME_UNIT})(?!\w)"
    rf"(?:,? +(?:from|starting at) +(?:t *= *)?(?P<start>{_NUMBER})(?![:/-]|\.?\d)"
    rf" *(?P<start_unit>{TIME_UNIT}(?!\w))?)?"
)
_OLD_PEER = re.compile(rf"(\d+)[\s,;]+({_NUMBER})[\s,;]+NPTS\W+DT\b", re.IGNORECASE)
_SAMPLE = re.compile(rf'[\s,;|"]*{_NUMBER}(?:[\s,;|"]*$|[\s,;|"]+[+-]?\.?\d|-\d*\.\d)')
_SECONDS = re.compile(r"(?i:s|secs?|seconds?)?")
_HERTZ = re.compile(r"([kKMG]?)(?i:hz|sa?/s|sps|samples/s(?:ec|econd)?)?")
_PREFIXES = {"": 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
_TEKTRONIX_COLUMNS = 3  # A setting's name, value and unit stand left of the first samples.


class Setting(NamedTuple):
    """A number that the header states."""

    kind: str  # A key of `_NAMES`. A rate is kept as the step that it implies.
    line: int
    text: str  # As it is written, with its unit.
    value: float | None  # None if it is not surely one number of seconds.
    is_sentence: bool = False  # Free words may speak of something else than the samples.


class Preamble(NamedTuple):
    """What a file says about its times. It is empty unless the file or a key gives a step."""

    step: Setting | None = None
    start: Setting | None = None
    samples: int | None = None  # How many it declares.
    end: int = 0  # The last line with a setting. No sample stands on or above it.
    lines: frozenset[int] = frozenset()  # Those that hold settings and name no columns.
    shared: frozenset[int] = frozenset()  # Those that name the columns, and then hold settings.
    columns: int = 0  # So many of the first columns hold settings, beside the samples.


def read_preamble(lines: Iterable[tuple[int, str]], request: Request) -> Preamble:
    """The settings in the numbered lines above a signal's first sample."""
    top = list(_top_lines(lines, request)) if request.kind == "signal" else []
    split = [(number, text, _cells(text)) for number, text in top]
    if split and _is_beside_samples(split[0][2]):
        return Preamble(columns=_TEKTRONIX_COLUMNS)
    settings: list[Setting] = []
    shared: set[int] = set()
    tabular: set[int] = set()  # Lines where a sentence is one cell of many, as in a remark.
    for number, text, cells in split:
        found = list(_settings_on(number, text, cells, request))
        settings += found
        if found and _names_columns(text, cells):
            shared.add(number)
    for (above, _, names), (number, _, cells) in pairwise(split):
        if found := list(_settings_under(names, cells, number, request)):
            settings += found
            shared |= {above, number}
    if not any(setting.kind == "step" for setting in settings):
        for number, text, cells in split:
            found = list(_settings_in_words(number, text, request))
            settings += found
            if found and len(list(filter(None, cells))) > 1:
                tabular.add(number)
    step, start, count = (_agreed(settings, kind) for kind in ("step", "start", "count"))
    if not settings or (step is None and request.step is None):
        return Preamble()
    stated = frozenset(setting.line for setting in settings) - tabular
    samples = int(count.value) if count and count.value else None
    end = max(stated, default=0)
    return Preamble(step, start, samples, end, stated - shared, frozenset(shared))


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


def _names_columns(text: str, cells: list[str]) -> bool:
    """Whether a line with settings starts with names, as in `CH1V,CH2V,t0 = 0, tInc = 1e-6`."""
    is_setting = _INLINE.search(cells[0]) or _KEY_CELL.fullmatch(cells[0]) or _OLD_PEER.match(text)
    return len(cells) > 1 and not is_setting


def _settings_on(line: int, text: str, cells: list[str], request: Request) -> Iterator[Setting]:
    """The settings whose names and numbers share a line."""
    if old := _OLD_PEER.match(text):
        yield _setting("count", line, old[1], "", request)
        yield _setting("step", line, old[2], "", request)
    elif key := _KEY_CELL.fullmatch(cells[0]):
        # There is a number for each channel, or one number and then its unit.
        rest = [cell for cell in cells[1:] if cell]
        amounts = [match for cell in rest if (match := _AMOUNT_CELL.fullmatch(cell))]
        beside = rest[1] if len(rest) == 2 and len(amounts) == 1 else ""
        if len({amount["number"] for amount in amounts}) == 1:  # Several make a row of samples.
            unit = key["unit"] or amounts[0]["after"] or beside
            yield _setting(_kind(key), line, amounts[0]["number"], unit, request)
    else:
        spaced = _SPACED.fullmatch(text.rstrip(",;\t "))
        for match in [spaced] if spaced else _INLINE.finditer(text.replace("\t", " ")):
            unit = match["unit"] or match["after"] or ""
            yield _setting(_kind(match), line, match["number"], unit, request)


def _settings_under(
    names: list[str], cells: list[str], line: int, request: Request
) -> Iterator[Setting]:
    """The numbers under Rigol's names Start and Increment."""
    if len(names) == 1:
        names, cells = names[0].split(), ",".join(cells).split()
    under = dict(zip(map(str.lower, names), cells, strict=False))
    if re.fullmatch(_NUMBER, under.get("increment", "")):
        yield _setting("step", line, under["increment"], "", request)
        if "start" in under:
            yield _setting("start", line, under["start"], "", request)


def _settings_in_words(line: int, text: str, request: Request) -> Iterator[Setting]:
    """The step in a sentence, and the start if that follows it."""
    if match := _SENTENCE.search(text):
        for kind, unit in (("step", match["unit"]), ("start", match["start_unit"] or "")):
            if match[kind]:
                yield _setting(kind, line, match[kind], unit, request)._replace(is_sentence=True)


def _kind(match: re.Match[str]) -> str:
    return next(kind for kind in _NAMES if match[kind])


def _setting(kind: str, line: int, number: str, unit: str, request: Request) -> Setting:
    """The unit of t is not known, so a time such as 20 ms or 2 min is given no value."""
    text, unit = f"{number} {unit}".strip(), unit.strip("()[] ")
    try:
        value = float(numbers([Row(line, [number], number)], request.decimal, "\t")[0].real)
    except DysonqError:
        return Setting("step" if kind == "rate" else kind, line, text, None)
    if kind == "rate":
        hertz = _HERTZ.fullmatch(unit)
        step = 1 / (value * _PREFIXES[hertz[1]]) if hertz and value > 0 else None
        return Setting("step", line, text, step)
    is_usable = (kind == "count" or _SECONDS.fullmatch(unit)) and (kind == "start" or value > 0)
    return Setting(kind, line, text, value if is_usable else None)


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
