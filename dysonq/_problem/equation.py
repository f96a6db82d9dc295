"""The equation x' = A(t) x + b(t), as sums of terms."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dysonq import _limits
from dysonq._errors import DysonqError, located, unknown
from dysonq._problem.envelope import largest, partition
from dysonq._problem.expression import ONE, Expression
from dysonq._problem.mending import mended
from dysonq._problem.operators import Entries, Operator
from dysonq._problem.parser import real_constant
from dysonq._problem.python_input import scalar, to_terms
from dysonq._problem.sampled import Source, sources
from dysonq._problem.terms import Term, nonzero, summed
from dysonq._types import Array, Span

BOUNDS = ("growth", "x_max", "x_final")
DEFAULT_TOLERANCE = 1e-3


def checked_tolerance(value: object) -> float:
    with located("tolerance"):
        tolerance = real_constant(value)
        if not _limits.TOLERANCE <= tolerance < 1:
            raise DysonqError(
                f"{tolerance:g} is out of range. Use at least {_limits.TOLERANCE:g} and below 1."
            )
    return tolerance


def checked_span(t0: object, T: object, read: Callable[[Any], Expression] = scalar) -> Span:
    with located("t0"):
        start = real_constant(read(t0))
    with located("T"):
        if isinstance(T, list | tuple) or (isinstance(T, np.ndarray) and T.size > 1):
            raise DysonqError("give the end time alone, and the start as t0.")
        end = real_constant(read(T))
        if not 1 / _limits.MAGNITUDE < end - start < _limits.MAGNITUDE:
            raise DysonqError(f"the end time {end:g} must be finite and after t0 = {start:g}.")
    return start, end


@dataclass(frozen=True, eq=False)
class Equation:
    """All that a circuit is planned from. Terms that vanish on the whole interval are left out."""

    a: list[Term]
    b: list[Term]
    x0: Operator
    t0: float
    T: float
    bounds: dict[str, float]
    is_sampled: bool  # Some coefficient is a Python function, so it has no true bounds.
    sources: tuple[tuple[str, Source], ...] = ()  # Each Python function, and "A" or "b".
    proven: frozenset[str] = frozenset()  # The keys of `bounds` that a model worked out.

    @staticmethod
    def of(A: Any, x0: Any, b: Any, span: Span, bounds: Mapping[str, float]) -> Equation:
        """From anything that `LinearODE` takes."""
        given, active = {}, {}
        for key, value in (("A", A), ("x0", x0), ("b", b)):
            with located(key):
                given[key] = [] if key == "b" and b is None else to_terms(value, key != "A", span)
                # This also refuses a coefficient that is unbounded.
                terms = [Term(op, mended(function, span)) for op, function in nonzero(given[key])]
                active[key] = [t for t in nonzero(terms) if largest(t.coefficient, *span)]
        _common_size(given)
        start = _start_vector(given["x0"])
        found = tuple(
            (key, source) for key in "Ab" for source in sources(t.coefficient for t in given[key])
        )
        is_sampled = not all(source.is_bounded for _, source in found)
        equation = Equation(
            active["A"], active["b"], start, *span, checked_bounds(bounds), is_sampled, found
        )
        if not start.norm and not active["b"]:
            raise DysonqError(
                "x0 and b are both zero up to T, so x(t) = 0. Check x0, b and T."
                + "".join(f" Note that {doubt}" for doubt in equation.doubts)
            )
        return equation

    @property
    def doubts(self) -> list[str]:
        """Reasons, in the user's words, why the bounds on the coefficients may not hold."""
        unproven = [(key, source) for key, source in self.sources if not source.is_bounded]
        if not unproven:
            return []
        keys = list(dict.fromkeys(key for key, _ in unproven))
        names = " and ".join(dict.fromkeys(source.name for _, source in unproven))
        gap = max(source.gap for _, source in unproven)
        return [
            f"{' and '.join(keys)} {'uses' if len(keys) == 1 else 'use'} {names}, which can only "
            f"be sampled, so the tolerance rests on there being no pulse or other feature narrower "
            f"than {_rounded_up(gap):g} in t. Give an expression, or declare jumps and slope with "
            "dysonq.function."
        ]

    @property
    def size(self) -> int:
        return self.x0.size

    @property
    def span(self) -> Span:
        return self.t0, self.T

    @property
    def has_matrices(self) -> bool:
        return self.x0.has_matrix and all(t.operator.has_matrix for t in self.a + self.b)

    @cached_property
    def edges(self) -> Array:
        """Cells of time on which every coefficient is resolved."""
        functions = {ONE} | {term.coefficient for term in self.a + self.b}
        return np.unique(np.concatenate([partition(f, *self.span) for f in functions]))


def _rounded_up(value: float) -> float:
    """To two digits."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return math.ceil(value / unit) * unit


def _common_size(given: dict[str, list[Term]]) -> int:
    size = given["A"][0].operator.size
    if size > _limits.UNKNOWNS:
        raise DysonqError(f"A has more than 2^{_limits.QUBITS} columns, which is the limit.")
    for key, terms in given.items():
        if len(terms) > _limits.TERMS:
            raise DysonqError(f"{key} has more than {_limits.TERMS:,} terms. Add some together.")
        for operator, coefficient in terms:
            if key == "A" and operator.size != size:
                raise DysonqError(f"A's terms have sizes {size} and {operator.size}. Use one size.")
            if operator.size != size:
                raise DysonqError(
                    f"A has {size} columns but {key} has {operator.size} entries. "
                    f"Give {key} {size} entries, or check A."
                )
            weight = abs(coefficient.value) if coefficient.is_number else 1
            if not weight * operator.norm_bound() < _limits.MAGNITUDE:
                raise DysonqError(f"{key} is larger than {_limits.MAGNITUDE:g}. Rescale it.")
    return size


def _start_vector(terms: list[Term]) -> Operator:
    if any(not term.coefficient.is_number for term in terms):
        raise DysonqError("x0 must not depend on t. Give its value at t0.")
    with located("x0"):
        return summed(terms) or Entries.zero_vector(terms[0].operator.size)


def checked_bounds(bounds: Mapping[str, float]) -> dict[str, float]:
    checked = {}
    with located("bounds"):
        if not isinstance(bounds, Mapping):
            raise DysonqError('give a dict, such as {"growth": 2}.')
        for key, value in bounds.items():
            if key not in BOUNDS:
                raise unknown("key", key, BOUNDS)
            checked[key] = real_constant(value)
            if not 1 / _limits.MAGNITUDE < checked[key] < _limits.MAGNITUDE:
                raise DysonqError(f"{key} must be a positive number.")
        if checked.get("growth", 1) < 1:
            raise DysonqError("growth bounds the propagator, which starts at I. Give 1 or more.")
        if checked.get("x_final", 0) > checked.get("x_max", np.inf):
            raise DysonqError("x_final is above x_max. Lower it.")
    return checked
