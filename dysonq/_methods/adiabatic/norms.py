"""The norms of 𝓑, of the solution and of its garbage. docs/solver-error.md has the reasoning."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from dysonq._methods.adiabatic.error_bound import RHS_LEAK, ReadOutBound, garbage
from dysonq._methods.adiabatic.measurements import Measurements
from dysonq._methods.adiabatic.system import step_lam
from dysonq._series.contract import Proposal
from dysonq._solver.schedules import Amplification, FixedPoint, PhaseMatching

_SEEN_IN_ROWS = 0.5  # The share of x_max that some row is assumed to reach, if no bound shows it.
_LARGEST_AMPLITUDE = 0.95  # The phases of a fixed-point amplification need one below 1.


class SystemNorms:
    """For the system 𝒜 X = 𝓑 that a proposal gives with this many rows."""

    def __init__(
        self, proposal: Proposal, rows: int, amplifies_rhs: bool, known: Measurements
    ) -> None:
        self.proposal, self.form, self.survey = proposal, proposal.form, proposal.request.survey
        self.rows, self.amplifies_rhs, self.known = rows, amplifies_rhs, known
        self.padding = rows - proposal.segments  # The rows that hold x(T).
        self.lam_step = step_lam(proposal.lam, proposal.segments, rows)
        start = self.form.start.lam if self.form.start else 0.0
        self.lam_rhs = math.hypot(start, math.sqrt(proposal.segments) * proposal.lam_source)

    # The right-hand side

    @cached_property
    def _gain(self) -> float:
        """Each row of X is at most C times the sum of 𝓑's rows, and so this times ‖𝓑‖."""
        return self.form.growth * math.sqrt(self.proposal.segments + 1 if self.form.b else 1)

    @cached_property
    def _start_norm(self) -> float:
        return math.hypot(self.survey.start_norm, self.form.level)

    @cached_property
    def _seen_in_rows(self) -> float:
        """Some row reaches this share of x_max. Between rows, b may lift x and lower it again."""
        lift = self.form.growth * self.survey.b_max * self.proposal.duration if self.form.b else 0
        by_start = self._start_norm * self._gain / self.survey.x_high
        return max(1 - lift / self.survey.x_low, min(by_start, 1))

    def _least_rhs_norm(self, seen_in_rows: float = 1.0) -> float:
        least = seen_in_rows * self.survey.x_low / self._gain
        return self.known.rhs_norm or max(self._start_norm, least)

    @property
    def rhs_basis(self) -> str:
        """How ‖𝓑‖ is known."""
        if self.known.rhs_norm:
            return "measured"
        return "bounded" if self._seen_in_rows >= _SEEN_IN_ROWS else "assumed"

    @cached_property
    def rhs_amplification(self) -> Amplification | None:
        if not self.amplifies_rhs:
            return None
        if self.known.rhs_norm:
            return PhaseMatching(min(self.known.rhs_norm / self.lam_rhs, 1.0))
        return FixedPoint.for_leak(
            min(self._least_rhs_norm() / self.lam_rhs, _LARGEST_AMPLITUDE), RHS_LEAK
        )

    @cached_property
    def likely_garbage(self) -> float:
        """Its likely squared norm in the solution, which is exact where ‖𝓑‖ is measured."""
        if self.known.fidelity:  # A measured fidelity has already paid for it.
            return 0.0
        least, amplification = self._least_rhs_norm(), self.rhs_amplification
        lost = garbage(self.lam_rhs, least, amplification)
        if isinstance(amplification, FixedPoint):  # As if ‖𝓑‖ were just what it is planned for.
            lost = max(1 - (least / self.lam_rhs) ** 2, 0) * least**2 / (RHS_LEAK**-2 - 1)
        return lost / (1 + self.lam_step) ** 2

    def _most_garbage(self, solution_norm: float) -> float:
        if self.known.rhs_norm:
            return self.likely_garbage
        rhs_norm = self._least_rhs_norm(max(self._seen_in_rows, _SEEN_IN_ROWS))
        if self.rhs_amplification:
            rhs_norm = min(self.lam_rhs, self._system_norm * solution_norm)
        return garbage(self.lam_rhs, rhs_norm, self.rhs_amplification) / (1 + self.lam_step) ** 2

    # The read-out

    @property
    def _system_norm(self) -> float:
        return 1 + min(self.form.growth, self.lam_step)

    def _squared_norm(self, x_final: float, evolution: float) -> float:
        """‖X‖², where `evolution` is that of the rows before the final ones."""
        return evolution + self.padding * x_final**2 + self.rows * self.form.level**2

    @cached_property
    def _worst_squared_norm(self) -> float:
        """‖X‖² or a bound on it, if x_max is x_low. The garbage then counts for the most."""
        survey, segments = self.survey, self.proposal.segments
        if survey.profile and survey.x_final is not None:
            return self._squared_norm(survey.x_final, survey.squared_norms(segments))
        return self._squared_norm(survey.x_low, segments * survey.x_low**2)

    def _read_out_with(self, squared_garbage: float) -> ReadOutBound:
        survey, seen = self.survey, max(self._seen_in_rows, _SEEN_IN_ROWS)
        peak = survey.x_high / self._least_rhs_norm(seen)
        return ReadOutBound(
            norm=math.sqrt(self._worst_squared_norm + squared_garbage) / survey.x_low,
            padding=self.padding,
            final_over_rhs=min(survey.x_high / self._least_rhs_norm(), self._gain),
            peak_over_rhs=peak if self.known.rhs_norm else min(peak, self._gain / seen),
            coupling=self.known.coupling or self._system_norm if self.form.b else None,
        )

    @cached_property
    def read_out(self) -> ReadOutBound:
        return self._read_out_with(self._most_garbage(math.sqrt(self._worst_squared_norm)))

    @property
    def likely_sensitivity(self) -> float:
        return self._read_out_with(self.likely_garbage).sensitivity

    # Success

    def final_share(self, x_final: float, evolution: float, squared_garbage: float) -> float:
        squared = self._squared_norm(x_final, evolution) + squared_garbage
        return self.padding * x_final**2 / squared

    def final_shares(self, final_norms: tuple[float, float, float]) -> tuple[float, float, float]:
        """The final rows' share of ‖X‖²: the best single figure, the least and the most."""
        survey, segments, solution = self.survey, self.proposal.segments, self.known.solution
        if solution is not None:
            final = np.linalg.norm(solution[segments:, : self.form.unknowns]) ** 2
            share = float(final / (np.linalg.norm(solution) ** 2 + self.likely_garbage))
            return share, share, share
        likely, low, high = final_norms
        least, most = survey.squared_norm_range(segments)
        usual = survey.squared_norms(segments) if survey.profile else segments * survey.x_low**2
        most_garbage = self._most_garbage(math.sqrt(self._squared_norm(low, most)))
        return (
            self.final_share(likely, min(max(usual, least), most), self.likely_garbage),
            self.final_share(low, most, most_garbage),
            self.final_share(high, least, self.likely_garbage if self.known.rhs_norm else 0),
        )
