"""A compiled equation: its plan, its circuit, and its simulation."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from dysonq._api import estimation
from dysonq._api.compiled import Compiled
from dysonq._api.header import header
from dysonq._api.solution import Solution, read_solution
from dysonq._api.times import at_times, checked_times
from dysonq._backends.choice import Simulation
from dysonq._backends.readout import accepted_amplitudes, blocks_seconds, check_readable, run_blocks
from dysonq._blocks.encoding import Encoding
from dysonq._errors import DysonqError, remedied
from dysonq._export.cost import Cost
from dysonq._export.netlist import Netlist
from dysonq._methods.contract import Design
from dysonq._models.ode import LinearODE
from dysonq._models.rereading import check_functions
from dysonq._planning.advice import cheaper_plan
from dysonq._planning.plan import success_basis
from dysonq._planning.planner import Planned
from dysonq._planning.remedies import remedy
from dysonq._types import Array


class Program(Compiled):
    """A circuit that solves an equation. Make one with `dysonq.compile` or `dysonq.what_if`.

    Attributes:
        ode: the equation, or None for a what-if.
        plan: the `Plan`, with every choice and the error budget.
    """

    def __init__(self, ode: LinearODE | None, planned: Planned, gives_advice: bool = False) -> None:
        self.ode, self.plan = ode, planned.plan
        self._ode = ode  # As it was compiled, whatever has since been assigned to the user's.
        self._planned, self._gives_advice = planned, gives_advice
        self._remedy = remedy(planned.view.survey, self.plan.reason is not None)
        super().__init__(
            planned.construction.block,
            planned.construction.outputs,
            header(ode, planned) if ode else [],
            self.plan.synthesis_error,
            (self.plan.success_probability, success_basis(self.plan)),
            self.plan.gate_set,
        )

    @property
    def final_rows(self) -> tuple[int, int] | None:
        """The first and last values of the register `row` that hold x(T), if it has one."""
        design = design_of(self)
        return (design.first_final_row, design.rows - 1) if design.rows > 1 else None

    @cached_property
    def _unamplified(self) -> Program:
        plan = replace(self.plan, amplify=False, amplification=None, amplitude=None)
        construction = self._planned.construction.without_amplification()
        return Program(self._ode, replace(self._planned, plan=plan, construction=construction))

    def _amplitudes(
        self, backend: str, progress: bool, options: dict[str, Any]
    ) -> tuple[Array, str]:
        construction = self._planned.construction
        simulation = Simulation(
            self._netlist,
            partial(accepted_amplitudes, construction.design),
            partial(run_blocks, construction),
            self.plan.synthesis_error,
            str(self),
            partial(blocks_seconds, construction.design),
        )
        check_simulable(self)
        with remedied(self._remedy):
            return simulation.run(backend, progress, options)

    def simulate(
        self, backend: str = "auto", *, t_eval: Any = None, progress: bool = True, **options: Any
    ) -> Solution:
        """Run the circuit, and read x(t) from its amplitudes.

        Args:
            backend: "aer" or "sparse" run every gate. "blocks" runs the same algorithm on the
                matrices that the circuit's parts encode. "auto" takes the gates where they would
                take about a minute or less.
            t_eval: times from t0 to T, for the solution's `t` and `y`. Each that this circuit does
                not hold takes a circuit of its own, which "auto" runs with "blocks".
            progress: whether a long run shows its progress on standard error.
            **options: `memory_limit`, in bytes, is for "sparse". Others go to Aer's simulator.

        Returns:
            A `Solution`.

        Raises:
            DysonqError: if the circuit is too large for the backend, or an oracle is opaque.

        Example:
            >>> ode = dysonq.LinearODE([[0, 1], [-1, 0]], [1, 0], T=1)
            >>> dysonq.compile(ode).simulate("blocks").x.real.round(2)
            array([ 0.54, -0.84])
        """
        if not self._ode:
            raise DysonqError("a what-if's oracles are opaque, so it can only be counted.")
        check_functions(self._ode, needs_equation=t_eval is not None)
        if t_eval is not None:
            times, settings = checked_times(t_eval, self._ode), {"progress": progress, **options}
            return at_times(self.simulate(backend, **settings), times, Program, backend, settings)
        amplitudes, backend = self._amplitudes(backend, progress, options)
        plain, design = amplitudes, design_of(self)
        if self.plan.amplify:  # Amplification erases the rows that fix the factor.
            plain, _ = self._unamplified._amplitudes(backend, progress, options)

        def run(block: Encoding, from_matrices: Callable[[], Array]) -> Array:
            if backend == "blocks":
                return from_matrices()
            netlist, read = Netlist(block.definition(), {}), partial(accepted_amplitudes, design)
            simulation = Simulation(netlist, read, lambda _: from_matrices(), 1.0)
            return simulation.run(backend if options else "sparse", progress, options)[0]

        factor = design.factor(plain, run)
        return read_solution(self._ode, self._planned, amplitudes, plain, factor, backend)

    def cost(self) -> Cost:
        """Qubits, oracle calls and gates, counted without expanding the circuit.

        Under the default method and series, its `notes` say if "auto" would be cheaper.
        """
        cost = super().cost()
        return replace(cost, notes=(*cost.notes, *advice_of(self)))

    @cached_property
    def _advice(self) -> tuple[str, ...]:
        if not self._gives_advice:
            return ()
        calls = self._netlist.counts.calls["U_A"] / self.plan.success_probability
        note = cheaper_plan(self._planned, calls)
        return (note,) if note else ()

    def amplitude_estimation(self, of: str = "final", bits: int = 6) -> estimation.Estimation:
        """The circuit that estimates one of this circuit's amplitudes.

        Args:
            of: "final" for the part that holds x(T). With a linear solver, also "start" for row 0,
                or "rhs" for the preparation of the right-hand side.
            bits: the precision, from 1 to 24. The circuit is run about 2^(bits + 1) times inside.

        Returns:
            An `Estimation`.

        Raises:
            DysonqError: if the method has no such part.
        """
        return estimation.Estimation(
            self._planned.construction.without_amplification(), self.plan, of, bits
        )

    def estimate_norm(
        self, of: str = "x", bits: int = 6, backend: str = "auto"
    ) -> estimation.Estimate:
        """A norm, from simulated amplitude estimation.

        Args:
            of: "x" for ‖x(T)‖, or "rhs" for that of the linear system's right-hand side.
            bits: as for `amplitude_estimation`.
            backend: as for `simulate`.

        Returns:
            An `Estimate`, whose error holds with probability 8/π² for each circuit that is run.

        Raises:
            DysonqError: if `bits` is too few, or no part of the circuit has a known size.
        """
        return estimation.norm(
            self._planned.construction.without_amplification(), self.plan, of, bits, backend
        )

    def __str__(self) -> str:
        calls = ", ".join(
            f"{count:,} to {name}" for name, count in self._netlist.counts.calls.items() if count
        )
        return f"{self.plan}\nCircuit: {self.qubits} qubits; calls: {calls}"


def design_of(program: Program) -> Design:
    return program._planned.construction.design


def check_simulable(program: Program) -> None:
    """Refuse a program whose result is too large for any backend to hold."""
    with remedied(program._remedy):
        check_readable(design_of(program))


def advice_of(program: Program) -> tuple[str, ...]:
    """A line on the method auto, if that would be cheaper."""
    return program._advice


def ideal_amplitudes(program: Program) -> Array:
    """Those that count as a success, by row and unknown, from the blocks' matrices."""
    return design_of(program).final(program._amplitudes("blocks", True, {})[0])
