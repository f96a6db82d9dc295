"""Oracles at the widths at which they are used, from their OpenQASM, against closed forms."""

import re

import numpy as np
import pytest
from qiskit import qasm3
from support import statevector

from tests.wide.cases import CASES, SLOW
from tests.wide.exported import Comparison, oracle_text
from tests.wide.whole_circuit import TOLERANCE, ring_step


@pytest.mark.parametrize("name", [name for name in CASES if name not in SLOW])
def test_each_oracle_gives_the_closed_form(name):
    problem, program = CASES[name].compiled()
    text = oracle_text(program)
    for gate in CASES[name].holds.split():
        assert f"\ngate {gate}" in text
    findings = list(Comparison(problem, program, text).findings(draws=1, is_quick=True))
    roles = {finding.role for finding in findings}
    assert "U_A" in roles and ("U_x" in roles) == bool(problem.start)
    for finding in findings:
        # A circuit may not pass by claiming a rounding as large as what it encodes.
        size = max(other.size for other in findings if other.role == finding.role)
        assert finding.error <= finding.allowed < 1e-3 * size, finding


def test_an_amplified_start_gives_its_sine_along_each_axis_of_the_cube():
    """Following paths is too slow under amplification, but one axis fits a statevector."""
    _, program = CASES["heat_cube"].compiled()
    text = oracle_text(program)
    used = re.findall(r"^gate (amplified_state(?:_\d)?) (\S+)", text, re.MULTILINE)
    sine = np.sin(np.pi * (np.arange(1024) + 0.5) / 1024)
    assert used
    for name, wires in used:
        gates = text[: text.index("}\n", text.index(f"gate {name} ")) + 2]
        count = wires.count(",") + 1
        call = f"qubit[{count}] r;\n{name} {','.join(f'r[{k}]' for k in range(count))};"
        found = statevector(qasm3.loads(gates + call))
        np.testing.assert_allclose(found[:1024], sine / np.linalg.norm(sine), atol=1e-12)


def test_a_whole_circuit_of_over_a_hundred_qubits_keeps_its_tolerance():
    program, error = ring_step()
    assert program.qubits > 100 and error <= TOLERANCE
