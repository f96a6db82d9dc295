"""Cancel neighbours that undo each other, and merge neighbouring rotations."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from dysonq._blocks.definition import Operation
from dysonq._blocks.gates import Gate


def simplified(operations: Iterable[Operation]) -> list[Operation]:
    kept: list[Operation | None] = []
    history: defaultdict[int, list[int]] = defaultdict(list)
    for op in operations:
        if not op.qubits:
            continue
        seen = history[op.qubits[-1]]
        position = seen[-1] if seen else -1
        before = kept[position] if seen else None
        if (
            before is not None
            and before.qubits == op.qubits
            and all(history[qubit][-1] == position for qubit in op.qubits)
        ):
            if type(before) is type(op) and before.inverse() == op:
                kept[position] = None
                for qubit in op.qubits:
                    history[qubit].pop()
                continue
            if (
                isinstance(op, Gate)
                and isinstance(before, Gate)
                and before.name == op.name
                and isinstance(op.angle, float)
                and isinstance(before.angle, float)
            ):
                kept[position] = Gate(op.name, op.qubits, before.angle + op.angle)
                continue
        for qubit in op.qubits:
            history[qubit].append(len(kept))
        kept.append(op)
    return [op for op in kept if op is not None]
