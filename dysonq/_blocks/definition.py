"""A block's gates, one level deep. Counting, export and simulation are walks over these."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dysonq._blocks.gates import Angle, Gate, bind, eighths
from dysonq._types import Array

# Keys are (the labels of the enclosing parts, what is counted).
Tally = Counter[tuple[tuple[str, ...], str]]


class Call(NamedTuple):
    """A use of another definition, on its own qubits and then its scratch."""

    definition: Definition
    qubits: tuple[int, ...]
    angles: tuple[Angle, ...] = ()

    def inverse(self) -> Call:
        return Call(self.definition.inverse, self.qubits, self.angles)


Operation = Gate | Call


@dataclass(frozen=True)
class Steps:
    """Calls of one definition whose angles are made only when they are read."""

    step: Definition
    count: int
    angles: Callable[[Array], Array] | None

    def __iter__(self) -> Iterator[Call]:
        qubits = tuple(range(self.step.width))
        for start in range(0, self.count, 4096):
            indices = np.arange(start, min(start + 4096, self.count))
            rows = self.angles(indices).tolist() if self.angles else [()] * len(indices)
            for row in rows:
                yield Call(self.step, qubits, tuple(row))

    def inverse(self) -> Steps:
        forward, last = self.angles, self.count - 1
        backward = None if forward is None else lambda indices: forward(last - indices)
        return Steps(self.step.inverse, self.count, backward)


@dataclass(frozen=True, eq=False)
class Definition:
    name: str
    registers: dict[str, int]
    operations: Sequence[Operation] | Steps
    scratch: int = 0
    parameters: int = 0
    label: str | None = None  # Its heading in a breakdown of costs.
    oracle: str | None = None  # "U_A", "U_b" or "U_x".
    oracle_calls: int = 1  # How many calls of that oracle it counts as.
    declared: dict[str, int] | None = None  # The cost of an oracle whose gates are not given.
    dropped_phase: float = 0.0  # A global phase that its gate set cannot express.

    @cached_property
    def width(self) -> int:
        return sum(self.registers.values()) + self.scratch

    @cached_property
    def inverse(self) -> Definition:
        steps = self.operations
        inverse = replace(
            self,
            name=f"{self.name}_inv",
            operations=steps.inverse() if isinstance(steps, Steps) else inverted(steps),
            dropped_phase=-self.dropped_phase,
        )
        inverse.__dict__["inverse"] = self
        return inverse

    @cached_property
    def children(self) -> Counter[Definition]:
        """How often each definition is called directly."""
        if isinstance(self.operations, Steps):
            return Counter({self.operations.step: self.operations.count})
        return Counter(op.definition for op in self.operations if isinstance(op, Call))

    @cached_property
    def tally(self) -> Tally:
        """Gates by name, rotations and oracle calls, fully expanded and by part."""
        here = (self.label,) if self.label else ()
        own = Counter(self.declared or {})
        if not isinstance(self.operations, Steps):
            for gate in self.operations:
                if isinstance(gate, Gate):
                    own[gate.name] += 1
                    if gate.angle is not None:
                        own[_rotation_kind(gate.angle)] += 1
        tally: Tally = Counter({(here, item): count for item, count in own.items()})
        for child, calls in self.children.items():
            for (labels, item), count in child.tally.items():
                if item != self.oracle:  # A call nested in its own kind counts once.
                    tally[here if self.oracle else here + labels, item] += calls * count
        if self.oracle:
            tally[here, self.oracle] += self.oracle_calls
        return tally

    def descendants(self) -> list[Definition]:
        """Every definition in use, each after those that it calls, ending with this one."""
        found: dict[Definition, None] = {}

        def visit(definition: Definition) -> None:
            if definition not in found:
                for child in definition.children:
                    visit(child)
                found[definition] = None

        visit(self)
        return list(found)

    def unrolled(
        self, qubits: Sequence[int] | None = None, angles: Sequence[float] = ()
    ) -> Iterator[Gate]:
        """Yield the gates one at a time, each Toffoli as one."""
        wires = range(self.width) if qubits is None else qubits
        for op in self.operations:
            mapped = tuple([wires[qubit] for qubit in op.qubits])
            if isinstance(op, Call):
                yield from op.definition.unrolled(mapped, [bind(a, angles) for a in op.angles])
            else:
                yield Gate(op.name, mapped, None if op.angle is None else bind(op.angle, angles))

    def expand(self, angles: Sequence[float] = ()) -> Iterator[Gate]:
        """Yield the standard gates one at a time."""
        for gate in self.unrolled(None, angles):
            yield from gate.expanded()


def inverted(operations: Iterable[Operation]) -> list[Operation]:
    return [op.inverse() for op in reversed(list(operations))]


def _rotation_kind(angle: Angle) -> str:
    count = eighths(angle)
    return "rotation" if count is None else "t rotation" if count % 2 else "clifford rotation"
