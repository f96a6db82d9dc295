"""The warning about a cell Péclet number, with advice that has been tried on the finer grid."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dysonq._models.pde.equation import PDE, Derivative
from dysonq._models.pde.samples import FRACTIONS, ROUNDING, sampled_along
from dysonq._problem.resolution import time_text
from dysonq._types import Array, Span

# Past 2, a neighbour's weight is negative and solutions can oscillate.
LARGEST_PECLET = 2 * (1 + ROUNDING)


def peclet_warnings(pde: PDE, axis: int, span: Span) -> Iterator[str]:
    """At most one warning. It asks for more points only if that many are seen to end it."""
    line = pde.mesh.lines[axis]
    peclet, _ = _worst_cell(pde, axis, span, line.points)
    if peclet <= LARGEST_PECLET:
        return
    diffusion, flow = (pde.key(Derivative(axis, order)) for order in (2, 1))
    lead = (
        f"the cell Péclet number |{flow}|·d{line.name}/{diffusion} reaches {peclet:.3g}. Above 2, "
        "central differences can give oscillations that the PDE lacks."
    )
    on_finest, position = _worst_cell(pde, axis, span, line.finest.points)
    if on_finest > LARGEST_PECLET:
        yield (
            f"{lead} More points are no cure: near {line.name} = "
            f"{time_text(position, line.low, line.high)} it is above 2 even on the finest grid. "
            f"Add diffusion there, limit {flow} there, or keep the axis away from that place."
        )
    else:
        yield f"{lead} Use at least {_enough_points(pde, axis, span):,} points along {line.name}."


def _enough_points(pde: PDE, axis: int, span: Span) -> int:
    """Bisects between the user's grid, which draws the warning, and the finest, which does not."""
    line = pde.mesh.lines[axis]
    too_few, enough = line.points, line.finest.points
    while enough - too_few > 1:
        middle = max(math.isqrt(too_few * enough), too_few + 1)
        if _worst_cell(pde, axis, span, middle)[0] > LARGEST_PECLET:
            too_few = middle
        else:
            enough = middle
    return enough


def _worst_cell(pde: PDE, axis: int, span: Span, points: int) -> tuple[float, float]:
    """The largest Péclet number that is found with this many points, and its cell's centre.

    Each round samples between the neighbours of the last round's worst sample. Fixed samples
    would step over the few cells that lie beside a zero of the diffusion or a pole of the flow.
    """
    line = replace(pde.mesh.lines[axis], points=points)
    diffusion, flow = (pde.coefficients.get(Derivative(axis, order), []) for order in (2, 1))

    def spread(start: int, stop: int) -> Array:
        return np.round(start + FRACTIONS * (stop - start))

    cells = np.union1d(spread(0, points - 1), [1, points - 2])
    # A diffusion such as sin(pi*t) is only a rounding error at some times. Those are left out.
    sizes = np.nan_to_num(sampled_along(pde, diffusion, span, axis, line.centres(cells)).real)
    diffuses = sizes.max(axis=1, keepdims=True) > ROUNDING * sizes.max()
    while True:
        a, v = (
            sampled_along(pde, products, span, axis, line.centres(cells)).real
            for products in (diffusion, flow)
        )
        # A positive v makes the left neighbour's weight the smaller one. Beyond an end with a
        # given derivative, that neighbour is a copy of the cell itself, and cannot oscillate.
        for side, ghost in enumerate(line.ghosts or ()):
            if ghost > 0:
                v[(cells == side * (points - 1)) & (np.sign(v) == 1 - 2 * side)] = 0
        counts = diffuses & (a > 0) & ~np.isnan(v)
        with np.errstate(over="ignore"):
            numbers = np.divide(np.abs(v) * line.step, a, np.zeros(a.shape), where=counts)
        worst = int(numbers.max(axis=0).argmax())
        start, stop = cells[max(worst - 1, 0)], cells[min(worst + 1, len(cells) - 1)]
        if stop - start <= 2:
            return float(numbers.max()), float(line.centres(cells[worst]))
        cells = np.union1d(spread(start, stop), cells[worst])
