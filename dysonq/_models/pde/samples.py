"""Samples of a PDE's coefficients, from which the warnings about its grid are made."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import numpy as np

from dysonq._models.pde.equation import PDE
from dysonq._models.pde.profiles import Profile
from dysonq._models.pde.separation import Product
from dysonq._problem.scan import GOLDEN
from dysonq._types import Array, Span

ROUNDING = 1e-9  # A sample below this share of the largest one is taken for 0.
_SAMPLES = 17  # Along each variable.
FRACTIONS = np.sort(np.append(np.arange(_SAMPLES - 1) * GOLDEN % 1, 1))


def sampled(pde: PDE, products: Sequence[Product], span: Span) -> Array:
    """A coefficient at some times and points, the ends among them, indexed [t][x][y][z]."""
    total = np.zeros((_SAMPLES,) * (1 + len(pde.mesh.lines)), complex)
    for product in products:
        time, *space = _factors(pde, product, span)
        total += product.weight * reduce(np.multiply.outer, space, time)
    return total


def sampled_along(
    pde: PDE, products: Sequence[Product], span: Span, axis: int, positions: Array
) -> Array:
    """A coefficient with a column for each of these positions along one axis.

    The rows are samples of the time and the other axes. A position may lie nearer to an end than
    any cell's centre does, where a formula need not be defined, so an entry may be NaN.
    """
    total = np.zeros((_SAMPLES ** len(pde.mesh.lines), len(positions)), complex)
    for product in products:
        others = _factors(pde, product, span)
        del others[1 + axis]
        own = product.space[axis].unchecked(positions)
        with np.errstate(invalid="ignore", over="ignore"):
            total += product.weight * np.outer(reduce(np.multiply.outer, others), own)
    return np.where(np.isfinite(total), total, np.nan)


def _factors(pde: PDE, product: Product, span: Span) -> list[Array]:
    """The samples of a product's function of time, and then of its function along each axis."""
    times = np.clip(span[0] + FRACTIONS * (span[1] - span[0]), *span)
    return [product.time(times)] + [
        Profile.of(line, function).at(np.round(FRACTIONS * (line.points - 1)))
        for line, function in zip(pde.mesh.lines, product.space, strict=True)
    ]
