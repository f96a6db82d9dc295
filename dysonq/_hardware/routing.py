"""Fits a circuit to a device, and judges whether a run would be more than noise."""

from __future__ import annotations

import math
import statistics
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from dysonq import _limits
from dysonq._errors import DysonqError
from dysonq._export.netlist import Netlist
from dysonq._hardware import client

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

LEAST_FIDELITY = 0.1
_SMALL_CX = 2_000  # Up to here the transpiler works hardest, and from several seeds.
_SEEDS = 8
_SHRINK = (
    "To shrink it, use --method march, --objective cx, a looser --tolerance, a shorter T, or "
    "lower --segments, --order, --samples, --steps and --filter-length."
)


@dataclass(frozen=True)
class Routed:
    circuit: QuantumCircuit
    qubits: int  # Those that a gate touches, routing included.
    two_qubit_gates: int
    depth: int
    expected_fidelity: float  # The product of 1 - error over gates and measurements.

    def figures(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "circuit"}

    def __str__(self) -> str:
        return (
            f"{self.qubits} qubits, {self.two_qubit_gates:,} two-qubit gates, "
            f"depth {self.depth:,}, expected fidelity {self.expected_fidelity:.2g}"
        )


def routed(netlist: Netlist, backend: Any, force: bool) -> Routed:
    from qiskit import generate_preset_pass_manager

    cx = netlist.counts.cx
    size = f"{netlist.width} qubits and {cx:,} two-qubit gates before routing"
    if netlist.width > backend.num_qubits:
        raise DysonqError(
            f"the circuit has {size}, but {backend.name} has {backend.num_qubits} qubits. {_SHRINK}"
        )
    _check_gate_limit(cx)
    if cx > _SMALL_CX and not force:  # Spare the user a long transpilation.
        hope = (1 - _typical_error(backend.target)) ** cx
        _check_signal(hope, f"{size}, and an expected fidelity below {max(hope, 1e-99):.0e}")
    flat, level = _flattened(netlist), 3 if cx <= _SMALL_CX else 1
    tries = (
        generate_preset_pass_manager(level, backend, seed_transpiler=seed).run(flat)
        for seed in range(_SEEDS if cx <= _SMALL_CX else 1)
    )
    best = max((_assessed(c, backend.target) for c in tries), key=lambda r: r.expected_fidelity)
    _check_gate_limit(best.two_qubit_gates)
    client.validate(best.circuit, backend)
    if not force:
        _check_signal(best.expected_fidelity, str(best))
    return best


def check_simulable(circuit: Routed, shots: int) -> None:
    """A fake backend runs each shot's noise, or the whole density matrix, on this machine."""
    states = 2.0**circuit.qubits * min(shots, 2.0**circuit.qubits)
    if circuit.circuit.size() * states * 1e-8 > _limits.SIMULATION_SECONDS:
        raise DysonqError(
            f"a fake backend would take hours to simulate {circuit}. Take fewer shots. {_SHRINK}"
        )


def _check_gate_limit(two_qubit_gates: int) -> None:
    if two_qubit_gates > _limits.DEVICE_TWO_QUBIT_GATES:
        raise DysonqError(
            f"the circuit has {two_qubit_gates:,} two-qubit gates, past IBM's limit of "
            f"{_limits.DEVICE_TWO_QUBIT_GATES:,}. {_SHRINK}"
        )


def _check_signal(fidelity: float, figures: str) -> None:
    if fidelity < LEAST_FIDELITY:
        raise DysonqError(
            f"the result would be noise: {figures}. {_SHRINK} --force runs it anyway."
        )


def _flattened(netlist: Netlist) -> QuantumCircuit:
    from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister

    from dysonq._export.qiskit_circuit import standard_gate

    circuit = QuantumCircuit(
        QuantumRegister(netlist.width), ClassicalRegister(netlist.width, "bits")
    )
    for gate in netlist.definition.expand():
        circuit.append(standard_gate(gate), gate.qubits, copy=False)
    circuit.measure(circuit.qubits, circuit.clbits)
    return circuit


def _error(properties: Any) -> float:
    return getattr(properties, "error", None) or 0.0


def _typical_error(target: Any) -> float:
    pairs = (p for gate in target.values() for on, p in gate.items() if on and len(on) == 2)
    return statistics.median([*map(_error, pairs)] or [0.0])


def _assessed(circuit: QuantumCircuit, target: Any) -> Routed:
    gates = [
        (op.name, tuple(circuit.find_bit(qubit).index for qubit in op.qubits))
        for op in circuit.data
        if op.name != "barrier"
    ]
    return Routed(
        circuit,
        qubits=len({qubit for _, qubits in gates for qubit in qubits}),
        two_qubit_gates=sum(len(qubits) == 2 for _, qubits in gates),
        depth=circuit.depth(),
        expected_fidelity=math.prod(1 - _error(target[name].get(qubits)) for name, qubits in gates),
    )
