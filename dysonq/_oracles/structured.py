"""Encodings whose gates grow with the qubits of N: Pauli sums and bands."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from dysonq._blocks.arithmetic import Threshold, add
from dysonq._blocks.block import bits_for
from dysonq._blocks.builder import Builder
from dysonq._blocks.effort import Effort
from dysonq._blocks.encoding import (
    Encoding,
    HermitianParts,
    Identity,
    Shape,
    Terms,
    constant,
    weighted_sum,
)
from dysonq._blocks.multiplexor import walsh
from dysonq._intervals import Box, Interval
from dysonq._oracles.translation import apply_pattern, pattern_of
from dysonq._problem.operators import Bands, Entries, Paulis, shift_matrix
from dysonq._types import Array

_MOST_BANDS = 64


@dataclass(frozen=True, repr=False)
class PauliString(Encoding):
    letters: str

    def _find_shape(self) -> Shape:
        return Shape(2 ** len(self.letters), 1.0)

    @property
    def numerical_range(self) -> Box:
        return Box(Interval(-1.0, 1.0))

    @cached_property
    def effort(self) -> Effort:
        return Effort(len(self.letters.replace("I", "")))

    def define(self, c: Builder) -> None:
        apply_pattern(c, pattern_of(self.letters), c["system"], ())

    def terms_at(self, times: Array) -> Terms:
        return constant(Paulis(len(self.letters), {self.letters: 1}).matrix(), times)


def encode_paulis(paulis: Paulis) -> Encoding:
    return weighted_sum(
        (weight, PauliString(label) if label.strip("I") else Identity(paulis.size))
        for label, weight in paulis.weights.items()
    )


def as_paulis(matrix: Array) -> Paulis:
    """Decompose a dense matrix, padded with zeros."""
    qubits = bits_for(len(matrix))
    index = np.arange(2**qubits)
    padded = np.pad(matrix, (0, 2**qubits - len(matrix)))
    spectrum = walsh(padded[index[:, None] ^ index, index])
    weights = {}
    for flips, signs in np.argwhere(np.abs(spectrum) > 1e-15 * np.abs(spectrum).max()).tolist():
        letters = ("IXZY"[(flips >> q & 1) + 2 * (signs >> q & 1)] for q in reversed(range(qubits)))
        label = "".join(letters)
        weights[label] = complex(spectrum[flips, signs] * (-1j) ** label.count("Y"))
    return Paulis(qubits, weights)


@dataclass(frozen=True, repr=False)
class BandPair(Encoding):
    """The diagonals at -offset and +offset. One adder serves both, as x - k = ~(~x + k)."""

    qubits: int
    offset: int
    below: complex
    above: complex
    wraps: bool

    @property
    def _both(self) -> bool:
        return bool(self.below and self.above)

    def _find_shape(self) -> Shape:
        ancillas = self._both + (not self.wraps)
        return Shape(2**self.qubits, abs(self.below) + abs(self.above), ancillas)

    @property
    def numerical_range(self) -> Box:
        pair = {-self.offset: self.below, self.offset: self.above}
        return Bands(self.size, pair).range_bound()

    def hermitian_parts(self) -> HermitianParts:
        mirror = complex(self.above).conjugate()
        real, imaginary = (
            replace(self, below=below, above=below.conjugate()) if below else None
            for below in ((self.below + mirror) / 2, (self.below - mirror) / 2j)
        )
        return real, imaginary

    @cached_property
    def effort(self) -> Effort:
        return Effort((7 + 2 * self._both) * self.qubits - 6 * self.wraps, int(self._both))

    def define(self, c: Builder) -> None:
        sign, carry = c["ancilla"][: self._both], c["ancilla"][self._both :]
        with c.frame() as mirror:
            if sign:
                share = math.atan2(math.sqrt(abs(self.above)), math.sqrt(abs(self.below)))
                c.rotate("ry", 2 * share, sign[0])
            for qubit in c["system"] if self.above else ():
                c.x(qubit, sign)
        c.phase(cmath.phase(self.below or self.above))
        if sign:
            c.phase(cmath.phase(self.above / self.below), sign)
        add(c, c["system"], self.offset, overflow=carry)
        c.undo(mirror)

    def terms_at(self, times: Array) -> Terms:
        down, up = (shift_matrix(self.size, k, self.wraps) for k in (-self.offset, self.offset))
        return constant(self.below * down + self.above * up, times)


@dataclass(frozen=True, eq=False, repr=False)
class Restricted(Encoding):
    """The first `length` rows and columns of a larger matrix."""

    inner: Encoding
    length: int

    @property
    def parts(self) -> tuple[Encoding]:
        return (self.inner,)

    def _find_shape(self) -> Shape:
        return self.inner.shape._replace(size=self.length, ancillas=self.inner.ancillas + 2)

    @property
    def numerical_range(self) -> Box:
        return self.inner.numerical_range

    def hermitian_parts(self) -> HermitianParts | None:
        if (halves := self.inner.hermitian_parts()) is None:
            return None
        real, imaginary = (half and Restricted(half, self.length) for half in halves)
        return real, imaginary

    @cached_property
    def effort(self) -> Effort:
        return self.inner.effort + Effort(12 * self.system_qubits)

    def define(self, c: Builder) -> None:
        outside = Threshold(self.system_qubits, self.length)
        c.add(outside, number=c["system"], flag=c["ancilla"][-2:-1])
        self.inner.apply(c, c["system"], c["time"], c["ancilla"])
        c.add(outside, number=c["system"], flag=c["ancilla"][-1:])

    def terms_at(self, times: Array) -> Terms:
        keep = sp.diags_array(1.0 * (np.arange(self.inner.size) < self.length), format="csr")
        return [(factor, keep @ matrix @ keep) for factor, matrix in self.inner.terms_at(times)]


def encode_bands(bands: Bands) -> Encoding:
    qubits, weight = bits_for(bands.size), bands.diagonals.get
    padding = 2**qubits - bands.size
    terms: list[tuple[complex, Encoding]] = [
        # A shift that wraps into the padding is cut off there, and needs no carry.
        (1, BandPair(qubits, k, weight(-k, 0), weight(k, 0), bands.periodic or k <= padding))
        for k in sorted({abs(offset) for offset in bands.diagonals} - {0})
    ]
    if terms and padding:
        terms = [(1, Restricted(weighted_sum(terms), bands.size))]
    return weighted_sum([*terms, (weight(0, 0), Identity(bands.size))])


def find_bands(operator: Entries) -> tuple[Bands, Entries] | None:
    """Split off the diagonals on which most entries agree. What is left may be zero."""
    size, entries, splits = operator.size, operator.entries, []
    for periodic in (False, True) if size & (size - 1) == 0 else (False,):
        offsets = entries.col.astype(np.int64) - entries.row
        keys = np.stack(
            [offsets % size if periodic else offsets, entries.data.real, entries.data.imag]
        )
        keys = keys[:, np.lexsort(keys)]
        starts = np.flatnonzero(np.append(True, (keys[:, 1:] != keys[:, :-1]).any(axis=0)))
        counts, keys = np.diff(starts, append=entries.nnz), keys[:, starts]
        common = 2 * counts > (size if periodic else size - np.abs(keys[0]))
        if 0 < common.sum() <= _MOST_BANDS:
            diagonals = {int(k): complex(real, imag) for k, real, imag in keys[:, common].T}
            bands = Bands.of(size, diagonals, periodic)
            splits.append((bands, Entries.of(entries - bands.matrix(), vector=False)))
    return min(splits, key=lambda s: len(s[0].diagonals) + 2 * s[1].entries.nnz, default=None)
