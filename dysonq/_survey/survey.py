"""What the planner knows of an equation: bounds, and for a small one, classical measurements."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import matrix_balance

from dysonq import _limits
from dysonq._errors import DysonqError
from dysonq._problem.equation import Equation
from dysonq._problem.operators import Bands, Constructed
from dysonq._survey.flow import Flow, integrated
from dysonq._survey.prediction import informed, predicted
from dysonq._survey.sampling import Coefficients, SamplingError
from dysonq._types import Array

_BETWEEN_SAMPLES = 1.1  # Allows for a measured propagator's norm peaking between two samples.
# Allowed for the coarse steps of the measurement: of ‖x(T)‖, and with b also of x_max.
_MEASURED_DOUBT = 0.1, 0.02
_LEAST_SHRINK = -3  # A lower bound on log(‖x(T)‖/‖x0‖) below this is too loose to plan by.
IMBALANCE = 5  # Past this, rescaling the unknowns is worth suggesting.
_RESCALE = "The unknowns differ widely in scale, so try the choice balance."
_NAMED_UNKNOWNS = 32  # Up to here each unknown is taken to mean something of its own.


@dataclass(frozen=True, eq=False)
class Survey:
    duration: float
    start_norm: float
    x_low: float  # x_max lies between these two.
    x_high: float
    x_final: float | None
    growth: float  # C, the largest norm of a propagator.
    decay: float  # Where it is negative, a bound on the logarithmic norm; else 0.
    is_lossless: bool  # b = 0, and A is anti-Hermitian.
    b_max: float
    responses: Array  # Pairs (‖W(t, s)‖, ‖v(t, s)‖) that bound all others.
    sampling: SamplingError
    basis: dict[str, str]
    final_range: tuple[float, float]  # Holds ‖x(T)‖.
    x_least: float = 0.0  # ‖x‖ is never below this.
    peaks: tuple[float, ...] = ()  # Each unknown's largest size over x_max, where there are few.
    profile: tuple[Array, Array] | None = None  # Fractions of the interval, and ‖x‖ there.
    imbalance: float = 1.0  # How many times smaller ‖A‖ could be with the unknowns rescaled.
    doubts: tuple[str, ...] = ()  # Warnings that the plan must give.
    _norm_sums: dict[int, float] = field(default_factory=dict, init=False)
    _sampling_errors: dict[tuple[int, bool], float] = field(default_factory=dict, init=False)

    @property
    def final_basis(self) -> str:
        """How ‖x(T)‖ is known."""
        return "predicted" if self.profile else "bounded" if self.x_final else "assumed"

    def sampling_error(self, cells: int, averages_jumps: bool) -> float:
        """With this many cells in the whole interval, over C·x_max."""
        key = cells, averages_jumps
        if key not in self._sampling_errors:
            self._sampling_errors[key] = self.sampling(self.duration / cells, averages_jumps)
        return self._sampling_errors[key]

    def squared_norm_range(self, segments: int) -> tuple[float, float]:
        """Holds the sum that `squared_norms` gives."""
        found = self.squared_norms(segments)
        if self.profile:
            doubt = (1 + _MEASURED_DOUBT[0]) ** 4  # Also for what lies between its checkpoints.
            return max(found / doubt, self.start_norm**2), found * doubt
        return self.start_norm**2 + (segments - 1) * self.x_least**2, found

    def growth_with(self, level: float) -> float:
        """C for the equation with an appended unknown."""
        return float(corner_norm(self.responses[:, 0], self.responses[:, 1] / level, 1.0).max())

    def squared_norms(self, segments: int) -> float:
        """The sum of ‖x‖² over the rows before the final ones, or a bound on it."""
        if self.profile is None:
            return segments * self.x_high**2
        if segments not in self._norm_sums:
            points = min(segments, 257)
            norms = np.interp(np.arange(points) / points, *self.profile)
            self._norm_sums[segments] = segments * float(np.mean(norms**2))
        return self._norm_sums[segments]

    @cached_property
    def has_jumps(self) -> bool:
        return len(self.sampling.jump_times) > 0


def corner_norm(a: Array | float, b: Array | float, c: float) -> Any:
    """The spectral norm of [[a, b], [0, c]]."""
    return (((a + c) ** 2 + b**2) ** 0.5 + ((a - c) ** 2 + b**2) ** 0.5) / 2


def survey(equation: Equation, is_strict: bool = True) -> Survey:
    """With `is_strict`, only coarser grids that are shown to resolve the solution predict it."""
    cells = Coefficients(equation)
    norm = cells.largest_norm(equation.a)
    if (reach := norm * (equation.T - equation.t0)) > _limits.REACH:
        imbalance = _balancing(equation, cells).imbalance
        cure = _RESCALE if imbalance > max(IMBALANCE, reach / _limits.REACH) else "Shorten T."
        raise DysonqError(f"T: ‖A‖·T is {reach:.2g}, past the limit of {_limits.REACH:.0e}. {cure}")
    found = informed(equation, lambda known: _from_bounds(known, cells, norm), is_strict)
    with np.errstate(all="ignore"):
        if flow := integrated(equation, cells, norm):
            found = _measured(equation, cells, found, flow)
        else:
            found = predicted(equation, found, is_strict)
    if not found.growth <= _limits.GROWTH:
        cure, balancing = "Shorten T.", _balancing(equation, cells)
        # Scaling the unknowns changes a propagator's norm by at most the spread of the scales.
        stays = (
            found.basis["growth"] == "measured" and found.growth > balancing.spread * _limits.GROWTH
        )
        if balancing.imbalance > IMBALANCE and not stays:
            cure = _RESCALE
        elif found.basis["growth"] != "measured":
            cure = "That is only a bound, so if you know better, give growth under [bounds]."
        elif all(term.operator.numerical_range.imag.largest < 1e-14 * norm for term in equation.a):
            cure = "Shorten T. If this is Schrödinger's equation, A lacks its factor -1j."
        raise DysonqError(
            f"A: solutions may grow by a factor above {_limits.GROWTH:.0e}, which is the limit, "
            f"and the cost grows with it. {cure}"
        )
    if not found.x_low > 0 and found.profile:
        raise DysonqError("x0 is zero, and so is b from t0 to T, so x(t) = 0. Check b and T.")
    if not found.x_low > 0:
        raise DysonqError("b: nothing shows that x(t) leaves 0. Give x_final under [bounds].")
    sampling = SamplingError.of(equation, cells, found.x_low)
    imbalance = _balancing(equation, cells).imbalance if found.growth > 4 else 1
    return replace(found, sampling=sampling, imbalance=imbalance)


class _Balancing(NamedTuple):
    """What scaling the unknowns would do."""

    imbalance: float  # How many times it would lower ‖A‖.
    spread: float  # The largest scale over the least.


def _balancing(equation: Equation, cells: Coefficients) -> _Balancing:
    if not all(term.operator.is_small for term in equation.a):
        return _Balancing(1.0, 1.0)
    sizes = np.sum(
        [abs(op.dense) * cells[function].size.max() for op, function in equation.a], axis=0
    )
    balanced, (scales, _) = matrix_balance(sizes, permute=False, separate=True)
    imbalance = np.linalg.norm(sizes, 2) / np.linalg.norm(balanced, 2)
    return _Balancing(float(imbalance), float(scales.max() / scales.min()))


def _from_bounds(equation: Equation, cells: Coefficients, norm: float) -> Survey:
    rates, rounding = cells.growth_rates(equation.a), 1e-14 * norm
    climb = np.cumsum(np.append(0, np.where(rates.high > rounding, rates.high, 0) * cells.widths))
    drive = cells.total(equation.b, "size")
    growth = min(math.exp(min(climb[-1], 200)), equation.bounds.get("growth", math.inf))
    if growth > math.sqrt(equation.size):
        growth = min(growth, cells.growth_by_sums(equation.a))
    decay = min(0.0, float(rates.high.max()))
    push = growth * min(float(drive @ cells.widths), drive.max() / -decay if decay else math.inf)
    is_lossless = not equation.b and float(rates.largest.max()) <= rounding
    start = _start_norm(equation)
    x_final = equation.bounds.get("x_final")
    if x_final is None and not equation.b and (shrink := rates.low @ cells.widths) > _LEAST_SHRINK:
        x_final = start * math.exp(min(shrink, 200))
    x_low = max(start, x_final or 0, _least_response(equation, cells, norm))
    x_high = min(growth * equation.x0.norm + push, equation.bounds.get("x_max", math.inf))
    if equation.bounds.get("x_final", 0) > 1.01 * x_high:
        raise DysonqError(f"bounds: ‖x‖ never passes {x_high:.3g}. Lower x_final.")
    if equation.bounds.get("x_max", math.inf) < 0.99 * x_low:
        raise DysonqError(f"bounds: ‖x‖ reaches {x_low:.3g} or more. Raise x_max.")
    given = equation.bounds.keys() - equation.proven
    basis = {name: "given" if name in given else "bounded" for name in ("growth", "x_max")}
    basis["x(T)"] = "given" if "x_final" in given else "bounded" if x_final else "assumed"
    basis["A and b"] = (
        "only sampled" if equation.is_sampled else "given" if equation.sources else "bounded"
    )
    ends = [math.exp(min(rate @ cells.widths, 200)) for rate in (rates.low, rates.high)]
    if is_lossless:
        ends = [1.0, 1.0]
    least = max(start * ends[0] - push, equation.bounds.get("x_final", 0))
    most = max(min(equation.x0.norm * ends[1] + push, x_high), least)
    return Survey(
        duration=equation.T - equation.t0,
        start_norm=start,
        x_low=x_low,
        x_high=max(x_high, x_low),
        x_final=x_final,
        growth=growth,
        decay=decay,
        is_lossless=is_lossless,
        b_max=float(drive.max()),
        responses=np.array([[growth, push]]),
        sampling=SamplingError.from_slope(1, 0),
        basis=basis,
        final_range=(least, most),
        x_least=max(start * math.exp(np.minimum(rates.low, 0) @ cells.widths) - push, 0),
    )


def _start_norm(equation: Equation) -> float:
    """‖x0‖. A large block with ancillas has only an upper bound, so it counts as 0."""
    block = getattr(equation.x0, "block", None)
    if block is None or not block.ancillas or equation.x0.is_small:
        return equation.x0.norm
    return float(np.linalg.norm(equation.x0.dense)) if equation.x0.has_matrix else 0.0


def _least_response(equation: Equation, cells: Coefficients, norm: float) -> float:
    """A lower bound on x_max, as ∫b = x(t) - x(s) - ∫Ax over any stretch of time."""
    if not equation.b:
        return 0.0
    if (
        all(term.operator.has_matrix for term in equation.b)
        and equation.size * len(equation.b) <= 2**24
    ):
        vectors = np.linalg.qr(np.hstack([term.operator.dense for term in equation.b])).R
    elif len(equation.b) == 1 and not getattr(
        getattr(equation.b[0].operator, "block", None), "ancillas", 0
    ):
        vectors = np.array([[equation.b[0].operator.norm]])
    else:
        return 0.0
    best = 0.0
    # The second grid serves a long interval, whose cells each hold many oscillations.
    early = np.linspace(equation.t0, min(equation.T, equation.t0 + 16 / (norm or 1e-300)), 513)
    for edges in (cells.edges, np.union1d(early, cells.edges[cells.edges < early[-1]])):
        widths, middles = np.diff(edges), (edges[1:] + edges[:-1]) / 2
        values = np.stack([function(middles) for _, function in equation.b], axis=1) @ vectors.T
        holder = np.searchsorted(cells.edges, edges[:-1], side="right") - 1
        doubt = cells.total(equation.b, "slope")[holder] * widths / 4
        areas = np.cumsum(np.vstack([0 * values[0], values * widths[:, None]]), axis=0)
        doubts = np.cumsum(np.append(0, doubt * widths))
        for reach in 2 ** np.arange(len(widths).bit_length()):
            gain = np.linalg.norm(areas[reach:] - areas[:-reach], axis=1)
            gain -= doubts[reach:] - doubts[:-reach]
            best = max(best, float((gain / (2 + norm * (edges[reach:] - edges[:-reach]))).max()))
    return best


def _measured(equation: Equation, cells: Coefficients, bounded: Survey, flow: Flow) -> Survey:
    states = flow.states(equation.x0.dense[:, 0])
    norms = [float(np.linalg.norm(state)) for state in states]
    responses = (
        flow.responses()
        if bounded.growth > 1 or equation.b or "growth" in equation.bounds
        else np.eye(1, 2)
    )
    if responses[:, 0].max() > 1.01 * equation.bounds.get("growth", math.inf):
        raise DysonqError(
            f"bounds: solutions grow {responses[:, 0].max():.3g} times. Raise growth."
        )
    responses = responses * _BETWEEN_SAMPLES
    responses[:, 0] = np.minimum(responses[:, 0], bounded.growth)
    x_max = max(*norms, bounded.start_norm, bounded.x_low * ("x_final" not in equation.bounds))
    doubt = _MEASURED_DOUBT[0] * norms[-1] + _MEASURED_DOUBT[1] * x_max * bool(equation.b)
    return replace(
        bounded,
        final_range=(max(norms[-1] - doubt, 0), norms[-1] + doubt),
        peaks=_peaks(equation, cells, states, x_max),
        x_low=x_max,
        x_high=x_max,
        x_final=norms[-1],
        growth=float(responses[:, 0].max()),
        responses=responses,
        profile=((flow.times - equation.t0) / bounded.duration, np.array(norms)),
        basis=bounded.basis | dict.fromkeys(("growth", "x_max", "x(T)"), "measured"),
    )


def _peaks(
    equation: Equation, cells: Coefficients, states: Array, x_max: float
) -> tuple[float, ...]:
    """An unknown that only rounding has moved counts as 0."""
    is_grid = any(isinstance(term.operator, Bands | Constructed) for term in equation.a)
    if equation.size > _NAMED_UNKNOWNS or is_grid or not 0 < x_max < math.inf:
        return ()
    peaks = np.abs(states).max(axis=0)
    moved = sum(abs(op.dense) @ peaks * (cells[f].size @ cells.widths) for op, f in equation.a)
    moved += sum(abs(op.dense[:, 0]) * (cells[f].size @ cells.widths) for op, f in equation.b)
    return tuple((np.where(peaks > 1e-13 * moved, peaks, 0) / x_max).tolist())
