"""What the planner can learn from the PDE: bounds at any size, and coarser grids."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from dysonq._models.pde.details import misses_detail
from dysonq._models.pde.discretisation import matrix_terms, source_terms, start_terms
from dysonq._models.pde.doubts import is_unresolved, transport_doubts
from dysonq._models.pde.equation import PDE
from dysonq._models.pde.mesh import Line, Mesh
from dysonq._models.pde.operators import GridMatrix
from dysonq._models.pde.profiles import Profile, inner_products
from dysonq._models.pde.rates import growth_bound, norm_by_maximum
from dysonq._problem.equation import Equation
from dysonq._problem.expression import Expression
from dysonq._problem.insight import Insight, StandIn
from dysonq._problem.operators import Entries, Operator
from dysonq._problem.terms import Term
from dysonq._types import Array, Span

_FEWEST_POINTS = {1: 32, 2: 11, 3: 8}  # Along each axis of a coarser grid, by the number of axes.
_REFINEMENT = 1.4
_MOST_POINTS = 2**13
_MEAN_SQUARE_MISS = 0.06
_LEAST_SHRINK = 0.05  # A lower bound on ‖u(T)‖/‖u(t0)‖ below this says too little.


@dataclass(eq=False)
class Discretised(Insight):
    """A PDE with the terms of its A and b, and its x0."""

    pde: PDE
    x0: Operator
    start_height: float  # Bounds the start at every point.

    def __post_init__(self) -> None:
        self.b = source_terms(self.pde)
        self.a = matrix_terms(self.pde, self)

    def describes(self, equation: Equation) -> bool:
        has_start = equation.x0 is self.x0 or not (equation.x0.norm or self.x0.norm)
        return has_start and all(term in self.a + self.b for term in equation.a + equation.b)

    def bounds(self, span: Span) -> dict[str, float]:
        found = {
            "growth": growth_bound(self.pde, span),
            "x_max": norm_by_maximum(self.pde, span, self.start_height),
        }
        if not self.b and (shrink := 1 / growth_bound(self.pde.backwards, span)) > _LEAST_SHRINK:
            found["x_final"] = shrink * self.x0.norm
        return {key: value for key, value in found.items() if value < math.inf}

    def stand_ins(self, span: Span, most_unknowns: int, is_strict: bool) -> Iterator[StandIn]:
        mesh, points = self.pde.mesh, math.prod(self.pde.mesh.shape)
        ladders = (self._coarser(axis, span, is_strict) for axis in range(len(mesh.lines)))
        for lines in zip(*ladders, strict=False) if self.pde.start is not None else [mesh.lines]:
            coarse = replace(self.pde, mesh=Mesh(tuple(lines)))
            if (count := math.prod(coarse.mesh.shape)) > most_unknowns:
                return
            x0 = [Term(self.x0)] if coarse.start is None else start_terms(coarse.mesh, coarse.start)
            parts = matrix_terms(coarse), x0, source_terms(coarse)
            a, x0, b = ([_unpadded(term, coarse.mesh) for term in terms] for terms in parts)
            if any(operator.norm_bound() for operator, _ in x0 + b):
                equation = Equation.of(a, x0, b or None, span, {})
                roughness = partial(_roughness, coarse.mesh, mesh)
                yield StandIn(equation, math.sqrt(points / count), count == points, roughness)
            if count == points:
                return

    def _coarser(self, axis: int, span: Span, is_strict: bool) -> Iterator[Line]:
        """Ever finer lines that resolve the PDE along an axis, and in the end its own."""
        lines = self.pde.mesh.lines
        fine, count = lines[axis], _FEWEST_POINTS[len(lines)]
        data = {product.space[axis] for product in self.pde.data}
        coefficients = {p.space[axis] for p in itertools.chain(*self.pde.coefficients.values())}
        while count < fine.points:
            if count > _MOST_POINTS:
                return
            line = replace(fine, points=count)
            trial = replace(self.pde, mesh=Mesh((*lines[:axis], line, *lines[axis + 1 :])))
            # Round a ring, too little diffusion for the grid leaves norms as they are.
            is_spoilt = line.ghosts and any(transport_doubts(trial, axis, span))
            if not (
                is_spoilt
                or any(is_unresolved(Profile.of(line, f)) for f in data | coefficients)
                or any(_changes_size(function, line, fine) for function in data)
                or (is_strict and any(misses_detail(f, line, fine) for f in data | coefficients))
            ):
                yield line
            count = math.ceil(count * _REFINEMENT)
        yield from itertools.repeat(fine)


def _roughness(coarse: Mesh, fine: Mesh, state: Array) -> float:
    """The largest norm of the second differences along an axis that has been coarsened."""
    values = state.reshape(coarse.shape)
    axes = [axis for axis, points in enumerate(coarse.shape) if points < fine.shape[axis]]
    return max((float(np.linalg.norm(np.diff(values, 2, axis))) for axis in axes), default=0.0)


def _changes_size(function: Expression, coarse: Line, fine: Line) -> bool:
    profiles = [Profile.of(line, function) for line in (coarse, fine)]
    mine, true = (abs(inner_products([p]).item()) / p.count for p in profiles)
    return abs(mine - true) > _MEAN_SQUARE_MISS * true


def _unpadded(term: Term, mesh: Mesh) -> Term:
    operator = term.operator
    kept = np.array(mesh.strides) @ np.indices(mesh.shape).reshape(len(mesh.lines), -1)
    rows = operator.matrix()[kept]
    entries = rows[:, kept] if isinstance(operator, GridMatrix) else rows
    return Term(Entries.of(entries, operator.is_vector), term.coefficient)
