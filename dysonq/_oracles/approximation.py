"""Any function of a register as a block: the degree to fit it with, and its cost beforehand."""

from __future__ import annotations

import math
from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dysonq._blocks.effort import AND_EFFORT
from dysonq._blocks.encoding import Encoding, Identity
from dysonq._memo import memoised
from dysonq._oracles.fitting import Layer, Pieces, Target
from dysonq._oracles.formulas import Scaled
from dysonq._oracles.functions import Grid
from dysonq._oracles.piecewise import Layout, Piecewise, draws_of, word_bits
from dysonq._problem.expression import Expression

MOST_ENTRIES = 2**19  # Control points in one block.

_DEGREES = (1, 3, 5, 8, 12)
_DEGREE_BITS = (7, 17, 28, 48)  # Of precision, up to which each is tried first. Found by trial.
_ENTRIES_AN_ANCILLA = 2.5  # With more, a higher degree is tried next, and else a lower.
_WORTH_OF_FEWER_QUBITS = 1.1  # A lower degree is taken at up to this many times the cost.
_WORD_SHARE = 1 / 4  # Of the error, for rounding the control points. The fit has the rest.
_LEAST_ERROR = 4  # In units of the noise of floating point.
_TRIAL_BITS = 24
_LEAST_DEPTH = 8  # Of a trial that is extrapolated.
_TRIAL_ENTRIES = 2**14  # Past this many, a trial stops, and the rest is extrapolated.


def _entries(groups: Sequence[Pieces]) -> int:
    return sum(len(group.starts) * (group.degree + 1) for group in groups)


def _price(layout: Layout) -> float:
    """T gates, with those of testing that the ancillas are 0."""
    return (layout.effort + layout.ancillas * AND_EFFORT).t_gates


@dataclass(frozen=True)
class Approximation:
    """Functions that are to be fitted within an error, on a grid that is not yet known."""

    target: Target
    allowed: float

    @cached_property
    def error(self) -> float:
        """What is allowed, or else the least that floating point can vouch for."""
        return max(self.allowed, _LEAST_ERROR * self.target.noise)

    def _layers(self, grid: Grid, degree: int, most: float, is_trial: bool) -> list[Layer]:
        """All, or those up to where the entries are sure to pass `most`.

        A trial also stops once nothing is left but to close in on the breaks.
        """
        error = (1 - _WORD_SHARE) * self.error - self.target.noise
        layers, entries = [], 0
        for layer in self.target.layers(grid, error, degree):
            layers.append(layer)
            entries += _entries(layer.pieces)
            if entries + 2 * layer.unsettled > most or (is_trial and self._is_closing_in(layers)):
                break
        return layers

    @cached_property
    def _breaks(self) -> int:
        return sum(f.breaks for f in self.target.interpolators)

    def _is_closing_in(self, layers: Sequence[Layer]) -> bool:
        last = [layer.unsettled for layer in layers[-3:]]
        return len(layers) > _LEAST_DEPTH and len(set(last)) == 1 and last[0] <= self._breaks

    def _layout(self, layers: Sequence[Layer], bits: int, fitted_bits: int, degree: int) -> Layout:
        """On a register of `bits`, from the layers of a fit on one of `fitted_bits`."""
        groups = [group for layer in layers[: bits + 1] for group in layer.pieces]
        pieces, entries = float(sum(len(group.starts) for group in groups)), float(_entries(groups))
        draws = [level + bits - fitted_bits for level in draws_of(groups)]
        left, depth = float(layers[: bits + 1][-1].unsettled), min(len(layers) - 1, bits)
        each = entries / pieces if pieces else 1.0 + degree * (not self._is_level)
        # Each break keeps one piece unsettled. If more are, the functions are not yet resolved.
        lasting = left if self._is_closing_in(layers) else self._breaks
        for level in range(bits - depth - 1, -1, -1) if left else ():
            settled = max(2 * left - lasting, 0) if left <= lasting else 0
            pieces, entries = pieces + settled, entries + settled * min(each, 2**level)
            left = 2 * left - settled
        entries = min(entries + left, 2.0**bits)
        return Layout(
            min(pieces + left, entries),
            entries,
            tuple(level for level in draws if level > 1),
            word_bits(self.target.peak + self.error, _WORD_SHARE * self.error),
            len(self.target.functions),
            any(np.any(group.controls.imag) for group in groups),
        )

    @cached_property
    def _is_level(self) -> bool:
        return not any(f.mean_slope for f in self.target.interpolators)

    def _cheapest(self, grid: Grid, most: float, is_trial: bool) -> tuple[int, list[Layer]]:
        """The degree to allow, with its layers. Each degree costs qubits, and saves pieces."""

        def tried(place: int) -> tuple[Layout, list[Layer]]:
            layers = self._layers(grid, _DEGREES[place], most, is_trial)
            return self._layout(layers, grid.bits, grid.bits, _DEGREES[place]), layers

        place = bisect(_DEGREE_BITS, math.log2(1 + self.target.peak / self.error))
        best, layers = tried(place)
        if not layers[-1].unsettled:  # A lower degree is given up once it is clearly dearer.
            most = min(most, 2 * _price(best) / AND_EFFORT.t_gates)
        is_long = best.entries * best.functions > _ENTRIES_AN_ANCILLA * best.ancillas
        uses_all = len(best.draws) == _DEGREES[place] or layers[-1].unsettled > self._breaks
        step = 1 if is_long and uses_all else -1
        while 0 <= place + step < len(_DEGREES):
            if step < 0 and (is_trial or len(best.draws) <= _DEGREES[place - 1]):
                break
            other, other_layers = tried(place + step)
            is_dearer = _price(other) * _WORTH_OF_FEWER_QUBITS**step > _price(best)
            if not is_trial and (layers[-1].unsettled or other_layers[-1].unsettled):
                is_dearer = not layers[-1].unsettled
            if is_dearer:
                break
            place, best, layers = place + step, other, other_layers
        return _DEGREES[place], layers

    def layout(self, bits: int) -> Layout:
        """Roughly that of the block, from a trial on one grid."""
        return _estimate(self, bits)

    def build(self, grid: Grid, blocks: Sequence[Encoding]) -> Piecewise | None:
        """The sum of the functions times the blocks, whose λ are the target's weights.

        None where that takes more than `MOST_ENTRIES` control points.
        """
        layers = _fit(self, grid)
        if layers[-1].unsettled:
            return None
        groups = tuple(group for layer in layers for group in layer.pieces)
        word_error = _WORD_SHARE * self.error
        return Piecewise(grid.bits, groups, tuple(blocks), self.error - word_error, word_error)


