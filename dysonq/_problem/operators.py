"""The constant matrices and vectors that an equation's terms are made of."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from dysonq import _limits
from dysonq._blocks.block import bits_for
from dysonq._blocks.encoding import Encoding, Identity, weighted_sum
from dysonq._errors import DysonqError, brief
from dysonq._intervals import Box, Interval
from dysonq._types import Array

DENSE_SIZE = 512  # Up to here, norms come from dense linear algebra.
_INDEXED_SIZE = 2**60  # Up to here, SciPy's sparse arrays hold a vector's indices.


class Operator(ABC):
    """An N × N matrix, or a vector as N × 1."""

    @property
    @abstractmethod
    def size(self) -> int: ...

    @abstractmethod
    def matrix(self) -> sp.csr_array: ...

    @abstractmethod
    def norm_bound(self) -> float: ...

    def range_bound(self) -> Box:
        return Box.square(self.norm)

    @property
    def is_vector(self) -> bool:
        return False

    @property
    def has_matrix(self) -> bool:
        return self.size <= _limits.STORED_SIZE

    @cached_property
    def dense(self) -> Array:
        return self.matrix().toarray()

    @property
    def is_small(self) -> bool:
        return self.size <= DENSE_SIZE and self.has_matrix

    @cached_property
    def norm(self) -> float:
        """The spectral norm, or a bound on it."""
        return float(np.linalg.norm(self.dense, 2)) if self.is_small else self.norm_bound()

    @cached_property
    def numerical_range(self) -> Box:
        if not self.is_small:
            return self.range_bound()
        halves = (self.dense + self.dense.conj().T) / 2, (self.dense - self.dense.conj().T) / 2j
        return Box(*(Interval(*np.linalg.eigvalsh(half)[[0, -1]]) for half in halves))

    @property
    @abstractmethod
    def centre(self) -> complex:
        """The multiple of the identity whose removal lowers λ most."""

    @abstractmethod
    def plus_identity(self, weight: complex) -> Operator: ...

    def hermitian_parts(self) -> tuple[Operator, Operator] | None:
        """Hermitian R and S with M = R + iS, in the same form. None where that is unknown."""
        return None


class Constructed(Operator):
    """An operator of a model's own kind, which knows how to encode itself."""

    @abstractmethod
    def encodings(self, precision: float) -> dict[str, Encoding]:
        """Its encodings by name, each with a `rounding` of at most `precision`."""


def _symmetric(centre: float, radius: float) -> Interval:
    return Interval(centre - radius, centre + radius)


def _with_weight(weights: Mapping[Any, complex], key: Any, weight: complex) -> dict[Any, complex]:
    total = {**weights, key: weights.get(key, 0) + weight}
    return {name: value for name, value in total.items() if value}


