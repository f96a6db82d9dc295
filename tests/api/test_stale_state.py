"""Each compile sees the equation as it is then, and a program keeps what it was compiled for."""

import gc
import pickle
import weakref
from dataclasses import dataclass

import numpy as np
import pytest
import sympy
from scipy.linalg import expm
from support import integrate, solved

import dysonq

X = np.array([[0, 1], [1, 0]])
DECAY = [[-1, 0], [0, -0.5]]

pytestmark = [
    pytest.mark.filterwarnings("ignore:.*only be sampled"),
    pytest.mark.filterwarnings("ignore:x... is not resolved"),
]


@pytest.fixture(autouse=True)
def short_scans(monkeypatch):
    monkeypatch.setattr("dysonq._problem.sampled.CELLS", 64)
    monkeypatch.setattr("dysonq._problem.spanning.CELLS", 64)


@pytest.mark.parametrize("objective", ["t", "balanced"])
def test_a_coefficient_whose_variable_has_changed(objective):
    strength = [0.0]  # At 0 the term vanishes, and is at first left out.
    terms = [(-1j * X, lambda t: strength[0] / (1 + t * t)), (np.diag([0, 1e-9j]), 1)]
    ode = dysonq.LinearODE(terms, [1, 0], T=2)
    for strength[0] in (1.0, -1.0):
        exact = -np.sin(strength[0] * np.arctan(2))
        assert solved(ode, objective=objective).x[1].imag == pytest.approx(exact, abs=1e-3)


def test_a_matrix_function_that_turns_to_a_new_direction():
    held = [np.diag([-1.0, -0.5])]
    ode = dysonq.LinearODE(lambda t: held[0], [1, 1], T=1)
    for held[0] in (np.diag([-1.0, -0.5]), np.array([[0, 1], [-2, -0.1]])):
        np.testing.assert_allclose(solved(ode).x, expm(held[0]) @ [1, 1], atol=2e-3)


def test_a_function_that_is_declared_level():
    height = [1.0]
    dose = dysonq.function(lambda t: height[0] * (t > 0.5), jumps=[0.5], slope=0)
    ode = dysonq.LinearODE(DECAY, [1, 1], T=1, b=[dose, 0])
    for height[0] in (1.0, -2.0):
        exact = np.exp(-1) + height[0] * (1 - np.exp(-0.5))
        assert solved(ode).x[0] == pytest.approx(exact, abs=2e-3)


def test_a_models_bounds_follow_its_function():
    rate = [0.1]
    jump = [([[0, 1], [0, 0]], lambda t: rate[0])]
    ode = dysonq.LinearODE.lindblad(None, [0, 1], 1, [jump], {"excited": [[0, 0], [0, 1]]})
    for rate[0] in (0.1, 0.8):
        solution = solved(ode)
        assert solution.outputs["excited"] == pytest.approx(np.exp(-(rate[0] ** 2)), abs=1e-3)
        assert ode.bounds["x_final"] <= np.linalg.norm(solution.x) + 1e-3


def test_nothing_of_a_compile_outlives_its_program():
    def drive(t):
        return 1 / (1 + t * t)

    dysonq.compile(dysonq.LinearODE([(-1j * X, drive)], [1, 0], T=2), objective="t").cost()
    held = weakref.ref(drive)
    del drive
    gc.collect()
    assert held() is None


T = sympy.Symbol("t", real=True)


@pytest.mark.parametrize(
    "b",
    [
        ["step(t - 2)", 0],
        lambda t: [1.0 * (t > 2), 0],
        [dysonq.function(lambda t: 1.0 * (t > 2), jumps=[2], slope=0), 0],
        sympy.Matrix([sympy.Piecewise((1, T > 2), (0, True)), 0]),
    ],
    ids=["text", "function", "declared", "sympy"],
)
def test_an_assigned_end_finds_the_terms_that_had_vanished(b):
    ode = dysonq.LinearODE(DECAY, [1, 1], T=1, b=b)
    ode.T = 4
    assert solved(ode).x[0] == pytest.approx(np.exp(-4) + 1 - np.exp(-2), abs=1.5e-3)


