"""Keeps an equation in step with what its user changes, or freezes it for a program."""

from __future__ import annotations

from copy import copy
from dataclasses import replace

from dysonq._errors import warn
from dysonq._models.inputs import Inputs
from dysonq._models.model import Model
from dysonq._models.names import checked_names, with_names
from dysonq._models.ode import LinearODE
from dysonq._problem.equation import Equation, checked_bounds, checked_span
from dysonq._problem.sampled import sources
from dysonq._types import Span


def equation_of(ode: LinearODE) -> Equation:
    """What the rest of dysonq works from, with any assignments and changed functions taken in."""
    if ode._is_frozen:
        return ode._equation
    span, own_bounds, proven = _assigned(ode)
    if span != ode._equation.span or ode._inputs.has_functions:
        _read_again(ode, span, own_bounds)
    elif (bounds := proven | own_bounds) != ode._equation.bounds:
        ode._equation = replace(ode._equation, bounds=bounds, proven=frozenset(proven))
    return ode._equation


def _assigned(ode: LinearODE) -> tuple[Span, dict[str, float], dict[str, float]]:
    """The interval as it now stands, the user's own bounds, and those left from the model."""
    span, old, bounds = checked_span(ode.t0, ode.T), ode._equation, checked_bounds(ode.bounds)
    proven = {key: old.bounds[key] for key in old.proven if bounds.get(key) == old.bounds[key]}
    return span, {key: value for key, value in bounds.items() if key not in proven}, proven


def _read_again(ode: LinearODE, span: Span, own_bounds: dict[str, float]) -> None:
    found = ode._inputs.read(span)
    model = found if isinstance(found, Model) else None
    if model and ode._model and (names := ode._model.outputs[0].names):
        model = with_names(model, names)
    proven = {k: v for k, v in model.bounds.items() if k not in own_bounds} if model else {}
    b = (model.b or None) if model else found.b
    equation = Equation.of(found.a, found.x0, b, span, proven | own_bounds)
    checked_names(ode.names, equation.size)
    for message in model.warnings if model else ():
        if ode._model and message not in ode._model.warnings:
            warn(message)
    ode._equation, ode._model = replace(equation, proven=frozenset(proven)), model
    ode.size, ode.bounds = equation.size, dict(equation.bounds)


def released_equation(ode: LinearODE) -> LinearODE:
    """The equation as it was posed for plans of formats 1 and 2, whose gates must not change.

    That is `ode` itself, unless it is now posed otherwise. A snapshot gives a snapshot.
    """
    table = ode._release(ode._inputs.table)
    if table is ode._inputs.table:
        return ode
    released = copy(ode)
    released._inputs = Inputs.of(ode._inputs.interpret, table, ode._inputs.reader)
    span, bounds, _ = _assigned(ode)
    _read_again(released, span, bounds)
    return released


def snapshot(ode: LinearODE) -> LinearODE:
    """The equation as it is now, which later assignments to `ode` do not reach."""
    span = equation_of(ode).span
    frozen = copy(ode)
    frozen.t0, frozen.T = span
    frozen._is_frozen = True
    return frozen


def check_functions(frozen: LinearODE, needs_equation: bool) -> None:
    """Refuse to mix a compiled circuit with later values of its Python functions.

    The circuit holds its own samples. Only outputs such as D·u(t) call the functions again, and
    with `needs_equation`, so do the circuits for further times.
    """
    outputs = frozen._model.outputs if frozen._model else ()
    functions = [function for output in outputs for function in output.functions]
    if needs_equation:
        functions += [term.coefficient for term in frozen._equation.a + frozen._equation.b]
    for source in sources(functions):
        source.check_unchanged()
