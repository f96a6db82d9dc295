"""The feedback series' choices, and the search through its segments, samples and packet."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from dysonq import _limits
from dysonq._choices import choice, count, one_of, power_of_two
from dysonq._series.contract import Formulation, Request, Series
from dysonq._series.feedback.forms import SPLITS, FeedbackForm, formulations
from dysonq._series.feedback.packet import TABLE_ENTRIES
from dysonq._series.feedback.proposal import FeedbackProposal

_PACKET_CHOICES = ("box", "taper", "sharpness", "stride", "smoothing", "window")
_STRIDE_BITS = 54
_SHARPEST = 300

# Shares of the tolerance for sampling and for the cells. Halving one's error costs half a qubit,
# and halving the tails' a few per cent of the calls.
_USUAL_SHARES = [(0.15, 0.1)]
_WIDE_SHARES = [(0.15, 0.1), (0.4, 0.1), (0.15, 0.4), (0.4, 0.4), (0.7, 0.1)]

# The packet is to have the least steps/amplitude^power. Repeated runs ask for 2, amplification
# for 1, and a whole number of its rounds for anything near those.
_POWERS: tuple[float, ...] = (1.0, 2.0)
_SOLVER_POWERS = (0.5, 1.0)  # The solver's calls follow 1 + λ_V.
_NARROW_POWERS = (0.25, 0.5, 1.0, 2.0)
_GROWTHS = (2.8, 2.0, 1.4, 1.0, 0.7, 0.5)  # (β - Re c)Δt of the solver's segments.


@dataclass(frozen=True)
class Feedback(Series):
    """One call an order. λ_V is near exp((β - Re c)Δt), so one segment often serves."""

    name: ClassVar[str] = "feedback"
    summary: ClassVar[str] = "a few calls for each unit of λT, over long segments"
    cures: ClassVar[dict[str, str]] = {
        "tails": "order, or the window if you gave one",
        "cells": "cells",
        "sampling": "samples",
    }

    split: str | None = one_of("which part of A is taken as the lossless H", *SPLITS)
    cells: int | None = power_of_two("J, the cells of a segment", _limits.CELL_BITS)
    box: int | None = count("the entries in the packet's box", 1, TABLE_ENTRIES)
    taper: int | None = count("the degree of the kernel that tapers it", 0, TABLE_ENTRIES - 1)
    sharpness: float | None = choice(
        float,
        "that kernel's sidelobes are 1/cosh of this",
        rule=f"from 0 to {_SHARPEST}",
        holds=lambda value: 0 <= value <= _SHARPEST,
    )
    stride: int | None = power_of_two("the slots that each entry fills", _STRIDE_BITS)
    smoothing: int | None = count("the boxes that round off the entries' stairs", 0, 100)
    window: int | None = count(
        "the last slots, which are read, up to the order", 1, _limits.SEGMENT_CALLS
    )
    narrow: bool | None = choice(
        bool,
        "spend gates to save a scratch qubit a bit of J",
        usually="on for the objective qubits",
    )

    @property
    def packet_choices(self) -> dict[str, Any]:
        return {name: v for name in _PACKET_CHOICES if (v := getattr(self, name)) is not None}

    def unforced(self) -> Feedback:
        return Feedback(split=self.split, narrow=self.narrow)

    def formulations(self, request: Request) -> list[Formulation]:
        return list(formulations(request, [self.split] if self.split else SPLITS))

    def segment_counts(self, request: Request, form: Formulation) -> set[int]:
        assert isinstance(form, FeedbackForm)
        growth, demands = form.excess * request.survey.duration, request.demands
        counts = {math.ceil(growth / demands.longest)}
        if demands.source_segments > 1:  # The solver's cost does not grow as λ_V^r does.
            counts |= {round(growth / each) for each in _GROWTHS}
        counts = {max(count, 1) for count in counts}
        if not form.averages_jumps and (aligned := request.survey.sampling.aligning_segments) > 1:
            counts |= {aligned * math.ceil(count / aligned) for count in counts}
        return counts

    def proposals(
        self, request: Request, form: Formulation, segments: int
    ) -> Iterator[FeedbackProposal]:
        assert isinstance(form, FeedbackForm)
        choices, pair = request.choices, form.a
        trial = FeedbackProposal(request, form, segments, 1, 1, self, pair.alpha, pair.beta, 1.0)
        is_wide = choices.objective == "qubits" or pair.table_gates(1) > 0
        # A product of the segments has the product of their amplitudes.
        is_product = request.demands.source_segments == 1
        powers, repeats = (_POWERS, segments) if is_product else (_SOLVER_POWERS, 1)
        powers = _NARROW_POWERS if choices.objective == "qubits" else powers
        seen = set()
        for sampling_share, cells_share in _WIDE_SHARES if is_wide else _USUAL_SHARES:
            sampled = replace(
                trial, samples=_samples(trial, sampling_share), cells_share=cells_share
            )
            if (sampled.samples, sampled.cells) not in seen:
                seen.add((sampled.samples, sampled.cells))
                for power in powers[-1:] if choices.order else powers:
                    yield replace(sampled, power=power * repeats).forecasted()


def _samples(trial: FeedbackProposal, share: float) -> int:
    """The fewest that keep to this share of the tolerance, and to any given number of cells."""
    request, samples = trial.request, 1
    if request.choices.samples or not trial.form.is_timed:
        return request.choices.samples or 1
    survey, averages = request.survey, trial.form.averages_jumps
    most = trial.series.cells or 2 << _limits.TIME_BITS
    while samples < most:
        error = survey.growth * survey.sampling_error(trial.segments * samples, averages)
        if (excess := error / (share * request.tolerance)) <= 1:
            break
        # The error falls at most as 1/M², unless the finer cells happen to end on a jump.
        samples <<= 1 if survey.has_jumps else max(int(math.log2(min(excess, 1e30)) / 2) - 1, 1)
    return min(samples, most)
