"""The walk and the filter on vectors: what their gates do to the accepted amplitudes.

A call leaves garbage where the matrix's ancillas are not 0. The next call is its inverse, so
the garbage can be represented by the vector that produced it, and no square root is needed.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from dysonq._intervals import Array
from dysonq._solver.schedules import Schedule

Progress = Callable[[float], None]
Apply = Callable[[Array, Array], object]  # Writes the product into its second argument.


@dataclass(frozen=True)
class LinearMap:
    """A matrix of norm at most 1, as a block encodes it."""

    apply: Apply
    apply_adjoint: Apply

    @staticmethod
    def of(matrix: Array | sp.sparray) -> LinearMap:
        adjoint = matrix.conj().T
        return LinearMap(
            lambda vector, out: np.copyto(out, matrix @ vector),
            lambda vector, out: np.copyto(out, adjoint @ vector),
        )

    def changed(self, change: Callable[[Apply, Array, Array], None]) -> LinearMap:
        return LinearMap(
            lambda vector, out: change(self.apply, vector, out),
            lambda vector, out: change(self.apply_adjoint, vector, out),
        )

    def plus_identity(self, lam: float) -> LinearMap:
        """What the LCU of I and this map, with the factor `lam`, encodes."""

        def change(apply: Apply, vector: Array, out: Array) -> None:
            apply(vector, out)
            out[:] = (vector + lam * out) / (1 + lam)

        return self.changed(change)

    def with_idle_coordinate(self) -> LinearMap:
        def change(apply: Apply, vector: Array, out: Array) -> None:
            apply(vector[:-1], out[:-1])
            out[-1] = vector[-1]

        return self.changed(change)

    def dilated(self) -> LinearMap:
        def apply(vector: Array, out: Array) -> None:
            half = len(vector) // 2
            self.apply(vector[half:], out[:half])
            self.apply_adjoint(vector[:half], out[half:])

        return LinearMap(apply, apply)


class _Walker:
    """The state between two calls.

    With the matrix's ancillas at 0, the turned qubit's 0 branch is `rows[0]` and its 1 branch
    is `rows[1] + rows[2]`: the last product, and the vector behind the garbage before it.
    """

    def __init__(self, matrix: LinearMap, rhs: Array, start: Array, general: bool) -> None:
        self.maps = [matrix.apply, matrix.apply_adjoint]
        self.support = int(np.flatnonzero(rhs)[-1]) + 1
        self.rhs, self.general = rhs[: self.support], general
        self.rows, self.next, self.after = np.zeros((3, 3, len(rhs)), complex)
        self.rows[0] = start
        self.turn = 0.0

    def call(self, turn: float, phase: complex = 1, phase_on_rhs: complex | None = None) -> None:
        """Finish the last call, give the accepted part a phase, and make the next call."""
        cos, sin = math.cos(self.turn), math.sin(self.turn)
        new_cos, new_sin = math.cos(turn), math.sin(turn)
        rows, idle, fed = self.rows, self.next[0], self.after[2]
        across = phase * new_cos * sin - new_sin * cos
        along = phase * new_sin * sin + new_cos * cos
        np.dot([phase * new_cos * cos + new_sin * sin, across, across], rows, out=idle)
        np.dot([phase * new_sin * cos - new_cos * sin, along - 1, along], rows, out=fed)
        if phase_on_rhs is not None:
            overlaps = rows[:, : self.support] @ self.rhs.conj()
            change = (phase_on_rhs - phase) * (
                cos * overlaps[0] + sin * (overlaps[1] + overlaps[2])
            )
            idle[: self.support] += new_cos * change * self.rhs
            fed[: self.support] += new_sin * change * self.rhs
        if self.general:
            idle[len(idle) // 2 :] *= -1
        self.maps[0](fed, self.next[1])
        self.maps.reverse()
        self.rows, self.next, self.after, self.turn = self.next, self.after, self.rows, turn

    def accepted(self) -> Array:
        return math.cos(self.turn) * self.rows[0] + math.sin(self.turn) * self.rows[1:].sum(axis=0)


def run_solver(
    matrix: LinearMap,
    lam: float,
    rhs: Array,
    schedule: Schedule,
    progress: Progress = lambda _: None,
) -> Array:
    """The accepted amplitudes. Where `rhs` has a norm below 1, the rest is P's garbage."""
    size, general = len(rhs), schedule.path == "general"
    garbage = 1 - np.vdot(rhs, rhs).real
    if garbage > 1e-14:
        matrix, rhs = matrix.with_idle_coordinate(), np.append(rhs, math.sqrt(garbage))
    half = len(rhs) if general else 0
    if general:
        matrix, rhs = matrix.dilated(), np.append(rhs, np.zeros(half))
    calls = schedule.steps + schedule.filter_length + 1

    walker = _Walker(matrix, rhs, rhs, general)
    for index, turn in enumerate(schedule.turns(np.arange(1, schedule.steps + 1), lam).tolist()):
        # The reflection after each step is made along with the next.
        walker.call(turn, -1 if index else 1, 1 if index % 2 else None)
        progress(index / calls)
    if schedule.filter_length:
        walker = _Walker(matrix, rhs, walker.accepted(), general)
        walker.call(turn)
        phases = schedule.filter.phases(np.arange(schedule.filter.rounds))
        for index, (left, right) in enumerate(phases.tolist()):
            walker.call(turn, cmath.exp(1j * left), 1)
            walker.call(turn, cmath.exp(1j * right))
            progress((schedule.steps + 2 * index) / calls)
        walker.call(turn, 0, 1)
    return walker.accepted()[half : half + size]
