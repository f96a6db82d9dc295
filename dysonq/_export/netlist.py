"""A whole circuit: its top definition, its registers, and one name for each distinct gate."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property

from dysonq._blocks.counts import Counts
from dysonq._blocks.definition import Call, Definition, Operation, Steps
from dysonq._blocks.gates import TOFFOLIS
from dysonq._errors import DysonqError

_TOFFOLIS = {
    kind: Definition(f"toffoli_{kind}", {"qubits": 3}, gates) for kind, gates in TOFFOLIS.items()
}
_WRITTEN_OUT = 4  # Longer runs of equal steps are written by doubling.


@dataclass(frozen=True, eq=False)
class Netlist:
    definition: Definition
    outputs: dict[str, int]  # The lowest qubits, by register. All others are post-selected.
    description: tuple[str, ...] = ()

    @property
    def width(self) -> int:
        return self.definition.width

    @property
    def output_qubits(self) -> int:
        return sum(self.outputs.values())

    @property
    def registers(self) -> dict[str, int]:
        scratch = self.definition.scratch
        rest = {"anc": self.width - self.output_qubits - scratch, "work": scratch}
        return {name: size for name, size in (self.outputs | rest).items() if size}

    @cached_property
    def counts(self) -> Counts:
        return Counts.of(self.definition)

    @cached_property
    def library(self) -> Library:
        if any(part.declared is not None for part in self.definition.descendants()):
            raise DysonqError("an opaque oracle has no gates, so it can only be counted.")
        return Library(self.definition)


class Library:
    """The same circuit with equal definitions merged, and each under a name of its own."""

    def __init__(self, top: Definition) -> None:
        self._merged: dict[Definition, Definition] = {}
        self._by_content: dict[Hashable, Definition] = {}
        self._uses: Counter[str] = Counter()
        self.top = self._merge(top)

    @property
    def gates(self) -> list[Definition]:
        """Each comes after those that it calls."""
        return self.top.descendants()[:-1]

    def _merge(self, definition: Definition) -> Definition:
        if definition not in self._merged:
            operations = self._operations(definition)
            body = id(definition) if isinstance(operations, Steps) else tuple(operations)
            stem = definition.name.replace("_inv", "")
            key = stem, definition.width, definition.parameters, body
            if key not in self._by_content:
                self._uses[definition.name] += 1
                use = self._uses[definition.name]
                name = definition.name if use == 1 else f"{definition.name}_{use}"
                self._by_content[key] = replace(definition, name=name, operations=operations)
            self._merged[definition] = self._by_content[key]
        return self._merged[definition]

    def _operations(self, definition: Definition) -> list[Operation] | Steps:
        steps = definition.operations
        if not isinstance(steps, Steps):
            return [self._operation(op) for op in steps]
        if steps.angles:
            return replace(steps, step=self._merge(steps.step))
        if steps.count <= _WRITTEN_OUT:
            return [self._operation(op) for op in steps]
        half, qubits = steps.count // 2, tuple(range(definition.width))
        name = f"{steps.step.name}_x{half}"
        part = replace(definition, name=name, operations=replace(steps, count=half))
        calls = [Call(part, qubits)] * 2 + [Call(steps.step, qubits)] * (steps.count % 2)
        return [self._operation(call) for call in calls]

    def _operation(self, op: Operation) -> Operation:
        if isinstance(op, Call):
            return op._replace(definition=self._merge(op.definition))
        return Call(_TOFFOLIS[op.name], op.qubits) if op.name in TOFFOLIS else op
