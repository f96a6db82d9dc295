"""The equation x' = A(t) x + b(t)."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from dysonq import _limits
from dysonq._errors import DysonqError, brief, located, unknown
from dysonq._intervals import Array
from dysonq._problem.envelope import largest, partition
from dysonq._problem.expression import ONE, Expression
from dysonq._problem.operators import DENSE_SIZE, Entries, Operator
from dysonq._problem.parser import real_constant
from dysonq._problem.python_input import scalar, to_terms
from dysonq._problem.terms import Span, Term, nonzero, summed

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
        if isinstance(T, list | tuple):
            raise DysonqError("give the end time alone, and the start as t0.")
        end = real_constant(read(T))
        if not 1 / _limits.MAGNITUDE < end - start < _limits.MAGNITUDE:
            raise DysonqError(f"the end time {end:g} must be finite and after t0 = {start:g}.")
    return start, end


class LinearODE:
    """The equation x' = A(t) x + b(t) from x(t0) = x0 to the time T.

    `A` and `b` take arrays, nested lists, sparse arrays, SymPy matrices in t, functions of t,
    `SparsePauliOp`, block encodings, or lists of (operator, coefficient) terms. `bounds` may
    hold `growth`, `x_max` and `x_final`, for an equation too large to measure.
    """

    def __init__(
        self,
        A: Any,
        x0: Any,
        T: float,
        b: Any = None,
        t0: float = 0,
        *,
        tolerance: float = DEFAULT_TOLERANCE,
        bounds: Mapping[str, float] | None = None,
        title: str = "",
        names: Sequence[str] | None = None,
    ) -> None:
        self.t0, self.T = span = checked_span(t0, T)
        self.tolerance = checked_tolerance(tolerance)
        given, active = {}, {}
        for key, value in (("A", A), ("x0", x0), ("b", b)):
            with located(key):
                given[key] = [] if key == "b" and b is None else to_terms(value, key != "A", span)
                # This also refuses a coefficient that is unbounded.
                active[key] = [t for t in nonzero(given[key]) if largest(t.coefficient, *span)]
        self.size = _common_size(given)
        self._files: list[Path] = []  # The data files that it was read from.
        self._sampled = any(t.coefficient.uses("sampled") for t in given["A"] + given["b"])
        self._a, self._b = active["A"], active["b"]
        self._x0 = _start_vector(given["x0"])
        if not self._x0.norm and not self._b:
            raise DysonqError("x0 and b are both zero up to T, so x(t) = 0. Check x0, b and T.")
        self.bounds = _checked_bounds({} if bounds is None else bounds)
        if not isinstance(title, str):
            raise DysonqError(f"title: {brief(title)} is not text. Put it in quotes.")
        self.title, self.names = title, _checked_names(names, self.size)

    @classmethod
    def second_order(
        cls, M: Any, D: Any, K: Any, x0: Any, v0: Any, T: float, f: Any = None, **options: Any
    ) -> LinearODE:
        """M x'' + D x' + K x = f(t), in the variables y = (√K x, √M x').

        ‖y‖² is twice the energy, so damping never lets it grow. M and K are constant, Hermitian
        and positive definite. `displacement_and_velocity` turns y back.
        """
        span = checked_span(options.get("t0", 0), T)
        given = {}
        for key, value in (("M", M), ("D", D), ("K", K), ("x0", x0), ("v0", v0), ("f", f)):
            with located(key):
                vector = key in ("x0", "v0", "f")
                given[key] = [] if value is None else to_terms(value, vector, span)
        sizes = {key: terms[0].operator.size for key, terms in given.items() if terms}
        size = max(sizes.values())
        if len(set(sizes.values())) > 1 or size > 4 * DENSE_SIZE:
            raise DysonqError(f"the sizes {sizes} must be equal, and at most {4 * DENSE_SIZE}.")

        def fixed(key: str) -> Array:
            if not given[key] or any(not term.coefficient.is_number for term in given[key]):
                raise DysonqError(f"{key} must be given, and must not depend on t.")
            return np.sum([w.value * operator.dense for operator, w in given[key]], axis=0)

        root_m, root_k = _square_root(fixed("M"), "M"), _square_root(fixed("K"), "K")
        inverse, zero = np.linalg.inv(root_m), np.zeros((size, size))
        coupling = root_k @ inverse
        A = [(np.block([[zero, coupling], [-coupling.conj().T, zero]]), ONE)]
        for operator, coefficient in nonzero(given["D"]):
            damping = inverse @ operator.dense @ inverse
            A.append((np.block([[zero, zero], [zero, -damping]]), coefficient))
        b = [(np.append(zero[0], inverse @ force.dense), w) for force, w in nonzero(given["f"])]
        start = np.append(root_k @ fixed("x0"), root_m @ fixed("v0"))
        ode = cls(A, start, T, b or None, **options)
        ode.__dict__["_to_physical"] = np.linalg.inv(root_k), inverse
        return ode

    def displacement_and_velocity(self, y: Array) -> tuple[Array, Array]:
        """x and x' from the state, or the states as columns, of a `second_order` equation."""
        if "_to_physical" not in self.__dict__:
            raise DysonqError("this equation was not made by LinearODE.second_order.")
        position, velocity = self.__dict__["_to_physical"]
        return position @ y[: len(position)], velocity @ y[len(position) :]

    def _name(self, index: int) -> str:
        return self.names[index] if self.names else f"x[{index}]"

    @property
    def _span(self) -> Span:
        return self.t0, self.T

    @property
    def _has_matrices(self) -> bool:
        return self._x0.has_matrix and all(t.operator.has_matrix for t in self._a + self._b)

    @cached_property
    def _edges(self) -> Array:
        """Cells of time on which every coefficient is resolved."""
        functions = {ONE} | {term.coefficient for term in self._a + self._b}
        return np.unique(np.concatenate([partition(f, *self._span) for f in functions]))

    def __repr__(self) -> str:
        timed = [not all(t.coefficient.is_number for t in terms) for terms in (self._a, self._b)]
        a, b = ("(t)" * varies for varies in timed)
        equation = f"x' = A{a} x" + (f" + b{b}" if self._b else "")
        title = f" {self.title!r}" if self.title else ""
        return f"<LinearODE{title}: {equation}, N = {self.size}, t from {self.t0:g} to {self.T:g}>"


