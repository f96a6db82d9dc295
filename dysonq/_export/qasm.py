"""OpenQASM 2 and 3, written line by line from the definitions."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from dysonq import _limits
from dysonq._blocks.definition import Call, Definition, Steps
from dysonq._blocks.gates import Angle, Parameter
from dysonq._errors import DysonqError, TooCostly, brief
from dysonq._export.netlist import Netlist
from dysonq._output import one_line

_SPELLINGS = str.maketrans({"ρ": "rho", "†": "^dagger ", "·": "*"})


def check_length(netlist: Netlist) -> None:
    bodies = (gate.operations for gate in netlist.library.gates)
    steps = sum(body.count for body in bodies if isinstance(body, Steps))
    if steps > _limits.WRITTEN_STEPS:
        raise TooCostly(
            f"the circuit has {steps:.2g} rounds, each with its own angles, and the limit for "
            f"writing is {_limits.WRITTEN_STEPS:,}. The command estimate still counts it."
        )


def lines(netlist: Netlist, version: int, measure: bool) -> Iterator[str]:
    if version not in (2, 3):
        raise DysonqError(f"version {brief(version)} is not an OpenQASM version. Use 2 or 3.")
    check_length(netlist)
    for line in netlist.description:
        yield f"// {_in_ascii(one_line(line))}\n"
    yield f"OPENQASM {version}.0;\n"
    yield 'include "qelib1.inc";\n' if version == 2 else 'include "stdgates.inc";\n'
    for gate in netlist.library.gates:
        wires = [f"q{index}" for index in range(gate.width)]
        angles = _bracketed([f"a{index}" for index in range(gate.parameters)])
        yield f"gate {gate.name}{angles} {','.join(wires)} {{\n"
        yield from _body(gate, wires, version, "  ")
        yield "}\n"
    registers = netlist.registers
    for name, size in registers.items():
        yield f"qreg {name}[{size}];\n" if version == 2 else f"qubit[{size}] {name};\n"
    for name, size in registers.items() if measure else ():
        yield f"creg {name}_bits[{size}];\n" if version == 2 else f"bit[{size}] {name}_bits;\n"
    wires = [f"{name}[{index}]" for name, size in registers.items() for index in range(size)]
    yield from _body(netlist.library.top, wires, version, "")
    for name in registers if measure else ():
        yield (
            f"measure {name} -> {name}_bits;\n"
            if version == 2
            else f"{name}_bits = measure {name};\n"
        )


def _in_ascii(text: str) -> str:
    """Spell out mathematical signs, as some readers take only ASCII, even in a comment."""
    text = re.sub(r"√(\w+(?:\([^()]*\))?)", r"sqrt(\1)", text).translate(_SPELLINGS)
    return text.encode("ascii", "backslashreplace").decode()


def _body(gate: Definition, wires: Sequence[str], version: int, indent: str) -> Iterator[str]:
    qubits, targets = None, ""
    for op in gate.operations:
        if op.qubits is not qubits:
            qubits, targets = op.qubits, ",".join([wires[qubit] for qubit in op.qubits])
        if isinstance(op, Call):
            name, angles = op.definition.name, op.angles
        else:
            name = "p" if op.name == "u1" and version == 3 else op.name
            angles = () if op.angle is None else (op.angle,)
        yield f"{indent}{name}{_bracketed([_angle(angle) for angle in angles])} {targets};\n"


def _bracketed(items: list[str]) -> str:
    return f"({','.join(items)})" if items else ""


def _angle(angle: Angle) -> str:
    if isinstance(angle, Parameter):
        factor = {1.0: "", -1.0: "-"}.get(angle.scale, f"{_angle(angle.scale)}*")
        return f"{factor}a{angle.index}"
    text = repr(float(angle))
    return text if "." in text else text.replace("e", ".0e")  # A strict reader needs the point.
