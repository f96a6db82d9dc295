"""Transfer functions, descriptor systems and shorthands, against SciPy and python-control."""

import control
import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from scipy import signal
from scipy.linalg import expm
from support import solved

import dysonq
from dysonq import DysonqError, DysonqWarning, LinearODE
from dysonq._models.ode import model_of
from dysonq._models.rereading import equation_of
from dysonq._problem.terms import dense_samples

KILOHERTZ = 2 * np.pi * 1000
LOWPASS = signal.lti(*signal.butter(2, KILOHERTZ, analog=True))
MIMO = control.tf([[[2], [-1]], [[1], [3]]], [[[4, 1], [5, 1]], [[2, 1], [6, 1]]])


def exact_output(ode):
    """y(T) for constant inputs, from the matrices that were posed."""
    equation, size, times = equation_of(ode), ode.size, np.array([ode.T])
    a, b = (
        dense_samples(equation.a, times, (size, size)),
        dense_samples(equation.b, times, (size, 1)),
    )
    flow = expm(np.block([[a[0], b[0]], [np.zeros(size + 1)]]) * (ode.T - ode.t0))
    x = flow @ np.vstack([equation.x0.dense, [[1]]])
    return model_of(ode).outputs[0].values(x[:size], times)[:, 0]


def test_a_transfer_matrix_needs_no_slycot():
    solution = solved(LinearODE.state_space(MIMO, [1, 0], 4, names=["top", "bottom"]))
    np.testing.assert_allclose(solution.outputs["y"], [2 - 2 / np.e, 1 - np.e**-2], atol=2e-3)
    assert "y[bottom]" in str(solution)


def test_each_entry_of_a_transfer_matrix_gives_its_own_step_response():
    tops = [[[1, 2], [0], [3]], [[2, 0, 1], [1, -1], [1]]]
    bottoms = [[[1, 1, 4], [1], [2]], [[1, 1, 4], [2, 3], [1, 0]]]
    plant, u = control.tf(tops, bottoms), [1, -2, 0.5]
    steps = [
        [control.step_response(plant[i, j], [0, 1.5]).outputs[-1] for j in range(3)] for i in (0, 1)
    ]
    ode = LinearODE.state_space(plant, u, 1.5)
    np.testing.assert_allclose(exact_output(ode), np.dot(steps, u), atol=1e-12)
    assert ode.size == 4  # The first input's entries share their poles.


def test_a_transfer_matrix_has_no_states_for_a_start(monkeypatch):
    monkeypatch.setattr(control.statesp, "slycot_check", lambda: False)
    with pytest.raises(DysonqError, match=r"x0: .* Leave x0 out"):
        LinearODE.state_space(MIMO, [1, 0], 4, [1, 0, 0, 0])
    assert LinearODE.state_space(MIMO, [1, 0], 4, 0).size == 4


@pytest.mark.parametrize("unit", [1e-6, 1, 1e3])
def test_a_filter_costs_the_same_few_calls_in_any_unit_of_time(unit):
    plant = signal.lti(*signal.butter(2, KILOHERTZ / unit, analog=True))
    program = dysonq.compile(LinearODE.state_space(plant, 1, 1e-3 * unit), method="auto")
    assert program.simulate("blocks").outputs["y"][0] == pytest.approx(1.014469, abs=1.1e-3)
    assert program.cost().calls["U_A"] < 1000


# Each in a unit of time in which SciPy's own states are sound, with the end time.
PLANTS = {
    "Butterworth": (signal.butter(8, 1, analog=True), 12),
    "high pass": (signal.butter(3, 1, "high", analog=True), 2),
    "elliptic": (signal.zpk2tf(*signal.ellip(5, 1, 40, 1, analog=True, output="zpk")), 12),
    "two outputs": (([[1, 2], [3, -1]], [1, 5, 6]), 3),
    "integrators": (([1], [1, 0, 0, 0]), 2),
    "a motor": (([5], [1, 5, 0]), 3),
    "undamped": (([1], [1, 0, 1]), 20),
    "a double resonance": (([1], [1, 0, 2, 0, 1]), 20),
    "unstable": (([1, 3], [1, 0, -1]), 3),
    "a repeated unstable pole": (([1], np.poly([1] * 8)), 2),
    "stiff": (([1, 0, 0], [1, 101, 100]), 1),
}


