"""Bounds on A(t) and b(t) over the whole interval, and on the error of sampling them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, reduce
from itertools import product

import numpy as np

from dysonq import _limits
from dysonq._intervals import ZERO, Box, Interval
from dysonq._oracles.jumps import has_jumps, jump_brackets
from dysonq._problem.enclosure import enclose
from dysonq._problem.envelope import Envelope, bounds
from dysonq._problem.equation import Equation
from dysonq._problem.expression import Expression
from dysonq._problem.terms import Term
from dysonq._types import Array

Weighted = tuple[float, Expression]  # A term's norm, and its function.

_CUSP = 4  # Where the slope changes by this many times itself in a step, it gives the better bound.


class Coefficients:
    """The envelope of each of an equation's functions of t, on shared cells."""

    def __init__(self, equation: Equation) -> None:
        self.edges = equation.edges
        self.widths = np.diff(self.edges)
        self._known: dict[Expression, Envelope] = {}

    def __getitem__(self, function: Expression) -> Envelope:
        if function not in self._known:
            self._known[function] = bounds(function, self.edges)
        return self._known[function]

    def total(self, terms: Sequence[Term], bound: str) -> Array:
        """On each cell, the sum's size, slope or curvature by the triangle inequality."""
        parts = (operator.norm * getattr(self[function], bound) for operator, function in terms)
        return sum(parts, np.zeros(len(self.widths)))

    def largest_norm(self, terms: Sequence[Term]) -> float:
        norms = self.total(terms, "size")
        size = terms[0].operator.size if terms else 0
        if (
            len(terms) > 1
            and len(norms) * size**3 <= 2**24
            and all(t.operator.is_small for t in terms)
        ):
            boxes = [self[function].values for _, function in terms]
            centres = np.stack([np.broadcast_to(box.centre, norms.shape) for box in boxes], axis=1)
            middles = np.tensordot(centres, np.array([t.operator.dense for t in terms]), 1)
            slack = sum(t.operator.norm * b.diameter / 2 for t, b in zip(terms, boxes, strict=True))
            norms = np.minimum(norms, np.linalg.norm(middles, 2, axis=(1, 2)) + slack)
        return min(float(norms.max()), self._norm_at_corners(terms))

    def _norm_at_corners(self, terms: Sequence[Term]) -> float:
        """A norm is convex, so it peaks at a corner of the box that holds the coefficients.

        Unlike the cells' bounds, this one does not loosen as they oscillate faster.
        """
        boxes = [self[function].values for _, function in terms]
        ends = [
            [{float(np.min(side.low)), float(np.max(side.high))} for side in (box.real, box.imag)]
            for box in boxes
        ]
        corners = [[complex(*pair) for pair in product(*sides)] for sides in ends]
        count = math.prod(map(len, corners))
        if len(terms) < 2 or count * (terms[0].operator.size + 16) ** 3 > 2**25:
            return math.inf
        if not all(term.operator.is_small for term in terms):
            return math.inf
        sums = np.tensordot(list(product(*corners)), np.array([t.operator.dense for t in terms]), 1)
        return float(np.linalg.norm(sums, 2, axis=(1, 2)).max())

    def growth_by_sums(self, terms: Sequence[Term]) -> float:
        """Bounds the propagator through the 1-norm, which a Markov or decay chain never raises."""
        operators = [term.operator for term in terms]
        if not terms or not all(op.has_matrix and op.size <= 2**18 for op in operators):
            return math.inf
        rates, rounding = np.zeros(len(self.widths)), 0.0
        for operator, function in terms:
            matrix, values = operator.matrix(), self[function].values
            sums, diagonal = abs(matrix).sum(axis=0), matrix.diagonal()
            beside = sums - np.abs(diagonal)
            # The logarithmic 1-norms of A and -A, for the coefficient's two signs.
            up, down = ((beside + sign * diagonal.real).max() for sign in (1, -1))
            ends = (
                np.where(f >= 0, f * up, -f * down) for f in (values.real.low, values.real.high)
            )
            rates = rates + np.maximum(*ends) + values.imag.largest * sums.max()
            rounding += 1e-14 * sums.max() * self[function].size.max()
        climb = float(np.where(rates > rounding, rates, 0) @ self.widths)
        return math.sqrt(operators[0].size) * math.exp(min(climb, 200))

    def growth_rates(self, terms: Sequence[Term]) -> Interval:
        """On each cell, bounds on d log‖x‖/dt where b = 0. The upper is the logarithmic norm."""
        boxes = (self[function].values * operator.numerical_range for operator, function in terms)
        rates = reduce(Box.__add__, boxes, Box(ZERO)).real
        return rates.rising(lambda rate: np.broadcast_to(rate, self.widths.shape))


