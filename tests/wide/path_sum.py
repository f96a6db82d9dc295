"""An exact simulator for wide circuits that are mostly reversible. It shares no code with dysonq.

An amplitude is a sum over paths. Each time that a qubit in superposition is read as a control,
the paths fork, and a new Boolean variable says which way one went. A qubit's bit is then a
function of those variables, which is kept as a decision diagram, and so is each factor of a path's
weight. The sum over all paths is taken at the end, one variable at a time. Nothing is sampled.

This is quick for a block that prepares its ancillas once, computes, and unprepares them. It is
exponentially slow for one that goes on to read those ancillas, as amplitude amplification does.
"""

from __future__ import annotations

import copy
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache
from operator import itemgetter

import numpy as np

from tests.wide.cancelling import simplified
from tests.wide.qasm_gates import (
    NOISE,
    Action,
    Call,
    Gate,
    Library,
    flip_terms,
    moved,
    with_known_controls,
)

_LEAF = 10**9  # The variable of a leaf, which comes after every true one.
_FORKS_A_QUBIT = 1000
_MOST_NODES = 3_000_000
_MOST_SUMMANDS = 300_000


class TooEntangled(Exception):
    """The circuit is not of the kind that this simulator can sum."""


class DirtyScratch(Exception):
    """A qubit that the next gate will take for 0 is not."""


class Diagrams:
    """Functions of the path variables. Each is the number of a node, and equal ones are one node.

    The nodes 0 and 1 are the constants 0 and 1.
    """

    def __init__(self) -> None:
        self.nodes: list[tuple] = []  # (variable, low, high), or (_LEAF, value, None).
        self._numbers: dict[tuple, int] = {}
        self._ands: dict[tuple[int, int], int] = {}
        self._xors: dict[tuple[int, int], int] = {}
        self.leaf(0)
        self.leaf(1)

    def _node(self, *node: object) -> int:
        number = self._numbers.setdefault(node, len(self.nodes))
        if number == len(self.nodes):
            if number > _MOST_NODES:
                raise TooEntangled("the decision diagrams are too large")
            self.nodes.append(node)
        return number

    def leaf(self, value: object) -> int:
        return self._node(_LEAF, value, None)

    def fork(self, variable: int, low: int, high: int) -> int:
        return low if low == high else self._node(variable, low, high)

    def both(self, a: int, b: int) -> int:
        """The AND of two Boolean functions."""
        a, b = (a, b) if a < b else (b, a)
        if a < 2 or a == b:
            return a and b
        found = self._ands.get((a, b))
        if found is None:
            variable, a0, a1, b0, b1 = self._sides(a, b)
            found = self._ands[a, b] = self.fork(variable, self.both(a0, b0), self.both(a1, b1))
        return found

    def xor(self, a: int, b: int) -> int:
        """The exclusive OR of two Boolean functions."""
        a, b = (a, b) if a < b else (b, a)
        if a == 0 or a == b:
            return 0 if a == b else b
        found = self._xors.get((a, b))
        if found is None:
            variable, a0, a1, b0, b1 = self._sides(a, b)
            found = self._xors[a, b] = self.fork(variable, self.xor(a0, b0), self.xor(a1, b1))
            self._xors[min(a, found), max(a, found)] = b  # Most gates are undone later.
            self._xors[min(b, found), max(b, found)] = a
        return found

    def _sides(self, a: int, b: int) -> tuple[int, int, int, int, int]:
        """The first variable of two functions, and each of them where that is 0 and 1."""
        (u, a0, a1), (v, b0, b1) = self.nodes[a], self.nodes[b]
        if u == v:
            return u, a0, a1, b0, b1
        return (u, a0, a1, b, b) if u < v else (v, a, a, b0, b1)

    def combined(self, function: Callable[..., object], *operands: int) -> int:
        """The function that applies `function` to the operands' values on each path."""
        done: dict[tuple[int, ...], int] = {}

        def visit(numbers: tuple[int, ...]) -> int:
            if numbers not in done:
                nodes = [self.nodes[number] for number in numbers]
                first = min([node[0] for node in nodes])
                if first == _LEAF:
                    done[numbers] = self.leaf(function(*[node[1] for node in nodes]))
                else:
                    pairs = zip(numbers, nodes, strict=True)
                    sides = [node[1:] if node[0] == first else (n, n) for n, node in pairs]
                    low, high = zip(*sides, strict=True)
                    done[numbers] = self.fork(first, visit(low), visit(high))
            return done[numbers]

        return visit(operands)


