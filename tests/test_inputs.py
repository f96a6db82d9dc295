"""Inputs that are easy to get wrong in silence, each with its right value or its message."""

import numpy as np
import pytest
import sympy
from support import INPUTS, scalar

import dysonq


@pytest.mark.parametrize("method", ["adiabatic", "auto"])
@pytest.mark.parametrize(
    ("name", "exact"),
    [
        ("late_pulse", [0.5**0.5, -1j * 0.5**0.5]),
        ("calendar_step", [10 * (1 - np.exp(-0.5))]),
        ("epoch", [-0.62681]),
    ],
)
def test_late_coefficients(name, exact, method, cli):
    found = cli(
        "solve", INPUTS / f"{name}.toml", "--backend", "blocks", "--method", method, "--json"
    )
    allowed = 1e-3 * found["scipy"]["x_max"]
    for x in (found["x"], found["scipy"]["x"]):
        assert np.linalg.norm(np.array(x) @ [1, 1j] - exact) <= allowed
    assert found["warnings"] == []


def test_an_unknown_in_small_units_is_said_to_be_unresolved_and_balance_resolves_it():
    ode = dysonq.load(INPUTS / "electron_si.toml")
    with pytest.warns(dysonq.DysonqWarning, match=r"x\[0\] is not resolved.*balance"):
        dysonq.compile(ode)
    found = dysonq.solve(ode, backend="blocks", balance=True).x
    np.testing.assert_allclose(found, [1e-6, 2e7], rtol=5e-3)


def box(t):
    return [1e4 * (1.3137 < t < 1.3138)]


def test_a_narrow_box_draws_a_warning_until_it_is_declared():
    with pytest.warns(dysonq.DysonqWarning, match="narrower than"):
        dysonq.compile(dysonq.LinearODE([[-1]], [1], T=3, b=box))
    declared = dysonq.function(box, jumps=[1.3137, 1.3138], slope=0)
    found = dysonq.solve(dysonq.LinearODE([[-1]], [1], T=3, b=declared), backend="blocks").x
    assert found[0] == pytest.approx(np.exp(-3) + np.exp(1.31375 - 3), abs=1.3e-3)


@pytest.mark.filterwarnings("ignore:x.1. is not resolved")
def test_a_carrier_in_step_with_an_even_grid():
    terms = [(-1j * np.eye(2)[::-1], lambda t: 7.5e-4 * np.cos(2 * np.pi * 4.096 * t))]
    with pytest.warns(dysonq.DysonqWarning, match="only be sampled"):
        found = dysonq.solve(dysonq.LinearODE(terms, [1, 0], T=2000), backend="blocks").x
    np.testing.assert_allclose(found, [1, 0], atol=1e-3)


def test_a_short_dose_in_sympy():
    t = sympy.Symbol("t", real=True)
    dose = sympy.Piecewise((3600, (t >= 100.3) & (t < 100.3 + sympy.Rational(1, 3600))), (0, True))
    ode = dysonq.LinearODE(sympy.Matrix([[-0.02]]), [1], T=168, b=sympy.Matrix([dose]))
    assert dysonq.solve(ode, backend="blocks").x[0] == pytest.approx(0.29294, abs=1.2e-3)


@scalar
def test_held_samples_that_stop_at_the_end():
    u = np.sin(np.arange(30) / 10)
    ode = dysonq.LinearODE([[0]], [0], T=3, b=lambda t: [u[int(t / 0.1)]])
    with pytest.warns(dysonq.DysonqWarning, match="only be sampled"):
        found = dysonq.solve(ode, backend="blocks").x
    assert found[0] == pytest.approx(0.1 * u.sum(), rel=1e-3)


def loaded(folder, size, **values):
    """With A = -I and a uniform start, unless they are given."""
    values = {"A": "[{ bands = { 0 = -1 } }]", "x0": "{ uniform = true }"} | values
    lines = [f"size = {size}", "T = 1", *(f"{key} = {value}" for key, value in values.items())]
    (folder / "problem.toml").write_text("\n".join(lines), encoding="utf-8")
    return dysonq.load(folder / "problem.toml")._equation


def file(name, more=""):
    return f"{{ file = '{INPUTS / name}'{more} }}"


JULIA = [[-1, 0.5 - 0.5j, 0], [0.25 + 1e-7j, -2, 1], [0, -0.5 + 2j, -0.75 - 1j]]


@pytest.mark.parametrize(
    ("name", "exact"),
    [
        ("mathematica_fractions.csv", [[-1 / 2, 1], [1 / 4, -2]]),
        ("octave_sparse.txt", [[-1, 0], [1, -0.5]]),
        ("julia_complex.txt", JULIA),
        ("both_triangles.mtx", [[1, 0.5 - 0.5j], [0.5 + 0.5j, -1]]),
    ],
)
def test_matrices(name, exact, tmp_path):
    (term,) = loaded(tmp_path, len(exact), A=file(name)).a
    np.testing.assert_array_equal(term.operator.dense * term.coefficient.value, exact)


@pytest.mark.parametrize(
    ("name", "more", "exact"),
    [
        ("octave_range.txt", "", [0, 0.25, 0.5, 0.75, 1]),
        ("octave_two_variables.txt", ", variable = 'x0'", [1, 0.5]),
        ("pandas_labelled_series.csv", "", [0.5, 0.25, 1]),
        ("pandas_series.csv", ", header = true", [0.5, 0.25, 1]),
    ],
)
def test_vectors(name, more, exact, tmp_path):
    assert loaded(tmp_path, len(exact), x0=file(name, more)).x0.dense[:, 0].tolist() == exact


@pytest.mark.parametrize(
    ("name", "size", "cure"),
    [("pandas_series.csv", 3, "header = true"), ("octave_two_variables.txt", 2, "variable =")],
)
def test_an_ambiguous_file_names_the_key_that_settles_it(name, size, cure, tmp_path):
    with pytest.raises(dysonq.DysonqError, match=cure):
        loaded(tmp_path, size, x0=file(name))
