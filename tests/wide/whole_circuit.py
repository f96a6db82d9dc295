"""One whole circuit that is wide and yet has few enough paths: a short step on a huge ring."""

from __future__ import annotations

import warnings

import numpy as np
from scipy.linalg import circulant, expm

import dysonq
from tests.wide.path_sum import column
from tests.wide.qasm_gates import Library, as_one_gate

BITS, TOLERANCE = 60, 1e-5
_T, _REACH = 0.25, 20  # Less than 1e-30 of the solution travels further than this.


def ring_step() -> tuple[dysonq.Program, float]:
    """The program, and the distance from SciPy's x(T) to the one that its OpenQASM gives."""
    size = 2**BITS
    A = dysonq.bands(size, {-1: 0.75, 0: -0.5, 1: -0.25}, periodic=True)
    with warnings.catch_warnings(action="ignore", category=dysonq.DysonqWarning):
        ode = dysonq.LinearODE(A, dysonq.basis_state(size, 0), _T)
        program = dysonq.compile(ode, TOLERANCE, method="march", segments=1)
    found = column(Library(as_one_gate(program.qasm(), "whole")), "whole", 0, range(BITS))
    small_ring = circulant([-0.5, 0.75, *[0] * (2 * _REACH - 3), -0.25])
    exact = expm(_T * small_ring)[:, 0]
    errors = {place: program.plan.lambda_V * value for place, value in found.items()}
    for place in range(-_REACH, _REACH):
        errors[place % size] = errors.get(place % size, 0) - exact[place]
    return program, float(np.linalg.norm(list(errors.values())))
