"""Functions of one coordinate: their values, bounds and sums, at any number of points."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from dysonq._errors import DysonqError
from dysonq._intervals import ZERO, Box, Interval
from dysonq._memo import memoised
from dysonq._models.pde.mesh import Line
from dysonq._problem.envelope import bounds, partition
from dysonq._problem.expression import (
    ONE,
    TIME,
    Expression,
    apply,
    factor_out,
    linear_parts,
    negated,
    number,
    substituted,
)
from dysonq._types import Array

NOISE = 2.0**-48  # Of a difference between two values of a function, over its size.

_SUMMED_POINTS = 2**14  # Up to here, sums and bounds visit every point.
_GAUSS_NODES = 8
_MOST_NODES = 2**22
_SUM_ACCURACY = 1e-9
_ROUNDING = 1e-14
_HIGHEST_POWER = 16
_NEAR_THE_MIDDLE = 0.05  # Of a function's range.
_SLOPES = {"sin": "cos", "cos": "sin", "exp": "exp", "sinh": "cosh", "cosh": "sinh"}


class Spread(NamedTuple):
    """Bounds on a function, with one entry for each of some cells."""

    values: Box
    size: Array
    slope: Array  # Where it is smooth.
    jumps: Array  # The total height of the rest.


def spread(function: Expression, edges: Array) -> Spread:
    """Bounds on the cells between the rising `edges`, from finer ones that resolve it."""
    fine = np.union1d(partition(function, float(edges[0]), float(edges[-1])), edges)
    envelope, starts = bounds(function, fine), np.searchsorted(fine, edges[:-1])

    def gathered(reducer: np.ufunc, values: Any) -> Array:
        return reducer.reduceat(np.broadcast_to(values, len(fine) - 1), starts)

    def hull(side: Interval) -> Interval:
        return Interval(gathered(np.minimum, side.low), gathered(np.maximum, side.high))

    box = envelope.values
    return Spread(
        Box(hull(box.real), ZERO if box.is_real else hull(box.imag)),
        gathered(np.maximum, envelope.size),
        gathered(np.maximum, envelope.slope),
        gathered(np.add, envelope.jump_heights),
    )


def hull_of(values: Array) -> Box:
    """The least box that holds the values along the first axis."""
    real, imag = (Interval(u.min(axis=0), u.max(axis=0)) for u in (values.real, values.imag))
    return Box(real, imag if values.imag.any() else ZERO)


@dataclass(frozen=True)
class Profile:
    """A function at the points `start` to `stop` - 1 of a line, and zero at the others."""

    line: Line
    function: Expression
    start: int
    stop: int

    @staticmethod
    def of(line: Line, function: Expression = ONE) -> Profile:
        return Profile(line, function, 0, line.points)

    @staticmethod
    def spike(line: Line, index: int) -> Profile:
        return Profile(line, ONE, index, index + 1)

    @property
    def count(self) -> int:
        return self.stop - self.start

    @property
    def is_whole(self) -> bool:
        return self.count == self.line.points

    @property
    def is_one(self) -> bool:
        return self.is_whole and self.function == ONE

    @property
    def span(self) -> tuple[float, float]:
        """Its first and last centres. Outside them the function need not be defined."""
        return self.line.centres(self.start), self.line.centres(self.stop - 1)

    def at(self, indices: Any) -> Array:
        indices = np.asarray(indices)
        inside = (indices > self.start - 0.5) & (indices < self.stop - 0.5)
        return inside * self.function(np.clip(self.line.centres(indices), *self.span))

    def values(self) -> Array:
        return self.at(np.arange(self.line.points))

    @property
    def box(self) -> Box:
        """Holds the values at its own points."""
        return _box(self)

    @property
    def largest(self) -> float:
        return _largest(self)

    @property
    def sum_accuracy(self) -> float:
        """Of its `inner_products`, over the norms."""
        is_exact = self.count <= _SUMMED_POINTS or self.function.is_number
        return _ROUNDING if is_exact else _SUM_ACCURACY

    @cached_property
    def edges(self) -> Array:
        """Indices that cut its points into runs, on each of which the function is resolved."""
        if self.count <= _SUMMED_POINTS:
            return np.arange(self.start, self.stop + 1)
        inner = np.ceil(self.line.index_at(partition(self.function, *self.span)))
        return np.union1d(np.clip(inner, self.start, self.stop), [self.start, self.stop]).astype(
            int
        )

    def trimmed(self, negligible: float) -> Profile:
        """Without the points at either end whose values are at most `negligible` in size."""
        edges = self.edges
        kept = np.flatnonzero(self.sizes() > negligible)
        return Profile(self.line, self.function, int(edges[kept[0]]), int(edges[kept[-1] + 1]))

    def sizes(self) -> Array:
        """A bound on each run between `edges`."""
        if self.count <= _SUMMED_POINTS:
            return np.abs(self.at(self.edges[:-1]))
        ends = np.minimum(self.edges, self.stop - 1)
        cuts = np.unique(ends)
        sizes = spread(self.function, self.line.centres(cuts)).size
        return sizes[np.minimum(np.searchsorted(cuts, ends[:-1]), len(sizes) - 1)]


@memoised
def _box(profile: Profile) -> Box:
    if profile.function.is_number:
        return Box.point(profile.function.value)
    if profile.count <= _SUMMED_POINTS:
        return hull_of(profile.at(np.arange(profile.start, profile.stop)))
    box = spread(profile.function, np.array(profile.span)).values
    real, imag = (Interval(np.min(s.low), np.max(s.high)) for s in (box.real, box.imag))
    return Box(real, ZERO if box.is_real else imag)


@memoised
def _largest(profile: Profile) -> float:
    if profile.function.is_number:
        return abs(profile.function.value)
    return float(profile.sizes().max())


def centred(profile: Profile) -> tuple[complex, complex, Profile]:
    """A middle, a scale and a profile g, such that the profile is middle + scale·g."""
    box, own = profile.box, linear_parts(profile.function).get(ONE, 0)
    middle = complex(box.centre)
    if abs(own - middle) < _NEAR_THE_MIDDLE * box.diameter:
        middle = own  # Taking out the formula's own constant saves a term of its circuit.
    scale, rest = factor_out(apply("sum", profile.function, number(-middle)))
    return middle, scale, Profile.of(profile.line, rest)


def is_bounded(profile: Profile) -> bool:
    try:
        check_bounded(profile)
    except DysonqError:
        return False
    return True


def check_bounded(profile: Profile) -> None:
    """Refuse a function with a pole or too many jumps, in the words of its own axis."""
    try:
        partition(profile.function, *profile.span)
    except DysonqError as error:
        name = profile.line.name
        if place := re.search(r"near t = (\S+)\. ", str(error)):
            raise DysonqError(
                f"it is unbounded or undefined near {name} = {place[1]}. "
                f"Keep the axis {name} away from there."
            ) from None
        words = str(error).replace("Shorten T", f"Shorten the axis {name}")
        raise DysonqError(f"along {name}, {words}") from None


def inner_products(profiles: Sequence[Profile]) -> Array:
    """The matrix of the sums Σ conj(f)·g over a line's points.

    Long runs of points are summed by Gauss's rule, on finer runs until the result settles.
    """
    edges = np.unique(np.concatenate([profile.edges for profile in profiles]))
    previous = None
    while len(edges) * _GAUSS_NODES <= _MOST_NODES:
        widths = np.diff(edges)
        is_long = widths > 2 * _GAUSS_NODES
        steps = np.arange(2 * _GAUSS_NODES)
        single = (edges[:-1, None] + steps)[~is_long[:, None] & (steps < widths[:, None])]
        nodes, shares = _summing_rules(widths[is_long])
        places = np.append(single, edges[:-1][is_long, None] + nodes)
        weights = np.append(np.ones(len(single)), shares)
        values = np.array([profile.at(places) for profile in profiles])
        found = values.conj() * weights @ values.T
        scale = np.sqrt(np.outer(found.diagonal(), found.diagonal()).real)
        if not is_long.any() or (
            previous is not None and np.all(np.abs(found - previous) <= _SUM_ACCURACY * scale)
        ):
            return found
        previous, edges = found, np.union1d(edges, edges[:-1] + widths // 2)
    raise DysonqError(
        f"it varies too fast along {profiles[0].line.name} for its norm to be found. "
        "Use a smoother formula, or fewer points."
    )


def _summing_rules(counts: Array) -> tuple[Array, Array]:
    """For each count, the nodes and weights of Gauss's rule for a sum over 0 to count - 1.

    They come from the recurrence of Gram's polynomials, by Golub and Welsch's method.
    """
    distinct, which = np.unique(counts, return_inverse=True)
    count, k = distinct[:, None].astype(float), np.arange(1, _GAUSS_NODES)
    jacobi = np.zeros((len(distinct), _GAUSS_NODES, _GAUSS_NODES))
    jacobi[:, k, k - 1] = k / 2 * np.sqrt((count**2 - k**2) / (4 * k**2 - 1))
    nodes, vectors = np.linalg.eigh(jacobi)
    return (nodes + (count - 1) / 2)[which], (count * vectors[:, 0] ** 2)[which]


def difference(function: Expression, step: float) -> Expression:
    """f(x + step) - f(x), written so that no large terms cancel, where a rule is known.

    Bounds and circuits for it are then as small as it is, however fine the grid.
    """

    def ahead(u: Expression, fraction: float = 1.0) -> Expression:
        return moved(u, fraction * step)

    def product(*factors: Expression) -> Expression:
        return number(0) if number(0) in factors else apply("product", *factors)

    kind, arguments = function.kind, function.arguments
    if function.is_number or kind == "t":
        return number(step if kind == "t" else 0)
    if kind == "sum":
        return apply("sum", *(difference(argument, step) for argument in arguments))
    if kind == "product":
        terms = (
            product(*arguments[:k], difference(argument, step), *map(ahead, arguments[k + 1 :]))
            for k, argument in enumerate(arguments)
        )
        return apply("sum", *terms)
    u = arguments[0]
    if kind in _SLOPES:
        half = product(number(0.5), difference(u, step))
        middle = ahead(u, 0.5) if half.is_number else apply("sum", u, half)
        slope = apply(_SLOPES[kind], middle)
        chord = apply("sin" if kind in ("sin", "cos") else "sinh", half)
        return product(number(-2 if kind == "cos" else 2), chord, slope)
    if kind == "tanh":
        rest = apply("sum", ONE, negated(product(function, ahead(function))))
        return product(apply("tanh", difference(u, step)), rest)
    if kind == "sqrt":
        both = apply("sum", function, ahead(function))
        return product(difference(u, step), apply("power", both, number(-1)))
    exponent = arguments[1].value if kind == "power" and arguments[1].is_number else 0
    if exponent in range(1, _HIGHEST_POWER + 1):
        return difference(Expression("product", (u,) * int(exponent)), step)
    if exponent in range(-_HIGHEST_POWER, 0):
        rising = difference(apply("power", u, number(-exponent)), step)
        return negated(product(rising, function, ahead(function)))
    return plain_difference(function, step)


def plain_difference(function: Expression, step: float) -> Expression:
    return apply("sum", moved(function, step), negated(function))


def moved(function: Expression, step: float) -> Expression:
    """f(x + step)."""
    return substituted(function, {"t": apply("sum", number(step), TIME)})
