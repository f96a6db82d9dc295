"""A small equation's propagators, integrated classically so that the planner can measure them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.linalg import expm

from dysonq._problem.equation import Equation
from dysonq._problem.scan import GOLDEN
from dysonq._problem.terms import dense_samples
from dysonq._survey.sampling import Coefficients
from dysonq._types import Array


@dataclass(frozen=True)
class Flow:
    """Propagators of [[A, b], [0, 0]]."""

    times: Array
    steps: Array  # From each checkpoint to the next.
    short_spans: Array  # Of every shorter time scale, where a transient could hide.
    is_constant: bool

    def states(self, start: Array) -> Array:
        """x at the checkpoints, one a row."""
        states = [np.append(start, 1)]
        for step in self.steps:
            states.append(step @ states[-1])
        return np.array(states)[:, :-1]

    def responses(self) -> Array:
        """Pairs (‖W(t, s)‖, ‖v(t, s)‖) over many spans."""
        return np.concatenate([np.eye(1, 2), *map(_sizes, self._spans())])

    def largest_propagator(self) -> tuple[float, Array]:
        """The greatest ‖W(t, s)‖ for t > s, and that W. The norm is infinite if any overflows."""
        return max(map(_largest, self._spans()), key=lambda found: found[0])

    def _spans(self) -> Iterator[Array]:
        """Stacks of propagators: the short ones, then those that end at each checkpoint."""
        yield self.short_spans
        spans = self.steps[:0]
        for step in self.steps:
            # A constant equation needs only the span from the start.
            spans = np.concatenate([step @ spans, step[None]])[: 1 if self.is_constant else None]
            yield spans


def _largest(spans: Array) -> tuple[float, Array]:
    norms = _sizes(spans)[:, 0]
    return float(norms.max()), spans[norms.argmax(), :-1, :-1]


def _sizes(spans: Array) -> Array:
    if not np.isfinite(spans).all():
        return np.full((1, 2), np.inf)
    growths = np.linalg.norm(spans[:, :-1, :-1], 2, axis=(1, 2))
    return np.stack([growths, np.linalg.norm(spans[:, :-1, -1], axis=1)], axis=1)


def integrated(equation: Equation, cells: Coefficients, norm: float) -> Flow | None:
    """None where it would take too long."""
    size = equation.size
    if not (
        equation.x0.is_small and all(term.operator.is_small for term in equation.a + equation.b)
    ):
        return None
    groups = 127 if size <= 8 else 31 if size <= 64 else 11
    if len(cells.widths) == 1:
        return _constant_flow(equation, norm, groups)
    edges = _steps(equation, cells, norm)
    if edges is None:
        return None
    inner = np.arange(1, groups) + (np.arange(1, groups) * GOLDEN % 1 - 0.5) / 2
    cuts = np.unique([0, *np.round(inner / groups * (len(edges) - 1)).astype(int), len(edges) - 1])
    trees = [_products(_generators(equation, edges[a : b + 1])) for a, b in pairwise(cuts)]
    steps, short_spans = (
        [tree[-1] for tree in trees],
        [span for tree in trees for span in tree[:-1]],
    )
    return Flow(edges[cuts], np.array(steps), np.array(short_spans or steps), False)


def _steps(equation: Equation, cells: Coefficients, norm: float) -> Array | None:
    """The edges of steps that follow both A and the coefficients. None if there are too many."""
    functions = [cells[function] for _, function in equation.a + equation.b]
    paces = np.array([f.slope / (f.size.max() or 1) for f in functions])
    duration, size = equation.T - equation.t0, equation.size
    most = 3e8 * (1 + size / 16) / (size + 6) ** 3 - len(cells.widths)
    # Even steps serve most of the interval. A tall pulse or a burst gets its own.
    count = math.ceil(duration * max(4 * norm, 6 * np.median(paces, axis=1).max()))
    count = count if count <= most else 1
    norms = np.minimum(cells.total(equation.a, "size"), norm)
    rates = np.maximum(4 * norms, 2 * paces.max(axis=0))
    cuts = np.where(rates * duration > count, np.floor(rates * cells.widths), 0)
    if count + cuts.sum() > most:
        return None
    cell = np.repeat(np.arange(len(cuts)), cuts.astype(int))
    rank = np.arange(1, len(cell) + 1) - (np.cumsum(cuts) - cuts)[cell]
    own = cells.edges[cell] + cells.widths[cell] * rank / (cuts[cell] + 1)
    return np.unique(np.concatenate([cells.edges, np.linspace(*equation.span, count + 1), own]))


def _generators(equation: Equation, edges: Array) -> Array:
    size, middles = equation.size, (edges[1:] + edges[:-1]) / 2
    stack = np.zeros((len(middles), size + 1, size + 1), complex)
    stack[:, :size, :size] = dense_samples(equation.a, middles, (size, size))
    stack[:, :size, size:] = dense_samples(equation.b, middles, (size, 1))
    stack *= np.diff(edges)[:, None, None]
    return stack if stack.imag.any() else stack.real


def _constant_flow(equation: Equation, norm: float, groups: int) -> Flow:
    """Steps of two lengths in turn. The first is built up by doubling, to catch any transient."""
    duration, pairs = equation.T - equation.t0, groups // 2
    long = duration / (pairs + 1 + pairs * GOLDEN)
    halvings = math.ceil(math.log2(1 + 4 * norm * long))
    lengths = [long / 2**halvings]
    steps = [expm(_generators(equation, np.array([0, lengths[0]]))[0])]
    doubled = steps[0]
    for power in range(halvings):
        lengths.append(lengths[0] * 2**power)
        steps.append(doubled)
        doubled = doubled @ doubled
    lengths += [long * GOLDEN, long] * pairs
    steps += [expm(_generators(equation, np.array([0, long * GOLDEN]))[0]), doubled] * pairs
    return Flow(np.cumsum([equation.t0, *lengths]), np.array(steps), np.array(steps[:1]), True)


def _products(generators: Array) -> list[Array]:
    """One product of the exponentials over 1, 2, 4, … cells, and last the whole ordered product."""
    factors = identity = np.eye(generators.shape[1])
    for degree in range(7, 0, -1):
        factors = identity + generators @ factors / degree
    found = []
    while len(factors) > 1:
        # The largest stands for its time scale.
        found.append(factors[np.argmax(np.linalg.norm(factors[:, :-1, :-1], axis=(1, 2)))].copy())
        odd = factors[len(factors) // 2 * 2 :]
        factors = np.concatenate([factors[1::2] @ factors[:-1:2], odd])
    return [*found, factors[0]]
