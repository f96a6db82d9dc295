"""SymPy's and Qiskit's objects as terms and coefficients."""

import math
import pickle

import numpy as np
import pytest
import sympy as s
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import Operator, Pauli, SparseObservable, SparsePauliOp, Statevector

import dysonq
from dysonq import DysonqError
from dysonq._models.rereading import equation_of
from dysonq._problem.envelope import bounds, partition
from dysonq._problem.mending import mended
from dysonq._problem.python_input import scalar
from dysonq._problem.terms import dense_samples

t, TIME = s.Symbol("t"), Parameter("t")
Y, Z = np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
SPAN = (0.0, 2.0)


@pytest.mark.parametrize(
    "expression",
    [
        s.Piecewise((t, t < 0.5), (2, t < 1.2), (s.sin(t), True)),
        s.Piecewise((1, (t < 0.3) | (t > 1.6)), (2, ~((t > 1) & (t < 1.3))), (0, True)),
        s.Piecewise((1, s.Xor(t < 1.2, t > 0.4)), (0, True)),
        s.Piecewise((1, s.Contains(t, s.Interval(0.4, 1.2))), (0, True)),
        s.Piecewise((s.log(t - 0.5), t > 1), (1 / (t - 1.5), True)),
        s.Piecewise((s.exp(-900 * (t - 1.21)), t > 1.21), (0, True)),
        s.Piecewise((s.I * s.exp(900 * (t - 1.212)), t < 1.212), (0, True)),
        s.Piecewise((1, (t >= 0) & (t < 1)), (2, (t >= 1) & (t <= 2))),
        s.Piecewise((1, s.Eq(s.Mod(s.floor(3 * t), 2), 0)), (-1, True)),
        s.Piecewise((s.sin(t) / t, s.Ne(t, 0)), (1, True)),
        s.Piecewise((s.exp(-1 / (1 - 4 * (t - 1) ** 2)), abs(t - 1) < 0.5), (0, True)),
        s.sign(s.sin(5 * t)) * s.Abs(t - 1) + s.sign(t + s.I),
        s.Max(t, 1, 2 - 3 * t) - s.Min(t**2, 0.5),
        s.Heaviside(t - 1) + s.Heaviside(s.floor(t)) + s.Heaviside(s.floor(t), 0),
        s.ceiling(2 * t) + s.frac(3 * t) + s.SingularityFunction(t, 1, 2),
        s.sinc(t) + s.erf(t) + s.erfc(2 * t) + s.sech(t) + s.sec(t / 2) + s.coth(t + 1),
        s.atan(9 * t - 9) + s.asin(t / 2) + s.acos(t - 1) + s.asinh(5 * t - 5),
        s.atanh(t / 3) + s.acosh(t + 1.5) + s.atan2(s.sin(3 * t), s.cos(3 * t)),
        s.conjugate(s.exp(s.I * t)) + s.re(s.exp(2 * s.I * t)) * s.im(s.sqrt(t + s.I)),
        s.Derivative(s.sin(t**2), t) + s.Sum(t ** s.Symbol("k"), (s.Symbol("k"), 1, 3)),
    ],
    ids=lambda expression: str(expression)[:30],
)
def test_sympy_gets_its_values_and_true_bounds(expression):
    function = mended(scalar(expression), SPAN)
    assert not function.uses("sampled")
    times = np.arange(1, 12) * 0.173
    assert function(times) == pytest.approx([complex(expression.doit().subs(t, u)) for u in times])
    edges = partition(function, *SPAN)
    cells, widths = bounds(function, edges), np.diff(edges)
    a, b = (function(edges[:-1] + share * widths) for share in (0.1, 0.9))
    assert np.all(np.abs([a, b]) <= cells.size + 1e-9)
    assert np.all((abs(b - a) <= cells.slope * widths + 1e-9) | cells.rough)
    assert widths[cells.rough].sum() < 1e-9


def test_a_function_without_bounds_is_sampled_and_named():
    doubts = equation_of(dysonq.LinearODE([[s.besselj(0, t) * (t + 1)]], [1], 1)).doubts
    assert "SymPy's besselj, which can only be sampled" in doubts[0]


