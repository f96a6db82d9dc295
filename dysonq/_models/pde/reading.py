"""Reads the axes and the formulas of a `pde` table."""

from __future__ import annotations

import inspect
import numbers
import re
import sys
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from dysonq._errors import DysonqError, brief, located
from dysonq._models.pde.mesh import AXES, GHOST_SIGNS, MOST_POINTS, SIDES, Line, Mesh
from dysonq._models.pde.profiles import Profile, check_bounded
from dysonq._models.pde.separation import Product, separated
from dysonq._models.reader import Reader, check_keys
from dysonq._problem.envelope import largest
from dysonq._problem.expression import Expression, apply, number, substituted
from dysonq._problem.parser import NAME, real_constant

_WIDEST = 1e40  # Squares of a length or of its inverse stay within the limit on entries.
_SYMPY_SPELLINGS = {
    "Abs": "abs",
    "Max": "max",
    "Min": "min",
    "I": "1j",
    "E": "exp(1)",
}


def read_line(name: str, table: Any, reader: Reader) -> Line:
    check_keys(table, ("from", "to", "points"), ("periodic", *SIDES))
    given = {}
    for key in ("from", "to", "points"):
        with located(key):
            given[key] = real_constant(reader.entry(table[key]))
    low, high, points = given.values()
    if not low < high:
        raise DysonqError(f"from = {low:g} must be below to = {high:g}.")
    if points % 1 or not 2 <= points <= MOST_POINTS:
        raise DysonqError(
            f"points is {points:g}. Give a whole number from 2 to 2^{MOST_POINTS.bit_length() - 1}."
        )
    if not 1 / _WIDEST < (high - low) / points < high - low < _WIDEST:
        raise DysonqError(
            f"it and its cells must be from {1 / _WIDEST:g} to {_WIDEST:g} long. Change the units."
        )
    line = Line(name, low, high, int(points), _ghosts(table))
    if line.points > line.finest.points:
        raise DysonqError("a float cannot tell the points apart. Use fewer, or start nearer to 0.")
    return line


def _ghosts(table: Mapping[str, Any]) -> tuple[int, int] | None:
    is_periodic = table.get("periodic", False)
    if not isinstance(is_periodic, bool | np.bool_):
        raise DysonqError(f"periodic is {brief(is_periodic)}. Give true or false.")
    if is_periodic:
        if any(side in table for side in SIDES):
            raise DysonqError("a periodic axis has no ends. Remove left and right, or periodic.")
        return None
    signs = []
    for side in SIDES:
        cure = f"Give {side} = {{ value = … }} or {side} = {{ derivative = … }}"
        if side not in table:
            raise DysonqError(
                f"the {side} end has no boundary condition. {cure}, or periodic = true."
            )
        if isinstance(table[side], Mapping):
            with located(side):
                check_keys(table[side], (), GHOST_SIGNS)
        if not isinstance(table[side], Mapping):
            raise DysonqError(f"{side} = {brief(table[side])} does not say what it fixes. {cure}.")
        if len(table[side]) != 1:
            raise DysonqError(f"the {side} end needs exactly one boundary condition. {cure}.")
        signs += [GHOST_SIGNS[kind] for kind in table[side]]
    return signs[0], signs[1]


def read_formula(
    value: Any,
    mesh: Mesh,
    reader: Reader,
    fault: Callable[[Expression], str],
    fixed: Mapping[str, float] | None = None,
) -> list[Product]:
    """A formula in t and the coordinates, of which those in `fixed` take the values given.

    `fault` words the refusal of a formula that uses u, as the way out depends on where it stands.
    """
    spans = {"t": reader.span} | {line.name: (line.low, line.high) for line in mesh.lines}
    formula = _expression(value, reader)
    if "u" in formula.variables:
        raise DysonqError(fault(formula))
    if lacking := sorted(formula.variables - set(spans)):
        raise DysonqError(
            f"it uses {lacking[0]}, but there is no such axis. Add one, or remove it."
        )
    if fixed:
        formula = substituted(formula, {name: number(at) for name, at in fixed.items()})
    products = separated(formula, spans)
    for product in products:
        largest(product.time, *reader.span)  # Refuses a function of t that is unbounded.
        for line, function in zip(mesh.lines, product.space, strict=True):
            check_bounded(Profile.of(line, function))
    return products


def _expression(value: Any, reader: Reader) -> Expression:
    if isinstance(value, list | tuple) or np.ndim(value):
        if not all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in value) or all(
            isinstance(part, numbers.Number) for pair in value for part in pair
        ):
            raise DysonqError(
                "only start may be a list of values. Give a formula, or a list of pairs of a "
                "formula and a function of t."
            )
        factors = ([_expression(part, reader) for part in pair] for pair in value)
        return apply("sum", *(apply("product", *pair) for pair in factors))
    if any(str(symbol) in AXES for symbol in getattr(value, "free_symbols", ())):
        sympy = sys.modules["sympy"]
        value = value.replace(sympy.Heaviside, partial(_heaviside, sympy.sign))
        value = re.sub(NAME, lambda name: _SYMPY_SPELLINGS.get(name[0], name[0]), str(value))
    if inspect.isroutine(value) or isinstance(value, np.ufunc | partial):
        _check_is_of_time(value)
    return reader.entry(value, [name for name in (*AXES, "u") if name not in reader.parameters])


def _heaviside(sign: Any, u: Any, at_zero: Any = 0.5) -> Any:
    """A cell's centre can lie on the jump."""
    side = sign(u, evaluate=False)
    return at_zero + side / 2 + (0.5 - at_zero) * side**2


def _check_is_of_time(function: Any) -> None:
    """Only the name of its argument tells a function of t from one of position."""
    try:
        names = list(inspect.signature(function).parameters)
    except (TypeError, ValueError):
        names = []
    if names[:1] != ["t"] or set(names) & set(AXES):
        raise DysonqError(
            "a Python function of position hides the formula that its circuit is made from. Give "
            'it in quotes, such as "sin(pi*x)". A function of time must name its argument t.'
        )
