"""The feedback series' circuit: a packet, a step that is repeated, and a window.

For a lossless A the idea is that of the transducer of arXiv:2608.06094. docs/feedback.md derives
what is built here.
"""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from dysonq._blocks.arithmetic import Add
from dysonq._blocks.block import Block, Repeat, bits_for
from dysonq._blocks.builder import Builder, Qubits, all_zero, cut
from dysonq._blocks.encoding import Adjoint, Encoding, Shape, Terms, constant
from dysonq._blocks.multiplexor import prepare
from dysonq._blocks.sharing import AncillaPool
from dysonq._blocks.states import UniformState
from dysonq._oracles.wrappers import Oracle
from dysonq._series.feedback.matrices import Evolution
from dysonq._series.feedback.oracles import EitherKind
from dysonq._series.feedback.packet import Packet
from dysonq._types import Array

LARGEST_EXPONENT = 500


@dataclass(frozen=True, repr=False)
class PacketState(Encoding):
    """The packet: a table on the clock's high bits, and uniform numbers added to smooth it."""

    packet: Packet

    @property
    def label(self) -> str:
        return "packet"

    @property
    def _pool(self) -> AncillaPool:
        return AncillaPool((bits_for(self.packet.stride),) * self.packet.smoothing, share=True)

    def _find_shape(self) -> Shape:
        return Shape(2**self.packet.clock_bits, 1.0, self._pool.width, is_state=True)

    def define(self, c: Builder) -> None:
        clock, table, low = c["system"], self.packet.table, bits_for(self.packet.stride)
        prepare(c, table, clock[low : low + bits_for(len(table))])
        for qubit in clock[:low]:
            c.h(qubit)
        for draw in self._pool.lend(c, c["ancilla"]):
            for place, qubit in enumerate(draw):
                with c.frame() as toss:
                    c.h(qubit)
                c.add(Add(len(clock) - place), when=[qubit], number=clock[place:])
                c.undo(toss)

    def terms_at(self, times: Array) -> Terms:
        slots = self.packet.slots()
        return constant(np.pad(slots, (0, self.size - len(slots)))[:, None], times)


def tree_angles(half_step: float, bits: int) -> tuple[list[float], float]:
    """A chain of 2^bits rotations of cosine (1 - h)/(1 + h), as Y rotations in a tree.

    Each level has the angle θ on the way in, and π - θ on the way out. The root's comes last.
    """
    if half_step < 1:  # Repeated squaring would lose the digits of a small h.
        cosines = [
            math.exp(-(2.0 ** (level + 1)) * math.atanh(half_step)) for level in range(bits + 1)
        ]
    else:
        cosines = [((1 - half_step) / (1 + half_step)) ** 2**level for level in range(bits + 1)]
    return [2 * math.atan2(1, cosine) for cosine in cosines[:-1]], 2 * math.acos(cosines[-1])


