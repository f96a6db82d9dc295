"""Products f·conj(g) of functions of t, in forms that keep their cheap circuits."""

from __future__ import annotations

import numpy as np

from dysonq._intervals import Box
from dysonq._memo import memoised
from dysonq._problem.envelope import bounds, partition
from dysonq._problem.expression import ONE, Expression, apply, linear_parts, number
from dysonq._problem.scan import GOLDEN
from dysonq._types import Array, Span

_SYMMETRIC = ("sum", "product", "exp", "sin", "cos")  # Each has conj(f(u)) = f(conj(u)).


def check_times(function: Expression, span: Span) -> Array:
    """One time in each cell on which the function is resolved."""
    edges = partition(function, *span)
    return edges[:-1] + np.diff(edges) * (np.arange(1, len(edges)) * GOLDEN % 1)


def times_conjugate(f: Expression, g: Expression, span: Span) -> Expression:
    if f == g:
        return _squared_modulus(f, span)
    return apply("product", f, conjugate(g, span))


@memoised
def _values(f: Expression, span: Span) -> Box:
    return bounds(f, partition(f, *span)).values


def _squared_modulus(f: Expression, span: Span) -> Expression:
    if f.is_number:
        return number(abs(f.value) ** 2)
    if f.kind == "step":
        return f
    if f.kind == "product":
        return apply("product", *(_squared_modulus(factor, span) for factor in f.arguments))
    if f.kind == "sqrt":
        inner = _values(f.arguments[0], span)
        is_positive = inner.is_real and np.all(inner.real.low >= 0)
        return f.arguments[0] if is_positive else apply("abs", *f.arguments)
    if f.kind == "exp":
        parts = linear_parts(f.arguments[0])
        if all(_values(part, span).is_real for part in parts):
            kept = [
                apply("product", number(2 * w.real), part) for part, w in parts.items() if w.real
            ]
            return apply("exp", apply("sum", *kept)) if kept else ONE
    if _values(f, span).is_real:
        return apply("product", f, f)
    return apply("power", apply("abs", f), number(2))


def conjugate(f: Expression, span: Span) -> Expression:
    """In the form that a user would write, such as exp(2j·t) for exp(−2j·t)."""
    if f.is_number:
        return number(np.conj(f.value))
    if _values(f, span).is_real:
        return f
    if f.kind in _SYMMETRIC:
        return apply(f.kind, *(conjugate(argument, span) for argument in f.arguments))
    return apply("conj", f)
