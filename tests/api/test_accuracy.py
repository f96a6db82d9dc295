"""The promise: the error in x(T) is at most tolerance·x_max."""

import json
import math

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm
from scipy.special import erf
from support import ROOT, complex_normal, integrate, problem, scalar, unbounded, undersized

import dysonq

# From SciPy's DOP853 at a relative tolerance of 1e-10.
EXPECTED = json.loads((ROOT / "tests/expected.json").read_text())


def error(name, tolerance, **options):
    found = dysonq.solve(problem(name), tolerance, backend="blocks", **options).x
    return np.linalg.norm(found - np.array(EXPECTED[name]["x"]) @ [1, 1j]) / EXPECTED[name]["x_max"]


@pytest.mark.parametrize("tolerance", [1e-2, 1e-3, 1e-4, 1e-6])
@pytest.mark.parametrize("name", EXPECTED)
def test_known_problems(name, tolerance):
    assert error(name, tolerance) <= tolerance


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4])
@pytest.mark.parametrize("name", EXPECTED)
def test_known_problems_under_auto(name, tolerance):
    """The benchmark `accuracy` has the other tolerances."""
    assert error(name, tolerance, method="auto") <= tolerance


@pytest.mark.parametrize("name", ["driven_qubit", "technetium", "rabi", "infusion"])
@pytest.mark.parametrize(
    "options",
    [
        {"method": "march"},
        {"paper": True},
        {"path": "general"},
        {"amplify": True},
        {"weights": "inequality"},
        {"objective": "t"},
        {"objective": "qubits"},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:a run succeeds only")
def test_every_variant_keeps_the_tolerance(name, options):
    assert error(name, 1e-3, **options) <= 1e-3


@pytest.mark.parametrize("name", ["driven_qubit", "four_cosines"])
def test_inequality_ordering_keeps_the_tolerance(name):
    assert error(name, 1e-2, ordering="inequality") <= 1e-2


@settings(max_examples=15)
@given(
    st.integers(0, 10**6), st.integers(1, 5), st.sampled_from([1e-2, 1e-3, 1e-6]), st.integers(0, 2)
)
def test_random_complex_non_commuting_problems(seed, size, tolerance, kind):
    random = np.random.default_rng(seed)
    first, second, third = complex_normal(random, 3, size, size) / (2 * size**0.5)
    drive, start = complex_normal(random, 2, size) * np.array([[kind > 0], [kind < 2]])
    rate, end = random.uniform(0.5, 4), random.uniform(0, 2)
    terms = [(first, 1), (second, f"sin({rate}*t)"), (third, "1/(2 + t)")]
    ode = dysonq.LinearODE(terms, start, end, [(drive, "exp(1j*t)")], t0=-0.5)
    exact, largest = integrate(
        lambda t: first + second * math.sin(rate * t) + third / (2 + t),
        start,
        end,
        lambda t: drive * np.exp(1j * t),
        t0=-0.5,
    )
    assert (
        np.linalg.norm(dysonq.solve(ode, tolerance, backend="blocks").x - exact)
        <= tolerance * largest
    )


@undersized
def test_error_falls_with_the_square_of_the_samples():
    errors = [error("driven_qubit", 1e-10, segments=2, order=14, samples=m) for m in (4, 8, 16, 32)]
    np.testing.assert_allclose(np.divide(errors[:-1], errors[1:]), 4, rtol=0.02)


@undersized
def test_error_under_inequality_tests_falls_only_with_the_samples():
    options = {"segments": 4, "order": 10, "ordering": "inequality", "shift": 0, "rhs": "amplified"}
    errors = [error("driven_qubit", 1e-8, samples=m, **options) for m in (32, 64, 128)]
    np.testing.assert_allclose(np.divide(errors[:-1], errors[1:]), 2, rtol=0.05)


@pytest.mark.parametrize("order", range(2, 8))
@undersized
def test_error_falls_with_the_order_as_predicted(order):
    rotation = np.array([[0, 1], [-1, 0]])
    ode = dysonq.LinearODE(rotation, [1, 0], 2)
    found = dysonq.solve(ode, 1e-10, backend="blocks", segments=4, order=order, path="general").x
    predicted = 4 * 0.5 ** (order + 1) / math.factorial(order + 1)
    assert np.linalg.norm(found - expm(2 * rotation)[:, 0]) == pytest.approx(predicted, rel=0.05)


def test_the_trajectory_is_laid_out_as_in_solve_ivp():
    solution = dysonq.solve(problem("four_cosines"), 1e-4, backend="blocks")
    modes = np.arange(4)[:, None]
    assert (solution.t[0], solution.t[-1], len(solution.t)) == (0, 2, solution.plan.segments + 1)
    np.testing.assert_allclose(
        solution.y, np.exp(np.sin(modes + solution.t) - np.sin(modes)), atol=3e-4
    )
    marched = dysonq.solve(problem("toy"), method="march")
    assert marched.t.tolist() == [0, 0.5]
    np.testing.assert_array_equal(marched.y, np.transpose([[1, 0], marched.x]))


@pytest.mark.parametrize(
    ("A", "b", "x0", "exact"),
    [
        ("-1 + 2*step(t - 0.3137)", None, 1, math.exp(0.6863 - 0.3137)),
        (0, "step(t - 1/3) - step(t - 0.71)", 0, 0.71 - 1 / 3),
        (0, "300*exp(-(300*(t - 0.4137))^2)", 0, math.sqrt(math.pi) * erf(100)),
        ("abs(t - 0.5)", None, -2, -2 * math.exp(0.25)),
        ("sqrt(t)", None, 1j, 1j * math.exp(2 / 3)),
        ("floor(3*t)", None, 1, math.e),
        (0, None, 3, 3),
        ("step(t - 2)", "step(t - 5)", 3, 3),
        (-1, "step(t - 1)", 3, 3 / math.e),
        (0, 2, -1, 1),
        (5, None, 1, math.exp(5)),
        (-1, "1e-9", 1e-9, 1e-9),
    ],
)
@scalar
def test_closed_forms_with_jumps_pulses_kinks_and_growth(A, b, x0, exact):
    solution = dysonq.solve(dysonq.LinearODE([[A]], [x0], 1, b and [b]), 1e-3, backend="blocks")
    assert abs(solution.x[0] - exact) <= 1e-3 * max(abs(exact), abs(x0))


@unbounded
def test_a_large_time_dependent_problem_is_planned_from_bounds():
    size = 600
    hop = sp.diags_array([np.ones(size - 1), -np.ones(size - 1)], offsets=[1, -1])
    decay = sp.diags_array(-np.linspace(0, 1, size))
    start, drive = np.sin(np.arange(size)), np.cos(np.arange(size) ** 2)
    ode = dysonq.LinearODE([(hop, "cos(3*t)"), (decay, 1)], start, 0.7, [(drive, "t")])
    solution = dysonq.solve(ode, 1e-3, backend="blocks")
    hop, decay = hop.toarray(), decay.toarray()
    exact, largest = integrate(
        lambda t: hop * math.cos(3 * t) + decay, start, 0.7, lambda t: drive * t
    )
    assert solution.plan.basis["x_max"] == "bounded"
    assert np.linalg.norm(solution.x - exact) <= 1e-3 * largest


def test_a_start_vector_with_garbage_keeps_the_tolerance():
    rotation, start = (
        np.array([[0, 1], [-1, 0]]),
        dysonq.state([1, 0]) - 0.95 * dysonq.state([1, 0.1]),
    )
    found = dysonq.solve(dysonq.LinearODE(rotation, start, 1), backend="blocks").x
    assert np.linalg.norm(found - expm(rotation) @ [0.05, -0.095]) <= 1e-3 * math.hypot(0.05, 0.095)


@pytest.mark.parametrize("options", [{}, {"path": "general"}], ids=str)
@pytest.mark.parametrize("diagonals", [{1: 0.5, -1: -0.5}, {1: 0.3, 0: -0.6, -1: 0.3}], ids=str)
def test_the_fitted_success_probability_holds_for_a_large_problem(diagonals, options):
    ode = dysonq.LinearODE(dysonq.bands(600, diagonals), np.cos(np.arange(600) * 0.3), 12)
    solution = dysonq.solve(ode, 0.01, backend="blocks", **options)
    assert solution.plan.basis["walk fidelity"] == "fitted"
    assert 0.7 < solution.success_probability / solution.plan.success_probability < 1.4


@undersized
@pytest.mark.parametrize("cusp", [0, 0.37])
def test_the_bound_on_sampling_holds_at_a_cusp_and_falls_faster_than_the_cells(cusp):
    X, Z = np.array([[0, 1], [1, 0]]), np.diag([1, -1])
    ode = dysonq.LinearODE([(-1j * Z, 1), (-1j * X, f"sqrt(abs(t - {cusp}))")], [1, 0], 1)
    exact, _ = integrate(
        lambda t: -1j * (Z + X * abs(t - cusp) ** 0.5), [1, 0], 1, stops=[cusp] * (cusp > 0)
    )
    bounds = []
    for samples in (2**4, 2**8, 2**12):
        options = {"series": "feedback", "method": "march", "segments": 1, "cells": 2**20}
        found = dysonq.solve(ode, 1e-10, backend="blocks", samples=samples, order=150, **options)
        bounds.append(found.plan.budget["sampling"])
        assert np.linalg.norm(found.x - exact) <= sum(found.plan.budget.values())
    assert bounds[2] < bounds[1] / 16**1.4
