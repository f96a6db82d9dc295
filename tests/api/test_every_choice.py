"""Every value of every choice gives SciPy's answer, from a circuit that the value has changed.

The values come from the choices' own declarations, so a new one fails here until it has a trial.
A choice that takes a number is tried at one value that the planner would not have taken.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pytest
from support import integrate

import dysonq
from dysonq._planning.selection import AUTO, all_options

I2, X, Z = np.eye(2), np.array([[0, 1], [1, 0]]), np.diag([1, -1])
Y = 1j * X @ Z
LOSS = np.array([[-0.4, 0.3j], [-0.3j, -0.6]])
TURN = np.array([[-0.2, 1], [-0.7, -0.3]])


class Problem:
    """Terms as (matrix, text for dysonq, function for SciPy), so that the two share no reader."""

    def __init__(self, terms, T, start=(0.6, -0.8), drive=None, stops=()):
        A = [(matrix, text) for matrix, text, _ in terms]
        self.ode = dysonq.LinearODE(A, start, T, b=drive and [drive[:2]])
        self._terms, self._drive, self._rest = terms, drive, (np.array(start), T, stops)

    def exact(self, scales=1.0):
        """x(T) and x_max, for the unknowns divided by the scales."""
        start, T, stops = self._rest

        def A(t):
            total = sum(matrix * function(t) for matrix, _, function in self._terms)
            return total * scales / np.reshape(scales, (-1, 1))

        b = self._drive and (lambda t: self._drive[0] * self._drive[2](t) / scales)
        return integrate(A, start / scales, T, b, stops=stops)


def constant(matrix):
    return matrix, 1, lambda t: 1


def stored(matrix, T=0.3):
    return Problem([constant(matrix)], T, np.cos(np.arange(len(matrix))))


def rod(size):
    """Its insulated ends are the odd entries in its bands."""
    matrix = np.eye(size, k=1) + np.eye(size, k=-1)
    return matrix - np.diag(matrix.sum(axis=1))


def spins(count, seeded):
    def on(first, *factors):
        matrix = np.eye(2**first)
        for factor in factors:
            matrix = np.kron(matrix, factor)
        return np.kron(matrix, np.eye(2 ** (count - first - len(factors))))

    links = sum(on(k, Z, Z) + on(k, X, Y) for k in range(count - 1))
    return -0.2j * (links + sum(seeded.uniform(0.2, 1) * on(k, X) for k in range(count)))


@cache
def problem(name):
    seeded, cosine = np.random.default_rng(0), (-0.5j * X, "cos(2*t)", lambda t: np.cos(2 * t))
    links = seeded.uniform(0.5, 1, 63)
    return {
        "turn": lambda: Problem([constant(TURN)], 1),
        "short": lambda: Problem([constant(TURN)], 0.4),
        "loss": lambda: Problem([constant(LOSS)], 1),
        "long loss": lambda: Problem([constant(20 * (X - I2))], 5, (1, 0.2)),
        "wave": lambda: Problem([constant(TURN), cosine], 1),
        "short wave": lambda: Problem([constant(-1j * Z), cosine], 0.3),
        "driven": lambda: Problem([constant(TURN)], 1, drive=(np.array([0, 1]), "sin(t)", np.sin)),
        "lopsided": lambda: Problem([constant(np.array([[-0.1, 4], [-0.25, -0.2]]))], 1),
        "kick": lambda: Problem(
            [
                constant(-1j * Z),
                (-8j * X, "exp(-100*(t - 0.7)^2)", lambda t: np.exp(-100 * (t - 0.7) ** 2)),
            ],
            2,
            stops=[0.7],
        ),
        "switch": lambda: Problem(
            [constant(-1j * Z), (-1j * X, "step(t - 0.3137)", lambda t: t > 0.3137)],
            1,
            stops=[0.3137],
        ),
        "anneal": lambda: Problem(
            [
                (-1j * X, "1/(1 + t^2)", lambda t: 1 / (1 + t**2)),
                (-1j * Z, "tanh(t/2)", lambda t: np.tanh(t / 2)),
            ],
            2,
        ),
        "varying loss": lambda: Problem(
            [constant(-1j * Y), (LOSS, "1 + 0.8*sin(3*t)", lambda t: 1 + 0.8 * np.sin(3 * t))], 1
        ),
        "rod": lambda: stored(rod(8)),
        "plate": lambda: stored(np.kron(rod(4), np.eye(4)) + 0.5 * np.kron(np.eye(4), rod(4))),
        "spins": lambda: stored(spins(3, seeded)),
        "seven spins": lambda: stored(spins(7, seeded)),
        "full": lambda: stored(seeded.normal(size=(4, 4)) - 2 * np.eye(4)),
        "chain": lambda: stored(np.diag(links, -1) - np.diag(links, 1)),
        "unlike terms": lambda: Problem(
            [
                constant(np.eye(8, k=1) - np.eye(8, k=-1)),
                (0.1 * seeded.normal(size=(8, 8)), "t", lambda t: t),
            ],
            0.3,
            np.cos(np.arange(8)),
        ),
    }[name]()


class Trial(NamedTuple):
    problem: str
    rival: Any  # Another value, which must give other gates. None leaves it to the planner.
    choices: dict[str, Any]
    backend: str
    tolerance: float


def trial(problem, rival=None, backend="blocks", tolerance=1e-4, **choices):
    return Trial(problem, rival, {"method": "march"} | choices, backend, tolerance)


def in_gates(problem, rival=None, **choices):
    """For a choice that leaves the blocks' matrices as they are, so that only gates can test it."""
    return trial(problem, rival, "sparse", 0.01, **choices)


