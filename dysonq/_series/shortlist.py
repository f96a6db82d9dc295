"""Picks the few ways to encode one time-dependent matrix that are worth a search of their own."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from dysonq import _limits
from dysonq._blocks.block import bits_for
from dysonq._blocks.effort import AND_EFFORT, Effort
from dysonq._series.contract import Formulation, Request

# What the series add to each call, at the least and at the most. Counted from their gates.
_OVERHEADS = Effort.counted(cx=50, t_gates=300), Effort.counted(cx=800, t_gates=5000)
_OTHER_QUBITS = 10, 100
_SAMPLING_SHARES = 0.5, 0.1  # Of the tolerance, between which the series' own lie.
# A form is kept if it comes within this factor of the best under any of those guesses.
_COUNTED_DOUBT, _OTHER_DOUBT = 1.1, 3
_TIGHTER = 0.97  # A λ this much smaller can decide how long a segment may be.
_FAR_TIGHTER = 3
_MANY_SAMPLES = 2**22
_WORTH_OF_CHECKING = 1.3


def checking_factor(request: Request, samples: int) -> float:
    """A small equation should stay quick to check on blocks, even at this many times the gates."""
    is_slow = request.survey.profile and samples > _MANY_SAMPLES
    return _WORTH_OF_CHECKING if is_slow and request.choices.objective in ("t", "cx") else 1.0


def shortlisted(forms: list[Formulation], request: Request) -> list[Formulation]:
    """`forms` differ in their encodings alone."""
    choices = request.choices
    if len(forms) < 3 or not forms[0].is_timed or choices.samples or choices.segments:
        return forms
    scores = np.array([list(_scores(form, request)) for form in forms])
    doubt = _COUNTED_DOUBT if choices.objective in ("t", "cx") else _OTHER_DOUBT
    is_possible = np.isfinite(scores).any(axis=1)
    if not is_possible.any():
        return forms
    kept = (np.isfinite(scores) & (scores <= doubt * scores.min(axis=0))).any(axis=1)
    lams = np.where(is_possible, [form.a.lam for form in forms], np.inf)
    if choices.objective == "calls" or lams.min() < _TIGHTER * lams[kept].min():
        tightest = np.flatnonzero(lams <= lams.min() * (1 + 1e-6))
        kept[tightest[np.log(np.minimum(scores[tightest], 1e300)).mean(axis=1).argmin()]] = True
    # One that is past a limit stays if it is far tighter, so that the plan can say what was lost.
    kept |= _FAR_TIGHTER * np.array([form.a.lam for form in forms]) < lams[kept].min()
    return [form for form, keep in zip(forms, kept, strict=True) if keep]


def _scores(form: Formulation, request: Request) -> Iterator[float]:
    objective, parts = request.choices.objective, [part for part in (form.a, form.b) if part]
    ancillas = max(part.ancillas for part in parts)
    for share, (overhead, qubits) in product(
        _SAMPLING_SHARES, zip(_OVERHEADS, _OTHER_QUBITS, strict=True)
    ):
        bits = _time_bits(request, form.averages_jumps, share)
        if (
            bits > _limits.TIME_BITS
            or sum(p.table_gates(bits) for p in parts) > _limits.TABLE_GATES
        ):
            yield math.inf
            continue
        effort = sum((part.effort(bits) for part in parts), overhead * (1 + bits / 20))
        effort += ancillas * AND_EFFORT
        if form.start:  # It is called far less often than U_A.
            effort += form.start.effort / (10 + form.a.lam * request.survey.duration)
        size = form.a.lam * (effort.t_gates if objective == "t" else effort.cx)
        width = ancillas + bits + qubits
        size *= checking_factor(request, 2**bits)
        yield {"balanced": size * width, "qubits": width}.get(objective, size)


def _time_bits(request: Request, averages_jumps: bool, share: float) -> int:
    """The fewest with which sampling takes at most this share of the tolerance."""
    survey = request.survey
    most = share * request.tolerance / survey.growth
    odd_parts = {1, survey.sampling.aligning_segments}
    for bits in range(_limits.TIME_BITS + 1):
        counts = [odd << bits - bits_for(odd) for odd in odd_parts if bits_for(odd) <= bits]
        if any(survey.sampling_error(count, averages_jumps) <= most for count in counts):
            return bits
    return _limits.TIME_BITS + 1
