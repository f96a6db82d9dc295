"""Writes A(t) as R(t) - iH(t), term by term, with H Hermitian at every t."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import reduce
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from dysonq._intervals import Box
from dysonq._memo import memoised
from dysonq._problem.envelope import bounds, partition
from dysonq._problem.expression import ONE, Expression, apply, factor_out, linear_parts, number
from dysonq._problem.operators import Bands, Entries, Operator, Paulis
from dysonq._problem.sampled import leaf
from dysonq._problem.scan import GOLDEN
from dysonq._problem.terms import Term, merged, nonzero
from dysonq._types import Span

_ROUNDING = 1e-14  # A part this much smaller than its term is the rounding of the user's numbers.
_HIGHEST_POWER = 8
_MOST_TWINS = 100  # Python functions that are compared in pairs.
_NEARLY_CENTRED = 0.01  # Of its range. A function that is so near to 0 is not moved.
_NOTHING = number(0)

Parts = tuple[Expression, Expression]


def _times(*factors: Expression) -> Expression:
    return _NOTHING if _NOTHING in factors else apply("product", *factors)


def _multiplied(first: Parts, second: Parts) -> Parts:
    (a, b), (c, d) = first, second
    real = apply("sum", _times(a, c), _times(number(-1), b, d))
    return real, apply("sum", _times(a, d), _times(b, c))


def _cos_and_sin(angle: Expression) -> Parts:
    """With the angle's sign taken out, so that exp(iθ) and exp(-iθ) share their functions."""
    weights = sorted(linear_parts(angle).items(), key=lambda item: repr(item[0]))
    sign = math.copysign(1, weights[-1][1].real)
    angle = apply("sum", *(_times(number(sign * weight), part) for part, weight in weights))
    return apply("cos", angle), _times(number(sign), apply("sin", angle))


@memoised
def real_and_imaginary(function: Expression, span: Span) -> Parts | None:
    """Two real functions, or None where the expression's form does not show them."""
    if function.is_number:
        return number(function.value.real), number(function.value.imag)
    if _values(function, span).is_real:
        return function, _NOTHING
    if function.kind == "sampled":
        real, imaginary = (leaf(function.value.source, k) for k in function.value.components)
        return real, imaginary
    parts = [part for a in function.arguments if (part := real_and_imaginary(a, span))]
    if len(parts) < len(function.arguments):
        return None
    if function.kind == "sum":
        return apply("sum", *(real for real, _ in parts)), apply("sum", *(i for _, i in parts))
    if function.kind == "product":
        return reduce(_multiplied, parts)
    if function.kind == "exp":
        return _multiplied((apply("exp", parts[0][0]), _NOTHING), _cos_and_sin(parts[0][1]))
    return _of_power(function, parts[0], span) if function.kind == "power" else None


def _of_power(function: Expression, parts: Parts, span: Span) -> Parts | None:
    base, exponent = function.arguments
    if base.is_number and base.value:
        return real_and_imaginary(apply("exp", _times(apply("log", base), exponent)), span)
    if base.kind == "exp" and exponent == number(-1):
        return real_and_imaginary(apply("exp", _times(exponent, base.arguments[0])), span)
    if not exponent.is_number or exponent.value not in range(-_HIGHEST_POWER, _HIGHEST_POWER + 1):
        return None
    if exponent.value < 0:
        square = apply("sum", *(apply("power", part, number(2)) for part in parts))
        parts = _multiplied((apply("power", square, number(-1)), _NOTHING), parts)
        parts = parts[0], _times(number(-1), parts[1])
    return reduce(_multiplied, [parts] * abs(int(exponent.value)), (number(1), _NOTHING))


def split(terms: Sequence[Term], span: Span) -> tuple[list[Term], list[Term]]:
    """The terms of H, and those of R. A term that does not split goes whole into R."""
    lossless: list[Term] = []
    rest: list[Term] = []
    for operator, coefficient in terms:
        halves, parts = operator.hermitian_parts(), real_and_imaginary(coefficient, span)
        if halves is None or parts is None:
            rest.append(Term(operator, coefficient))
            continue
        noise, minus = _ROUNDING * operator.norm_bound(), number(-1)
        (real, imaginary), (u, v) = halves, parts
        if real.norm_bound() > noise:
            lossless.append(Term(real, _times(minus, v)))
            rest.append(Term(real, u))
        if imaginary.norm_bound() > noise:
            lossless.append(Term(imaginary, _times(minus, u)))
            rest.append(Term(imaginary, _times(minus, v)))
    return gathered(_with_twins_alike(lossless, span)), gathered(_with_twins_alike(rest, span))


