"""The solver on the system 𝒜 X = 𝓑: its circuit, its run on matrices, and its read-out."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dysonq._blocks.encoding import Encoding, Identity, weighted_sum
from dysonq._methods.adiabatic import matrices
from dysonq._methods.adiabatic.system import RightHandSide, Subdiagonal
from dysonq._methods.contract import Design, RunState
from dysonq._series.segments import no_progress
from dysonq._solver.amplification import Amplified, Target
from dysonq._solver.model import run_solver
from dysonq._solver.schedules import Amplification, PhaseMatching, Schedule, gains
from dysonq._solver.walk import Path, Solver
from dysonq._types import Array, Progress


@dataclass(frozen=True, eq=False)
class SolverDesign(Design):
    row_count: int
    schedule: Schedule
    rhs_amplification: Amplification | None

    @property
    def rows(self) -> int:
        return self.row_count

    @property
    def first_final_row(self) -> int:
        return self.segments.count

    @property
    def lam_step(self) -> float:
        return self._subdiagonal.lam

    @property
    def known_factor(self) -> None:
        return None

    @cached_property
    def _subdiagonal(self) -> Subdiagonal:
        return Subdiagonal(self.segments.series, self.segments.count, self.rows)

    @cached_property
    def _rhs(self) -> RightHandSide:
        segments = self.segments
        return RightHandSide(segments.start, segments.source, segments.count, self.rows)

    @property
    def right_hand_side(self) -> tuple[Encoding, Callable[[], Array]]:
        return self._rhs, self._rhs_amplitudes

    @cached_property
    def block(self) -> Encoding:
        operator: Encoding = self._subdiagonal
        preparation: Encoding = self._rhs
        general = self.schedule.path == "general"
        if general:
            operator = weighted_sum([(1, Identity(operator.size)), (1, operator)])
        if self.rhs_amplification:
            preparation = Amplified(Target(preparation), self.rhs_amplification)
        is_exact = isinstance(self.rhs_amplification, PhaseMatching)
        return Solver(Path(operator, preparation, is_exact, general), self.schedule)

    def _rhs_amplitudes(self) -> Array:
        return matrices.right_hand_side(self.segments, self.rows) / self._rhs.lam

    @property
    def blocks_seconds(self) -> float:
        schedule = self.schedule
        calls = (schedule.steps + schedule.filter_length) * (1 + (schedule.path == "general"))
        setup, each = matrices.seconds(self.segments, self.rows)
        return setup + calls * each

    def run_blocks(self, progress: Progress = no_progress) -> Array:
        return self.run_with_garbage(progress)[0]

    def run_with_garbage(self, progress: Progress = no_progress) -> tuple[Array, complex]:
        """The accepted amplitudes, and that of what an inexact preparation of 𝓑 left."""
        lam, matrix = self.lam_step, matrices.subdiagonal(self.segments, self.lam_step, progress)
        rhs = self._rhs_amplitudes().ravel()
        if self.schedule.path == "general":
            matrix = matrix.plus_identity(lam)
        if self.rhs_amplification:
            rhs = rhs * gains(self.rhs_amplification, float(np.linalg.norm(rhs)))[0]
        found = run_solver(matrix, lam, rhs, self.schedule, progress, keeps_garbage=True)
        return found[: len(rhs)].reshape(self.rows, -1), complex(found[len(rhs) :].sum())

    def factor(self, amplitudes: Array, run: RunState) -> complex:
        """With b apart it is ‖𝓑‖² / <𝒜†𝓑|ψ>, with 𝓑 and 𝒜†𝓑 from circuits of their own.

        A v that was summed classically would be a piece of the answer.
        """
        if not self.segments.source:
            return super().factor(amplitudes, run)

        def moved_amplitudes() -> Array:
            state = self._rhs_amplitudes().ravel()
            moved = np.empty_like(state)
            matrices.subdiagonal(self.segments, self.lam_step).apply_adjoint(state, moved)
            return moved.reshape(self.rows, -1)

        rhs = self._rhs.lam * run(self._rhs, self._rhs_amplitudes)
        block = self._subdiagonal.adjoint() @ self._rhs
        moved = block.lam * run(block, moved_amplitudes)
        return complex(np.vdot(rhs, rhs) / np.vdot(rhs + moved, amplitudes))

    def read_out_rule(self, state: str, level: float | None) -> str:
        if not self.segments.source:
            return super().read_out_rule(state, level)
        if self.segments.start:
            return (
                f"Row 0 holds the start {state}(t0), which fixes the factor. If that row is small "
                "beside the others, dysonq solve fixes it more exactly, with two further circuits."
            )
        return (
            "No row has a known size, as the start is 0. Compile with --rhs appended for one that "
            "has, or use dysonq solve, which fixes the factor with two further circuits."
        )
