"""The user's values as plans of formats 1 and 2 knew them, since those must keep their gates.

Such a plan sampled most of QuTiP's coefficients as Python functions, where the text or the samples
behind them are now used. It also took a transfer function in its own library's states.
"""

from __future__ import annotations

import operator
import re
from collections.abc import Callable, Mapping
from numbers import Number
from typing import Any

import numpy as np

from dysonq._problem.parser import entry
from dysonq._problem.qutip_coefficients import first_match, is_coefficient, pickled
from dysonq._problem.qutip_text import names_in, parsed
from dysonq._problem.sampled import Function
from dysonq._problem.signals import INTERPOLATIONS, signal

Table = Mapping[str, Any]
# Gives the table itself where nothing has changed. It must pickle, as an equation keeps it.
Release = Callable[[Table], Table]

_TRIAL_TIMES = (0.381966, 1.7, 12.3)


def sampled_coefficients(table: Table) -> Table:
    """Outside a Lindblad equation, every one was a Python function."""
    return _replaced(table, Function.of)


def lindblad_coefficients(table: Table) -> Table:
    """A lone text or table was recovered, but no sum, product or conjugate, and no spline."""
    return _replaced(table, lambda f: f if _was_recovered(f) else Function.of(f))


def library_states(matrices: Table, table: Table) -> Table:
    return {**sampled_coefficients(table), **matrices}


def _was_recovered(coefficient: Any) -> bool:
    try:
        match pickled(coefficient):
            case (str(text), dict(args)):
                for value in args.values():  # Even an unused one had to be a finite number.
                    entry(value if isinstance(value, Number) else 0)
                first_match(coefficient, [parsed(text, args)], np.array(_TRIAL_TIMES))
                return not _needs_more_than_numbers(text, args)
            case (np.ndarray() as knots, np.ndarray(), *_):
                values = [coefficient(knot) for knot in knots]
                candidates = [signal(knots, values, kind) for kind in INTERPOLATIONS]
                first_match(coefficient, candidates, knots[:-1] + _TRIAL_TIMES[0] * np.diff(knots))
                return True
    except (ValueError, TypeError, ArithmeticError):
        pass
    return False


def _needs_more_than_numbers(text: str, args: Mapping[str, Any]) -> bool:
    """Whether it has NumPy's e, an argument called pi, or one that is an array with no axes."""
    used = {name: args[name] for name in names_in(text) if name in args}
    has_e = re.search(r"\b(np|numpy)\.e\b", text)
    return bool(has_e) or "pi" in used or not all(isinstance(v, Number) for v in used.values())


def _replaced(value: Any, change: Callable[[Any], Any]) -> Any:
    """With each of QuTiP's coefficients changed. What holds none stays the same object."""
    if is_coefficient(value):
        return change(value)
    if type(value) not in (list, tuple, dict):
        return value
    old = list(value.values() if isinstance(value, dict) else value)
    new = [_replaced(item, change) for item in old]
    if all(map(operator.is_, old, new)):
        return value
    return dict(zip(value, new, strict=True)) if isinstance(value, dict) else type(value)(new)
