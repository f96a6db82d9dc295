"""Side by side with NWQLib and Qualtran."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import expm

import dysonq
from benchmarks.common import best_seconds, peer, problem, show
from dysonq._blocks.arithmetic import Add, Comparator
from dysonq._blocks.counts import Counts
from dysonq._blocks.lookup import LookUp
from dysonq._blocks.sorting import Sort
from dysonq._blocks.states import UniformState
from dysonq._models.rereading import equation_of

_TABLE = np.random.default_rng(0).integers(1, 256, 1024)
_KERNEL_TOLERANCES = (0.8, 0.5, 0.2, 0.05, 0.01, 0.002)
_TROTTER_STEPS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128)
_MOST_CX = 150_000  # Of a circuit that is simulated.


class Lchs:
    """NWQLib's circuit for a constant equation with no b, by the Low-Somma kernel."""

    def __init__(self, ode: dysonq.LinearODE, kernel_tolerance: float, steps: int) -> None:
        given, self._nwqlib = equation_of(ode), peer("nwqlib")
        matrix = sum(operator.dense * weight.value for operator, weight in given.a)
        start = given.x0.dense[:, 0]
        self._equation = self._nwqlib.LinearDynamics(A=-matrix, initial_state=start, time=ode.T)
        self._method = peer("nwqlib.algorithms").LCHS(
            approximation_tolerance=kernel_tolerance,
            lchs_kernel="low_somma_f2",
            k_quadrature="symmetric_uniform_trapezoid",
            hamiltonian_evolution_backend="trotter",
            trotter_steps=steps,
        )
        path = [expm(matrix * t) @ start for t in np.linspace(0, ode.T, 101)]
        self.exact, self.x_max = path[-1], np.linalg.norm(path, axis=1).max()
        self.circuit = self.build()
        self.cx = self.circuit.count_ops().get("cx", 0)

    def build(self) -> Any:
        plan = self._nwqlib.plan(self._equation, method=self._method)
        prepared = self._nwqlib.prepare(plan, progress=False)
        with prepared.run:
            return prepared.circuits[0]

    @cached_property
    def error(self) -> float:
        found = self._nwqlib.solve(self._equation, method=self._method).solution
        return np.linalg.norm(found - self.exact)

    @cached_property
    def accepted(self) -> float:
        (state,) = peer("qiskit_aer").AerSimulator().run(self.circuit).result().data().values()
        # Its ancillas are the lowest qubits.
        rows = np.asarray(state).reshape(2 ** (len(self.exact) - 1).bit_length(), -1)
        return np.linalg.norm(rows[:, 0]) ** 2


def best_of_nwqlib(ode: dysonq.LinearODE, tolerance: float) -> tuple[float, int] | None:
    """The fewest CX per accepted run, and the qubits, of a grid of settings that keep to it."""
    found: list[tuple[float, int]] = []
    for kernel in _KERNEL_TOLERANCES if peer("nwqlib") else ():
        before, each = np.inf, 0.0
        for steps in _TROTTER_STEPS:
            if steps * each > min([_MOST_CX, *(cx for cx, _ in found)]):
                break
            try:
                trial = Lchs(ode, kernel, steps)
            except ValueError:  # It is past one of NWQLib's limits.
                break
            each = trial.cx / steps
            if trial.cx > _MOST_CX:
                break
            if trial.error <= tolerance * trial.x_max:
                found.append((trial.cx / trial.accepted, trial.circuit.num_qubits))
                break
            if steps > 4 and abs(trial.error / before - 1) < 0.02:  # The kernel's error remains.
                break
            before = trial.error
    return min(found, default=None)


def against_nwqlib() -> None:
    ode, rows = problem("heat_eight"), []
    exact = expm(np.eye(8, k=1) + np.eye(8, k=-1) - 2 * np.eye(8)) @ equation_of(ode).x0.dense[:, 0]

    def error(found: Any) -> float:
        return np.linalg.norm(found - exact) / np.linalg.norm(exact)

    # Both settings were tuned against the exact answer.
    for kernel in (0.01, 0.2) if peer("nwqlib") else ():
        theirs = Lchs(ode, kernel, 8)
        figures = theirs.circuit.num_qubits, theirs.cx, theirs.accepted, theirs.cx / theirs.accepted
        relative = theirs.error / np.linalg.norm(exact)
        rows.append((f"NWQLib, kernel to {kernel}", *figures, relative, best_seconds(theirs.build)))
    for method in ("adiabatic", "march"):

        def build(method: str = method) -> dysonq.Program:
            program = dysonq.compile(problem("heat_eight"), 1e-3, method=method)
            assert program.circuit.num_qubits
            return program

        program = build()
        solution, cx = program.simulate("blocks"), program.cost().cx
        accepted = solution.success_probability
        rows.append(
            (
                f"dysonq, {method}",
                program.qubits,
                cx,
                accepted,
                cx / accepted,
                error(solution.x),
                best_seconds(build),
            )
        )
    header = (
        "",
        "qubits",
        "CX",
        "accepted",
        "CX per accepted run",
        "error / ‖x(T)‖",
        "seconds to build",
    )
    show("heat_eight at 1e-3", header, rows)


def _qualtran_counts() -> list[int] | None:
    qualtran = peer("qualtran")
    if not qualtran:
        return None
    from qualtran.bloqs.arithmetic import AddK, LinearDepthHalfGreaterThan
    from qualtran.bloqs.arithmetic.sorting import BitonicSort
    from qualtran.bloqs.data_loading import QROM
    from qualtran.bloqs.state_preparation import PrepareUniformSuperposition
    from qualtran.resource_counting import QECGatesCost, get_cost_value

    bloqs = [
        *(BitonicSort(count, 8) for count in (4, 8)),
        LinearDepthHalfGreaterThan(qualtran.QUInt(8)),
        AddK(qualtran.QUInt(8), 1),
        *(QROM.build_from_data(_TABLE[:size]) for size in (64, 1024)),
        *(PrepareUniformSuperposition(count) for count in (12, 100)),
    ]
    costs = [get_cost_value(bloq, QECGatesCost()) for bloq in bloqs]
    return [int(cost.and_bloq + cost.cswap + cost.toffoli) for cost in costs]


def against_qualtran() -> None:
    blocks = {
        **{f"sort {count} registers of 8 bits": Sort(count, 8) for count in (4, 8)},
        "compare 8 bits": Comparator(8),
        "increment 8 bits": Add(8),
        **{
            f"look up one of {2**n}": LookUp(n, 8, dict(enumerate(_TABLE[: 2**n].tolist())))
            for n in (6, 10)
        },
        **{f"uniform superposition of {count}": UniformState(count) for count in (12, 100)},
    }
    theirs, rows = _qualtran_counts(), []
    for index, (name, block) in enumerate(blocks.items()):
        counts = Counts.of(block.definition())
        ours = counts.toffoli_with_measurement
        versus = (theirs[index], f"{ours / theirs[index]:.0%}") if theirs else ("", "")
        rows.append((name, ours, counts.rotations, *versus))
    title = "Toffolis, with uncomputation by measurement free, as Qualtran counts"
    show(title, ("block", "dysonq", "its rotations", "Qualtran", "ratio"), rows)


BENCHMARKS = {"nwqlib": against_nwqlib, "arithmetic": against_qualtran}
