"""A model's results. Each is an affine function of the state."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np
import scipy.sparse as sp

from dysonq._problem.expression import Expression
from dysonq._problem.operators import DENSE_SIZE
from dysonq._types import Array


@dataclass(frozen=True, eq=False)
class Output(ABC):
    """An array R x + offset(t) under a name. A shape of () is one number."""

    name: str
    shape: tuple[int, ...]
    is_real: bool = field(default=False, kw_only=True)  # Any imaginary part is then error.
    names: tuple[str, ...] = field(default=(), kw_only=True)  # The user's, in place of indices.

    @abstractmethod
    def matrix(self, size: int) -> sp.csr_array:
        """R for `size` unknowns: a row for each entry, with the last index fastest.

        It is asked for only once a state has been simulated, so it may take time and memory in
        proportion to the unknowns.
        """

    @property
    @abstractmethod
    def gain(self) -> float:
        """At least ‖R‖: an error e in the state moves the output by at most gain·‖e‖."""

    @property
    def functions(self) -> list[Expression]:
        """The functions of t that `offset` evaluates."""
        return []

    def offset(self, times: Array) -> Array:
        """The part that is known without the state, as [entry, time] or broadcastable to it."""
        return np.zeros((1, len(times)))

    def values(self, states: Array, times: Array) -> Array:
        """From states as [unknown, time], the output as [*shape, time]."""
        flat = self.matrix(len(states)) @ states + self.offset(times)
        return (flat.real if self.is_real else flat).reshape(*self.shape, len(times))

    def scaled_matrix(self, size: int, scales: Array | None) -> sp.csr_array:
        """R for the unknowns divided by `scales`."""
        matrix = self.matrix(size)
        return matrix if scales is None else sp.csr_array(matrix @ sp.diags_array(scales))

    def scaled_gain(self, scales: Array | None) -> float:
        """`gain` for the unknowns divided by `scales`."""
        return self.gain if scales is None else _norm_bound(self.scaled_matrix(len(scales), scales))

    def label(self, entry: int) -> str:
        """The name of the entry in row `entry` of R, such as rho[0][1]."""
        if self.names:
            return f"{self.name}[{self.names[entry]}]"
        indices = np.unravel_index(entry, self.shape) if self.shape else ()
        return self.name + "".join(f"[{i}]" for i in indices)


@dataclass(frozen=True, eq=False)
class Unknowns(Output):
    """The unknowns themselves: the entry [i][j]… is x[i·strides[0] + j·strides[1] + …]."""

    strides: tuple[int, ...]

    def matrix(self, size: int) -> sp.csr_array:
        count = math.prod(self.shape)
        columns = np.array(self.strides) @ np.indices(self.shape).reshape(-1, count)
        return sp.csr_array((np.ones(count), (np.arange(count), columns)), shape=(count, size))

    @property
    def gain(self) -> float:
        return 1.0


@dataclass(frozen=True, eq=False)
class Combination(Output):
    """R x + Σ vector·function(t), with R held entry by entry."""

    rows: sp.csr_array
    direct: tuple[tuple[Array, Expression], ...] = ()

    def matrix(self, size: int) -> sp.csr_array:
        return self.rows

    @property
    def gain(self) -> float:
        return _norm_bound(self.rows)

    @property
    def functions(self) -> list[Expression]:
        return [function for _, function in self.direct]

    def offset(self, times: Array) -> Array:
        parts = (np.outer(vector, function(times)) for vector, function in self.direct)
        return sum(parts, super().offset(times))


def _norm_bound(matrix: sp.csr_array) -> float:
    if min(matrix.shape) <= DENSE_SIZE:
        tall = matrix if matrix.shape[0] > matrix.shape[1] else matrix.T
        return math.sqrt(np.linalg.norm((tall.conj().T @ tall).toarray(), 2))
    sizes = abs(matrix)
    return math.sqrt(sizes.sum(axis=0).max() * sizes.sum(axis=1).max())
