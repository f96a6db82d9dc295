"""Reads entries of a program's oracles from its OpenQASM, and compares them with closed forms.

Only labels come from the compiler: each gate's registers, its factor λ and the rounding that it
claims. Every amplitude comes from the text.
"""

from __future__ import annotations

import math
import random
from collections import defaultdict
from collections.abc import Iterator
from operator import mul
from typing import NamedTuple

import dysonq
from dysonq._api.compiled import netlist_of
from dysonq._api.program import design_of
from dysonq._export import qasm
from dysonq._oracles.wrappers import Oracle
from tests.wide.closed_forms import Problem, Sparse
from tests.wide.path_sum import column
from tests.wide.qasm_gates import Library

FLOATS = 1e-12  # Of an amplitude: what the rounding of a few thousand angles may add up to.


class Finding(NamedTuple):
    """The result of comparing one gate of the text."""

    role: str
    gate: str
    qubits: int
    system_bits: int
    time_bits: int
    error: float  # The largest found. It and the next two are in units of λ.
    allowed: float
    size: float  # The largest value that was expected, to set beside `allowed`.


def oracle_text(program: dysonq.Program) -> str:
    """The start of `program.qasm()`, up to the last oracle. A solver's angles may fill 100 MB."""
    netlist, lines = netlist_of(program), []
    missing = {gate.name for gate in netlist.library.gates if gate.oracle}
    for line in qasm.lines(netlist, 3, measure=False):
        lines.append(line)
        if line.startswith("gate "):
            missing.discard(line.split()[1])
        if line == "}\n" and not missing:
            break
    return "".join(lines)


class _Gate:
    """One form of an oracle. An inverse is run backwards, so that it has the same entries."""

    def __init__(self, definition, forwards: Library, backwards: Library) -> None:
        self.name, self.width = definition.name, definition.width
        registers = definition.registers
        self.system, self.time = registers["system"], registers["time"]
        self._control, self._scratch = registers.get("control", 0), definition.scratch
        ways = (backwards, forwards) if "_inv" in self.name else (forwards, backwards)
        self._forwards, self._backwards = ways

    def _state(self, index: int, time: int, control: int = 1) -> int:
        time %= 2**self.time  # An oracle that is constant has no time register.
        return (index | time << self.system) << self._control | control & self._control

    def _line(self, library: Library, start: int) -> Sparse:
        """The amplitudes by the system's value, where the other qubits end as they began."""
        system = range(self._control, self._control + self.system)
        return column(library, self.name, start, system, start, self._scratch)

    def row(self, index: int, time: int) -> Sparse:
        found = self._line(self._backwards, self._state(index, time))
        return {place: value.conjugate() for place, value in found.items()}

    def entry(self, index: int, place: int, time: int) -> complex:
        """Run backwards from its row, a vector's entry does not need the others."""
        start, end = self._state(index, time), self._state(place, time)
        found = column(self._backwards, self.name, start, (), end, self._scratch)
        return found.get(0, 0j).conjugate()

    def change_when_off(self, index: int, time: int) -> float:
        if not self._control:
            return 0.0
        return _distance(self._line(self._forwards, self._state(index, time, 0)), {index: 1})


def _distance(first: Sparse, second: Sparse) -> float:
    return math.hypot(*(abs(first.get(i, 0) - second.get(i, 0)) for i in first | second))


def _marked(block, role: str) -> Iterator[Oracle]:
    if isinstance(block, Oracle) and block.role == role:
        yield block
    for part in block.parts if block else ():
        yield from _marked(part, role)


