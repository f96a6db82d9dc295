"""Block encodings of matrices and vectors, and their algebra."""

from __future__ import annotations

import cmath
import math
import numbers
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.linalg import block_diag

from dysonq import _limits
from dysonq._blocks.block import Block, bits_for
from dysonq._blocks.builder import Builder, Qubits
from dysonq._blocks.counts import Counts
from dysonq._blocks.effort import TERM_EFFORT, Effort
from dysonq._blocks.lookup import select
from dysonq._blocks.multiplexor import prepare
from dysonq._blocks.sharing import AncillaPool
from dysonq._errors import DysonqError
from dysonq._intervals import Box
from dysonq._types import Array

# A matrix that depends on time: a sum of constant matrices, each with one factor a time sample.
Terms = list[tuple[Array, sp.csr_array]]
HermitianParts = tuple["Encoding | None", "Encoding | None"]

_ROUNDING = 1e-14


class Shape(NamedTuple):
    size: int  # Rows before padding. No entry links these rows with the padding.
    lam: float
    ancillas: int = 0
    time_bits: int = 0
    is_state: bool = False


class Encoding(Block):
    """A block encoding of a matrix, or of a vector, with its factor `lam`.

    Combine encodings with `+`, `-`, `*` by a number, `@`, `tensor` and `adjoint`.

    Attributes:
        lam: With the ancillas at 0 before and after, the circuit gives the matrix over this.
        size: The number of rows.
        ancillas: The qubits that it needs beside the system's.

    Example:
        >>> block = 2 * dysonq.identity(4) - dysonq.bands(4, {1: 1})
        >>> block.lam, block.matrix()[0].real.tolist()
        (3.0, [2.0, -1.0, 0.0, 0.0])
    """

    __array_ufunc__ = None  # Makes NumPy's scalars use __rmul__.

    @abstractmethod
    def _find_shape(self) -> Shape: ...

    @abstractmethod
    def terms_at(self, times: Array) -> Terms:
        """What is encoded, padded to a power of two, at these values of the time register."""

    @cached_property
    def shape(self) -> Shape:
        return self._find_shape()

    @property
    def size(self) -> int:
        return self.shape.size

    @property
    def lam(self) -> float:
        return self.shape.lam

    @property
    def system_qubits(self) -> int:
        return bits_for(self.size)

    @property
    def registers(self) -> dict[str, int]:
        form = self.shape
        return {"system": self.system_qubits, "time": form.time_bits, "ancilla": form.ancillas}

    @property
    def fresh(self) -> tuple[str, ...]:
        return ("system",) if self.shape.is_state else ()

    @property
    def norm_bound(self) -> float:
        """A bound on the spectral norm."""
        return self.lam

    @property
    def numerical_range(self) -> Box:
        """Holds every <v|A|v> with |v| = 1. Its right edge bounds the logarithmic norm."""
        return Box.square(self.norm_bound)

    @property
    def has_matrix(self) -> bool:
        """Whether `terms_at` can be worked out and stored."""
        fits = self.stored_entries <= _limits.ORACLE_ENTRIES
        return fits and all(part.has_matrix for part in self.parts)

    @cached_property
    def row_entries(self) -> float:
        """Roughly the entries of one row, added over the matrices that `terms_at` gives."""
        return sum(part.row_entries for part in self.parts) or 1.0

    @property
    def stored_entries(self) -> float:
        """Roughly the entries in all of those matrices."""
        return self.row_entries * float(2**self.system_qubits)

    @property
    def parts(self) -> Sequence[Encoding]:
        return ()

    @cached_property
    def effort(self) -> Effort:
        """Roughly the CX gates and rotations of a controlled call, to rank encodings.

        Tables give a formula here, so that one that loses is never built.
        """
        if self.parts:
            return sum((part.effort for part in self.parts), Effort())
        counts = Counts.of(self.definition(controlled=True))
        return Effort.counted(counts.cx, counts.exact_t, counts.rotations)

    def split_identity(self) -> tuple[complex, Encoding | None]:
        """Write the matrix as c·I + rest, where its structure shows a c."""
        return 0, self

    @property
    def rounding(self) -> float:
        """Bounds the norm of what is encoded, as `terms_at` gives it, less what was asked for."""
        lams = [part.lam for part in self.parts if part.rounding]
        return self.lam * sum(part.rounding for part in self.parts) / min(lams) if lams else 0.0

    def hermitian_parts(self) -> HermitianParts | None:
        """Hermitian R and S with A = R + iS, where the structure shows them. None is zero."""
        box, noise = self.numerical_range, _ROUNDING * self.lam
        if box.imag.largest <= noise:
            return self, None
        return (None, -1j * self) if box.real.largest <= noise else None

    def matrices_at(self, times: Array) -> Array:
        """Dense matrices, one for each of the times."""
        terms = self.terms_at(times)
        factors = np.stack([factor for factor, _ in terms], axis=1)
        return np.tensordot(factors, np.array([matrix.toarray() for _, matrix in terms]), 1)

    def matrix(self, *angles: float) -> Array:
        """The dense matrix or column that is encoded, padded to a power of two."""
        if self.size ** (1 if self.shape.is_state else 2) > _limits.STORED_ENTRIES:
            raise DysonqError(f"a block of size {self.size:,} is too large to show as a matrix.")
        return block_diag(*self.matrices_at(np.arange(2**self.shape.time_bits)))

    def apply(
        self, c: Builder, system: Qubits, time: Qubits, ancilla: Qubits, when: Qubits = ()
    ) -> None:
        """Add this block on as many of the time and ancilla qubits as it needs."""
        time, ancilla = time[: self.shape.time_bits], ancilla[: self.shape.ancillas]
        c.add(self, when=when, system=system, time=time, ancilla=ancilla)

    def __add__(self, other: Encoding) -> Encoding:
        _check_block(other)
        return weighted_sum([(1, self), (1, other)])

    def __radd__(self, other: int) -> Encoding:
        if not (isinstance(other, int) and other == 0):  # The built-in sum starts from 0.
            _check_block(other)
        return self

    def __sub__(self, other: Encoding) -> Encoding:
        return self + -1 * other

    def __neg__(self) -> Encoding:
        return -1 * self

    def __mul__(self, weight: complex) -> Encoding:
        if not isinstance(weight, numbers.Number):
            return NotImplemented
        return weighted_sum([(weight, self)])

    __rmul__ = __mul__

    def __truediv__(self, divisor: complex) -> Encoding:
        return self * (1 / divisor if divisor else cmath.inf)

    def __matmul__(self, other: Encoding) -> Encoding:
        _check_block(other)
        if self.shape.is_state or self.size != other.size:
            raise DysonqError(f"cannot multiply {self!r} by {other!r}. Their shapes must match.")
        return Product((other, self))

    def tensor(self, other: Encoding) -> Encoding:
        """The Kronecker product, as in `numpy.kron`: `other` takes the low qubits."""
        _check_block(other)
        if self.shape.is_state != other.shape.is_state:
            raise DysonqError("a tensor product takes two matrices or two vectors.")
        if other.size != 2**other.system_qubits:
            raise DysonqError(
                f"the second factor of a tensor product has size {other.size}. "
                "Pad it to a power of two."
            )
        return Tensor(self, other)

    def adjoint(self) -> Encoding:
        """The conjugate transpose. A vector has none, and raises DysonqError."""
        if self.shape.is_state:
            raise DysonqError("a vector has no adjoint encoding. Take the adjoint of a matrix.")
        return Adjoint(self)

    def __repr__(self) -> str:
        kind = "vector" if self.shape.is_state else "matrix"
        return f"<{kind} encoding: size {self.size}, λ = {self.lam:.6g}, {self.ancillas} ancillas>"


