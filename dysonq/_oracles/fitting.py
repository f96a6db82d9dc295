"""Cuts a register's range into pieces, and fits a polynomial to each function on each piece.

A piece is the 2^level values that share their upper bits. A piece is halved until a polynomial
of the degree allowed is near enough at each of its points, so a jump or a singular point costs one
piece for each bit. The polynomials are in Bernstein's form: each is a weighted mean of its
control points, so the largest control point is the factor λ.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from dysonq._memo import memoised
from dysonq._oracles.digits import gauge
from dysonq._oracles.functions import Grid
from dysonq._oracles.interpolation import Interpolator, interpolator
from dysonq._oracles.jumps import cell_means
from dysonq._problem.envelope import bounds
from dysonq._problem.expression import Expression
from dysonq._types import Array, Span

PEAK_SLACK = 1.02  # By how much the control points may overshoot the functions.
_FLOAT_NOISE = 2.0**-48  # Of a function's size: the rounding of its values and of the fit.
_ARGUMENT_NOISE = 2.0**-50  # Of a time: its rounding, as the fit magnifies it.
_REMAINDER_SHARE = 1 / 16  # Of the error. A larger remainder is worth a closer look.


class Pieces(NamedTuple):
    """Pieces of one level and degree."""

    level: int
    starts: Array
    controls: Array  # By piece, control point and function.

    @property
    def degree(self) -> int:
        return self.controls.shape[1] - 1


class Layer(NamedTuple):
    """The pieces that one level of halving settles, and how many it leaves to the next."""

    pieces: list[Pieces]
    unsettled: int


@dataclass(frozen=True)
class Target:
    """Functions with weights. Errors and sizes are summed over the weighted functions."""

    functions: tuple[Expression, ...]
    weights: tuple[float, ...]
    span: Span  # Where the functions are defined.
    averages_jumps: bool

    @cached_property
    def interpolators(self) -> list[Interpolator]:
        return [interpolator(function, *self.span) for function in self.functions]

    @cached_property
    def peak(self) -> float:
        """Bounds the sum of the functions' gauges at any one time, but at a jump itself."""
        return float((np.array(self.weights) @ _gauges(self.functions, self.span)).max())

    @cached_property
    def noise(self) -> float:
        """The error that floating point alone may leave."""
        reach = _ARGUMENT_NOISE * max(map(abs, self.span))
        each = [_FLOAT_NOISE * f.size + reach * f.mean_slope for f in self.interpolators]
        return float(np.dot(self.weights, each))

    def layers(self, grid: Grid, error: float, degree: int) -> Iterator[Layer]:
        """From the whole register down. Values past the grid's last get pieces of zero."""
        means = [cell_means(f, grid) for f in self.functions] if self.averages_jumps else []
        starts = np.zeros(1, np.int64)
        for level in range(grid.bits, -1, -1):
            size = 2**level
            beyond, inside = starts[starts >= grid.count], starts[starts + size <= grid.count]
            pieces = list(self._fitted(grid, level, inside, error, degree, means))
            if len(beyond):
                pieces.append(Pieces(level, beyond, np.zeros((len(beyond), 1, len(self.weights)))))
            for group in pieces:
                starts = np.delete(starts, np.searchsorted(starts, group.starts))
            yield Layer(pieces, len(starts))
            if not len(starts):
                return
            starts = np.stack([starts, starts + size // 2], axis=1).ravel()

    def _fitted(
        self,
        grid: Grid,
        level: int,
        starts: Array,
        error: float,
        most: int,
        means: Sequence[tuple[Array, Array]],
    ) -> Iterator[Pieces]:
        """Each piece that can be settled, at the least degree that will do."""
        if not len(starts):
            return
        size, weights = 2**level, np.array(self.weights)
        low, high = (np.clip(grid.midpoints(starts + n), *self.span) for n in (0, size - 1))
        series = np.stack([f.series(low, high) for f in self.interpolators], axis=2)
        offsets = np.zeros(len(starts))
        for index, (cells, values) in enumerate(means):
            holder = np.searchsorted(starts, cells, "right") - 1
            held = (holder >= 0) & (cells < starts[holder] + size)
            if size == 1:
                series = series.astype(np.result_type(series, values))
                series[holder[held], 0, index] = values[held]
            elif held.any():
                gaps = np.abs(values[held] - self.functions[index](grid.midpoints(cells[held])))
                widest = np.zeros(len(starts))
                np.maximum.at(widest, holder[held], gaps)
                offsets += weights[index] * widest
        if size == 1:
            yield Pieces(0, starts, series[:, :1])
            return
        most = min(most, size - 2)  # A table of the values would be no longer.
        tails = np.cumsum((np.abs(series) @ weights)[:, :0:-1], axis=1)[:, ::-1]
        errors = tails[:, : most + 1] + offsets[:, None]
        hopeful = np.flatnonzero(errors[:, most] <= error)
        if not len(hopeful):
            return
        starts, low, high, series, errors = (
            a[hopeful] for a in (starts, low, high, series, errors)
        )
        for index, (weight, f) in enumerate(zip(weights, self.interpolators, strict=True)):
            enough = _REMAINDER_SHARE * error / weight / len(weights)
            errors += weight * f.errors(low, high, series[:, :, index], enough)[:, None]
        degrees = np.count_nonzero(errors > error, axis=1)
        for degree in np.unique(degrees[degrees <= most]).tolist():
            chosen = degrees == degree
            # The series runs between the outer midpoints, and Bernstein's form between the edges.
            stretch = size / (size - 1)
            matrix = _to_bernstein(degree) * stretch ** np.arange(degree + 1) @ _to_powers(degree)
            controls = matrix @ series[chosen, : degree + 1]
            is_low = (gauge(controls) @ weights).max(axis=1) <= PEAK_SLACK * self.peak
            if is_low.any():
                yield Pieces(level, starts[chosen][is_low], controls[is_low])


@memoised
def _gauges(functions: tuple[Expression, ...], span: Span) -> Array:
    """Bounds, by function and cell. A gauge is convex, so it peaks at a corner of a box."""
    edges = np.unique(np.concatenate([interpolator(f, *span).edges for f in functions]))
    rows = []
    for function in functions:
        cells = bounds(function, edges)
        corner = cells.values.real.largest + 1j * cells.values.imag.largest
        # Where one term is switched off and another on, the bounds would count both.
        rows.append(np.where(cells.rough, 0, gauge(corner)))
    return np.array(rows)


@lru_cache(maxsize=32)
def _to_powers(degree: int) -> Array:
    columns = [chebyshev.cheb2poly([0] * k + [1]) for k in range(degree + 1)]
    return np.array([np.pad(column, (0, degree + 1 - len(column))) for column in columns]).T


@lru_cache(maxsize=32)
def _to_bernstein(degree: int) -> Array:
    """From powers of x in [-1, 1]. Control point k is the blossom at k ones and the rest -1."""
    rows = [
        polynomial.polymul(polynomial.polypow([1, 1], k), polynomial.polypow([1, -1], degree - k))
        for k in range(degree + 1)
    ]
    return np.array(rows) / [math.comb(degree, j) for j in range(degree + 1)]
