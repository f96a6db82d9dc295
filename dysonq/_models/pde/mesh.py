"""The grid of a PDE, and how its points are numbered."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

from dysonq._blocks.block import bits_for

AXES = ("x", "y", "z")
SIDES = ("left", "right")
# A ghost cell beyond an end holds this multiple of the last cell, plus the end's own data.
GHOST_SIGNS = {"value": -1, "derivative": 1}
MOST_POINTS = 2**40  # Along one axis. A float still places each point to 12 bits of its cell.
_LEAST_FLOATS = 2**10  # Between two neighbouring points.


@dataclass(frozen=True)
class Line:
    """One axis: `points` equal cells from `low` to `high`, with a value at each centre."""

    name: str
    low: float
    high: float
    points: int
    ghosts: tuple[int, int] | None  # The signs at the left and right ends. None is periodic.

    @property
    def step(self) -> float:
        return (self.high - self.low) / self.points

    @property
    def qubits(self) -> int:
        return bits_for(self.points)

    @property
    def is_padded(self) -> bool:
        return self.points < 2**self.qubits

    @property
    def finest(self) -> Line:
        """The same axis with as many points as it may have."""
        least_step = _LEAST_FLOATS * math.ulp(max(abs(self.low), abs(self.high)))
        return replace(self, points=min(MOST_POINTS, int((self.high - self.low) / least_step)))

    @property
    def faces(self) -> Line:
        """A line with a point on each wall and between any two cells. Face i is left of i."""
        count, low = self.points + bool(self.ghosts), self.low - self.step / 2
        return Line(self.name, low, low + count * self.step, count, self.ghosts)

    def centres(self, indices: Any) -> Any:
        return self.low + (indices + 0.5) * self.step

    def index_at(self, positions: Any) -> Any:
        """The inverse of `centres`, not rounded."""
        return (positions - self.low) / self.step - 0.5


@dataclass(frozen=True)
class Mesh:
    """Each axis has a register of its own, and the last axis takes the lowest qubits.

    So all axes but the first are padded to a power of two. The padding is linked to no point,
    and holds zeros throughout.
    """

    lines: tuple[Line, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(line.points for line in self.lines)

    @property
    def padded_shape(self) -> tuple[int, ...]:
        return (self.lines[0].points, *(2**line.qubits for line in self.lines[1:]))

    @property
    def size(self) -> int:
        return math.prod(self.padded_shape)

    @property
    def has_padding(self) -> bool:
        return self.shape != self.padded_shape

    @property
    def strides(self) -> tuple[int, ...]:
        return tuple(math.prod(self.padded_shape[axis + 1 :]) for axis in range(len(self.lines)))
