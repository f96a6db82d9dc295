"""What the feedback series' gates encode, from their oracles' matrices: Σ weight_k·F_k.

There are three routes to that one matrix, and the quickest is taken. `Transfer` suits a small N.
A constant H or B alone gives a polynomial. Otherwise vectors go through the steps and cells.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.fft import dct, fft

from dysonq._blocks.encoding import Encoding, Terms
from dysonq._errors import DysonqError
from dysonq._series.feedback.packet import Packet
from dysonq._series.feedback.tails import Load
from dysonq._series.feedback.transfer import POINTS_PER_STEP, Transfer, circle, scalar_transfer
from dysonq._series.segments import SegmentMatrices, entries_seconds, no_progress
from dysonq._types import Array, Progress

_MOST_STEPS = 2**24  # Each takes a few complex numbers of memory.
_STREAM_ENTRIES = 2**27
_LARGEST_DENSE = 512
_BATCH = 2**15  # Entries at once.
_BATCH_LOAD = 300  # (α + β)Δt at once, so that its exponential is a float.
_HERMITIAN_SLACK = 1e-9  # Of α.

# Timed on one core of an AMD EPYC: a fixed part, and a part for each entry.
_STEP_SECONDS = 8e-5, 5e-8
_DEGREE_SECONDS = 1.5e-5, 1.5e-8
_SCALAR_SECONDS = 1.5e-7
_SETUP_SECONDS = 2e-3


@dataclass(frozen=True, eq=False)
class Evolution:
    lossless: Encoding | None
    lossy: Encoding | None
    duration: float
    cells: int
    samples: int
    packet: Packet
    scale: complex
    live: Array | None  # The coordinates that are not padding. Only costs can do without them.

    @cached_property
    def load(self) -> Load:
        alpha, beta = (part.lam if part else 0.0 for part in (self.lossless, self.lossy))
        return Load(alpha * self.duration, beta * self.duration, self.cells)

    @cached_property
    def _weights(self) -> Array:
        return self.packet.weights()

    # Costs

    @property
    def _is_polynomial(self) -> bool:
        parts = [part for part in (self.lossless, self.lossy) if part]
        return len(parts) == 1 and not parts[0].shape.time_bits

    def vector_seconds(self, size: int, vectors: int) -> float:
        """For so many vectors through one segment, with no dense matrix."""
        steps, entries = self.packet.steps, float(size) * vectors
        if self._is_polynomial:
            scalars = POINTS_PER_STEP * steps * (steps if self.lossless else 1)
            return scalars * _SCALAR_SECONDS + steps * (
                _DEGREE_SECONDS[0] + _DEGREE_SECONDS[1] * entries
            )
        if steps * size > _STREAM_ENTRIES:
            return math.inf
        batches = vectors * max(self.cells * min(size / _BATCH, 1), 1)
        return steps * (batches * _STEP_SECONDS[0] + self.cells * entries * _STEP_SECONDS[1])

    @property
    def entries_seconds(self) -> float:
        """What the oracles' entries add to `vector_seconds`, for one vector."""
        cells = 1 if self._is_polynomial else self.cells
        return entries_seconds([self.lossless, self.lossy], self.packet.steps * cells)

    def transfer_seconds(self, size: int, segments: int) -> float:
        return self._transfer(size).seconds(segments) if size <= _LARGEST_DENSE else math.inf

    # Dense matrices

    def _transfer(self, size: int) -> Transfer:
        return Transfer(self.load, self.samples, size, self._read, self.packet)

    def _read(self, times: Array) -> list[Array | None]:
        live = self.live
        assert live is not None
        found = [
            np.moveaxis(part.matrices_at(times)[:, live[:, None], live] / part.lam, 0, -1)
            if part
            else None
            for part in (self.lossless, self.lossy)
        ]
        if (h := found[0]) is not None and np.abs(
            h - h.conj().swapaxes(0, 1)
        ).max() > _HERMITIAN_SLACK:
            raise DysonqError(
                "the oracle's lossless part is not Hermitian as encoded. Check what kind declares, "
                "or set precision = 0."
            )
        return [None if m is None else np.ascontiguousarray(m) for m in found]

    def dense(self, segments: Array, progress: Progress = no_progress) -> Array:
        assert self.live is not None
        size, count = len(self.live), len(segments)
        if self.transfer_seconds(size, count) < count * self.vector_seconds(size, size):
            return self.scale * self._transfer(size).sums(segments, progress)
        return np.array(
            [
                self.applied(segment, np.eye(size), False, _part(progress, index, count))
                for index, segment in enumerate(segments.tolist())
            ]
        )

    # Vectors

    def applied(self, segment: int, columns: Array, adjoint: bool, progress: Progress) -> Array:
        """V or V† times the columns."""
        if self._is_polynomial:
            found = self._polynomial(columns.astype(complex), adjoint, progress)
        else:
            count = columns.shape[1]
            found = np.column_stack(
                [
                    self._stepped(segment, column, adjoint, _part(progress, index, count))
                    for index, column in enumerate(columns.T)
                ]
            )
        return found * (self.scale.conjugate() if adjoint else self.scale)

    def _terms(self, part: Encoding | None, times: Array, adjoint: bool) -> Terms:
        """Over its λ."""
        terms = part.terms_at(times) if part else []
        terms = [(f / part.lam, m[self.live][:, self.live]) for f, m in terms if part]
        return [(f.conj(), sp.csr_array(m.conj().T)) for f, m in terms] if adjoint else terms

    @cached_property
    def _coefficients(self) -> Array:
        """Of the Chebyshev polynomials in H/α, or of the powers of B/β."""
        steps, (z, factors) = self.packet.steps, circle(self.load, self.packet)
        if self.lossy:
            values = fft(np.exp(scalar_transfer(self.load, z, np.zeros(1), np.ones(1))))
            return self._weights * values[:steps] / len(z) / z[0].real ** np.arange(steps)
        nodes = np.cos(np.pi * (np.arange(steps) + 0.5) / steps)[:, None]
        batches = np.array_split(nodes, min(steps * len(z) // _BATCH + 1, steps))
        values = [np.exp(scalar_transfer(self.load, z, h, 0 * h)) @ factors for h in batches]
        return dct(np.concatenate(values)) / steps / np.where(np.arange(steps), 1, 2)

    def _polynomial(self, columns: Array, adjoint: bool, progress: Progress) -> Array:
        terms = self._terms(self.lossless or self.lossy, np.zeros(1, int), adjoint)
        matrix = sum(factor[0] * part for factor, part in terms)
        coefficients = self._coefficients.conj() if adjoint else self._coefficients
        total, before, now = coefficients[0] * columns, columns, columns
        for degree, coefficient in enumerate(coefficients[1:], 1):
            after = matrix @ now
            before, now = now, 2 * after - before if self.lossless and degree > 1 else after
            total += coefficient * now
            progress(degree / len(coefficients))
        return total

    def _stepped(self, segment: int, vector: Array, adjoint: bool, progress: Progress) -> Array:
        """Each cell obeys out = in + δG(z)(in + out)/2, where z delays by one step."""
        load, steps, size = self.load, self.packet.steps, len(vector)
        alpha, beta = load.lossless / load.cells, load.lossy / load.cells
        half = (alpha + beta) / 2
        cosine, turn = (1 - half) / (1 + half), 1j if adjoint else -1j
        stream = np.zeros((steps, size), complex)
        stream[0] = vector
        width = max(int(min(_BATCH / size, _BATCH_LOAD / (2 * half))), 1) if half < 0.5 else 1
        for start in range(0, self.cells, width):
            cells = np.arange(start, min(start + width, self.cells))
            cells = self.cells - 1 - cells if adjoint else cells
            times = segment * self.samples + cells // (self.cells // self.samples)
            h, b = (self._terms(part, times, adjoint) for part in (self.lossless, self.lossy))
            # in + out in the last step, and it over 1 + z² in the last two.
            both, last, before = np.zeros((3, size, len(cells)), complex)
            # From cell to cell, out falls by the cosine and gains the drive over 1 + h.
            growths = 1 / cosine ** np.arange(len(cells))
            decays = 1 / (growths * (1 + half))
            for step in range(steps):
                drive = alpha * before
                for factor, matrix in h:
                    drive += (matrix @ last) * (turn * alpha * factor)
                for factor, matrix in b:
                    drive += (matrix @ both) * (beta / 2 * factor)
                entering = stream[step][:, None]
                drive[:, :1] += (1 - half) * entering
                out = np.cumsum(drive * growths, axis=1) * decays
                both = out + np.hstack([entering, out[:, :-1]])
                last, before = both - before, last
                stream[step] = out[:, -1]
                progress((start + len(cells) * (step + 1) / steps) / self.cells)
        return self._weights @ stream


def _part(progress: Progress, index: int, count: int) -> Progress:
    return lambda fraction: progress((index + fraction) / count)


@dataclass(frozen=True, eq=False)
class FeedbackMatrices(SegmentMatrices):
    evolution: Callable[[Array | None], Evolution]
    live: Callable[[], Array]
    size: int
    count: int
    is_timed: bool

    @cached_property
    def _costs(self) -> Evolution:
        return self.evolution(None)

    @cached_property
    def _values(self) -> Evolution:
        return self.evolution(self.live())

    @property
    def _distinct(self) -> int:
        return self.count if self.is_timed else 1

    @property
    def refusal(self) -> str | None:
        steps = self._costs.packet.steps
        if steps > _MOST_STEPS:
            return (
                f"blocks would follow {steps:.2g} steps of the feedback series, past its limit of "
                f"{_MOST_STEPS:,}."
            )
        if math.isinf(self.vector_seconds) and math.isinf(self.dense_seconds):
            return (
                f"blocks would hold {self.size:,} unknowns at each of {steps:,} steps, past its "
                f"limit of {_STREAM_ENTRIES:,} numbers."
            )
        return None

    @cached_property
    def dense_seconds(self) -> float:
        by_columns = self._distinct * self._costs.vector_seconds(self.size, self.size)
        return _SETUP_SECONDS + min(
            self._costs.transfer_seconds(self.size, self._distinct), by_columns
        )

    @cached_property
    def vector_seconds(self) -> float:
        each = self._costs.vector_seconds(self.size, 1) + self._costs.entries_seconds
        by_steps = self.count * (_SETUP_SECONDS + each)
        return min(by_steps, self.dense_seconds) if self._has_transfer else by_steps

    @property
    def _has_transfer(self) -> bool:
        return self.size <= _LARGEST_DENSE

    def dense(self, progress: Progress) -> Array:
        return self._values.dense(np.arange(self._distinct), progress)

    def applier(
        self, rows: Array, adjoint: bool, progress: Progress = no_progress
    ) -> Callable[[Array], Array]:
        if self._has_transfer and self.dense_seconds <= self.vector_seconds:
            stack = self._values.dense(rows if self.is_timed else rows[:1], progress)
            stack = stack.conj() if adjoint else stack.swapaxes(1, 2)
            return lambda states: np.matmul(states[:, None], stack)[:, 0]
        if not self.is_timed:
            return lambda states: self._values.applied(0, states.T, adjoint, progress).T
        return lambda states: np.array(
            [
                self._values.applied(
                    row, state[:, None], adjoint, _part(progress, index, len(rows))
                )
                for index, (row, state) in enumerate(zip(rows.tolist(), states, strict=True))
            ]
        )[..., 0]
