"""Reads the gates that an OpenQASM 3 text defines. It shares no code with dysonq."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

NOISE = 1e-14  # An amplitude below this is taken for the rounding error of an exact 0.

_I, _X, _Z = np.eye(2), np.array([[0, 1], [1, 0]]), np.diag([1, -1])
_Y = 1j * _X @ _Z
_EIGHTHS = {"t": 1, "s": 2, "sdg": -2, "tdg": -1}


class Action:
    """What a gate does to its target, as `matrices[c]` for each value c of its controls.

    The first control is the lowest bit of c.
    """

    def __init__(self, matrices: np.ndarray) -> None:
        self.matrices = np.where(abs(matrices) > NOISE, matrices, 0).astype(complex)
        self.flips = [bool(matrix[1, 0]) for matrix in self.matrices]
        # A classical gate takes each basis state to one basis state, times a phase.
        self.is_classical = np.count_nonzero(self.matrices) == 2 * len(matrices)
        self.is_not = all(is_close(m, _X) or is_close(m, _I) for m in self.matrices)
        self.is_diagonal = not any(self.flips)

    @cached_property
    def inverse(self) -> Action:
        return Action(self.matrices.conj().transpose(0, 2, 1))


class Gate(NamedTuple):
    action: Action
    controls: tuple[int, ...]
    target: int


class Call(NamedTuple):
    """A use of a gate that the text defines in terms of others."""

    name: str
    wires: tuple[int, ...]


def is_close(first: np.ndarray, second: np.ndarray) -> bool:
    return bool(abs(first - second).max() <= NOISE)


@cache
def _standard(name: str, angle: float) -> Action:
    """The gate of this name in stdgates.inc."""
    base = name.lstrip("c")
    if base in ("ry", "rz"):
        matrix = np.cos(angle / 2) * _I - 1j * np.sin(angle / 2) * {"ry": _Y, "rz": _Z}[base]
    elif base in ("p", *_EIGHTHS):
        matrix = np.diag([1, np.exp(1j * (angle if base == "p" else _EIGHTHS[base] * np.pi / 4))])
    else:
        matrix = {"x": _X, "z": _Z, "h": (_X + _Z) / 2**0.5}[base]
    return Action(np.array([_I] * (2 ** (len(name) - len(base)) - 1) + [matrix]))


def as_one_gate(text: str, name: str) -> str:
    """The text's gates, and one more that is its whole circuit, on its registers in order."""
    declaration = re.compile(r"^qubit\[(\d+)\] (\w+);\n", re.MULTILINE)
    found = list(declaration.finditer(text))
    qubits = [f"{match[2]}[{index}]" for match in found for index in range(int(match[1]))]
    wires = {qubit: f"q{wire}" for wire, qubit in enumerate(qubits)}
    body = re.sub(r"\w+\[\d+\]", lambda match: wires[match[0]], text[found[-1].end() :])
    return f"{text[: found[0].start()]}gate {name} {','.join(wires.values())} {{\n{body}}}\n"


class Library:
    """The gates that a text defines, or with `backwards`, their inverses."""

    def __init__(self, text: str, backwards: bool = False) -> None:
        found = re.findall(r"^gate (\w+) (\S+) \{([^}]*)\}", text, re.MULTILINE)
        self.widths = {name: wires.count(",") + 1 for name, wires, _ in found}
        self._texts = {name: body for name, _, body in found}
        self._backwards = backwards
        self.body, self.is_classical = cache(self._body), cache(self._is_classical)
        self._fused = cache(self._fuse)

    def _body(self, name: str) -> list[Gate | Call]:
        steps: list[Gate | Call] = []
        for statement in self._texts[name].split(";")[:-1]:
            inner, angle, wires = re.fullmatch(r"\s*(\w+)(?:\((.*)\))? (\S+)", statement).groups()
            wires = tuple(int(wire.removeprefix("q")) for wire in wires.split(","))
            if inner in self._texts:
                action = self._fused(inner)
            else:
                action = _standard(inner, float(angle or 0))
                action = action.inverse if self._backwards else action
            steps.append(Gate(action, wires[:-1], wires[-1]) if action else Call(inner, wires))
        return steps[::-1] if self._backwards else steps

    def _fuse(self, name: str) -> Action | None:
        """The product of a three-qubit gate's parts, if they all have the last as their target.

        The text writes most Toffolis in this way, with Hadamards that cancel on every basis state.
        """
        if self.widths[name] != 3:
            return None
        product = np.array([_I] * 4)
        for step in self.body(name):
            if isinstance(step, Call) or step.target != 2:
                return None
            rows = [sum((c >> q & 1) << i for i, q in enumerate(step.controls)) for c in range(4)]
            product = step.action.matrices[rows] @ product
        return Action(product)

    def _is_classical(self, name: str) -> bool:
        return all(
            self.is_classical(step.name) if isinstance(step, Call) else step.action.is_classical
            for step in self.body(name)
        )

    def gates(self, name: str, wires: Sequence[int]) -> Iterator[Gate]:
        """Every gate inside the named one, when that acts on these wires."""
        for step in self.body(name):
            if isinstance(step, Call):
                yield from self.gates(step.name, [wires[wire] for wire in step.wires])
            else:
                yield moved(step, wires)


def moved(gate: Gate, wires: Sequence[int]) -> Gate:
    return Gate(gate.action, tuple([wires[wire] for wire in gate.controls]), wires[gate.target])


@cache
def _restricted(action: Action, bits: tuple[int | None, ...]) -> Action:
    rows = range(len(action.matrices))
    kept = [c for c in rows if all(bit in (None, c >> i & 1) for i, bit in enumerate(bits))]
    return Action(action.matrices[kept])


def with_known_controls(gate: Gate, bits: tuple[int | None, ...]) -> Gate:
    """The gate that is left where its controls have these bits. None stands for an unknown one."""
    controls = tuple([wire for wire, bit in zip(gate.controls, bits, strict=True) if bit is None])
    return Gate(_restricted(gate.action, bits), controls, gate.target)


@cache
def flip_terms(action: Action) -> list[list[int]]:
    """Sets of controls, such that the XOR of their ANDs says whether the target flips."""
    rows = range(len(action.flips))
    odd = [c for c in rows if sum(action.flips[d] for d in rows if d & c == d) % 2]
    return [[place for place in range(c.bit_length()) if c >> place & 1] for c in odd]
