"""Cancels gates that undo each other across the boundaries between blocks.

Oracles and repeated steps stay whole, and are tightened only within themselves.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from dysonq._blocks.definition import Call, Definition, Operation, Steps
from dysonq._blocks.gates import Gate, Parameter

_MOST_OPENED = 2_000  # Gates in a block that is looked into.

Place = tuple[int, ...]  # An operation's position in each enclosing block.


def tightened(top: Definition) -> Definition:
    @cache
    def size(definition: Definition) -> int:
        assert not isinstance(definition.operations, Steps)
        inner = (
            calls * size(child) for child, calls in definition.children.items() if opens(child)
        )
        return len(definition.operations) + sum(inner)

    @cache
    def opens(definition: Definition) -> bool:
        is_whole = definition.oracle or isinstance(definition.operations, Steps)
        return not is_whole and definition.declared is None and size(definition) <= _MOST_OPENED

    def cancelled(root: Definition) -> set[Place]:
        found: set[Place] = set()
        history: defaultdict[int, list[tuple[Gate | None, Place]]] = defaultdict(list)

        def visit(definition: Definition, wires: Sequence[int], outer: Place) -> None:
            for index, op in enumerate(definition.operations):
                qubits, place = tuple([wires[qubit] for qubit in op.qubits]), (*outer, index)
                if isinstance(op, Call) and opens(op.definition):
                    visit(op.definition, qubits, place)
                    continue
                gate = None
                if isinstance(op, Gate) and not isinstance(op.angle, Parameter):
                    gate, seen = Gate(op.name, qubits, op.angle), history[qubits[-1]]
                    before = seen[-1] if seen else (None, ())
                    if before[0] == gate.inverse() and all(
                        history[q][-1] is before for q in qubits
                    ):
                        found.update((before[1], place))
                        for qubit in qubits:
                            history[qubit].pop()
                        continue
                entry = gate, place
                for qubit in qubits:
                    history[qubit].append(entry)

        visit(root, range(root.width), ())
        return found

    def without(definition: Definition, places: set[Place], is_root: bool) -> Definition:
        inside: defaultdict[int, set[Place]] = defaultdict(set)
        for index, *rest in places:
            inside[index].add(tuple(rest))
        operations: list[Operation] = []
        for index, op in enumerate(definition.operations):
            if isinstance(op, Call):
                inner = (
                    without(op.definition, inside[index], False)
                    if index in inside
                    else rebuilt(op.definition)
                )
                if inner.operations or not opens(inner):
                    operations.append(op._replace(definition=inner))
            elif index not in inside:
                operations.append(op)
        is_trimmed = places and not is_root
        return replace(
            definition, name=definition.name + "_trim" * bool(is_trimmed), operations=operations
        )

    @cache
    def rebuilt(definition: Definition) -> Definition:
        steps = definition.operations
        if isinstance(steps, Steps):
            return replace(definition, operations=replace(steps, step=as_root(steps.step)))
        if not definition.children:
            return definition
        return without(definition, set(), True) if opens(definition) else as_root(definition)

    @cache
    def as_root(definition: Definition) -> Definition:
        return without(
            definition,
            cancelled(definition) if size(definition) <= 10 * _MOST_OPENED else set(),
            True,
        )

    return as_root(top)
