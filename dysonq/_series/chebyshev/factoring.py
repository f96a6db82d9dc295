"""Writes A(t) as f(t)·M, with 0 ≤ f ≤ 1 and M Hermitian, and integrates f."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from dysonq._errors import DysonqError
from dysonq._intervals import Box
from dysonq._memo import memoised
from dysonq._problem.envelope import bounds, partition
from dysonq._problem.expression import ONE, Expression, apply, factor_out, number
from dysonq._problem.operators import Paulis
from dysonq._problem.terms import Term
from dysonq._types import Array, Span

_INPUT_ROUNDING = 1e-15  # Entries that differ by this share are the same number, typed twice.
_DIP = 1e-3  # Interval arithmetic may put a coefficient that touches 0 this far below it.
_COMPARED_SIZE = 2**18


def unsuitable(reason: str) -> DysonqError:
    return DysonqError(
        f"series: chebyshev needs a Hermitian A that is constant or has one positive coefficient, "
        f"and a constant b or none. Here {reason}. Use the series feedback."
    )


def factored(terms: Sequence[Term], span: Span) -> tuple[Expression, list[Term]]:
    """f, and the constant terms of M."""
    groups: defaultdict[Expression, list[Term]] = defaultdict(list)
    for operator, coefficient in terms:
        weight, function = factor_out(coefficient)
        groups[function].append(Term(operator, number(weight)))
    if set(groups) <= {ONE}:
        return ONE, list(terms)
    first = next(iter(groups.values()))
    parts = (apply("product", number(_ratio(group, first)), f) for f, group in groups.items())
    function = apply("sum", *parts)
    values = bounds(function, partition(function, *span)).values
    # f may be a complex number times a real function, as where M carries a factor i.
    is_real = np.max(values.imag.largest) <= _INPUT_ROUNDING * np.max(values.largest)
    side, unit = (values.real, 1) if is_real else (values.imag, 1j)
    low, high = float(np.min(side.low)), float(np.max(side.high))
    if not is_real and np.max(values.real.largest) > _INPUT_ROUNDING * np.max(values.largest):
        raise unsuitable("A's coefficient is complex")
    if min(high, -low) > _DIP * max(high, -low):
        raise unsuitable("A's coefficient changes sign")
    scale = unit * (high if high > -low else low)
    return apply("product", number(1 / scale), function), [t.times(number(scale)) for t in first]


def _ratio(terms: Sequence[Term], first: Sequence[Term]) -> complex:
    """The number by which one sum of constant terms is a multiple of another."""
    if terms is first:
        return 1
    if len(terms) == len(first) == 1 and terms[0].operator is first[0].operator:
        return terms[0].coefficient.value / first[0].coefficient.value
    if _are_comparable([*terms, *first]):
        mine, theirs = _matrix(terms), _matrix(first)
        place = np.unravel_index(abs(theirs).argmax(), theirs.shape)
        ratio = complex(mine[place] / theirs[place]) if theirs[place] else 0
        if ratio and abs(mine - ratio * theirs).max() <= _INPUT_ROUNDING * abs(mine).max():
            return ratio
    raise unsuitable("A's terms follow different functions of t")


def _are_comparable(terms: Sequence[Term]) -> bool:
    return all(op.has_matrix and op.size <= _COMPARED_SIZE for op, _ in terms)


def _matrix(terms: Sequence[Term]) -> Array:
    return reduce(lambda a, b: a + b, (weight.value * op.matrix() for op, weight in terms))


def skew(terms: Sequence[Term]) -> float:
    """Bounds the norm of the anti-Hermitian part of a sum of constant terms."""
    boxes = (Box.point(weight.value) * op.numerical_range for op, weight in terms)
    found = float(reduce(Box.__add__, boxes, Box.point(0)).imag.largest)
    sums = [(op, weight.value) for op, weight in terms if isinstance(op, Paulis)]
    if len(sums) == len(terms):  # Pauli strings are Hermitian and independent.
        weights: defaultdict[str, complex] = defaultdict(complex)
        for paulis, factor in sums:
            for label, weight in paulis.weights.items():
                weights[label] += factor * weight
        return min(found, sum(abs(weight.imag) for weight in weights.values()))
    if found and _are_comparable(terms):
        matrix = _matrix(terms)
        found = min(found, float(abs(matrix - matrix.conj().T).sum(axis=0).max()) / 2)
    return found


@dataclass(frozen=True, eq=False)
class Stretch:
    """One segment, on whose cells f is replaced by its values at their middles."""

    widths: Array
    rates: Array
    doubt: float = 0.0  # Bounds the error in ∫f, from any time to the segment's end.

    @property
    def length(self) -> float:
        """∫f."""
        return float(self.widths @ self.rates)

    @property
    def remaining(self) -> Array:
        """∫f from each cell's end to the segment's."""
        areas = self.widths * self.rates
        return np.append(np.cumsum(areas[:0:-1])[::-1], 0.0)


@memoised
def stretches(function: Expression, span: Span, segments: int, samples: int) -> tuple[Stretch, ...]:
    """One for each segment, or just one where f is constant."""
    if function == ONE:
        return (Stretch(np.array([(span[1] - span[0]) / segments]), np.ones(1)),)
    even = np.linspace(*span, segments * samples + 1)
    edges = np.union1d(even, partition(function, *span))
    cells, widths = bounds(function, edges), np.diff(edges)
    values = function((edges[1:] + edges[:-1]) / 2).real
    whole = np.minimum(cells.curvature * widths**3 / 24, cells.slope * widths**2 / 4)
    whole = np.where(cells.rough, cells.values.diameter * widths, whole)
    whole += np.maximum(-values, 0) * widths
    part = cells.slope * widths**2 / 8  # Of the cell in which the integral starts.
    cuts = np.searchsorted(edges, even[::samples])[1:-1]
    pieces = (np.split(array, cuts) for array in (widths, np.maximum(values, 0), whole, part))
    return tuple(
        Stretch(width, rate, float(error.sum() + last.max()))
        for width, rate, error, last in zip(*pieces, strict=True)
    )
