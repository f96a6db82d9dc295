"""Wide problems, each as dysonq is given it and again as closed forms, and the plans to check."""

from __future__ import annotations

import cmath
import math
import tomllib
import warnings
from collections.abc import Callable
from dataclasses import replace
from math import cos, exp, pi, sin, sqrt
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

import dysonq
from tests.wide.closed_forms import Axis, Problem, Sparse, added, on_box, pauli_sum_row

CIRCUITS = Path(__file__).parents[2] / "circuits"

Posed = tuple[dysonq.LinearODE, Problem]

_COLD, _COLD_AND_INSULATED = (-1, -1), (-1, 1)


def _example(name: str, **values: float) -> dysonq.LinearODE:
    return dysonq.load(CIRCUITS / f"{name}.toml", **values)


def _basis(place: int) -> Callable[[int], float]:
    return lambda index: float(index == place)


def advection_large() -> Posed:
    size = 2**30

    def row(i: int, t: float) -> Sparse:
        flow = 0.5 * (1 + 0.5 * sin(t))
        return {(i - 1) % size: 0.25 + flow, i: -0.5, (i + 1) % size: 0.25 - flow}

    def drive(i: int, t: float) -> float:
        return 0.1 * cos(t) / sqrt(size)

    places = 0, size - 1, size // 2 - 1, size // 2
    return _example("advection_large"), Problem(size, 10, row, _basis(0), drive, places)


