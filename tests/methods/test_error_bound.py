"""The default method's error analysis, at the inputs that come nearest to breaking it."""

import math

import numpy as np
import pytest
from support import complex_normal, integrate

import dysonq
from dysonq._methods.adiabatic.error_bound import RHS_LEAK, ReadOutBound, garbage, state_error
from dysonq._solver.model import LinearMap, run_solver
from dysonq._solver.schedules import FixedPoint, Schedule, gains


def system(steps, rows):
    """𝒜 for one unknown that is multiplied by each of `steps`, and then copied."""
    return np.eye(rows) - np.diag([*steps, *np.ones(rows - 1 - len(steps))], -1)


def read_out(state, matrix, rhs, padding, has_source):
    """x(T), as circuit.md says to read it."""
    probe = matrix.conj().T @ rhs if has_source else rhs
    return np.vdot(rhs, rhs) / np.vdot(probe, state) * state[-padding:].mean()


def exact_bound(matrix, rhs, padding, has_source):
    solution = np.linalg.solve(matrix, rhs)
    peak, size = np.abs(solution).max(), np.linalg.norm(rhs)
    coupling = np.linalg.norm(matrix.conj().T @ rhs) / size if has_source else None
    norm = np.linalg.norm(solution) / peak
    return ReadOutBound(norm, padding, abs(solution[-1]) / size, peak / size, coupling)


@pytest.mark.parametrize("in_state", [1e-6, 1e-2, 0.1])
def test_the_worst_error_in_the_state_nearly_meets_the_bound(in_state):
    rows, padding = 8, 4
    matrix, rhs = system([1] * 4, rows), np.eye(rows)[0]
    bound, solution = exact_bound(matrix, rhs, padding, False), np.ones(rows)
    final = np.append(np.zeros(rows - padding), np.full(padding, padding**-0.5))
    errors = [
        in_state * np.linalg.norm(solution) * (math.sin(turn) * final - math.cos(turn) * rhs)
        for turn in np.linspace(0, np.pi / 2, 400)
    ]
    worst = max(abs(read_out(solution + e, matrix, rhs, padding, False) - 1) for e in errors)
    assert 0.95 * bound.error(in_state) < worst <= bound.error(in_state)
    # The first order alone is no bound.
    assert worst > bound.sensitivity * in_state


@pytest.mark.parametrize("seed", range(20))
def test_no_error_in_the_state_of_a_driven_system_passes_the_bound(seed):
    random, rows, padding = np.random.default_rng(seed), 9, 3
    matrix = system(complex_normal(random, rows - padding) * 0.6, rows)
    rhs = np.append(complex_normal(random, rows - padding + 1), np.zeros(padding - 1))
    solution, bound = np.linalg.solve(matrix, rhs), exact_bound(matrix, rhs, padding, True)
    # The error in x(T) is linear in that of the state to first order, so this is the worst one.
    final = np.append(np.zeros(rows - padding), np.full(padding, 1 / padding))
    probe = matrix.conj().T @ rhs / np.vdot(rhs, rhs)
    worst = final - solution[-1].conj() * probe
    in_state = bound.allowed(0.2)
    worst *= in_state * np.linalg.norm(solution) / np.linalg.norm(worst)
    found = max(
        abs(read_out(solution + phase * worst, matrix, rhs, padding, True) - solution[-1])
        for phase in np.exp(2j * np.pi * np.arange(32) / 32)
    )
    assert bound.error(in_state) == pytest.approx(0.2)
    assert 0.4 * 0.2 < found / np.abs(solution).max() <= 0.2


def test_a_bound_promises_nothing_once_the_factor_can_vanish():
    bound = ReadOutBound(norm=1, padding=10**6, final_over_rhs=1e-3, peak_over_rhs=1, coupling=None)
    assert bound.error(1.0) >= 1 and bound.error(bound.allowed(0.5)) <= 0.5