def solved(problem, rival=None, **choices):
    return trial(problem, rival, method="adiabatic", **choices)


def fed_back(problem, rival=None, **choices):
    return trial(problem, rival, series="feedback", **choices)


TRIALS = {
    "method": {
        "adiabatic": trial("wave", "march"),
        "march": trial("wave", "adiabatic"),
        "auto": trial("wave", "adiabatic"),
    },
    "series": {
        "dyson": trial("wave", "feedback"),
        "feedback": trial("wave", "dyson"),
        "chebyshev": trial("loss", "dyson"),
        "auto": trial("long loss", "dyson"),
    },
    "objective": {
        "balanced": solved("wave", "calls"),
        "calls": solved("wave", "balanced"),
        "t": solved("wave", "calls"),
        "cx": solved("wave", "calls"),
        "qubits": solved("wave", "balanced"),
    },
    "paper": {True: solved("driven", False), False: solved("driven", True)},
    "balance": {True: trial("lopsided", False), False: trial("lopsided", True)},
    "clock": {"uniform": fed_back("kick", "warped"), "warped": fed_back("kick", "uniform")},
    "segments": {5: trial("wave")},
    "order": {11: trial("wave")},
    "samples": {1024: trial("wave")},
    "encoding": {
        "bands": trial("rod", "pauli"),
        "pauli": trial("rod", "bands"),
        "sparse": trial("rod", "bands"),
        "dense": trial("rod", "bands"),
        "mixed": trial("unlike terms", "sparse"),
        "patched": trial("rod", "bands"),
        "decomposed": trial("seven spins", "sparse"),
        "factored": trial("plate", "bands"),
        "grouped": trial("spins", "pauli"),
        "alias": trial("spins", "pauli"),
        "gradient": trial("full", "dense"),
        "lookup": trial("chain", "sparse"),
        "lean": trial("chain", "mixed"),
        "table": trial("wave", "mixed"),
    },
    "functions": {
        "formula": trial("wave", "table", encoding="pauli"),
        "table": trial("wave", "formula", encoding="pauli"),
        "averaged": trial("switch", "formula", encoding="pauli"),
        "piecewise": trial("anneal", "averaged", encoding="pauli"),
        "joint": trial("anneal", "piecewise", encoding="pauli"),
    },
    "precision": {1e-9: trial("spins", encoding="alias")},
    "shift": {0.1 + 0.2j: trial("wave")},
    "rhs": {
        "amplified": solved("driven", "unamplified"),
        "unamplified": solved("driven", "appended"),
        "appended": solved("driven", "unamplified"),
    },
    "level": {3.0: trial("driven", 0.3)},
    "amplify": {True: trial("wave", False), False: trial("wave", True)},
    "amplification": {
        "exact": trial("wave", "fixed-point"),
        "fixed-point": trial("wave", "plain"),
        "plain": trial("wave", "fixed-point"),
    },
    "amplitude": {0.05: trial("wave", amplification="fixed-point")},
    "gate_set": {
        "rotations": in_gates("rod", "clifford+t", encoding="bands"),
        "clifford+toffoli": in_gates("rod", "clifford+t", encoding="bands"),
        "clifford+t": in_gates("rod", "clifford+toffoli", encoding="bands"),
    },
    "conventions": {2: trial("driven", 3)},
    "ordering": {
        "sort": in_gates("short wave", "inequality"),
        "inequality": in_gates("short wave", "sort"),
    },
    "weights": {
        "rotations": in_gates("short", "inequality"),
        "inequality": in_gates("short", "rotations"),
    },
    "weight_bits": {30: trial("wave", weights="inequality")},
    "share_ancillas": {
        True: in_gates("rod", False, encoding="bands"),
        False: in_gates("rod", True, encoding="bands"),
    },
    "split": {
        "hermitian": fed_back("varying loss", "none"),
        "blended": fed_back("varying loss", "hermitian"),
        "none": fed_back("varying loss", "hermitian"),
    },
    "cells": {2**16: fed_back("turn")},
    "box": {40: fed_back("turn")},
    "taper": {60: fed_back("turn")},
    "sharpness": {16.0: fed_back("turn")},
    "stride": {2: fed_back("turn")},
    "smoothing": {20: fed_back("turn", 24, stride=2)},
    "window": {14: fed_back("turn")},
    "narrow": {
        True: in_gates("loss", False, series="feedback"),
        False: in_gates("loss", True, series="feedback"),
    },
    "smooth_bits": {1: trial("long loss", 0, series="chebyshev", tolerance=0.05)},
    "path": {"direct": solved("turn", "general"), "general": solved("turn", "direct")},
    "rows": {16: solved("turn")},
    "steps": {100: solved("turn")},
    "filter_length": {301: solved("turn")},
    "gap": {0.02: solved("turn")},
    "kappa": {30.0: solved("turn")},
}


