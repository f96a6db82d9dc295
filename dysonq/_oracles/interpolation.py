"""Chebyshev interpolants of a function on many intervals at once, with bounds on their errors."""

from __future__ import annotations

import math

import numpy as np
from numpy.polynomial import chebyshev

from dysonq._memo import memoised
from dysonq._oracles.taylor import ORDER, majorant
from dysonq._problem.envelope import bounds, partition
from dysonq._problem.expression import Expression
from dysonq._problem.resolution import narrowest_cell
from dysonq._problem.signals import knot_edges
from dysonq._types import Array

_NODES = chebyshev.chebpts1(ORDER)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, ORDER - 1)).T

# On each cell of the envelope, an error is itself interpolated at a few points.
_CHECKS = 4
_CHECK_NODES = chebyshev.chebpts1(_CHECKS)
_CHECK_LEBESGUE = 1.85
_BATCH = 2**15  # Cells whose majorants are held at once.


def _steepest(order: int) -> Array:
    """max |T_k^(order)| / order! on [-1, 1] for each k, which is reached at 1 (Markov)."""
    return chebyshev.chebval(1.0, chebyshev.chebder(np.eye(ORDER), order)) / math.factorial(order)


_STEEPEST_SLOPE, _STEEPEST_CHECK = _steepest(1), _steepest(_CHECKS)


class Interpolator:
    """What is known of one function between two times."""

    def __init__(self, function: Expression, start: float, end: float) -> None:
        self.function, self.edges = function, _edges(function, start, end)
        envelope, widths = bounds(function, self.edges), np.diff(self.edges)
        self.size = float(envelope.size.max())
        self.mean_slope = float(envelope.slope @ widths) / (end - start)
        self._diameters = np.broadcast_to(envelope.values.diameter, widths.shape)
        self._is_sampled = function.uses("sampled")
        if self._is_sampled:  # Nothing bounds a Python function between its samples.
            self._at_checks = np.where(envelope.rough, np.inf, 0.0)
            self._at_top = np.full(len(widths), np.inf)
        else:
            self._at_checks, self._at_top = _derivatives(function, self.edges)
        self.breaks = int(np.count_nonzero(self._at_checks == np.inf))

    def series(self, low: Array, high: Array) -> Array:
        """One row of Chebyshev coefficients for each interval."""
        values = self.function(low[:, None] + (high - low)[:, None] * (1 + _NODES) / 2)
        # Rounding is then relative to how much the function changes.
        series = (values - values[:, :1]) @ _TO_SERIES
        series[:, 0] += values[:, 0]
        return series

    def errors(self, low: Array, high: Array, series: Array, enough: float) -> Array:
        """Bounds on |function - series| over the rising intervals, by Lagrange's remainder.

        Where that is above `enough`, as across a spline's knots, each cell is checked instead.
        """
        last_cell = len(self._at_top) - 1
        first = np.clip(np.searchsorted(self.edges, low, "right") - 1, 0, last_cell)
        stop = np.clip(np.searchsorted(self.edges, high, "left"), first + 1, last_cell + 1)
        ends = np.stack([first, stop], axis=1).ravel()
        steepest = np.maximum.reduceat(np.append(self._at_top, 0), ends)[::2]
        errors = _remainder(steepest, high - low, ORDER)
        errors[high == low] = 0
        doubted = np.flatnonzero(errors > enough)
        if len(doubted):
            pieces = (part[doubted] for part in (low, high, series, first, stop))
            errors[doubted] = np.minimum(errors[doubted], self._by_cells(*pieces))
        return errors

    def _by_cells(self, low: Array, high: Array, series: Array, first: Array, stop: Array) -> Array:
        counts = stop - first
        offsets, owner = np.cumsum(counts) - counts, np.repeat(np.arange(len(counts)), counts)
        cell = first[owner] + np.arange(len(owner)) - offsets[owner]
        left = np.maximum(self.edges[cell], low[owner])
        width = np.maximum(np.minimum(self.edges[cell + 1], high[owner]) - left, 0)
        times, half = left + width * (1 + _CHECK_NODES[:, None]) / 2, (high - low)[owner] / 2
        fitted = chebyshev.chebval((times - low[owner]) / half - 1, series[owner].T, tensor=False)
        seen = np.abs(self.function(times) - fitted).max(axis=0)
        slope, top = ((np.abs(series) @ w)[owner] for w in (_STEEPEST_SLOPE, _STEEPEST_CHECK))
        smooth = _CHECK_LEBESGUE * seen + _remainder(self._at_checks[cell], width, _CHECKS)
        if not self._is_sampled:
            smooth += _remainder(top, width / half, _CHECKS)
        rough = seen + self._diameters[cell] + slope * width / half
        return np.maximum.reduceat(np.minimum(smooth, rough), offsets)


@memoised
def interpolator(function: Expression, start: float, end: float) -> Interpolator:
    return Interpolator(function, start, end)


def _remainder(coefficient: Array, width: Array, order: int) -> Array:
    """The error of interpolation at n = `order` Chebyshev points, from a bound on |f^(n)|/n!."""
    with np.errstate(all="ignore"):
        error = 2 * (coefficient ** (1 / order) * width / 4) ** order
    return np.where(np.isnan(error), np.inf, error)


def _edges(function: Expression, start: float, end: float) -> Array:
    """The envelope's, with each knot of a spline in a narrow cell of its own."""
    edges = partition(function, start, end)
    narrow = narrowest_cell(start, end)
    for node in function.nodes():
        if node.kind == "signal" and node.value.interpolation == "cubic":
            knots = knot_edges(node, np.linspace(start, end, 513), narrow)
            beside = np.append(knots - 2 * narrow, knots + 2 * narrow)
            edges = np.union1d(edges, np.clip(beside, start, end))
    return edges


def _derivatives(function: Expression, edges: Array) -> Array:
    """The majorant's rows of the two orders that are used."""
    rows = np.zeros((2, len(edges) - 1))
    for start in range(0, len(edges) - 1, _BATCH):
        batch = edges[start : start + _BATCH + 1]
        series = majorant(function, batch[:-1], batch[1:])
        for row, order in zip(rows, (_CHECKS, ORDER), strict=True):
            row[start : start + _BATCH] = series[order] if order < len(series) else 0
    return rows
