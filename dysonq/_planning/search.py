"""Looks through segments, order, samples and padding for each formulation's best candidates."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from dysonq import _limits
from dysonq._planning.candidate import Candidate, Measurements
from dysonq._planning.formulations import Formulation
from dysonq._planning.series_plan import FEW_SAMPLES, SAMPLING_SHARE, Request, Series

_MOST_SORTED = 24  # Orders above this are tried only where no times need sorting.


def ranked(request: Request, form: Formulation) -> list[Candidate]:
    """The best candidate for each number of segments, best first.

    If the overrides leave none within the tolerance, the others are ranked.
    """
    found = [series for r in _segment_counts(request, form) for series in _series(request, form, r)]
    found = [series for series in found if series.is_buildable]
    best: dict[int, tuple[tuple[float, ...], Candidate]] = {}
    for series in [series for series in found if series.meets_tolerance] or found:
        for candidate in _candidates(series):
            score = candidate.score(across_encodings=False)
            if series.segments not in best or score < best[series.segments][0]:
                best[series.segments] = score, candidate
    return [candidate for _, candidate in sorted(best.values(), key=lambda entry: entry[0])]


def _segment_counts(request: Request, form: Formulation) -> list[int]:
    options, span = request.options, form.a.lam * request.survey.duration
    if "segments" in options:
        return [options["segments"]]
    if options.get("paper"):
        return [max(1, math.ceil(span - 1e-9))]
    # A shift that cancels the growth of λ_V allows much longer segments.
    net = max(form.a.lam - form.shift.real, form.a.lam / 16) * request.survey.duration
    fewest = net / (12 if request.marches else 3)
    most = (
        16 * span
        if form.is_timed or "order" in options or options["objective"] == "qubits"
        else 4 * span
    )
    counts = {math.ceil(fewest * 1.25**power) for power in range(40)} | {1, 2, 3, 4, 6, 8, 12, 16}
    counts |= {2 ** count.bit_length() for count in counts}
    counts = {count for count in counts if fewest <= count <= max(most, 16 if form.is_timed else 2)}
    if (aligned := request.survey.sampling.aligning_segments) > 1:
        counts |= {aligned * math.ceil(count / aligned) for count in counts}
    limit = min(options.get("rows", math.inf) - 1, _limits.SEGMENTS)
    return sorted({min(count, limit) for count in counts})


def _series(request: Request, form: Formulation, segments: int) -> Iterator[Series]:
    options, lam_b = request.options, form.b.lam if form.b else 0.0
    share = options.get("share_ancillas", True)
    trial = Series(request, form, segments, 1, 1, form.a.lam, lam_b, share)
    for samples in _sample_counts(trial):
        if "order" in options:
            yield replace(trial, samples=samples, order=options["order"])
            continue
        highest = _MOST_SORTED if form.is_timed and samples > 1 else _limits.ORDER
        low, high = 1, _limits.ORDER
        room = 0.85 * request.tolerance - min(
            replace(trial, samples=samples).budget["sampling"], request.tolerance / 2
        )
        room += 0.1 * request.tolerance * request.marches
        while low < high:
            middle = (low + high) // 2
            if replace(trial, order=middle).truncation <= room:
                high = middle
            else:
                low = middle + 1
        if low <= highest or "segments" in options:
            # One order more leaves more of the tolerance for the filter.
            for order in range(low, min(low + 1, _limits.ORDER) + 1):
                yield replace(trial, samples=samples, order=order)


def _sample_counts(trial: Series) -> list[int]:
    request = trial.request
    if "samples" in request.options or not trial.form.is_timed:
        return [request.options.get("samples", 1)]
    counts: list[int] = []
    samples = 1
    while samples <= 2**_limits.TIME_BITS:
        share = replace(trial, samples=samples).sampling / request.tolerance
        if share <= SAMPLING_SHARE:
            return [*counts, samples]
        if share <= 0.5 and samples < FEW_SAMPLES:
            counts.append(samples)
        # The error falls at most as 1/M², unless the finer cells happen to end on a jump.
        leap = 0 if request.survey.has_jumps else int(math.log2(min(share, 1e30)) / 2) - 1
        samples <<= max(leap, 1)
    return counts


def _candidates(series: Series) -> Iterator[Candidate]:
    request, form = series.request, series.form
    kinds: list[str | None] = ["appended" if form.level else None]
    if form.b:
        kinds = [request.options["rhs"]] if "rhs" in request.options else ["unamplified"]
    if request.marches:
        yield Candidate(series, series.segments + 1, kinds[0], Measurements())
        return
    survey, segments = request.survey, series.segments
    x_final = survey.x_high if survey.x_final is None else survey.x_final
    x_final = math.hypot(max(x_final, request.tolerance * survey.x_low), form.level)
    # The cost grows with the rows, and falls as the final ones take their share of ‖X‖².
    ratio = (survey.squared_norms(segments) + segments * form.level**2) / x_final**2
    balance = math.sqrt(segments * ratio)
    for kind in kinds:
        for rows in row_counts(request, segments, balance, (0.3, 0.8)):
            yield Candidate(series, rows, kind, Measurements())


def row_counts(
    request: Request, segments: int, padding: float, factors: tuple[float, ...]
) -> list[int]:
    if "rows" in request.options or request.options.get("paper"):
        return [request.options.get("rows", 2 * segments)]
    counts = {segments + max(1, round(min(padding * factor, 50 * segments))) for factor in factors}
    # A power of two needs no comparison, and the next one down saves a qubit. With many
    # segments that is too little to be worth a large change in the rows.
    top = max(counts).bit_length()
    for power in (2**top, 2 ** (top - 1), 2 ** segments.bit_length()):
        if (segments < 16 and power < 2**top) or any(0.9 < power / count < 1.1 for count in counts):
            counts = counts | {power}
    return sorted(count for count in counts if count > segments)