@pytest.mark.parametrize("rate", [1e-2, 1e4])
@pytest.mark.parametrize("kind", PLANTS)
def test_the_states_keep_the_response_and_are_of_the_poles_size(kind, rate):
    (top, bottom), T = PLANTS[kind]
    expected = np.ravel(signal.lsim((top, bottom), [1, 1], [0, T])[1][-1])
    powers = rate ** np.arange(len(bottom))
    rows = np.atleast_2d(top) * powers[-np.shape(top)[-1] :]
    plant = control.tf([[row] for row in rows], [[bottom * powers]] * len(rows))
    ode = LinearODE.state_space(plant, 1, T / rate)
    np.testing.assert_allclose(exact_output(ode), expected, rtol=1e-8, atol=1e-11)
    A, poles = equation_of(ode).a[0].operator.dense * ode.T, np.roots(bottom) * T
    assert np.linalg.norm(A, 2) <= 2 * (np.abs(poles) + 1 + max(poles.real.max(), 0)).sum()
    assert np.linalg.eigvalsh(A + A.T.conj())[-1] / 2 <= max(poles.real.max(), 0) + 1.1


def test_zeros_poles_and_gain_are_scaled_too():
    zpk = signal.ellip(5, 1, 40, KILOHERTZ, analog=True, output="zpk")
    expected = signal.step(PLANTS["elliptic"][0], T=[0, 2e-3 * KILOHERTZ])[1][-1]
    solution = solved(LinearODE.state_space(signal.lti(*zpk), 1, 2e-3))
    assert abs(solution.outputs["y"][0] - expected) <= solution.output_tolerances["y"] < 2e-3


def test_a_filter_of_high_order_with_no_zeros_keeps_its_poles():
    zeros, poles, gain = signal.butter(16, KILOHERTZ, analog=True, output="zpk")
    ode = LinearODE.state_space(signal.lti(zeros, poles, gain), 1, 3e-3)
    residues = [gain / pole / np.prod(pole - np.delete(poles, k)) for k, pole in enumerate(poles)]
    assert exact_output(ode) == pytest.approx(1 + residues @ np.exp(poles * 3e-3), abs=1e-9)


def test_a_start_keeps_the_meaning_that_scipy_gives_it():
    x0 = [1e-4, 2e-8]
    expected = signal.lsim(LOWPASS, [1, 1], [0, 3e-4], x0)[1][-1]
    with pytest.warns(DysonqWarning, match=r"pass system\.to_ss\(\), and compile with balance"):
        assert exact_output(LinearODE.state_space(LOWPASS, 1, 3e-4, x0)) == pytest.approx(expected)
    solution = solved(LinearODE.state_space(LOWPASS.to_ss(), 1, 3e-4, x0), balance=True)
    assert solution.outputs["y"][0] == pytest.approx(expected, abs=3e-3)


def test_an_improper_entry_is_named_and_a_fast_pole_mends_it():
    with pytest.raises(DysonqError, match=r"from input 1 to output 0 .* fast pole"):
        LinearODE.state_space(control.tf([[[1], [1, 0]]], [[[1, 1], [1]]]), [1, 1], 1)
    ode = LinearODE.state_space(control.tf([[[1], [1, 0]]], [[[1, 1], [0.01, 1]]]), [1, 1], 1)
    assert exact_output(ode) == pytest.approx(1 - 1 / np.e)


RANDOM = np.random.default_rng(3)
A, B, C = RANDOM.normal(size=(3, 3)) / 2, RANDOM.normal(size=(3, 2)), RANDOM.normal(size=(2, 3))
E = np.eye(3) + RANDOM.normal(size=(3, 3)) / 3
U = [1, -2]


def response(A, B, D=0, x0=0):
    inputs = np.outer(U, [1, 1])
    return control.forced_response(control.ss(A, B, C, D), [0, 1], inputs, x0).outputs[:, -1]


