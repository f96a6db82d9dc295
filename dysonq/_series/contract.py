"""What a series is asked, and what it answers.

The planner asks a `Series` for its formulations of the equation, and for each formulation and
number of segments, for proposals. A `Proposal` gives λ_V, its errors and its rough cost by
formulas. Only the few best are built.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

from dysonq import _limits
from dysonq._blocks.effort import Effort
from dysonq._blocks.encoding import Encoding
from dysonq._oracles.recipes import Recipe
from dysonq._output import count_text
from dysonq._problem.equation import Equation
from dysonq._series.choices import Choices
from dysonq._series.segments import SegmentMatrices, Segments
from dysonq._survey.opaque import OpaqueEquation
from dysonq._survey.survey import Survey

Form = TypeVar("Form", bound="Formulation")

# Shares of the tolerance.
SYNTHESIS_SHARE = 0.05  # For replacing rotations by Clifford and T gates.
ROUNDING_SHARE = 0.03  # For each of U_A, U_b and U_x, where it is not exact.


class Size(NamedTuple):
    """How many of some thing a circuit needs, and how many it may have."""

    name: str  # In the plural.
    amount: float
    limit: float


def clock_sizes(bits: int, oracles: Iterable[Recipe | None]) -> Iterator[Size]:
    """The sizes that follow from calling these oracles with a time register of so many bits."""
    yield Size("bits of time", bits, _limits.TIME_BITS)
    gates = sum(oracle.table_gates(bits) for oracle in oracles if oracle)
    yield Size("gates in a table of samples", gates, _limits.TABLE_GATES)


@dataclass(frozen=True)
class Demands:
    """What the method that will join the segments asks of them."""

    reserve: float  # The share of the tolerance that it needs for errors of its own.
    longest: float  # The largest log λ_V that is worth proposing.
    source_segments: float  # The most segments that it can join with b kept apart from A.
    most_segments: float = math.inf
    lossless_margin: float = 1.0  # By how much it may magnify an error in a unitary V.


@dataclass(frozen=True, eq=False)
class Request:
    equation: Equation | OpaqueEquation
    survey: Survey
    tolerance: float
    choices: Choices
    demands: Demands
    # Shared by the requests that differ in their demands alone.
    _posed: dict[Hashable, Any] = field(default_factory=dict)

    def posed(self, key: Hashable, make: Callable[[], Iterable[Form]]) -> list[Form]:
        """Formulations that do not depend on the demands, made once for all methods."""
        if key not in self._posed:
            self._posed[key] = list(make())
        return self._posed[key]

    @property
    def allowance(self) -> float:
        """The error that a series may spend, the oracles' rounding included."""
        return (1 - SYNTHESIS_SHARE - self.demands.reserve) * self.tolerance

    def precision(self, level: float = 0.0) -> float:
        """The error that U_A's matrix may have, with an unknown appended at `level` or none."""
        if self.choices.precision is not None:
            return self.choices.precision
        survey = self.survey
        growth = survey.growth_with(level) if level else survey.growth
        reach = growth * survey.duration * math.hypot(1, level / survey.x_low)
        return float(f"{ROUNDING_SHARE * self.tolerance / reach:.2g}")


@dataclass(frozen=True, eq=False, kw_only=True)
class Formulation:
    """One way to pose the equation: its oracles, a shift, and perhaps an appended unknown."""

    encoding: str
    functions: str
    precision: float
    a: Recipe  # U_A as the series calls it, with b in it where an unknown is appended.
    b: Recipe | None  # U_b, where b is kept apart.
    start: Encoding | None  # U_x, where the start is not zero.
    plain_a: Callable[[], Recipe]  # Encodes A itself, for the plan's lambda_A.
    norm: float  # Bounds the matrix that `a` encodes.
    growth: float  # C, with any appended unknown.
    unknowns: int
    qubits: int
    shift: complex = 0j
    level: float = 0.0
    appended_at: int | None = None  # The value of sys that holds the appended unknown.

    @property
    def is_timed(self) -> bool:
        return self.a.is_timed or (self.b is not None and self.b.is_timed)

    @property
    def averages_jumps(self) -> bool:
        return all(part.averages_jumps for part in (self.a, self.b) if part and part.is_timed)

    @property
    def leaves_garbage(self) -> bool:
        """Whether preparing x0 and b takes ancillas."""
        return self.b is not None or (self.start is not None and self.start.ancillas > 0)

    def segments(
        self,
        count: int,
        series: Encoding,
        matrices: SegmentMatrices,
        source: Encoding | None = None,
    ) -> Segments:
        return Segments(
            count, series, source, self.start, self.unknowns, self.appended_at, matrices
        )