@dataclass(frozen=True, eq=False)
class Entries(Operator):
    """A matrix or vector that is held entry by entry."""

    entries: sp.coo_array
    vector: bool = False

    @staticmethod
    def of(data: Any, vector: bool) -> Entries:
        """From an array, dense or sparse, with its shape and values checked."""
        if not sp.issparse(data):
            data = np.atleast_1d(data)
        if data.dtype.kind not in "biufc":
            raise DysonqError(f"it holds {data.dtype.name} values. Give numbers.")
        if vector and data.ndim <= 2 and math.prod(data.shape) == max(data.shape):
            data = data.reshape((max(data.shape), 1))
        elif vector:
            raise DysonqError(f"it has shape {data.shape}. Give one row or one column.")
        elif data.shape == (1,):
            data = data.reshape((1, 1))
        elif data.ndim != 2 or data.shape[0] != data.shape[1]:
            raise DysonqError(f"it has shape {data.shape}. Give a square matrix.")
        if not 0 < data.shape[0] <= _limits.STORED_SIZE:
            raise DysonqError(f"it has {data.shape[0]:,} rows. Give 1 to {_limits.STORED_SIZE:,}.")
        entries = sp.coo_array(data.astype(complex))
        entries.sum_duplicates()
        entries.eliminate_zeros()
        bad = np.flatnonzero(~(np.abs(entries.data) < _limits.MAGNITUDE))
        if len(bad):
            raise DysonqError(
                f"row {entries.row[bad[0]] + 1}, column {entries.col[bad[0]] + 1} is NaN, "
                f"infinite or above {_limits.MAGNITUDE:g}. Every entry must be finite."
            )
        return Entries(entries, vector)

    @staticmethod
    def basis(size: int, index: int) -> Operator:
        """The vector with a single 1, at any size."""
        if not 0 <= index < size:
            raise DysonqError(f"basis = {index} is out of range. Use 0 to {size - 1}.")
        return listed_vector(size, {index: 1})

    @staticmethod
    def zero_vector(size: int) -> Operator:
        return listed_vector(size, {})

    @property
    def size(self) -> int:
        return self.entries.shape[0]

    @property
    def is_vector(self) -> bool:
        return self.vector

    def matrix(self) -> sp.csr_array:
        return sp.csr_array(self.entries)

    def norm_bound(self) -> float:
        if self.vector:
            return float(np.linalg.norm(self.entries.data))
        sizes = abs(self.matrix())
        return math.sqrt(sizes.sum(axis=0).max() * sizes.sum(axis=1).max())

    def range_bound(self) -> Box:
        """Gershgorin's discs for the Hermitian and anti-Hermitian parts."""
        matrix, sides = self.matrix(), []
        for half in ((matrix + matrix.conj().T) / 2, (matrix - matrix.conj().T) / 2j):
            centres = half.diagonal().real
            radii = abs(half).sum(axis=1) - np.abs(centres)
            sides.append(Interval((centres - radii).min(), (centres + radii).max()))
        return Box(*sides)

    @property
    def centre(self) -> complex:
        diagonal = self.entries.diagonal()
        sides = (Interval(part.min(), part.max()) for part in (diagonal.real, diagonal.imag))
        return complex(Box(*sides).centre)

    def plus_identity(self, weight: complex) -> Operator:
        return Entries.of(self.entries + weight * sp.eye_array(self.size), vector=False)

    def hermitian_parts(self) -> tuple[Operator, Operator]:
        matrix, mirror = self.entries, self.entries.conj().T
        return Entries.of((matrix + mirror) / 2, False), Entries.of((matrix - mirror) / 2j, False)


@dataclass(frozen=True, eq=False)
class LongVector(Operator):
    """A vector with a few entries, whose indices may not fit a machine word."""

    length: int
    amplitudes: dict[int, complex]

    @property
    def size(self) -> int:
        return self.length

    @property
    def is_vector(self) -> bool:
        return True

    def matrix(self) -> sp.csr_array:
        raise DysonqError(f"a vector on {bits_for(self.size)} qubits is too large to store.")

    def norm_bound(self) -> float:
        return math.hypot(*map(abs, self.amplitudes.values()))

    @property
    def centre(self) -> complex:
        return 0j

    def plus_identity(self, weight: complex) -> Operator:
        raise TypeError("a vector has no diagonal")


def listed_vector(size: int, amplitudes: Mapping[int, complex]) -> Operator:
    """The vector of any size with these entries, by index."""
    kept = {int(index): complex(value) for index, value in amplitudes.items() if value}
    if size > _INDEXED_SIZE:
        return LongVector(size, kept)
    places = np.array(list(kept), np.int64), np.zeros(len(kept), np.int64)
    return Entries(sp.coo_array((np.array(list(kept.values()), complex), places), (size, 1)), True)


