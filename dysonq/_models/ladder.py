"""States for n(s)/d(s) that suit a circuit: those of an orthonormal ladder.

Routh's recursion R[k+1] = α[k]·s·R[k] + R[k−1] starts from the even and odd parts of d, and every
α is positive just if d is stable. For the states √α[k]·R[k]/d, A is tridiagonal with A + Aᵀ ≤ 0.
So no state can grow by itself, and the entries are of the size of the poles, in any unit of time.
"""

from __future__ import annotations

import math
import sys
from decimal import Context, Decimal, localcontext
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dysonq._types import Array

_DIGITS, _DIGITS_PER_STATE = 60, 4  # The recursion cancels digits, so it is not done in floats.
_NEAR, _LONE_MARGIN = 2.0, 0.1  # A distance between poles, and a rate of decay, over the duration.
_SHIFT_DIGITS = 2  # Rounding keeps the shift the same on every machine.

Polynomial = list[Decimal]  # From the constant upwards.


class Ladder(NamedTuple):
    a: Array
    b: Array
    c: Array  # A row for each numerator. The states are in units that give it norm 1.
    d: Array
    distortion: float  # The condition number of the change from the companion form's states.


def ladder(numerators: list[Array], denominator: Array, duration: float) -> Ladder:
    """For real, proper fractions, with the highest power first.

    A pole that does not decay within the duration would make its state's scale meaningless. So the
    ladder is built for d(s + σ), in which each does, and σ is added to A's diagonal.
    """
    order = len(denominator) - 1
    poles = np.roots(denominator)
    # Only poles that the duration cannot tell apart need a wide margin, and any margin costs calls.
    neighbours = np.sum(np.abs(poles[:, None] - poles) * duration < _NEAR, axis=1) - 1
    margins = np.where(neighbours, 1, _LONE_MARGIN) / duration
    with localcontext(Context(prec=_DIGITS + _DIGITS_PER_STATE * order)):
        while True:
            shift = _rounded(max(0.0, float(np.max(poles.real + margins))), margins.min())
            bottom = _shifted(denominator, shift)
            if found := _routh(bottom):
                break
            margins *= 2  # Rounding has scattered a repeated pole.
        alphas, rungs = found
        roots = [alpha.sqrt() for alpha in alphas]
        tops = [_shifted(np.pad(top, (order + 1 - len(top), 0)), shift) for top in numerators]
        direct = [top[-1] / bottom[-1] for top in tops]
        remainders = [
            [x - d * y for x, y in zip(top[:-1], bottom[:-1], strict=True)]
            for top, d in zip(tops, direct, strict=True)
        ]
        rows = [
            [weight / root for weight, root in zip(_weights(rest, rungs), roots, strict=True)]
            for rest in remainders
        ]
        # C is scaled to a norm of 1, and B takes up that factor.
        unit = sum((x * x for row in rows for x in row), Decimal(0)).sqrt() or Decimal(1)
        links = np.array([1 / (low * high) for low, high in pairwise(roots)], float)
        a = shift * np.eye(order) + np.diag(links, 1) - np.diag(links, -1)
        a[-1, -1] -= float(1 / alphas[-1])
        b = np.append(np.zeros(order - 1), float(unit / roots[-1]))
        c = np.array([[x / unit for x in row] for row in rows], float)
        return Ladder(a, b, c, np.array(direct, float), _distortion(rungs, roots, shift))


def _rounded(shift: float, margin: float) -> float:
    """To a few digits of the margin."""
    return round(shift, _SHIFT_DIGITS - math.floor(math.log10(margin)))


def _shifted(coefficients: Array, shift: float) -> Polynomial:
    """p(s + shift), by Horner's rule."""
    result: Polynomial = []
    for coefficient in coefficients:
        scaled = [Decimal(shift) * x for x in result] + [Decimal(0)]
        result = [x + y for x, y in zip([Decimal(coefficient), *result], scaled, strict=True)]
    return result


def _routh(polynomial: Polynomial) -> tuple[list[Decimal], list[Polynomial]] | None:
    """Each α[k] and R[k], which has degree k. None for a polynomial that is not stable."""
    order = len(polynomial) - 1
    upper, lower = (
        [x * ((degree - k) % 2 == 0) for k, x in enumerate(polynomial[: degree + 1])]
        for degree in (order, order - 1)
    )
    alphas, rungs = [], []
    while lower:
        if upper[-1] * lower[-1] <= 0:
            return None
        alphas.append(upper[-1] / lower[-1])
        rungs.append(lower)
        rest = [x - alphas[-1] * y for x, y in zip(upper, [Decimal(0), *lower], strict=True)]
        upper, lower = lower, rest[:-2]
    return alphas[::-1], rungs[::-1]


def _weights(polynomial: Polynomial, rungs: list[Polynomial]) -> list[Decimal]:
    """The polynomial as a sum of the rungs."""
    weights = []
    for rung in reversed(rungs):
        weights.append(polynomial[-1] / rung[-1])
        polynomial = [x - weights[-1] * y for x, y in zip(polynomial, rung, strict=True)][:-1]
    return weights[::-1]


def _distortion(rungs: list[Polynomial], roots: list[Decimal], shift: float) -> float:
    """The companion form's states are sᵏ/d, so each rung's coefficients are a row of the change."""
    rows = [
        [root * x for x in _shifted(np.array(rung[::-1]), -shift)]
        for rung, root in zip(rungs, roots, strict=True)
    ]
    largest = max(abs(x) for row in rows for x in row)
    change = [[x / largest for x in row] + [Decimal(0)] * (len(rows) - len(row)) for row in rows]
    sizes = np.linalg.svd(np.array(change, float), compute_uv=False)
    return float(sizes[0]) / max(float(sizes[-1]), sys.float_info.min)
