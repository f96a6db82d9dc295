"""A message names its true cause, and a way out that the user has not already taken."""

import numpy as np
import pytest
from support import problem

import dysonq

# An oscillator at 30 kHz in metres and seconds, whose velocity dwarfs its displacement.
LOPSIDED = [[0, 1], [-(2e5**2), 0]]


def test_auto_is_not_advised_under_auto():
    ode = dysonq.LinearODE([[0, "cos(t)"], ["-cos(t)", 0]], [1, 0], T=1e9)
    for method, is_advised in [("adiabatic", True), ("auto", False)]:
        with pytest.raises(dysonq.DysonqError, match="shorten T") as refusal:
            dysonq.solve(ode, method=method, backend="blocks")
        assert ("method auto" in str(refusal.value)) == is_advised


@pytest.mark.filterwarnings("ignore::dysonq.DysonqWarning")
@pytest.mark.parametrize("method", ["adiabatic", "auto"])
def test_scaling_is_advised_where_it_is_the_cure_and_it_works(method):
    ode = dysonq.LinearODE(LOPSIDED, [1, 0], T=1e-4)
    with pytest.raises(dysonq.DysonqError, match="choice balance") as refusal:
        dysonq.solve(
            ode, method=method, backend="blocks", samples=1, series="dyson", segments=10**9
        )
    assert "horten T" not in str(refusal.value)
    found = dysonq.solve(ode, method=method, backend="blocks", balance=True)
    assert found.x[0] == pytest.approx(np.cos(20), abs=3e-3)


@pytest.mark.parametrize(("A", "T"), [([[0, 1], [1e4, 0]], 1), ([[0, 1], [-1e12, 0]], 1e10)])
def test_scaling_is_not_advised_where_it_cannot_be_enough(A, T):
    with pytest.raises(dysonq.DysonqError, match="Shorten T"):
        dysonq.compile(dysonq.LinearODE(A, [1, 0], T))


def test_a_varying_multiple_of_the_identity_is_not_called_a_number():
    with pytest.warns(dysonq.DysonqWarning, match="A is a function of t times the identity"):
        found = dysonq.solve(dysonq.LinearODE([["-(1 + t)"]], [1], 1), method="auto")
    assert found.x[0] == pytest.approx(np.exp(-1.5), abs=1e-3)


@pytest.mark.parametrize("backend", ["blocks", "aer"])
def test_the_plan_and_the_time_are_shown_before_a_long_simulation(backend, monkeypatch, capsys):
    program = dysonq.compile(problem("toy"), 0.05, method="march")
    program.simulate(backend)
    assert not capsys.readouterr().err
    monkeypatch.setattr("dysonq._backends.progress._LONG_SECONDS", 0)
    program.simulate(backend, progress=False)
    assert not capsys.readouterr().err
    program.simulate(backend)
    shown = capsys.readouterr().err
    assert str(program.plan) in shown and f"Simulating with {backend}, which should take" in shown
