"""The equation cut into segments: their series blocks, and the matrices that those encode."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dysonq._blocks.encoding import Encoding
from dysonq._types import Array, Progress

DENSE_ENTRIES = 2**24
_DENSE_SIZE = 512
_DENSE_SECONDS = 300

# For each entry of an oracle's sparse matrices. Timed on one core of an AMD EPYC.
_FORMING_SECONDS = 1e-7
_PRODUCT_SECONDS = 2e-9


def live_coordinates(unknowns: int, appended_at: int | None) -> Array:
    """The values of the register sys that are not padding."""
    return np.append(np.arange(unknowns), np.array([appended_at] * (appended_at is not None), int))


def entries_seconds(oracles: Iterable[Encoding | None], products: float) -> float:
    """The time that the oracles' entries take: to form them, and for so many products.

    It is what makes a sum of many terms slow, whatever its number of unknowns.
    """
    entries = sum(oracle.stored_entries for oracle in oracles if oracle)
    return entries * (_FORMING_SECONDS + _PRODUCT_SECONDS * products)


def no_progress(fraction: float) -> None:
    pass


class SegmentMatrices(ABC):
    """What a series' gates encode, on the live coordinates, for the backend blocks.

    Making one costs nothing, as N may be huge. Seconds are rough, for one core.
    """

    @property
    def refusal(self) -> str | None:
        """Why they cannot be worked out, in the user's words. Time is judged elsewhere."""
        return None

    @property
    @abstractmethod
    def dense_seconds(self) -> float:
        """For `dense`, and `sources` with it."""

    @property
    @abstractmethod
    def vector_seconds(self) -> float:
        """To map one vector through each segment's V by `applier`."""

    @abstractmethod
    def dense(self, progress: Progress) -> Array:
        """Each V, or just one where the block has no time register. λ_V is not divided out."""

    @abstractmethod
    def applier(
        self, rows: Array, adjoint: bool, progress: Progress = no_progress
    ) -> Callable[[Array], Array]:
        """Maps states, one a row, through those segments' V or V†."""

    def sources(self, is_dense: bool) -> Array:
        """Each v as a row, or just one where they are all the same."""
        raise TypeError("this series keeps no b apart")

    def repeated_applier(self, count: int, adjoint: bool) -> Callable[[Array], Array]:
        """`applier` for every segment, where it will be used many times."""
        return self.applier(np.arange(count), adjoint)

    @property
    def repeated_seconds(self) -> tuple[float, float]:
        """To set up `repeated_applier`, and for each use of it."""
        return self.vector_seconds, self.vector_seconds


@dataclass(frozen=True, eq=False)
class Segments:
    """States here have one entry for each unknown, then one for an appended unknown."""

    count: int
    series: Encoding  # V. Its time register, if it has one, holds the segment.
    source: Encoding | None  # v, likewise, where b is kept apart.
    start: Encoding | None  # U_x, where the start is not zero.
    unknowns: int
    appended_at: int | None
    matrices: SegmentMatrices

    @property
    def size(self) -> int:
        return self.unknowns + (self.appended_at is not None)

    @cached_property
    def live(self) -> Array:
        return live_coordinates(self.unknowns, self.appended_at)

    @property
    def distinct(self) -> int:
        """How many different V's there are."""
        return self.count if self.series.shape.time_bits else 1

    @property
    def has_matrices(self) -> bool:
        blocks = (self.series, self.source, self.start)
        return self.size <= DENSE_ENTRIES and all(block.has_matrix for block in blocks if block)

    @property
    def is_dense(self) -> bool:
        """Whether every V can be held as a dense matrix."""
        fits = self.size <= _DENSE_SIZE and self.distinct * self.size**2 <= DENSE_ENTRIES
        return fits and self.matrices.dense_seconds < _DENSE_SECONDS

    def propagators(self, progress: Progress = no_progress) -> Array:
        """Each V, or just one where they are all the same."""
        if "_propagators" not in self.__dict__:
            self.__dict__["_propagators"] = self.matrices.dense(progress)
        return self.__dict__["_propagators"]

    @cached_property
    def start_vector(self) -> Array:
        if not self.start:
            return np.zeros(self.size, complex)
        return self.start.matrices_at(np.zeros(1, int))[0, self.live, 0].astype(complex)

    @cached_property
    def source_vectors(self) -> Array:
        return self.matrices.sources(self.is_dense)
