"""M x'' + D x' + K x = f(t), in the variables (√K x, √M x').

Their squared norm is twice the energy, so damping never lets it grow.
"""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Number
from typing import Any

import numpy as np
import scipy.sparse as sp

from dysonq._errors import DysonqError, located
from dysonq._models.model import Curves, Model
from dysonq._models.outputs import Combination
from dysonq._models.reader import Reader, check_keys, read_together
from dysonq._problem.operators import DENSE_SIZE, Entries
from dysonq._problem.terms import Term, nonzero
from dysonq._types import Array

LARGEST_SIZE = 4 * DENSE_SIZE  # The square roots are dense.
_SKEW = 1e-12  # Relative to the norm: what rounding may leave of M - M†.
_PRINTED = 1e-4  # The same, for entries that were printed with few digits.
_SINGULAR = 1e-14
_VECTORS = ("x0", "v0", "f")
_STATE_SPACE = (
    "[state_space] or LinearODE.state_space, for the states (x, v), with E = [[I, 0], [0, M]], "
    "A = [[0, I], [-K, -D]], B = [[0], [I]] and u = f"
)
_NOTE = (
    "The unknowns are √K x and √M v, whose squared norm is twice the energy. "
    "The tolerance holds for them."
)


def second_order(table: Mapping[str, Any], reader: Reader) -> Model:
    check_keys(table, ("M", "K", "x0", "v0"), ("D", "f"))
    # A lone 0 stands for a zero of any size.
    zeros = [
        key for key in ("D", *_VECTORS) if isinstance(table.get(key), Number) and not table[key]
    ]
    given = read_together({"M": None} | dict(table) | dict.fromkeys(zeros), reader, _VECTORS)
    size = given["M"][0].operator.size
    if size > LARGEST_SIZE:
        raise DysonqError(
            f"M has size {size:,}, and the limit is {LARGEST_SIZE:,}, as √M and √K are formed "
            "as full matrices. Give a first-order equation as A and x0, which may be bands of any "
            "size: with M = I and K = GᵀG, the unknowns (G x, v) have A = [[0, G], [-Gᵀ, -D]]. "
            "docs/models.md does this for a chain."
        )

    def fixed(key: str) -> Array:
        if key in zeros:
            return np.zeros((size, 1))
        if any(not term.coefficient.is_number for term in given[key]):
            cure = {
                "M": "Give A = [[0, I], [-M⁻¹K, -M⁻¹D]] and b = (0, M⁻¹f) as a plain equation.",
                "K": f"For a K that does, use {_STATE_SPACE}.",
            }.get(key, "Give its value at t0.")
            raise DysonqError(f"{key} must not depend on t. Only D and f may. {cure}")
        return np.sum([w.value * operator.dense for operator, w in given[key]], axis=0)

    root_m, root_k = _square_root(fixed("M"), "M"), _square_root(fixed("K"), "K")
    inverse, zero = np.linalg.inv(root_m), np.zeros((size, size))
    coupling = root_k @ inverse
    with located("M, D and K"):
        a = [Term(Entries.of(np.block([[zero, coupling], [-coupling.conj().T, zero]]), False))]
        for operator, coefficient in nonzero(given.get("D", [])):
            damping = np.block([[zero, zero], [zero, -(inverse @ operator.dense @ inverse)]])
            a.append(Term(Entries.of(damping, False), coefficient))
    b = [
        Term(Entries.of(np.append(zero[0], inverse @ force.dense), True), coefficient)
        for force, coefficient in nonzero(given.get("f", []))
    ]
    start = np.append(root_k @ fixed("x0"), root_m @ fixed("v0"))
    if not start.any() and not b:
        raise DysonqError("x0, v0 and f are all zero, so nothing moves. Check them.")
    outputs = (
        Combination("x", (size,), sp.csr_array(np.hstack([np.linalg.inv(root_k), zero]))),
        Combination("v", (size,), sp.csr_array(np.hstack([zero, inverse]))),
    )
    return Model(a, [Term(Entries.of(start, True))], b, outputs, Curves(("x", "v")), notes=(_NOTE,))


def _square_root(matrix: Array, key: str) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    if fault := _skew_fault(matrix, key, np.abs(values).max()) or _sign_fault(matrix, key, values):
        raise DysonqError(fault)
    return (vectors * np.sqrt(values)) @ vectors.conj().T


def _skew_fault(matrix: Array, key: str, norm: float) -> str | None:
    skews = np.abs(matrix - matrix.conj().T)
    if skews.max() <= _SKEW * norm:
        return None
    i, j = np.unravel_index(skews.argmax(), skews.shape)
    is_real = not matrix.imag.any()
    here, there = (f"{x.real if is_real else x:.15g}" for x in (matrix[i, j], matrix[j, i]))
    mirror = f", but row {j + 1}, column {i + 1} is {there}" if i != j else ""
    rounding = f"If that is only rounding, give ({key} + {key}{'ᵀ' if is_real else '†'})/2. "
    return (
        f"{key} is not {'symmetric' if is_real else 'Hermitian'}: row {i + 1}, column {j + 1} is "
        f"{here}{mirror}. The energy then gives no norm. "
        f"{rounding * bool(skews.max() < _PRINTED * norm)}For such a {key}, use {_STATE_SPACE}."
    )


def _sign_fault(matrix: Array, key: str, values: Array) -> str | None:
    low, high = values[0], values[-1]
    if low > _SINGULAR * high and high > 0:
        return None
    cure = f"Use {_STATE_SPACE}."
    # Scaled to a diagonal of 1, a matrix shows whether only its units make it seem singular.
    sizes = np.sqrt(np.abs(matrix.diagonal()))
    sizes[sizes == 0] = 1
    scaled = np.linalg.eigvalsh(matrix / np.outer(sizes, sizes))
    rounding = _SINGULAR * np.abs(scaled).max()
    if scaled[0] > rounding:
        return (
            f"{key} has eigenvalues more than {1 / _SINGULAR:g} times apart, so rounding would "
            f"spoil √{key}. Choose units that bring its diagonal entries closer together."
        )
    if scaled[0] < -rounding:
        return f"{key} is not positive definite: it has the eigenvalue {low:.6g}. {cure}"
    if key == "K":
        return f"K is singular, as for a free body, so √K x does not determine x. {cure}"
    return (
        "M is singular, so some coordinate has no mass, and its equation is not of second order. "
        "Eliminate that coordinate, or give it a small mass."
    )