@dataclass(frozen=True, eq=False, repr=False)
class FeedbackSeries(Encoding):
    """Encodes V for the segment in the time register, where A = -shift - iH + B.

    `lossless` encodes H, which must be Hermitian, and `lossy` encodes B. Their time register is
    the top bits of the cell, and above them the segment.
    """

    lossless: Encoding | None
    lossy: Encoding | None
    duration: float
    cells: int
    samples: int
    packet: Packet
    shift: complex = 0
    is_narrow: bool = False
    roles: tuple[str, ...] = ("U_A",)  # What one call counts as, innermost first.
    calls_a_step: int = 1  # Of U_A.

    @property
    def name(self) -> str:
        return "feedback_series"

    @property
    def label(self) -> str:
        return "series"

    @property
    def parts(self) -> list[Encoding]:
        return [part for part in (self.lossless, self.lossy) if part]

    @cached_property
    def factors(self) -> tuple[float, float]:
        """α and β."""
        return self.lossless.lam if self.lossless else 0.0, self.lossy.lam if self.lossy else 0.0

    @cached_property
    def _oracle_bits(self) -> int:
        return max(part.shape.time_bits for part in self.parts)

    @property
    def sample_bits(self) -> int:
        return bits_for(self.samples) if self._oracle_bits else 0

    @cached_property
    def layout(self) -> dict[str, int]:
        return {
            "oracle": max(part.ancillas for part in self.parts),
            "kind": len(self.parts) - 1,
            "mode": int(self.lossy is not None),
            "cell": bits_for(self.cells),
            "inside": 1,
            "clock": self.packet.clock_bits,
            "smoothing": PacketState(self.packet).ancillas,
        }

    @cached_property
    def _scale(self) -> complex:
        """The circuit evolves by -iH + B - β, and this turns that into A."""
        exponent = (self.factors[1] - self.shift.real) * self.duration
        return cmath.exp(complex(min(exponent, LARGEST_EXPONENT), -self.shift.imag * self.duration))

    def _find_shape(self) -> Shape:
        lam, ancillas = abs(self._scale) / self.packet.amplitude, sum(self.layout.values())
        return Shape(self.parts[0].size, lam, ancillas, self._oracle_bits - self.sample_bits)

    @cached_property
    def angles(self) -> tuple[list[float], float]:
        half_step = sum(self.factors) * self.duration / self.cells / 2
        return tree_angles(half_step, bits_for(self.cells))

    @cached_property
    def calls(self) -> tuple[Encoding, Encoding]:
        """U_A in even and odd steps. With U_H† in odd ones, U_H acts as its own inverse."""

        def named(block: Encoding) -> Encoding:
            for role in self.roles:
                block = Oracle(block, role, self.calls_a_step if role == "U_A" else 1)
            return block

        if self.lossless and self.lossy:
            odd = EitherKind(Adjoint(self.lossless), self.lossy)
            return named(EitherKind(self.lossless, self.lossy)), named(odd)
        even = named(self.parts[0])
        return even, Adjoint(even) if self.lossless else even

    def define(self, c: Builder) -> None:
        own, packet = cut(c["ancilla"], self.layout), self.packet
        everything = {name: c[name] for name in self.registers}
        c.phase(math.remainder(cmath.phase(self._scale), 2 * math.pi))
        PacketState(packet).apply(c, own["clock"], [], own["smoothing"])
        if packet.steps > 1:
            c.add(Repeat(_Steps(self, 2), packet.steps // 2), **everything)
        if packet.steps % 2:
            c.add(_Steps(self, 1), **everything)
        with c.labelled("window"):
            # What left the last cell went in by each level's θ and out by its π - θ, just once.
            for qubit, angle in zip(own["cell"], self.angles[0], strict=True):
                c.rotate("ry", 2 * angle - math.pi, qubit)
            for qubit in own["clock"]:  # The slot that left last is at -1.
                c.x(qubit)
            if packet.window > 1:
                read = own["clock"][: bits_for(packet.window)]
                c.add(UniformState(packet.window).inverse, system=read)

    def evolution(self, live: Array | None) -> Evolution:
        kinds = self.lossless, self.lossy
        samples = 2**self.sample_bits
        return Evolution(*kinds, self.duration, self.cells, samples, self.packet, self._scale, live)

    def matrices_at(self, times: Array) -> Array:
        return self.evolution(np.arange(2**self.system_qubits)).dense(times)

    def terms_at(self, times: Array) -> Terms:
        samples = enumerate(self.matrices_at(times))
        return [(1.0 * (np.arange(len(times)) == i), sp.csr_array(matrix)) for i, matrix in samples]


@dataclass(frozen=True, eq=False, repr=False)
class _Steps(Block):
    """An even step, or an even and an odd one. Only their sum over the window has a meaning.

    Between steps the qubits cell, kind and mode are turned so that the port is their state 0.
    """

    series: FeedbackSeries
    count: int

    @property
    def name(self) -> str:
        return "feedback_step" + "s" * (self.count - 1)

    @property
    def registers(self) -> dict[str, int]:
        return self.series.registers

    def matrix(self, *angles: float) -> Array:
        raise TypeError("a step works on the series' ancillas, so only the series has a matrix")

    def define(self, c: Builder) -> None:
        own, (alpha, beta) = cut(c["ancilla"], self.series.layout), self.series.factors
        inside, kind, mode, cell = own["inside"], own["kind"], own["mode"], own["cell"]
        time = cell[len(cell) - self.series.sample_bits :] + c["time"]
        for call in self.series.calls[: self.count]:
            with c.by_hand() as control:  # Where it is 0, nothing gets inside.
                with c.labelled("cells"):
                    port = all_zero(own["clock"], own["oracle"], kind, mode)
                    self._pass_cells(c, control + port, cell, inside[0])
                with c.frame() as from_port:
                    for qubit in kind:
                        c.rotate("ry", 2 * math.atan2(math.sqrt(beta), math.sqrt(alpha)), qubit)
                    for qubit in mode:
                        c.h(qubit)
                call.apply(c, c["system"] + kind, time, own["oracle"], inside)
                c.phase(math.pi / 2 if alpha else math.pi, inside)  # i·U_H, or -U_B.
                if kind:
                    c.phase(math.pi / 2, inside + kind)
            with c.labelled("clock"):
                self._move_clock(c, own)
            c.undo(from_port)
            with c.by_hand(), c.labelled("cells"):
                for qubit, angle in zip(cell, self.series.angles[0], strict=True):
                    c.rotate("ry", -angle, qubit)

    def _pass_cells(self, c: Builder, port: Qubits, cell: Qubits, inside: int) -> None:
        """The tree's root and its way out. Its way in ends the step before, with no control."""
        angles, root = self.series.angles

        def descend(level: int, conditions: list[int]) -> None:
            if level == len(cell):
                c.rotate("ry", root, inside, conditions)
                return
            qubit = cell[level]
            if self.series.is_narrow:
                descend(level + 1, [*conditions, ~qubit])
            with c.condition(conditions) as flag:
                if not self.series.is_narrow:
                    descend(level + 1, [*flag, ~qubit])
                # X·Ry(θ)·Z is Ry(π - θ), so one rotation serves whether or not the flag holds.
                c.z(qubit, flag)
                c.rotate("ry", angles[level], qubit)
                c.x(qubit, flag)

        descend(0, list(port))

    @staticmethod
    def _move_clock(c: Builder, own: dict[str, list[int]]) -> None:
        """The public part moves on. So does what B's second mode held, which is then lost."""
        back = Add(len(own["clock"]), -1)
        if not own["mode"]:
            c.add(back, when=all_zero(own["inside"]), number=own["clock"])
            return
        with c.scratch(1) as moves:
            with c.frame() as decided:
                c.x(moves[0], all_zero(own["inside"]))
                c.x(moves[0], own["inside"] + own["kind"] + own["mode"])
            c.add(back, when=moves, number=own["clock"])
            c.undo(decided)
        with c.by_hand():
            c.x(own["mode"][0])
