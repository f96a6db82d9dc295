"""The Dyson series' matrices for the backend blocks, and how long they take."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from dysonq import _limits
from dysonq._series.dyson.gates import DysonSeries
from dysonq._series.dyson.probing import Probing
from dysonq._series.segments import (
    DENSE_ENTRIES,
    SegmentMatrices,
    entries_seconds,
    live_coordinates,
    no_progress,
)
from dysonq._types import Array, Progress

# Timed on one core of an AMD EPYC: a fixed part, and a part for each multiplication or entry.
_MATRIX_PRODUCT_SECONDS = 1e-7, 4e-10
_VECTOR_PRODUCT_SECONDS = 1e-4, 4e-8
_SPARSE_ENTRY_SECONDS = 1e-8

_PROBED_ENTRIES = 2**21  # Of an oracle whose pattern may be formed just to estimate a time.


@dataclass(frozen=True, eq=False)
class DysonMatrices(SegmentMatrices):
    series: DysonSeries
    source: DysonSeries | None
    count: int
    unknowns: int
    appended_at: int | None

    @property
    def _size(self) -> int:
        return self.unknowns + (self.appended_at is not None)

    @cached_property
    def _live(self) -> Array:
        return live_coordinates(self.unknowns, self.appended_at)

    def _distinct(self, series: DysonSeries) -> int:
        return self.count if series.shape.time_bits else 1

    @cached_property
    def _samples(self) -> int:
        """How many values of the oracles go into the matrices."""
        return max(self._distinct(s) * 2**s.sample_bits for s in (self.series, self.source) if s)

    @property
    def refusal(self) -> str | None:
        if self._samples <= _limits.SIMULATED_SAMPLES:
            return None
        return (
            f"blocks would take {self._samples:.2g} time samples, past its limit of "
            f"{_limits.SIMULATED_SAMPLES:,}. A looser tolerance takes fewer."
        )

    @property
    def dense_seconds(self) -> float:
        products = self.series.order * (1 if self._samples == 1 else 3) * (1 + bool(self.source))
        fixed, each = _MATRIX_PRODUCT_SECONDS
        return self._samples * products * (fixed + each * float(min(self._size, 2**60)) ** 3)

    @property
    def vector_seconds(self) -> float:
        order, samples = self.series.order, 2**self.series.sample_bits
        products = order * (1 if samples == 1 else order * samples / 2)
        fixed, each = _VECTOR_PRODUCT_SECONDS
        by_entries = entries_seconds([self.series.oracle], products * self.count)
        return products * (fixed + each * self.count * self._size) + by_entries

    def dense(self, progress: Progress) -> Array:
        return self.series.products(self._live).dense(np.arange(self._distinct(self.series)))

    def applier(
        self, rows: Array, adjoint: bool, progress: Progress = no_progress
    ) -> Callable[[Array], Array]:
        return self.series.products(self._live).applier(rows, adjoint)

    def sources(self, is_dense: bool) -> Array:
        assert self.source
        products, rows = self.source.products(self._live), np.arange(self._distinct(self.source))
        return products.dense(rows)[:, :, 0] if is_dense else products.applier(rows)(None)

    @cached_property
    def _probing(self) -> Probing | None:
        """With many samples, V is applied far faster as a sparse matrix, if it is one."""
        if self.series.sample_bits == 0 or self.series.oracle.stored_entries > _PROBED_ENTRIES:
            return None
        pattern = sum(abs(matrix) for _, matrix in self.series.oracle.terms_at(np.zeros(1, int)))
        live = sp.csr_array(pattern)[self._live][:, self._live]
        return Probing.of(live, self.series.order, DENSE_ENTRIES // self.count)

    @cached_property
    def _sparse(self) -> sp.csr_array:
        assert self._probing
        return self._probing.block_diagonal(self.applier(np.arange(self.count), False), self.count)

    def repeated_applier(self, count: int, adjoint: bool) -> Callable[[Array], Array]:
        if self._probing is None:
            return super().repeated_applier(count, adjoint)
        matrix = self._sparse.conj().T.tocsr() if adjoint else self._sparse
        return lambda states: (matrix @ states.ravel()).reshape(states.shape)

    @property
    def repeated_seconds(self) -> tuple[float, float]:
        if self._probing is None:
            return super().repeated_seconds
        each = _SPARSE_ENTRY_SECONDS * self.count * self._probing.pattern.nnz
        return self.vector_seconds * self._probing.probes, each
