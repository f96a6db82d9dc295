"""Gives a signal's values their times: from a column, or from a start and a step."""

from __future__ import annotations

import numpy as np

from dysonq._errors import DysonqError, brief
from dysonq._readers.columns import (
    SAY_STEP,
    TIME_NAME,
    Columns,
    choose_pair,
    keyed_columns,
    margin_doubts,
)
from dysonq._readers.preamble import Preamble, Setting, are_close
from dysonq._readers.request import Found, Request
from dysonq._types import Array

_TELLING_ROWS = 3  # Two times are too few to tell a count from a measurement.
_RIGOL_COUNTERS = ("sequence", "counter")  # Its Start is the time of number 0, shown or not.


def counts_rows(values: Array) -> bool:
    """Whether values are just 0, 1, 2, … or 1, 2, 3, …."""
    return (
        len(values) >= _TELLING_ROWS and values[0] in (0, 1) and bool(np.all(np.diff(values) == 1))
    )


def timed_columns(columns: Columns, request: Request, preamble: Preamble) -> tuple[Found, bool]:
    """The times and values of a table, and whether a value's time follows from its row alone.

    The times come from the first of these: the key step, the key time, the header's step if no
    column holds times, and the likeliest column.
    """
    time, value = keyed_columns(columns, request)
    counter, stated = _counter(columns, value, request), preamble.step
    doubts = list(margin_doubts(columns, request))
    needs_header = stated is not None and _lacks_times(columns, value, counter, stated)
    if request.step or (needs_header and time is None):
        found = _from_step(columns, value, counter, request, preamble)
        return found.doubting(*doubts), counter is None
    found = _from_column(columns, choose_pair(columns, time, value), request, preamble)
    if stated and needs_header and time == counter and not are_close(stated.value, 1):
        doubts.append(
            f"the key time takes the samples' numbers for their times, but line {stated.line} "
            f"gives {brief(stated.text)} for the sampling. To use that, remove the key. If t "
            f"counts samples, say start = {found.data[0, 0].real:g}, step = 1 in its place."
        )
    return found.doubting(*doubts), False


def _counter(columns: Columns, value: int | None, request: Request) -> int | None:
    """The first column, if it numbers the samples. Only the key step lets it go without a name."""
    if len(columns.usable) < 2 or columns.usable[0] == value:
        return None
    first = columns.usable[0]
    is_named = columns.is_called_counter(first)
    may_count = is_named or (request.step is not None and not columns.is_called_channel(first))
    numbers = columns.rising(first) if may_count else None
    if numbers is None or np.any(numbers % 1):
        return None
    # A named counter may skip lost samples. One that never goes up by 1 could hold times.
    return first if (is_named and 1 in np.diff(numbers)) or counts_rows(numbers) else None


def _lacks_times(columns: Columns, value: int | None, counter: int | None, stated: Setting) -> bool:
    """Whether no column holds the times, so that they must come from the header's step."""
    if len(columns.usable) < 2:
        return True
    if any(map(columns.is_called_time, columns.usable)):
        return False
    if counter is not None:
        return not stated.is_guess  # Free words are too weak to overrule a column.
    first = next(k for k in columns.usable if k != value)
    return columns.is_called_channel(first) or not columns.could_be_times(first)


def _from_column(
    columns: Columns, pair: tuple[int, int], request: Request, preamble: Preamble
) -> Found:
    time, value = pair
    data, where = columns.read([time, value]), columns.label(time)
    is_guess = bool(columns.names) and not request.time and not TIME_NAME.match(columns.names[time])
    is_plain = pair == (0, 1) and columns.width == 2 and not is_guess and not columns.margin
    notes = () if is_plain else (f"time from {where} and value from {columns.label(value)}",)
    return checked_times(
        Found(data, notes),
        where,
        request,
        preamble,
        cure=f"say time = {columns.key(time)}",
        is_named=columns.is_called_time(time),
        is_counter=columns.is_called_counter(time),
    )


