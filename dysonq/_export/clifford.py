"""Replaces each rotation by Clifford and T gates, through Qiskit's gridsynth."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from dysonq import _limits
from dysonq._blocks.counts import Counts
from dysonq._blocks.definition import Call, Definition, Operation, Steps
from dysonq._blocks.gates import PHASE_GATES, Gate, bind, eighths
from dysonq._errors import DysonqError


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
    error = min(total_error / max(Counts.of(top).rotations, 1), 0.05)
    if error < 1e-15:
        raise DysonqError(
            f"gate_set: each rotation would need an error of {error:.1g}, finer than its angle is "
            "known. Loosen the tolerance."
        )
    return _Synthesis(error, keep_toffolis).specialised(top, ())


class _Synthesis:
    def __init__(self, error: float, keep_toffolis: bool) -> None:
        self._error, self._keep_toffolis = error, keep_toffolis
        self._definitions: dict[tuple[Definition, tuple[float, ...]], Definition] = {}
        self._rotations: dict[float, Definition] = {}

    def specialised(self, definition: Definition, angles: tuple[float, ...]) -> Definition:
        if (definition, angles) not in self._definitions:
            self._definitions[definition, angles] = self._rewritten(definition, angles)
        return self._definitions[definition, angles]

    def _rewritten(self, definition: Definition, angles: Sequence[float]) -> Definition:
        steps = definition.operations
        if isinstance(steps, Steps) and not steps.angles:
            step = self.specialised(steps.step, ())
            phase = step.dropped_phase * steps.count % math.tau
            return replace(definition, operations=replace(steps, step=step), dropped_phase=phase)
        operations: list[Operation] = []
        phase = 0.0
        for op in steps:
            if isinstance(op, Call):
                values = tuple(bind(angle, angles) for angle in op.angles)
                operations.append(Call(self.specialised(op.definition, values), op.qubits))
            elif op.angle is not None:
                angle = bind(op.angle, angles)
                phase += angle / 2 * (op.name == "u1")
                before, after = (["sdg", "h"], ["h", "s"]) if op.name == "ry" else ([], [])
                operations += [Gate(name, op.qubits) for name in before]
                operations.append(Call(self._rz(angle), op.qubits))
                operations += [Gate(name, op.qubits) for name in after]
            else:
                is_split = op.name == "ccx" and not self._keep_toffolis
                operations.append(Gate("exact", op.qubits) if is_split else op)
        phase += sum(op.definition.dropped_phase for op in operations if isinstance(op, Call))
        return replace(
            definition, operations=operations, parameters=0, dropped_phase=phase % math.tau
        )

    def _rz(self, angle: float) -> Definition:
        from qiskit.synthesis import gridsynth_rz

        if angle < 0:
            return self._rz(-angle).inverse
        if angle not in self._rotations:
            if (count := eighths(angle)) is not None:
                names, phase = PHASE_GATES.get(count % 8, []), -angle / 2
            else:
                circuit = gridsynth_rz(angle, self._error)
                names, phase = [op.name for op in circuit.data], float(circuit.global_phase)
            gates = [Gate(name, (0,)) for name in names]
            self._rotations[angle] = Definition("turn", {"qubit": 1}, gates, dropped_phase=phase)
        return self._rotations[angle]
