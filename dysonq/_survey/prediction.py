"""Sharpens the survey of a large equation with its model's bounds and smaller stand-ins.

What comes from stand-ins is no bound. It is taken only where two of them resolve the solution and
agree, and the plan calls it predicted. Agreement alone shows nothing: two grids that are both too
coarse for a flow's filaments miss the same decay.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse as sp
from scipy.integrate import solve_ivp

from dysonq._problem.equation import Equation
from dysonq._problem.expression import Expression
from dysonq._problem.insight import Insight, StandIn, insight_into
from dysonq._survey.flow import integrated
from dysonq._survey.sampling import Coefficients
from dysonq._types import Array

if TYPE_CHECKING:
    from dysonq._survey.survey import Survey

_Parts = list[tuple[Any, Expression]]

# The most roughness of a resolved state, over its norm. It is that of a wave on 11 cells, whose
# rate of diffusion the grid has right to 3%.
_RESOLVED = 0.32
_AGREEMENT = 0.04  # Between two stand-ins.
_DOUBT = 0.1  # Allowed for what is taken from the second.
_FLOOR = 1e-5  # Of x_max. Norms below this are not told apart.
_LOOSE_GROWTH = 4  # A bound above this is worth comparing with stand-ins.
_GROWTH_MARGIN = 1.25
_MOST_DENSE, _MOST_SPARSE = 400, 2**18  # Unknowns of a stand-in.
_CHECKPOINTS = 65

# Work is counted in products with one row of A. These figures make it about two seconds in all.
_WORK = 10**8
_CALL_ROWS = 3000  # What Python adds to each evaluation.
_IMPLICIT_COST = 12  # Of one evaluation in an implicit method, with its solves.
_IMPLICIT_CALLS = 300
_MOST_IMPLICIT_WORK = 2**18  # Unknowns times bandwidth. A factorisation fills the band.


def informed(
    equation: Equation, from_bounds: Callable[[Equation], Survey], is_strict: bool
) -> Survey:
    """The survey from bounds, with the model's added to the user's."""
    if not (insight := insight_into(equation)):
        return from_bounds(equation)
    proven = insight.bounds(equation.span)
    basis = dict.fromkeys(proven, "bounded")
    found = from_bounds(replace(equation, bounds=proven | equation.bounds))
    is_open = "growth" not in equation.bounds and not equation.x0.is_small
    if is_open and found.growth > _LOOSE_GROWTH:
        growth = _growth(insight, equation, is_strict)
        if growth < found.growth:
            basis["growth"] = "predicted"
            proven |= {"growth": growth}
            found = from_bounds(replace(equation, bounds=proven | equation.bounds))
    names = {"x_final": "x(T)"}
    basis = {names.get(key, key): how for key, how in basis.items() if key not in equation.bounds}
    return _with_responses(replace(found, basis=found.basis | basis))


def predicted(equation: Equation, bounded: Survey, is_strict: bool) -> Survey:
    """With ‖x(t)‖ from stand-ins, where there are any that agree."""
    insight = insight_into(equation)
    if not insight or "x_final" in equation.bounds or not bounded.growth < math.inf:
        return bounded
    if (norms := _norms(insight, equation, is_strict)) is None:
        return bounded
    peak, final = float(norms.max()), float(norms[-1])
    x_low = max(bounded.x_low, min((1 - _DOUBT) * peak, bounded.x_high))
    x_high = max(min(bounded.x_high, (1 + _DOUBT) * peak), x_low)
    doubt = _DOUBT * final + _FLOOR * peak
    low, high = np.clip([final - doubt, final + doubt], *bounded.final_range).tolist()
    is_proven = (x_low, x_high) == (bounded.x_low, bounded.x_high)
    found = replace(
        bounded,
        x_low=x_low,
        x_high=x_high,
        x_final=min(max(final, low), high),
        final_range=(low, high),
        profile=(np.linspace(0, 1, len(norms)), norms),
        basis=bounded.basis | dict.fromkeys(("x(T)", "x_max")[: 2 - is_proven], "predicted"),
    )
    return _with_responses(found)


def _with_responses(survey: Survey) -> Survey:
    """What b adds from s to t is x(t) - W(t, s) x(s), however large b itself is."""
    push = min(float(survey.responses[:, 1].max()), (1 + survey.growth) * survey.x_high)
    return replace(survey, responses=np.array([[survey.growth, push]]))


def _growth(insight: Insight, equation: Equation, is_strict: bool) -> float:
    previous = math.inf
    for stand_in in insight.stand_ins(equation.span, _MOST_DENSE, is_strict):
        small = stand_in.equation
        cells = Coefficients(small)
        with np.errstate(all="ignore"):
            if not (flow := integrated(small, cells, cells.largest_norm(small.a))):
                break
            norm, propagator = flow.largest_propagator()
        growth = max(norm, 1.0)  # W(t, t) is the identity.
        if not growth < math.inf:
            break
        if is_strict and _roughness_of_growth(stand_in, propagator) > _RESOLVED:
            previous = math.inf  # The next stand-in then has none to agree with.
        elif abs(growth - previous) <= _AGREEMENT * growth:
            return _GROWTH_MARGIN * growth
        else:
            previous = growth
    return math.inf


def _roughness_of_growth(stand_in: StandIn, propagator: Array) -> float:
    """That of the first singular vectors: the state that grows the most, and what it becomes."""
    ends, _, starts = np.linalg.svd(propagator)
    return max(stand_in.roughness(starts[0]), stand_in.roughness(ends[:, 0]))


class _OutOfWork(Exception):
    pass


def _norms(insight: Insight, equation: Equation, is_strict: bool) -> Array | None:
    """‖x‖ at equal steps of time."""
    unknown = np.full(_CHECKPOINTS, math.inf)
    previous, integrator = unknown, _Integrator()
    for stand_in in insight.stand_ins(equation.span, _MOST_SPARSE, is_strict):
        watch = _Watch(stand_in)
        try:
            norms = stand_in.scale * integrator.norms(stand_in.equation, watch)
        except _OutOfWork:
            return None
        if not 0 < (peak := norms.max()) < math.inf:
            return None
        if is_strict and watch.roughness > _RESOLVED:
            previous = unknown
            continue
        change = np.abs(norms - previous)
        if stand_in.is_exact or (
            max(change.mean(), abs(peak - previous.max())) <= _AGREEMENT * peak
            and change[-1] <= _AGREEMENT * norms[-1] + _FLOOR * peak
        ):
            return norms
        previous = norms
    return None


class _Watch:
    """An event for SciPy that never fires, and so sees the state after every step."""

    def __init__(self, stand_in: StandIn) -> None:
        self._stand_in = stand_in
        self._seen: list[tuple[float, float]] = []

    def __call__(self, _: float, state: Array) -> float:
        self._seen.append((self._stand_in.roughness(state), float(np.linalg.norm(state))))
        return 1.0

    @property
    def roughness(self) -> float:
        """The most at any step, over the largest norm from then on.

        So a solution may be rough while it is still small, as when heat first enters at an end.
        """
        rough, norms = np.array(self._seen).T
        later = np.maximum.accumulate(norms[::-1])[::-1]
        # Below this norm, a prediction's range is set by the floor, and roughness is harmless.
        negligible = _FLOOR / _DOUBT * later[0]
        return float((rough / (later + negligible)).max())


class _Integrator:
    """Counts its work, not its time, so that every machine makes the same plan."""

    def __init__(self) -> None:
        self._work: float = _WORK

    def norms(self, equation: Equation, watch: _Watch) -> Array:
        cells, duration = Coefficients(equation), equation.T - equation.t0
        a, b, start = _arrays(equation, cells)
        band = max((int(np.abs(m.tocoo().col - m.tocoo().row).mean()) for m, _ in a), default=0)
        calls = 2 * duration * float(cells.total(equation.a, "size").max())
        # Long steps skip over fast decay, but not over fast oscillation.
        boxes = (cells[f].values * op.range_bound() for op, f in equation.a)
        turns = duration * sum(float(np.max(box.imag.largest)) for box in boxes)
        is_implicit = (
            calls > _IMPLICIT_COST * (_IMPLICIT_CALLS + turns)
            and band * equation.size <= _MOST_IMPLICIT_WORK
        )
        cost = (equation.size * max(len(a), 1) + _CALL_ROWS) * (_IMPLICIT_COST**is_implicit)
        if not is_implicit and calls * cost > self._work:
            raise _OutOfWork

        def slope(time: float, x: Array) -> Array:
            self._work -= cost
            if self._work < 0:
                raise _OutOfWork
            parts = [(matrix @ x, f) for matrix, f in a] + b
            return sum((_at(f, time) * part for part, f in parts), np.zeros_like(x))

        def jacobian(time: float, _: Array) -> sp.csr_array:
            return sum((_at(f, time) * matrix for matrix, f in a[1:]), _at(a[0][1], time) * a[0][0])

        # ‖b‖ over the fastest rate is about the least that x_max can be.
        least = float(cells.total(equation.b, "size") @ cells.widths) / (1 + calls)
        noise = _FLOOR / 10 * max(equation.x0.norm, least) / math.sqrt(equation.size)
        options = {"method": "BDF", "jac": jacobian} if is_implicit else {}
        times, state, norms = np.linspace(*equation.span, _CHECKPOINTS), start, [equation.x0.norm]
        for low, high in pairwise(_stops(equation)):
            wanted = times[(times > low) & (times <= high)]
            path = solve_ivp(
                slope,
                (low, high),
                state,
                t_eval=np.union1d(wanted, high),
                max_step=duration / _CHECKPOINTS,
                atol=noise,
                events=watch,
                **options,
            )
            if not path.success:
                raise _OutOfWork
            state = path.y[:, -1]
            norms += np.linalg.norm(path.y[:, : len(wanted)], axis=0).tolist()
        return np.array(norms)


def _at(function: Expression, time: float) -> complex:
    return function.value if function.is_number else function(np.array(time)).item()


def _arrays(equation: Equation, cells: Coefficients) -> tuple[_Parts, _Parts, Array]:
    """A, b and x0, in real numbers if the whole equation is real."""
    a = [(op.matrix(), function) for op, function in equation.a]
    b = [(op.dense[:, 0], function) for op, function in equation.b]
    start = equation.x0.dense[:, 0]
    if start.imag.any() or any(abs(m.imag).max() or not cells[f].values.is_real for m, f in a + b):
        return a, b, start
    return [(m.real, f) for m, f in a], [(v.real, f) for v, f in b], start.real


def _stops(equation: Equation) -> Array:
    """Times at which to start afresh, so that no step passes over a narrow pulse."""
    edges, widths = equation.edges, np.diff(equation.edges)
    narrow = edges[:-1][widths < widths.max() / 16]
    return np.union1d(equation.span, narrow[::24])
