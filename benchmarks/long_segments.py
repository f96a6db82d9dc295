"""Calls to U_A against their lower limit λT, for each series and for the method auto."""

import json
import math
import time
from contextlib import suppress

import numpy as np

import dysonq
from benchmarks.common import CIRCUITS, figure, in_new_process, problem, save, show
from benchmarks.peers import best_of_nwqlib

TOLERANCE = 1e-3
AUTO = {"method": "auto", "objective": "calls"}
TIMED = ("rabi", "spin_pair", "landau_zener", "drag_pulse", "leaky_qubit", "resonance", "mathieu")
OTHERS = ("driven_qubit", "four_cosines", "detest_a3", "detest_e1", "infusion", "advection_large")
CONSTANT = ("detest_b2", "detest_c3", "heat_eight", "technetium", "toy", "heat_fine")


def calls(program: dysonq.Program) -> float:
    return program.cost().per_accepted["calls"]["U_A"]


def _dysons_best(ode: dysonq.LinearODE) -> float:
    found = []
    for method in ("adiabatic", "march"):
        with suppress(dysonq.DysonqError):
            found.append(calls(dysonq.compile(ode, TOLERANCE, method=method, objective="calls")))
    return min(found)


def auto_table() -> None:
    rows = []
    for name in (*TIMED, *OTHERS, *CONSTANT, "heisenberg_50"):
        ode = problem(name)
        program = dysonq.compile(ode, TOLERANCE, **AUTO)
        plan, accepted = program.plan, program.cost().per_accepted
        winner = f"{plan.series}, {plan.method}" + ", amplified" * plan.amplify
        figures = calls(program), accepted["cx"], accepted["t_count"], program.qubits
        rows.append((name, plan.lambda_A * (ode.T - ode.t0), _dysons_best(ode), winner, *figures))
    header = (
        "problem",
        "λ_A T",
        "calls with dyson",
        "auto takes",
        "calls",
        "CX",
        "T gates",
        "qubits",
    )
    show("Per accepted run at 1e-3, with --method auto --objective calls", header, rows)


def headline() -> None:
    """The README's table."""
    rows = []
    for name in ("landau_zener", "heisenberg_50", "heat_fine"):
        ode = problem(name)
        default, auto = dysonq.compile(ode, TOLERANCE), dysonq.compile(ode, TOLERANCE, **AUTO)
        figures = auto.plan.lambda_A * (ode.T - ode.t0), calls(default), calls(auto)
        rows.append((f"`{name}`", *(float(f"{figure:.2g}") for figure in figures)))
    header = ("problem", "λT", "the default", "`--method auto --objective calls`")
    show("Calls to U_A per accepted run, at 1e-3", header, rows)


def constant_problems() -> None:
    """Each side is at its fewest CX, with an error of at most 1e-3 of x_max."""

    def row(name: str) -> tuple[object, ...]:
        program = dysonq.compile(problem(name), TOLERANCE, method="auto", objective="cx")
        theirs = best_of_nwqlib(problem(name), TOLERANCE) or ("none found", "")
        return name, program.cost().per_accepted["cx"], program.qubits, *theirs

    rows = map(row, ("toy", "technetium", "heat_eight", "detest_b2", "detest_c3"))
    header = ("problem", "dysonq's CX", "its qubits", "NWQLib's CX", "its qubits")
    show("Per accepted run on the constant problems, at 1e-3", header, rows)


def accuracy() -> None:
    expected = json.loads((CIRCUITS.parent / "tests/expected.json").read_text())
    tolerances, rows = (1e-2, 1e-3, 1e-4, 1e-6), []
    for name, known in expected.items():
        started, exact = time.process_time(), np.array(known["x"]) @ [1, 1j]
        found = [
            dysonq.solve(problem(name), tolerance, backend="blocks", method="auto").x
            for tolerance in tolerances
        ]
        errors = np.linalg.norm(found - exact, axis=1) / known["x_max"] / tolerances
        rows.append((name, *errors.tolist(), time.process_time() - started))
    header = ("problem", *(f"{tolerance:g}" for tolerance in tolerances), "CPU seconds")
    show("The error over what the tolerance allows, with --method auto", header, rows)


def solver_gain() -> None:
    rows = []
    for name in ("leaky_qubit", "heisenberg_50"):
        both = [
            calls(dysonq.compile(problem(name), TOLERANCE, series=series, objective="calls"))
            for series in ("dyson", "feedback")
        ]
        rows.append((name, *both, both[0] / both[1]))
    header = ("problem", "dyson", "feedback", "times fewer")
    show("Calls per accepted run under the method adiabatic", header, rows)


