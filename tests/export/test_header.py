"""A reader who has only the OpenQASM can follow its header to x(T), with its sign and size."""

import re

import numpy as np
import pytest
from qiskit import qasm2
from scipy.linalg import expm
from support import problem, statevector

import dysonq

PLAIN = np.array([[-0.3, 0.4], [-0.2, 0.1]])
LOPSIDED = np.array([[-0.3, 40], [-0.002, 0.1]])


def comments(qasm):
    return " ".join(re.findall(r"// ?(.*)", qasm))


def followed(qasm):
    """x(T) for two unknowns, from the text alone."""
    circuit, said = qasm2.loads(qasm), comments(qasm)
    sizes = {register.name: register.size for register in circuit.qregs}
    assert next(iter(sizes)) == "sys"
    width = 2 ** sizes["sys"]
    rows = statevector(circuit)[: width * 2 ** sizes.get("row", 0)].reshape(-1, width)
    if phase := re.search(r"exp\((\S+) i\). Multiply every amplitude by it", said):
        rows = rows * np.exp(1j * float(phase[1]))
    if factor := re.search(r"amplitudes times (\S+) are", said):
        x = complex(factor[1]) * rows[0]
    else:
        place, level = re.search(
            r"value (\d+) of sys holds the constant ([\d.e-]+),", said
        ).groups()
        first = int(re.search(r"Rows (\d+) to", said)[1])
        x = rows[first] * float(level) / rows[first, int(place)]
    if scales := re.search(r"entry by entry by (\S+), (\S+)\.( |$)", said):
        return x[:2] * [float(scales[1]), float(scales[2])]
    return x[:2]


@pytest.mark.parametrize(
    ("A", "x0", "balance"), [(PLAIN, [1, -2], False), (LOPSIDED, [1, -0.02], True)]
)
def test_the_factor_and_the_scales_give_x(A, x0, balance):
    ode = dysonq.LinearODE(A, x0, 1)
    qasm = dysonq.compile(ode, 1e-2, method="march", balance=balance).qasm(2)
    assert followed(qasm) == pytest.approx(expm(A) @ x0, rel=0.05)


def test_the_phase_that_a_clifford_gate_set_drops_is_put_back():
    choices = {"method": "march", "gate_set": "clifford+toffoli", "objective": "qubits"}
    qasm = dysonq.compile(dysonq.LinearODE(PLAIN, [1, -2], 1), 0.05, **choices).qasm(2)
    assert followed(qasm) == pytest.approx(expm(PLAIN) @ [1, -2], abs=0.1)


@pytest.mark.parametrize(
    ("name", "words"), [("two_masses", "sqrt(K) x and sqrt(M) v"), ("damped_qubit", "are rho,")]
)
def test_a_models_unknowns_are_spelt_out(name, words):
    said = comments(dysonq.compile(problem(name), 0.1, method="auto").qasm(2))
    assert words in said and "x is the vector of all the unknowns" in said and "\\" not in said


def test_the_appended_unknown_gives_x_from_a_start_of_0():
    ode = dysonq.LinearODE(PLAIN, [0, 0], 1, b=[1, -1])
    qasm = dysonq.compile(ode, 0.05, rhs="appended", objective="qubits").qasm(2)
    exact = np.linalg.solve(PLAIN, (expm(PLAIN) - np.eye(2)) @ [1, -1])
    assert np.linalg.norm(followed(qasm) - exact) <= 0.05 * np.linalg.norm(exact)


def test_an_amplified_circuit_sends_the_reader_to_the_plain_one_for_the_size(cli, tmp_path):
    (tmp_path / "p.toml").write_text(f"T = 1\nx0 = [1, -2]\nA = {PLAIN.tolist()}\n")
    common = ("compile", "p.toml", "--format", "qasm2")
    cli(*common, "--method", "march", "--amplify", "--save-plan", "p.json", "-o", "loud.qasm")
    loud = comments((tmp_path / "loud.qasm").read_text())
    assert "neither the size" in loud and "--no-amplify" in loud
    cli(*common, "--plan", "p.json", "--no-amplify", "-o", "plain.qasm")
    plain = (tmp_path / "plain.qasm").read_text()
    assert followed(plain) == pytest.approx(expm(PLAIN) @ [1, -2], abs=3e-3)
    assert re.search(r"amplitudes times \S+", comments(plain))[0] in loud
