"""What a model knows of its whole equation, and the terms taken one by one do not show."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import NamedTuple

from dysonq._problem.equation import Equation
from dysonq._types import Array, Span


class StandIn(NamedTuple):
    """An equation with matrices, whose norms times `scale` are near those of a larger one."""

    equation: Equation
    scale: float
    is_exact: bool  # It is the same equation.
    # The size of the part of a state that is too fine for the stand-in. It is at most about a
    # third of the norm of a state that is resolved.
    roughness: Callable[[Array], float]


class Insight(ABC):
    """A model attaches one to the operators of its A, as their attribute `insight`."""

    @abstractmethod
    def describes(self, equation: Equation) -> bool:
        """Whether the terms are the model's own, neither rescaled nor on another clock."""

    @abstractmethod
    def bounds(self, span: Span) -> dict[str, float]:
        """True bounds, with the keys of [bounds]."""

    @abstractmethod
    def stand_ins(self, span: Span, most_unknowns: int, is_strict: bool) -> Iterator[StandIn]:
        """Ever larger and closer ones. With `is_strict`, each holds the model's finest details."""


def insight_into(equation: Equation) -> Insight | None:
    found = getattr(equation.a[0].operator, "insight", None) if equation.a else None
    return found if found and found.describes(equation) else None
