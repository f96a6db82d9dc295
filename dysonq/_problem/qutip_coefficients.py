"""QuTiP's coefficients as the text and samples that they were made from, which have true bounds.

QuTiP shows their parts only in the pickled form. So each text and each table that is found there is
checked against the coefficient's own values, and anything else is left to be sampled.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.interpolate import BSpline, PPoly

from dysonq._errors import DysonqError
from dysonq._problem.conjugates import conjugate, times_conjugate
from dysonq._problem.expression import TIME, Expression, apply, comparison, number, signal_at
from dysonq._problem.mending import mended
from dysonq._problem.qutip_objects import feedback_of, is_qutips, pairs_of, refuse_feedback
from dysonq._problem.qutip_text import names_in, parsed
from dysonq._problem.signals import INTERPOLATIONS, Signal, signal
from dysonq._types import Array, Span

_INSIDE = 0.381966  # Of a cell. At a knot, QuTiP's rounding may pick the cell before it.
_TRIALS = np.arange(1, 17) * _INSIDE % 1  # Fractions of the interval.
_SAME = 1e-10


@dataclass(frozen=True, eq=False)
class HeldSpline:
    """A spline of SciPy's as QuTiP reads it: it takes no args, and is level outside its knots."""

    spline: PPoly | BSpline
    description = "a SciPy spline"

    @property
    def knots(self) -> Array:
        return self.spline.x if isinstance(self.spline, PPoly) else self.spline.t

    def __call__(self, time: float) -> Any:
        if isinstance(self.spline, PPoly) and time > self.knots[-1]:
            return self.spline.c[-1, -1]  # QuTiP holds the value at the start of the last piece.
        return self.spline(min(max(time, self.knots[0]), self.knots[-1]))


def is_coefficient(value: Any) -> bool:
    return isinstance(value, HeldSpline) or is_qutips(value, "Coefficient")


def recovered(coefficient: Any, span: Span) -> Expression | None:
    """None where some part is a Python function, or is not what it seems."""
    try:
        return _expression(coefficient, span)
    except (ValueError, TypeError, ArithmeticError):
        return None


def pickled(coefficient: Any) -> tuple[Any, ...]:
    """The values from which pickle would make it again."""
    try:
        _, arguments, *state = coefficient.__reduce__()
    except (ValueError, TypeError):
        return ()
    if arguments and arguments[0] is type(coefficient):  # Cython puts the fields in either place.
        return tuple((state[0] if state else arguments[-1]) or ())
    return tuple(arguments)


def _expression(coefficient: Any, span: Span) -> Expression:
    if isinstance(coefficient, HeldSpline):
        knots = np.unique(coefficient.knots)
        return _held(coefficient, knots, [coefficient(knot) for knot in knots], span)
    fields = pickled(coefficient)
    parts = [_expression(field, span) for field in fields if is_coefficient(field)]
    match type(coefficient).__name__, parts, fields:
        case "ConstantCoefficient", _, _:
            return number(coefficient(span[0]))
        case "SumCoefficient", [f, g], _:
            return apply("sum", f, g)
        case "MulCoefficient", [f, g], _:
            is_square = f == conjugate(g, span)
            return times_conjugate(g, g, span) if is_square else apply("product", f, g)
        case "ConjCoefficient", [f], _:
            return conjugate(f, span)
        case "NormCoefficient", [f], _:
            return times_conjugate(f, f, span)
        case _, _, (str(text), dict(args)):
            times = span[0] + (span[1] - span[0]) * _TRIALS
            return mended(first_match(coefficient, [parsed(text, args)], times), span)
        case _, _, (np.ndarray() as knots, np.ndarray() as pieces, *_):
            values = list(pieces[0] if len(pieces) == 1 else map(coefficient, knots))
            if pieces.shape[1] < len(knots):  # From a PPoly, whose last knot starts no piece.
                values[len(knots) - 1 :] = [np.polyval(pieces[:, -1], knots[-1] - knots[-2])]
            return _held(coefficient, knots, values, span)
    raise TypeError("it shows no text and no samples")


def _matching_signal(coefficient: Callable[[float], Any], knots: Array, values: Any) -> Signal:
    """The signal through these values that is the coefficient between the knots too."""
    candidates = (signal(knots, values, kind) for kind in INTERPOLATIONS)
    # A cubic between two knots has two more degrees of freedom, so two times in each cell fix it.
    times = np.concatenate(
        [knots[:-1] + share * np.diff(knots) for share in (_INSIDE, 1 - _INSIDE)]
    )
    return first_match(coefficient, candidates, times)


def first_match(
    coefficient: Callable[[float], Any], candidates: Iterable[Any], times: Array
) -> Any:
    """The first that has the coefficient's values at these times, or else a ValueError."""
    with np.errstate(all="ignore"):
        expected = np.array([complex(coefficient(time)) for time in times])
        for candidate in candidates:
            if np.abs(candidate(times) - expected).max() <= _SAME * np.abs(expected).max():
                return candidate
    raise ValueError("none has the coefficient's values")


def _held(coefficient: Callable[[float], Any], knots: Array, values: Any, span: Span) -> Expression:
    """A table as a signal. Outside its times it is level, as in QuTiP."""
    samples = _matching_signal(coefficient, knots, values)
    with suppress(DysonqError):
        samples(np.array(span))  # Refuses an interval that the times do not cover.
        return signal_at(samples, TIME)
    first, last = map(number, knots[[0, -1]])
    held = signal_at(samples, apply("min", apply("max", TIME, first), last))
    jump = coefficient(span[1]) - values[-1] if span[1] > knots[-1] else 0
    if not jump:
        return held
    return apply("sum", held, apply("product", number(jump), comparison(TIME, ">=", last)))


def taken_names(function: Any, names: Collection[str]) -> list[str]:
    """Those of the names that QuTiP hands to a function: all to f(t, args) and f(t, **args)."""
    others = other_parameters(function)
    if [p.name for p in others] == ["args"] or any(p.kind is p.VAR_KEYWORD for p in others):
        return list(names)
    return [other.name for other in others if other.name in names]


def other_parameters(function: Any) -> list[inspect.Parameter]:
    """Those after t."""
    try:
        return list(inspect.signature(function).parameters.values())[1:]
    except (TypeError, ValueError):  # It is a number, or a built-in function.
        return []


def check_no_feedback(value: Any, further: Collection[str] = ()) -> None:
    """Refuse a `QobjEvo` or a coefficient that reads its own feedback, or a `further` name."""
    if is_qutips(value, "Coefficient"):
        refuse_feedback(_read_names(value, further))
    elif names := [*feedback_of(value), *further]:
        pairs = pairs_of(value)
        refuse_feedback(names if pairs is None else ())
        for _, coefficient in pairs or ():
            refuse_feedback(_read_names(coefficient, names) if is_coefficient(coefficient) else ())


def _read_names(coefficient: Any, names: Collection[str]) -> list[str]:
    """Those of the names that it may read. A coefficient of an unknown kind may read any."""
    fields = pickled(coefficient)
    if parts := [field for field in fields if is_coefficient(field)]:
        return [name for part in parts for name in _read_names(part, names)]
    match type(coefficient).__name__, fields:
        case "ConstantCoefficient" | "InterCoefficient", _:
            return []
        case "FunctionCoefficient", (*_, function) if callable(function):
            return taken_names(function, names)
        case _, (str(text), dict()):
            return [name for name in names if name in names_in(text)]
    return list(names)