def _check_block(value: object) -> None:
    if not isinstance(value, Encoding):
        raise DysonqError("a block combines only with another. Pass the matrix to dysonq.encode.")


def constant(matrix: Array | sp.sparray, times: Array) -> Terms:
    return [(np.ones(len(times)), sp.csr_array(matrix))]


def _joint_time_bits(parts: Iterable[Encoding]) -> int:
    return max(part.shape.time_bits for part in parts)


@dataclass(frozen=True, eq=False, repr=False)
class Identity(Encoding):
    length: int

    def _find_shape(self) -> Shape:
        return Shape(self.length, 1.0)

    def define(self, c: Builder) -> None:
        pass

    def apply(
        self, c: Builder, system: Qubits, time: Qubits, ancilla: Qubits, when: Qubits = ()
    ) -> None:
        pass

    def terms_at(self, times: Array) -> Terms:
        return constant(sp.eye_array(2**self.system_qubits), times)

    @property
    def numerical_range(self) -> Box:
        return Box.point(1.0)

    def split_identity(self) -> tuple[complex, Encoding | None]:
        return 1, None


def weighted_sum(terms: Iterable[tuple[complex, Encoding]]) -> Encoding:
    """The sum, with nested sums flattened and terms of weight 0 left out."""
    flat: list[tuple[complex, Encoding]] = []
    for weight, part in terms:
        if not cmath.isfinite(weight):
            raise DysonqError(f"a block cannot be multiplied by {weight}.")
        inner = part.terms if isinstance(part, Sum) else [(1, part)]
        flat += [(complex(weight * factor), block) for factor, block in inner if weight * factor]
    if not flat:
        raise DysonqError("a block encoding cannot be zero. Leave the term out.")
    first = flat[0][1]
    for _, part in flat:
        if (part.size, part.shape.is_state) != (first.size, first.shape.is_state):
            raise DysonqError(f"cannot add {first!r} and {part!r}. Their shapes must match.")
    return first if len(flat) == 1 and flat[0][0] == 1 else Sum(tuple(flat))


