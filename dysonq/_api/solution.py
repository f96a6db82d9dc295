"""x(t) as read from a circuit's amplitudes, and a model's outputs."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from dysonq._api import output_tables
from dysonq._api.shots import Shots, Source, sample
from dysonq._backends.choice import backend_line
from dysonq._errors import DysonqError, warn
from dysonq._models.ode import LinearODE, model_of
from dysonq._models.outputs import Output
from dysonq._output import Printable, one_line
from dysonq._planning.plan import Plan
from dysonq._planning.planner import Planned
from dysonq._types import Array

DECAYED = "has decayed to about the tolerance"


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Printable):
    """What simulating a circuit gave. Make one with `dysonq.solve` or `Program.simulate`.

    Attributes:
        x: x(T), complex, with its sign and norm.
        t: the times in `t_eval`, or else those that the circuit holds: the segments' ends with
            the linear solver, and t0 and T otherwise.
        y: `y[:, k]` is the state at `t[k]`, as in `solve_ivp`.
        success_probability: the chance that a run of the circuit is accepted.
        backend: the backend that ran the circuit.
        plan: the circuit's `Plan`.
        further_backends: for each further circuit that `t_eval` took, the backend that ran it.
    """

    x: Array
    t: Array
    y: Array
    success_probability: float
    backend: str
    plan: Plan
    further_backends: tuple[str, ...] = field(default=(), kw_only=True)
    _source: Source = field(kw_only=True)
    _has_own_times: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        # An output may call a Python function, whose variables the user may go on to change.
        if any(f.uses("sampled") for output in self._outputs for f in output.functions):
            _ = self.outputs, self.output_history

    @property
    def circuits(self) -> int:
        """How many circuits gave `y`: one, and one more for each time that it does not hold."""
        return 1 + len(self.further_backends)

    @cached_property
    def outputs(self) -> dict[str, Any]:
        """A model's results at T, by name: numbers or arrays. A plain equation has none."""
        found = {o.name: o.values(self.x[:, None], np.array([self._end])) for o in self._outputs}
        return {name: v[..., 0] if v.ndim > 1 else v.item() for name, v in found.items()}

    @cached_property
    def output_history(self) -> dict[str, Array]:
        """The same at each of the times `t`, which is the last index."""
        return {output.name: output.values(self.y, self.t) for output in self._outputs}

    @cached_property
    def output_tolerances(self) -> dict[str, float]:
        """For each output, the error in the 2-norm of its entries that the tolerance allows."""
        view = self._source.view
        x_max = min(view.survey.x_high, getattr(view.equation, "bounds", {}).get("x_max", math.inf))
        allowed = self.plan.tolerance * x_max
        return {o.name: float(allowed * o.scaled_gain(view.scales)) for o in self._outputs}

    def sample(self, shots: int, observable: Any = None, seed: int | None = None) -> Shots:
        """Measure the circuit, and estimate x(T) and a model's outputs from the counts alone.

        Args:
            shots: the number of runs, which each further measurement basis takes again.
            observable: a Hermitian O, for ⟨x|O|x⟩: a `SparsePauliOp`, a matrix, or a dict from
                Pauli labels, such as "ZI" or "Z1", to real weights.
            seed: makes the counts repeatable.

        Returns:
            `Shots`.

        Raises:
            DysonqError: if O is not Hermitian or has another size, or the counts show no norm.
        """
        return sample(self._source, shots, observable, seed)

    @property
    def _end(self) -> float:
        return self._source.span[1]

    @property
    def _outputs(self) -> tuple[Output, ...]:
        model = model_of(self._source.ode)
        return model.outputs if model else ()

    def _text(self, reference: Array | None = None) -> str:
        ode, columns = self._source.ode, [self.x] if reference is None else [self.x, reference]
        model = model_of(ode)
        noise = self.plan.tolerance * np.linalg.norm(np.c_[self.y, self.x], axis=0).max()
        lines: list[str] = []
        if model:
            lines += output_tables.outputs_table(
                model.outputs, self._end, columns, self.output_tolerances
            )
            lines += map(one_line, model.notes)
        if ode.names or not model:
            lines += output_tables.unknowns_table(ode, self._end, columns, noise)
        if self._has_own_times:
            shown = (
                output_tables.largest_outputs(ode, self.output_history, self.output_tolerances)
                if model
                else output_tables.largest_unknowns(ode, self.y, noise)
            )
            lines += [*output_tables.times_table(self.t, *shown), circuits_line(self)]
        chance = f"A run is accepted with probability {self.success_probability:.3g}."
        return "\n".join([*lines, backend_line(self.backend), chance])

    def __str__(self) -> str:
        return self._text()


def circuits_line(solution: Solution) -> str:
    """Where the states at its times came from."""
    if not (count := len(solution.further_backends)):
        return "One circuit holds all of these times."
    backends = " and ".join(dict.fromkeys(solution.further_backends))
    more = f"{count:,} of them took a circuit each" if count > 1 else "one of them took its own"
    return (
        f"One circuit does not hold all the times, so {more}, run "
        f"with {backends}. The plan and its costs are those of the circuit for T."
    )


def solution_text(solution: Solution, reference: Array | None) -> str:
    """Its table, with a column for SciPy's x(T)."""
    return solution._text(reference)


def read_solution(
    ode: LinearODE, planned: Planned, amplitudes: Array, plain: Array, factor: complex, backend: str
) -> Solution:
    """`plain` holds the amplitudes without the final amplification, and `factor` makes them x."""
    plan, design, view = planned.plan, planned.construction.design, planned.view
    with np.errstate(all="ignore"):
        states = factor * plain[:, : ode.size]
    if not np.isfinite(states).all():
        raise DysonqError("the circuit left no amplitude to read x from. Raise steps.")
    x = design.final(states).mean(axis=0)
    if plan.amplify:
        direction = design.final(amplitudes).mean(axis=0)
        x = direction * np.vdot(direction, x) / (np.vdot(direction, direction) or 1)
    earlier = states[: design.first_final_row]
    y = np.vstack([earlier if len(earlier) else design.segments.start_vector[: ode.size], x]).T
    x_max = max(np.linalg.norm(y, axis=0).max(), view.survey.x_low)
    if plan.basis["x(T)"] != "measured" and np.linalg.norm(x) < plan.tolerance * x_max:
        warn(  # Where it was measured, the plan has warned.
            f"x(T) {DECAYED} {plan.tolerance:g} times x_max, or below, so "
            "the values shown may be mostly the circuit's own error. Lower the tolerance."
        )
    times = np.linspace(*view.equation.span, y.shape[1])
    if view.warp:
        times = np.concatenate([[ode.t0], view.warp(times[1:-1]), [ode.T]])
    if view.scales is not None:
        x, y = view.scales * x, view.scales[:, None] * y
    return Solution(
        x=x,
        t=times,
        y=y,
        success_probability=float(np.linalg.norm(design.final(amplitudes)) ** 2),
        backend=backend,
        plan=plan,
        _source=Source(ode, planned.construction, amplitudes, plain, view, (ode.t0, ode.T)),
    )