@dataclass(frozen=True, eq=False)
class Proposal(ABC):
    """The choices that fix V, and v where b is kept apart. Errors are in x(T), over x_max."""

    request: Request
    form: Formulation
    segments: int
    order: int  # The steps of one V, each of which calls U_A.
    samples: int  # The values of A(t) that one V reads.

    @property
    @abstractmethod
    def lam(self) -> float:
        """λ_V. Once built, it is that of the block."""

    @property
    def lam_source(self) -> float:
        """λ_v."""
        return 0.0

    @property
    @abstractmethod
    def lam_oracle(self) -> float:
        """The λ of the U_A that is called."""

    @property
    @abstractmethod
    def errors(self) -> dict[str, float]:
        """The series' own parts of the error budget, each a bound.

        "sampling" is the one part that leaves a lossless V unitary.
        """

    @abstractmethod
    def ancillas(self, for_source: bool = False) -> int:
        """Roughly those of V, or of v."""

    @property
    def scratch(self) -> int:
        """Roughly the scratch qubits of V."""
        return 1

    @abstractmethod
    def effort(self, for_source: bool = False) -> Effort:
        """Of one V, or of one v."""

    @property
    def calls(self) -> int:
        """The calls to U_A in one V."""
        return self.order

    @property
    def source_calls(self) -> int:
        """The calls to U_A in one v."""
        return 0

    @property
    def has_usable_lam(self) -> bool:
        """Whether λ_V is in the range that the formulas for its errors can handle."""
        return True

    def sizes(self) -> Iterable[Size]:
        """What it needs of each thing that has a limit. They are read until one is too large."""
        return ()

    @property
    def has_long_table(self) -> bool:
        """Whether it looks up so many samples of A that its gates are mostly that table's."""
        return False

    @abstractmethod
    def build(self) -> tuple[Self, Segments]:
        """Itself with the exact λ of its oracles, and its blocks. No gates are written yet."""

    @property
    @abstractmethod
    def settled(self) -> Series:
        """The series with every choice of its own made, so that it proposes only this."""

    def variants(self) -> Iterable[Self]:
        """Itself, and any twins that only a count of their gates can tell from it."""
        return [self]

    def for_ranking(self, across_encodings: bool) -> Self:
        """What the objective `balanced` is to judge in its place."""
        return self

    # What follows is the same for every series.

    @cached_property
    def duration(self) -> float:
        return self.request.survey.duration / self.segments

    @cached_property
    def obstacle(self) -> str | None:
        """Why it cannot be built, as a clause for the user. None where it can."""
        if not self.has_usable_lam:
            return f"its λ_V would be {self.lam:.1g}"
        segments = Size("segments", self.segments, _limits.SEGMENTS)
        for name, amount, limit in chain([segments], self.sizes()):
            if amount > limit:
                needs = f"it needs at least {count_text(amount)} {name}"
                return f"{needs}, and the limit is {count_text(limit)}"
        return None

    @property
    def way_round(self) -> str:
        """What the user can change to get past the `obstacle`, as the start of a sentence."""
        return "Shorten T" if self.segments > _limits.SEGMENTS else "Loosen the tolerance"

    def propagated(self, in_matrix: float, in_vector: float = 0.0) -> float:
        """The error in x(T), from bounds on the errors in each segment's V and v."""
        survey, form = self.request.survey, self.form
        state = math.hypot(1, form.level / survey.x_low)
        each = in_matrix * state + in_vector * bool(form.b) / survey.x_low
        return form.growth * self.segments * each / (1 - min(self.request.tolerance, 0.5))

    @cached_property
    def sampling(self) -> float:
        """The error of reading A and b at `samples` midpoints a segment."""
        if not self.form.is_timed:
            return 0.0
        survey, cells = self.request.survey, self.segments * self.samples
        return survey.growth * survey.sampling_error(cells, self.form.averages_jumps)

    @cached_property
    def rounding(self) -> float:
        """The error from oracles that are not exact."""
        form, survey = self.form, self.request.survey
        in_b = form.b.rounding if form.b else 0.0
        in_start = form.growth * form.start.rounding / survey.x_low if form.start else 0.0
        return self.propagated(form.a.rounding * self.duration, in_b * self.duration) + in_start

    @cached_property
    def budget(self) -> dict[str, float]:
        rounding = {"rounding": self.rounding} if self.rounding else {}
        return self.errors | rounding | {"synthesis": SYNTHESIS_SHARE * self.request.tolerance}

    @cached_property
    def drift(self) -> float:
        """By how much the built V's may change a norm over the whole interval."""
        return sum(error for name, error in self.errors.items() if name != "sampling")

    @cached_property
    def spare(self) -> float:
        """What is left of the tolerance for the method."""
        return self.request.tolerance - sum(self.budget.values())

    @property
    def meets_tolerance(self) -> bool:
        return self.spare >= self.request.demands.reserve * self.request.tolerance


@dataclass(frozen=True)
class Series(ABC):
    """A way to encode one segment's propagator. Its fields are its own choices."""

    name: ClassVar[str]
    summary: ClassVar[str]  # A few words, for --help.
    # For each part of the error budget, the choices to raise where an override made it too large.
    cures: ClassVar[dict[str, str]] = {}

    @abstractmethod
    def formulations(self, request: Request) -> list[Formulation]:
        """One or more that the choices allow. If it does not suit, a DysonqError says why."""

    @abstractmethod
    def segment_counts(self, request: Request, form: Formulation) -> Iterable[int]:
        """Those worth trying, where the user gave none."""

    @abstractmethod
    def proposals(self, request: Request, form: Formulation, segments: int) -> Iterable[Proposal]:
        """The few worth ranking. Overrides are obeyed, even where they break the tolerance."""

    def unforced(self) -> Self:
        """Without those of its own choices that could break the tolerance."""
        return self