def _sum_or_none(terms: Iterable[tuple[complex, Encoding | None]]) -> Encoding | None:
    kept = [(weight, part) for weight, part in terms if weight and part]
    return weighted_sum(kept) if kept else None


@dataclass(frozen=True, eq=False, repr=False)
class Sum(Encoding):
    """Prepare, select, unprepare: the sum of Berry and Costa's section 4.1, Eq. (52)."""

    terms: tuple[tuple[complex, Encoding], ...]

    @property
    def parts(self) -> list[Encoding]:
        return [part for _, part in self.terms]

    def _find_shape(self) -> Shape:
        return self.parts[0].shape._replace(
            lam=sum(abs(weight) * part.lam for weight, part in self.terms),
            ancillas=bits_for(len(self.terms)) + max(part.ancillas for part in self.parts),
            time_bits=_joint_time_bits(self.parts),
        )

    def define(self, c: Builder) -> None:
        bits = bits_for(len(self.terms))
        index, shared = c["ancilla"][:bits], c["ancilla"][bits:]
        with c.frame() as preparation:
            prepare(c, np.sqrt([abs(weight) * part.lam for weight, part in self.terms]), index)
        for key, active in select(c, index, range(len(self.terms)), others_occur=False):
            weight, part = self.terms[key]
            c.phase(cmath.phase(weight), active)
            part.apply(c, c["system"], c["time"], shared, active)
        c.undo(preparation)

    def apply(
        self, c: Builder, system: Qubits, time: Qubits, ancilla: Qubits, when: Qubits = ()
    ) -> None:
        if c.controls or when or any(self.registers.values()):
            super().apply(c, system, time, ancilla, when)
        else:  # A number has no qubit of its own to hold its phase.
            ((weight, part),) = self.terms
            c.phase(cmath.phase(weight))
            part.apply(c, system, time, ancilla)

    def terms_at(self, times: Array) -> Terms:
        return [(w * factor, m) for w, part in self.terms for factor, m in part.terms_at(times)]

    def matrices_at(self, times: Array) -> Array:
        return reduce(np.add, (weight * part.matrices_at(times) for weight, part in self.terms))

    @property
    def norm_bound(self) -> float:
        return sum(abs(weight) * part.norm_bound for weight, part in self.terms)

    @cached_property
    def numerical_range(self) -> Box:
        return reduce(Box.__add__, (Box.point(w) * part.numerical_range for w, part in self.terms))

    @cached_property
    def effort(self) -> Effort:
        return sum((part.effort for part in self.parts), (len(self.terms) - 1) * TERM_EFFORT)

    @property
    def rounding(self) -> float:
        return sum(abs(weight) * part.rounding for weight, part in self.terms)

    def hermitian_parts(self) -> HermitianParts | None:
        real: list[tuple[complex, Encoding | None]] = []
        imaginary: list[tuple[complex, Encoding | None]] = []
        for weight, part in self.terms:
            if (halves := part.hermitian_parts()) is None:
                return super().hermitian_parts()
            real += [(weight.real, halves[0]), (-weight.imag, halves[1])]
            imaginary += [(weight.imag, halves[0]), (weight.real, halves[1])]
        return _sum_or_none(real), _sum_or_none(imaginary)

    def split_identity(self) -> tuple[complex, Encoding | None]:
        splits = [(weight, *part.split_identity()) for weight, part in self.terms]
        rest = [(weight, part) for weight, _, part in splits if part is not None]
        return sum(weight * c for weight, c, _ in splits), weighted_sum(rest) if rest else None