def checked_times(
    found: Found,
    where: str,
    request: Request,
    preamble: Preamble,
    *,
    cure: str,
    is_named: bool = False,
    is_counter: bool = False,
) -> Found:
    """Doubt or refuse times that were read from the file, where they may be something else.

    Args:
        found: The times and the values, as two columns.
        where: The column or row of the times, for messages.
        request: The keys. The key time ends all doubt.
        preamble: What the header states.
        cure: How the user confirms that these are the times.
        is_named: Whether the file calls them times.
        is_counter: Whether the file calls them the samples' numbers.
    """
    request.refuse(["start"], f"start goes with step, but the times are read from {where}")
    times = found.data[:, 0]
    if request.time is not None or len(times) < 2 or times.dtype.kind not in "iufc":
        return found
    if not np.isfinite(times).all() or times.imag.any():
        return found  # The caller refuses these, with the place.
    times = times.real.astype(float)
    steps, stated = np.diff(times), preamble.step
    if not is_named and np.any(steps < 0):
        place = int(np.argmax(steps < 0))
        raise DysonqError(
            f"the times in {where} must increase, but {times[place + 1]:.12g} follows "
            f"{times[place]:.12g}. Sort them. If it holds only values, {SAY_STEP}."
        )
    spacing = float(steps.mean())
    is_count = not np.any(times % 1) and (is_counter or counts_rows(times - times[0]))
    if stated and are_close(stated.value, spacing):
        return found
    if stated and not stated.is_guess and (is_count or not is_named):
        return found.doubting(
            f"{where} is taken for the times, which are {spacing:.6g} apart, but line "
            f"{stated.line} gives {brief(stated.text)} for the sampling. If they are the times, "
            f"{cure}. If not, {SAY_STEP}."
        )
    if is_count and not is_named:
        return found.doubting(
            f"{where} is taken for the times, but it only counts the samples: {times[0]:g}, "
            f"{times[1]:g}, …. If these are the times, {cure}. If not, {SAY_STEP}."
        )
    return found


def _from_step(
    columns: Columns, value: int | None, counter: int | None, request: Request, preamble: Preamble
) -> Found:
    if value is None:
        value = _only_values(columns, counter)
    values = columns.values(value)
    notes = [f"value from {columns.label(value)}"] if columns.width > 1 else []
    if counter is None:
        return evenly_timed(values, request, preamble).after(*notes)
    numbers = columns.values(counter).real.astype(float)
    is_rigol = any(title.lower() in _RIGOL_COUNTERS for title in columns.titles(counter))
    origin = 0 if is_rigol and preamble.start and request.start is None else numbers[0]
    notes.append(f"{columns.label(counter)} taken for the samples' numbers")
    found = evenly_timed(values, request, preamble, numbers - origin).after(*notes)
    if origin in (0, 1) or request.start is not None or preamble.start:
        return found
    return found.doubting(
        f"its samples are numbered from {origin:g}, and the first is put at t = 0. "
        "Give its time, as in start = 0."
    )


def _only_values(columns: Columns, counter: int | None) -> int:
    """The one column of values, where no key names it."""
    others = [k for k in columns.usable if k != counter]
    if len(others) == 1:
        return others[0]
    if not others:
        raise DysonqError("it holds no column of numbers. Check the file.")
    cures = [f"Say which holds the values, as in value = {columns.key(others[-1])}"]
    if any(map(columns.is_called_time, others)):
        cures.append("To use its own times, remove step")
    else:
        cures.append('If a text holds one list that runs over its lines, say layout = "rows"')
    raise DysonqError(f"it has {columns.summary()}. {'. '.join(cures)}.")


def evenly_timed(
    values: Array, request: Request, preamble: Preamble, numbers: Array | None = None
) -> Found:
    """Values beside their times, start + step × number. The numbers are 0, 1, … by default."""
    stated = preamble.step
    step = _chosen("step", request.step, stated)
    start = _chosen("start", request.start, preamble.start) or 0.0
    if step is None:
        raise DysonqError(f"it holds values but no times. To time them, {SAY_STEP}.")
    # A key that differs from the header's step may be in another unit of time.
    if start and request.start is None and stated and not are_close(step, stated.value):
        raise DysonqError(
            f"step = {step:g} replaces the step on line {stated.line}, so the header's start, "
            f"{start:g}, may not fit it. Give start too."
        )
    spacing = f"from {start:.12g} in steps of {step:.12g}"
    note, doubts = f"times {spacing}", []
    if stated:
        note += f", {'whatever' if request.step else 'as'} line {stated.line} says"
    if stated and stated.is_guess and request.step is None:
        doubts.append(
            f"it has no times, so they run {spacing}, as the words on line {stated.line} suggest. "
            f"To confirm that, say step = {step:.12g}."
        )
    if request.start is None and preamble.start is None and (row := preamble.possible_start):
        doubts.append(
            f"its times run from 0, but line {row.line}, {brief(row.text, 40)}, could give another "
            "start. Give the time of the first sample, as in start = 0."
        )
    if numbers is None and preamble.samples not in (None, len(values)):
        doubts.append(
            f"its header declares {preamble.samples:,} samples, but it holds {len(values):,}. If "
            "one is lost or added, all later times are wrong. Check the file, or correct that "
            "number."
        )
    times = start + step * (np.arange(len(values)) if numbers is None else numbers)
    return Found(np.column_stack([times, values]), (note,)).doubting(*doubts)


def _chosen(key: str, given: float | None, stated: Setting | None) -> float | None:
    """A key's value, or else the header's."""
    if given is not None or stated is None:
        return given
    if stated.value is None:
        raise DysonqError(
            f"line {stated.line} gives {brief(stated.text)} for the {key}, which is not surely one "
            f"number of seconds. Say {key} = …, in the unit of t."
        )
    return stated.value
