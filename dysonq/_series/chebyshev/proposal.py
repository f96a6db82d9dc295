"""A Chebyshev series' λ, errors and rough cost, by formulas that build nothing."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from dysonq import _limits
from dysonq._blocks.block import bits_for
from dysonq._blocks.effort import Effort
from dysonq._oracles.functions import Grid
from dysonq._problem.expression import Expression
from dysonq._series.chebyshev.factoring import Stretch, stretches
from dysonq._series.chebyshev.gates import ChebyshevSeries
from dysonq._series.chebyshev.matrices import ChebyshevMatrices
from dysonq._series.chebyshev.weights import Source, gaussian_error, propagator_weights, tail
from dysonq._series.contract import Formulation, Proposal, Size
from dysonq._series.segments import Segments

if TYPE_CHECKING:
    from dysonq._series.chebyshev.series import Chebyshev

_LOG_LAMBDA_RANGE = -230, math.log(1e8)
_MOST_TRANSFORMED = 2**27  # Values of v's response, over all of its cells.
_LARGEST_TRANSFORM = 2**23
_REFLECTED_QUBIT = Effort(cx=6)  # Counted from the gates.


@dataclass(frozen=True, eq=False, kw_only=True)
class Factored(Formulation):
    """A(t) = function(t)·M. The oracle, the shift and the norm are those of M."""

    function: Expression
    skew: float  # Bounds M's anti-Hermitian part, which only rounding can have left.


@dataclass(frozen=True, eq=False)
class ChebyshevProposal(Proposal):
    form: Factored
    series: Chebyshev
    lam_a: float
    lam_b: float

    @property
    def smooth_bits(self) -> int:
        return self.series.smooth_bits or 0

    @property
    def _stretches(self) -> tuple[Stretch, ...]:
        span = self.request.equation.span
        return stretches(self.form.function, span, self.segments, self.samples)

    @property
    def _decay(self) -> float:
        return self.form.shift.real - self.lam_a

    @cached_property
    def _lengths(self) -> list[float]:
        return [stretch.length for stretch in self._stretches]

    @cached_property
    def _factors(self) -> list[float]:
        """exp((λ - c)∫f) for each segment. One that has decayed past a float's range is raised."""
        low, high = _LOG_LAMBDA_RANGE
        return [math.exp(min(max(-self._decay * u, low), high + 1)) for u in self._lengths]

    @cached_property
    def _sources(self) -> list[Source]:
        decay = max(self._decay, -(_LOG_LAMBDA_RANGE[1] + 1) / max(self._lengths))
        return [Source(each, self.lam_a, decay) for each in self._stretches if self.form.b]

    @property
    def lam(self) -> float:
        return max(self._factors)

    @cached_property
    def lam_source(self) -> float:
        return self.lam_b * max((source.total for source in self._sources), default=0)

    @property
    def lam_oracle(self) -> float:
        return self.lam_a

    # Errors

    def truncation_at(self, degree: int) -> float:
        tails = tail(self.lam_a * np.array(self._lengths), degree)
        in_source = max((source.tail(degree) for source in self._sources), default=0)
        return self.propagated(float(np.max(tails * self._factors)), self.lam_b * in_source)

    @cached_property
    def _weights_shift(self) -> float:
        """By what share of their sum the weights may be off."""
        reaches = (self.lam_a * length for length in self._lengths)
        return max(gaussian_error(tau, self.order, self.smooth_bits) for tau in reaches)

    @cached_property
    def weights_error(self) -> float:
        in_source = self.lam_source * bool(self.smooth_bits)
        return self._weights_shift * self.propagated(self.lam, in_source)

    @cached_property
    def sampling(self) -> float:
        """From the error in ∫f. As exp(uM) is smoothing, ‖M exp(uM)‖ is at most 1/(e·u)."""
        in_matrix = in_vector = 0.0
        norm, rise = self.form.norm + abs(self.form.shift), max(-self._decay, 0)
        for stretch, factor in zip(self._stretches, self._factors, strict=True):
            if doubt := stretch.doubt:
                least = np.append(stretch.remaining, stretch.length) - doubt
                rates = np.minimum(norm, 1 / (math.e * np.maximum(least, 1e-100)))
                rates = np.maximum(rates, rise * factor * math.exp(min(rise * doubt, 50)))
                in_matrix = max(in_matrix, doubt * float(rates[-1]))
                in_vector = max(in_vector, doubt * float(rates[:-1] @ stretch.widths))
        return self.propagated(in_matrix, self.request.survey.b_max * in_vector)

    @cached_property
    def rounding(self) -> float:
        """T_k magnifies an error in B/λ at most k² times, and Σ k² w_k is τ."""
        form, survey = self.form, self.request.survey
        in_a = (form.a.rounding + form.skew) * max(self._lengths)
        in_b = form.b.rounding * self.lam_source / self.lam_b if form.b else 0.0
        in_start = form.growth * form.start.rounding / survey.x_low if form.start else 0.0
        in_matrix = in_a * max(self.lam, bool(form.skew))
        return self.propagated(in_matrix, in_a * self.lam_source + in_b) + in_start

    @cached_property
    def errors(self) -> dict[str, float]:
        truncation = self.truncation_at(self.order)
        return {"truncation": truncation, "sampling": self.sampling, "weights": self.weights_error}

    @cached_property
    def drift(self) -> float:
        return sum(self.errors.values())

    # Rough costs

    @property
    def table_rotations(self) -> int:
        runs = 2 ** (bits_for(self.order + 1) - self.smooth_bits)
        return runs * (1 + self.smooth_bits) * 2 ** bits_for(len(self._stretches))

    @property
    def has_usable_lam(self) -> bool:
        return self.lam <= math.exp(_LOG_LAMBDA_RANGE[1])

    def sizes(self) -> Iterator[Size]:
        yield Size("rotations in its table of weights", self.table_rotations, _limits.TABLE_GATES)
        transforms = [(s.transform_size(self.order), len(s.stretch.widths)) for s in self._sources]
        largest = max((size for size, _ in transforms), default=0)
        yield Size("points in one transform for b's weights", largest, _LARGEST_TRANSFORM)
        total = sum(size * cells for size, cells in transforms)
        yield Size("points in all transforms for b's weights", total, _MOST_TRANSFORMED)

    def ancillas(self, for_source: bool = False) -> int:
        is_damped = self.smooth_bits > 0 or len(self._stretches) > 1
        own = self.form.a.ancillas + bits_for(self.order + 1) + is_damped
        return own + (self.form.b.ancillas if for_source and self.form.b else 0)

    @property
    def source_calls(self) -> int:
        return self.order if self.form.b else 0

    def effort(self, for_source: bool = False) -> Effort:
        a, b = self.form.a, self.form.b
        total = self.order * (a.effort(0) + a.ancillas * _REFLECTED_QUBIT)
        total += 2 * self.table_rotations * Effort(1, 1)
        return total + b.effort(0) if for_source and b else total

    # Building

    @property
    def settled(self) -> Chebyshev:
        return replace(self.series, smooth_bits=self.smooth_bits)

    def build(self) -> tuple[ChebyshevProposal, Segments]:
        form, grid = self.form, Grid(*self.request.equation.span, 1)
        a, b = form.a.build(grid), form.b.build(grid) if form.b else None
        exact = replace(self, lam_a=a.lam, lam_b=b.lam if b else 0.0)
        weights = (
            propagator_weights(a.lam * length, factor, self.order, self.smooth_bits)
            for length, factor in zip(exact._lengths, exact._factors, strict=True)
        )
        block = ChebyshevSeries(a, tuple(weights))
        source = (exact._source_series(block), b) if b else None
        matrices = ChebyshevMatrices(block, source, self.segments, form.unknowns)
        return exact, form.segments(
            self.segments, block, matrices, source and source[0] @ source[1]
        )

    def _source_series(self, block: ChebyshevSeries) -> ChebyshevSeries:
        """Every segment must have runs of one length, so the shortest that any needs is taken."""
        bits, allowed = self.smooth_bits, self._weights_shift
        while True:
            weights = tuple(source.weights(self.order, bits, allowed) for source in self._sources)
            lengths = {each.smooth_bits for each in weights}
            if len(lengths) == 1:
                return replace(block, weights=weights)
            bits = min(lengths)
