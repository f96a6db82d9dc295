"""Mends an expression where it is undefined but has a limit, as sin(t)/t does at 0."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from dysonq import _limits
from dysonq._errors import DysonqError
from dysonq._memo import memoised
from dysonq._problem.envelope import Unbounded, bounds, partition
from dysonq._problem.expression import ONE, TIME, UNDEFINED, Expression, apply, number, signal_at
from dysonq._problem.patches import Patches
from dysonq._problem.resolution import narrowest_cell
from dysonq._problem.signals import Signal
from dysonq._types import Array, Span

# These kinds take complex times, and are analytic but for poles and cuts.
_ANALYTIC = frozenset(
    {"number", "t", "sum", "product", "power", "exp", "log", "sqrt", "sinc"}
    | {"sin", "cos", "tan", "sinh", "cosh", "tanh"}
)
_CIRCLE = np.exp(2j * np.pi * (np.arange(64) + 0.5) / 64)
_TERMS = 20
_ROUNDING = 1e-12  # Of the largest value on a circle. A weaker pole passes for rounding.
_SWELL = 4  # How much larger the values on a circle may be than those on its diameter.
_HOLE = 256  # A hole's radius, in narrowest cells.
_APPROACH = 1 + np.arange(8) / 4  # Distances from a hole, in its radii.
_FARTHER = 1024


@memoised
def mended(expression: Expression, span: Span) -> Expression:
    """The same function of t in a form that has bounds. Refuses one that is unbounded."""
    if expression.is_number:
        return expression
    expression = _with_series(_settled(expression, span), span)
    try:
        partition(expression, *span)
    except Unbounded as fault:
        plugged = _with_holes(expression, _places(fault.times, span), span)
        if plugged is None:
            raise
        partition(expression := plugged, *span)
    return expression


def _settled(node: Expression, span: Span) -> Expression:
    """Resolves what had to wait for the interval to be known."""
    if node.kind == "sampled":
        return _as_steps(node, span) if node.value.source.function.slope == 0 else node
    if node.kind == "product" and node.arguments[0] == number(0) and node.uses("sampled"):
        return node  # It marks a function that seems constant.
    if node == UNDEFINED or (node.kind == "product" and UNDEFINED in node.arguments):
        applies = mended(apply("product", ONE, *(set(node.arguments) - {UNDEFINED})), span)
        edges = partition(applies, *span)
        cells = bounds(applies, edges)
        for time in edges[:-1][(cells.size > 0) & ~cells.rough][:1]:
            raise DysonqError(
                f"no branch of a Piecewise has a value just after t = {time:.6g}. "
                "Add a last one, such as (0, True)."
            )
        return number(0)
    return _rebuilt(node, [_settled(argument, span) for argument in node.arguments])


def _as_steps(leaf: Expression, span: Span) -> Expression:
    """A function that is declared to be level between its jumps is a held signal."""
    leaf.value.source.scan(span)  # Checks the claim.
    inside = [time for time in leaf.value.source.function.jumps if span[0] < time < span[1]]
    times = np.array([span[0], *inside, span[1]])
    values = leaf((times[1:] + times[:-1]) / 2)
    if np.all(values == values[0]):
        return number(values[0])
    return signal_at(Signal(times, np.append(values, values[-1]), "hold"), TIME)


def _rebuilt(node: Expression, arguments: list[Expression]) -> Expression:
    if all(new is old for new, old in zip(arguments, node.arguments, strict=True)):
        return node
    if node.value is None:
        return apply(node.kind, *arguments)
    return replace(node, arguments=tuple(arguments))


def _places(times: Array, span: Span) -> Array:
    """The middle of each cluster of times."""
    times = np.sort(times)
    apart = np.flatnonzero(np.diff(times) > _HOLE * narrowest_cell(*span))
    return (times[np.append(0, apart + 1)] + times[np.append(apart, -1)]) / 2


def _poles(node: Expression, span: Span) -> Array:
    """Where some denominator in it vanishes, or nearly does so at an end."""
    found = [np.zeros(0)]
    for part in {part for part in node.nodes() if _divides(part) and _is_analytic(part)}:
        found.append(_own_poles(part, span))
    times = np.concatenate(found)
    return _places(times, span) if len(times) else times


def _divides(node: Expression) -> bool:
    if node.kind == "power":
        return node.arguments[1].is_number and node.arguments[1].value.real < 0
    return node.kind == "tan"


@memoised
def _own_poles(part: Expression, span: Span) -> Array:
    ends = np.array(span)
    at_ends, inside = np.abs([part.unchecked(ends + s * (ends[::-1] - ends)) for s in (0, 1e-3)])
    times = ends[~(at_ends <= _FARTHER * inside)]
    try:
        partition(part, *span)
    except Unbounded as fault:
        return np.append(times, fault.times)
    return times


def _with_series(node: Expression, span: Span) -> Expression:
    """Each largest analytic part gets its Taylor series where its singularities are removable."""
    if node.kind == "mended" or not 0 < len(places := _poles(node, span)) <= _limits.MENDED:
        return node
    if _is_analytic(node) and (patches := _series(node, places, span)):
        return Expression("mended", (node, TIME), patches)
    together = [argument for argument in node.arguments if _is_analytic(argument)]
    if node.kind in ("sum", "product") and 1 < len(together) < len(node.arguments):
        part = apply(node.kind, *together)
        if (patched := _with_series(part, span)) is not part:
            rest = (argument for argument in node.arguments if not _is_analytic(argument))
            return apply(node.kind, patched, *(_with_series(a, span) for a in rest))
    return _rebuilt(node, [_with_series(argument, span) for argument in node.arguments])


def _is_analytic(expression: Expression) -> bool:
    return all(node.kind in _ANALYTIC for node in expression.nodes())


def _series(function: Expression, places: Array, span: Span) -> Patches | None:
    """Laurent series, by Cauchy's integral round each place. None if none is free of poles.

    Each takes the widest circle on which the negative and the high powers are mere rounding.
    """
    radii, series = np.zeros(len(places)), np.zeros((len(places), _TERMS), complex)
    radius = span[1] - span[0]
    while radius > _HOLE * narrowest_cell(*span) and not radii.all():
        waiting = np.flatnonzero(radii == 0)
        values = function.unchecked(places[waiting, None] + radius * _CIRCLE)
        with np.errstate(all="ignore"):
            powers = np.fft.fft(values) / len(_CIRCLE) / _CIRCLE[0] ** np.arange(len(_CIRCLE))
            size = np.abs(values).max(axis=1)
            # Times far from 0 are coarse, which shows in the values.
            noise = size * (_ROUNDING + 4 * np.spacing(np.abs(places[waiting])) / radius)
            line = np.linspace(-1, 1, 9) ** np.arange(_TERMS)[:, None]
            fits = (np.abs(powers[:, _TERMS:]).max(axis=1) <= noise) & (noise <= 1e-4 * size)
            fits &= size <= _SWELL * np.abs(powers[:, :_TERMS] @ line).max(axis=1)
            fits &= size < _limits.MAGNITUDE
            is_real = np.abs(powers[:, :_TERMS].imag).max(axis=1) <= noise
        found = np.where(is_real[:, None], powers.real, powers)[:, :_TERMS]
        radii[waiting[fits]], series[waiting[fits]] = radius, found[fits]
        radius /= 2
    kept = radii > 0
    return Patches.of(places[kept], radii[kept], series[kept]) if kept.any() else None


def _with_holes(function: Expression, places: Array, span: Span) -> Expression | None:
    """For t·log(t) and the like: a constant across each place, if no values grow towards it."""
    if len(places) > _limits.MENDED:
        return None
    radius = _HOLE * narrowest_cell(*span)
    offsets = radius * np.concatenate([-_APPROACH, _APPROACH])
    levels = []
    for place in places:
        near, far = (
            function.unchecked(times[(times > span[0]) & (times < span[1])])
            for times in (place + offsets, place + _FARTHER * offsets)
        )
        if not (len(near) and np.abs(near).max() <= 1.001 * np.abs(far).max(initial=0) < np.inf):
            return None
        levels.append(near[:1])
    holes = Patches.of(places, np.full(len(places), radius), np.array(levels))
    return Expression("mended", (function, TIME), holes)
