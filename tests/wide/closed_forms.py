"""Rows of wide matrices and entries of wide vectors, from their textbook formulas."""

from __future__ import annotations

import math
import random
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

Sparse = dict[int, complex]


@dataclass(frozen=True)
class Problem:
    """dx/dt = A(t) x + b(t) from t = 0, one row or entry at a time."""

    size: int
    T: float
    row: Callable[[int, float], Sparse]
    start: Callable[[int], complex] | None  # None where U_x is beyond the simulator.
    drive: Callable[[int, float], complex] | None = None
    places: Sequence[int] = ()  # Rows that are always compared, such as those at a wall.
    times: Sequence[float] = ()  # Likewise, besides the first and the last.
    shape: Sequence[int] = ()  # The points along each axis, where a register has padding.
    is_start_spread: bool = False

    def is_spread(self, role: str) -> bool:
        """Whether this vector has most of its N entries, and not just a few."""
        return self.is_start_spread or role == "U_b"

    def draw(self, seeded: random.Random) -> int:
        shape = self.shape or [self.size]
        return packed([seeded.randrange(count) for count in shape], shape)


def packed(point: Sequence[int], shape: Sequence[int]) -> int:
    """Each axis has whole qubits of its own, and the last axis has the lowest."""
    index = 0
    for place, count in zip(point, shape, strict=True):
        index = index << (count - 1).bit_length() | place
    return index


def unpacked(index: int, shape: Sequence[int]) -> list[int]:
    point = []
    for count in reversed(shape):
        index, place = divmod(index, 2 ** (count - 1).bit_length())
        point.insert(0, place)
    return point


def added(entries: Iterable[tuple[int, complex]]) -> Sparse:
    total: Sparse = defaultdict(complex)
    for place, value in entries:
        total[place] += value
    return dict(total)


def pauli_row(string: dict[int, str], index: int) -> tuple[int, complex]:
    """The place and the value of the one entry in this row of a Pauli string, given by qubit."""
    place, value = index, 1 + 0j
    for qubit, letter in string.items():
        bit = index >> qubit & 1
        place ^= (letter in "XY") << qubit
        value *= {"I": 1, "X": 1, "Y": 1j if bit else -1j, "Z": -1 if bit else 1}[letter]
    return place, value


def pauli_sum_row(terms: Iterable[tuple[complex, dict[int, str]]], index: int) -> Sparse:
    entries = ((weight, *pauli_row(string, index)) for weight, string in terms)
    return added((place, weight * value) for weight, place, value in entries)


class Axis(NamedTuple):
    """Equal cells from 0. A ghost cell is its neighbour times `ghosts`, or with none, wraps."""

    points: int
    length: float
    ghosts: tuple[int, int] | None = None  # -1 for a given value, and 1 for a given derivative.

    @property
    def step(self) -> float:
        return self.length / self.points

    def centre(self, place: int) -> float:
        return (place + 0.5) * self.step

    def neighbour(self, place: int, side: int) -> tuple[int, int]:
        """The cell that stands for the one on this side, and its factor."""
        if self.ghosts is None or 0 <= place + side < self.points:
            return (place + side) % self.points, 1
        return place, self.ghosts[side > 0]


def on_grid(axes: Sequence[Axis], function: Callable[..., complex]) -> Callable[..., complex]:
    """A function of position, and perhaps of time after it, as one of the row."""

    def at(index: int, *time: float) -> complex:
        point = unpacked(index, [axis.points for axis in axes])
        return function(*map(Axis.centre, axes, point), *time)

    return at


def stencil_row(
    axes: Sequence[Axis], coefficients: Callable[..., tuple]
) -> Callable[[int, float], Sparse]:
    """Central differences. `coefficients` gives those of u_xx by axis, of u_x by axis, and of u."""
    shape = [axis.points for axis in axes]

    def row(index: int, time: float) -> Sparse:
        point = unpacked(index, shape)
        seconds, firsts, own = on_grid(axes, coefficients)(index, time)
        entries = [(index, own)]
        for k, (axis, second, first) in enumerate(zip(axes, seconds, firsts, strict=True)):
            entries.append((index, -2 * second / axis.step**2))
            for side in (-1, 1):
                place, factor = axis.neighbour(point[k], side)
                weight = second / axis.step**2 + side * first / (2 * axis.step)
                entries.append(
                    (packed([*point[:k], place, *point[k + 1 :]], shape), factor * weight)
                )
        return added(entries)

    return row


def on_box(axes: Sequence[Axis], T: float, coefficients, start, source=None) -> Problem:
    """Two opposite corners are always compared, and the cell from which a carry runs furthest."""
    shape = [axis.points for axis in axes]
    middle = [2 ** ((count - 1).bit_length() - 1) - 1 for count in shape]
    return Problem(
        math.prod(shape),
        T,
        stencil_row(axes, coefficients),
        start and on_grid(axes, start),
        source and on_grid(axes, source),
        places=(0, packed([count - 1 for count in shape], shape), packed(middle, shape)),
        shape=shape,
        is_start_spread=True,
    )
