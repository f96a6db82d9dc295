"""Against python-control's forced_response, on a plant with no symmetry."""

import control
import numpy as np
import pytest
import scipy.io
import scipy.signal
import scipy.sparse as sp

import dysonq
from dysonq import LinearODE

RANDOM = np.random.default_rng(7)
A = RANDOM.normal(size=(3, 3)) / 2 - np.eye(3) / 2
B, C, D = (RANDOM.normal(size=shape) for shape in ((3, 2), (2, 3), (2, 2)))
PLANT, X0 = control.ss(A, B, C, D), [0.3, -0.2, 0.5]
TIMES = np.linspace(0, 1, 5)
SAMPLES = np.array([[0, 1, 0.5, -1, 0.2], 1 - TIMES])  # forced_response joins them by lines.
EXPECTED = control.forced_response(PLANT, TIMES, SAMPLES, X0).outputs


def solved(ode, tolerance=1e-4, **options):
    return dysonq.solve(ode, tolerance, backend="blocks", **options)


def assert_agrees(solution, expected):
    errors = np.linalg.norm(solution.output_history["y"] - expected, axis=0)
    assert errors.max() <= solution.output_tolerances["y"] < 0.01 * np.abs(expected).max()


@pytest.mark.parametrize(
    "system",
    [PLANT, scipy.signal.StateSpace(A, B, C, D), (A, B, C, D), {"A": A, "B": B, "C": C, "D": D}],
    ids=lambda system: type(system).__module__,
)
def test_each_kind_of_system_gives_forced_responses_answer(system):
    u = [dysonq.signal(TIMES, SAMPLES[0], "linear"), "1 - t"]
    solution = solved(LinearODE.state_space(system, u, 1, X0), t_eval=[1], method="march")
    assert_agrees(solution, EXPECTED[:, -1:])


def test_a_mat_file_and_a_measured_input_give_the_whole_response(tmp_path):
    scipy.io.savemat(tmp_path / "m.mat", {"A": sp.csc_array(A), "B": B, "C": C, "D": D})
    np.savetxt(tmp_path / "u.csv", np.c_[TIMES, SAMPLES[0]], delimiter=",", header="time,volts")
    (tmp_path / "p.toml").write_text(
        f"""T = 1
        signals = {{ drive = {{ file = "u.csv", interpolation = "linear" }} }}
        state_space = {{ file = "m.mat", u = ["drive(t)", "1 - t"], x0 = {X0} }}"""
    )
    assert_agrees(solved(dysonq.load(tmp_path / "p.toml"), t_eval=TIMES, method="march"), EXPECTED)


@pytest.mark.parametrize("make", [control.tf, scipy.signal.TransferFunction])
def test_a_transfer_function_gives_its_step_response(make):
    expected = control.step_response(control.tf([1, 2, 3], [1, 1, 2]), [0, 1]).outputs[-1]
    solution = solved(LinearODE.state_space(make([1, 2, 3], [1, 1, 2]), 1, 1), method="march")
    assert abs(solution.outputs["y"][0] - expected) <= solution.output_tolerances["y"] < 1e-3


def test_balance_solves_a_plant_in_awkward_units():
    units = np.diag([1, 1e-4, 1e3])
    inverse = np.linalg.inv(units)
    ode = LinearODE.state_space((units @ A @ inverse, units @ B, C @ inverse, D), [1, -2], 1)
    solution = solved(ode, t_eval=[0.4, 1], balance=True, method="march")
    times = np.linspace(0, 1, 6)
    expected = control.forced_response(PLANT, times, np.outer([1, -2], np.ones(6)))
    assert_agrees(solution, expected.outputs[:, [2, 5]])
    np.testing.assert_allclose(inverse @ solution.x, expected.states[:, -1], atol=2e-3)
    assert solution.plan.lambda_A < 10


def test_badly_scaled_unknowns_get_a_warning_that_names_balance():
    with pytest.warns(dysonq.DysonqWarning, match="balance"):
        dysonq.compile(LinearODE([[0, 1], [-400, 0]], [1, 0], 0.2))


@pytest.mark.parametrize(
    ("system", "u", "message"),
    [
        (control.ss(A, B, C, D, 0.1), [1, 1], "discrete time"),
        (control.ss(A, B, C, D, True), [1, 1], "discrete time"),
        (scipy.signal.dlti([1], [1, 0.5]), 1, "discrete time"),
        (PLANT, [1], "B: it is 3 × 2, .* each of the 1 inputs in u"),
        ((A, B.T, C), [1, 1], "B: it is 2 × 3"),
        ((A, B, C.T), [1, 1], "C: it is 3 × 2"),
        ((A, B, C, A), [1, 1], "D: it is 3 × 3"),
        (PLANT, [0, 0], "stays at rest"),
        (PLANT, [dysonq.signal([0, 0.5], [0, 1], "hold"), 0], "u: .*does not cover"),
        (PLANT, ["step(t - 2)", 0], "stays at rest"),
        (control.tf([1, 0, 0], [1, 1]), 1, "no state-space form"),
        (A, 1, "not a linear system"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_mistakes_are_told_in_the_models_words(system, u, message):
    with pytest.raises(dysonq.DysonqError, match=message):
        LinearODE.state_space(system, u, 1)


@pytest.mark.parametrize("system", [([1], [1, 1]), ([], [-1, -2], 3), ([-3], [-1, -2], 3)], ids=str)
def test_scipys_other_tuples_are_explained(system):
    with pytest.raises(dysonq.DysonqError, match=r"scipy\.signal\.lti"):
        dysonq.LinearODE.state_space(system, 1, 1)


def test_a_frequency_response_is_refused():
    with pytest.raises(dysonq.DysonqError, match="no state-space form"):
        dysonq.LinearODE.state_space(control.frd([1, 2], [1, 2]), 1, 1)