@pytest.mark.parametrize(
    ("coefficient", "message"),
    [
        (s.Piecewise((1, t < 1)), "no branch .* t = 1"),
        (s.DiracDelta(t - 1), "impulse"),
        (s.Function("f")(t), "no numerical value"),
        (s.Symbol("w") * t, "symbol w"),
        (s.oo * t, "finite"),
        (Parameter("w") * TIME, "parameter w"),
        (np.linspace(0, 1, 5), r"interpolate them: dysonq\.signal"),
        ([0, 1, 2], r"dysonq\.signal"),
    ],
)
def test_refusals(coefficient, message):
    with pytest.raises(DysonqError, match=message):
        dysonq.LinearODE([(Z, coefficient)], [1, 0], 2)


@pytest.mark.parametrize(
    ("A", "matrix"),
    [
        (Pauli("-iYZ"), -1j * np.kron(Y, Z)),
        ([(Pauli("YZ"), "t"), (Operator(np.kron(Z, Y)), 2)], np.kron(Y, Z) / 2 + 2 * np.kron(Z, Y)),
        ([(SparseObservable("r1"), -1j)], -1j * np.kron((np.eye(2) + Y) / 2, np.diag([0, 1]))),
        (SparseObservable("YZ"), np.kron(Y, Z)),
        (SparsePauliOp(["YZ", "YZ"], [TIME, 1j * TIME.cos()]), np.kron(Y, Z) * (0.5 + 0.8775826j)),
        ([(Pauli("YZ"), (2 * TIME).arctan() ** 2)], np.kron(Y, Z) * (math.pi / 4) ** 2),
        ([(Pauli("YZ"), (1j * TIME).exp().conjugate())], np.kron(Y, Z) * np.exp(-0.5j)),
    ],
)
def test_qiskits_operators_and_parameters(A, matrix):
    equation = equation_of(dysonq.LinearODE(A, Statevector.from_label("0r"), 1))
    assert dense_samples(equation.a, np.array([0.5]), (4, 4))[0] == pytest.approx(matrix)
    assert not equation.is_sampled


def test_a_wide_pauli_forms_no_matrix():
    for A in (Pauli("iX" + "Z" * 49), SparseObservable.from_sparse_list([("0", [7], 1j)], 50)):
        assert dysonq.LinearODE(A, dysonq.basis_state(2**50, 0), 1).size == 2**50


def test_initialize_and_bands_of_size_one():
    circuit = QuantumCircuit(1)
    circuit.initialize([0.6, 0.8j])
    ode = dysonq.LinearODE(-1j * Z, dysonq.oracle(circuit, 2, vector=True), 1)
    right = np.array([1.2 * np.exp(-1j), 1.6j * np.exp(1j)])
    assert dysonq.solve(ode, backend="blocks").x == pytest.approx(right, abs=2e-3)
    for periodic, rate in ((False, -2), (True, -0.5)):
        bands = dysonq.bands(1, {-1: 1, 0: -2, 1: 0.5}, periodic=periodic)
        found = dysonq.solve(dysonq.LinearODE(bands, [1], 1), backend="blocks", shift=0)
        assert found.x == pytest.approx([math.exp(rate)], abs=1e-3)


def rotating(time):
    return -0.1j * Y * time


@pytest.mark.filterwarnings("ignore:.*can only be sampled")
def test_a_program_with_every_kind_of_coefficient_pickles():
    coefficients = [
        "sin(t)/t",
        s.Piecewise((t, t < 0.5), (0, True)),
        s.besselj(0, t),
        TIME**2,
        math.cos,
        dysonq.function(math.sin, slope=1, curvature=1),
        dysonq.signal([0, 0.5, 1], [0, 1, 0], "cubic"),
    ]
    ode = dysonq.LinearODE([(rotating, 1), *((-0.1j * Z, f) for f in coefficients)], [1, 0], 1)
    program = dysonq.compile(pickle.loads(pickle.dumps(ode)), 0.05)
    found = program.simulate("blocks").x
    copy = pickle.loads(pickle.dumps(program))
    assert copy.simulate("blocks").x == pytest.approx(found)
    assert copy.cost().cx == program.cost().cx
