"""The choices that every series and method share."""

from __future__ import annotations

from dataclasses import dataclass

from dysonq import _limits
from dysonq._choices import choice, count, one_of, power_of_two
from dysonq._oracles.recipes import ENCODINGS, FUNCTIONS


@dataclass(frozen=True)
class Choices:
    """None leaves a choice to the planner."""

    objective: str = one_of(
        "what to minimise per accepted run",
        *("balanced", "calls", "t", "cx", "qubits"),
        default="balanced",
    )
    paper: bool = choice(bool, "make the paper's own choices throughout", default=False)
    balance: bool = choice(bool, "rescale the unknowns by a diagonal matrix", default=False)
    clock: str | None = one_of(
        "warped gives a strong pulse more of the steps",
        "uniform",
        "warped",
        usually="uniform, or planned under auto",
    )
    segments: int | None = count("r, the number of time segments", 1, _limits.SEGMENTS)
    order: int | None = count("K, the calls to U_A in one segment", 1, _limits.SEGMENT_CALLS)
    samples: int | None = power_of_two("M, the time samples a segment", _limits.TIME_BITS)
    encoding: str | None = one_of("how A's terms are encoded", *ENCODINGS)
    functions: str | None = one_of("how functions of t are encoded", *FUNCTIONS)
    precision: float | None = choice(
        float, "the error allowed in U_A's matrix", rule="0 or more", holds=lambda size: size >= 0
    )
    shift: complex | None = choice(complex, "c in A = -cI + B; 0 turns it off", in_paper=0j)
    rhs: str | None = one_of(
        "how b enters", "amplified", "unamplified", "appended", in_paper="amplified"
    )
    level: float | None = choice(
        float, "the value of the appended unknown", rule="positive", holds=lambda level: level > 0
    )
    amplify: bool | None = choice(
        bool, "amplify the amplitude of x(T)", usually="off, or planned under auto"
    )
    amplification: str | None = one_of(
        "for a known amplitude, a lower bound, or an estimate", "exact", "fixed-point", "plain"
    )
    amplitude: float | None = choice(
        float, "that amplitude, bound or estimate", rule="in (0, 1]", holds=lambda a: 0 < a <= 1
    )
    gate_set: str = one_of(
        "the gates to compile to",
        *("rotations", "clifford+toffoli", "clifford+t"),
        default="rotations",
    )
    conventions: int = choice(
        int,
        "the plan format whose scalings are kept, as an older saved plan needs",
        rule="2 or 3",
        holds=lambda version: version in (2, 3),
        default=3,
    )
