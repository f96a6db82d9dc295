"""Circuits for a function of position: the same blocks that serve functions of time."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from dysonq._blocks.encoding import Encoding
from dysonq._errors import DysonqError
from dysonq._memo import memoised
from dysonq._models.pde.profiles import Profile
from dysonq._oracles import formulas
from dysonq._oracles.approximation import approximated
from dysonq._oracles.functions import Grid

STORED_POINTS = 2**22  # Past this, no matrix or vector is ever formed.
TABLE_POINTS = 2**8  # Along one axis. Past this, no table is offered.
COARSEST = 0.01  # The largest error in a function, over its size.

_LOOSE_FORMULA = 1.1  # Its λ over the function's size. Past this, a fit may be cheaper.
_FITTED_LAM = 1.035  # A fit overshoots by 2% at most, and by its error.
_OTHER_CX = 1000  # Roughly what the rest of a circuit spends for each call.
_TRIES = 3
# An oracle's share of the tolerance is 3%. Where floats allow no better, it may take half.
_MOST_OVERSPENT = 16


def price(block: Encoding) -> float:
    """Calls go as λ, and each costs its gates and a test of its ancillas."""
    return block.lam * (block.effort.cx + 12 * block.ancillas + _OTHER_CX)


def _grid(profile: Profile) -> Grid:
    line = profile.line
    low, high = (line.low + n * line.step for n in (profile.start, profile.stop))
    return Grid(low, high, profile.count)


def _lam(scaled: formulas.Scaled) -> float:
    return abs(scaled[0]) * scaled[1].lam


def tight_lam(profile: Profile) -> float:
    """At least the λ of its tight `function_block`, unless no fit is accurate enough."""
    exact = formulas.formula(profile.function, _grid(profile))
    if exact and _lam(exact) <= _LOOSE_FORMULA * profile.largest:
        return _lam(exact)
    return _FITTED_LAM * profile.largest


@memoised
def function_block(
    profile: Profile, accuracy: float, as_table: bool, tight: bool = False
) -> formulas.Scaled:
    """A weight and a 1 × 1 block that reads a point's number, counted from the profile's start.

    It is exact, or at each point within about `accuracy` times the profile's largest size.
    A `tight` one has the least λ, whatever its gates.
    """
    line, function, grid = profile.line, profile.function, _grid(profile)
    if as_table and profile.count <= TABLE_POINTS and not function.is_number:
        return formulas.table(function, grid)
    exact = formulas.formula(function, grid)
    if exact and (not accuracy or _lam(exact) <= _LOOSE_FORMULA * profile.largest):
        return exact
    fitted = approximated(function, grid, accuracy * profile.largest)
    if exact and not (fitted and fitted[1].rounding <= 1.01 * accuracy * profile.largest):
        return exact
    if not fitted:
        raise DysonqError(
            f"a formula varies too fast along {line.name} for a circuit that keeps the tolerance. "
            "Use a smoother one, or a larger tolerance."
        )
    choices = [fitted] if tight or not exact else [exact, fitted]
    return min(choices, key=lambda pair: abs(pair[0]) * price(pair[1]))


def offered(
    build: Callable[[float, bool], Encoding],
    profiles: Sequence[Profile],
    scale: float,
    precision: float,
) -> dict[str, Encoding]:
    """The encodings that `build` gives for an accuracy, with tables on short axes and without.

    `scale` is roughly their rounding over that accuracy.
    """
    found, accuracy = {}, min(precision / scale / 2, COARSEST)
    most = _MOST_OVERSPENT * precision or math.inf
    block = build(accuracy, False)
    for _ in range(_TRIES):
        if block.rounding > precision > 0:
            accuracy *= 0.9 * precision / block.rounding
            block = min(block, build(accuracy, False), key=lambda b: b.rounding)
    if block.rounding <= most:
        found["computed"] = block
    if any(not p.function.is_number and p.count <= TABLE_POINTS for p in profiles):
        tabulated = build(accuracy, True)
        if tabulated.rounding <= most:
            found["tabulated"] = tabulated
    if not found:
        raise DysonqError(
            f"the tolerance needs a formula of position to {precision / scale:.0e} of its size, "
            "which is beyond floating point. Use fewer points, a shorter T or a larger tolerance, "
            "or write it with polynomials, and sin, cos and exp of straight lines, which are exact."
        )
    return found
