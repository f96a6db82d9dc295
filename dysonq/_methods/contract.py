"""What a method is asked, and what it answers.

A `Method` turns a series' proposal into candidates, which give their rough cost by formulas. The
best `Candidate` gives a `Design`: the circuit, and where x(T) lies in it. Amplification, shots,
norms, export and job records are written once, against `Design`.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from dysonq._blocks.effort import Effort
from dysonq._blocks.encoding import Encoding
from dysonq._series.contract import Demands, Proposal
from dysonq._series.segments import Segments, no_progress
from dysonq._types import Array, Progress

Score = Callable[["Candidate"], tuple[float, ...]]  # Lower is better.
# Runs a block that prepares a state, and gives its accepted amplitudes. The function gives the same
# from matrices, and only the backend blocks calls it.
RunState = Callable[[Encoding, Callable[[], Array]], Array]

# Counted from the gates: tests of the row for each of its bits, and the reflections about 0.
ROW_BIT_EFFORT = Effort(cx=20)
_REFLECTED_QUBIT_CX = 9
_REFLECTION_ROTATIONS = 4


def reflection_effort(width: int) -> Effort:
    return Effort(_REFLECTED_QUBIT_CX * width, _REFLECTION_ROTATIONS)


class Chance(NamedTuple):
    """The probability that a run is accepted: the best single figure, and where the truth lies."""

    value: float
    low: float
    high: float
    basis: str  # "measured", "predicted", "fitted", "bounded" or "assumed".


@dataclass(frozen=True, eq=False)
class Design(ABC):
    """A circuit with no final amplification. Amplitudes have the shape (rows, live unknowns).

    Its block prepares the register sys, and above it the register row. The rows from
    `first_final_row` up each hold x(T), and row m before them x after m segments.
    """

    segments: Segments

    @property
    @abstractmethod
    def block(self) -> Encoding: ...

    @property
    def rows(self) -> int:
        return 1

    @property
    def first_final_row(self) -> int:
        return 0

    @property
    def lam_step(self) -> float:
        """λ_V, as the method uses it."""
        return self.segments.series.lam

    @property
    def known_factor(self) -> float | None:
        """What turns amplitudes into x, where the blocks' λ alone fix it."""
        return self.block.lam

    @property
    def right_hand_side(self) -> tuple[Encoding, Callable[[], Array]] | None:
        """The block that prepares a linear system's 𝓑, and its amplitudes from matrices."""
        return None

    @property
    @abstractmethod
    def blocks_seconds(self) -> float:
        """Roughly the time that `run_blocks` takes."""

    @abstractmethod
    def run_blocks(self, progress: Progress = no_progress) -> Array:
        """The accepted amplitudes, from the blocks' matrices."""

    def factor(self, amplitudes: Array, run: RunState) -> complex:
        """What turns amplitudes into x. It may use only x0, λ's, and what circuits gave."""
        if self.known_factor is not None:
            return self.known_factor
        start = self.segments.start_vector
        return np.vdot(start, start) / np.vdot(start, amplitudes[0])

    def read_out_rule(self, state: str, level: float | None) -> str:
        """`factor` in a sentence, for the exported circuit.

        `state` is the letter of its unknowns, and `level` the value of any appended one.
        """
        if self.known_factor is not None:
            return f"The accepted amplitudes times {self.known_factor!r} are {state}(T)."
        if level is None:
            return f"Row 0 holds the start {state}(t0), which fixes the factor."
        return (
            f"In every row, the value {self.segments.appended_at} of sys holds the constant "
            f"{level!r}, which fixes the factor."
        )

    def final(self, amplitudes: Array) -> Array:
        """The part that counts as a success."""
        return amplitudes[self.first_final_row :, : self.segments.unknowns]


class Candidate(ABC):
    """A proposal with a method's choices. Figures are for one run with no final amplification."""

    def __init__(self, proposal: Proposal) -> None:
        self.proposal, self.request, self.form = proposal, proposal.request, proposal.form
        self.survey = self.request.survey

    @property
    def rhs(self) -> str | None:
        """How b enters."""
        return "appended" if self.form.level else "unamplified" if self.form.b else None

    @property
    def budget(self) -> dict[str, float]:
        """The series' errors, and the method's own."""
        return self.proposal.budget

    @property
    def basis(self) -> dict[str, str]:
        """How each input that the method added to the plan was come by."""
        return {}

    @property
    @abstractmethod
    def synthesis_error(self) -> float:
        """The error in the whole circuit's operator that keeps to synthesis's share."""

    @property
    @abstractmethod
    def acceptance(self) -> float:
        """The chance of success, for ranking. An x(T) below the tolerance counts as that."""

    @property
    @abstractmethod
    def chance(self) -> Chance:
        """The chance of success, as the plan may claim it."""

    @property
    @abstractmethod
    def calls(self) -> float: ...

    @abstractmethod
    def width(self, proposal: Proposal) -> int:
        """Roughly the qubits, with this proposal in place of its own."""

    @abstractmethod
    def effort(self, proposal: Proposal) -> Effort: ...

    @abstractmethod
    def refined(self, built: Proposal, segments: Segments, score: Score) -> Iterable[Candidate]:
        """Itself or its best neighbours, with the exact λ and any quick measurements."""

    def tuned(self, segments: Segments, score: Score) -> Candidate:
        """With the measurements that are worth making only for the winner."""
        return self

    @abstractmethod
    def design(self, segments: Segments) -> Design: ...

    @property
    @abstractmethod
    def settled(self) -> Method:
        """The method with every choice of its own made."""

    # What follows is the same for every method.

    @property
    def ranked_norms(self) -> tuple[float, float]:
        """‖x(T)‖ and x_max for `acceptance`. An unknown ‖x‖ is taken as steady."""
        survey = self.survey
        if survey.x_final is None:
            return survey.x_low, survey.x_low
        return max(survey.x_final, self.request.tolerance * survey.x_low), survey.x_high

    @property
    def final_norms(self) -> tuple[float, float, float]:
        """The norm of the circuit's x(T): the best single figure, the least and the most."""
        survey = self.survey
        low, high = survey.final_range
        error = sum(self.proposal.budget.values()) * survey.x_high
        likely = min(max(survey.x_low if survey.x_final is None else survey.x_final, low), high)
        return likely, max(low - error, 0.0), high + error

    def chance_from_factor(self, log_factor: float) -> Chance:
        """Where the accepted amplitudes are x(T) over a factor with this logarithm."""
        value, low, high = (
            math.exp(2 * min(math.log(norm) - log_factor, 0)) if norm else 0.0
            for norm in self.final_norms
        )
        return Chance(value, low, high, self.survey.final_basis)


@dataclass(frozen=True)
class Method(ABC):
    """A way to join segments. Its fields are its own choices."""

    name: ClassVar[str]
    summary: ClassVar[str]  # A few words, for --help.
    cures: ClassVar[dict[str, str]] = {}  # As for a series.
    # How many times lower measuring a small problem may bring a rough score.
    gain_from_measuring: ClassVar[float] = 1.5

    @property
    @abstractmethod
    def demands(self) -> Demands: ...

    @abstractmethod
    def candidates(self, proposal: Proposal) -> Iterable[Candidate]:
        """None where it cannot join these segments."""

    @property
    def refusal(self) -> str | None:
        """What to tell the user where it could join none of a series' proposals."""
        return None

    def __str__(self) -> str:
        """One line of a printed plan, once its choices are made."""
        return self.summary