@pytest.mark.parametrize(
    ("entry", "message"),
    [("1/(t - 2)", "unbounded"), (sympy.Piecewise((1, T < 2)), "no branch")],
)
def test_an_assigned_end_is_checked_as_a_first_one_is(entry, message):
    ode = dysonq.LinearODE(DECAY, [1, 1], T=1, b=[entry, 0])
    ode.T = 4
    with pytest.raises(dysonq.DysonqError, match=message):
        dysonq.compile(ode)


def test_a_loaded_model_is_read_again_without_its_files(tmp_path):
    (tmp_path / "h.csv").write_text("0,1\n1,0\n", encoding="utf-8")
    (tmp_path / "late.toml").write_text(
        'T = 1\n[lindblad]\nstart = [1, 0]\nH = { matrix = "h.csv", coefficient = "step(t - 2)" }\n'
        "observables = { z = { Z = 1 } }\n",
        encoding="utf-8",
    )
    ode = dysonq.load(tmp_path / "late.toml")
    (tmp_path / "h.csv").unlink()
    ode = pickle.loads(pickle.dumps(ode))
    ode.T = 3
    assert solved(ode).outputs["z"] == pytest.approx(np.cos(2), abs=2e-3)


def test_an_array_that_is_reused_does_not_reach_an_equation_that_is_read_again():
    matrix = np.array(DECAY)
    ode = dysonq.LinearODE(matrix, [1, 1], T=1)
    matrix[0, 0], ode.T = 5, 2
    np.testing.assert_allclose(solved(ode).x, np.exp([-2, -1]), atol=1.5e-3)


def test_assigned_bounds_are_checked():
    ode = dysonq.LinearODE(DECAY, [1, 1], T=1)
    ode.bounds["grwth"] = 2
    with pytest.raises(dysonq.DysonqError, match="Did you mean 'growth'"):
        dysonq.compile(ode)


def test_a_program_keeps_the_interval_that_it_was_compiled_for():
    ode = dysonq.LinearODE(DECAY, [1, 1], T=1)
    program = dysonq.compile(ode, method="auto")
    ode.T = 4
    solution = program.simulate("blocks", t_eval=[0.5, 1])
    assert program.ode is ode
    np.testing.assert_allclose(solution.y[0], np.exp([-0.5, -1]), atol=1.5e-3)


def test_a_program_never_mixes_two_values_of_a_function():
    gain = [1.0]
    ode = dysonq.LinearODE([[-1]], [0], 1, [lambda t: gain[0] * np.cos(t)])
    program, gain[0] = dysonq.compile(ode, series="feedback", method="march"), 2.0
    exact, _ = integrate(lambda t: [[-1]], [0], 1, lambda t: [np.cos(t)])
    np.testing.assert_allclose(program.simulate("blocks").x, exact, atol=1e-3)
    with pytest.raises(dysonq.DysonqError, match="Compile again"):
        program.simulate("blocks", t_eval=[0.3])


def test_an_output_keeps_the_input_that_it_was_solved_for():
    level = [1.0]
    ode = dysonq.LinearODE.state_space(([[-1]], [[1]], [[1]], [[3]]), [lambda t: level[0]], T=1)
    solutions = [solved(ode) for level[0] in (1.0, 2.0)]
    found = [solution.outputs["y"][0].real for solution in solutions]
    np.testing.assert_allclose(found, np.array([1, 2]) * (4 - np.exp(-1)), atol=3e-3)


def test_an_object_that_can_copy_itself_is_still_a_function():
    @dataclass
    class Pulse:
        rate: float

        def __call__(self, t):
            return -self.rate

        def copy(self):
            return Pulse(self.rate)

    ode = dysonq.LinearODE([(np.diag([1, 0.5]), pulse := Pulse(0.5))], [1, 0], T=1)
    pulse.rate = 1
    assert solved(ode).x[0] == pytest.approx(np.exp(-1), abs=1e-3)


@pytest.mark.parametrize("name", ["A", "b", "x0"])
def test_an_assignment_that_does_nothing_says_so(name):
    with pytest.warns(dysonq.DysonqWarning, match=f"assigning {name} does not change"):
        setattr(dysonq.LinearODE(DECAY, [1, 0], T=1), name, [5, 5])
