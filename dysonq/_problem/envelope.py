"""Cuts the interval into cells, finer at jumps and pulses, and bounds a function on each."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dysonq import _limits
from dysonq._errors import DysonqError
from dysonq._intervals import Box
from dysonq._memo import memoised
from dysonq._problem.enclosure import enclose
from dysonq._problem.expression import Expression
from dysonq._problem.resolution import narrowest_cell, time_text
from dysonq._problem.signals import knot_edges
from dysonq._types import Array

_FIRST_CELLS = 512
_PIECES = 8
_MOST_LOOSE_CELLS = 1024  # More than this is fast oscillation, which finer cells do not tighten.
_SLIGHT = 1e-13  # Of the function's size times the interval.
_STANDS_OUT = 1e3  # Times the usual curvature: a pulse amid such oscillation.


@dataclass(frozen=True)
class Envelope:
    """Bounds with one entry a cell. Where a cell is rough, only its values are bounded."""

    values: Box
    size: Array
    slope: Array
    curvature: Array
    rough: Array

    @property
    def jump_heights(self) -> Array:
        """How far the function may jump in each cell. It is 0 where the cell is smooth."""
        heights: Array = self.rough * self.values.diameter
        return heights

    @staticmethod
    def of(function: Expression, low: Array, high: Array) -> Envelope:
        with np.errstate(all="ignore"):
            jet = enclose(function, low, high)
            size, slope, curvature = (np.broadcast_to(box.largest, low.shape) for box in jet)
        rough = ~(np.maximum(np.maximum(size, slope), curvature) < np.inf)
        slope, curvature = np.where(rough, 0.0, slope), np.where(rough, 0.0, curvature)
        return Envelope(jet.value, size, slope, curvature, rough)


class Unbounded(DysonqError):
    """A function has no bound near these times."""

    times: Array


@memoised
def partition(function: Expression, start: float, end: float) -> Array:
    """Cell edges that pin down each jump and resolve each pulse. Refuses an unbounded function."""
    if function.is_number:
        return np.array([start, end])
    narrowest = narrowest_cell(start, end)
    edges = [np.unique(np.linspace(start, end, _FIRST_CELLS + 1))]
    for node in function.nodes():
        if node.kind == "sampled":
            edges[0] = np.union1d(edges[0], node.value.source.scan((start, end)).landmarks)
        if node.kind == "signal":
            edges[0] = np.union1d(edges[0], knot_edges(node, edges[0], narrowest))
    low, high, scale = edges[0][:-1], edges[0][1:], 0.0
    while len(low):
        cells = Envelope.of(function, low, high)
        widest = cells.size[cells.size < np.inf].max(initial=scale)
        with np.errstate(over="ignore"):
            loose = cells.curvature * (high - low) ** 2 > 0.01 * widest
        if loose.sum() > _MOST_LOOSE_CELLS // (4 if len(edges) == 1 else 1):
            loose &= cells.curvature > _STANDS_OUT * np.median(cells.curvature[loose])
        split = (cells.rough | loose & (loose.sum() <= _MOST_LOOSE_CELLS)) & (
            high - low > narrowest
        )
        if len(edges) > 1:
            # Where rounding blurs a corner, as in acos(cos(t)), no finer cell would be smooth.
            blurred = np.repeat(cells.rough.reshape(-1, _PIECES).all(axis=1), _PIECES)
            with np.errstate(invalid="ignore"):
                area = cells.values.diameter * (high - low)
            split &= ~(blurred & (area < _SLIGHT * scale * (end - start)))
        scale = cells.size[~split].max(initial=scale)
        crowded = split.sum() > 2 * _limits.JUMPS
        unbounded = ~(cells.size < _limits.MAGNITUDE) & (crowded | ~split)
        if unbounded.any():
            fault = Unbounded(
                "an entry is unbounded or undefined near "
                f"t = {time_text(low[unbounded][0], start, end)}. "
                "Keep the interval from t0 to T away from there."
            )
            fault.times = (low + high)[unbounded] / 2
            raise fault
        if crowded:
            raise DysonqError(
                f"an entry jumps or bends sharply more than {_limits.JUMPS:,} times. Shorten T."
            )
        finer = np.linspace(low[split], high[split], _PIECES + 1, axis=1)
        edges.append(finer.ravel())
        low, high = finer[:, :-1].ravel(), finer[:, 1:].ravel()
    return np.unique(np.concatenate(edges))


def bounds(function: Expression, edges: Array) -> Envelope:
    return Envelope.of(function, edges[:-1], edges[1:])


@memoised
def largest(function: Expression, start: float, end: float) -> float:
    return float(bounds(function, partition(function, start, end)).size.max())
