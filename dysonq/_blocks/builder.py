"""The pen that a block's `define` writes with.

A qubit is an integer. A condition is a qubit that must be 1, or `~qubit` for one that must be 0.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Protocol

from dysonq._blocks.definition import Call, Definition, Operation, inverted
from dysonq._blocks.gates import PHASE_GATES, Angle, Gate, Parameter, eighths
from dysonq._blocks.peephole import simplified

Qubits = Sequence[int]


class Definable(Protocol):
    def definition(self, controlled: bool = False) -> Definition: ...


def all_zero(*registers: Qubits) -> list[int]:
    return [~qubit for register in registers for qubit in register]


def equals(register: Qubits, value: int) -> list[int]:
    return [qubit if value >> place & 1 else ~qubit for place, qubit in enumerate(register)]


def cut(qubits: Qubits, sizes: dict[str, int]) -> dict[str, list[int]]:
    """Divide qubits into named registers."""
    supply = iter(qubits)
    return {name: list(islice(supply, size)) for name, size in sizes.items()}


class Builder:
    """Collects operations. In a controlled form it adds the control to each, outside frames."""

    def __init__(self, registers: dict[str, int], controlled: bool) -> None:
        self.controls: list[int] = [0] if controlled else []
        self.operations: list[Operation] = []
        self.peak = self._free = len(self.controls) + sum(registers.values())
        self._registers = cut(range(len(self.controls), self._free), registers)

    def __getitem__(self, name: str) -> list[int]:
        return self._registers[name]

    # Structure

    @contextmanager
    def scratch(self, count: int) -> Iterator[list[int]]:
        """Lend qubits at 0, which must come back at 0 whatever the other qubits hold."""
        start = self._free
        self._free += count
        self.peak = max(self.peak, self._free)
        yield list(range(start, self._free))
        self._free = start

    @contextmanager
    def by_hand(self) -> Iterator[list[int]]:
        """Stop adding the control, and hand it to the caller to place."""
        controls, self.controls = self.controls, []
        yield controls
        self.controls = controls

    @contextmanager
    def frame(self) -> Iterator[list[Operation]]:
        """Record operations for `undo`. They cancel where the control is 0, so they take none."""
        recorded: list[Operation] = []
        start = len(self.operations)
        with self.by_hand():
            yield recorded
        recorded.extend(self.operations[start:])

    def undo(self, frame: list[Operation]) -> None:
        self.operations.extend(inverted(frame))

    @contextmanager
    def conjugate(self, block: Definable, **registers: Qubits) -> Iterator[None]:
        """Apply a block now, and its inverse on leaving."""
        with self.frame() as frame:
            self.add(block, **registers)
        yield
        self.undo(frame)

    @contextmanager
    def labelled(self, label: str) -> Iterator[None]:
        """Gather operations into a gate of their own, with a heading in the costs."""
        start = len(self.operations)
        yield
        inner = simplified(self.operations[start:])
        used = sorted({qubit for op in inner for qubit in op.qubits})
        place = {qubit: index for index, qubit in enumerate(used)}
        inner = [op._replace(qubits=tuple([place[qubit] for qubit in op.qubits])) for op in inner]
        part = Definition(label, {"qubits": len(used)}, inner, label=label)
        self.operations[start:] = [Call(part, tuple(used))]

    def add(self, block: Definable, *angles: Angle, when: Qubits = (), **registers: Qubits) -> None:
        conditions = [*self.controls, *when]
        definition = block.definition(controlled=bool(conditions))
        with self._as_qubits(conditions, 1) as control, self.scratch(definition.scratch) as scratch:
            qubits = list(control)
            for name, size in list(definition.registers.items())[len(control) :]:
                register = registers.get(name, ())
                assert len(register) == size, f"{definition.name} needs {size} qubits for {name}"
                qubits += register
            self.operations.append(Call(definition, (*qubits, *scratch), angles))

    # Conditions

    @contextmanager
    def condition(self, conditions: Qubits) -> Iterator[list[int]]:
        """Yield at most one condition that stands for all of them.

        With three or more, their qubits are in use until the block ends.
        """
        if len(conditions) < 2:
            yield list(conditions)
        else:
            with self._as_qubits(conditions, 1) as flag:
                yield flag

    @contextmanager
    def _as_qubits(self, conditions: Qubits, most: int) -> Iterator[list[int]]:
        """Yield at most `most` qubits that are all 1 just where the conditions hold."""
        with self.scratch((len(conditions) > 2) + (len(conditions) > 1 and most == 1)) as spare:
            with self.frame() as frame:
                qubits = self._make_positive(conditions)
                if len(qubits) > 2:
                    qubits = self._ladder(qubits, spare[0])
                if len(qubits) > most:
                    self.emit("and", *qubits, spare[-1])
                    qubits = spare[-1:]
                    if len(conditions) == 2:
                        self._make_positive(conditions)
            yield qubits
            self.undo(frame)

    def _make_positive(self, conditions: Qubits) -> list[int]:
        for condition in conditions:
            if condition < 0:
                self.emit("x", ~condition)
        return [max(condition, ~condition) for condition in conditions]

    def _ladder(self, qubits: list[int], spare: int) -> list[int]:
        """Reduce an AND to two qubits with one scratch qubit (Khattar and Gidney).

        Where a pair's AND is 1, both its qubits are known, and can store later results.
        """
        pairs = [qubits[start : start + 2] for start in range(0, len(qubits), 2)]
        self.emit("and", *pairs[0], spare)

        def store(sources: list[int], known_one: int) -> int:
            self.emit("x", known_one)
            self.emit("rccx", *sources, known_one)
            return known_one

        results = [
            store(pair, pairs[index][1]) if len(pair) == 2 else pair[0]
            for index, pair in enumerate(pairs[1:])
        ]
        total = results.pop()
        while results:
            result = results.pop()
            total = store([result, total], pairs[len(results)][0])
        return [spare, total]

    # Gates

    def emit(self, name: str, *qubits: int, angle: Angle | None = None) -> None:
        """Append a standard gate as it is, with no control added."""
        if angle is None or isinstance(angle, Parameter):
            self.operations.append(Gate(name, qubits, angle))
        elif abs(angle) > 1e-15:
            self.operations.append(Gate(name, qubits, float(angle)))

    def toffoli(self, kind: str, first: int, second: int, target: int) -> None:
        """A Toffoli of any kind on two conditions, with no control added."""
        self.emit(kind, *self._make_positive([first, second]), target)
        self._make_positive([first, second])

    def x(self, target: int, when: Qubits = ()) -> None:
        with self._as_qubits([*self.controls, *when], 2) as controls:
            self.emit("c" * len(controls) + "x", *controls, target)

    def flag(self, target: int, when: Qubits, rejects: bool) -> None:
        """Flip a fresh ancilla where the conditions hold, or if not `rejects`, where they fail.

        A run that leaves it set is lost, and two flips cancel, so a cheap Toffoli will do.
        """
        if not rejects:
            self.x(target)
        with self._as_qubits([*self.controls, *when], 2) as controls:
            if len(controls) < 2:
                self.emit("c" * len(controls) + "x", *controls, target)
                return
            if not rejects:
                self.emit("s", target)
            self.emit("rccx", *controls, target)

    def z(self, target: int, when: Qubits = ()) -> None:
        self.phase(math.pi, [*when, target])

    def h(self, target: int) -> None:
        if not self.controls:
            self.emit("h", target)
            return
        with self.frame() as frame:
            for name in ("s", "h", "t"):
                self.emit(name, target)
        self.x(target)
        self.undo(frame)

    def rotate(self, axis: str, angle: Angle, target: int, when: Qubits = ()) -> None:
        """`axis` is "ry" or "rz"."""
        if angle == 0:
            return
        with self._as_qubits([*self.controls, *when], 1) as control:
            if not control:
                self.emit(axis, target, angle=angle)
                return
            for half in (angle / 2, -angle / 2):
                self.emit(axis, target, angle=half)
                self.emit("cx", *control, target)

    def phase(self, angle: Angle, when: Qubits = ()) -> None:
        """Multiply by exp(i angle) where the conditions hold."""
        conditions = [*self.controls, *when]
        count = eighths(angle)
        if count is not None and count % 8 == 0:
            return
        if not conditions:
            # Exporters drop a global phase, so it takes gates.
            self._phase_on(~0, angle)
            self._phase_on(0, angle)
        elif len(conditions) > 1 and count is not None and count % 8 == 4:
            with (
                self._as_qubits(conditions[-1:], 1) as (target,),
                self._as_qubits(conditions[:-1], 2) as controls,
            ):
                if len(controls) == 1:
                    self.emit("cz", *controls, target)
                else:
                    self.emit("h", target)
                    self.emit("ccx", *controls, target)
                    self.emit("h", target)
        elif len(conditions) == 2:
            with self._as_qubits(conditions, 2) as (first, second):
                self._phase_on(first, angle / 2)
                for half in (angle / 2, -angle / 2):
                    self._phase_on(second, half)
                    self.emit("cx", first, second)
        else:
            with self.condition(conditions) as (flag,):
                self._phase_on(flag, angle)

    def _phase_on(self, condition: int, angle: Angle) -> None:
        count = eighths(angle)
        with self._as_qubits([condition], 1) as (qubit,):
            if count is None:
                self.emit("u1", qubit, angle=angle)
            else:
                for name in PHASE_GATES.get(count % 8, []):
                    self.emit(name, qubit)
