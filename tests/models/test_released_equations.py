"""Older plans get the equation that release 85b4dd0 posed, which gave the numbers here."""

import pickle

import control
import numpy as np
import pytest
import qutip as q
from scipy import signal
from scipy.interpolate import CubicSpline

from dysonq import LinearODE
from dysonq._models.ode import model_of
from dysonq._models.rereading import equation_of, released_equation, snapshot
from dysonq._problem.terms import dense_samples
from tests.models.evolving import evolving

pytestmark = pytest.mark.filterwarnings("ignore:`cython`")

TIMES = np.linspace(0, 0.7, 21)
HEIGHTS = np.sin(5 * TIMES) + 0.3
X, Z, UP, KET = q.sigmax(), q.sigmaz(), q.sigmap(), q.basis(2, 0)


def atom(H):
    return LinearODE.lindblad(H, KET, 0.7, [0.5 * UP])


def lowpass():
    return LinearODE.state_space(signal.lti(*signal.butter(2, 2000 * np.pi, analog=True)), 1, 1e-3)


CASES = {
    "a filter": lowpass,
    "a lag": lambda: LinearODE.state_space(control.tf([1, 2], [1, 5, 6]), "cos(t)", 1),
    "a conjugate": lambda: atom(Z + (drive := evolving([UP, "exp(-2j*t)"])) + drive.dag()),
    "a spline": lambda: atom([Z, [X, CubicSpline(TIMES, HEIGHTS)]]),
    "a spline in a QobjEvo": lambda: atom(evolving(Z, [X, CubicSpline(TIMES, HEIGHTS)])),
    "steps": lambda: atom(evolving(Z, [X, HEIGHTS], tlist=TIMES, order=0)),
    "an unused flag": lambda: atom(evolving(Z, [X, "cos(t)"], args={"on": True})),
    "a constant": lambda: atom(evolving(Z, [X, 2.5])),
    "a plain equation": lambda: LinearODE(
        [(1j * X.full(), evolving([X, "t"]).to_list()[0][1])], [1, 0], 1
    ),
    "text": lambda: atom(evolving(Z, [X, "cos(w*t)"], args={"w": 2})),
    "samples": lambda: atom(evolving(Z, [X, HEIGHTS], tlist=TIMES)),
    "a function": lambda: atom(lambda t: Z + t * X),
    "a plant in like units": lambda: LinearODE.state_space(control.tf([1], [1, 1, 1]), 1, 3),
}
# The norm of each term of A, in order. The release sampled the coefficients of all these.
SAMPLED = {
    "a conjugate": [1.4142136, 2.0039024, 1.4142136],
    "a spline": [2.0039024, 2],
    "a spline in a QobjEvo": [2, 2.0039024],
    "steps": [2, 2.0039024],
    "an unused flag": [2, 2.0039024],
    "a constant": [2, 2.0039024],
    "a plain equation": [1],
}
COMPANIONS = {
    "a filter": ([[-8885.765876316733, -39478417.60435743], [1, 0]], [[0, 39478417.60435743]]),
    "a lag": ([[-5, -6], [1, 0]], [[1, 2]]),
}


@pytest.mark.parametrize("case", SAMPLED)
def test_a_coefficient_that_was_sampled_is_sampled_again(case):
    ode = CASES[case]()
    then, now = released_equation(ode)._equation, equation_of(ode)
    assert then.is_sampled and not now.is_sampled
    np.testing.assert_allclose([term.operator.norm for term in then.a], SAMPLED[case], rtol=1e-7)
    values = (dense_samples(e.a, np.array([0.11, 0.5]), (ode.size, ode.size)) for e in (then, now))
    np.testing.assert_allclose(*values, atol=1e-12)


@pytest.mark.parametrize("case", COMPANIONS)
def test_a_transfer_function_gets_its_companion_form_again(case):
    ode, (A, C) = pickle.loads(pickle.dumps(CASES[case]())), COMPANIONS[case]
    ode.T, ode.title = 2 * ode.T, "assigned"
    for given in (ode, snapshot(ode)):
        then = released_equation(given)
        equation = equation_of(then)
        np.testing.assert_allclose(equation.a[0].operator.dense, A, rtol=1e-14)
        np.testing.assert_array_equal(equation.b[0].operator.dense, [[1], [0]])
        np.testing.assert_allclose(model_of(then).outputs[0].matrix(2).toarray(), C, rtol=1e-14)
        assert (equation.T, then.title) == (ode.T, "assigned")
    assert not np.allclose(equation_of(ode).a[0].operator.dense, A)


@pytest.mark.parametrize("case", sorted(CASES.keys() - SAMPLED.keys() - COMPANIONS.keys()))
def test_what_is_posed_as_before_is_not_read_again(case):
    ode = CASES[case]()
    assert released_equation(ode) is ode