@cache
def _phases(action: Action, by_output: bool, bit: int | None) -> np.ndarray | None:
    """A classical gate's phases by the value of its controls and its target's bit, or None if 1.

    That bit is read after the gate if `by_output`. Where it is known, only its column counts.
    """
    table = action.matrices.sum(axis=2 if by_output else 1)
    table = table if bit is None else table[:, [bit, bit]]
    return None if abs(table - 1).max() <= NOISE else table


def _rounded(zero: complex, one: complex) -> tuple[complex, complex]:
    return zero if abs(zero) > NOISE else 0, one if abs(one) > NOISE else 0


class Paths:
    """A set of paths, with each qubit's state and the factors of the weight along each of them."""

    def __init__(self, bits: Sequence[int]) -> None:
        self.diagrams = Diagrams()
        self.bits = list(bits)  # The Boolean function of each qubit that is not in `open`.
        self.open: dict[int, int] = {}  # A qubit's pair of amplitudes, until it is next read.
        self.variables: list[int] = []
        self.latest: dict[int, int] = {}  # Each qubit's last variable.
        self.condition = 1  # Only the paths on which this holds belong to the set.
        self.factors: list[int] = []
        self.phases: dict[tuple[int, ...], np.ndarray] = {}  # Tables, by the bits that they read.

    def known(self, qubit: int) -> int | None:
        """The qubit's bit, if it is the same on every path."""
        return self.bits[qubit] if qubit not in self.open and self.bits[qubit] < 2 else None

    def read(self, qubit: int) -> int:
        """The qubit's bit. The paths on which it is in superposition fork here."""
        if qubit in self.open:
            d, pairs = self.diagrams, self.open.pop(qubit)
            if d.combined(all, pairs) == 0:
                self.bits[qubit] = d.combined(lambda pair: int(pair[1] != 0), pairs)
                self.factors.append(d.combined(sum, pairs))
            else:
                way = d.fork(self._new_variable(qubit), 0, 1)
                self.bits[qubit] = d.combined(
                    lambda pair, bit: bit if all(pair) else int(pair[1] != 0), pairs, way
                )
                # A path that does not fork is counted under both values of the variable.
                self.factors.append(
                    d.combined(
                        lambda pair, bit: pair[bit] if all(pair) else sum(pair) / 2, pairs, way
                    )
                )
        return self.bits[qubit]

    def _new_variable(self, qubit: int) -> int:
        """It comes just after the qubit's last one, as a Hadamard between them ties the two."""
        first = len(self.variables) * _FORKS_A_QUBIT
        self.latest[qubit] = self.latest.get(qubit, first - 1) + 1
        if self.latest[qubit] % _FORKS_A_QUBIT == _FORKS_A_QUBIT - 1:
            raise TooEntangled("a qubit forks too often")
        self.variables.append(self.latest[qubit])
        return self.latest[qubit]

    def apply(self, gate: Gate) -> None:
        bits = tuple([bit if bit < 2 else None for bit in map(self.read, gate.controls)])
        action, controls, target = with_known_controls(gate, bits)
        inputs = [self.bits[control] for control in controls]
        if action.is_classical and target not in self.open:
            self._permute(action, inputs, target)
            return
        d, matrices = self.diagrams, action.matrices.tolist()

        def turned(state: int | tuple[complex, complex], *bits: int) -> tuple[complex, complex]:
            zero, one = state if isinstance(state, tuple) else (1 - state, state)
            (a, b), (c, e) = matrices[sum(bit << place for place, bit in enumerate(bits))]
            return _rounded(a * zero + b * one, c * zero + e * one)

        self.open[target] = d.combined(turned, self.open.get(target, self.bits[target]), *inputs)

    def _permute(self, action: Action, inputs: list[int], target: int) -> None:
        d, before, flip = self.diagrams, self.bits[target], 0
        for places in flip_terms(action):
            term = 1
            for place in places:
                term = d.both(term, inputs[place])
            flip = d.xor(flip, term)
        after = self.bits[target] = d.xor(before, flip)
        # A gate and its undoing then file their phases under the same key, where they cancel.
        own = min(before, after)
        table = _phases(action, own != before, own if own < 2 else None)
        if table is not None:
            table = table * self.phases.pop((*inputs, own), 1)
            if abs(table - 1).max() > NOISE:
                self.phases[*inputs, own] = table

    def where(self, qubit: int, bit: int) -> Paths | None:
        """A copy with only the paths on which the qubit has this bit, if there are any."""
        d = self.diagrams
        condition = d.both(self.condition, d.xor(self.read(qubit), 1 - bit))
        if not condition:
            return None
        part = copy.copy(self)
        for name in ("bits", "open", "variables", "latest", "factors", "phases"):
            setattr(part, name, copy.copy(getattr(self, name)))
        part.condition, part.bits[qubit] = condition, bit
        return part

    def amplitudes(self, outputs: Sequence[int], end: int) -> dict[int, complex]:
        """The sums over the paths on which the other qubits end as `end`, by the outputs' value."""
        d, results = self.diagrams, [self.read(qubit) for qubit in outputs]
        factors = [self.condition, *self.factors]
        for qubit in set(range(len(self.bits))) - set(outputs):
            bit = end >> qubit & 1
            if qubit in self.open:
                factors.append(d.combined(itemgetter(bit), self.open[qubit]))
            else:
                factors.append(d.xor(self.bits[qubit], 1 - bit))
        return _summed(d, sorted(self.variables), factors, self.phases, results)


