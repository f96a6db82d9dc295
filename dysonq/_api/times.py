"""x(t) at the user's times: from a row that holds it, or else from a circuit that ends there."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from dysonq import _limits
from dysonq._api.solution import DECAYED, Solution
from dysonq._errors import DysonqError, brief, located
from dysonq._memo import memo_scope
from dysonq._models.ode import LinearODE
from dysonq._models.rereading import equation_of
from dysonq._planning.planner import Planned, make_plan
from dysonq._planning.selection import AUTO, selection
from dysonq._planning.views import views
from dysonq._problem.envelope import largest
from dysonq._problem.equation import Equation
from dysonq._problem.terms import Term
from dysonq._survey.balance import rescaled
from dysonq._types import Array

_SAME_TIME = 1e-14  # Of the interval: what rounding leaves between 0.3 and 3·0.1.
_NEGLIGIBLE = 1e-6  # Of the error that is allowed.
_KEPT_CHOICES = ("objective", "gate_set", "clock")
_REFINING_SECONDS = 15  # No round of further times begins after this.

MakeProgram = Callable[[LinearODE, Planned], Any]


def checked_times(times: Any, ode: LinearODE, name: str = "t_eval") -> Array:
    """The times as floats, in the order given."""
    with located(name):
        try:
            found = np.atleast_1d(np.asarray(times))
        except ValueError:
            found = np.array([None])
        if found.ndim != 1 or found.dtype.kind not in "iuf" or not len(found):
            raise DysonqError(f"{brief(times)} is not a list of real numbers.")
        if len(found) > _limits.TIMES:
            raise DysonqError(f"there are {len(found):,} times. Give at most {_limits.TIMES:,}.")
        slack = _slack(ode)
        for value in found[~((found >= ode.t0 - slack) & (found <= ode.T + slack))][:1]:
            raise DysonqError(
                f"{value:.12g} is outside the interval from {ode.t0:.12g} to {ode.T:.12g}. "
                "Leave it out, or change t0 or T."
            )
    return np.clip(found.astype(float), ode.t0, ode.T)


def _slack(ode: LinearODE) -> float:
    return _SAME_TIME * (ode.T - ode.t0) + 2 * np.spacing(max(abs(ode.t0), abs(ode.T)))


@memo_scope()
def at_times(
    solution: Solution,
    times: Array,
    make: MakeProgram,
    backend: str = "auto",
    options: Mapping[str, Any] | None = None,
) -> Solution:
    """The solution with `t` and `y` at these times. `options` are for `Program.simulate`."""
    slack, backends = _slack(solution._source.ode), list(solution.further_backends)
    states = {}
    for end in np.unique(times).tolist():
        nearest = int(np.abs(solution.t - end).argmin())
        if abs(solution.t[nearest] - end) <= slack:
            states[end] = solution.y[:, nearest]
        elif (equation := _until(solution, end)) is None:
            states[end] = 0 * solution.x
        else:
            with located(f"the circuit for t = {end:.12g}"):
                program = make(solution._source.ode, _planned(solution, equation))
                found = _simulated(program, backend, options or {})
            states[end] = found.x * (solution.plan.scales or 1)
            backends.append(found.backend)
    y = np.column_stack([states[end] for end in times.tolist()])
    return replace(solution, t=times, y=y, further_backends=tuple(backends), _has_own_times=True)


def refined(
    solution: Solution, rounds: tuple[int, ...], make: MakeProgram, options: Mapping[str, Any]
) -> Solution:
    """At evenly spaced times, with as many intervals as the last round that there is time for."""
    ode, started = solution._source.ode, time.process_time()
    for intervals in rounds:
        times = np.linspace(ode.t0, ode.T, intervals + 1)
        solution = at_times(solution, times, make, "auto", options)
        if time.process_time() - started > _REFINING_SECONDS:
            break
    return solution


def _until(solution: Solution, end: float) -> Equation | None:
    """The equation up to `end`, in the first circuit's units. None where x has not left 0."""
    ode, view = solution._source.ode, solution._source.view
    equation = equation_of(ode)
    if view.scales is not None:
        equation = rescaled(equation, view.scales)

    def size(term: Term) -> float:  # A jump at the very end has no time to act.
        return term.operator.norm * largest(term.coefficient, ode.t0, end - _slack(ode))

    if not equation.x0.norm:
        reach = view.survey.growth * (end - ode.t0) * sum(map(size, equation.b))
        if reach <= _NEGLIGIBLE * solution.plan.tolerance * view.survey.x_low:
            return None
    return replace(
        equation,
        T=end,
        a=[term for term in equation.a if size(term)],
        b=[term for term in equation.b if size(term)],
        bounds={key: value for key, value in equation.bounds.items() if key != "x_final"},
    )


def _planned(solution: Solution, equation: Equation) -> Planned:
    """With the first circuit's series and method, if they suit the shorter interval."""
    plan = solution.plan
    kept = {name: getattr(plan, name, None) for name in _KEPT_CHOICES} | {"amplify": False}

    def planned(**pair: str) -> Planned:
        chosen = selection(kept | pair)
        found = make_plan(views(equation, chosen.choices), plan.tolerance, chosen)
        return replace(found, plan=replace(found.plan, reason=plan.reason))

    try:
        return planned(series=plan.series, method=plan.method)
    except DysonqError:
        return planned(method=AUTO)


def _simulated(program: Any, backend: str, options: Mapping[str, Any]) -> Solution:
    """Under auto the gates could take a minute for each time, so blocks comes first."""
    has_aer_options = bool(set(options) - {"progress", "memory_limit"})
    segments = program._planned.construction.design.segments
    if backend == "auto" and not has_aer_options and segments.has_matrices:
        backend = "auto" if segments.matrices.refusal else "blocks"
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", f".*{DECAYED}")  # It speaks of T.
        return program.simulate(backend, **options)
