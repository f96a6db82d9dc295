"""Helpers that work apart from dysonq's own simulators, counts and reference solver."""

import re
from collections import Counter
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit_aer import AerSimulator
from scipy.integrate import solve_ivp

import dysonq

ROOT = Path(__file__).parent.parent
CIRCUITS = ROOT / "circuits"
INPUTS = ROOT / "tests/inputs"
AER = AerSimulator(method="statevector", max_parallel_threads=1, zero_threshold=0.0)

# For tests that force a circuit too small to keep its tolerance.
undersized = pytest.mark.filterwarnings("ignore:with these overrides")
# For equations too large to measure and with no [bounds], and those that a shift alone solves.
unbounded = pytest.mark.filterwarnings("ignore:nothing bounds")
scalar = pytest.mark.filterwarnings("ignore:A is .* times the identity")


def problem(name, **values):
    return dysonq.load(CIRCUITS / f"{name}.toml", **values)


def solved(ode, **options):
    return dysonq.solve(ode, method="auto", backend="blocks", **options)


def complex_normal(random, *shape):
    return random.normal(size=shape) + 1j * random.normal(size=shape)


def evolve(definition, state, angles=()):
    """Apply a definition's standard gates with Aer."""
    assert definition.width <= 20
    circuit = QuantumCircuit(definition.width)
    circuit.set_statevector(state / np.linalg.norm(state))
    for gate in definition.expand(angles):
        arguments = [] if gate.angle is None else [gate.angle]
        getattr(circuit, gate.name.replace("u1", "p"))(*arguments, *gate.qubits)
    circuit.save_statevector()
    return np.asarray(AER.run(circuit).result().get_statevector()) * np.linalg.norm(state)


def statevector(circuit):
    assert circuit.num_qubits <= 20
    flat = transpile(circuit, AER, optimization_level=0, qubits_initially_zero=False)
    flat.save_statevector()
    return np.asarray(AER.run(flat).result().get_statevector())


def integrate(A, x0, T, b=None, t0=0, stops=()):
    """x(T) and x_max from SciPy, for functions of t."""
    state, largest = np.array(x0, complex), 0
    for start, end in pairwise([t0, *stops, T]):
        path = solve_ivp(
            lambda t, x: np.asarray(A(t)) @ x + (np.asarray(b(t)) if b else 0),
            (start, end),
            state,
            method="DOP853",
            rtol=1e-12,
            atol=1e-14,
            t_eval=np.linspace(start, end, 400),
        ).y
        state, largest = path[:, -1], max(largest, np.linalg.norm(path, axis=0).max())
    return state, largest


def count_qasm2(text):
    """Standard gates by name, and oracle calls, from the text alone."""
    text = re.sub(r"//.*|\([^)]*\)", "", text)
    pattern = r"gate (\w+)[^{]*\{([^}]*)\}"
    bodies = dict(re.findall(pattern, text))
    bodies["main"] = re.sub(r"(OPENQASM|include|qreg)[^;]*;", "", re.sub(pattern, "", text))

    @cache
    def count(name):
        if name not in bodies:
            return Counter({name: 1})
        total = Counter()
        for inner, times in Counter(re.findall(r"(\w+)[^;]*;", bodies[name])).items():
            total.update({key: times * value for key, value in count(inner).items()})
        if name.startswith("oracle_"):
            total[{"a": "U_A", "b": "U_b", "x": "U_x"}[name[7]]] = 1
        return total

    gates = dict(count("main"))
    return gates, {oracle: gates.pop(oracle, 0) for oracle in ("U_A", "U_b", "U_x")}
