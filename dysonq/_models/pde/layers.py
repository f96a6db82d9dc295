"""The warning about a diffusion that jumps, where a·u_xx is far from (a·u_x)_x."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from dysonq._models.pde.equation import PDE, Derivative
from dysonq._models.pde.profiles import Profile
from dysonq._models.pde.samples import FRACTIONS, sampled_along
from dysonq._problem.envelope import bounds, partition
from dysonq._problem.resolution import time_text
from dysonq._types import Span

_LEAST_JUMP = 0.01  # Over the larger of the values on its two sides.
# Over the largest value anywhere. Across the narrowest cell, sqrt(abs(x)) changes by less.
_LEAST_HEIGHT = 1e-5
_MOST_PLACES = 256  # Each costs a column of samples.


def layer_warnings(pde: PDE, axis: int, span: Span) -> Iterator[str]:
    """At most one warning, for a jump of u_xx along x. One along y leaves both forms equal."""
    position = _first_jump(pde, axis, span)
    if position is None:
        return
    line = pde.mesh.lines[axis]
    x, diffusion, flow = line.name, pde.key(Derivative(axis, 2)), pde.key(Derivative(axis, 1))
    place = time_text(position, line.low, line.high)
    where = "where the ring closes" if position == line.high else f"at {x} = {place}"
    yield (
        f"{diffusion} jumps {where}. It is solved as written, a·∂²u/∂{x}², which keeps the slope "
        f"continuous. Layers of material keep the flux continuous, as in ∂(a ∂u/∂{x})/∂{x}, and "
        f"adding a' to {flow} does not give that at a jump. If you mean layers, smooth 1/a over "
        f"a cell or two with tanh, and then add a' to {flow}. docs/pde.md shows how."
    )


def _first_jump(pde: PDE, axis: int, span: Span) -> float | None:
    """Compares the whole sum on the two sides of each rough place, as its terms may cancel."""
    line, products = pde.mesh.lines[axis], pde.coefficients.get(Derivative(axis, 2), [])
    centres = Profile.of(line).span
    sides = set()
    for product in products:
        edges = partition(product.space[axis], *centres)
        heights = bounds(product.space[axis], edges).jump_heights
        tallest = np.argsort(-heights, kind="stable")[:_MOST_PLACES]
        sides |= {(edges[cell], edges[cell + 1]) for cell in tallest if heights[cell]}
    pairs = sorted(sides) if line.ghosts else [*sorted(sides), (line.high, line.low)]
    if not pairs:
        return None
    before, after = (sampled_along(pde, products, span, axis, side) for side in np.array(pairs).T)
    elsewhere = sampled_along(pde, products, span, axis, np.interp(FRACTIONS, (0, 1), centres))
    least = np.maximum(
        _LEAST_JUMP * np.maximum(np.abs(before), np.abs(after)),
        _LEAST_HEIGHT * np.abs(elsewhere).max(),
    )
    (jumps,) = np.nonzero((np.abs(after - before) > least).any(axis=0))
    return float(pairs[jumps[0]][0]) if len(jumps) else None
