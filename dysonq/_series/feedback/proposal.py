"""A feedback series' λ, errors and rough cost, and the block that it builds."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

from dysonq import _limits
from dysonq._blocks.block import bits_for
from dysonq._blocks.effort import Effort
from dysonq._errors import DysonqError
from dysonq._oracles.functions import Grid
from dysonq._series.contract import Proposal, Size, clock_sizes
from dysonq._series.feedback.design import Forecast, design, design_for_order, forecast
from dysonq._series.feedback.forms import FeedbackForm, calls_a_step
from dysonq._series.feedback.gates import LARGEST_EXPONENT, FeedbackSeries
from dysonq._series.feedback.matrices import FeedbackMatrices
from dysonq._series.feedback.packet import TABLE_ENTRIES, Packet
from dysonq._series.feedback.tails import Load, tails
from dysonq._series.segments import Segments, live_coordinates

if TYPE_CHECKING:
    from dysonq._series.feedback.series import Feedback

_LAMBDA_RANGE = 1e-100, 1e100
_LEAST_TAILS_SHARE = 0.02  # Of the tolerance, where overrides have used up the rest.
_METHODS_SHARE = 0.5  # Of what the tails could take, it is left to a method that has errors too.
_LONGEST_HALF_CELL = 0.25  # (α + β)δ/2. Longer cells bring F's poles near the contours.
# The gates from which a table counts as long: usually, and where qubits are to be saved.
_SHORT_TABLE, _NARROW_TABLE = 2**12, 2**16

# Counted from the gates, for one step.
_CELL_BIT = Effort(cx=8, rotations=2)
_CLOCK_BIT = Effort(cx=13)
_TESTED_BIT_CX = 6
_KIND_EFFORT = Effort(cx=12, rotations=2)
_ROOT_EFFORT = Effort(cx=2, rotations=2)


@dataclass(frozen=True, eq=False)
class FeedbackProposal(Proposal):
    """Until it has a packet, its order and λ are forecasts, and its tails are what they may be."""

    form: FeedbackForm
    series: Feedback
    alpha: float
    beta: float
    cells_share: float  # Of the tolerance.
    power: float = 2.0  # The packet is to have the least steps/amplitude^power.
    packet: Packet | None = None

    @cached_property
    def _scale(self) -> float:
        exponent = (self.beta - self.form.shift.real) * self.duration
        return math.exp(min(exponent, LARGEST_EXPONENT))

    @cached_property
    def _sensitivity(self) -> float:
        """The error in x(T) for each unit of error in the evolution by -iH + B - β."""
        return max(self.propagated(self._scale), 1e-300)

    @cached_property
    def _one_cell_error(self) -> float:
        """That of the implicit midpoint rule, ‖G(1)Δt‖³/12. It falls as 1/cells²."""
        lam = self.alpha + self.beta
        norm = lam if self.form.a.rounding else min(self.form.norm, lam)
        return self._sensitivity * ((norm + self.beta) * self.duration) ** 3 / 12

    @cached_property
    def cells(self) -> int:
        if self.series.cells:
            return max(self.series.cells, self._sample_count)
        needed = math.sqrt(self._one_cell_error / (self.cells_share * self.request.tolerance))
        needed = max(needed, (self.alpha + self.beta) * self.duration / 2 / _LONGEST_HALF_CELL)
        return max(1 << bits_for(max(math.ceil(min(needed, 1e100)), 1)), self._sample_count)

    @property
    def _sample_count(self) -> int:
        return self.samples if self.form.is_timed else 1

    @cached_property
    def _load(self) -> Load:
        return Load(self.alpha * self.duration, self.beta * self.duration, self.cells)

    @cached_property
    def _other_errors(self) -> dict[str, float]:
        return {"cells": self._one_cell_error / self.cells**2, "sampling": self.sampling}

    @cached_property
    def _room(self) -> float:
        """What the tails may add to the error in x(T)."""
        request = self.request
        room = request.allowance - self.rounding - sum(self._other_errors.values())
        room *= 1 - (_METHODS_SHARE if request.demands.reserve else 1e-9)
        return max(room, _LEAST_TAILS_SHARE * request.tolerance)

    @cached_property
    def _per_tail(self) -> float:
        request = self.request
        return self._sensitivity * (
            request.demands.lossless_margin if request.survey.is_lossless else 1
        )

    @cached_property
    def _forecast(self) -> Forecast:
        return forecast(self._load, self._room / self._per_tail, self.power)

    def forecasted(self) -> FeedbackProposal:
        """With its order. Where a choice fixes part of the packet, it has the packet too."""
        if self.request.choices.order or self.series.packet_choices:
            return self._with_packet()
        return replace(self, order=self._forecast.steps)

    def _with_packet(self) -> FeedbackProposal:
        order, given = self.request.choices.order, self.series.packet_choices
        window, error = given.pop("window", None), self._room / self._per_tail
        if order and window and len(given) == 5:
            packet = Packet(first=0, steps=order, **given)
        else:
            packet = (
                design_for_order(self._load, error, order)
                if order
                else design(self._load, error, self.power)
            )
            shaped = replace(packet, **given)
            packet = replace(shaped, steps=order or packet.steps + shaped.length - packet.length)
        packet = replace(packet, first=max(packet.steps - window, 0)) if window else packet
        if packet.box + packet.taper > TABLE_ENTRIES:
            raise DysonqError(f"box and taper may add up to {TABLE_ENTRIES} at most. Raise stride.")
        if packet.length > packet.steps:
            raise DysonqError(
                f"order: the packet fills {packet.length:,} slots, and each takes a step. Raise "
                "order, or leave out box, taper, stride and smoothing."
            )
        return replace(self, order=packet.steps, packet=packet)

    @cached_property
    def lam(self) -> float:
        return self._scale / (self.packet or self._forecast).amplitude

    @property
    def lam_oracle(self) -> float:
        return self.alpha + self.beta

    @cached_property
    def errors(self) -> dict[str, float]:
        found = self._per_tail * tails(self._load, self.packet) if self.packet else self._room
        return {"tails": found} | self._other_errors

    # Rough costs

    @property
    def calls(self) -> int:
        return self.order * calls_a_step(self.form, self.request.equation.span)

    @cached_property
    def _oracle_bits(self) -> int:
        return bits_for(self.segments * self.samples) if self.form.is_timed else 0

    @property
    def has_usable_lam(self) -> bool:
        return _LAMBDA_RANGE[0] < self.lam < _LAMBDA_RANGE[1]

    def sizes(self) -> Iterator[Size]:
        yield Size("bits for its cells", bits_for(self.cells), _limits.CELL_BITS)
        yield Size("steps in a segment", self.order, _limits.SEGMENT_CALLS)
        yield from clock_sizes(self._oracle_bits, [self.form.a])

    @property
    def has_long_table(self) -> bool:
        request = self.request
        objective = request.choices.objective
        if objective == "calls" and request.demands.source_segments > 1:
            return False  # The solver multiplies the calls that a table saves.
        most = _NARROW_TABLE if objective == "qubits" else _SHORT_TABLE
        return self.form.a.table_gates(self._oracle_bits) > most

    @property
    def _is_narrow(self) -> bool:
        narrow = self.series.narrow
        return self.request.choices.objective == "qubits" if narrow is None else narrow

    @property
    def _port_bits(self) -> int:
        """The oracle's ancillas, the kind and the mode."""
        return self.form.a.ancillas + bool(self.beta) + bool(self.alpha and self.beta)

    def ancillas(self, for_source: bool = False) -> int:
        return self._port_bits + bits_for(self.cells) + 1 + bits_for(self.order)

    @property
    def scratch(self) -> int:
        return max(2 if self._is_narrow else bits_for(self.cells) + 2, bits_for(self.order) - 1)

    @cached_property
    def _effort(self) -> Effort:
        cell_bits, clock_bits = bits_for(self.cells), bits_for(self.order)
        tested = self._port_bits
        if self._is_narrow:
            tested += cell_bits * (self._port_bits + clock_bits + cell_bits // 2)
        step = (
            self.form.a.effort(self._oracle_bits) + cell_bits * _CELL_BIT + clock_bits * _CLOCK_BIT
        )
        step += _ROOT_EFFORT + Effort(_TESTED_BIT_CX * tested) + bool(self.beta) * _KIND_EFFORT
        return self.order * step + min(self.order, TABLE_ENTRIES) * Effort(1, 1)

    def effort(self, for_source: bool = False) -> Effort:
        return self._effort

    # Building

    @property
    def settled(self) -> Feedback:
        packet = self.packet
        assert packet
        return replace(
            self.series,
            split=self.form.split,
            cells=self.cells,
            box=packet.box,
            taper=packet.taper,
            sharpness=packet.sharpness,
            stride=packet.stride,
            smoothing=packet.smoothing,
            window=packet.window,
            narrow=self._is_narrow,
        )

    def build(self) -> tuple[FeedbackProposal, Segments]:
        form = self.form
        grid = Grid(*self.request.equation.span, self.segments * self._sample_count)
        h, b = (part.build(grid) if part else None for part in (form.a.lossless, form.a.lossy))
        exact = replace(self, alpha=h.lam if h else 0.0, beta=b.lam if b else 0.0)._with_packet()
        assert exact.packet
        block = FeedbackSeries(
            lossless=h,
            lossy=b,
            duration=self.duration,
            cells=exact.cells,
            samples=self._sample_count,
            packet=exact.packet,
            shift=form.shift,
            is_narrow=self._is_narrow,
            roles=form.roles,
            calls_a_step=form.calls_for(part for part in (h, b) if part),
        )
        live = partial(live_coordinates, form.unknowns, form.appended_at)
        size, is_timed = form.unknowns + (form.appended_at is not None), bool(block.shape.time_bits)
        matrices = FeedbackMatrices(block.evolution, live, size, self.segments, is_timed)
        return exact, form.segments(self.segments, block, matrices)