@memoised
def _trial(approximation: Approximation) -> tuple[int, list[Layer]]:
    grid = Grid(*approximation.target.span, 2**_TRIAL_BITS)
    return approximation._cheapest(grid, _TRIAL_ENTRIES, is_trial=True)


@memoised
def _estimate(approximation: Approximation, bits: int) -> Layout:
    # One trial serves for all errors within a factor of 2 either way.
    shared = Approximation(
        approximation.target, 4.0 ** round(math.log2(approximation.allowed or 1e-300) / 2)
    )
    degree, layers = _trial(shared)
    return approximation._layout(layers, bits, _TRIAL_BITS, degree)


@memoised
def _fit(approximation: Approximation, grid: Grid) -> list[Layer]:
    most = MOST_ENTRIES / len(approximation.target.functions)
    return approximation._cheapest(grid, most, is_trial=False)[1]


@memoised
def scalar_block(approximation: Approximation, grid: Grid) -> Piecewise | None:
    """For one function of weight 1."""
    return approximation.build(grid, [Identity(1)])


def approximated(function: Expression, grid: Grid, accuracy: float) -> Scaled | None:
    """A weight and a 1 × 1 block whose product is near the function at each of the midpoints.

    The block's `rounding` bounds the error at every point, beside a jump too. It is `accuracy`,
    or more where floating point cannot vouch for so little. The function need only be defined
    from the first midpoint to the last. None where it takes over `MOST_ENTRIES` control points.
    """
    first, last = grid.midpoints(np.array([0, grid.count - 1])).tolist()
    if function.is_number or grid.count == 1:
        return complex(function(np.array([first]))[0]), Identity(1)
    target = Target((function,), (1.0,), (first, last), averages_jumps=False)
    if not target.interpolators[0].size:
        return 0, Identity(1)
    block = scalar_block(Approximation(target, accuracy), grid)
    return (1, block) if block else None
