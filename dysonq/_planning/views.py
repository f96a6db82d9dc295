"""The equation as a circuit is to solve it: perhaps rescaled, or on another clock."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from dysonq._errors import DysonqError
from dysonq._planning.released import released_survey
from dysonq._problem.equation import Equation
from dysonq._series.choices import Choices
from dysonq._survey.balance import balanced
from dysonq._survey.opaque import OpaqueEquation
from dysonq._survey.survey import Survey, survey
from dysonq._survey.warp import Warp, can_warp, warp_for
from dysonq._types import Array

_LEAST_GAIN = 1.25  # In λT. A smaller one does not pay for making every term depend on time.


@dataclass(frozen=True, eq=False)
class View:
    equation: Equation | OpaqueEquation
    survey: Survey
    scales: Array | None = None  # The user's x is these times the circuit's.
    warp: Callable[[Array], Array] | None = None  # From the circuit's times to the user's.


def views(equation: Equation, choices: Choices) -> list[View]:
    """Each that the choices allow, with its survey."""
    scales, surveyed = None, released_survey if choices.conventions == 2 else survey
    if choices.balance:
        equation, scales = balanced(equation)
    if choices.clock == "warped":
        if not can_warp(equation):
            raise DysonqError(
                "clock: a Python function cannot be read on a warped clock. Give an expression or "
                "a signal, or use clock = uniform."
            )
        surveyed(equation)  # Any refusal then names the user's times.
        return [_warped(equation, warp_for(equation), scales)]
    found = [View(equation, surveyed(equation), scales)]
    if choices.clock is None and len(equation.edges) > 2 and can_warp(equation):
        warp = warp_for(equation)
        if not warp.is_uniform and (warp.jumps or warp.gain > _LEAST_GAIN):
            with suppress(DysonqError):  # The uniform clock still serves.
                found.append(_warped(equation, warp, scales))
    return found


def _warped(equation: Equation, warp: Warp, scales: Array | None) -> View:
    equation = warp.applied(equation)
    return View(equation, survey(equation), scales, warp)