@dataclass(frozen=True, eq=False, repr=False)
class Product(Encoding):
    """Berry and Costa's Eq. (49). The first factor is the rightmost matrix."""

    factors: tuple[Encoding, ...]

    @property
    def parts(self) -> Sequence[Encoding]:
        return self.factors

    @property
    def _pool(self) -> AncillaPool:
        return AncillaPool(tuple(factor.ancillas for factor in self.factors), share=True)

    def _find_shape(self) -> Shape:
        return self.factors[0].shape._replace(
            lam=float(np.prod([factor.lam for factor in self.factors])),
            ancillas=self._pool.width,
            time_bits=_joint_time_bits(self.factors),
        )

    def define(self, c: Builder) -> None:
        for factor, ancilla in zip(self.factors, self._pool.lend(c, c["ancilla"]), strict=True):
            factor.apply(c, c["system"], c["time"], ancilla)

    def terms_at(self, times: Array) -> Terms:
        terms = self.factors[0].terms_at(times)
        for factor in self.factors[1:]:
            terms = [(f * g, a @ b) for f, a in factor.terms_at(times) for g, b in terms]
        return terms

    @cached_property
    def row_entries(self) -> float:
        return math.prod(part.row_entries for part in self.parts)

    @property
    def norm_bound(self) -> float:
        return float(np.prod([factor.norm_bound for factor in self.factors]))


@dataclass(frozen=True, eq=False, repr=False)
class Tensor(Encoding):
    """The Kronecker product. With a function of time as `low`, it scales `high`."""

    high: Encoding
    low: Encoding

    @property
    def parts(self) -> Sequence[Encoding]:
        return self.high, self.low

    def _find_shape(self) -> Shape:
        return self.high.shape._replace(
            size=self.high.size * self.low.size,
            lam=self.high.lam * self.low.lam,
            ancillas=self.high.ancillas + self.low.ancillas,
            time_bits=_joint_time_bits(self.parts),
        )

    def define(self, c: Builder) -> None:
        cut = self.low.system_qubits
        self.low.apply(c, c["system"][:cut], c["time"], c["ancilla"])
        self.high.apply(c, c["system"][cut:], c["time"], c["ancilla"][self.low.ancillas :])

    def terms_at(self, times: Array) -> Terms:
        low = self.low.terms_at(times)
        return [(f * g, sp.kron(a, b, "csr")) for f, a in self.high.terms_at(times) for g, b in low]

    @cached_property
    def row_entries(self) -> float:
        return math.prod(part.row_entries for part in self.parts)

    @property
    def norm_bound(self) -> float:
        return self.high.norm_bound * self.low.norm_bound

    @cached_property
    def numerical_range(self) -> Box:
        high, low = self.high.numerical_range, self.low.numerical_range
        # Ranges multiply where one factor is normal, as a Hermitian one is.
        return high * low if high.is_real or low.is_real else Box.square(self.norm_bound)

    def hermitian_parts(self) -> HermitianParts | None:
        high, low = self.high.hermitian_parts(), self.low.hermitian_parts()
        if high is None or low is None:
            return None
        rr, rs, sr, ss = (a and b and Tensor(a, b) for a in high for b in low)
        return _sum_or_none([(1, rr), (-1, ss)]), _sum_or_none([(1, rs), (1, sr)])

    def split_identity(self) -> tuple[complex, Encoding | None]:
        if isinstance(self.low, Identity):
            c, rest = self.high.split_identity()
            return c, rest and replace(self, high=rest)
        if isinstance(self.high, Identity):
            c, rest = self.low.split_identity()
            return c, rest and replace(self, low=rest)
        return 0, self


@dataclass(frozen=True, eq=False, repr=False)
class Adjoint(Encoding):
    inner: Encoding

    @property
    def parts(self) -> Sequence[Encoding]:
        return (self.inner,)

    def _find_shape(self) -> Shape:
        return self.inner.shape

    def define(self, c: Builder) -> None:
        c.add(self.inner.inverse, **{name: c[name] for name in self.registers})

    def terms_at(self, times: Array) -> Terms:
        return [(f.conj(), sp.csr_array(m.conj().T)) for f, m in self.inner.terms_at(times)]

    @property
    def norm_bound(self) -> float:
        return self.inner.norm_bound

    @property
    def numerical_range(self) -> Box:
        return self.inner.numerical_range.conjugate()
