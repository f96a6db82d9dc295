"""Blocks that name an oracle, stand in for one, or move b into A."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from dysonq._blocks.builder import Builder, all_zero
from dysonq._blocks.definition import Definition
from dysonq._blocks.encoding import Encoding, Shape, Terms, constant
from dysonq._intervals import Box
from dysonq._problem.operators import Operator
from dysonq._types import Array


@dataclass(frozen=True, eq=False, repr=False)
class _Wrapper(Encoding):
    inner: Encoding

    @property
    def parts(self) -> tuple[Encoding]:
        return (self.inner,)

    def _find_shape(self) -> Shape:
        return self.inner.shape

    def define(self, c: Builder) -> None:
        self.inner.apply(c, c["system"], c["time"], c["ancilla"])

    def terms_at(self, times: Array) -> Terms:
        return self.inner.terms_at(times)

    def matrices_at(self, times: Array) -> Array:
        return self.inner.matrices_at(times)


@dataclass(frozen=True, eq=False, repr=False)
class Oracle(_Wrapper):
    """Marks a block as U_A, U_b or U_x, so that its calls are named and counted."""

    role: str
    calls: int = 1  # More than one where it holds a user's circuit more often than A does.

    @property
    def name(self) -> str:
        return f"oracle_{self.role[-1].lower()}"

    @property
    def label(self) -> str:
        return "oracle"

    def _write(self, controlled: bool) -> Definition:
        return replace(super()._write(controlled), oracle=self.role, oracle_calls=self.calls)


@dataclass(frozen=True, eq=False, repr=False)
class Described(_Wrapper):
    """A block with the size and the bounds of the operator that it was made from."""

    operator: Operator

    def _find_shape(self) -> Shape:
        return self.inner.shape._replace(size=self.operator.size)

    def definition(self, controlled: bool = False) -> Definition:
        return self.inner.definition(controlled)

    @property
    def norm_bound(self) -> float:
        return self.operator.norm

    @property
    def numerical_range(self) -> Box:
        return self.operator.numerical_range


@dataclass(frozen=True, eq=False, repr=False)
class Zero(Encoding):
    length: int
    factor: float
    is_state: bool = False

    def _find_shape(self) -> Shape:
        return Shape(self.length, self.factor, 1, is_state=self.is_state)

    def define(self, c: Builder) -> None:
        c.x(c["ancilla"][0])

    def terms_at(self, times: Array) -> Terms:
        rows = 2**self.system_qubits
        return constant(sp.csr_array((rows, 1 if self.is_state else rows)), times)


@dataclass(frozen=True, eq=False, repr=False)
class Opaque(Encoding):
    """An oracle that has a declared cost and no gates. It can be counted, and nothing else."""

    declared: Shape
    cost: dict[str, int]

    def _find_shape(self) -> Shape:
        return self.declared

    @property
    def has_matrix(self) -> bool:
        return False

    def define(self, c: Builder) -> None:
        pass

    def _write(self, controlled: bool) -> Definition:
        return replace(super()._write(controlled), declared=self.cost)

    def terms_at(self, times: Array) -> Terms:
        raise TypeError("an opaque oracle has no matrix")


@dataclass(frozen=True, eq=False, repr=False)
class AppendedMatrix(Encoding):
    """[[A, b/level], [0, 0]], for one more unknown that stays at `level`, on a new top qubit.

    The two blocks share a row, so their factors add in squares.
    """

    a: Encoding
    b: Encoding
    level: float

    @property
    def parts(self) -> tuple[Encoding, Encoding]:
        return self.a, self.b

    def _find_shape(self) -> Shape:
        return Shape(
            2 ** (self.a.system_qubits + 1),
            math.hypot(self.a.lam, self.b.lam / self.level),
            max(self.a.ancillas, self.b.ancillas + 1) + 1,
            max(self.a.shape.time_bits, self.b.shape.time_bits),
        )

    def define(self, c: Builder) -> None:
        *system, top = c["system"]
        *shared, second_row = c["ancilla"]
        self.a.apply(c, system, c["time"], shared, [~top])
        c.x(shared[-1], [top])
        c.x(shared[-1], [top, *all_zero(system)])
        self.b.apply(c, system, c["time"], shared, [top])
        c.rotate("ry", -2 * math.atan2(self.b.lam / self.level, self.a.lam), top)
        c.x(second_row, [top])

    def terms_at(self, times: Array) -> Terms:
        half = self.size // 2

        def placed(matrix: sp.csr_array, column: int) -> sp.csr_array:
            entries = sp.coo_array(matrix)
            return sp.csr_array(
                (entries.data, (entries.row, entries.col + column)), (2 * half,) * 2
            )

        return [(factor, placed(matrix, 0)) for factor, matrix in self.a.terms_at(times)] + [
            (factor / self.level, placed(vector, half)) for factor, vector in self.b.terms_at(times)
        ]


@dataclass(frozen=True, eq=False, repr=False)
class AppendedState(Encoding):
    """(x0, level), to go with AppendedMatrix. x0 is None where it is zero."""

    start: Encoding | None
    qubits: int
    level: float

    @property
    def parts(self) -> tuple[Encoding, ...]:
        return (self.start,) if self.start else ()

    @cached_property
    def _start_lam(self) -> float:
        return self.start.lam if self.start else 0.0

    def _find_shape(self) -> Shape:
        lam, ancillas = math.hypot(self._start_lam, self.level), self.start and self.start.ancillas
        return Shape(2 ** (self.qubits + 1), lam, ancillas or 0, is_state=True)

    def define(self, c: Builder) -> None:
        *system, top = c["system"]
        c.rotate("ry", 2 * math.atan2(self.level, self._start_lam), top)
        if self.start:
            self.start.apply(c, system, [], c["ancilla"], [~top])

    def terms_at(self, times: Array) -> Terms:
        column = np.zeros((2, 2**self.qubits), complex)
        column[1, 0] = self.level
        if self.start:
            column[0] = self.start.matrix()[:, 0]
        return constant(column.reshape(-1, 1), times)
