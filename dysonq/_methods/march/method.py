"""The method march: its choices, cost and read-out."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from dysonq import _limits
from dysonq._blocks.block import bits_for
from dysonq._blocks.effort import Effort
from dysonq._blocks.encoding import Encoding, weighted_sum
from dysonq._errors import DysonqError
from dysonq._methods.contract import (
    ROW_BIT_EFFORT,
    Candidate,
    Chance,
    Design,
    Method,
    Score,
    reflection_effort,
)
from dysonq._methods.march.gates import MarchedState
from dysonq._series.contract import SYNTHESIS_SHARE, Demands, Proposal
from dysonq._series.segments import Segments, no_progress
from dysonq._types import Array, Progress

_LONGEST = 12  # The log λ_V of a segment. Past this the series' order costs more than is saved.
_LEAST_LOG_FACTOR = -690  # A smaller product of λ's is no float.
_LEAST_LOG_AMPLITUDE = -300
_STEP_SECONDS = 5e-6  # One product with a small matrix, in Python.


@dataclass(frozen=True)
class March(Method):
    """Applies V_r … V_1 to x0, and post-selects. A run succeeds with (‖x(T)‖ / λ_x λ_V^r)²."""

    name: ClassVar[str] = "march"
    summary: ClassVar[str] = "the product of the segments"

    @property
    def demands(self) -> Demands:
        return Demands(reserve=0.0, longest=_LONGEST, source_segments=1)

    def candidates(self, proposal: Proposal) -> Iterator[MarchCandidate]:
        log_product = proposal.segments * math.log(proposal.lam)
        if proposal.segments > 1 and proposal.form.b:
            raise DysonqError(
                "segments: this series keeps b apart from A, and march then takes one segment. "
                "Leave segments out, or use the method adiabatic."
            )
        if _LEAST_LOG_FACTOR < log_product <= math.log(_limits.MARCH_LAMBDA):
            yield MarchCandidate(proposal)

    @property
    def refusal(self) -> str:
        return (
            "method: march would succeed less than once in 1e200 runs with this series, which the "
            "method adiabatic does not."
        )


class MarchCandidate(Candidate):
    @cached_property
    def _log_factor(self) -> float:
        proposal, start = self.proposal, self.form.start.lam if self.form.start else 0.0
        if self.form.b:
            return math.log(start * proposal.lam + proposal.lam_source)
        return math.log(start) + proposal.segments * math.log(proposal.lam)

    @property
    def synthesis_error(self) -> float:
        allowed = SYNTHESIS_SHARE * self.request.tolerance * self.survey.x_low
        return math.exp(min(math.log(allowed) - self._log_factor, 0))

    @cached_property
    def acceptance(self) -> float:
        logarithm = math.log(self.ranked_norms[0]) - self._log_factor
        return math.exp(2 * min(max(logarithm, _LEAST_LOG_AMPLITUDE), 0))

    @property
    def chance(self) -> Chance:
        return self.chance_from_factor(self._log_factor)

    @property
    def _uses(self) -> int:
        """Of V."""
        return self.proposal.segments if self.form.start else 0

    @property
    def calls(self) -> float:
        return self._uses * self.proposal.calls + self.proposal.source_calls

    def width(self, proposal: Proposal) -> int:
        counter = bits_for(proposal.segments + 1)
        own = max(proposal.ancillas(), proposal.ancillas(for_source=True) + 1 if self.form.b else 0)
        return self.form.qubits + counter + own + max(proposal.scratch, counter - 1, 1)

    def effort(self, proposal: Proposal) -> Effort:
        start = self.form.start.effort / 2 if self.form.start else Effort()
        source = proposal.effort(for_source=True) if self.form.b else Effort()
        count = bits_for(proposal.segments + 1) * ROW_BIT_EFFORT
        between = (proposal.segments - 1) * (reflection_effort(self.width(proposal)) + count)
        return start + source + self._uses * proposal.effort() + between

    def refined(self, built: Proposal, segments: Segments, score: Score) -> list[MarchCandidate]:
        return [MarchCandidate(built)]

    def design(self, segments: Segments) -> MarchDesign:
        return MarchDesign(segments)

    @property
    def settled(self) -> March:
        return March()


@dataclass(frozen=True, eq=False)
class MarchDesign(Design):
    @cached_property
    def block(self) -> Encoding:
        """With b apart there is one segment, and x(T) = V x0 + v is a sum of two states."""
        start, source = self.segments.start, self.segments.source
        marched = start and MarchedState(start, self.segments.series, self.segments.count)
        return weighted_sum((1, part) for part in (marched, source) if part)

    @property
    def _is_dense(self) -> bool:
        segments, matrices = self.segments, self.segments.matrices
        return segments.is_dense and matrices.dense_seconds <= self._vector_seconds

    @property
    def _vector_seconds(self) -> float:
        return self.segments.matrices.vector_seconds + self.segments.count * _STEP_SECONDS

    @property
    def blocks_seconds(self) -> float:
        segments = self.segments
        if self._is_dense:
            return segments.matrices.dense_seconds + segments.distinct * _STEP_SECONDS
        return self._vector_seconds

    def run_blocks(self, progress: Progress = no_progress) -> Array:
        segments = self.segments
        state = self._marched(progress) if segments.start else np.zeros(segments.size, complex)
        if segments.source:
            share = 1 - segments.source.lam / self.block.lam
            state = share * state + segments.source_vectors[0] / self.block.lam
        return state[None]

    def _marched(self, progress: Progress) -> Array:
        segments, lam, count = self.segments, self.segments.series.lam, self.segments.count
        assert segments.start
        state = segments.start_vector / segments.start.lam
        if self._is_dense:
            steps = segments.propagators(progress) / lam
            for step in steps if len(steps) > 1 else [np.linalg.matrix_power(steps[0], count)]:
                state = step @ state
            return state
        for segment in range(count):

            def within(fraction: float, done: int = segment) -> None:
                progress((done + fraction) / count)

            apply = segments.matrices.applier(np.array([segment]), False, within)
            state = apply(state[None])[0] / lam
            within(1)
        return state