def _summed(
    diagrams: Diagrams,
    variables: list[int],
    factors: list[int],
    phases: dict[tuple[int, ...], np.ndarray],
    results: list[int],
) -> dict[int, complex]:
    """Sums the product of the factors and phases over the variables, by the bits of `results`.

    A row of `rows` holds what is left of each function once the variables so far have values.
    Equal rows are merged, and a factor is multiplied in once its last variable has a value.
    """
    roots = sorted({*factors, *results, *(node for key in phases for node in key)})
    places: dict[int, int] = {0: 0, 1: 1}  # Numbers for the nodes that are still in use.
    table = [(_LEAF, 0, 0, -1, 0), (_LEAF, 1, 1, -1, 1)]  # Variable, low, high, last one, value.

    def place_of(node: int) -> int:
        if node not in places:
            variable, low, high = diagrams.nodes[node]
            if variable == _LEAF:
                table.append((_LEAF, len(table), len(table), -1, low))
            else:
                low, high = place_of(low), place_of(high)
                table.append((variable, low, high, max(variable, table[low][3], table[high][3]), 0))
            places[node] = len(table) - 1
        return places[node]

    rows = np.array([[place_of(root) for root in roots]], np.int32)
    tested, lows, highs, lasts, values = (np.array(column) for column in zip(*table, strict=True))
    due, needed_until = defaultdict(list), dict.fromkeys(results, _LEAF)
    for key, phase in [*(((node,), None) for node in factors), *phases.items()]:
        last = max(lasts[places[node]] for node in key)
        due[last].append((key, phase))
        needed_until |= {node: max(needed_until.get(node, -1), last) for node in key}
    weights = np.ones(1, complex)
    for variable in [-1, *variables]:
        if variable >= 0:
            sides = [np.where(tested[rows] == variable, side[rows], rows) for side in (lows, highs)]
            rows, weights = np.concatenate(sides).astype(np.int32), np.tile(weights, 2)
        columns = dict(zip(roots, rows.T, strict=True))
        for (*controls, own), phase in due[variable]:
            row = sum(columns[node] << place for place, node in enumerate(controls))
            weights = weights * (
                values[columns[own]] if phase is None else phase[row, columns[own]]
            )
        for node in columns.keys() & set(factors):
            weights = weights * (columns[node] != 0)  # A path is dropped as soon as it is lost.
        kept = [place for place, root in enumerate(roots) if needed_until[root] > variable]
        roots, merged = [roots[place] for place in kept], defaultdict(complex)
        for row, weight in zip(rows[:, kept], weights.tolist(), strict=True):
            if weight:
                merged[row.tobytes()] += weight
        if len(merged) > _MOST_SUMMANDS:
            raise TooEntangled("too many partial sums differ")
        rows = np.frombuffer(b"".join(merged), np.int32).reshape(len(merged), len(roots))
        weights = np.array(list(merged.values()))
    found: defaultdict[int, complex] = defaultdict(complex)
    for row, weight in zip(rows.tolist(), weights.tolist(), strict=True):
        bits = dict(zip(roots, row, strict=True))
        found[sum(bits[node] << place for place, node in enumerate(results))] += weight
    return found


