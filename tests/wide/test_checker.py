"""The simulator of paths agrees with Qiskit, and the comparison notices a wrong gate."""

import random
import re

import numpy as np
import pytest
from qiskit import qasm3
from qiskit.quantum_info import Operator
from support import problem, statevector, undersized

import dysonq
from tests.wide.cases import CASES
from tests.wide.exported import Comparison, oracle_text
from tests.wide.path_sum import DirtyScratch, column
from tests.wide.qasm_gates import Library, as_one_gate

WIDTH = 5
WIRES = {"h": 1, "x": 1, "z": 1, "s": 1, "t": 1, "sdg": 1, "tdg": 1, "cx": 2, "cz": 2, "ccx": 3}
WIRES |= {"ry": 1, "rz": 1, "p": 1, "relative": 3}
HEAD = """OPENQASM 3.0;
include "stdgates.inc";
gate relative q0,q1,q2 {
  h q2; t q2; cx q1,q2; tdg q2; cx q0,q2; t q2; cx q1,q2; tdg q2; h q2;
}
"""
INVERSES = {"s": "sdg", "sdg": "s", "t": "tdg", "tdg": "t"}


def random_gates(seeded, count, wires):
    """Some gates, and their inverse."""
    done, undone = [], []
    for name in seeded.choices(list(WIRES), k=count):
        on = ",".join(f"q{wire}" for wire in seeded.sample(wires, WIRES[name]))
        angle = seeded.uniform(-4, 4) if name in ("ry", "rz", "p") else None
        done.append(f"{name}({angle}) {on};" if angle else f"{name} {on};")
        undone.insert(
            0, f"{name}({-angle}) {on};" if angle else f"{INVERSES.get(name, name)} {on};"
        )
    return "\n".join(done), "\n".join(undone)


def random_text(seed):
    """Its blocks undo their first gates, so that the shortcut for a control at 0 is at work."""
    seeded, wires, text = random.Random(seed), range(WIDTH), HEAD
    arguments, calls = ",".join(f"q{wire}" for wire in wires), []
    for block in range(2):
        done, undone = random_gates(seeded, 8, wires[1:])
        middle = random_gates(seeded, 1, wires)[0] + "\nccx q0,q1,q2;"
        text += f"gate block_ctrl_{block} {arguments} {{\n{done}\n{middle}\n{undone}\n}}\n"
        order = ",".join(f"q{wire}" for wire in seeded.sample(wires, WIDTH))
        calls += [random_gates(seeded, 4, wires)[0], f"block_ctrl_{block} {order};"]
    body = re.sub(r"q(\d)", r"r[\1]", "\n".join(calls))
    return f"{text}qubit[{WIDTH}] r;\n{body}\n"


def dense(amplitudes, size):
    return np.array([amplitudes.get(index, 0) for index in range(size)])


@pytest.mark.parametrize("seed", range(12))
def test_it_agrees_with_qiskit_on_a_random_circuit_and_its_inverse(seed):
    text = random_text(seed)
    unitary = Operator(qasm3.loads(text)).data
    for backwards, matrix in ((False, unitary), (True, unitary.conj().T)):
        library = Library(as_one_gate(text, "whole"), backwards)
        for start in random.Random(seed).sample(range(2**WIDTH), 4):
            found = column(library, "whole", start, range(WIDTH))
            np.testing.assert_allclose(dense(found, 2**WIDTH), matrix[:, start], atol=1e-12)
            found = column(library, "whole", start, range(2), end=0b10100)
            np.testing.assert_allclose(dense(found, 4), matrix[20:24, start], atol=1e-12)


@undersized
@pytest.mark.parametrize("name", ["toy", "rabi"])
def test_it_agrees_with_qiskit_on_an_exported_circuit(name):
    sizes = {"segments": 1, "order": 2, "samples": 2 if name == "rabi" else 1}
    program = dysonq.compile(problem(name, T=0.5), 0.1, method="march", **sizes)
    text = program.qasm()
    found = column(Library(as_one_gate(text, "whole")), "whole", 0, range(program.qubits))
    exact = statevector(qasm3.loads(text))
    np.testing.assert_allclose(dense(found, len(exact)), exact, atol=1e-12)


def test_it_notices_scratch_that_is_left_at_1_on_a_rejected_path():
    library = Library("gate leak q0,q1,q2 {\n h q1; cx q1,q2;\n}")
    assert column(library, "leak", 0, [0]) == pytest.approx({0: 0.5**0.5})
    with pytest.raises(DirtyScratch):
        column(library, "leak", 0, [0], scratch=1)


def mutated(text, gate, statement, change):
    """With the last such statement changed, in the first gate of this name that has one."""
    for body in re.finditer(rf"^gate {gate}\w* \S+ \{{[^}}]*", text, re.MULTILINE):
        if found := list(re.finditer(rf"(?<=  ){statement}[^;]*;", body[0])):
            first, last = (body.start() + place for place in found[-1].span())
            return text[:first] + change(found[-1][0]) + text[last:]
    raise AssertionError(f"no {gate} has a statement {statement}")


def dropped(statement):
    return ""


def nudged(statement):
    return re.sub(r"\((.*)\)", lambda angle: f"({float(angle[1]) + 1e-8})", statement)


@pytest.mark.parametrize(
    ("name", "gate", "statement", "change"),
    [
        ("advection_large", "band_pair", "ccx", dropped),  # The carry into the top bit of 30.
        ("advection_large", "cosine", "r[yz]", nudged),
        ("advection_large", "oracle_b", r"\w+", dropped),
        ("heat_fine, fewest T", "band_pair", "toffoli_unand", dropped),
        ("heat_fine, fewest T", "uniform_state", "h", lambda h: f"x{h[1:]} {h}"),
        ("heisenberg_50, grouped", "controlled_swap", "cx", dropped),
        ("anneal", "piecewise", "cz", lambda cz: f"{cz} z {cz[3:].split(',')[0]};"),
    ],
)
def test_one_wrong_gate_is_caught(name, gate, statement, change):
    problem, program = CASES[name].compiled()
    text = mutated(oracle_text(program), gate, statement, change)
    try:
        findings = Comparison(problem, program, text).findings(draws=1, is_quick=True)
        is_caught = any(finding.error > finding.allowed for finding in findings)
    except DirtyScratch:
        is_caught = True
    assert is_caught
