"""What samples show of a Python function: its range and derivatives on cells that adapt to it.

Each cell is sampled at its Chebyshev points, and split until the last coefficients of its
interpolant are small (Trefethen, Approximation Theory and Approximation Practice, 2013). Neither
the cells nor the points are evenly spaced, so a fast carrier cannot pass for a slow one.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebder, chebval, chebvander

from dysonq import _limits
from dysonq._errors import DysonqError
from dysonq._problem.resolution import inner_span, narrowest_cell, time_spacing
from dysonq._types import Array, Span

GOLDEN = (math.sqrt(5) - 1) / 2  # Its multiples keep samples out of step with any period.
DEGREE = 8
_NODES = (1 - np.cos(np.pi * np.arange(DEGREE + 1) / DEGREE)) / 2
_WIDEST_GAP = float(np.diff(_NODES).max())
_TO_SERIES = np.linalg.inv(chebvander(2 * _NODES - 1, DEGREE))
_FINE = np.linspace(-1, 1, 17)
# From a series to its values, slopes and curvatures at the fine points.
_TO_FINE = [chebval(_FINE, chebder(np.eye(DEGREE + 1), order)) for order in range(3)]
_BETWEEN_POINTS = 1.05  # Allows for a derivative that peaks between two fine points.

_TAIL = 0.01  # Of the lower coefficients. A cell may then hold about one period of a sine.
_UNSEEN = 1e-10  # Of the function's range: a smaller feature is not pursued.
_ROUNDING = 1e-14
_CROWD = 2000  # Past this many unresolved cells, the slightest of them count as noise,
_NOISE = 1e-6  # up to this share of the function's integral.
_FLOATS_A_CELL = 2**12  # At least, at first. Fewer would drown the curvature in rounding.
_NEAR_JUMP = 1e-9  # Of the interval: how far a jump may lie from where it was declared.
_POLE = 30  # A function that grows this much over its last five splits has no bound.
_SHARP = 16  # Times the mean curvature.

HIGH, MINUS_LOW, SLOPE, CURVATURE = range(4)


class Declared(NamedTuple):
    """What the user vouches for. The rates have one entry a component, and may be infinite."""

    jumps: Array
    slope: Array
    curvature: Array

    @property
    def gives_bounds(self) -> bool:
        return bool(np.isfinite(self.slope).all() or np.isfinite(self.curvature).all())


@dataclass(frozen=True, eq=False)
class Scan:
    edges: Array
    maxima: Array  # By cell, component, and HIGH, MINUS_LOW, SLOPE or CURVATURE.
    rough: Array  # Whether a cell holds a jump.
    gap: float  # The widest between two samples.

    def over(self, low: Array, high: Array, component: int) -> tuple[Array, Array]:
        """The maxima on each of these cells, and whether it holds a jump."""
        count = len(self.rough)
        first = np.clip(np.searchsorted(self.edges, low, "right") - 1, 0, count - 1)
        last = np.clip(np.searchsorted(self.edges, high), first + 1, count)
        order = np.argsort(first)  # Keeps the gaps short, which are reduced too.
        slices = np.stack([first[order], last[order]], axis=1).ravel()
        maxima = np.empty((len(low), 4))
        padded = np.vstack([self.maxima[:, component], np.zeros(4)])
        maxima[order] = np.maximum.reduceat(padded, slices)[::2]
        jumps = np.append(0, np.cumsum(self.rough))
        return maxima, jumps[last] > jumps[first]

    @property
    def landmarks(self) -> Array:
        """The edges of the cells with a jump, a kink or a pulse."""
        curvature = self.maxima[..., CURVATURE].max(axis=1, initial=0)
        usual = np.average(curvature, weights=np.diff(self.edges))
        marked = self.rough | (curvature > _SHARP * usual)
        return np.union1d(self.edges[:-1][marked], self.edges[1:][marked])


def scanned(
    sample: Callable[[Array], Array], span: Span, cells: int, declared: Declared, unit: float
) -> Scan:
    """`sample` gives a row of real components for each time, rounded relative to `unit` or more."""
    narrowest, spacing = narrowest_cell(*span), time_spacing(*span)
    reach = max(_NEAR_JUMP * (span[1] - span[0]), 4 * narrowest)
    edges = _first_edges(span, cells, declared, reach)
    gap = _WIDEST_GAP * float(np.diff(edges).max())
    at_edges = sample(edges)
    low, high, at_low, at_high = edges[:-1], edges[1:], at_edges[:-1], at_edges[1:]
    peaks: list[float] = []  # The largest value so far, after each round of splits.
    found, spread, area, total = [], 0.0, 0.0, 0
    while len(low):
        widths = high - low
        times = np.minimum(low[:, None] + widths[:, None] * _NODES, high[:, None])
        times[:, -1] = high
        inside = sample(times[:, 1:-1].ravel()).reshape(len(low), DEGREE - 1, -1)
        values = np.concatenate([at_low[:, None], inside, at_high[:, None]], axis=1)
        values = np.ascontiguousarray(values.transpose(0, 2, 1))  # By cell, component and node.
        peaks.append(max([float(np.abs(values).max()), *peaks]))
        spread = max(spread, float(np.ptp(values, axis=(0, 2)).max()))
        area = area or float(np.maximum(np.abs(values).mean(axis=2).max(axis=1), unit) @ widths)

        chords = np.abs(np.diff(values)) / np.diff(_NODES) / widths[:, None, None]
        # A time is rounded too. The median is the slope beside any jump.
        noise = _ROUNDING * max(peaks[-1], unit) + 2 * spacing * np.median(chords, axis=2)
        series = (values - values[..., :1]) @ _TO_SERIES.T
        tail = np.abs(series[..., -2:]).max(axis=2)
        allowed = _TAIL * np.abs(series[..., 2:5]).max(axis=2) + _UNSEEN * spread + noise
        unresolved = (tail > allowed).any(axis=1)
        series[..., 3:] *= np.abs(series[..., 3:]) > noise[..., None]
        maxima = _estimates(series, values[..., 0], widths)

        distance = _distance(low, high, declared.jumps)
        if declared.gives_bounds:
            vouched = distance > reach / 2
            _check(low[vouched], widths[vouched], values[vouched], noise[vouched], declared)
            maxima[vouched] = _bounds(values[vouched], widths[vouched], declared, narrowest)
            unresolved &= ~vouched
        is_sliver = widths <= narrowest
        rough = is_sliver & (unresolved | (distance == 0))
        maxima[rough] = 0
        maxima[rough, :, HIGH] = values[rough].max(axis=2)
        maxima[rough, :, MINUS_LOW] = -values[rough].min(axis=2)
        split = _without_noise(unresolved & ~is_sliver, tail.max(axis=1) * widths, area)
        found.append((low[~split], maxima[~split], rough[~split]))

        if len(peaks) > 8 and peaks[-1] > _POLE * peaks[-6]:
            place = low[np.abs(values).max(axis=(1, 2)).argmax()]
            raise DysonqError(
                f"the function is unbounded near t = {place:.6g}. Keep t0 to T away from there."
            )
        total += len(low)
        if (total + DEGREE * split.sum()) * max(values.shape[1], 4) > 4 * _limits.SAMPLED_CELLS:
            raise DysonqError(
                "the function jumps, swings or is noisy on too fine a scale for samples to follow. "
                "Give an expression, or dysonq.signal for measured values, or shorten T."
            )
        low, high = times[split, :-1].ravel(), times[split, 1:].ravel()
        at_nodes = values[split].transpose(0, 2, 1)
        at_low, at_high = (
            part.reshape(-1, values.shape[1])[high > low]
            for part in (at_nodes[:, :-1], at_nodes[:, 1:])
        )
        low, high = low[high > low], high[high > low]
    low, maxima, rough = map(np.concatenate, zip(*found, strict=True))
    order = np.argsort(low)
    edges = np.concatenate([span[:1], low[order][1:], span[1:]])
    return Scan(edges, maxima[order], rough[order], gap)


def _first_edges(span: Span, cells: int, declared: Declared, reach: float) -> Array:
    start, end = inner_span(*span)
    cells = max(1, min(cells, int((end - start) / time_spacing(*span) / _FLOATS_A_CELL)))
    places = np.arange(1, cells) + np.arange(1, cells) * GOLDEN % 1 / 4
    sliver = narrowest_cell(*span)
    offsets = [-0.3 * sliver, 0.45 * sliver, *([-reach, reach] if declared.gives_bounds else [])]
    beside = (declared.jumps[:, None] + offsets).ravel()
    inner = np.append(start + (end - start) * places / cells, beside)
    return np.union1d([start, end], inner[(inner > start) & (inner < end)])


def _distance(low: Array, high: Array, jumps: Array) -> Array:
    """From each cell to the nearest declared jump."""
    padded = np.concatenate([[-np.inf], jumps, [np.inf]])
    after = np.searchsorted(padded, low)
    return np.maximum(np.minimum(low - padded[after - 1], padded[after] - high), 0)


def _without_noise(split: Array, weights: Array, area: float) -> Array:
    if split.sum() > _CROWD:
        order = np.flatnonzero(split)[np.argsort(weights[split])]
        split[order[np.cumsum(weights[order]) <= _NOISE * area]] = False
    return split


def _estimates(series: Array, offset: Array, widths: Array) -> Array:
    maxima = np.empty((*offset.shape, 4))
    for component in range(offset.shape[1]):
        value, slope, curvature = (series[:, component] @ matrix for matrix in _TO_FINE)
        bend = np.abs(curvature).max(axis=1)
        margin = bend * (_FINE[1] - _FINE[0]) ** 2 / 8
        maxima[:, component] = np.column_stack(
            [
                value.max(axis=1) + margin + offset[:, component],
                -(value.min(axis=1) - margin + offset[:, component]),
                _BETWEEN_POINTS * np.abs(slope).max(axis=1) * 2 / widths,
                _BETWEEN_POINTS * bend * (2 / widths) ** 2,
            ]
        )
    return maxima


def _bounds(values: Array, widths: Array, declared: Declared, narrowest: float) -> Array:
    """True bounds, if the declared ones are."""
    widths = widths[:, None]
    # A slope that may reverse within the narrowest cell is as good as one with no limit.
    curvature = np.minimum(declared.curvature, 2 * declared.slope / narrowest)
    chord = np.abs(values[..., -1] - values[..., 0]) / widths
    slope = np.minimum(declared.slope, chord + curvature * widths / 2)
    gap = _WIDEST_GAP * widths
    margin = np.minimum(slope * gap / 2, curvature * gap**2 / 8)
    ends = values.max(axis=2) + margin, margin - values.min(axis=2)
    return np.stack(np.broadcast_arrays(*ends, slope, curvature), axis=2)


def _check(low: Array, widths: Array, values: Array, noise: Array, declared: Declared) -> None:
    """Refuse a declared bound that the samples contradict."""
    widths = widths[:, None]
    changes = np.abs(np.diff(values)) - 2 * noise[..., None]
    bend = np.abs(values[..., 0] - 2 * values[..., DEGREE // 2] + values[..., -1]) - 4 * noise
    for name, seen, bound in (
        ("slope", (changes / np.diff(_NODES)).max(axis=2, initial=0) / widths, declared.slope),
        ("curvature", bend / (widths / 2) ** 2, declared.curvature),
    ):
        for cell in np.flatnonzero((seen > 1.001 * bound).any(axis=1))[:1]:
            raise DysonqError(
                f"between t = {low[cell]:.12g} and {low[cell] + widths[cell, 0]:.12g} the function "
                f"changes faster than its declared {name} allows. Raise {name}, or if it jumps or "
                "has a corner there, add that time to jumps."
            )
