"""Ancillas for a product of block encodings."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from dysonq._blocks.arithmetic import Add
from dysonq._blocks.block import bits_for
from dysonq._blocks.builder import Builder, Qubits, all_zero


@dataclass(frozen=True)
class AncillaPool:
    """Gives each factor its own ancillas, or one set and a counter of the factors that failed.

    The counter is Low and Wiebe's compression gadget. It is used only where it is narrower.
    """

    needs: tuple[int, ...]
    share: bool

    @property
    def _shared_width(self) -> int:
        users = sum(need > 0 for need in self.needs)
        return max(self.needs, default=0) + bits_for(max(users, 1))

    @property
    def width(self) -> int:
        return min(sum(self.needs), self._shared_width) if self.share else sum(self.needs)

    def lend(self, c: Builder, qubits: Qubits) -> Iterator[Qubits]:
        """Yield each factor's ancillas in turn."""
        if self.width == sum(self.needs):
            for index, need in enumerate(self.needs):
                start = sum(self.needs[:index])
                yield qubits[start : start + need]
            return
        counter, used, checks = qubits[max(self.needs) :], 0, 0
        for need in self.needs:
            if need and used:
                checks += 1
                count_failure(c, qubits[:used], counter[: checks.bit_length()])
            used = need or used
            yield qubits[:need]


def count_failure(c: Builder, ancillas: Qubits, counter: Qubits) -> None:
    """Add one to the counter unless the ancillas are all 0."""
    with c.by_hand(), c.condition(all_zero(ancillas)) as (passed,):
        c.add(Add(len(counter)), when=[~passed], number=counter)
