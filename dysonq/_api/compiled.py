"""What every compiled circuit offers: Qiskit, OpenQASM, files and costs."""

from __future__ import annotations

import os
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from dysonq._blocks.block import Block
from dysonq._blocks.seams import tightened
from dysonq._errors import remedied, unknown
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
    """A circuit that can be counted and written out."""

    _remedy = ""  # What to advise where it is too large.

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
        note = (
            f"The gates leave out a global factor exp({definition.dropped_phase!r} i). "
            "Multiply every amplitude by it first."
        )
        return replace(netlist, definition=definition, description=(*self._description, note))

    def __getstate__(self) -> dict[str, object]:
        """The gates hold functions, which cannot be pickled, and are written again on demand."""
        return {key: value for key, value in vars(self).items() if key != "_netlist"}

    @property
    def qubits(self) -> int:
        """The circuit's width, scratch included."""
        return self._netlist.width

    @property
    def circuit(self) -> QuantumCircuit:
        """A new Qiskit circuit, whose gates are defined only when something looks inside them."""
        from dysonq._export.qiskit_circuit import to_circuit

        return to_circuit(self._netlist)

    def qasm(self, version: int = 3, measure: bool = False) -> str:
        """The circuit as OpenQASM text. For a large one, `save` needs less memory.

        Args:
            version: 2 or 3.
            measure: whether to measure every qubit at the end.

        Raises:
            DysonqError: if an oracle is opaque, or the text would be past the stated limit.
        """
        with remedied(self._remedy):
            return "".join(qasm.lines(self._netlist, version, measure))

    def save(
        self, path: str | os.PathLike[str], format: str | None = None, measure: bool = False
    ) -> None:
        """Write the circuit to a file.

        Args:
            path: the file. If writing fails, an existing one is left as it was.
            format: "qasm2", "qasm3" or "qpy". The default is the extension, or else "qasm2".
            measure: whether to measure every qubit at the end.

        Raises:
            DysonqError: as for `qasm`, or if the file cannot be written.
        """
        format = format_of(path, format)
        with remedied(self._remedy), replacing(path) as stream:
            if format == "qpy":
                from dysonq._export.qiskit_circuit import write_qpy

                write_qpy(self._netlist, stream, measure)
            else:
                lines = qasm.lines(self._netlist, int(format[-1]), measure)
                stream.writelines(line.encode() for line in lines)

    def cost(self) -> Cost:
        """Qubits, oracle calls and gates, counted without expanding the circuit."""
        return cost_of(self._netlist, self._synthesis_error, *self._success)


def netlist_of(circuit: Compiled) -> Netlist:
    return circuit._netlist