def _run(library: Library, name: str, wires: Sequence[int], sets: list[Paths]) -> list[Paths]:
    """Applies the named gate to each set of paths, and gives the sets that result."""
    for step in library.body(name):
        if isinstance(step, Call):
            inner = [wires[wire] for wire in step.wires]
            if "_ctrl" in step.name and not library.is_classical(step.name):
                sets = [part for paths in sets for part in _split(library, step.name, inner, paths)]
            else:
                sets = _run(library, step.name, inner, sets)
        else:
            for paths in sets:
                paths.apply(moved(step, wires))
    return sets


def _split(library: Library, name: str, wires: Sequence[int], paths: Paths) -> list[Paths]:
    """Applies a gate apart to the paths on which its first wire is 0, and those on which it is 1.

    That is right for any gate, and pays where that wire is a control. The terms of a sum share
    their ancillas, and a term that is switched off still prepares and unprepares them. Those
    gates are seen to cancel here, before they can fork any path.
    """
    control, sets = wires[0], []
    function = paths.read(control)
    for bit in (0, 1):
        part = paths.where(control, bit)
        if not part:
            continue
        if bit:
            results = _run(library, name, wires, [part])
        else:
            results, known = [part], [part.known(wire) for wire in wires]
            for gate in simplified(library.gates(name, range(len(wires))), known):
                part.apply(moved(gate, wires))
        for result in results:
            if result.known(control) == bit:  # On these paths, the two are equal.
                result.bits[control] = function
        sets += results
    return sets


def column(
    library: Library, name: str, start: int, outputs: Sequence[int], end: int = 0, scratch: int = 0
) -> dict[int, complex]:
    """What the named gate makes of a basis state.

    Args:
        library: the gates of a text.
        name: the gate to apply.
        start: the basis state, whose lowest bit is on the gate's first wire.
        outputs: the wires that may end at any value.
        end: the basis state in which the other wires must end.
        scratch: how many of the last wires must come back to 0 on every path, even a rejected one.

    Returns:
        The amplitudes by the value of the outputs. Any that is left out is 0.

    Raises:
        DirtyScratch: if one of those last wires does not.
    """
    wires = range(library.widths[name])
    found: defaultdict[int, complex] = defaultdict(complex)
    for paths in _split(library, name, wires, Paths([start >> wire & 1 for wire in wires])):
        for wire in wires[len(wires) - scratch :]:
            if paths.where(wire, 1):
                raise DirtyScratch(f"{name} can leave wire {wire} at 1")
        for index, amplitude in paths.amplitudes(outputs, end).items():
            found[index] += amplitude
    return dict(found)
