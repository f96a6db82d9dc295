"""What every compiled circuit offers: Qiskit, OpenQASM, files and costs."""

from __future__ import annotations

import os
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from dysonq._blocks.block import Block
from dysonq._blocks.seams import tightened
from dysonq._errors import unknown
from dysonq._export import qasm
from dysonq._export.clifford import synthesised
from dysonq._export.cost import Cost, cost_of
from dysonq._export.netlist import Netlist
from dysonq._output import Printable, replacing

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

FORMATS = ("qasm2", "qasm3", "qpy")


def format_of(path: str | os.PathLike[str], format: str | None) -> str:
    suffix = Path(path).suffix[1:].lower()
    format = format or (suffix if suffix in FORMATS else "qasm2")
    if format not in FORMATS:
        raise unknown("format", format, FORMATS)
    return format


class Compiled(Printable):
    def __init__(
        self,
        block: Block,
        outputs: dict[str, int],
        description: list[str],
        synthesis_error: float,
        success: tuple[float, str],
        gate_set: str = "rotations",
    ) -> None:
        self._block, self._outputs, self._description = block, outputs, description
        self._synthesis_error, self._success, self._gate_set = synthesis_error, success, gate_set

    @cached_property
    def _netlist(self) -> Netlist:
        netlist = Netlist(
            tightened(self._block.definition()), self._outputs, tuple(self._description)
        )
        if self._gate_set == "rotations":
            return netlist
        keep_toffolis = self._gate_set == "clifford+toffoli"
        definition = synthesised(netlist.definition, self._synthesis_error, keep_toffolis)
        note = f"The gates leave out a global factor exp({definition.dropped_phase!r} i)."
        return replace(netlist, definition=definition, description=(*self._description, note))

    @property
    def qubits(self) -> int:
        return self._netlist.width

    @property
    def circuit(self) -> QuantumCircuit:
        """A new Qiskit circuit, whose gates are defined only when something looks inside them."""
        from dysonq._export.qiskit_circuit import to_circuit

        return to_circuit(self._netlist)

    def qasm(self, version: int = 3, measure: bool = False) -> str:
        return "".join(qasm.lines(self._netlist, version, measure))

    def save(
        self, path: str | os.PathLike[str], format: str | None = None, measure: bool = False
    ) -> None:
        """Write qasm2, qasm3 or qpy. The default is the file's extension, or else qasm2."""
        format = format_of(path, format)
        with replacing(path) as stream:
            if format == "qpy":
                from dysonq._export.qiskit_circuit import write_qpy

                write_qpy(self._netlist, stream, measure)
            else:
                lines = qasm.lines(self._netlist, int(format[-1]), measure)
                stream.writelines(line.encode() for line in lines)

    def cost(self) -> Cost:
        return cost_of(self._netlist, self._synthesis_error, *self._success)
