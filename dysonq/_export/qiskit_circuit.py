"""The circuit in Qiskit's classes. Each gate is defined only when something looks inside it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import BinaryIO

from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qpy
from qiskit.circuit import CircuitInstruction, Gate
from qiskit.circuit.library import get_standard_gate_name_mapping

from dysonq import _limits
from dysonq._blocks import gates
from dysonq._blocks.definition import Call, Definition
from dysonq._errors import DysonqError
from dysonq._export.netlist import Netlist
from dysonq._export.qasm import check_length

_STANDARD = get_standard_gate_name_mapping()
_STANDARD["u1"] = _STANDARD["p"]


class BlockGate(Gate):
    def __init__(self, source: Definition, angles: Sequence[float] = ()) -> None:
        super().__init__(source.name, source.width, list(angles))
        self._source = source

    def _define(self) -> None:
        self.definition = _filled(QuantumCircuit(self.num_qubits), self._source, self.params)

    def inverse(self, annotated: bool = False) -> Gate:
        return BlockGate(self._source.inverse, self.params)

    def __deepcopy__(self, memo: object = None) -> Gate:
        # A copy starts undefined again, so copying a circuit never expands it.
        copy = BlockGate(self._source, self.params)
        copy.name, copy.label = self.name, self.label
        return copy

    def __reduce__(self) -> tuple[object, ...]:
        # Lazy steps hold functions, which cannot be pickled.
        return _plain_gate, (self.name, self.params, self.definition)


def _plain_gate(name: str, angles: list[float], definition: QuantumCircuit) -> Gate:
    gate = Gate(name, definition.num_qubits, angles)
    gate.definition = definition
    return gate


def standard_gate(gate: gates.Gate, angles: Sequence[float] = ()) -> Gate:
    plain = _STANDARD[gate.name]
    return plain if gate.angle is None else plain.base_class(gates.bind(gate.angle, angles))


def _filled(circuit: QuantumCircuit, source: Definition, angles: Sequence[float]) -> QuantumCircuit:
    wires = list(circuit.qubits)
    for op in source.operations:
        if isinstance(op, Call):
            gate = BlockGate(op.definition, [gates.bind(angle, angles) for angle in op.angles])
        else:
            gate = standard_gate(op, angles)
        circuit._append(CircuitInstruction(gate, [wires[qubit] for qubit in op.qubits]))
    return circuit


def to_circuit(netlist: Netlist, measure: bool = False) -> QuantumCircuit:
    registers = [QuantumRegister(size, name) for name, size in netlist.registers.items()]
    circuit = QuantumCircuit(
        *registers, name="dysonq", global_phase=netlist.definition.dropped_phase
    )
    _filled(circuit, netlist.library.top, ())
    for register in registers if measure else ():
        bits = ClassicalRegister(register.size, f"{register.name}_bits")
        circuit.add_register(bits)
        circuit.measure(register, bits)
    return circuit


def write_qpy(netlist: Netlist, stream: BinaryIO, measure: bool) -> None:
    check_length(netlist)
    total = netlist.counts.gates.total()
    if total > _limits.EXPANDED_GATES:
        raise DysonqError(
            f"QPY stores every copy of every gate, and this circuit has {total:.2g}, past the "
            f"limit of {_limits.EXPANDED_GATES:,}. Use OpenQASM, which defines each gate once."
        )
    circuit = to_circuit(netlist, measure)
    circuit.metadata = {"description": list(netlist.description)}
    qpy.dump(circuit, stream)
