"""The Chebyshev series' matrices for the backend blocks, and how long they take."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from dysonq._blocks.encoding import Encoding
from dysonq._series.chebyshev.gates import ChebyshevSeries, polynomials
from dysonq._series.segments import SegmentMatrices, entries_seconds, no_progress
from dysonq._types import Array, Progress

_DECOMPOSED_SIZE = 4096
_REPORT_STEPS = 256

# Timed on one core of an AMD EPYC.
_DECOMPOSITION_SECONDS = 5e-9  # Times N³.
_RESPONSE_SECONDS = 1e-7  # For each run of weights and each singular value.
_STEP_SECONDS = 1.5e-5, 2e-8  # A sparse product: a fixed part, and one for each unknown.


@dataclass(frozen=True, eq=False)
class ChebyshevMatrices(SegmentMatrices):
    series: ChebyshevSeries
    source: tuple[ChebyshevSeries, Encoding] | None  # The series that acts on b, and U_b.
    count: int
    unknowns: int

    @cached_property
    def _contraction(self) -> sp.csr_array:
        oracle = self.series.oracle
        total = sum(factor[0] * matrix for factor, matrix in oracle.terms_at(np.zeros(1, int)))
        return sp.csr_array(total, dtype=complex)[: self.unknowns, : self.unknowns] / oracle.lam

    @property
    def dense_seconds(self) -> float:
        size = float(min(self.unknowns, 2**60))
        runs = sum(len(weights.knots) for weights in self.series.weights)
        each = _DECOMPOSITION_SECONDS * size**3 + _RESPONSE_SECONDS * size * runs
        return each * (1 + bool(self.source))

    @property
    def _recurrence_seconds(self) -> float:
        each = _STEP_SECONDS[0] + _STEP_SECONDS[1] * min(self.unknowns, 2**60)
        products = self.count * self.series.weights[0].degree * (1 + bool(self.source))
        return products * each + entries_seconds([self.series.oracle], products)

    @property
    def _decomposes(self) -> bool:
        return self.unknowns <= _DECOMPOSED_SIZE and self.dense_seconds < self._recurrence_seconds

    @property
    def vector_seconds(self) -> float:
        return self.dense_seconds if self._decomposes else self._recurrence_seconds

    @property
    def repeated_seconds(self) -> tuple[float, float]:
        each = _STEP_SECONDS[0] + 1e-9 * self.count * float(min(self.unknowns, 2**60)) ** 2
        return (self.dense_seconds, each) if self._decomposes else super().repeated_seconds

    @cached_property
    def _propagators(self) -> Array:
        return np.array(list(polynomials(self._contraction.toarray(), self.series.weights)))

    def dense(self, progress: Progress) -> Array:
        return self._propagators

    def applier(
        self, rows: Array, adjoint: bool, progress: Progress = no_progress
    ) -> Callable[[Array], Array]:
        rows = rows if len(self.series.weights) > 1 else np.zeros(1, int)
        if self._decomposes:
            stack = self._propagators[rows]
            stack = stack.conj() if adjoint else stack.swapaxes(1, 2)
            return lambda states: (states[:, None] @ stack)[:, 0]
        weights = np.array([self.series.weights[row].listed() for row in rows])
        return lambda states: self._summed(weights, states, adjoint, progress)

    def _summed(self, weights: Array, states: Array, adjoint: bool, progress: Progress) -> Array:
        """By the three-term recurrence, with B and B† in turn as in the gates."""
        matrices = [self._contraction, self._contraction.conj().T.tocsr()]
        # The adjoint of an odd term starts with B†, and that of an even one, as before, with B.
        if adjoint and abs(matrices[0] - matrices[1]).max() > 0:
            odd = weights * (np.arange(weights.shape[1]) % 2)
            even = _recurrence(matrices, weights - odd, states.T, progress)
            return (even + _recurrence(matrices[::-1], odd, states.T, progress)).T
        return _recurrence(matrices, weights, states.T, progress).T

    def sources(self, is_dense: bool) -> Array:
        assert self.source
        series, drive = self.source
        vector = drive.matrices_at(np.zeros(1, int))[0, : self.unknowns, 0].astype(complex)
        if self._decomposes:
            matrices = polynomials(self._contraction.toarray(), series.weights)
            return np.array([matrix @ vector for matrix in matrices])
        weights = np.array([each.listed() for each in series.weights])
        return self._summed(weights, np.tile(vector, (len(weights), 1)), False, no_progress)


def _recurrence(
    matrices: list[sp.csr_array], weights: Array, columns: Array, progress: Progress
) -> Array:
    before, now = columns, matrices[0] @ columns
    total = weights[:, 0] * before + weights[:, 1] * now
    for order in range(2, weights.shape[1]):
        before, now = now, 2 * (matrices[1 - order % 2] @ now) - before
        total += weights[:, order] * now
        if order % _REPORT_STEPS == 0:
            progress(order / weights.shape[1])
    return total