class Comparison:
    """Each of a program's oracles against a problem's closed forms, at a few places and times."""

    def __init__(self, problem: Problem, program: dysonq.Program, text: str | None = None) -> None:
        self._problem, self._plan = problem, program.plan
        self._segments = design_of(program).segments
        text = text or oracle_text(program)
        ways = Library(text), Library(text, backwards=True)
        self._gates = [
            (gate.oracle, _Gate(gate, *ways))
            for gate in netlist_of(program).library.gates
            if gate.oracle
        ]

    def findings(self, draws: int, is_quick: bool = False) -> Iterator[Finding]:
        """At the problem's own awkward places, and at `draws` random ones for each gate.

        With `is_quick`, each form of an oracle but the first is compared at one place.
        """
        seen = set()
        for role, gate in self._gates:
            if role == "U_x" and not self._problem.start:
                continue
            blocks = self._segments.series, self._segments.source, self._segments.start
            oracle = next((found for block in blocks for found in _marked(block, role)), None)
            if role != "U_A" and not (oracle and oracle.shape.is_state):
                continue  # Here b is a column of U_A, and is compared there.
            points = self._points(gate, draws)
            points = points[-1:] if role in seen and is_quick else points
            seen.add(role)
            if role == "U_A":
                errors, sizes, rounding = self._matrix(gate, points)
            else:
                errors, sizes, rounding = self._vector(gate, points, oracle)
            errors.append(gate.change_when_off(*points[-1]))
            figures = max(errors), rounding, max(sizes)
            yield Finding(role, gate.name, gate.width, gate.system, gate.time, *figures)

    def _points(self, gate: _Gate, draws: int) -> list[tuple[int, int]]:
        problem, cells = self._problem, self._plan.segments * self._plan.samples
        seeded = random.Random(gate.name)
        places = [*problem.places, *(problem.draw(seeded) for _ in range(draws))]
        times = [cells - 1, 0, *(int(cells * t / problem.T) for t in problem.times)]
        times += [seeded.randrange(cells) for _ in range(max(len(places) - len(times), draws))]
        return [(places[k % len(places)], time) for k, time in enumerate(times)]

    def _time(self, cell: int) -> float:
        """The cell's midpoint."""
        return self._problem.T * (cell + 0.5) / (self._plan.segments * self._plan.samples)

    def _vector(self, gate: _Gate, points, oracle: Oracle) -> tuple[list, list, float]:
        """Each entry is scaled by √N, or else all of them would be smaller than the rounding."""
        problem, errors, sizes = self._problem, [], []
        scale = math.sqrt(problem.size) if problem.is_spread(oracle.role) else 1
        for index, cell in points:
            is_start = oracle.role == "U_x"
            exact = problem.start(index) if is_start else problem.drive(index, self._time(cell))
            sizes.append(abs(exact) * scale / oracle.lam)
            errors.append(abs(gate.entry(index, 0, cell) - exact / oracle.lam) * scale)
        return errors, sizes, oracle.rounding / oracle.lam + FLOATS * max(1, *sizes)

    def _matrix(self, gate: _Gate, points) -> tuple[list, list, float]:
        """Rows are read, since the column of an appended unknown has N entries."""
        series, errors, sizes = self._segments.series, [], []
        if self._plan.series == "feedback":  # A top qubit picks H or B in A + c = -iH + B.
            parts = [(-1j, series.lossless), (1, series.lossy)]
        else:
            parts = [(1, next(_marked(series, "U_A")))]
        weights = [turn * block.lam for turn, block in parts if block]
        rounding = sum(block.rounding for _, block in parts if block)
        lam, bits = sum(map(abs, weights)), gate.system - (len(weights) - 1)
        appended = self._segments.appended_at
        appended = appended if appended is not None and appended < 2**bits else None
        for index, cell in points:
            found, time = defaultdict(complex), self._time(cell)
            for kind, weight in enumerate(weights):
                for place, value in gate.row(index | kind << bits, cell).items():
                    found[place ^ kind << bits] += weight * value
            exact = defaultdict(complex, self._problem.row(index, time))
            exact[index] += self._plan.shift
            if appended is not None:
                exact[appended] = self._problem.drive(index, time) / self._plan.level
            errors.append(_distance(found, exact) / lam)
            sizes.append(_distance(exact, {}) / lam)
        if appended is not None:  # That unknown stays level, so only the shift is on its diagonal.
            corners = (appended | kind << bits for kind in range(len(weights)))
            entries = (gate.entry(corner, corner, points[-1][1]) for corner in corners)
            errors.append(abs(sum(map(mul, weights, entries)) - self._plan.shift) / lam)
        return errors, sizes, rounding / lam + FLOATS
