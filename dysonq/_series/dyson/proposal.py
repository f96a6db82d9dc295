"""A Dyson series' λ, errors and rough cost, by formulas that build nothing."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

from dysonq._blocks.block import bits_for
from dysonq._blocks.effort import Effort
from dysonq._blocks.sharing import AncillaPool
from dysonq._blocks.sorting import network
from dysonq._oracles.functions import Grid
from dysonq._series.contract import Proposal, Size, clock_sizes
from dysonq._series.dyson.gates import DysonSeries, series_weights
from dysonq._series.dyson.matrices import DysonMatrices
from dysonq._series.segments import Segments

if TYPE_CHECKING:
    from dysonq._series.dyson.series import Dyson

# Shares of the tolerance. Sampling's is fixed, so that the calls do not depend on ‖A'‖.
WEIGHTS_SHARE = 0.05
SAMPLING_SHARE = 0.15
FEW_SAMPLES = 8  # Below this, sampling is charged what it uses and may take a larger share.

_LAMBDA_RANGE = 1e-100, 1e8

# Counted from the gates, each with its undoing.
_UNARY_QUBIT = Effort(cx=2, rotations=4)
_WEIGHT_BIT_CX = 12  # A bit of one threshold.
_POOL_CX = 6, 5  # For each ancilla that is tested, and for each bit of the counter.
_ORDERING_BIT_CX = {"sort": 34, "inequality": 12}  # A bit of one comparator, with any swap.


@dataclass(frozen=True, eq=False)
class DysonProposal(Proposal):
    series: Dyson
    lam_a: float
    lam_b: float

    @cached_property
    def _damping(self) -> float:
        return math.exp(min(-self.form.shift.real * self.duration, 500))

    @property
    def _is_sorted(self) -> bool:
        return self.series.ordering == "sort" or not self.time_bits

    @property
    def _shares_ancillas(self) -> bool:
        return self.series.share_ancillas is not False

    @cached_property
    def time_bits(self) -> int:
        return bits_for(self.samples) if self.form.is_timed else 0

    @cached_property
    def _clock_bits(self) -> int:
        return bits_for(self.segments) + self.time_bits if self.form.is_timed else 0

    @cached_property
    def lam(self) -> float:
        is_sorted = self._is_sorted or not self.form.a.is_timed
        return self._damping * sum(
            series_weights(self.lam_a * self.duration, self.order, is_sorted)
        )

    @cached_property
    def lam_source(self) -> float:
        weights = series_weights(self.lam_a * self.duration, self.order, self._is_sorted)
        return self.lam_b / self.lam_a * sum(weights[1:])

    @property
    def lam_oracle(self) -> float:
        return self.lam_a

    # Errors

    @cached_property
    def truncation(self) -> float:
        """The tail of the exponential series, as in the paper's Eq. (6)."""
        request, reach = self.request, self.form.norm * self.duration
        if reach >= self.order + 2:
            return math.exp(min(reach, 200))
        # A geometric series bounds it.
        tail = reach**self.order / math.factorial(self.order + 1) / (1 - reach / (self.order + 2))
        drive = request.survey.b_max * self.duration
        error = self.propagated(self._damping * reach * tail, drive * tail)
        return error * (request.demands.lossless_margin if request.survey.is_lossless else 1)

    @cached_property
    def cell_error(self) -> float:
        """That of sampling, and under inequality tests, of one Euler step a cell."""
        if self._is_sorted:
            return self.sampling
        survey = self.request.survey
        step = survey.duration / (self.segments * self.samples)
        reach = self.form.norm * step
        each = self.samples * reach / 2 * math.exp(min(reach + abs(self.form.shift) * step, 50))
        return self.sampling + self.propagated(each * reach, each * survey.b_max * step)

    @cached_property
    def _weight_bits(self) -> int:
        if self.series.weights == "rotations":
            return 0
        needed = math.log2(self._weights_error / (WEIGHTS_SHARE * self.request.tolerance))
        return self.series.weight_bits or min(max(math.ceil(needed), 1), 52)

    @property
    def _weights_error(self) -> float:
        """With no bits."""
        return self.propagated(self.order * self.lam, self.order * self.lam_source)

    @cached_property
    def errors(self) -> dict[str, float]:
        sampling, bits = self.cell_error, self._weight_bits
        if self.time_bits >= bits_for(FEW_SAMPLES):
            sampling = max(sampling, SAMPLING_SHARE * self.request.tolerance)
        return {
            "truncation": self.truncation,
            "sampling": sampling,
            "weights": self._weights_error / 2**bits if bits else 0.0,
        }

    @cached_property
    def drift(self) -> float:
        return self.truncation

    # Rough costs

    def for_ranking(self, across_encodings: bool) -> DysonProposal:
        """A nominal count in place of many samples keeps the calls independent of ‖A'‖."""
        if self.samples < FEW_SAMPLES or self.request.survey.has_jumps:
            return self
        if not across_encodings:
            return replace(self, samples=FEW_SAMPLES)
        usual = 2 ** int(-math.log2(self.request.tolerance) / 2)  # For a moderate ‖A'‖.
        return replace(self, samples=max(usual, self.samples if self._table_gates else FEW_SAMPLES))

    @cached_property
    def _table_gates(self) -> float:
        parts = (self.form.a, self.form.b)
        return sum(part.table_gates(self._clock_bits) for part in parts if part)

    @property
    def has_usable_lam(self) -> bool:
        return _LAMBDA_RANGE[0] < self.lam < _LAMBDA_RANGE[1]

    def sizes(self) -> Iterator[Size]:
        return clock_sizes(self._clock_bits, (self.form.a, self.form.b))

    def ancillas(self, for_source: bool = False) -> int:
        each = self.form.a.ancillas
        first = self.form.b.ancillas if self.form.b and for_source else each
        pool = AncillaPool((first,) + (each,) * (self.order - 1), self._shares_ancillas).width
        time_bits = self.time_bits if for_source or self.form.a.is_timed else 0
        ordering = self._comparators if time_bits else 0
        return self.order + self._weight_bits + self.order * time_bits + ordering + pool

    @property
    def scratch(self) -> int:
        return self.time_bits

    @property
    def source_calls(self) -> int:
        return self.order - 1 if self.form.b else 0

    @property
    def _comparators(self) -> int:
        return len(network(self.order)) if self._is_sorted else self.order - 1

    def effort(self, for_source: bool = False) -> Effort:
        a, b = self.form.a, self.form.b
        each = a.effort(self._clock_bits) + _UNARY_QUBIT
        if self._shares_ancillas and a.ancillas:
            each += Effort(_POOL_CX[0] * a.ancillas + _POOL_CX[1] * math.log2(self.order))
        total = self.order * (each + Effort(_WEIGHT_BIT_CX * self._weight_bits))
        if self.time_bits and (for_source or a.is_timed):
            per_bit = _ORDERING_BIT_CX[self.series.ordering]
            total += Effort(self._comparators * self.time_bits * per_bit)
        if for_source and b:
            total += b.effort(self._clock_bits) - each
        return total

    # Building

    def variants(self) -> list[DysonProposal]:
        """Separate ancillas save the gates of a counter."""
        if self.series.share_ancillas is None and self.request.choices.objective in ("t", "cx"):
            return [self, replace(self, series=replace(self.series, share_ancillas=False))]
        return [self]

    @property
    def settled(self) -> Dyson:
        bits = self._weight_bits or None
        return replace(self.series, weight_bits=bits, share_ancillas=self._shares_ancillas)

    def build(self) -> tuple[DysonProposal, Segments]:
        form = self.form
        grid = Grid(*self.request.equation.span, self.segments * 2**self.time_bits)
        a, b = form.a.build(grid), form.b.build(grid) if form.b else None
        exact = replace(self, lam_a=a.lam, lam_b=b.lam if b else 0.0)
        block = DysonSeries(
            oracle=a,
            source=None,
            duration=self.duration,
            order=self.order,
            samples=self.samples,
            shift=form.shift,
            by_sorting=self.series.ordering == "sort",
            weight_bits=exact._weight_bits,
            share_ancillas=self._shares_ancillas,
        )
        source = replace(block, source=b) if b else None
        matrices = DysonMatrices(block, source, self.segments, form.unknowns, form.appended_at)
        return exact, form.segments(self.segments, block, matrices, source)
