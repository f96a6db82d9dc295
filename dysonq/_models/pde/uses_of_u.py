"""Why a formula may not use the unknown u, and what to write in its place."""

from __future__ import annotations

import math

from dysonq._models.pde.mesh import Line
from dysonq._problem.expression import Expression

_NONLINEAR = (
    "it is not linear in u, and only linear equations can be solved. Linearise it about a known "
    "state, if u stays near one."
)


def fault_of_term(formula: Expression, key: str) -> str:
    """The message for a formula that uses u, under a coefficient's key, `source` or `start`."""
    if key == "start":
        return "it uses u, which it is meant to give. Give u at t0, as a formula of position."
    if key != "source":
        return (
            f"it uses u, but it is itself the factor of {key}, and only linear equations can be "
            f"solved. For the term c·{key}, give c alone."
        )
    if _degree(formula) > 1:
        return _NONLINEAR
    return "it uses u. Give the factor of u under the key u, and keep only the rest here."


def fault_of_end(formula: Expression, line: Line, side: int) -> str:
    """The message for a formula that uses u, as the value or the derivative at an end.

    With derivative = h·(g - u), and u at the wall the mean of the last cell and its ghost, the
    ghost exceeds that cell by dx·h·(g - u)/(1 + h·dx/2). Its weight is u_xx/dx² ± u_x/(2·dx). So
    the terms that the message gives are exactly those of a ghost cell for that condition.
    """
    assert line.ghosts
    if line.ghosts[side] < 0:
        return "it uses u, which it is meant to give. Solve the condition for u, and give that."
    if _degree(formula) > 1:
        return _NONLINEAR
    x, face = line.name, (line.low + line.step, line.high - line.step)[side]
    in_last_cell = f"({x} {'<>'[side]} {face:.15g})"
    return (
        "a derivative that is linear in u makes a Robin end, which is not supported. For "
        "derivative = h*(g - u), the same equation is had by giving derivative = 0, and adding "
        f'"-k*{in_last_cell}" to the key u and "k*g*{in_last_cell}" to source. Here '
        f"k = (u_{x}{x}/d{x} {'-+'[side]} u_{x}/2)*h/(1 + h*d{x}/2), with d{x} = {line.step:.15g}."
    )


def _degree(formula: Expression) -> float:
    """Its degree as a polynomial in u, which is infinite if it is no polynomial."""
    if "u" not in formula.variables:
        return 0
    if formula.kind == "variable":
        return 1
    degrees = [_degree(argument) for argument in formula.arguments]
    return {"sum": max(degrees), "product": sum(degrees)}.get(formula.kind, math.inf)