def _with_twins_alike(terms: list[Term], span: Span) -> list[Term]:
    """Python functions that agree at every sample, up to sign, count as one.

    A Hamiltonian is often given as f(t)·M and its adjoint, by two functions.
    """
    factors = [factor_out(coefficient) for _, coefficient in terms]
    sampled = list(dict.fromkeys(f for _, f in factors if f.uses("sampled")))
    if not 1 < len(sampled) <= _MOST_TWINS:
        return terms
    edges = np.unique(np.concatenate([partition(function, *span) for function in sampled]))
    times = edges[:-1] + GOLDEN * np.diff(edges)
    values = {function: function(times) for function in sampled}
    twins: dict[Expression, Expression] = {}
    for index, function in enumerate(sampled):
        noise = _ROUNDING * np.abs(values[function]).max()
        for earlier, sign in product(sampled[:index], (1, -1)):
            if np.abs(values[function] - sign * values[earlier]).max() < noise:
                twins.setdefault(function, _times(number(sign), earlier))
    return [
        Term(term.operator, _times(number(weight), twins[f])) if f in twins else term
        for term, (weight, f) in zip(terms, factors, strict=True)
    ]


class VaryingLoss(NamedTuple):
    """g(t)·(M - rest), where rest > 0 and g lies between -half and half."""

    matrix: Term
    rest: float
    function: Expression
    half: float


def varying_losses(terms: Sequence[Term], span: Span) -> tuple[list[Term], list[VaryingLoss]]:
    """The other terms, and the varying losses.

    All of them add up to those others, plus (g + half)·(M - rest) for each loss.
    """
    plain, losses = [], []
    for term in terms:
        if not is_varying_loss(term, span):
            plain.append(term)
            continue
        (operator, coefficient), centre = term, term.operator.centre.real
        weights, values = linear_parts(coefficient), _values(coefficient, span).real
        low, high = float(np.min(values.low)), float(np.max(values.high))
        own, middle, sign = weights.pop(ONE, 0).real, (low + high) / 2, -math.copysign(1, centre)
        middle = own if abs(own - middle) <= _NEARLY_CENTRED * (high - low) else middle
        swing = (_times(number(w), part) for part, w in (weights | {ONE: own - middle}).items())
        function, half = apply("sum", *swing), max(high - middle, middle - low)
        centred = Term(operator.plus_identity(-centre), number(sign))
        if nonzero([centred]) and half:
            function = _times(number(sign), function)
            losses.append(VaryingLoss(centred, abs(centre), function, half))
            plain.append(Term(operator, number(middle - sign * half)))
        else:
            plain += [Term(operator, number(middle)), Term(operator, function)]
    return gathered(plain), losses


def is_varying_loss(term: Term, span: Span) -> bool:
    """Whether it has a diagonal to centre that varies, which no constant shift can do."""
    operator, coefficient = term
    return (
        not coefficient.is_number
        and abs(operator.centre.real) > _ROUNDING * operator.norm_bound()
        and _values(coefficient, span).is_real
    )


def _values(function: Expression, span: Span) -> Box:
    return bounds(function, partition(function, *span)).values


def _size(term: Term) -> float:
    return abs(factor_out(term.coefficient)[0]) * term.operator.norm_bound()


def gathered(terms: Sequence[Term]) -> list[Term]:
    """Adds up the terms that share a function and a form, as some of them may cancel."""
    groups: defaultdict[object, list[Term]] = defaultdict(list)
    for index, term in enumerate(nonzero(terms)):
        operator = term.operator
        form = type(operator) if type(operator) in (Entries, Paulis, Bands) else index
        groups[factor_out(term.coefficient)[1], form, getattr(operator, "periodic", 0)].append(term)
    return [
        term
        for group in groups.values()
        for term in _added(group)
        if len(group) == 1 or _size(term) > _ROUNDING * max(map(_size, group))
    ]


def _added(group: list[Term]) -> list[Term]:
    first, function = group[0].operator, factor_out(group[0].coefficient)[1]
    if len(group) == 1:
        return group
    if not isinstance(first, Paulis | Bands):
        return merged(group)
    total: defaultdict[Any, complex] = defaultdict(complex)
    for operator, coefficient in group:
        assert isinstance(operator, Paulis | Bands)
        entries = operator.weights if isinstance(operator, Paulis) else operator.diagonals
        for key, value in entries.items():
            total[key] += factor_out(coefficient)[0] * value
    kept = {key: value for key, value in total.items() if value}
    added: Operator = (
        Paulis(first.qubits, kept)
        if isinstance(first, Paulis)
        else Bands(first.size, kept, first.periodic)
    )
    return nonzero([Term(added, function)])
