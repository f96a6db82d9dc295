"""dysonq's default circuits against the paper as written."""

import math
import statistics
from contextlib import suppress

import numpy as np
from qiskit import transpile
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import InverseCancellation

import dysonq
from benchmarks.common import problem, show
from dysonq._models.rereading import equation_of
from dysonq._problem.reference import compared

TOLERANCE = 1e-3


def least_lambda(ode: dysonq.LinearODE) -> float:
    found = []
    for encoding in ("bands", "pauli", "sparse", "dense", "mixed", "table"):
        with suppress(dysonq.DysonqError):
            program = dysonq.compile(ode, TOLERANCE, encoding=encoding, shift=0, rhs="unamplified")
            found.append(program.plan.lambda_A)
    return min(found)


def baseline_calls(ode: dysonq.LinearODE) -> float:
    """Calls to U_A per accepted run: the paper's choices, with the solver's published constants."""
    span = least_lambda(ode) * (ode.T - ode.t0)
    segments = math.ceil(span - 1e-9)
    tau, order = span / segments, 1
    while segments * tau ** (order + 1) / math.factorial(order + 1) > TOLERANCE / 2:
        order += 1
    kappa = 2 * segments * (1 + sum(tau**k / math.factorial(k) for k in range(order + 1)))
    steps = kappa * (4 + math.log(2 / TOLERANCE))
    states = compared(
        equation_of(ode), np.linspace(ode.t0, ode.T, segments + 1), np.zeros((1, 1))
    ).states
    squares = np.linalg.norm(states, axis=0) ** 2
    share = segments * squares[-1] / (squares[:-1].sum() + segments * squares[-1])
    return steps * (2 * order + 4 * (order - 1) * bool(equation_of(ode).b)) / (0.85 * share)


def calls_against_the_paper() -> None:
    names = ("rabi", "spin_pair", "detest_b2", "detest_c3", "resonance")
    odes = {name: problem(name) for name in names}
    odes["driven_qubit, T = 10"] = problem("driven_qubit", T=10)
    rows = []
    for name, ode in odes.items():
        program = dysonq.compile(ode, TOLERANCE)
        solution = program.simulate("blocks")
        calls = program.cost().calls["U_A"] / solution.success_probability
        baseline, error = (
            baseline_calls(ode),
            compared(equation_of(ode), solution.t, solution.y).errors[-1],
        )
        rows.append((name, baseline, calls, baseline / calls, error))
    rows.append(("geometric mean", "", "", statistics.geometric_mean(row[3] for row in rows), ""))
    header = ("problem", "baseline", "dysonq", "times fewer", "error / x_max")
    show("Calls to U_A per accepted run, at 1e-3", header, rows)


def cancellation() -> None:
    """Gates that undo each other once the boundaries between blocks are gone."""
    rows = []
    for name, tolerance in (
        ("heat_eight", 1e-3),
        ("technetium", 1e-3),
        ("driven_qubit", 1e-2),
        ("rabi", 0.1),
    ):
        program = dysonq.compile(problem(name), tolerance)
        basis = [*program.cost().gates, "p"]
        after = before = transpile(program.circuit, basis_gates=basis, optimization_level=0)
        while (shorter := PassManager(InverseCancellation()).run(after)).size() < after.size():
            after = shorter
        cx = [circuit.count_ops()["cx"] for circuit in (before, after)]
        rows.append(
            (
                name,
                before.size(),
                f"{1 - after.size() / before.size():.1%}",
                cx[0],
                f"{1 - cx[1] / cx[0]:.1%}",
            )
        )
    show("What Qiskit can still cancel", ("problem", "gates", "cancelled", "cx", "cancelled"), rows)


BENCHMARKS = {"calls": calls_against_the_paper, "cancellation": cancellation}
