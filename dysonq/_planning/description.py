"""Writes down the chosen candidate as a plan, with its warnings."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from dysonq import _limits
from dysonq._blocks.block import bits_for
from dysonq._methods.construction import Construction
from dysonq._methods.contract import Candidate, Chance
from dysonq._oracles.functions import Grid
from dysonq._output import number_text
from dysonq._planning.amplifying import KINDS
from dysonq._planning.plan import Plan
from dysonq._planning.released import released_excess
from dysonq._planning.remedies import remedy
from dysonq._planning.selection import all_options
from dysonq._planning.views import View
from dysonq._problem.equation import Equation
from dysonq._problem.resolution import coarse_times
from dysonq._survey.survey import IMBALANCE

_FLOAT_ROUNDING = 2.0**-52
_LOOSE_GROWTH = 30
_HOPELESS = 1e-6  # A chance of success.
_UNRESOLVED = 0.1  # Of tolerance × x_max.
_WIDE_RANGE = 30  # Between the least and the greatest chance of success.


def describe(
    view: View, candidate: Candidate, construction: Construction, chance: Chance, reason: str | None
) -> Plan:
    request, proposal, form = candidate.request, candidate.proposal, candidate.form
    series, method, amplification = proposal.settled, candidate.settled, construction.amplification
    basis = view.survey.basis | candidate.basis
    if amplification:
        basis["amplitude"] = "given" if request.choices.amplitude else chance.basis
    basis["success"] = chance.basis
    # A choice that does not apply is None.
    own: dict[str, Any] = dict.fromkeys(all_options())
    own |= asdict(request.choices) | asdict(series) | asdict(method)
    own |= {
        "series": series.name,
        "method": method.name,
        "clock": "warped" if view.warp else "uniform",
        "segments": proposal.segments,
        "order": proposal.order,
        "samples": proposal.samples,
        "encoding": form.encoding,
        "functions": form.functions,
        "precision": form.precision,
        "shift": complex(form.shift),
        "rhs": candidate.rhs,
        "level": form.level or None,
        "amplify": amplification is not None,
        "amplification": amplification and KINDS[type(amplification)],
        "amplitude": amplification and amplification.amplitude,
    }
    del own["paper"]  # It has only made other choices.
    named = {item.name for item in fields(Plan)}
    return Plan(
        tolerance=request.tolerance,
        **{name: value for name, value in own.items() if name in named},
        further={name: value for name, value in own.items() if name not in named},
        lambda_A=float(_plain_lam(candidate)),
        lambda_oracle=float(proposal.lam_oracle),
        lambda_V=float(construction.design.lam_step),
        growth=float(view.survey.growth),
        encodings=form.a.kinds,
        budget={name: float(error) for name, error in candidate.budget.items()},
        synthesis_error=float(candidate.synthesis_error),
        success_probability=float(chance.value),
        success_range=(float(chance.low), float(chance.high)),
        basis=basis,
        scales=None if view.scales is None else tuple(view.scales.tolist()),
        reason=reason,
        warnings=(
            *_error_warnings(view, candidate),
            *_cost_warnings(candidate, chance, reason is not None),
        ),
    )


def _plain_lam(candidate: Candidate) -> float:
    """λ of the same encoding of A itself."""
    proposal, form = candidate.proposal, candidate.form
    if not (form.shift or form.level):
        return proposal.lam_oracle
    plain = form.plain_a()
    count = proposal.segments * (proposal.samples if form.is_timed else 1)
    if plain.table_gates(bits_for(count) * form.is_timed) > _limits.TABLE_GATES:
        return plain.lam
    return plain.build(Grid(*candidate.request.equation.span, count)).lam


def _error_warnings(view: View, candidate: Candidate) -> Iterator[str]:
    survey, tolerance, budget = view.survey, candidate.request.tolerance, candidate.budget
    excess = released_excess(tolerance) if candidate.request.choices.conventions == 2 else 1e-6
    if sum(budget.values()) > tolerance * (1 + excess):
        worst = max(budget, key=lambda name: budget[name])
        cure = (candidate.proposal.settled.cures | candidate.settled.cures).get(worst)
        yield (
            f"with these overrides the error is bounded only by {sum(budget.values()):.2g}, above "
            f"the tolerance {tolerance:g}. "
            + (f"Raise {cure}." if cure else f"Most of it is {worst}: drop the override.")
        )
    norm = candidate.form.norm + abs(candidate.form.shift)
    memory = min(survey.duration, -1 / survey.decay if survey.decay else math.inf)
    if (rounding := norm * memory * _FLOAT_ROUNDING * survey.growth) > tolerance:
        yield (
            f"‖A‖·T is {norm * survey.duration:.2g}, so rounding A's entries and its λ to 16 "
            f"digits may already change x(T) by {rounding:.1g} of x_max, more than the tolerance."
        )
    if isinstance(view.equation, Equation):
        yield from view.equation.doubts
        sampling = survey.sampling
        variation = survey.growth * float(
            sampling.slope @ np.diff(sampling.edges) + sampling.jumps.sum()
        )
        yield from coarse_times(view.equation.span, variation, tolerance)
    if survey.profile and survey.x_final is not None:
        yield from _decay_warning(survey.x_final / survey.x_low, tolerance)
    small = [i for i, peak in enumerate(survey.peaks) if 0 < peak < _UNRESOLVED * tolerance]
    if small:
        listed = ", ".join(f"x[{index}]" for index in small)
        cure = "Lower the tolerance." if view.scales is not None else "Try the choice balance."
        yield (
            f"{listed} {'is' if len(small) == 1 else 'are'} not resolved: never above "
            f"{max(survey.peaks[index] for index in small):.1e} of x_max, while the tolerance "
            f"allows an error of {tolerance:g} of x_max in any unknown. {cure}"
        )
    form = candidate.form
    if form.shift and not form.a.kinds:
        multiple = "a function of t" if _varies(view) else number_text(-form.shift)
        yield (
            f"A is {multiple} times the identity, so the shift leaves the circuit nothing to do: "
            "the exponential comes from the block's factor λ, which is worked out classically. "
            "Set shift = 0 to have the gates find it."
        )


def _varies(view: View) -> bool:
    equation = view.equation
    return isinstance(equation, Equation) and not all(f.is_number for _, f in equation.a)


def _decay_warning(ratio: float, tolerance: float) -> Iterator[str]:
    if ratio < tolerance:
        cure = f"A tolerance of {ratio / 10:.0e} would resolve it."
        size = f"{ratio:.1e}"
        if ratio / 10 < _limits.TOLERANCE:  # The measurement may itself be rounding.
            size = f"less than {10 * _limits.TOLERANCE:g}"
            cure = f"No tolerance down to the limit of {_limits.TOLERANCE:g} resolves it."
        yield f"x(T) has decayed to {size} of x_max, below the tolerance {tolerance:g}. {cure}"


def _cost_warnings(candidate: Candidate, chance: Chance, is_automatic: bool) -> Iterator[str]:
    survey = candidate.survey
    yield from survey.doubts
    if survey.basis["growth"] == "bounded" and survey.growth > _LOOSE_GROWTH:
        yield (
            f"the terms bound the growth of solutions only by {survey.growth:.2g}, and the cost "
            "follows that. If you know better, give growth and x_max under [bounds]."
        )
    if chance.basis == "assumed":
        yield (
            "nothing bounds ‖x(T)‖ usefully from below, so the success probability and every cost "
            "per accepted run assume that ‖x‖ stays level, and may be far off. Give x_final under "
            "[bounds]."
        )
    elif not survey.profile and chance.high > _WIDE_RANGE * chance.low:
        yield (
            f"the success probability is known only to lie between {chance.low:.2g} and "
            f"{chance.high:.2g}. Give x_max and x_final under [bounds] to narrow that."
        )
    if survey.imbalance > IMBALANCE:
        yield (
            f"the unknowns differ widely in scale. Rescaling them could cut ‖A‖ "
            f"{survey.imbalance:.0f} times, and the cost by more. The choice balance does that."
        )
    is_decayed = survey.final_range[1] < candidate.request.tolerance * survey.x_low
    if chance.value < _HOPELESS and not is_decayed:
        yield f"a run succeeds only with chance {chance.value:.1g}. {remedy(survey, is_automatic)}"
