"""Removes the gates that cancel where a block's control is 0, before they can fork any path."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, reduce

import numpy as np

from tests.wide.qasm_gates import Action, Gate, flip_terms, is_close, with_known_controls


class _Bits:
    """Each wire's bit as an XOR of symbols, which is enough to see scratch come back to 0.

    A value has one binary place for each symbol. The lowest place is the constant 1.
    """

    def __init__(self, known: Sequence[int | None]) -> None:
        self._symbols: dict[object, int] = {}
        self.values = [self._symbol(object()) if bit is None else bit for bit in known]

    def _symbol(self, key: object) -> int:
        return self._symbols.setdefault(key, 2 << len(self._symbols))

    def _both(self, a: int, b: int) -> int:
        """The constants are multiplied out, so that (a AND b) XOR (a AND NOT b) is seen to be a."""
        (u, one), (v, other) = (a & ~1, a & 1), (b & ~1, b & 1)
        product = self._symbol(frozenset((u, v))) if u and v else 0
        return product ^ other * u ^ one * v ^ (one & other)

    def known(self, wire: int) -> int | None:
        return self.values[wire] if self.values[wire] < 2 else None

    def apply(self, gate: Gate) -> None:
        if not gate.action.is_classical:
            self.values[gate.target] = self._symbol(object())
            return
        for places in flip_terms(gate.action):
            inputs = (self.values[gate.controls[place]] for place in places)
            self.values[gate.target] ^= reduce(self._both, inputs, 1)


@cache
def _does_nothing(action: Action, bit: int | None) -> bool:
    columns = [0, 1] if bit is None else [bit]
    return is_close(action.matrices[:, :, columns], np.eye(2)[:, columns])


@cache
def _are_inverses(first: Action, second: Action) -> bool:
    return is_close(first.matrices @ second.matrices, np.eye(2))


def _commute_on(wire: int, first: Gate, second: Gate) -> bool:
    """Whether both gates only read this wire, or both only flip it."""
    if first.target == second.target == wire and first.action.is_not and second.action.is_not:
        return True
    return all(gate.target != wire or gate.action.is_diagonal for gate in (first, second))


def simplified(gates: Iterator[Gate], known: Sequence[int | None]) -> list[Gate]:
    """A list of gates that does exactly the same to any state in which the `known` bits hold.

    It drops gates that those bits switch off, and then pairs of gates that undo each other.
    """
    kept: dict[int, Gate] = {}
    bits, before = _Bits(known), {}
    on_wire: defaultdict[int, list[int]] = defaultdict(list)

    def partner_of(gate: Gate) -> int | None:
        for place in reversed(on_wire[gate.target]):
            earlier = kept[place]
            if earlier[1:] == gate[1:] and _are_inverses(earlier.action, gate.action):
                between = ((w, p) for w in gate.controls for p in on_wire[w] if p > place)
                return place if all(_commute_on(w, kept[p], gate) for w, p in between) else None
            if not _commute_on(gate.target, earlier, gate):
                break
        return None

    for place, whole in enumerate(gates):
        gate = with_known_controls(whole, tuple(map(bits.known, whole.controls)))
        if _does_nothing(gate.action, bits.known(gate.target)):
            continue
        partner = partner_of(gate)
        before[place] = bits.values[gate.target]
        bits.apply(gate)
        if partner is not None and not gate.action.is_classical:
            bits.values[gate.target] = before[partner]  # No gate on this wire came between them.
        for wire in (*gate.controls, gate.target):
            if partner is None:
                on_wire[wire].append(place)
            else:
                on_wire[wire].remove(partner)
        if partner is None:
            kept[place] = gate
        else:
            del kept[partner]
    return list(kept.values())
