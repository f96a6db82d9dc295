"""Where a function jumps, and its mean over a cell of the grid that holds a jump.

A midpoint misplaces a jump by up to half a cell, an error of first order in the cell's length.
With the mean, what is left is of second order. `_survey/sampling.py` bounds it.
"""

from __future__ import annotations

import numpy as np

from dysonq._memo import memoised
from dysonq._oracles.functions import Grid
from dysonq._problem.envelope import bounds, partition
from dysonq._problem.expression import Expression
from dysonq._types import Array

# Of the function's size. Across a kink or the foot of a square root it changes by less.
_LEAST_HEIGHT = 1e-6


@memoised
def jump_brackets(function: Expression, start: float, end: float) -> tuple[Array, Array]:
    """The two ends of each of the narrow, rising intervals that hold the jumps."""
    edges = partition(function, start, end)
    cells = bounds(function, edges)
    is_tall = cells.rough & (cells.values.diameter > _LEAST_HEIGHT * cells.size.max())
    is_tall[[0, -1]] = False  # A jump at either end of the interval changes nothing.
    return edges[:-1][is_tall], edges[1:][is_tall]


def has_jumps(function: Expression, start: float, end: float) -> bool:
    return not function.is_number and len(jump_brackets(function, start, end)[0]) > 0


def cell_means(function: Expression, grid: Grid) -> tuple[Array, Array]:
    """The rising indices of the cells that hold a jump, and the function's mean on each.

    The mean is by the midpoint rule on each stretch between jumps. A jump that is within its
    bracket's width of a cell's edge counts as on it.
    """
    low, high = ((end - grid.start) / grid.step for end in jump_brackets(function, *grid.span))
    places = (low + high) / 2
    places = places[np.abs(places - np.round(places)) > 1.5 * (high - low)]
    cells = np.unique(np.floor(places))
    if not len(cells):
        return cells.astype(np.int64), cells
    cuts = np.unique(np.concatenate([places, cells, cells + 1]))
    inside = np.isin(np.floor(cuts[:-1]), cells)
    starts, widths = cuts[:-1][inside], np.diff(cuts)[inside]
    areas = widths * function(grid.start + (starts + widths / 2) * grid.step)
    return cells.astype(np.int64), np.add.reduceat(areas, np.searchsorted(starts, cells))


def averaged_values(function: Expression, grid: Grid, indices: Array) -> Array:
    """At the midpoints of these cells, but the mean on any that holds a jump."""
    values, (cells, means) = function(grid.midpoints(indices)), cell_means(function, grid)
    if not len(cells):
        return values
    nearest = np.minimum(np.searchsorted(cells, indices), len(cells) - 1)
    return np.where(cells[nearest] == indices, means[nearest], values)
