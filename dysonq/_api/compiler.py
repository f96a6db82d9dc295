"""From an equation to its program."""

from __future__ import annotations

import textwrap
from collections.abc import Callable
from functools import partial
from typing import Any

from dysonq._api.program import Program
from dysonq._api.solution import Solution
from dysonq._errors import DysonqError, brief, warn
from dysonq._memo import memo_scope
from dysonq._models.ode import LinearODE
from dysonq._models.rereading import equation_of, released_equation, snapshot
from dysonq._planning.planner import Planned, make_plan
from dysonq._planning.selection import Given, all_options, merged, option_groups, selection
from dysonq._planning.stored import PlanSource, saved_choices
from dysonq._planning.views import View, views
from dysonq._problem.equation import checked_tolerance
from dysonq._series.choices import Choices


def planned_for(views_for: Callable[[Choices], list[View]], given: Given) -> tuple[Planned, bool]:
    """Plan for the tolerance and choices in `given`, and say whether advice on auto is due."""
    choices = dict(given)
    tolerance, chosen = checked_tolerance(choices.pop("tolerance")), selection(choices)
    planned = make_plan(views_for(chosen.choices), tolerance, chosen)
    for message in planned.plan.warnings:
        warn(message)
    default = all_options()["method"].default
    return planned, "series" not in choices and choices.get("method", default) == default


@memo_scope()
def compile(
    ode: LinearODE,
    tolerance: float | None = None,
    *,
    plan: PlanSource | None = None,
    **options: Any,
) -> Program:
    """Plan and build a circuit whose error in x(T) is at most tolerance·max‖x(t)‖.

    With no choices it is Berry and Costa's construction. `method="auto"` is mostly far cheaper.

    Args:
        ode: the equation.
        tolerance: from 1e-12 to below 1. The default is the plan's, or else the equation's.
        plan: a `Plan`, its dict or its file, whose choices are taken unless `options` differ.
        **options: any of the choices below. The planner makes those that are not given, and
            obeys one that breaks the tolerance, with a warning.

    Returns:
        A `Program`, which can be simulated, counted and written out.

    Raises:
        DysonqError: for an unknown or unsuitable choice, or an equation past a stated limit.

    Example:
        >>> ode = dysonq.LinearODE([[0, "cos(t)"], ["-cos(t)", 0]], [1, 0], T=5)
        >>> dysonq.compile(ode, 1e-3, method="auto").plan.method
        'march'
    """
    if not isinstance(ode, LinearODE):
        raise DysonqError(f"{brief(ode)} is not a LinearODE. Make one, or call dysonq.load.")
    given = merged(saved_choices(plan), options | {"tolerance": tolerance})
    given.setdefault("tolerance", ode.tolerance)
    if given.get("conventions") == 2:
        ode = released_equation(ode)
    frozen = snapshot(ode)
    program = Program(frozen, *planned_for(partial(views, equation_of(frozen)), given))
    program.ode = ode
    return program


def _choices_help() -> str:
    lines = []
    for owner, options in option_groups().items():
        lines += ["", f"Choices of {owner}:"]
        for name, option in options.items():
            entry = f"{name}: {option.help}. {option.summary}"
            lines += textwrap.wrap(entry, 92, initial_indent=" " * 4, subsequent_indent=" " * 8)
    return textwrap.indent("\n".join(lines), " " * 4)


compile.__doc__ = f"{(compile.__doc__ or '').rstrip()}\n{_choices_help()}\n"


def solve(
    ode: LinearODE,
    tolerance: float | None = None,
    *,
    backend: str = "auto",
    t_eval: Any = None,
    **options: Any,
) -> Solution:
    """Compile an equation, and simulate its circuit.

    Args:
        ode: the equation.
        tolerance: as for `compile`.
        backend: as for `Program.simulate`.
        t_eval: times at which to give the solution too, as for `Program.simulate`.
        **options: a `plan` or choices, as for `compile`.

    Returns:
        A `Solution`, whose `x` is x(T), and whose `outputs` are a model's results.

    Raises:
        DysonqError: as `compile` and `Program.simulate` do.

    Example:
        >>> ode = dysonq.LinearODE([[-1]], [0], T=2, b=[1])
        >>> dysonq.solve(ode, backend="blocks").x.real.round(2)
        array([0.86])
    """
    return compile(ode, tolerance, **options).simulate(backend, t_eval=t_eval)
