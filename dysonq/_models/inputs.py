"""What the user gave, kept so that an equation can be read again.

Reading depends on the interval, and on the values that Python functions have at the time. A term
that vanishes is left out, a function's value is split into a few matrices, and a model proves its
bounds. So none of that may be reused once T is assigned, or a function's variables have changed.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dysonq._models.model import Model
from dysonq._models.reader import Reader, has_table, read_together
from dysonq._problem.expression import Expression
from dysonq._problem.python_input import is_term
from dysonq._problem.qutip_objects import is_quantum_object, is_qutips
from dysonq._problem.signals import Signal
from dysonq._problem.terms import Term, check_count
from dysonq._types import Span


class Plain(NamedTuple):
    """A, x0 and b of an equation that has no model, in any form that `Equation.of` takes."""

    a: Any
    x0: Any
    b: Any


Interpreter = Callable[[Mapping[str, Any], Any], Model | Plain]  # Takes a table and its reader.


@dataclass(frozen=True, eq=False)
class Inputs:
    """A table of the user's values, and the function and the reader that make sense of it."""

    interpret: Interpreter
    table: Mapping[str, Any]
    reader: Reader
    has_functions: bool

    @staticmethod
    def of(interpret: Interpreter, table: Mapping[str, Any], reader: Reader) -> Inputs:
        """With a copy of the table, so that later changes to the user's arrays do not reach it."""
        return Inputs(interpret, _copied(dict(table)), reader, _has_functions(table))

    def read(self, span: Span) -> Model | Plain:
        return self.interpret(self.table, self.reader.over(span))


def read_plain(table: Mapping[str, Any], reader: Reader) -> Plain:
    """The `Interpreter` for an equation that has no model."""
    for key, value in table.items():
        if isinstance(value, list | tuple) and value:
            first = value[0]
            if (
                isinstance(first, Term)
                or has_table([first])
                or is_term(first, key != "A", reader.span)
            ):
                check_count(len(value), key)
    if reader.size is not None or any(map(has_table, table.values())):
        table = read_together(table, reader, ("x0", "b"))
    return Plain(table.get("A"), table.get("x0"), table.get("b"))


def _copied(value: Any) -> Any:
    if type(value) in (list, tuple):
        return type(value)(map(_copied, value))
    if type(value) is dict:
        return {key: _copied(item) for key, item in value.items()}
    if is_quantum_object(value):  # Data, though they can be called.
        return value.copy()
    # A function is to be sampled anew, and what can be hashed, such as a symbol, cannot change.
    if callable(value) or isinstance(value, Hashable):
        return value
    return value.copy() if callable(getattr(value, "copy", None)) else value


def _has_functions(value: Any) -> bool:
    if isinstance(value, Mapping):
        return any(map(_has_functions, value.values()))
    if isinstance(value, np.ndarray):
        return value.dtype == object and any(map(_has_functions, value.flat))
    if isinstance(value, list | tuple):
        return any(map(_has_functions, value))
    if isinstance(value, Expression):
        return value.uses("sampled")
    return callable(value) and not (isinstance(value, Signal) or is_qutips(value, "Qobj"))
