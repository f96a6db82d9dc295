"""Spins and signals as people write them, in problem files and in Python."""

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp, Statevector

import dysonq
from dysonq import LinearODE
from dysonq._models.rereading import equation_of
from dysonq._problem.terms import dense_samples

SUM = SparsePauliOp.from_sparse_list([("XY", [0, 2], 1), ("Z", [1], 0.3)], 3).to_matrix()


@pytest.fixture
def load(tmp_path):
    def run(text, **values):
        (tmp_path / "p.csv").write_text("time,value\n0,0\n1,2\n2,1\n")
        (tmp_path / "p.toml").write_text(f"T = 2\n{text}")
        return dysonq.load(tmp_path / "p.toml", **values)

    return run


def matrix_at(ode, time):
    return dense_samples(equation_of(ode).a, np.array([time]), (ode.size, ode.size))[0]


def test_sparse_labels_and_bits_follow_qiskits_order(load):
    start = {"basis": "011"}
    for ode in (
        load('x0 = { basis = "011" }\nA = { pauli = { "X0 Y2" = 1, Z1 = 0.3 } }'),
        load('qubits = 3\nx0 = { basis = 3 }\nA = { "Y2 X0" = 1, IZI = 0.2, Z1 = 0.1 }'),
        LinearODE({"X0 Y2": 1, "Z1": 0.3}, start, 2),
        LinearODE([{"pauli": {"X0Y2": 1}}, ({"Z1": 1}, "0.6*t")], start, 2),
        LinearODE([(SUM - np.eye(8), 1), {"I0": 1}], {"basis": 3}, 2, qubits=3),
    ):
        np.testing.assert_allclose(matrix_at(ode, 0.5), SUM, atol=1e-15)
        np.testing.assert_array_equal(
            equation_of(ode).x0.dense[:, 0], Statevector.from_label("011")
        )


def test_two_hundred_qubits_are_read_and_can_be_set(load):
    text = 'qubits = 200\nx0 = { basis = 1 }\nA = { pauli = { "X0 X99" = "1j" } }'
    assert (load(text).size, load(text, qubits=100).size) == (2**200, 2**100)


@pytest.mark.parametrize(
    ("interpolation", "value"), [("hold", 2), ("linear", 1.5), ("cubic", 1.875)]
)
def test_a_signal_comes_from_a_file_or_from_lists(load, interpolation, value):
    for source in ('file = "p.csv"', 'times = [0, 1, "T"], values = [0, 2, 1]'):
        signal = f'{{ {source}, interpolation = "{interpolation}" }}'
        ode = load(f'A = [["-3*pulse(t)"]]\nx0 = [1]\n[signals]\npulse = {signal}')
        assert matrix_at(ode, 1.5) == pytest.approx(-3 * value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x0 = { basis = 0 }\nA = { Z1 = 1 }", "Add the key size or qubits"),
        ("qubits = 2\nx0 = { basis = 0 }\nA = { Z2 = 1 }", "the qubits are 0 to 1"),
        ('qubits = 2\nx0 = { basis = 0 }\nA = { "Z1 X1" = 1 }', "names qubit 1 twice"),
        ('qubits = 2\nx0 = { basis = 0 }\nA = { "Z1 X" = 1 }', "not a Pauli label"),
        ('qubits = 2\nx0 = { basis = "0" }\nA = { Z1 = 1 }', "1 bits for 2 qubits"),
        ('x0 = { basis = "12" }\nA = { ZZ = 1 }', "bits"),
        ("qubits = 2\nx0 = [1, 0]\nA = { Z = 1 }", "qubits gives size 4"),
        ("qubits = 2\nsize = 3\nx0 = [1]\nA = [[1]]", "size is not 2\\^qubits"),
        ("qubits = 1e9\nx0 = [1]\nA = [[1]]", "out of range"),
        ('A = [["p(2*t)"]]\nx0 = [1]\nsignals = { p = "p.csv" }', "signal 'p' does not cover"),
        ('A = [[1]]\nx0 = [1]\nsignals = { sin = "p.csv" }', "cannot name a signal"),
        ('A = [[1]]\nx0 = [1]\nsignals = { p = "q.csv" }', "signals: p: q.csv"),
        ("A = [[1]]\n[state_space]\nA = [[1]]", "stands in place of A"),
        ("[pde]\n[lindblad]", "one model"),
        ("[state_space]\nA = [[1]]\ntolerance = 0.1", "belongs above"),
        ("[state_space]\nA = [[1]]\nx0 = [1]\ndt = 0.1", "discrete time"),
        (
            "[second_order]\nM = [[1]]\nK = [[-1]]\nx0 = [1]\nv0 = [0]",
            "K is not positive definite",
        ),
        ("[second_order]\nM = [[1]]\nK = [[1]]\nx0 = [1, 0]\nv0 = [0]", "x0 has size 2"),
        ("[second_order]\nM = [[1]]\nK = [[1]]\nx0 = [1]", "v0 is missing"),
    ],
    ids=lambda value: value if "\n" not in value else "",
)
def test_mistakes_are_named(load, text, message):
    with pytest.raises(dysonq.DysonqError, match=message):
        load(text)


def test_a_sum_of_basis_states_on_many_qubits():
    start = [({"basis": "0" * 100}, 0.6), ({"basis": "1" * 100}, 0.8j)]
    ode = dysonq.LinearODE([({"X0 X99": 1}, -1j)], start, T=1, qubits=100)
    assert ode._equation.x0.amplitudes == {0: 0.6, 2**100 - 1: 0.8j}
    assert dysonq.compile(ode, method="auto").cost().qubits > 100
