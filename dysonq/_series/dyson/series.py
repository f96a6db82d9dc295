"""The Dyson series' choices, and the search through its segments, samples and order."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

from dysonq import _limits
from dysonq._choices import choice, count, one_of
from dysonq._errors import DysonqError
from dysonq._series.contract import Formulation, Request, Series
from dysonq._series.dyson.proposal import FEW_SAMPLES, SAMPLING_SHARE, DysonProposal
from dysonq._series.posing import Posing, beside_b, levels, opaque_form, promising
from dysonq._survey.opaque import OpaqueEquation

_MOST_SORTED = 24  # Orders above this are tried only where no times need sorting.
_LONGEST_SHIFT = 16  # A shift is not trusted to lengthen the segments more than this many times.
_SHORTEST = {"constant": 4, "varied": 16}  # The most segments for each unit of λT.
_SMALL_COUNTS = {1, 2, 3, 4, 6, 8, 12, 16}
_COUNT_RATIO = 1.25  # Between neighbouring counts of segments.


@dataclass(frozen=True)
class Dyson(Series):
    """Berry and Costa, section 4.1. λ_V is about exp(λΔt), so the segments are short."""

    name: ClassVar[str] = "dyson"
    summary: ClassVar[str] = "the paper's series"
    cures: ClassVar[dict[str, str]] = {
        "truncation": "order or segments",
        "sampling": "samples",
        "weights": "weight_bits",
    }

    ordering: str = one_of("how the times are ordered", "sort", "inequality", default="sort")
    weights: str | None = one_of(
        "how the order k is prepared",
        *("rotations", "inequality"),
        usually="rotations, unless weight_bits is given",
        in_paper="rotations",
    )
    weight_bits: int | None = count("the precision of k's weights under inequality tests", 1, 52)
    share_ancillas: bool | None = choice(
        bool, "let the K oracle calls share their ancillas", in_paper=False
    )

    def unforced(self) -> Dyson:
        return replace(self, weights=self._weights, weight_bits=None)

    @property
    def _weights(self) -> str:
        return self.weights or ("inequality" if self.weight_bits else "rotations")

    def formulations(self, request: Request) -> list[Formulation]:
        equation, choices = request.equation, request.choices
        if (choices.order or 0) > _limits.ORDER:
            raise DysonqError(
                f"order: {choices.order} cannot be built. It must be from 1 to {_limits.ORDER}."
            )
        has_b = request.survey.b_max > 0
        apart = not has_b or (choices.rhs != "appended" and request.demands.source_segments > 1)
        tried = levels(request) if has_b and choices.rhs in (None, "appended") else []
        if isinstance(equation, OpaqueEquation):
            plain = opaque_form(equation, request)
            forms = [plain] * apart + [beside_b(plain, level, request) for level in tried]
            if equation.beta and not has_b:
                forms.append(opaque_form(equation, request, equation.beta))
            forms = [form for form in forms if choices.shift in (None, form.shift)]
            return promising(forms, request)
        posing = Posing(equation, request)
        # In v, the shift's factor would depend on b's own time.
        shifts = [shift for shift in posing.shifts(posing.a) if not (shift and has_b)]
        forms = list(posing.with_b_apart(shifts)) if apart else []
        for level in tried:
            forms += request.posed((self.name, level), partial(posing.with_b_appended, level))
        return promising(forms, request)

    def segment_counts(self, request: Request, form: Formulation) -> set[int]:
        choices, duration = request.choices, request.survey.duration
        reach = form.a.lam * duration
        if choices.paper:
            return {max(1, math.ceil(reach - 1e-9))}
        # A shift that cancels the growth of λ_V allows much longer segments.
        net = max(form.a.lam - form.shift.real, form.a.lam / _LONGEST_SHIFT) * duration
        fewest = net / request.demands.longest
        is_varied = form.is_timed or choices.order or choices.objective == "qubits"
        most = _SHORTEST["varied" if is_varied else "constant"] * reach
        most = max(most, max(_SMALL_COUNTS) if form.is_timed else 2)
        counts = {math.ceil(fewest * _COUNT_RATIO**power) for power in range(40)} | _SMALL_COUNTS
        counts |= {2 ** count.bit_length() for count in counts}
        counts = {count for count in counts if fewest <= count <= most}
        if (aligned := request.survey.sampling.aligning_segments) > 1:
            counts |= {aligned * math.ceil(count / aligned) for count in counts}
        return counts

    def proposals(
        self, request: Request, form: Formulation, segments: int
    ) -> Iterator[DysonProposal]:
        series, lam_b = replace(self, weights=self._weights), form.b.lam if form.b else 0.0
        trial = DysonProposal(request, form, segments, 1, 1, series, form.a.lam, lam_b)
        for samples in _sample_counts(trial):
            for order in _orders(replace(trial, samples=samples)):
                yield replace(trial, samples=samples, order=order)


def _sample_counts(trial: DysonProposal) -> list[int]:
    request = trial.request
    if request.choices.samples or not trial.form.is_timed:
        return [request.choices.samples or 1]
    counts: list[int] = []
    samples = 1
    while samples <= 2**_limits.TIME_BITS:
        share = replace(trial, samples=samples).cell_error / request.tolerance
        if share <= SAMPLING_SHARE:
            return [*counts, samples]
        if share <= 0.5 and samples < FEW_SAMPLES:
            counts.append(samples)
        # The error falls at most as 1/M², unless the finer cells happen to end on a jump.
        leap = 0 if request.survey.has_jumps else int(math.log2(min(share, 1e30)) / 2) - 1
        samples <<= max(leap, 1)
    return counts or [samples]  # It cannot be built, but lets a refusal name the limit.


def _orders(trial: DysonProposal) -> range:
    """The least that keeps the tolerance, and one more, which leaves more for the method."""
    request, choices = trial.request, trial.request.choices
    if choices.order:
        return range(choices.order, choices.order + 1)
    room = request.allowance - min(trial.errors["sampling"], request.tolerance / 2) - trial.rounding
    low, high = 1, _limits.ORDER
    while low < high:
        middle = (low + high) // 2
        if replace(trial, order=middle, samples=1).truncation <= room:
            high = middle
        else:
            low = middle + 1
    if low > _MOST_SORTED and trial.time_bits and not choices.segments:
        return range(0)
    return range(low, min(low + 1, _limits.ORDER) + 1)
