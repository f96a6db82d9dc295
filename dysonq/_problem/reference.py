"""SciPy's solution, to show beside the circuit's. No answer is ever taken from here."""

from __future__ import annotations

import math
import time
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.integrate import DOP853
from scipy.linalg import expm

from dysonq import _limits
from dysonq._memo import memo_scope
from dysonq._problem.envelope import bounds
from dysonq._problem.equation import Equation
from dysonq._problem.resolution import narrowest_cell, time_spacing
from dysonq._types import Array

_CURVE_POINTS = 400
_RELATIVE_ERROR = 1e-12
_CELLS_A_STEP = 16  # A pulse spans some tens of cells, and a step looks at 12 times.
_DENSE_SIZE = 128
_LONG_REACH = 1e3  # Past this ‖A‖·t, a constant equation is quicker by its exponential.
_WORK_A_SECOND = 1e7  # Of ‖A‖·t·(N + 1000). Generous: the clock stops what this lets pass.


class Comparison(NamedTuple):
    states: Array  # At the circuit's times.
    errors: Array  # Of the circuit's states, over x_max.
    x_max: float
    curve_times: Array
    curve: Array


class _GaveUp(Exception):
    """Its text says why."""


def compared(equation: Equation, times: Array, found: Array) -> Comparison | None:
    """None where SciPy fails or would take too long."""
    result = comparison_or_reason(equation, times, found)
    return None if isinstance(result, str) else result


@memo_scope()
def comparison_or_reason(
    equation: Equation, times: Array, found: Array, seconds: float = _limits.COMPARISON_SECONDS
) -> Comparison | str:
    """The comparison, or a sentence that says why there is none. It never raises an error."""
    grid = np.union1d(times, np.linspace(*equation.span, _CURVE_POINTS))
    try:
        if not equation.has_matrices or equation.size * _CURVE_POINTS > 2**25:
            raise _GaveUp("the equation is too large")
        with np.errstate(all="ignore"):
            curve, x_max = _Integration(equation, seconds).states(grid)
    except _GaveUp as reason:
        return f"Not compared with SciPy: {reason}."
    except Exception as error:  # Whatever went wrong here, the circuit's answer stands.
        return f"Not compared with SciPy: it failed with {type(error).__name__}: {error}"
    states = curve[:, np.searchsorted(grid, times)]
    errors = np.linalg.norm(found - states, axis=0) / (x_max or 1)
    return Comparison(states, errors, x_max, grid, curve)