@dataclass(frozen=True)
class Averaging:
    """What changes where each cell that holds a jump gets its mean (`_oracles/jumps.py`).

    Take a jump of height J at a distance d from the edge of a cell of length h. Its part of A - Ã
    then integrates to 0 over the cell, and its running integral has the area J·d·h/2. By parts,
    the error is at most that area times 2‖A‖ + ‖b‖/x_max, or for a jump in b, which meets only the
    propagator, 2‖A‖. The smooth part is read at other points than the midpoint, which adds at
    most d·h times its slope, or h times its change nearby.
    """

    heights: Array  # Of the jumps that are averaged, for each rough cell.
    doubt: float  # In the place of a jump.
    pace: Array  # Half of that factor, as a mean over the jumps in each rough cell.
    steepest: float
    change: Array  # The integral of the slope, up to each edge.

    @staticmethod
    def of(
        terms: Sequence[Weighted], cells: Coefficients, rough: Array, paces: Sequence[float]
    ) -> Averaging | None:
        heights, slope, doubt = np.zeros(len(rough)), np.zeros(len(cells.widths)), 0.0
        starts, span = cells.edges[rough], (float(cells.edges[0]), float(cells.edges[-1]))
        paced = np.zeros(len(rough))
        for (weight, function), pace in zip(terms, paces, strict=True):
            if not has_jumps(function, *span):
                continue
            low, high = jump_brackets(function, *span)
            holder = np.searchsorted(low, starts, "right") - 1
            is_averaged = (holder >= 0) & (starts < high[holder])
            own = weight * is_averaged * cells[function].jump_heights[rough]
            heights, paced = heights + own, paced + own * pace
            slope += weight * _uncancelled(function, cells)[1]
            doubt = max(doubt, 2 * float((high - low).max()))
        change = np.cumsum(np.append(0, slope * cells.widths))
        mean = paced / np.where(heights > 0, heights, 1)
        return Averaging(heights, doubt, mean, float(slope.max()), change) if doubt else None

    def error(self, step: float, distance: Array, edges: Array, rough: Array) -> float:
        before, after = (np.interp(edges[rough] + d, edges, self.change) for d in (-step, step))
        smooth = step * np.minimum(self.steepest * distance, after - before)
        stepped = distance * np.minimum(self.pace * step, 2) + self.doubt
        return float(self.heights @ stepped + smooth @ (self.heights > 0))


def _uncancelled(function: Expression, cells: Coefficients) -> tuple[float, Array]:
    """Its size, and its slope on each cell, as if sums and products were encoded part by part."""
    if function.kind in ("sum", "product"):
        sizes, slopes = zip(*(_uncancelled(f, cells) for f in function.arguments), strict=True)
        if function.kind == "sum":
            return sum(sizes), np.sum(slopes, axis=0)
        if all(0 < size < _limits.MAGNITUDE for size in sizes):
            relative = np.sum([slope / size for slope, size in zip(slopes, sizes, strict=True)], 0)
            return math.prod(sizes), math.prod(sizes) * relative
    return float(cells[function].size.max()), cells[function].slope


