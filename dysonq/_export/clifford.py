"""Replaces each rotation by Clifford and T gates. A repeated step is rewritten only once."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from dysonq import _limits
from dysonq._blocks.counts import Counts
from dysonq._blocks.definition import Call, Definition, Operation, Steps
from dysonq._blocks.gates import Gate, bind, eighths
from dysonq._errors import DysonqError
from dysonq._export.rotations import ANGLE_ROUNDING, PI, Word, approximated, by_eighths

_COARSEST = 0.05
_ROUNDING_ULPS = 4  # An angle this near a multiple of π/4 is meant to be one.


def synthesised(top: Definition, total_error: float, keep_toffolis: bool) -> Definition:
    """The same circuit within `total_error`, but for the global phase in `dropped_phase`."""
    distinct = 0
    for part in top.descendants():
        if part.declared is not None:
            raise DysonqError("gate_set: an opaque oracle has no gates. Leave gate_set out.")
        if isinstance(part.operations, Steps):
            distinct += part.operations.count * part.operations.step.parameters
        else:
            distinct += len({op.angle for op in part.operations if isinstance(op, Gate)})
    if distinct > _limits.SYNTHESISED_ROTATIONS:
        raise DysonqError(
            f"gate_set: the circuit has about {distinct:.2g} different rotations, and the limit is "
            f"{_limits.SYNTHESISED_ROTATIONS:,}. Leave gate_set out: t_count is still estimated."
        )
    counts = Counts.of(top)
    error = min(total_error / max(counts.rotations, 1), _COARSEST)
    if error < ANGLE_ROUNDING:
        raise DysonqError(
            f"gate_set: each of {counts.rotations:.2g} rotations would need an error of "
            f"{error:.1g}, but a float holds its angle only to about {ANGLE_ROUNDING:g}. Loosen "
            "the tolerance, or leave gate_set out: t_count is still estimated."
        )
    with_angles = sum(counts.gates[name] for name in ("ry", "rz", "u1"))
    synthesis = _Synthesis(error, total_error / max(with_angles, 1), keep_toffolis)
    return synthesis.specialised(top, ()).definition


class _Part(NamedTuple):
    definition: Definition
    phase: Fraction  # Its `dropped_phase` before rounding, which a long repeat would magnify.

    @staticmethod
    def of(definition: Definition, phase: Fraction) -> _Part:
        phase %= 2 * PI
        return _Part(replace(definition, dropped_phase=float(phase)), phase)


class _Synthesis:
    """gridsynth uses half of `error`. The other half pays for taking near multiples of π/4."""

    def __init__(self, error: float, spare_angle: float, keep_toffolis: bool) -> None:
        self._error, self._spare_angle, self._keep_toffolis = error, spare_angle, keep_toffolis
        self._parts: dict[tuple[Definition, tuple[float, ...]], _Part] = {}
        self._rotations: dict[float, _Part] = {}

    def specialised(self, definition: Definition, angles: tuple[float, ...]) -> _Part:
        if (definition, angles) not in self._parts:
            self._parts[definition, angles] = self._rewritten(definition, angles)
        return self._parts[definition, angles]

    def _rewritten(self, definition: Definition, angles: Sequence[float]) -> _Part:
        steps = definition.operations
        if isinstance(steps, Steps) and not steps.angles:
            step = self.specialised(steps.step, ())
            repeated = replace(definition, operations=replace(steps, step=step.definition))
            return _Part.of(repeated, step.phase * int(steps.count))
        operations: list[Operation] = []
        phase = Fraction()
        for op in steps:
            if isinstance(op, Call):
                part = self.specialised(op.definition, tuple(bind(a, angles) for a in op.angles))
                operations.append(Call(part.definition, op.qubits))
                phase += part.phase
            elif op.angle is not None:
                angle = bind(op.angle, angles)
                part = self._rz(angle)
                phase += part.phase + (_meant(angle) / 2 if op.name == "u1" else 0)
                before, after = (["sdg", "h"], ["h", "s"]) if op.name == "ry" else ([], [])
                operations += [Gate(name, op.qubits) for name in before]
                operations.append(Call(part.definition, op.qubits))
                operations += [Gate(name, op.qubits) for name in after]
            else:
                is_split = op.name == "ccx" and not self._keep_toffolis
                operations.append(Gate("exact", op.qubits) if is_split else op)
        return _Part.of(replace(definition, operations=operations, parameters=0), phase)

    def _rz(self, angle: float) -> _Part:
        if angle < 0:
            forward = self._rz(-angle)
            return _Part(forward.definition.inverse, -forward.phase)
        if angle not in self._rotations:
            names, phase = self._word(angle)
            gates = [Gate(name, (0,)) for name in names]
            self._rotations[angle] = _Part.of(Definition("turn", {"qubit": 1}, gates), phase)
        return self._rotations[angle]

    def _word(self, angle: float) -> Word:
        if (count := eighths(angle)) is None:
            return approximated(angle, self._error)
        if abs(_meant(angle) - count * PI / 4) <= self._spare_angle:
            return by_eighths(count)
        # It is counted as no rotation, but occurs too often for its remainder to be dropped.
        return approximated(angle, self._spare_angle)


def _meant(angle: float) -> Fraction:
    """The angle, or the multiple of π/4 from which only rounding parts it."""
    exact = Fraction(angle)
    nearest = round(4 * exact / PI) * PI / 4
    is_near = abs(exact - nearest) <= _ROUNDING_ULPS * math.ulp(angle)
    return nearest if is_near and eighths(angle) is not None else exact
