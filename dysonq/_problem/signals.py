"""Measured signals: values at given times, held or interpolated, with exact bounds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline, PPoly

from dysonq import _limits
from dysonq._errors import DysonqError, brief, unknown
from dysonq._intervals import ZERO, Box, Interval
from dysonq._problem.expression import Expression
from dysonq._problem.jets import Jet
from dysonq._types import Array

INTERPOLATIONS = ("hold", "linear", "cubic")  # The degree of each is 0, 1 and 3.
MOST_KNOTS = 100_001  # 100,000 intervals.
MOST_CROSSINGS = 4 * MOST_KNOTS  # Of knots between t0 and T, where a signal is played repeatedly.
_COVER_SLACK = 1e-9  # Of a signal's length: times that were summed or printed fall short by this.


def signal(times: Any, values: Any, interpolation: str, *, name: str = "") -> Signal:
    """A measured function of time, for use as a coefficient or an entry of A or b.

    Args:
        times: Increasing times, evenly spaced or not. They must cover t0 to T.
        values: One real or complex number for each time.
        interpolation: "hold" keeps each value until the next time, "linear" joins the values by
            straight lines, and "cubic" is the not-a-knot spline of SciPy's `CubicSpline`.
        name: What messages call the signal.

    Returns:
        The interpolant. It can be called with a time or an array of times. Its bounds are exact,
        so unlike a Python function it needs no sampling.

    Raises:
        DysonqError: If the times do not increase, a number is not finite, the lengths differ, or
            there are fewer than 2 or more than 100,001 times.

    Example:
        >>> pulse = dysonq.signal([0, 1, 3], [0, 2, 0], "linear")
        >>> float(pulse(2))
        1.0
    """
    if not isinstance(interpolation, str) or interpolation not in INTERPOLATIONS:
        raise unknown("interpolation", interpolation, INTERPOLATIONS)
    times, values = _column(times, "times"), _column(values, "values")
    if np.iscomplexobj(times):
        raise DysonqError("a signal's times must be real. Give the times first, then the values.")
    if len(times) != len(values):
        raise DysonqError(
            f"a signal has {len(times):,} times but {len(values):,} values. Give one for each time."
        )
    if len(times) < 2:
        raise DysonqError(f"a signal has {len(times):,} times. Give 2 to {MOST_KNOTS:,}.")
    stalls = np.diff(times) < 1 / _limits.MAGNITUDE
    if stalls.any():
        index = int(stalls.argmax())
        raise DysonqError(
            f"a signal's times must increase, but {times[index + 1]:.12g} (number {index + 2}) "
            f"follows {times[index]:.12g}. Sort them, and give each time once."
        )
    return Signal(times, values, interpolation, name)


def check_samples(count: int, is_exact: bool = True) -> None:
    """Refuse a signal that is too long. Callers ask as soon as they know a count or a bound."""
    if count > MOST_KNOTS:
        held = f"{count:,}" if is_exact else f"more than {MOST_KNOTS:,}"
        raise DysonqError(
            f"a signal has {held} samples. Give 2 to {MOST_KNOTS:,}: keep only the part that is "
            "needed between t0 and T, or resample it at longer intervals."
        )


def _column(data: Any, what: str) -> Array:
    if isinstance(data, Sequence) and not isinstance(data, str | bytes):
        check_samples(len(data))  # NumPy would first convert every item.
    try:
        array = np.atleast_1d(np.squeeze(np.asarray(data)))
    except ValueError:
        array = np.array([None])
    if array.ndim != 1 or array.dtype.kind not in "biufc":
        raise DysonqError(f"a signal's {what} must be one list of numbers, not {brief(data)}.")
    check_samples(len(array))
    array = array.astype(complex)
    missing = np.ravel(np.ma.getmaskarray(data)) if np.ma.isMaskedArray(data) else False
    unusable = ~(np.abs(array) < _limits.MAGNITUDE) | missing
    if unusable.any():
        raise DysonqError(
            f"number {unusable.argmax() + 1} of a signal's {what} is missing, NaN or too large. "
            "Remove that sample, or fill it in."
        )
    return array if array.imag.any() else array.real.copy()


@dataclass(frozen=True, eq=False, repr=False)
class Signal:
    """What `signal` returns: a piecewise polynomial through `values` at `times`."""

    times: Array
    values: Array
    interpolation: str
    name: str = ""

    def __repr__(self) -> str:
        return (
            f"<Signal: {len(self.times):,} values from t = {self.times[0]:.12g} to "
            f"{self.times[-1]:.12g}, {self.interpolation}>"
        )

    def __call__(self, times: Any) -> Any:
        """The value at a time, or at each of an array of times."""
        times, (first, last) = 1.0 * np.asarray(times), self.times[[0, -1]]
        slack = _COVER_SLACK * (last - first) + 4 * np.spacing(max(abs(first), abs(last)))
        earliest, latest = np.min(times, initial=np.inf), np.max(times, initial=-np.inf)
        if earliest < first - slack or latest > last + slack:
            is_early = earliest < first - slack
            cure = "at or before it, or start later" if is_early else "at or after it, or shorten T"
            raise DysonqError(
                f"the signal {brief(self.name) + ' ' if self.name else ''}does not cover [t0, T]: "
                f"it runs from {first:.12g} to {last:.12g}, but is needed at "
                f"{earliest if is_early else latest:.12g}. Add a sample {cure}."
            )
        return self.pieces(np.clip(times, first, last))[()]

    @cached_property
    def pieces(self) -> PPoly:
        times, values = self.times, self.values
        if self.interpolation == "hold":  # One more piece, so that the last time has its value.
            return PPoly(values[None], np.append(times, np.nextafter(times[-1], np.inf)))
        if self.interpolation == "linear":
            return PPoly(np.stack([np.diff(values) / np.diff(times), values[:-1]]), times)
        # SciPy's conditions at the ends have other units than the rest, so solve in units near 1.
        unit = 2.0 ** round(math.log2(np.diff(times).mean()))
        weights = CubicSpline(times / unit, values).c
        return PPoly(weights / unit ** np.arange(3.0, -1, -1)[:, None], times)

    @cached_property
    def knots(self) -> Array:
        """The times at which one polynomial gives way to another."""
        leading = self.pieces.c[0]
        return self.pieces.x[1:-1][leading[1:] != leading[:-1]]

    @cached_property
    def _ranges(self) -> list[list[_Range]]:
        """For the value, slope and curvature, one for the real part and one for any imaginary."""
        weights = self.pieces.c
        parts = [weights.real, weights.imag] if np.iscomplexobj(weights) else [weights]
        return [
            [_Range(PPoly(part, self.pieces.x).derivative(order)) for part in parts]
            for order in range(3)
        ]

    def enclose(self, time: Jet) -> Jet:
        """Bounds on the signal of a time that has these bounds."""
        time = time.real()
        cells = time.value.real.within(self.times[0], self.times[-1])
        boxes = [Box(*(part.over(cells) for part in parts)) for parts in self._ranges]
        jet = time.through(*boxes)
        if self.interpolation == "cubic":
            return jet
        return jet.broken_where(boxes[self.interpolation == "linear"].diameter > 0)


class _Range:
    """A real piecewise polynomial peaks at an interval's ends, at a knot or where it is level."""

    def __init__(self, pieces: PPoly) -> None:
        self._pieces = pieces
        level = pieces.derivative().roots(False, False) if len(pieces.c) > 2 else np.zeros(0)
        self._places = np.union1d(pieces.x, level[np.isfinite(level)])
        self._values = np.append(pieces(self._places), 0)  # `reduceat` needs one past the end.

    def over(self, cells: Interval) -> Interval:
        if not self._pieces.c.any():
            return ZERO
        low, high = np.broadcast_arrays(*np.atleast_1d(cells.low, cells.high))
        at_low, at_high = self._pieces(low), self._pieces(high)
        least, most = np.minimum(at_low, at_high), np.maximum(at_low, at_high)
        first, last = (np.searchsorted(self._places, end, "right") for end in (low, high))
        wide = np.flatnonzero(first < last)
        if len(wide):
            wide = wide[np.argsort(first[wide])]  # Keeps the gaps short, which are reduced too.
            slices = np.stack([first[wide], last[wide]], axis=1).ravel()
            least[wide] = np.minimum(least[wide], np.minimum.reduceat(self._values, slices)[::2])
            most[wide] = np.maximum(most[wide], np.maximum.reduceat(self._values, slices)[::2])
        return Interval(least, most)


def knot_edges(node: Expression, edges: Array, narrowest: float) -> Array:
    """Times that closely bracket each passage of a signal's argument through a knot.

    They spare the search for jumps its work, but no bound rests on them. This also refuses a
    signal that is too short.
    """
    (argument,), knots = node.arguments, node.value.knots
    node(edges)
    passed = np.searchsorted(knots, argument(edges).real, "right")
    counts = np.abs(np.diff(passed))
    if counts.sum() > MOST_CROSSINGS:
        raise DysonqError(f"a signal passes more than {MOST_CROSSINGS:,} samples. Shorten T.")
    cell = np.repeat(np.arange(len(counts)), counts)
    rank = np.arange(len(cell)) - (np.cumsum(counts) - counts)[cell]
    targets = knots[np.minimum(passed[cell], passed[cell + 1]) + rank]
    rises, low, high = passed[cell + 1] > passed[cell], edges[cell], edges[cell + 1]
    while np.any(high - low > narrowest):
        middle = (low + high) / 2
        is_past = (argument(middle).real >= targets) == rises
        low, high = np.where(is_past, low, middle), np.where(is_past, middle, high)
    return high if node.value.interpolation == "cubic" else np.append(low, high)