def _kinks(function: Expression, cells: Coefficients) -> Array:
    """On each rough cell, by how much the slope may differ between the smooth cells beside it."""
    rough, kinks = cells[function].rough, np.zeros(len(cells.widths))
    if rough.any() and not rough.all():
        smooth = np.flatnonzero(~rough)
        after = np.searchsorted(smooth, np.flatnonzero(rough))
        sides = (smooth[np.clip(after + shift, 0, len(smooth) - 1)] for shift in (-1, 0))
        with np.errstate(all="ignore"):
            left, right = (enclose(function, cells.edges[i], cells.edges[i + 1]) for i in sides)
        kinks[rough] = left.slope.hull(right.slope).diameter
    return kinks


@dataclass(frozen=True)
class SamplingError:
    """Bounds ∫ W̃(T, s) (A - Ã)(s) x(s) ds, and its twin in b, over C·x_max.

    Each array has one entry for each cell of the envelope. With d(s) the distance from s to the
    nearest edge of a sampling cell, the error is at most ∫ d·slope. Integrating by parts once
    more shows the midpoint's cancellation: it is also at most ∫ d²/2·bend, where a kink counts as
    a bend at one point. A jump adds d times its height to both.
    """

    edges: Array  # From the start of the interval.
    slope: Array
    bend: Array | None  # ‖A''‖ + 2‖[A, A']‖, and the terms in b.
    jumps: Array
    kinks: Array
    rough: Array
    matrix_slope: Array
    matrix_spread: float = 0.0  # Bounds ‖A - Ã‖.
    matrix_jump: float = 0.0
    averaging: Averaging | None = None
    start: float = 0.0

    @staticmethod
    def of(equation: Equation, cells: Coefficients, x_max: float) -> SamplingError:
        a_slope, zero = cells.total(equation.a, "slope"), np.zeros(len(cells.widths))
        in_a = [(op.norm, f) for op, f in equation.a if not f.is_number]
        terms = in_a + [(op.norm / x_max, f) for op, f in equation.b if not f.is_number]

        def jumps(terms: Sequence[Weighted]) -> Array:
            return sum((weight * cells[f].jump_heights for weight, f in terms), zero)

        drive = cells.total(equation.b, "size") / x_max
        bend = cells.total(equation.a, "curvature") + cells.total(equation.b, "curvature") / x_max
        b_slope = cells.total(equation.b, "slope") / x_max
        norm = cells.largest_norm(equation.a)
        bend += 2 * _commutators(equation.a, cells, norm) + 2 * a_slope * drive + 2 * norm * b_slope
        timed = [term for term in equation.a if not term.coefficient.is_number]
        rough = np.flatnonzero(sum((cells[f].rough for _, f in terms), zero))
        paces = [norm + float(drive.max()) / 2] * len(in_a) + [norm] * (len(terms) - len(in_a))
        return SamplingError(
            cells.edges - equation.t0,
            a_slope + b_slope,
            bend,
            jumps(terms),
            sum((weight * _kinks(f, cells) for weight, f in terms), zero),
            rough,
            a_slope,
            2 * float(cells.total(timed, "size").max()),
            float(jumps(in_a).max()),
            Averaging.of(terms, cells, rough, paces),
            equation.t0,
        )

    @staticmethod
    def from_slope(duration: float, slope: float) -> SamplingError:
        """Where, as in the paper, only the first derivative is bounded."""
        zero, edges = np.zeros(1), np.array([0, duration])
        return SamplingError(edges, np.array([slope]), None, zero, zero, np.zeros(0, int), zero)

    def __call__(self, step: float, averages_jumps: bool = False) -> float:
        nearest = np.round(self.edges / step)
        offset = self.edges / step - nearest
        count = np.diff(nearest)
        error = float(step**2 * self.slope @ (count / 4 + np.diff(offset * np.abs(offset)) / 2))
        widths = self.edges[self.rough + 1] - self.edges[self.rough]
        distance = np.minimum(np.abs(offset[self.rough]) * step + widths, step / 2)
        if self.bend is not None:
            change = step / 2 * self.matrix_slope.max() + self.matrix_jump
            bend = self.bend + 2 * self.matrix_slope * min(change, self.matrix_spread)
            smooth = step**3 * bend * (count / 24 + np.diff(offset * offset * offset) / 6)
            smooth[self.rough] += distance**2 / 2 * self.kinks[self.rough]
            error = min(error, smooth.sum(), self._around_cusps(step, bend, smooth))
        heights = self.jumps[self.rough]
        if averages_jumps and self.averaging:
            error += self.averaging.error(step, distance, self.edges, self.rough)
            heights = np.maximum(heights - self.averaging.heights, 0)
        return float(error + heights @ distance)

    def _around_cusps(self, step: float, bend: Array, smooth: Array) -> float:
        """By the slope on sampling cells that meet a cusp such as √|t|, and `smooth` elsewhere."""
        if not len(self.rough):
            return math.inf
        is_steep = self.slope * self.edges[-1] > self._change[-1]
        is_cusp = is_steep & (bend * step > _CUSP * self.slope)
        if not is_cusp.any():
            return math.inf
        is_cusp[self.rough] = True
        low, high = self.edges[:-1][is_cusp] - step, self.edges[1:][is_cusp] + step
        low[1:] = np.maximum(low[1:], high[:-1])  # What overlaps counts once.
        before, after = (np.interp(ends, self.edges, self._change) for ends in (low, high))
        return float(step / 2 * (after - before).sum() + smooth[~is_cusp].sum())

    @cached_property
    def _change(self) -> Array:
        """The integral of the slope, up to each edge."""
        return np.cumsum(np.append(0, self.slope * np.diff(self.edges)))

    @property
    def jump_note(self) -> str:
        """For a refusal: a sentence that names the jumps that no short grid has edges on."""
        fractions = self.jump_times
        on_grid = fractions * self.aligning_segments * 2**10
        times = self.start + self.edges[-1] * fractions[np.abs(on_grid - on_grid.round()) > 1e-6]
        named = list(dict.fromkeys(f"{time:.9g}" for time in times))
        if not named:
            return ""
        more = f" and {len(named) - 3:,} more times" * (len(named) > 3)
        return (
            f" A or b jumps at t = {', '.join(named[:3])}{more}, which takes many samples to pin "
            "down. It takes far fewer with functions = piecewise, or clock = warped."
        )

    @cached_property
    def jump_times(self) -> Array:
        """Those inside the interval, as fractions of it."""
        tall = self.jumps > 1e-4 * self.jumps.max() + 1e-4 * self.slope.mean() * self.edges[-1]
        fractions = self.edges[:-1][tall] / self.edges[-1]
        return fractions[(fractions > 1e-10) & (fractions < 1 - 1e-10)]

    @cached_property
    def aligning_segments(self) -> int:
        """An odd count whose multiples, cut by powers of two, put every jump on an edge."""
        count = 1
        for fraction in self.jump_times.tolist():
            ratio = Fraction(fraction).limit_denominator(10_000)
            count = math.lcm(count, ratio.denominator)
            if abs(ratio - fraction) > 1e-11 or count > 100_000:
                return 1
        return count // (count & -count)


def _commutators(terms: Sequence[Term], cells: Coefficients, norm: float) -> Array:
    """Bounds ‖[A(s), A'(u)]‖ for any s, and u in each cell."""
    crude = 2 * norm * cells.total(terms, "slope")
    if len(terms) > 12 or not all(t.operator.is_small and t.operator.size <= 64 for t in terms):
        return crude
    total = np.zeros(len(cells.widths))
    for first, function in terms:
        for second, other in terms:
            size = np.linalg.norm(first.dense @ second.dense - second.dense @ first.dense, 2)
            total += size * cells[other].size.max() * cells[function].slope
    return np.minimum(total, crude)
