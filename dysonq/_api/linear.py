"""The discrete adiabatic solver by itself, on the general path."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from dysonq import _limits
from dysonq._api import conditioning
from dysonq._api.compiled import Compiled
from dysonq._backends.choice import Simulation, backend_line
from dysonq._backends.readout import first_amplitudes
from dysonq._errors import DysonqError, located, warn
from dysonq._oracles.catalogue import constant_operator, encode, state
from dysonq._oracles.wrappers import Oracle
from dysonq._output import number_text, shown_indices, table
from dysonq._planning.selection import checked
from dysonq._problem.equation import checked_tolerance
from dysonq._problem.operators import Entries, Operator
from dysonq._problem.qutip_objects import check_dims
from dysonq._series.contract import SYNTHESIS_SHARE
from dysonq._solver.model import LinearMap, run_solver
from dysonq._solver.schedules import LEAST_FIDELITY, STEPS_PER_GAP, FixedPoint, Schedule
from dysonq._solver.walk import Path, Solver
from dysonq._types import Array, Progress

_CHECK_SECONDS = 1  # For measuring a circuit that is only built.
_KAPPA_ROUNDING = 1e-6

# From random systems with κ from 1.5 to 100: the squared ratio of the steps to those that the true
# gap asks for, and the median and the least chance of success there.
_SQUARED_RATIOS = (0.0, 0.0625, 0.25, 1.0, 4.0)
_MEDIAN_SUCCESS = (0.0, 0.22, 0.65, 0.85, 0.95)
_LEAST_SUCCESS = (0.0, 0.05, 0.35, 0.7, 0.8)


class LinearSolution(Compiled):
    """The circuit for A x = b, and what a simulation of it gave. Make one with `solve_linear`.

    It is exported and counted as a `Program` is.

    Attributes:
        steps: the steps of the walk.
        filter_length: the degree of the filter, or 0 for none.
        x: the solution. Like those below, it is None if the circuit was only built.
        error: ‖x − A⁻¹b‖ / ‖A⁻¹b‖, against a classical solver.
        success_probability: the chance that a run is accepted.
        backend: the backend that ran it.
    """

    def __init__(self, solver: Solver, size: int, synthesis_error: float) -> None:
        self.steps, self.filter_length = solver.schedule.steps, solver.schedule.filter_length
        self.x: Array | None = None
        self.error: float | None = None
        self.success_probability: float | None = None
        self.backend: str | None = None
        description = [
            "dysonq: a linear system A x = b. Start with every qubit at 0.",
            "Accept a run where anc and work are all 0.",
            f"The first {size} values of sys, little-endian, then hold x up to one factor.",
        ]
        outputs = {"sys": solver.system_qubits}
        super().__init__(solver, outputs, description, synthesis_error, (math.nan, "unknown"))

    def __str__(self) -> str:
        lines = [
            f"A x = b: {self.qubits} qubits, {self.steps:,} steps, filter of {self.filter_length:,}"
        ]
        if self.x is not None and self.backend:
            indices, rest = shown_indices(self.x)
            rows = [(f"x[{i}]", number_text(self.x[i], 1e-12 * abs(self.x).max())) for i in indices]
            lines += [table(rows, "<>"), *rest, backend_line(self.backend)]
            lines.append(f"Against a classical solver, the error is {self.error:.2g} of ‖x‖.")
        lines.append("A run is accepted with probability {:.3g} ({}).".format(*self._success))
        return "\n".join(lines)


def solve_linear(
    A: Any,
    b: Any,
    tolerance: float = 1e-3,
    *,
    backend: str | None = "auto",
    kappa: float | None = None,
    steps: int | None = None,
    filter_length: int | None = None,
) -> LinearSolution:
    """Solve A x = b by the discrete adiabatic solver of Costa and co-authors.

    The circuit gives the direction of x. One classical product with A then fixes its length and
    phase, so that <b|Ax> = <b|b>. See PRX Quantum 3, 040303 (2022).

    Args:
        A: an invertible matrix, as an array, a sparse matrix, a Pauli sum, a `Qobj` or an
            `Encoding`.
        b: the right-hand side.
        tolerance: the error allowed in x, as a share of ‖x‖.
        backend: as for `Program.simulate`. With None, the circuit is only built.
        kappa: a bound on the condition number. It is measured if it is left out, up to 512
            unknowns. For a block too large to hold as a matrix, it must bound λ / σ_min.
        steps: the steps of the walk, an even number, in place of those that `kappa` asks for.
        filter_length: the degree of the filter, an odd number or 0 for none, in place of the
            one that the tolerance asks for.

    Returns:
        A `LinearSolution`. Its `cost()` has the measured chance of success, or a fit with its
        range where a circuit that is only built would take over a second to measure.

    Raises:
        DysonqError: if A is singular, the sizes differ, a large A comes with no `kappa`, or the
            circuit is too large for the backend.

    Warns:
        DysonqWarning: if x misses the tolerance. Where that cannot be measured, if `kappa` is
            found too low, or `steps` or `filter_length` is less than the tolerance needs.

    Example:
        >>> found = dysonq.solve_linear([[2, 1], [0, -1]], [1, 1], tolerance=1e-3)
        >>> found.x.real.round(2)
        array([ 1., -1.])
        >>> found.error < 1e-3
        True
    """
    tolerance = checked_tolerance(tolerance)
    options = checked({"kappa": kappa, "steps": steps, "filter_length": filter_length})
    check_dims({"A": A, "b": b})
    with located("A"):
        matrix = constant_operator(A, vector=False)
    with located("b"):
        vector = constant_operator(b, vector=True)
    size = matrix.size
    if vector.size != size:
        raise DysonqError(f"A has {size} columns but b has {vector.size} entries. Check both.")
    condition = options.pop("kappa", None) or conditioning.condition(matrix)
    if size == 1:  # A register has at least one qubit.
        matrix = Entries.of(matrix.dense[0, 0] * np.eye(2), vector=False)
        vector = Entries.of(np.append(vector.dense, 0), vector=True)
    operator, preparation = Oracle(encode(matrix), "U_A"), Oracle(state(vector), "U_b")
    norm = conditioning.least_norm(matrix)
    gap = min(norm / condition / operator.lam, 0.9)
    # Fixing the factor from <b|Aψ> can magnify the state's error by the condition number.
    allowed = tolerance / (1 + condition) * math.sqrt(LEAST_FIDELITY)
    length = FixedPoint.for_leak(gap, (1 - SYNTHESIS_SHARE) * allowed).length
    usual = Schedule(
        "general", 2 * math.ceil(STEPS_PER_GAP["general"] / gap / 2), 1 / gap, gap, length
    )
    path = Path(operator, preparation, not preparation.ancillas, True)
    system = _System(matrix, vector, Solver(path, replace(usual, **options)), norm, condition)
    solution = LinearSolution(system.solver, size, SYNTHESIS_SHARE * allowed)

    amplitudes = error = None
    if backend is not None:
        if not system.has_matrices:
            raise DysonqError("the system is too large to simulate. Pass backend=None.")
        read = partial(first_amplitudes, matrix.size)
        simulation = Simulation(solution._netlist, read, system.run, solution._synthesis_error)
        amplitudes, solution.backend = simulation.run(backend, True, {})
    elif system.has_matrices and system.seconds < _CHECK_SECONDS:
        amplitudes = system.run(lambda _: None)
    found_kappa = system.found_kappa(math.inf if backend else _CHECK_SECONDS)
    if amplitudes is None:
        solution._success = system.fitted_success(max(found_kappa, condition))
    else:
        x, chance = system.scaled(amplitudes), float(np.linalg.norm(amplitudes) ** 2)
        error = conditioning.relative_error(matrix, system.rhs, x, condition)
        solution._success = chance, "measured"
        if backend is not None:
            solution.x, solution.error, solution.success_probability = x[:size], error, chance
    _warn_of_a_miss(system, usual, found_kappa, error, tolerance)
    return solution


@dataclass(frozen=True)
class _System:
    a: Operator
    b: Operator
    solver: Solver
    norm: float  # ‖A‖, from below.
    kappa: float  # What the circuit is built for.

    @property
    def has_matrices(self) -> bool:
        return self.a.has_matrix and self.b.has_matrix

    @property
    def rhs(self) -> Array:
        return self.b.dense[:, 0].astype(complex)

    @property
    def seconds(self) -> float:
        schedule = self.solver.schedule
        return (schedule.steps + schedule.filter_length) * conditioning.product_seconds(self.a)

    def run(self, progress: Progress) -> Array:
        """The accepted amplitudes, from the blocks' matrices."""
        if self.seconds > _limits.SIMULATION_SECONDS:
            raise DysonqError("backend: even blocks would take over an hour. Pass backend=None.")
        path = self.solver.path
        encoded = LinearMap.of(self.a.matrix() / path.operator.lam)
        rhs = self.rhs / path.preparation.lam
        return run_solver(encoded, path.operator.lam, rhs, self.solver.schedule, progress)

    def scaled(self, amplitudes: Array) -> Array:
        length = np.linalg.norm(self.rhs)
        overlap = np.vdot(self.rhs / length, self.a.matrix() @ amplitudes)
        if not overlap:
            raise DysonqError(
                "the circuit left no amplitude to read x from. Check that A is invertible, and "
                "raise steps or kappa."
            )
        return amplitudes * (length / overlap)

    def found_kappa(self, seconds: float) -> float:
        """A value that the condition number is at least."""
        if not self.a.has_matrix:
            return 1.0
        gain = conditioning.least_gain(self.a, self.kappa, seconds)
        return self.norm / gain if gain else math.inf

    def fitted_success(self, kappa: float) -> tuple[float, str]:
        schedule = self.solver.schedule
        gap = schedule.gap * self.kappa / min(kappa, _limits.MAGNITUDE)
        squared = (schedule.steps * gap / STEPS_PER_GAP["general"]) ** 2
        prepared = min(self.b.norm / self.solver.path.preparation.lam, 1) ** 2
        median, least = (
            prepared * float(np.interp(squared, _SQUARED_RATIOS, curve))
            for curve in (_MEDIAN_SUCCESS, _LEAST_SUCCESS)
        )
        return median, f"a fit; between {least:.2g} and {prepared:.2g}"


def _warn_of_a_miss(
    system: _System, usual: Schedule, found_kappa: float, error: float | None, tolerance: float
) -> None:
    causes = []
    is_kappa_low = found_kappa > system.kappa * (1 + _KAPPA_ROUNDING)
    if is_kappa_low:
        causes.append(
            f"kappa is {system.kappa:g}, but A's condition number is at least {found_kappa:.4g}"
        )
    for name in ("steps", "filter_length"):
        if (given := getattr(system.solver.schedule, name)) < (needed := getattr(usual, name)):
            causes.append(f"{name} is {given:,}, where {needed:,} is planned")
    cure = "Raise the value, or leave it out." if causes else "Raise kappa or steps."
    because = ": " * bool(causes) + "; ".join(causes)
    if error is not None and not error <= tolerance:
        warn(f"x is off by {error:.2g} of ‖x‖, past the tolerance {tolerance:g}{because}. {cure}")
    # With too low a kappa, LSQR may stop short, and miss what the circuit missed.
    elif causes and (error is None or (is_kappa_low and not system.a.is_small)):
        warn(f"x may miss the tolerance {tolerance:g}{because}. {cure}")