def declared():
    for name, option in all_options().items():
        listed = option.values or [True, False] * (option.kind is bool)
        for value in listed or TRIALS.get(name) or ["some number"]:
            yield pytest.param(name, value, id=f"{name}={value}")


@cache
def compiled(name, tolerance, choices):
    return dysonq.compile(problem(name).ode, tolerance, **dict(choices))


def with_rival(name, value):
    own = TRIALS[name][value]
    return [
        compiled(own.problem, own.tolerance, frozenset((own.choices | {name: each}).items()))
        for each in (value, own.rival)
    ]


def gates(program):
    """The text without its comments, which would differ even if the gates did not."""
    return program.qasm().partition("OPENQASM")[2]


@pytest.mark.parametrize(("name", "value"), list(declared()))
def test_it_is_used_and_keeps_the_tolerance(name, value):
    assert value in TRIALS.get(name, ()), f"add a trial of {name} = {value}"
    own = TRIALS[name][value]
    program, rival = with_rival(name, value)
    plan = program.plan
    if value == AUTO:
        assert f"{plan.series} with {plan.method}" in plan.reason
    elif name == "paper":  # It only makes other choices.
        assert (plan.path == "general") == value
    else:
        assert getattr(plan, name) == value
    if name == "encoding" and value not in ("mixed", "lean"):
        assert value in plan.encodings  # Each term that lacks this kind would take another.
    # Older conventions change only the plans of equations that are too large to measure.
    is_changed = gates(program) != gates(rival)
    assert is_changed == (name != "conventions")

    scales = np.array(plan.scales or 1.0)
    exact, x_max = problem(own.problem).exact(scales)
    found = program.simulate(own.backend, progress=False).x / scales
    assert np.linalg.norm(found - exact) <= own.tolerance * x_max


@pytest.mark.parametrize(
    ("name", "value", "figure", "share"),
    [
        ("clock", "warped", "lambda_oracle", 0.5),
        ("functions", "joint", "lambda_oracle", 0.7),
        ("functions", "averaged", "samples", 0.1),
    ],
)
def test_it_saves_what_it_is_meant_to_save(name, value, figure, share):
    own, rival = (getattr(program.plan, figure) for program in with_rival(name, value))
    assert own < share * rival


def test_no_trial_outlives_its_choice():
    tried = {(name, value) for name, trials in TRIALS.items() for value in trials}
    assert tried <= {case.values for case in declared()}