@pytest.mark.parametrize("width", [0.01, 0.2, 0.7])
def test_a_fixed_point_amplification_leaves_no_more_garbage_than_its_bound(width):
    amplification, shares = FixedPoint.for_leak(width, RHS_LEAK), []
    for amplitude in np.geomspace(width / 100, 0.999, 300):
        marked, rest = gains(amplification, amplitude)
        left = abs(rest / marked) ** 2 * (1 - amplitude**2)
        shares.append(left / garbage(1, amplitude, amplification))
    assert 0.25 < max(shares) <= 1


@pytest.mark.parametrize("path", ["direct", "general"])
def test_the_filtered_state_is_the_solution_with_its_garbage_and_a_bounded_rest(path):
    rows, lam, lam_rhs = 6, 1.5, 2.0
    matrix, rhs = system([0.9, -1.2, 0.5], rows), np.array([1, 0.3, -0.4, 0.2, 0, 0]) + 0j
    step = LinearMap.of((matrix - np.eye(rows)) / lam + 0j)
    step = step.plus_identity(lam) if path == "general" else step
    beside = garbage(lam_rhs, np.linalg.norm(rhs), None) / (1 + lam) ** 2
    solution = np.append(np.linalg.solve(matrix, rhs), math.sqrt(beside))
    solution /= np.linalg.norm(solution)
    gap = np.linalg.svdvals(matrix).min() / (1 + lam)

    def parts(filter_length):
        schedule = Schedule(path, 20, 5.0, gap, filter_length)
        state = run_solver(step, lam, rhs / lam_rhs, schedule, keeps_garbage=True)
        along = np.vdot(solution, state)
        return abs(along), np.linalg.norm(state - along * solution), schedule.filter.leak(gap)

    walked = parts(0)[0]
    for length in (21, 61, 121):
        along, rest, leak = parts(length)
        assert along == pytest.approx(walked)
        assert 0.02 < rest / along / state_error(leak, walked**2) <= 1


@pytest.mark.filterwarnings("ignore::dysonq.DysonqWarning")
@pytest.mark.parametrize("rhs", ["unamplified", "amplified", "appended"])
@pytest.mark.parametrize("measures", [True, False])
def test_a_short_filter_stays_within_its_budget(rhs, measures, monkeypatch):
    if not measures:
        monkeypatch.setattr("dysonq._methods.adiabatic.measurements.is_measurable", lambda _: False)
    A, b = np.array([[-0.2, 2], [-1, -0.1]]), lambda t: [0, math.cos(5 * t)]
    exact, x_max = integrate(lambda _: A, [0.05, 0], 2, b)
    ode = dysonq.LinearODE(A, [0.05, 0], 2, b=[0, "cos(5*t)"])
    plan = dysonq.compile(ode, 1e-6, rhs=rhs).plan
    for share in (0.1, 0.2, 0.35):
        length = int(share * plan.filter_length) | 1
        found = dysonq.solve(ode, plan=plan, filter_length=length, backend="blocks")
        budget = found.plan.budget
        assert 1e-6 < np.linalg.norm(found.x - exact) / x_max <= sum(budget.values())


def test_a_drive_that_can_hide_between_the_rows_makes_the_norm_of_the_rhs_an_assumption():
    size = 2**12
    slow = {"A": dysonq.bands(size, {0: -0.1, 1: 0.05}), "T": 4}
    start, drive = dysonq.basis_state(size, 0), dysonq.basis_state(size, 1)
    with pytest.warns(dysonq.DysonqWarning):
        plans = [
            dysonq.compile(dysonq.LinearODE(x0=x0, b=[(drive, f)], **slow), **choices).plan
            for x0, f, choices in [
                (start, "0.01*sin(2*pi*t)", {"rhs": "unamplified"}),
                (np.zeros(size), "sin(2*pi*t)", {"rhs": "unamplified", "segments": 4}),
            ]
        ]
    assert [plan.basis["‖𝓑‖"] for plan in plans] == ["bounded", "assumed"]