def heat_fine() -> Posed:
    size = 2**20

    def row(i: int, t: float) -> Sparse:
        stencil = {i - 1: 1, i: -2, i + 1: 1}
        return {j: weight * (size + 1) ** 2 for j, weight in stencil.items() if 0 <= j < size}

    problem = Problem(size, 0.01, row, lambda i: 1 / sqrt(size), is_start_spread=True)
    return _example("heat_fine"), replace(problem, places=(0, size - 1, size // 2))


def heat_cube() -> Posed:
    return _example("heat_cube"), on_box(
        [Axis(1024, 1, _COLD)] * 3,
        0.1,
        lambda x, y, z, t: ([0.1] * 3, [0] * 3, 0),
        None,
    )


def advection_ring() -> Posed:
    def coefficients(x: float, t: float) -> tuple:
        return [0], [-(1 + 0.5 * sin(2 * pi * x))], 0

    return _example("advection_ring", n=30), on_box([Axis(2**30, 1)], 0.5, coefficients, None)


def heisenberg_50() -> Posed:
    weights = tomllib.loads((CIRCUITS / "heisenberg_50.toml").read_text())["A"][0]["pauli"]
    terms = [(-1j * weight, dict(enumerate(label[::-1]))) for label, weight in weights.items()]
    neel = int("01" * 25, 2)
    problem = Problem(2**50, 50, lambda i, t: pauli_sum_row(terms, i), _basis(neel), places=[neel])
    return _example("heisenberg_50"), problem


def damped_spins() -> Posed:
    """Row i + 2^20 j is the rate of change of ρ[i, j]."""
    spins, rate = 20, 0.04

    def row(index: int, t: float) -> Sparse:
        j, i = divmod(index, 2**spins)
        hamiltonian = [(1, {k: "Z", k + 1: "Z"}) for k in range(spins - 1)]
        hamiltonian += [(0.5 * cos(t), {k: "X"}) for k in range(spins)]
        entries = [(k | j << spins, -1j * h) for k, h in pauli_sum_row(hamiltonian, i).items()]
        entries += [(i | k << spins, 1j * h) for k, h in pauli_sum_row(hamiltonian, j).items()]
        entries.append((index, -rate / 2 * (i.bit_count() + j.bit_count())))
        fed = [k for k in range(spins) if not (i | j) >> k & 1]
        return added(entries + [(index | 1 << k | 1 << k + spins, rate) for k in fed])

    excited = 4**spins - 1
    return _example("damped_spins"), Problem(4**spins, 1, row, _basis(excited), places=(0, excited))


def rod() -> Posed:
    """The cells are about 1 wide, so that no term is lost beside the second difference."""
    points, length = 2**20 + 77, 1e6
    ode = dysonq.LinearODE.pde(
        "exp(2j*x/1e6)",
        1,
        u_xx="(1 + 0.5*cos(t))/(1 + x/1e6)",
        u_x="0.3*x/1e6",
        u="-0.2*exp(-x/1e6)",
        source="0.1*sin(t)*sqrt(1 + x/1e6)",
        x={"from": 0, "to": length, "points": points}
        | {"left": {"value": 0}, "right": {"derivative": 0}},
    )

    def coefficients(x: float, t: float) -> tuple:
        s = x / length
        return [(1 + 0.5 * cos(t)) / (1 + s)], [0.3 * s], -0.2 * exp(-s)

    return ode, on_box(
        [Axis(points, length, _COLD_AND_INSULATED)],
        1,
        coefficients,
        lambda x: cmath.exp(2j * x / length),
        lambda x, t: 0.1 * sin(t) * sqrt(1 + x / length),
    )


def channel() -> Posed:
    """A loss that varies in time, for the split that blends it, and a flow, which is lossless."""
    points = 2**20
    ode = dysonq.LinearODE.pde(
        "1",
        1,
        u_xx="1 + 0.5*cos(t)",
        u_x="sqrt(1 + x/2^20)",
        x={"from": 0, "to": points, "points": points, "left": {"value": 0}, "right": {"value": 0}},
    )

    def coefficients(x: float, t: float) -> tuple:
        return [1 + 0.5 * cos(t)], [sqrt(1 + x / points)], 0

    return ode, on_box([Axis(points, points, _COLD)], 1, coefficients, lambda x: 1)


def sheet() -> Posed:
    """A shear flow on a tube, whose wall at y = 0 is held at a value that varies along it."""
    around, along = Axis(2**20, 2**20), Axis(10**6, 10**6, _COLD_AND_INSULATED)
    wave = 2 * pi / around.length
    ode = dysonq.LinearODE.pde(
        "1",
        1,
        u_xx=0.5,
        u_yy=0.25,
        u_x="cos(y/1e6)",
        x={"from": 0, "to": around.length, "points": around.points, "periodic": True},
        y={"from": 0, "to": along.length, "points": along.points}
        | {"left": {"value": "t*cos(2*pi*x/2^20)"}, "right": {"derivative": 0}},
    )
    return ode, on_box(
        [around, along],
        1,
        lambda x, y, t: ([0.5, 0.25], [cos(y / 1e6), 0], 0),
        lambda x, y: 1,
        lambda x, y, t: (y < 1) * 2 * 0.25 * t * cos(wave * x),
    )


def pulse() -> Posed:
    """A narrow source, which is prepared only where it is not negligible and then moved there."""
    points = 2**30
    ode = dysonq.LinearODE.pde(
        "1",
        1,
        u_x=-1,
        source="exp(-((x - 7e8)/2e7)^2)",
        x={"from": 0, "to": points, "points": points, "periodic": True},
    )
    problem = on_box(
        [Axis(points, points)],
        1,
        lambda x, t: ([0], [-1], 0),
        lambda x: 1,
        lambda x, t: exp(-(((x - 7e8) / 2e7) ** 2)),
    )
    return ode, replace(problem, places=(0, 670_000_001, 700_000_002, 745_000_003))


def spin_product() -> Posed:
    """Fifty spins that start each in a direction of its own."""
    factors = [(cos(0.7 + 0.003 * k), sin(0.7 + 0.003 * k) * cmath.exp(1j * k)) for k in range(50)]
    A = dysonq.bands(2**50, {-(2**25) - 3: 0.5j, 0: -1, 7: 0.25})
    ode = dysonq.LinearODE(A, dysonq.product_state(factors[::-1]), 1)

    def row(i: int, t: float) -> Sparse:
        stencil = {i - 2**25 - 3: 0.5j, i: -1, i + 7: 0.25}
        return {j: weight for j, weight in stencil.items() if 0 <= j < 2**50}

    def start(i: int) -> complex:
        return math.prod(pair[i >> k & 1] for k, pair in enumerate(factors))

    places = 0, 2**25 + 2, 2**25 + 3, 2**50 - 8, 2**50 - 7
    return ode, Problem(2**50, 1, row, start, places=places, is_start_spread=True)


def stored(matrix: sp.sparray, places: list[int]) -> Posed:
    """A matrix that is given entry by entry, and a start with a few entries."""
    matrix, size = sp.csr_array(matrix), matrix.shape[0]
    amplitudes = {place: cmath.rect(1 + k, k) for k, place in enumerate(places)}
    start = np.zeros(size, complex)
    start[places] = list(amplitudes.values())

    def row(i: int, t: float) -> Sparse:
        entries = matrix[[i]]
        return dict(zip(entries.indices.tolist(), entries.data.tolist(), strict=True))

    problem = Problem(size, 1, row, lambda i: amplitudes.get(i, 0), places=places)
    return dysonq.LinearODE(matrix, start, 1), problem


def _insulated(size: int) -> sp.sparray:
    diagonal = np.concatenate([[-1], np.full(size - 2, -2.0), [-1]])
    return sp.diags_array([np.ones(size - 1), diagonal, np.ones(size - 1)], offsets=[-1, 0, 1])


def stored_rod() -> Posed:
    return stored(_insulated(2**16 + 5), [0, 2**16 + 4, 2**15])


def stored_plate() -> Posed:
    return stored(sp.kronsum(_insulated(256), 0.5 * _insulated(256)), [0, 2**16 - 1, 255, 256])


def stored_links() -> Posed:
    """Forty random links among 2^16 unknowns."""
    seeded = np.random.default_rng(0)
    rows, columns = seeded.integers(2**16, size=(2, 40))
    matrix = sp.coo_array((seeded.uniform(-1, 1, 40), (rows, columns)), (2**16, 2**16))
    return stored(matrix - matrix.T, [*rows[:2].tolist(), *columns[:2].tolist()])


def stored_chain() -> Posed:
    """A link of its own size between each two neighbours, which is enough to be worth a table."""
    links = np.random.default_rng(0).uniform(0.5, 1, 2**9 - 1)
    return stored(sp.diags_array([links, -links], offsets=[-1, 1]), [0, 2**9 - 1, 2**8])


def small(ode: dysonq.LinearODE, T: float, matrix, drive=None, times=()) -> Posed:
    """A few unknowns, where it is the time register that is wide. U_x is too narrow to count."""

    def row(i: int, t: float) -> Sparse:
        return dict(enumerate(matrix(t)[i]))

    size = len(matrix(0))
    entry = drive and (lambda i, t: drive(t)[i])
    return ode, Problem(size, T, row, None, entry, range(size), times)


def drag_pulse() -> Posed:
    detuning, root = -2 * pi * 0.3, sqrt(2)

    def matrix(t: float) -> list:
        pulse = -0.5j * pi / (5 * sqrt(2 * pi) * 0.9545) * exp(-((t - 10) ** 2) / 50)
        up, down = (pulse * (1 + sign * 1j * (t - 10) / (25 * detuning)) for sign in (-1, 1))
        return [[0, up, 0], [down, 0, root * up], [0, root * down, -1j * detuning]]

    return small(_example("drag_pulse"), 20, matrix)


def mathieu() -> Posed:
    def matrix(t: float) -> list:
        return [[0, 1], [-3 - 2 * cos(t), -0.1]]

    return small(_example("mathieu"), 2 * pi, matrix, lambda t: [0, sin(2 * t)])


def detest_e1() -> Posed:
    def matrix(t: float) -> list:
        return [[0, 1], [0.25 / (t + 1) ** 2 - 1, -1 / (t + 1)]]

    return small(_example("detest_e1"), 20, matrix)


def infusion() -> Posed:
    matrix = [[-(2.99 + 2.28) / 54, 2.28 / 58.56], [2.28 / 54, -2.28 / 58.56]]
    near = [jump + side * 1e-6 for jump in (2, 12, 14) for side in (-1, 1)]
    ode = _example("infusion")
    return small(ode, 15, lambda t: matrix, lambda t: [500 * (t % 12 < 2), 0], near)


def formulas() -> Posed:
    """One coefficient for each kind of exact circuit."""

    def matrix(t: float) -> list:
        return [
            [-exp(-0.7 * t), 0.3 - t],
            [0.5 * cmath.exp(9j * t) * (t > 0.7), 1j * cos(3 * t + 1)],
        ]

    A = [["-exp(-0.7*t)", "0.3 - t"], ["0.5*exp(9j*t)*step(t - 0.7)", "1j*cos(3*t + 1)"]]
    return small(dysonq.LinearODE(A, [1, 0], 2), 2, matrix, times=(0.7 - 1e-9, 0.7 + 1e-9))


def parabola() -> Posed:
    ode = dysonq.LinearODE([[0, "t^2"], ["-t^2", 0]], [1, 0], 1)
    return small(ode, 1, lambda t: [[0, t**2], [-(t**2), 0]])


def anneal() -> Posed:
    """Two terms that peak at opposite ends, so that they share one table."""
    X, Z = np.array([[0, 1], [1, 0]]), np.diag([1, -1])
    ode = dysonq.LinearODE([(-1j * X, "1/(1 + t^2)"), (-1j * Z, "tanh(t/2)")], [1, 0], 3)
    return small(ode, 3, lambda t: -1j * (X / (1 + t**2) + Z * math.tanh(t / 2)))


class Case(NamedTuple):
    pose: Callable[[], Posed]
    holds: str  # Gates that the text must define, so that the case checks what it is here for.
    choices: dict[str, Any]

    def compiled(self) -> tuple[Problem, dysonq.Program]:
        # Most of these have no bounds on their solution, which has no bearing on an oracle.
        with warnings.catch_warnings(action="ignore", category=dysonq.DysonqWarning):
            ode, problem = self.pose()
            return problem, dysonq.compile(ode, **self.choices)


_FEWEST_T = {"method": "auto", "objective": "t", "clock": "uniform"}
_FINE = {"method": "march", "series": "feedback", "tolerance": 1e-6, "samples": 2**30}
_FINE_DYSON = {"tolerance": 1e-6, "samples": 2**30}

CASES = {
    "advection_large": Case(advection_large, "band_pair cosine uniform_state", {}),
    "advection_large, fewest T": Case(advection_large, "bordered either_kind", _FEWEST_T),
    "heat_fine, fewest T": Case(heat_fine, "band_pair", _FEWEST_T),
    "heat_cube": Case(heat_cube, "reflecting_pair", {}),
    "heat_cube, fewest T": Case(heat_cube, "reflecting_pair", _FEWEST_T),
    "advection_ring on 2^30 points": Case(advection_ring, "scaled_stencil either_kind", _FEWEST_T),
    "heisenberg_50": Case(heisenberg_50, "pauli_string", {}),
    "heisenberg_50, grouped": Case(
        heisenberg_50, "sampled_paulis controlled_swap", _FEWEST_T | {"encoding": "grouped"}
    ),
    "heisenberg_50, fewest T": Case(heisenberg_50, "sampled_paulis look_up", _FEWEST_T),
    "damped_spins": Case(damped_spins, "pauli_string cosine", {}),
    "damped_spins, fewest T": Case(damped_spins, "sampled_paulis either_kind", _FEWEST_T),
    "rod": Case(rod, "flux_block piecewise chebyshev phase_ramp", {}),
    "channel, blended": Case(
        channel, "blend piecewise", _FEWEST_T | {"series": "feedback", "split": "blended"}
    ),
    "sheet": Case(sheet, "scaled_stencil sampled_state", {}),
    "pulse": Case(pulse, "sampled_state piecewise", {}),
    "product state": Case(spin_product, "product_state band_pair", {}),
    "stored rod": Case(stored_rod, "patched listed_state", {"encoding": "patched"}),
    "stored plate": Case(stored_plate, "patched tensor", {"encoding": "factored"}),
    "stored links": Case(stored_links, "matching", {"encoding": "sparse"}),
    "stored chain": Case(stored_chain, "loaded_matching", {"encoding": "lookup"}),
    "drag_pulse, fewest T": Case(drag_pulse, "piecewise", _FEWEST_T),
    "mathieu": Case(mathieu, "cosine", _FINE_DYSON),
    "detest_e1": Case(detest_e1, "piecewise", {"samples": 2**24, "functions": "piecewise"}),
    "infusion": Case(infusion, "staircase", {"samples": 2**30}),
    "formulas": Case(
        formulas,
        "exponential phase_ramp chebyshev staircase cosine",
        _FINE_DYSON | {"samples": 2**36, "functions": "formula"},
    ),
    "parabola": Case(parabola, "chebyshev", _FINE | {"segments": 1, "functions": "formula"}),
    "anneal": Case(anneal, "piecewise", _FINE | {"tolerance": 1e-3, "functions": "joint"}),
}

# These take seconds each, and are left to the benchmark.
SLOW = (
    "heat_cube, fewest T",
    "damped_spins",
    "detest_e1",
    "stored plate",
    "stored chain",
    "mathieu",
)
