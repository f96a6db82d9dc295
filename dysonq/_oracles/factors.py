"""The ways to encode one term's function of t, each with its cost known before the grid is."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dysonq import _limits
from dysonq._blocks.block import bits_for
from dysonq._blocks.effort import TERM_EFFORT, Effort
from dysonq._blocks.encoding import Identity
from dysonq._errors import DysonqError
from dysonq._memo import memoised
from dysonq._oracles import formulas
from dysonq._oracles.approximation import MOST_ENTRIES, Approximation, scalar_block
from dysonq._oracles.fitting import PEAK_SLACK, Target
from dysonq._oracles.formulas import Scaled
from dysonq._oracles.functions import Grid
from dysonq._oracles.jumps import averaged_values, has_jumps
from dysonq._oracles.piecewise import Layout
from dysonq._problem.envelope import bounds, largest, partition
from dysonq._problem.expression import Expression, apply, factor_out
from dysonq._types import Span

_TRIAL_BITS = 12
USUAL_BITS = 16  # The time register at which two ways are compared.
_OTHER_T = 2000  # Of a call, beside this function: what a larger λ makes us pay more often.
_TIGHT = 1.1  # An exact formula is kept if its λ is within this of the function's size.
_SMALL_TABLE = 2**12  # Control points that take no time worth counting to write.
_GATES_AN_ENTRY = 4 * _limits.TABLE_GATES / MOST_ENTRIES  # With room for an estimate to be low.


@dataclass(frozen=True)
class Factor(ABC):
    function: Expression
    span: Span

    @cached_property
    def lam(self) -> float:
        return largest(self.function, *self.span)

    @property
    def ancillas(self) -> int:
        return 1

    @property
    def error(self) -> float:
        """Bounds the difference from the value that each cell should have."""
        return 0.0

    @property
    def averages_jumps(self) -> bool:
        """Whether every cell that holds a jump gets its mean."""
        return True

    @abstractmethod
    def effort(self, bits: int) -> Effort: ...

    def table_gates(self, bits: int) -> float:
        return 0.0

    @abstractmethod
    def build(self, grid: Grid) -> Scaled: ...


@memoised
def _trial(function: Expression, span: Span) -> Scaled | None:
    return formulas.formula(function, Grid(*span, 2**_TRIAL_BITS))


@dataclass(frozen=True)
class Formula(Factor):
    """One of the special forms, read at the midpoints."""

    @cached_property
    def _scaled(self) -> Scaled:
        scaled = _trial(self.function, self.span)
        assert scaled
        return scaled

    @cached_property
    def lam(self) -> float:
        return max(largest(self.function, *self.span), abs(self._scaled[0]) * self._scaled[1].lam)

    @property
    def ancillas(self) -> int:
        return self._scaled[1].ancillas

    @property
    def averages_jumps(self) -> bool:
        return not has_jumps(self.function, *self.span)

    def effort(self, bits: int) -> Effort:
        return self._scaled[1].effort * (bits / _TRIAL_BITS)

    def build(self, grid: Grid) -> Scaled:
        if self.function.is_number:
            return self.function.value, Identity(1)
        found = formulas.formula(self.function, grid) if grid.bits else None
        return found or formulas.table(self.function, grid)


@dataclass(frozen=True)
class Tabulated(Factor):
    """A rotation for each cell."""

    wants_means: bool

    @property
    def averages_jumps(self) -> bool:
        return self.wants_means or not has_jumps(self.function, *self.span)

    def effort(self, bits: int) -> Effort:
        return self.table_gates(bits) * Effort(1, 1)

    def table_gates(self, bits: int) -> float:
        return 2.0 ** (bits + 1) * (bits > 0)

    def build(self, grid: Grid) -> Scaled:
        if not self.wants_means:
            return formulas.table(self.function, grid)
        return formulas.listed(averaged_values(self.function, grid, np.arange(grid.count)))


@dataclass(frozen=True)
class Steps(Factor):
    """A function that is level between its jumps. A cell that holds one is a step of its own."""

    def effort(self, bits: int) -> Effort:
        steps = min(1 + 2 * _rough_cells(self.function, self.span), 2**bits)
        return steps * Effort(6.0 * bits, 2) * (bits > 0)

    def table_gates(self, bits: int) -> float:
        return self.effort(bits).cx * (self.effort(bits).rotations > _SMALL_TABLE)

    def build(self, grid: Grid) -> Scaled:
        return formulas.staircase(
            self.function, grid, lambda cells: averaged_values(self.function, grid, cells)
        )


def gates_to_write(layout: Layout) -> float:
    entries = layout.entries * layout.functions
    return _GATES_AN_ENTRY * entries * (entries > _SMALL_TABLE)


def too_long(grid: Grid) -> DysonqError:
    return DysonqError(
        f"a function of t needs more than {MOST_ENTRIES:,} control points on {grid.count:,} cells "
        "of time. Loosen the tolerance, or shorten T."
    )


@dataclass(frozen=True)
class Fitted(Factor):
    """A piecewise polynomial."""

    allowed: float

    @cached_property
    def _weight(self) -> complex:
        return factor_out(self.function)[0]

    @cached_property
    def approximation(self) -> Approximation:
        target = Target((factor_out(self.function)[1],), (1.0,), self.span, averages_jumps=True)
        # A power of two lets formulations with nearly the same precision share one fit.
        return Approximation(target, 2.0 ** math.floor(math.log2(self.allowed / abs(self._weight))))

    @cached_property
    def lam(self) -> float:
        return abs(self._weight) * (PEAK_SLACK * self.approximation.target.peak) + self.error

    @property
    def ancillas(self) -> int:
        return self.approximation.layout(USUAL_BITS).ancillas

    @property
    def error(self) -> float:
        return abs(self._weight) * self.approximation.error

    def effort(self, bits: int) -> Effort:
        return self.approximation.layout(bits).effort

    def table_gates(self, bits: int) -> float:
        return gates_to_write(self.approximation.layout(bits))

    def build(self, grid: Grid) -> Scaled:
        if not grid.bits:
            return Tabulated(self.function, self.span, wants_means=True).build(grid)
        if (block := scalar_block(self.approximation, grid)) is None:
            raise too_long(grid)
        return self._weight, block


@dataclass(frozen=True)
class _Joined(Factor):
    parts: tuple[Factor, ...]

    def effort(self, bits: int) -> Effort:
        return sum((part.effort(bits) for part in self.parts), Effort())

    def table_gates(self, bits: int) -> float:
        return sum(part.table_gates(bits) for part in self.parts)


@dataclass(frozen=True)
class Added(_Joined):
    @cached_property
    def lam(self) -> float:
        return sum(part.lam for part in self.parts)

    @property
    def ancillas(self) -> int:
        return bits_for(len(self.parts)) + max(part.ancillas for part in self.parts)

    @property
    def error(self) -> float:
        return sum(part.error for part in self.parts)

    def effort(self, bits: int) -> Effort:
        return super().effort(bits) + (len(self.parts) - 1) * TERM_EFFORT

    def build(self, grid: Grid) -> Scaled:
        return formulas.added([part.build(grid) for part in self.parts])


@dataclass(frozen=True)
class Modulated(_Joined):
    """A carrier that has a formula, however fast it is, and an envelope."""

    @cached_property
    def lam(self) -> float:
        return math.prod(part.lam for part in self.parts)

    @property
    def ancillas(self) -> int:
        return sum(part.ancillas for part in self.parts)

    @property
    def error(self) -> float:
        return self.parts[0].lam * self.parts[1].error

    def build(self, grid: Grid) -> Scaled:
        return formulas.multiplied([part.build(grid) for part in self.parts])


@memoised
def _rough_cells(function: Expression, span: Span) -> int:
    return int(np.count_nonzero(bounds(function, partition(function, *span)).rough))


@memoised
def is_level(function: Expression, span: Span) -> bool:
    """Whether it is constant between its jumps."""
    return not bounds(function, partition(function, *span)).slope.any()


def _is_smooth_formula(function: Expression, span: Span) -> bool:
    return _trial(function, span) is not None and not has_jumps(function, *span)


@memoised
def factor(function: Expression, span: Span, functions: str, allowed: float) -> Factor:
    """For a value of the choice `functions`. Only a piecewise polynomial uses what is `allowed`."""
    if function.is_number:
        return Formula(function, span)
    if functions in ("formula", "table"):
        has_formula = functions == "formula" and _trial(function, span)
        return Formula(function, span) if has_formula else Tabulated(function, span, False)
    fits = functions != "averaged" and allowed > 0 and largest(function, *span) > 0
    if not fits and not has_jumps(function, *span):
        return factor(function, span, "formula", 0.0)
    if _is_smooth_formula(function, span):
        exact = Formula(function, span)
        if exact.lam <= _TIGHT * largest(function, *span):
            return exact
    whole = Fitted(function, span, allowed) if fits else Tabulated(function, span, True)
    others = list(_by_structure(function, span, functions, allowed))
    return min([whole, *others], key=_price) if others else whole


def _price(way: Factor) -> tuple[bool, float]:
    is_too_long = way.table_gates(USUAL_BITS) >= _GATES_AN_ENTRY * 2 ** (USUAL_BITS - 1)
    return is_too_long, way.lam * (way.effort(USUAL_BITS).t_gates + _OTHER_T)


def _by_structure(
    function: Expression, span: Span, functions: str, allowed: float
) -> Iterator[Factor]:
    if _is_smooth_formula(function, span):
        yield Formula(function, span)
    elif is_level(function, span):
        yield Steps(function, span)
    elif function.kind == "sum":
        each = allowed / len(function.arguments)
        parts = tuple(factor(part, span, functions, each) for part in function.arguments)
        yield Added(function, span, parts)
    elif function.kind == "product":
        # A polynomial costs a fit nothing, so it stays in the envelope.
        carried = [
            part
            for part in function.arguments
            if _is_smooth_formula(part, span)
            and (functions == "averaged" or any(map(part.uses, ("sin", "cos", "exp"))))
        ]
        rest = [part for part in function.arguments if part not in carried]
        if any(not part.is_number for part in carried) and rest:
            carrier = Formula(apply("product", *carried), span)
            if _trial(carrier.function, span) and carrier.lam:
                envelope = factor(apply("product", *rest), span, functions, allowed / carrier.lam)
                yield Modulated(function, span, (carrier, envelope))
