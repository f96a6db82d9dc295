"""Any block of a circuit, drawn one level deep."""

from __future__ import annotations

from itertools import islice
from typing import TYPE_CHECKING

from dysonq._blocks.definition import Call, Definition, Steps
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

    sizes = netlist.registers if name == "circuit" else block.registers | {"work": block.scratch}
    circuit = QuantumCircuit(*(QuantumRegister(size, key) for key, size in sizes.items() if size))
    body = block.operations
    total, most = (
        (body.count, _MOST_STEPS) if isinstance(body, Steps) else (len(body), _MOST_OPERATIONS)
    )
    for op in islice(body, most):
        if isinstance(op, Call):
            gate = Gate(op.definition.name, len(op.qubits), [shown(angle) for angle in op.angles])
        else:
            gate = standard[op.name].base_class(*([] if op.angle is None else [shown(op.angle)]))
        circuit.append(gate, op.qubits)
    return circuit, max(0, total - most)
