"""What the planner keeps for plans of formats 1 and 2, under the choice `conventions`."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from dysonq._errors import DysonqError
from dysonq._problem.equation import Equation
from dysonq._survey.survey import Survey, survey

_UNCONFIRMED = (
    "this saved plan rests on a prediction from coarse grids that are not shown to resolve the "
    "solution. Its circuit is unchanged, but its success probability, costs per accepted run and "
    "error budget may be far off. Compile without the plan to plan afresh."
)
_GROWTH_DOUBT = 1.1  # A measured growth is an estimate, and is raised by a tenth.


def released_excess(tolerance: float) -> float:
    """The share by which such a plan's budget may pass its tolerance without a warning.

    Its filter was sized to first order in the tolerance, for a fidelity rounded to three digits.
    """
    return 0.01 + tolerance


def released_survey(equation: Equation) -> Survey:
    """The survey that such a plan was made from, with a doubt unless today's bears it out.

    It trusted any two coarse grids that agreed. The gates depend on it, through the rounding of
    vectors, the amplification of 𝓑 and the error allowed in rotations.
    """
    then = survey(equation, is_strict=False)
    if not (predicted := [name for name, how in then.basis.items() if how == "predicted"]):
        return then
    with suppress(DysonqError):  # Today's may refuse an equation whose growth is only bounded.
        if _bears_out(survey(equation), then):
            return then
    basis = then.basis | dict.fromkeys(predicted, "assumed")
    return replace(then, basis=basis, doubts=(_UNCONFIRMED,))


def _bears_out(now: Survey, then: Survey) -> bool:
    """Whether today's survey predicts what the other did, to within that one's doubt."""
    if now.growth >= _GROWTH_DOUBT * then.growth:
        return False
    if now.profile is None or then.profile is None or now.x_final is None:
        return now.profile is None and then.profile is None
    low, high = then.final_range
    return low <= now.x_final <= high