def lossless_ring(reach: float) -> dysonq.LinearODE:
    """λ_A = 1 on 2^24 sites, with hops of two lengths, of which one is driven."""
    size = 2**24
    near, far = (dysonq.bands(size, {k: 0.5j, -k: 0.5j}, periodic=True) for k in (1, 2))
    return dysonq.LinearODE(
        [(near, 0.75), (far, "0.25*cos(t)")], dysonq.basis_state(size, 0), reach
    )


def heated_rod(reach: float) -> dysonq.LinearODE:
    """λ_A = 1, on a rod so long that little heat leaves it."""
    matrix = dysonq.bands(2**30, {-1: 0.25, 0: -0.5, 1: 0.25})
    return dysonq.LinearODE(matrix, dysonq.uniform_state(2**30), reach, bounds={"x_final": 0.99})


def scaling() -> None:
    rows = []
    for reach in (1e2, 1e4, 1e6, 1e8):
        code = "from benchmarks.long_segments import AUTO, lossless_ring\n"
        code += "started = time.perf_counter()\n"
        seconds, peak, _ = in_new_process(
            f"{code}dysonq.compile(lossless_ring({reach}), **AUTO).cost()", repeats=2
        )
        ratio = calls(dysonq.compile(lossless_ring(reach), **AUTO)) / reach
        heat = calls(dysonq.compile(heated_rod(reach), **AUTO))
        power = math.log(heat / rows[-1][-2]) / math.log(100) if rows else ""
        rows.append((reach, ratio, seconds, seconds / rows[0][2] if rows else 1, peak, heat, power))
    header = ("λT", "ring: calls / λT", "seconds to plan and count", "ratio", "peak MB")
    show("With --method auto", (*header, "rod: calls", "exponent of T"), rows)
    _picture()


def _picture() -> None:
    if not (drawing := figure(9, 3.6)):
        return
    reaches = np.geomspace(1, 1e6, 13)
    panels = drawing.subplots(1, 2, sharey=True)
    lines = [("dyson", "adiabatic", "C0o-"), ("feedback", "adiabatic", "C1s--")]
    lines += [("feedback", "march", "C1s-"), ("chebyshev", "march", "C2^-")]
    for panel, make in zip(panels, (lossless_ring, heated_rod), strict=True):
        for series, method, style in lines[: 3 + (make is heated_rod)]:
            options = {"series": series, "method": method, "objective": "calls"}
            ratios = [calls(dysonq.compile(make(reach), **options)) / reach for reach in reaches]
            panel.loglog(reaches, ratios, style, markersize=3, label=f"{series}, {method}")
        panel.axhline(1, color="grey", linewidth=0.8, label="λT calls")
        panel.set(xlabel="λT", title=make.__name__.replace("_", " "))
    panels[0].set_ylabel("calls per accepted run / λT")
    drawing.legend(*panels[1].get_legend_handles_labels(), loc="outside right", frameon=False)
    save(drawing, "series.png")


def long_runs() -> None:
    chain = np.diag(-np.geomspace(1e10, 1, 6)) + np.diag(np.geomspace(1e10, 1e2, 5), -1)
    odes = {
        "two levels, A(t), λT = 1,000": dysonq.LinearODE(
            [[-0.6j, "-0.4j*cos(1.2*t)"], ["-0.4j*cos(1.2*t)", 0.6j]], [1, 0], 1000
        ),
        "a decay chain over ten orders": dysonq.LinearODE(chain, np.eye(6)[0], 1),
    }
    rows = []
    for name, ode in odes.items():
        started = time.process_time()
        try:
            outcome = dysonq.solve(ode, TOLERANCE, backend="blocks", **AUTO).plan.series
        except dysonq.DysonqError as error:
            outcome = "refused: " + str(error).split(", and")[0]
        rows.append((name, outcome, time.process_time() - started))
    show("Solving on blocks, with --method auto", ("problem", "series", "CPU seconds"), rows)


def advice_time() -> None:
    """The baseline names the series, so it gets no advice."""
    rows = []
    for name in ("rabi", "mathieu", "detest_b2", "leaky_qubit", "heisenberg_50"):
        load = f"dysonq.load({str(CIRCUITS / name)!r} + '.toml')"
        plain, advised = (
            in_new_process(f"dysonq.compile({load}, {choice}).cost()")[0]
            for choice in ("series='dyson'", "")
        )
        rows.append((name, plain, advised, advised / plain))
    show("Seconds to plan and count", ("problem", "alone", "with the advice", "ratio"), rows)


BENCHMARKS = {
    "headline": headline,
    "auto": auto_table,
    "constant": constant_problems,
    "accuracy": accuracy,
    "solver_gain": solver_gain,
    "scaling": scaling,
    "long_runs": long_runs,
    "advice": advice_time,
}
