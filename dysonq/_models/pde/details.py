"""Whether a coarser grid holds every detail of a formula, however thin or slight.

A thin strip in a coefficient can decide the solution, as a wall or a sink does. Grids that step
over it give smooth solutions which agree with each other, so only the formula can show the fault.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from dysonq._models.pde.doubts import is_unresolved
from dysonq._models.pde.mesh import Line
from dysonq._models.pde.profiles import Profile, is_bounded
from dysonq._problem.envelope import bounds, partition
from dysonq._problem.expression import Expression

_WIDTH_MISS = 0.04  # Of a stretch between two jumps. Two stand-ins must agree as closely.
_LEAST_JUMP = 1e-6  # Of a function's size. Less is what the bounds leave at a corner.


def misses_detail(function: Expression, coarse: Line, fine: Line) -> bool:
    """Whether the coarse line misses something of the function that the fine one holds."""
    # A bump on a large background passes as resolved, unless it is tested alone.
    parts = (Profile.of(coarse, part) for part in _terms_and_factors(function))
    return _misses_width(function, coarse, fine) or any(
        is_unresolved(part) for part in parts if is_bounded(part)
    )


def _terms_and_factors(function: Expression) -> Iterator[Expression]:
    """Those at every depth of the formula."""
    for node in function.nodes():
        if node.kind in ("sum", "product"):
            yield from node.arguments


def _misses_width(function: Expression, coarse: Line, fine: Line) -> bool:
    """Whether some stretch between two jumps has a wrong share of the coarse line's points."""
    if function.is_number:
        return False
    profile = Profile.of(fine, function)
    edges = partition(function, *profile.span)
    jumps = edges[:-1][bounds(function, edges).jump_heights > _LEAST_JUMP * profile.largest]
    mine, true = (
        np.diff([0, *np.clip(np.ceil(line.index_at(jumps)), 0, line.points), line.points])
        / line.points
        for line in (coarse, fine)
    )
    return bool(np.any(np.abs(mine - true) > _WIDTH_MISS * true))