def _common_size(given: dict[str, list[Term]]) -> int:
    size = given["A"][0].operator.size
    if size > _limits.UNKNOWNS:
        raise DysonqError("A has more than 2^60 columns, which is the limit.")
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
            if not weight * operator._norm_bound() < _limits.MAGNITUDE:
                raise DysonqError(f"{key} is larger than {_limits.MAGNITUDE:g}. Rescale it.")
    return size


def _start_vector(terms: list[Term]) -> Operator:
    if any(not term.coefficient.is_number for term in terms):
        raise DysonqError("x0 must not depend on t. Give its value at t0.")
    with located("x0"):
        return summed(terms) or Entries.zero_vector(terms[0].operator.size)


def _checked_bounds(bounds: Mapping[str, float]) -> dict[str, float]:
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


def _checked_names(names: Sequence[str] | None, size: int) -> tuple[str, ...] | None:
    if names is None:
        return None
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        raise DysonqError("names: give a list of texts in quotes.")
    if len(names) != size:
        raise DysonqError(f"names: there are {len(names)} for {size} unknowns. Give one each.")
    return tuple(names)


def _square_root(matrix: Array, key: str) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    skew = np.abs(matrix - matrix.conj().T).max()
    if skew > 1e-12 * values[-1] or values[0] <= 1e-14 * values[-1]:
        raise DysonqError(f"{key} must be Hermitian and positive definite, or energy is no norm.")
    return (vectors * np.sqrt(values)) @ vectors.conj().T
