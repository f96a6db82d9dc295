"""A function that returns a matrix or a vector, as a few constant ones with sampled weights."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from dysonq import _limits
from dysonq._errors import DysonqError
from dysonq._problem.expression import ONE, Expression, apply, number
from dysonq._problem.operators import Entries
from dysonq._problem.qutip_objects import check_type, constant_matrix, is_qutips
from dysonq._problem.resolution import inner_span
from dysonq._problem.sampled import CELLS, Function, Source, leaf
from dysonq._problem.scan import DEGREE, GOLDEN, Scan, scanned
from dysonq._problem.terms import Term, check_functions_of_t
from dysonq._types import Array, Span

_MOST_ENTRIES = 2**18
_FIRST_SAMPLES = 8193
_FEWEST_CELLS = 512
_SCANNED_ENTRIES = 2**26  # A larger value gets fewer samples.
_BATCH_ENTRIES = 2**21
_OUTSIDE = 1e-9  # Of the largest entry: what a value may have outside the span.


def terms_of_function(function: Function, vector: bool, span: Span) -> list[Term]:
    source = _Spanned(function, vector, span)

    def term(direction: Array, coefficient: Expression) -> Term:
        cleaned = np.where(np.abs(direction) > 1e-15 * np.abs(direction).max(), direction, 0.0)
        return Term(Entries.of(cleaned.view(complex).reshape(source.shape), vector), coefficient)

    rows = enumerate(source.basis * source.scale)
    varying = [term(row, leaf(source, index)) for index, row in rows]
    # A term with no weight tells the plan that a function was sampled, though it seems constant.
    marker = term(source.middle, apply("product", number(0), leaf(source, len(varying))))
    return [term(source.middle, ONE), *varying, marker]


class _Spanned(Source):
    """The components are weights of `basis`, in units of `scale`, and last a 0.

    Real and imaginary parts lie side by side, so that anti-Hermitian values stay so.
    """

    def __init__(self, function: Function, vector: bool, span: Span) -> None:
        super().__init__(function)
        start, end = inner_span(*span)
        if is_qutips(first := function(start), "Qobj"):
            check_type(first, vector)
        first = _as_array(first)
        self.shape, self._given_shape = Entries.of(first, vector).entries.shape, first.shape
        self._entries = self.shape[0] * self.shape[1]
        if self._entries > _MOST_ENTRIES:
            raise DysonqError(
                "a function may return 512 × 512 entries. "
                "Pass a list of (operator, coefficient) terms."
            )
        count = min(_FIRST_SAMPLES, max(129, 2**24 // self._entries))
        # The golden ratio keeps the samples out of step with any period.
        fractions = np.append(np.arange(count - 1) * GOLDEN % 1, 1)
        times = np.clip(span[0] + (span[1] - span[0]) * fractions, start, end)
        samples = np.concatenate([rows for _, rows in self._batches(times)])
        self.middle = (samples.min(axis=0) + samples.max(axis=0)) / 2
        self.scale = float(np.abs(samples).max())
        self.basis = _directions(samples - self.middle, 1e-14 * self.scale)
        check_functions_of_t(len(self.basis))

        # A pulse that only the scan meets may point in a new direction. It is then scanned again.
        self._missed: list[Array] | None = []
        self.scan(span)
        while self._missed:
            missed, self._missed = np.concatenate(self._missed), []
            self.scale = self.scale or float(np.abs(missed).max())
            missed /= np.abs(missed).max(axis=1, keepdims=True)
            self.basis = np.vstack([self.basis, _directions(missed, 1e-6)])
            self.basis = np.linalg.qr(self.basis.T).Q.T
            self.forget_scans()
            self.scan(span)
        self._missed = None

    @property
    def is_bounded(self) -> bool:
        """A bound says nothing of the directions in which a seemingly constant value may move."""
        return super().is_bounded and (len(self.basis) > 0 or self.function.slope == 0)

    def sample(self, times: Array) -> Array:
        weights = [np.zeros((0, len(self.basis)))]
        for batch, rows in self._batches(times):
            change = rows - self.middle
            weights.append(change @ self.basis.T)
            rest = change - weights[-1] @ self.basis
            sizes = np.maximum(np.abs(rows).max(axis=1), self.scale)
            outside = np.abs(rest).max(axis=1) > _OUTSIDE * sizes
            if outside.any() and self._missed is None:
                raise DysonqError(
                    f"the function has a feature at t = {batch[outside][0]:.12g} that its samples "
                    "missed. Declare its jumps with dysonq.function, or give expressions."
                )
            if outside.any() and self._missed is not None and len(self._missed) < 8:
                self._missed.append(rest[outside][:: 1 + outside.sum() // 256])
        return np.pad(np.concatenate(weights) / (self.scale or 1), ((0, 0), (0, 1)))

    def new_scan(self, span: Span) -> Scan:
        cells = min(CELLS, max(_FEWEST_CELLS, _SCANNED_ENTRIES // (DEGREE * self._entries)))
        cells = min(cells, _limits.SAMPLED_CELLS // (len(self.basis) + 1))
        moduli = np.abs(np.ascontiguousarray(self.basis).view(complex)).sum(axis=1)
        declared = self.function.declared(np.append(moduli, 1) / (self.scale or 1))
        return scanned(self.sample, span, cells, declared, 1.0)

    def _batches(self, times: Array) -> Iterator[tuple[Array, Array]]:
        """Some of the times, and the values there as rows."""
        length = _BATCH_ENTRIES // self._entries
        for batch in (times[first : first + length] for first in range(0, len(times), length)):
            rows = np.empty((len(batch), *self._given_shape), complex)
            for index, time in enumerate(batch.tolist()):
                value = _as_array(self.function(time))
                if value.size != self._entries or value.dtype.kind not in "biufc":
                    raise DysonqError(f"the function changes its shape or type at t = {time:.12g}.")
                rows[index] = value.reshape(self._given_shape)
            flat = rows.reshape(len(batch), -1).view(float)
            for time in batch[~(np.abs(flat).max(axis=1) < _limits.MAGNITUDE)][:1]:
                raise DysonqError(f"the function is not finite at t = {time:.12g}.")
            yield batch, flat


def _directions(rows: Array, rounding: float) -> Array:
    """Orthonormal rows that span these, but for rounding in each entry."""
    varies = rows.any(axis=0)
    _, sizes, directions = np.linalg.svd(rows[:, varies], full_matrices=False)
    basis = np.zeros((np.sum(sizes > rounding * np.sqrt(len(rows) * varies.sum())), rows.shape[1]))
    basis[:, varies] = directions[: len(basis)]
    return basis


def _as_array(value: Any) -> Array:
    if isinstance(value, np.ndarray) and value.dtype.kind != "O":
        return np.asarray(value)
    if is_qutips(value, "Qobj"):  # This is called very often, and dense arrays are quicker.
        is_small = value.shape[0] * value.shape[1] <= _MOST_ENTRIES
        value = value.full() if is_small else constant_matrix(value)
    if sp.issparse(value):
        if np.prod(value.shape, dtype=float) > _MOST_ENTRIES:
            raise DysonqError(
                "a function may return 512 × 512 entries. "
                "Pass a list of (operator, coefficient) terms."
            )
        return value.toarray()
    try:
        return np.asarray(value)
    except ValueError:
        raise DysonqError("the function returned rows of unequal length.") from None