def each_way(tmp_path, x0=None, **matrices):
    """The plant from a dict, from MATLAB's and NumPy's files, and from a problem file."""
    matrices = {"A": A, "B": B, "C": C} | matrices
    yield LinearODE.state_space(matrices, U, 1, x0)
    scipy.io.savemat(tmp_path / "m.mat", matrices)
    yield LinearODE.state_space(tmp_path / "m.mat", U, 1, x0)
    matrices = {k: m.toarray() if sp.issparse(m) else np.array(m) for k, m in matrices.items()}
    np.savez(tmp_path / "m.npz", **matrices)
    yield LinearODE.state_space(tmp_path / "m.npz", U, 1, x0)
    lines = [f"{key} = {matrix.tolist()}" for key, matrix in matrices.items()]
    lines += [f"u = {U}"] + [f"x0 = {x0}"] * (x0 is not None)
    (tmp_path / "p.toml").write_text("\n".join(["T = 1", "[state_space]", *lines]))
    yield dysonq.load(tmp_path / "p.toml")


@pytest.mark.parametrize("E", [E, sp.diags_array([2.0, -3, 0.5]).tocsc()], ids=["full", "diagonal"])
def test_an_invertible_e_is_divided_out(E, tmp_path):
    inverse = np.linalg.inv(sp.csr_array(E).toarray())
    for ode in each_way(tmp_path, [1, 0, 2], E=E):
        np.testing.assert_allclose(
            exact_output(ode), response(inverse @ A, inverse @ B, 0, [1, 0, 2])
        )


def test_units_do_not_make_e_singular():
    units = np.diag([1, 1e-15, 1e6])
    ode = LinearODE.state_space({"E": units @ E, "A": units @ A, "B": units @ B, "C": C}, U, 1)
    np.testing.assert_allclose(
        exact_output(ode), response(*np.split(np.linalg.solve(E, np.c_[A, B]), [3], 1))
    )


@pytest.mark.parametrize(
    "matrices", [{"E": np.zeros((0, 0))}, {"D": np.zeros((0, 0))}, {"D": 0}, {"D": [[0]]}], ids=str
)
def test_an_empty_matrix_and_a_lone_zero_are_nothing(matrices, tmp_path):
    for ode in each_way(tmp_path, **matrices):
        np.testing.assert_allclose(exact_output(ode), response(A, B))


@pytest.mark.parametrize("x0", [0, 0.5])
def test_one_number_starts_every_state(x0, tmp_path):
    for ode in each_way(tmp_path, x0):
        np.testing.assert_allclose(exact_output(ode), response(A, B, 0, x0))


@pytest.mark.parametrize(
    ("matrices", "message"),
    [
        ({"E": np.diag([1, 0, 1])}, "E: it is singular, as row 2 is zero, .* constraints"),
        ({"E": np.arange(1, 10).reshape(3, 3) / 7}, "E: it is singular"),
        ({"E": B}, "E: it is 3 × 2, .* If E means something else"),
        ({"D": 2}, "D: one number other than 0 .* 2 × 2 entries"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_explained(matrices, message):
    with pytest.raises(DysonqError, match=message):
        LinearODE.state_space({"A": A, "B": B, "C": C} | matrices, U, 1)


def test_names_are_those_of_the_states_or_of_the_outputs():
    plant = control.ss(A, B, C, 0, states=["p", "q", "r"], outputs=["lift", "drag"])
    ode = LinearODE.state_space(plant, U, 1, names=np.array(plant.state_labels))
    assert ode.names == ("p", "q", "r")
    assert "\n  q " in str(solved(ode))
    assert "|q|²" in str(solved(ode).sample(100, seed=1))
    ode = LinearODE.state_space(plant, U, 1, names=plant.output_labels)
    ode.T = 0.5
    assert ode.names is None and "y[drag]" in str(solved(ode))
    with pytest.raises(DysonqError, match=r"1 for 3 unknowns.* each of the 2 entries of y"):
        LinearODE.state_space(plant, U, 1, names=["one"])


@pytest.mark.parametrize("key", ["x0", "d", "e"])
def test_a_key_that_looks_meant_but_is_not_read(key):
    with pytest.warns(DysonqWarning, match=f"its key {key} is not read"):
        LinearODE.state_space({"A": [[-1]], "B": [[1]], "C": [[1]], key: [[5]]}, 1, 2)