def sum_of_listed(terms: Sequence[tuple[complex, Operator]]) -> Operator | None:
    """A weighted sum of listed vectors, of any size. None if some term is of another kind."""
    total: defaultdict[int, complex] = defaultdict(complex)
    for weight, vector in terms:
        if isinstance(vector, LongVector):
            amplitudes = vector.amplitudes
        elif isinstance(vector, Entries) and vector.is_vector:
            amplitudes = dict(zip(vector.entries.row.tolist(), vector.entries.data, strict=True))
        else:
            return None
        for index, value in amplitudes.items():
            total[index] += weight * value
    return listed_vector(terms[0][1].size, total)


@dataclass(frozen=True, eq=False)
class Bands(Operator):
    """Constant diagonals: offset k fills (i, i + k). Only a power of two is held as periodic."""

    length: int
    diagonals: dict[int, complex]
    periodic: bool = False

    @staticmethod
    def of(size: int, diagonals: Mapping[int, complex], periodic: bool) -> Bands:
        wraps = periodic and size & (size - 1) == 0
        folded: dict[int, complex] = {}
        for offset, value in diagonals.items():
            if not periodic and abs(offset) >= max(size, 2):
                raise DysonqError(f"band {offset} lies outside a matrix of size {size}. Remove it.")
            if wraps:
                places = [(offset + size // 2) % size - size // 2]
            else:
                places = [offset % size, offset % size - size] if periodic else [offset]
            for place in places:
                if abs(place) < size:
                    folded = _with_weight(folded, place, value)
        return Bands(size, folded, wraps)

    @property
    def size(self) -> int:
        return self.length

    def matrix(self) -> sp.csr_array:
        total = sp.csr_array((self.size, self.size), dtype=complex)
        for offset, value in self.diagonals.items():
            total = total + value * shift_matrix(self.size, offset, self.periodic)
        return total

    def norm_bound(self) -> float:
        return sum(abs(value) for value in self.diagonals.values())

    def range_bound(self) -> Box:
        get = self.diagonals.get
        pairs = [(get(k, 0), np.conj(get(-k, 0))) for k in {abs(k) for k in self.diagonals} - {0}]
        return Box(
            _symmetric(self.centre.real, sum(abs(up + down) for up, down in pairs)),
            _symmetric(self.centre.imag, sum(abs(up - down) for up, down in pairs)),
        )

    @property
    def centre(self) -> complex:
        return complex(self.diagonals.get(0, 0))

    def plus_identity(self, weight: complex) -> Bands:
        return Bands(self.size, _with_weight(self.diagonals, 0, weight), self.periodic)

    def hermitian_parts(self) -> tuple[Bands, Bands]:
        mirror = {-k: complex(value).conjugate() for k, value in self.diagonals.items()}
        mirror = Bands.of(self.size, mirror, self.periodic).diagonals
        pairs = {k: (self.diagonals.get(k, 0), mirror.get(k, 0)) for k in self.diagonals | mirror}
        real = {k: (own + other) / 2 for k, (own, other) in pairs.items()}
        imaginary = {k: (own - other) / 2j for k, (own, other) in pairs.items()}
        return Bands.of(self.size, real, self.periodic), Bands.of(
            self.size, imaginary, self.periodic
        )


def shift_matrix(size: int, offset: int, periodic: bool) -> sp.csr_array:
    rows = np.arange(size) if periodic else np.arange(max(0, -offset), size - max(0, offset))
    return sp.csr_array((np.ones(len(rows)), (rows, (rows + offset) % size)), shape=(size, size))


@dataclass(frozen=True, eq=False)
class Paulis(Operator):
    """A Pauli sum. The last letter of a label acts on qubit 0."""

    qubits: int
    weights: dict[str, complex]

    @staticmethod
    def qubits_of(labels: list[str]) -> int:
        for label in labels:
            if not label or set(label) - set("IXYZ"):
                raise DysonqError(f"{brief(label)} is not a Pauli label. Use I, X, Y and Z.")
        if len({len(label) for label in labels}) != 1:
            raise DysonqError("give one or more Pauli labels, all of the same length.")
        return len(labels[0])

    @property
    def size(self) -> int:
        return 2**self.qubits

    @property
    def has_matrix(self) -> bool:
        return self.size * max(4, len(self.weights)) <= _limits.STORED_ENTRIES

    @property
    def row_entries(self) -> int:
        """At most how many entries a row has: strings that flip the same qubits share one."""
        return len({_mask(label, "XY") for label in self.weights})

    def matrix(self) -> sp.csr_array:
        rows = np.arange(self.size)
        values: defaultdict[int, Array] = defaultdict(lambda: np.zeros(self.size, complex))
        for label, weight in self.weights.items():
            flips = _mask(label, "XY")
            signs = 1 - 2.0 * (np.bitwise_count((rows ^ flips) & _mask(label, "YZ")) & 1)
            values[flips] += weight * 1j ** label.count("Y") * signs
        data = np.array(list(values.values()), complex).T.ravel()
        columns = (rows[:, None] ^ np.array(list(values), int)).ravel()
        starts = len(values) * np.arange(self.size + 1)
        total = sp.csr_array((data, columns, starts), (self.size, self.size))
        total.eliminate_zeros()
        total.sort_indices()
        return total

    def norm_bound(self) -> float:
        return sum(abs(weight) for weight in self.weights.values())

    def range_bound(self) -> Box:
        rest = np.array([w for label, w in self.weights.items() if label.strip("I")], complex)
        return Box(
            _symmetric(self.centre.real, np.abs(rest.real).sum()),
            _symmetric(self.centre.imag, np.abs(rest.imag).sum()),
        )

    @property
    def centre(self) -> complex:
        return complex(self.weights.get("I" * self.qubits, 0))

    def plus_identity(self, weight: complex) -> Operator:
        return Paulis(self.qubits, _with_weight(self.weights, "I" * self.qubits, weight))

    def hermitian_parts(self) -> tuple[Paulis, Paulis]:
        real = {label: complex(w.real) for label, w in self.weights.items() if w.real}
        imaginary = {label: complex(w.imag) for label, w in self.weights.items() if w.imag}
        return Paulis(self.qubits, real), Paulis(self.qubits, imaginary)


def _mask(label: str, letters: str) -> int:
    """A bit for each qubit on which the string has one of these letters."""
    return int("".join("01"[letter in letters] for letter in label), 2)


@dataclass(frozen=True, eq=False)
class Encoded(Operator):
    """A matrix or vector that comes with its own circuit. None stands for zero."""

    length: int
    block: Encoding | None

    @property
    def size(self) -> int:
        return self.length

    @property
    def is_vector(self) -> bool:
        return self.block is not None and self.block.shape.is_state

    @property
    def has_matrix(self) -> bool:
        return super().has_matrix and (self.block is None or self.block.has_matrix)

    def matrix(self) -> sp.csr_array:
        if self.block is None:
            return sp.csr_array((self.size, self.size), dtype=complex)
        total = sum(factor[0] * part for factor, part in self.block.terms_at(np.zeros(1, int)))
        return sp.csr_array(total, dtype=complex)[: self.size, : self.size]

    def norm_bound(self) -> float:
        return self.block.norm_bound if self.block else 0.0

    def range_bound(self) -> Box:
        return self.block.numerical_range if self.block else Box.point(0)

    @property
    def centre(self) -> complex:
        return complex(self.block.split_identity()[0]) if self.block else 0j

    def plus_identity(self, weight: complex) -> Operator:
        centre, rest = self.block.split_identity() if self.block else (0, None)
        terms = [(1 + 0j, rest)] if rest else []
        if centre + weight:
            terms.append((centre + weight, Identity(self.size)))
        return Encoded(self.size, weighted_sum(terms) if terms else None)

    def hermitian_parts(self) -> tuple[Operator, Operator] | None:
        halves = self.block.hermitian_parts() if self.block else (None, None)
        return halves and (Encoded(self.size, halves[0]), Encoded(self.size, halves[1]))
