"""Any block of a circuit, drawn one level deep."""

from __future__ import annotations

from itertools import groupby, islice
from typing import TYPE_CHECKING

from dysonq._blocks.builder import cut
from dysonq._blocks.definition import Call, Definition, Operation, Steps
from dysonq._blocks.gates import Angle, Parameter
from dysonq._errors import unknown
from dysonq._export.netlist import Netlist

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

_MOST_OPERATIONS = 200
_MOST_STEPS = 3


def blocks(netlist: Netlist) -> dict[str, Definition]:
    """By the names that they have in OpenQASM, outermost first."""
    return {"circuit": netlist.library.top} | {g.name: g for g in reversed(netlist.library.gates)}


def one_level(netlist: Netlist, name: str) -> tuple[QuantumCircuit, int]:
    """A circuit of named boxes, only for drawing, and how many operations it leaves out."""
    from qiskit import QuantumCircuit, QuantumRegister
    from qiskit.circuit import Gate, ParameterExpression
    from qiskit.circuit import Parameter as Symbol
    from qiskit.circuit.library import get_standard_gate_name_mapping

    known = blocks(netlist)
    if name not in known:
        raise unknown("block", name, known)
    block, standard = known[name], get_standard_gate_name_mapping()
    symbols = [Symbol(f"a{index}") for index in range(block.parameters)]

    def shown(angle: Angle) -> float | ParameterExpression:
        return angle.scale * symbols[angle.index] if isinstance(angle, Parameter) else angle

    body = block.operations
    total, most = (
        (body.count, _MOST_STEPS) if isinstance(body, Steps) else (len(body), _MOST_OPERATIONS)
    )
    operations = list(islice(body, most))
    sizes = netlist.registers if name == "circuit" else block.registers | {"work": block.scratch}
    labels, wire = _bundles(sizes, operations)
    circuit = QuantumCircuit(*(QuantumRegister(1, label) for label in labels))
    for op in operations:
        wires = list(dict.fromkeys(wire[qubit] for qubit in op.qubits))
        if isinstance(op, Call):
            angles = [shown(angle) for angle in op.angles]
            gate = Gate(op.definition.name, len(wires), angles, label=f"  {op.definition.name}  ")
        else:
            gate = standard[op.name].base_class(*([] if op.angle is None else [shown(op.angle)]))
        circuit.append(gate, wires)
    return circuit, max(0, total - most)


def _bundles(sizes: dict[str, int], operations: list[Operation]) -> tuple[list[str], list[int]]:
    """Neighbours that pass through the same boxes share a wire. Gives labels, and each qubit's."""

    def uses(qubit: int) -> list[tuple[int, int]]:
        touching = (pair for pair in enumerate(operations) if qubit in pair[1].qubits)
        return [(place, -1 if isinstance(op, Call) else qubit) for place, op in touching]

    labels: list[str] = []
    wire: list[int] = []
    for name, qubits in cut(range(sum(sizes.values())), sizes).items():
        for _, group in groupby(qubits, uses):
            first, *rest = (qubit - qubits[0] for qubit in group)
            wire += [len(labels)] * (1 + len(rest))
            span = f"[{first}:{rest[-1] + 1}]" if rest else f"[{first}]" * (len(qubits) > 1)
            labels.append(name + span)
    return labels, wire
