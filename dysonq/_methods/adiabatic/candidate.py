"""A proposal with the solver's choices and its rough cost."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from dysonq._blocks.block import bits_for
from dysonq._blocks.effort import Effort
from dysonq._errors import DysonqError
from dysonq._methods.adiabatic import matrices
from dysonq._methods.adiabatic.design import SolverDesign
from dysonq._methods.adiabatic.error_bound import state_error
from dysonq._methods.adiabatic.measurements import Measurements, is_measurable, measured
from dysonq._methods.adiabatic.norms import SystemNorms
from dysonq._methods.contract import ROW_BIT_EFFORT, Candidate, Chance, Score, reflection_effort
from dysonq._series.contract import SYNTHESIS_SHARE, Proposal
from dysonq._series.segments import Segments
from dysonq._solver.schedules import (
    LEAST_FIDELITY,
    STEPS_PER_GAP,
    USUAL_FIDELITY,
    FixedPoint,
    PhaseMatching,
    Schedule,
)
from dysonq._survey.survey import corner_norm

if TYPE_CHECKING:
    from dysonq._methods.adiabatic.method import Adiabatic

LEAST_FILTER_SHARE = 0.1  # Of the tolerance.

_SOLVER_QUBITS = 6  # The carry, the turned qubit, two flags, and two of scratch.
_MOST_PADDING = 50  # Rows for each segment.
_FINE_PADDINGS = (0.7, 1, 1.3)  # Around the best rough one.
_MOST_SYNTHESIS = 0.8  # Of the error that it shares with the filter.
_UNITARY_DRIFT = 0.1  # Up to here the steps count as unitary.
# The formulas need κ > 1, and a gap below 1.
_LEAST_KAPPA = 1.1
_WIDEST = 0.95

# Trial walks start well below the fit, which suits the hardest problems, and lengthen from there.
_TRIAL_STEPS_PER_GAP = 2.1
_TRIAL_RATIO = 1.45
_TRIAL_SECONDS = 0.5, 2  # For the first, and for each later one.
_AMPLE_FIDELITY = 0.9
# A measured fidelity is rounded, so that plans do not vary. That may lower 1 - q by this share.
_LEAK_DOUBT = 0.01
_ROUNDING = 1e-9


def row_counts(
    method: Adiabatic, proposal: Proposal, padding: float, factors: tuple[float, ...]
) -> list[int]:
    segments = proposal.segments
    if method.rows or proposal.request.choices.paper:
        return [method.rows or 2 * segments]
    most = _MOST_PADDING * segments
    counts = {segments + max(1, round(min(padding * factor, most))) for factor in factors}
    if max(counts) == segments + 1:
        counts |= {segments + 2}  # Rounding would leave no other choice.
    # A power of two needs no comparison, and the next one down saves a qubit. With many
    # segments that is too little to be worth a large change in the rows.
    top = max(counts).bit_length()
    for power in (2**top, 2 ** (top - 1), 2 ** segments.bit_length()):
        if (segments < 16 and power < 2**top) or any(0.9 < power / count < 1.1 for count in counts):
            counts = counts | {power}
    return sorted(count for count in counts if count > segments)


class SolverCandidate(Candidate):
    def __init__(
        self,
        method: Adiabatic,
        proposal: Proposal,
        rows: int,
        amplifies_rhs: bool,
        known: Measurements,
    ) -> None:
        super().__init__(proposal)
        self.method, self.rows, self.amplifies_rhs, self.known = method, rows, amplifies_rhs, known
        self.norms = SystemNorms(proposal, rows, amplifies_rhs, known)
        self.padding, self.lam_step = self.norms.padding, self.norms.lam_step

    @property
    def rhs(self) -> str | None:
        return "amplified" if self.amplifies_rhs else super().rhs

    # The system

    @cached_property
    def sigma_bound(self) -> float:
        """From bounds on the three blocks of 𝒜⁻¹: evolution, evolution to padding, and padding.

        It sharpens the paper's Eq. (36).
        """
        segments, padding = self.proposal.segments, self.padding
        decay = 1.0 if self.form.level else math.exp(self.survey.decay * self.proposal.duration)
        growth = self.form.growth * (1 + min(self.proposal.drift, 10))
        chord = 2 * math.sin(math.pi / (4 * segments + 2))
        evolution = growth / math.sqrt((1 - decay) ** 2 + decay * chord**2)
        memory = min(segments, decay**2 / (1 - decay**2)) if decay < 1 - 1e-15 else segments
        copies = 1 / (2 * math.sin(math.pi / (4 * padding + 2)))
        by_blocks = 1 / corner_norm(evolution, growth * math.sqrt(memory * padding), copies)
        return max(by_blocks, 2 * math.sin(math.pi / (4 * self.rows + 2)) / growth)

    @property
    def _spares_solution(self) -> bool:
        """Only the direct path with no garbage never meets the solution's own singular value."""
        return self.method.path == "direct" and not self.form.leaves_garbage

    @property
    def _stays_in_one_mode(self) -> bool:
        """Unitary steps keep the state on its trajectory, where the gap is twice the bound."""
        is_unitary = self.survey.is_lossless and self.proposal.drift < _UNITARY_DRIFT
        return is_unitary and self._spares_solution

    @property
    def _steps_per_gap(self) -> float:
        """The walk, unlike the filter, gains nothing from that doubled gap."""
        return STEPS_PER_GAP[self.method.path] * (2 if self._stays_in_one_mode else 1)

    @cached_property
    def true_gap(self) -> float:
        sigma = max(self.known.sigma or self.sigma_bound, 0)
        if self._stays_in_one_mode:
            sigma = max(sigma, 2 * math.sin(math.pi / (2 * self.rows)) * (1 - self.proposal.drift))
        return min(sigma / (1 + self.lam_step), _WIDEST)

    # The solver

    @cached_property
    def _steps(self) -> int:
        usual = 2 * math.ceil(self._steps_per_gap / self._gap / 2)
        return self.method.steps or self.known.steps or usual

    @property
    def _gap(self) -> float:
        return self.method.gap or self.true_gap

    @property
    def _walked_share(self) -> float:
        """Of the steps for which the fidelity was fitted."""
        return min(self._steps * self.true_gap / self._steps_per_gap, 1)

    def _fidelity(self, fitted: float) -> float:
        return self.known.fidelity or fitted * self._walked_share**2

    @cached_property
    def _least_fidelity(self) -> float:
        fidelity = self._fidelity(LEAST_FIDELITY)
        return min(fidelity, self.known.kept or fidelity)

    @cached_property
    def _allowed_in_state(self) -> float:
        """For the filter and the synthesis together."""
        tolerance = self.request.tolerance
        allowed = max(self.proposal.spare, LEAST_FILTER_SHARE * tolerance)
        return self.norms.read_out.allowed(allowed + SYNTHESIS_SHARE * tolerance)

    @cached_property
    def synthesis_error(self) -> float:
        # Any allowance would do, as the budget charges for it. This one takes about its share.
        allowed = SYNTHESIS_SHARE * self.request.tolerance
        sensitivity = self.norms.likely_sensitivity
        usual = allowed * math.sqrt(self._fidelity(LEAST_FIDELITY)) / sensitivity
        return min(usual, _MOST_SYNTHESIS * self._allowed_in_state * self._least_fidelity**0.5)

    @property
    def _synthesis_in_state(self) -> float:
        return self.synthesis_error / math.sqrt(self._least_fidelity)

    @cached_property
    def schedule(self) -> Schedule:
        method, length = self.method, self.method.filter_length
        if length is None:
            allowed = self._allowed_in_state - self._synthesis_in_state
            leak = allowed / state_error(1, self._least_fidelity)
            length = FixedPoint.for_leak(self._gap, leak).length
        return Schedule(method.path, self._steps, method.kappa or self._kappa, self._gap, length)

    @property
    def _kappa(self) -> float:
        """The one for which the walk's fidelity was fitted."""
        lam = 1 if self.method.path == "general" else 1 + self.lam_step
        return max(1 / (self._gap * lam), _LEAST_KAPPA)

    @property
    def settled(self) -> Adiabatic:
        return replace(self.method, rows=self.rows, **vars(self.schedule))

    @property
    def _leak(self) -> float:
        # A saved gap may differ from today's in its last digits.
        return self.schedule.filter.leak(self.true_gap * (1 + 1e-9))

    @property
    def budget(self) -> dict[str, float]:
        parts = {
            "synthesis": self._synthesis_in_state,
            "filter": state_error(self._leak, self._least_fidelity),
        }
        whole = sum(parts.values())
        each = self.norms.read_out.error(whole) / whole
        return self.proposal.budget | {name: each * part for name, part in parts.items()}

    @property
    def basis(self) -> dict[str, str]:
        gap = "measured" if self.known.sigma else "bounded"
        found = {"gap": "fitted" if self._stays_in_one_mode else gap}
        found["walk fidelity"] = "measured" if self.known.fidelity else "fitted"
        if self.form.b:
            found["‖𝓑‖"] = self.norms.rhs_basis
        return found

    # Success

    @cached_property
    def acceptance(self) -> float:
        (x_final, x_max), survey = self.ranked_norms, self.survey
        evolution = survey.squared_norms(self.proposal.segments) * (x_max / survey.x_high) ** 2
        share = self.norms.final_share(x_final, evolution, self.norms.likely_garbage)
        return share * self._fidelity(USUAL_FIDELITY)

    @property
    def chance(self) -> Chance:
        """The walk's fidelity times the final rows' share, give or take what the filter leaks."""
        likely, low, high = self.norms.final_shares(self.final_norms)
        is_usual = self._walked_share > 0.99 and math.isclose(self.schedule.kappa, self._kappa)
        least, most = LEAST_FIDELITY * is_usual, 1.0
        if kept := self.known.kept:
            least, most = kept * (1 - _ROUNDING), min(kept * (1 + _ROUNDING), 1)
        leak = self._leak * math.sqrt(1 - least)
        basis = "predicted" if self.known.fidelity else "fitted"
        return Chance(
            likely * (kept or self._fidelity(USUAL_FIDELITY)),
            max(math.sqrt(low * least) - leak, 0) ** 2,
            min(math.sqrt(high * most) + leak, 1) ** 2,
            "assumed" if self.survey.final_basis == "assumed" else basis,
        )

    # Rough costs

    @cached_property
    def _uses(self) -> tuple[float, float]:
        """How often one run applies V, and the preparation of 𝓑."""
        calls = self._steps + self.schedule.filter_length + 1
        rounds = self.norms.rhs_amplification.rounds if self.norms.rhs_amplification else 0
        return calls * (2 if self.method.path == "general" else 1), calls * (2 * rounds + 1)

    @property
    def calls(self) -> float:
        return self._uses[0] * self.proposal.calls + self._uses[1] * self.proposal.source_calls

    def width(self, proposal: Proposal) -> int:
        row_bits, own = bits_for(self.rows), proposal.ancillas()
        source = proposal.ancillas(for_source=True) + 1 if self.form.b else 0
        is_exact = isinstance(self.norms.rhs_amplification, PhaseMatching)
        own = max(own, source) if is_exact else own + source
        scratch = max(proposal.scratch, row_bits - 1, 1)
        return self.form.qubits + row_bits + own + scratch + _SOLVER_QUBITS

    def effort(self, proposal: Proposal) -> Effort:
        steps, preparations = self._uses
        start = self.form.start.effort / 2 if self.form.start else Effort()
        rows = bits_for(self.rows) * ROW_BIT_EFFORT
        source = proposal.effort(for_source=True) + rows if self.form.b else Effort()
        reflections = reflection_effort(self.width(proposal))
        rounds = (preparations - steps) * self.amplifies_rhs * reflections
        each = proposal.effort() + rows + reflections
        return steps * each + preparations * (start + source) + rounds

    # Measuring and building

    def refined(self, built: Proposal, segments: Segments, score: Score) -> Iterator[Candidate]:
        counts, kinds = [self.rows], [self.amplifies_rhs]
        if is_measurable(segments):
            counts = row_counts(self.method, built, self.padding, _FINE_PADDINGS)
            if built.form.b and not self.request.choices.rhs:
                kinds = [False, True]
        known = {rows: measured(segments, rows, self._spares_solution) for rows in counts}
        for kind in kinds:
            same = (SolverCandidate(self.method, built, rows, kind, known[rows]) for rows in counts)
            yield min(same, key=score)

    def tuned(self, segments: Segments, score: Score) -> Candidate:
        """Choose the steps by trying the walk on the blocks' matrices, where that is quick."""
        if self.known.rhs_norm == 0:
            raise DysonqError(
                "b is 0 at every time sample, and so is x0. Raise samples or segments."
            )
        if self.known.solution is None:
            return self
        least = _TRIAL_STEPS_PER_GAP / self._steps_per_gap
        factors = [1.0] if self.method.steps else [least * _TRIAL_RATIO**n for n in range(16)]
        trials: list[SolverCandidate] = []
        for steps in dict.fromkeys(2 * math.ceil(self._steps * factor / 2) for factor in factors):
            # A saved plan's steps may have come from a later trial, and must be tried again.
            allowed = _TRIAL_SECONDS[bool(trials or self.method.steps)]
            if steps * matrices.seconds(segments, self.rows)[1] > allowed:
                break
            trials.append(self._tried(segments, steps))
            costs = [score(trial)[0] for trial in trials]
            is_past_best = costs[-1] > 1.1 * min(costs) and len(trials) > 2
            if is_past_best or (trials[-1].known.fidelity or 0) > _AMPLE_FIDELITY:
                break
        return min(trials, key=score, default=self)

    def _tried(self, segments: Segments, steps: int) -> SolverCandidate:
        schedule, solution = (
            replace(self.schedule, steps=steps, filter_length=0),
            self.known.solution,
        )
        assert solution is not None
        state, left = replace(self.design(segments), schedule=schedule).run_with_garbage()
        overlap, norm = np.vdot(solution, state), float(np.linalg.norm(solution))
        fidelity = abs(overlap / norm) ** 2  # Garbage is lost.
        beside = self.norms.likely_garbage if left else 0
        kept = abs((overlap + math.sqrt(beside) * left) * norm / (norm**2 + beside)) ** 2
        rounded = float(f"{min(max(fidelity, 1e-9), 0.999):.3g}")
        if 1 - rounded < (1 - _LEAK_DOUBT) * (1 - fidelity):  # The leak follows 1 - q.
            rounded = math.floor(1000 * fidelity) / 1000 or rounded
        known = replace(self.known, steps=steps, fidelity=rounded, kept=float(kept))
        return SolverCandidate(self.method, self.proposal, self.rows, self.amplifies_rhs, known)

    def design(self, segments: Segments) -> SolverDesign:
        return SolverDesign(segments, self.rows, self.schedule, self.norms.rhs_amplification)
