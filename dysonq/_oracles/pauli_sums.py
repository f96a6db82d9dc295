"""Long Pauli sums without a rotation for each term."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from dysonq._blocks.block import bits_for, set_bits
from dysonq._blocks.builder import Builder
from dysonq._blocks.effort import Effort
from dysonq._blocks.encoding import Encoding, HermitianParts, Shape, Terms, constant
from dysonq._blocks.lookup import select
from dysonq._blocks.phases import PhaseCodes
from dysonq._blocks.sampler import Sampler, denoised
from dysonq._intervals import Box
from dysonq._oracles.translation import Pattern, Placement, apply_pattern, placements
from dysonq._problem.operators import Paulis
from dysonq._types import Array


@dataclass(frozen=True, eq=False, repr=False)
class SampledPaulis(Encoding):
    """A Pauli sum that draws a word and applies the term that the word spells.

    From its lowest bit, a word holds a site, the number of a pattern and the code of a phase.
    """

    labels: dict[int, str]  # By word.
    placement: Placement
    patterns: list[Pattern]  # By number.
    phases: PhaseCodes
    sampler: Sampler
    other_rounding: float = 0.0  # Of the phases, and of terms that were left out.

    def _find_shape(self) -> Shape:
        return Shape(2**self.placement.qubits, self.sampler.total, self.sampler.ancillas)

    @property
    def _phase_start(self) -> int:
        return self.placement.site_bits + bits_for(len(self.patterns))

    @cached_property
    def encoded(self) -> Paulis:
        """The sum with the weights that the gates give it."""
        weights = {
            self.labels[word]: size * self.phases.factor(word >> self._phase_start)
            for word, size in self.sampler.weights().items()
            if size
        }
        return Paulis(self.placement.qubits, weights)

    @property
    def rounding(self) -> float:
        return self.sampler.rounding + self.other_rounding

    @cached_property
    def row_entries(self) -> float:
        return self.encoded.row_entries

    @cached_property
    def effort(self) -> Effort:
        return self.sampler.effort + self.placement.effort + self.phases.effort

    @property
    def numerical_range(self) -> Box:
        return self.encoded.range_bound()

    def hermitian_parts(self) -> HermitianParts:
        if whole := super().hermitian_parts():
            return whole
        halves = self.encoded.hermitian_parts()
        real, imaginary = (sampled_paulis(half)["grouped"] for half in halves)
        return real, imaginary

    def define(self, c: Builder) -> None:
        system, cut = c["system"], self.placement.site_bits
        with self.sampler.drawn(c, c["ancilla"]) as word:
            self.phases.apply(c, word[self._phase_start :])
            with self.placement.moved_to_front(c, word[:cut], system):
                numbers = range(len(self.patterns))
                for number, active in select(c, word[cut : self._phase_start], numbers, False):
                    apply_pattern(c, self.patterns[number], system, active)

    def terms_at(self, times: Array) -> Terms:
        return constant(self.encoded.matrix(), times)


def _numbered(placement: Placement, weights: list[complex], phases: PhaseCodes) -> list[Pattern]:
    """The patterns, with those of the same sites and weights in aligned runs that can merge."""
    uses: defaultdict[Pattern, set[tuple[int, float, int]]] = defaultdict(set)
    for (site, pattern), weight, code in zip(placement.terms, weights, phases.codes, strict=True):
        uses[pattern].add((site, denoised(abs(weight)), code))
    alike: defaultdict[frozenset[tuple[int, float, int]], list[Pattern]] = defaultdict(list)
    for pattern, places in uses.items():
        alike[frozenset(places)].append(pattern)
    runs = [
        [group.pop() for _ in range(2**place)]
        for group in alike.values()
        for place in set_bits(len(group))
    ]
    return [pattern for run in sorted(runs, key=len, reverse=True) for pattern in run]


def _with_rotations(paulis: Paulis, placement: Placement, phases: PhaseCodes) -> SampledPaulis:
    weights = list(paulis.weights.values())
    patterns = _numbered(placement, weights, phases)
    number = {pattern: place for place, pattern in enumerate(patterns)}
    words = [
        site | (number[pattern] | code << bits_for(len(patterns))) << placement.site_bits
        for (site, pattern), code in zip(placement.terms, phases.codes, strict=True)
    ]
    sampler = Sampler.exact(dict(zip(words, map(abs, weights), strict=True)))
    labels = dict(zip(words, paulis.weights, strict=True))
    return SampledPaulis(labels, placement, patterns, phases, sampler)


def _fewest_t(blocks: Iterable[SampledPaulis]) -> SampledPaulis | None:
    return min(blocks, key=lambda block: block.effort.t_gates, default=None)


def sampled_paulis(
    paulis: Paulis, precision: float = 0.0, dropped: float = 0.0
) -> dict[str, Encoding]:
    """The kinds `grouped`, which is exact, and `alias`, where `precision` is within its reach.

    `dropped` bounds the norm of what was asked for and is missing from `paulis`.
    """
    paulis = Paulis(paulis.qubits, {label: w for label, w in paulis.weights.items() if w})
    weights, ways = list(paulis.weights.values()), placements(list(paulis.weights))
    phases = PhaseCodes.of(weights)
    exact = [_with_rotations(paulis, way, phases) for way in ways]
    found = {"grouped": None if dropped else _fewest_t(exact)}
    coarse = PhaseCodes.of(weights, (precision - dropped) / 2 / paulis.norm_bound())
    if len(coarse.rests) < len(phases.rests):
        exact = [_with_rotations(paulis, way, coarse) for way in ways]
        turned = zip(weights, coarse.codes, strict=True)
        dropped += math.fsum(abs(w - abs(w) * coarse.factor(code)) for w, code in turned)
    found["alias"] = _fewest_t(
        replace(block, sampler=sampler, other_rounding=dropped)
        for block in exact
        if precision and (sampler := block.sampler.rounded(precision - dropped))
    )
    return {kind: block for kind, block in found.items() if block}