class _Integration:
    """Goes piece by piece, so that no step strides over a jump or a pulse.

    Each piece counts time from its own start, where floats are finest.
    """

    def __init__(self, equation: Equation, seconds: float) -> None:
        self._equation, self._seconds = equation, seconds
        self._deadline = time.monotonic() + seconds
        self._edges, self._widths = equation.edges, np.diff(equation.edges)
        is_dense = equation.size <= _DENSE_SIZE
        self._matrices = [op.dense if is_dense else op.matrix() for op, _ in equation.a]
        self._vectors = [op.dense[:, 0] for op, _ in equation.b]
        self._functions = [function for _, function in equation.a + equation.b]

        # On each cell: bounds on ‖A‖, ‖b‖ and their slopes, and how fast any coefficient changes.
        sizes, slopes = np.zeros((2, 2, len(self._widths)))
        self._pace, self._rough = np.zeros(len(self._widths)), np.zeros(len(self._widths), bool)
        for row, terms in enumerate((equation.a, equation.b)):
            for operator, function in terms:
                cells = bounds(function, self._edges)
                sizes[row] += operator.norm * cells.size
                slopes[row] += operator.norm * cells.slope
                self._pace = np.maximum(self._pace, cells.slope / (cells.size.max() or 1))
                self._rough |= cells.rough
        self._norms = sizes[0]
        self._scale = equation.x0.norm + float(sizes[1] @ self._widths)
        # Late times are coarse, which makes the coefficients noisy. No step can do better.
        step = 1 / np.maximum(np.maximum(self._norms, self._pace), 1 / self._widths)
        self._noise = time_spacing(*equation.span) * (slopes[0] + slopes[1] / self._scale) * step

    def states(self, times: Array) -> tuple[Array, float]:
        """The states at `times`, as columns, and the largest norm on the way."""
        equation = self._equation
        pieces = [slice(*pair) for pair in pairwise(self._stops())]
        slow = self._pace.any() or equation.size > _DENSE_SIZE
        work = (self._norms + self._pace) @ self._widths * (equation.size + 1000)
        if slow and work > _WORK_A_SECOND * self._seconds:
            raise _GaveUp(f"it would take more than {self._seconds:g} s")
        state = equation.x0.dense[:, 0].astype(complex)
        states, x_max = np.empty((equation.size, len(times)), complex), np.linalg.norm(state)
        ends = self._edges[[0, *(piece.stop for piece in pieces)]]
        middles = self._weights((ends[1:] + ends[:-1]) / 2)
        firsts = [0, *np.searchsorted(times, ends[1:-1]), len(times)]
        for index, piece in enumerate(pieces):
            wanted = slice(firsts[index], firsts[index + 1])
            length = ends[index + 1] - ends[index]
            offsets = np.append(np.clip(times[wanted] - ends[index], 0, length), length)
            found = self._across(piece, state, offsets, middles[:, index])
            states[:, wanted], state = found[:, :-1], found[:, -1]
            if not np.isfinite(found).all():
                raise _GaveUp(f"its solution overflowed before t = {ends[index + 1]:.12g}")
            x_max = max(x_max, np.linalg.norm(found, axis=0).max())
        return states, float(x_max)

    def _stops(self) -> list[int]:
        """Edges at each jump, and wherever the longest safe step changes by a factor of 8."""
        is_level = self._pace == 0
        steps = self._longest_steps(slice(None))
        kinds = np.where(is_level, 1e4, np.floor(np.log2(steps / steps.max()) / 3 + 0.5))
        changes = (kinds[1:] != kinds[:-1]) | self._rough[1:] | self._rough[:-1]
        return [0, *(np.flatnonzero(changes) + 1).tolist(), len(self._widths)]

    def _longest_steps(self, piece: slice) -> Array:
        return np.minimum(_CELLS_A_STEP * self._widths[piece], 2 / self._pace[piece])

    def _weights(self, times: Array) -> Array:
        values = [function(times) for function in self._functions]
        return np.array(values).reshape(len(values), *times.shape)

    def _rate(self, weights: Array, x: Array) -> Array:
        self._check_time()
        total = np.zeros_like(x)
        for weight, matrix in zip(weights, self._matrices, strict=False):
            total += weight * (matrix @ x)
        for weight, vector in zip(weights[len(self._matrices) :], self._vectors, strict=True):
            total += weight * vector
        return total

    def _across(self, piece: slice, state: Array, offsets: Array, middle: Array) -> Array:
        """The states at these offsets from the piece's start. The last is its end."""
        start, length = self._edges[piece.start], offsets[-1]
        reach = length * self._norms[piece].max()
        is_sliver = length <= narrowest_cell(*self._equation.span)
        is_level = is_sliver or not (self._pace[piece].any() or self._rough[piece].any())
        if is_level and reach**2 < _RELATIVE_ERROR * 1e-4:
            return state[:, None] + self._rate(middle, state)[:, None] * offsets
        if is_level and reach > _LONG_REACH and len(state) <= _DENSE_SIZE:
            return self._exponentials(state, offsets, middle)

        def rate(offset: float, x: Array) -> Array:
            return self._rate(middle if is_level else self._weights(np.array(start + offset)), x)

        noise = self._noise[piece].max()
        longest = length if is_level else min(length, self._longest_steps(piece).min())
        solver = DOP853(
            rate,
            0.0,
            state,
            length,
            max_step=longest,
            first_step=min(longest, length / (reach or 1)),
            rtol=_RELATIVE_ERROR + noise,
            atol=(1e-3 * _RELATIVE_ERROR + noise) * self._scale,
        )
        found, done = np.empty((len(state), len(offsets)), complex), 0
        while solver.status == "running":
            if failure := solver.step():
                raise _GaveUp(f"it stopped at t = {start + solver.t:.12g}: {failure.rstrip('.')}")
            if (passed := int(np.searchsorted(offsets, solver.t))) > done:
                found[:, done:passed], done = solver.dense_output()(offsets[done:passed]), passed
        found[:, done:] = solver.y[:, None]
        return found

    def _exponentials(self, state: Array, offsets: Array, weights: Array) -> Array:
        """With constant coefficients, from the exponential of [[A, b], [0, 0]]."""
        size, level = len(state), 2.0 ** math.ceil(math.log2(self._scale))
        generator = np.zeros((size + 1, size + 1), complex)
        for weight, matrix in zip(weights, self._matrices, strict=False):
            generator[:size, :size] += weight * matrix
        generator[:size, size] = self._rate(weights, 0 * state) / level
        states = [np.append(state, level)]
        for gap in np.diff(offsets, prepend=0):
            self._check_time()
            states.append(expm(generator * gap) @ states[-1])
        return np.array(states)[1:, :size].T

    def _check_time(self) -> None:
        if time.monotonic() > self._deadline:
            raise _GaveUp(f"it took more than {self._seconds:g} s")
