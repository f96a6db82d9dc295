"""SciPy's solution beside the circuit's, against closed forms."""

import math

import numpy as np
import pytest

import dysonq
from dysonq._models.rereading import equation_of
from dysonq._problem import reference
from dysonq._problem.reference import compared, comparison_or_reason

EPOCH = 1_700_000_000
ROOT_PI = math.sqrt(math.pi)


def compare(ode, **options):
    times = np.array([ode.t0, ode.T])
    return comparison_or_reason(equation_of(ode), times, np.zeros((1, 1)), **options)


def driven(t0, T, rate=1):
    """x(T) of x' = -0.3 x + sin(rate t) from 1."""
    start, end = ((np.exp(1j * rate * t) / (0.3 + 1j * rate)).imag for t in (t0, T))
    return end + (1 - start) * math.exp(-0.3 * (T - t0))


@pytest.mark.parametrize(
    ("a", "b", "t0", "T", "right", "error"),
    [
        (-0.1, "step(t - 2025)", 2020, 2030, math.exp(-1) + 10 - 10 * math.exp(-0.5), 1e-10),
        (-0.3, "sin(t)", EPOCH, EPOCH + 5, driven(EPOCH, EPOCH + 5), 1e-6),
        (-0.3, "sin(40*t)", -EPOCH, 5 - EPOCH, driven(-EPOCH, 5 - EPOCH, 40), 1e-5),
        (0, f"t > {EPOCH} + 1.7", EPOCH, EPOCH + 5, 4.3, 2e-6),
        ("-1j*1e5*(0.7 < t < 0.70001)", 0, 0, 1, np.exp(-1j), 1e-8),
        (0, "1e7*exp(-(1e7*(t - 0.637))^2)", 0, 1, 1 + ROOT_PI, 1e-7),
        (0, "abs(2 + sin(200*pi*t) + 1e7*exp(-(1e7*(t - 0.637))^2))", 0, 1, 3 + ROOT_PI, 1e-7),
        (0, "sqrt(t)", 0, 1, 5 / 3, 1e-9),
        (0, "t % 0.1", 0, 1, 1.05, 1e-9),
        (-1e9, "1e9*(2 + step(t - 0.5))", 0, 1, 3, 1e-9),
        (0, 2e20, 0, 1e-13, 2e7 + 1, 1e-3),
    ],
)
def test_late_narrow_and_stiff_equations(a, b, t0, T, right, error):
    found = compare(dysonq.LinearODE([[a]], [1], T, [b], t0))
    assert found.states[0] == pytest.approx([1, right], abs=error)


def test_x_max_counts_a_peak_between_the_points_of_the_curve():
    ode = dysonq.LinearODE([[0]], [1], 1, ["1e6*((0.3 < t < 0.30001) - (0.30001 < t < 0.30002))"])
    assert compare(ode).x_max == pytest.approx(11)


def test_it_stops_at_its_time_limit(monkeypatch):
    ticks = iter(range(10**6))
    monkeypatch.setattr(reference.time, "monotonic", lambda: next(ticks))
    found = compare(dysonq.LinearODE([["sin(t)"]], [1], 1))
    monkeypatch.undo()
    assert found == "Not compared with SciPy: it took more than 20 s."


def test_it_does_not_start_on_what_is_too_long_or_too_large():
    assert "would take more" in compare(dysonq.LinearODE([["1e9j*sin(t)"]], [1], 1))
    huge = dysonq.LinearODE(dysonq.identity(2**40), dysonq.basis_state(2**40, 0), 1)
    assert "too large" in compare(huge)


def test_a_failure_is_told_and_not_raised(monkeypatch):
    def fail(*arguments, **options):
        raise MemoryError("no room")

    monkeypatch.setattr(reference, "DOP853", fail)
    ode = dysonq.LinearODE([[-1]], [1], 1)
    assert compare(ode).endswith("failed with MemoryError: no room")
    assert compared(equation_of(ode), np.array([0.0, 1.0]), np.zeros((1, 1))) is None
