"""Every encoding that suits a constant operator, and the public ways to ask for one."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from dysonq import _limits
from dysonq._blocks.block import bits_for
from dysonq._blocks.encoding import Encoding, Identity, Tensor, weighted_sum
from dysonq._blocks.states import ListedState, ProductState, UniformState
from dysonq._errors import DysonqError, brief, unknown
from dysonq._oracles.discovery import as_patched, kronecker_sum, short_pauli_sum
from dysonq._oracles.gradient import GradientDense, GradientState
from dysonq._oracles.listed import Dense, encode_sparse
from dysonq._oracles.lookup import encode_loaded
from dysonq._oracles.patched import Patched, encode_patched
from dysonq._oracles.pauli_sums import sampled_paulis
from dysonq._oracles.structured import (
    Restricted,
    as_paulis,
    encode_bands,
    encode_paulis,
    find_bands,
)
from dysonq._oracles.wrappers import Described
from dysonq._problem.expression import number
from dysonq._problem.operators import (
    Bands,
    Constructed,
    Encoded,
    Entries,
    LongVector,
    Operator,
    Paulis,
)
from dysonq._problem.patched import PatchedBands
from dysonq._problem.python_input import to_terms
from dysonq._problem.qutip_objects import constant_matrix, is_quantum_object
from dysonq._problem.terms import summed

PLAIN_KINDS = ("bands", "pauli", "sparse", "dense")
FOUND_KINDS = ("patched", "decomposed", "factored")  # Exact, for structure in a stored matrix.
LEAN_KINDS = ("grouped", "alias", "gradient", "lookup")  # They trade qubits for T gates.
KINDS = (*PLAIN_KINDS, *FOUND_KINDS, *LEAN_KINDS)
SMALL_SIZE = 64  # Up to here, every plain kind is tried.
GRADIENT_SIZE = 128  # Past this, writing the tables takes many seconds.
_ROWS_PER_ENTRY = 16  # An emptier vector gets no tables.
_LAMBDA_SLACK = 1.01


def encodings(operator: Operator, precision: float = 0.0) -> dict[str, Encoding]:
    """The ways to encode a non-zero operator of size 2 or more, by kind.

    Each has a `rounding` of at most `precision`.
    """
    if isinstance(operator, Constructed):
        return operator.encodings(precision)
    if isinstance(operator, Encoded):
        assert operator.block
        return {"given": operator.block}
    if isinstance(operator, Bands):
        return {"bands": encode_bands(operator)}
    if isinstance(operator, Paulis):
        return {"pauli": encode_paulis(operator)}
    if isinstance(operator, PatchedBands):
        block = encode_patched(operator)
        assert block
        return {"patched": block}
    if isinstance(operator, LongVector):
        indices = np.array(sorted(operator.amplitudes), object)
        values = np.array([operator.amplitudes[index] for index in indices])
        return {"listed": ListedState(operator.size, indices, values)}
    assert isinstance(operator, Entries)
    entries = operator.entries
    if operator.is_vector:
        order = np.argsort(entries.row)
        indices, values = entries.row[order].astype(np.int64), entries.data[order]
        if entries.nnz == operator.size and np.all(values == values[0]):
            return {"uniform": values[0] * np.sqrt(operator.size) * UniformState(operator.size)}
        return {"listed": ListedState(operator.size, indices, values)}
    found = {}
    if split := find_bands(operator):
        bands, rest = split
        found["bands"] = encode_bands(bands)
        if rest.entries.nnz:
            found["bands"] += encode_sparse(rest.entries)
    if operator.size <= SMALL_SIZE:
        found["pauli"] = Described(encode_paulis(as_paulis(operator.dense)), operator)
        found["dense"] = Dense(operator.dense[None])
    if not split or split[1].entries.nnz or operator.size <= _limits.STORED_SIZE >> 8:
        found["sparse"] = encode_sparse(entries)
    return found


def found_encodings(operator: Operator) -> dict[str, Encoding]:
    """Those of `FOUND_KINDS` that suit a non-zero operator."""
    if operator.is_vector:
        return {}
    found: dict[str, Encoding] = {}
    if patched := as_patched(operator):
        found["patched"] = Patched(patched)
    if isinstance(operator, Entries):
        if operator.size > SMALL_SIZE and (paulis := short_pauli_sum(operator)):
            found["decomposed"] = Described(encode_paulis(paulis[0]), operator)
        if factors := kronecker_sum(operator):
            found["factored"] = _factored(*factors)
    return found


def _factored(high: Entries, low: Entries, centre: complex) -> Encoding:
    def block(factor: Entries) -> Encoding:
        choices = encodings(factor) | found_encodings(factor)
        # A larger λ would undo what a shift gains, so it counts for more than the gates.
        least = min(b.lam for kind, b in choices.items() if kind != "dense") * _LAMBDA_SLACK
        return choices[cheapest({k: b for k, b in choices.items() if b.lam <= least}, 0, 0)]

    terms: list[tuple[complex, Encoding]] = [(centre, Identity(high.size * low.size))]
    if high.entries.nnz:
        terms.append((1, Tensor(block(high), Identity(low.size))))
    if low.entries.nnz:
        terms.append((1, Tensor(Identity(high.size), block(low))))
    return weighted_sum(terms)


def lean_encodings(operator: Operator, precision: float) -> dict[str, Encoding]:
    """Those of `LEAN_KINDS` that suit the operator, with a `rounding` of at most `precision`."""
    if isinstance(operator, Paulis):
        return sampled_paulis(operator, precision)
    if not isinstance(operator, Entries):
        return {}
    size, padded = operator.size, 2 ** bits_for(operator.size)
    if operator.is_vector:
        is_full = size <= _ROWS_PER_ENTRY * operator.entries.nnz
        prepared = GradientState.within(operator.dense[:, 0], precision) if is_full else None
        return {"gradient": prepared} if prepared else {}
    found: dict[str, Encoding] = {}
    if paulis := short_pauli_sum(operator) or short_pauli_sum(operator, precision / 2):
        found |= sampled_paulis(paulis[0], precision, paulis[1])
    if size <= GRADIENT_SIZE:
        dense = GradientDense.within(np.pad(operator.dense, (0, padded - size)), precision)
        found |= {"gradient": dense} if dense else {}
    if size < padded:  # Rounding may link the rows with their padding.
        found = {kind: Restricted(block, size) for kind, block in found.items()}
    if block := encode_loaded(operator.entries, precision):
        found["lookup"] = block
    return {kind: Described(block, operator) for kind, block in found.items()}


def fewest_t(choices: dict[str, Encoding], rest_lam: float, rest_t: float) -> str:
    """As `cheapest`, by T gates."""
    return min(
        choices,
        key=lambda kind: (choices[kind].lam + rest_lam) * (choices[kind].effort.t_gates + rest_t),
    )


def cheapest(choices: dict[str, Encoding], rest_lam: float, rest_cx: float) -> str:
    """The circuit has calls in proportion to λ, and each call costs the gates of all terms."""
    return min(
        choices,
        key=lambda kind: (
            (choices[kind].lam + rest_lam)
            * (choices[kind].effort.cx + 12 * choices[kind].ancillas + rest_cx)
        ),
    )


def _checked_size(size: Any, least: int = 2) -> int:
    if not isinstance(size, int | np.integer) or not least <= size <= _limits.UNKNOWNS:
        raise DysonqError(
            f"a block's size is a whole number from {least} to 2^{_limits.QUBITS}, "
            f"not {brief(size)}."
        )
    return int(size)


def constant_operator(value: Any, vector: bool) -> Operator:
    terms = to_terms(value, vector, (0.0, 1.0))
    if any(not term.coefficient.is_number for term in terms):
        raise DysonqError("a block is constant. Pair it with a coefficient, as in [(block, 't')].")
    if len({term.operator.size for term in terms}) > 1:
        raise DysonqError("the terms differ in size. Use one size.")
    if (total := summed(terms)) is None:
        raise DysonqError("a block encoding cannot be zero. Leave the term out.")
    return total


def encode(matrix: Any, kind: str | None = None, precision: float = 0.0) -> Encoding:
    """A block encoding of a constant matrix.

    Args:
        matrix: An array, a sparse matrix or Qiskit's `SparsePauliOp`.
        kind: An encoding of docs/oracles.md. The default is the cheapest in CX gates among bands,
            pauli, sparse and dense.
        precision: The error allowed in the spectral norm, which alias, gradient and lookup need.
            The block's `rounding` bounds the error that it has.

    Returns:
        A block, whose `matrix()` is what its gates encode.

    Raises:
        DysonqError: The matrix is zero or not constant, or the kind does not suit it.

    Example:
        >>> dysonq.encode([[0, 2], [2, 1]], "pauli").lam
        3.0
    """
    if kind not in (None, *KINDS):
        raise unknown("kind", kind, KINDS)
    if not isinstance(precision, numbers.Real) or not 0 <= precision < _limits.MAGNITUDE:
        raise DysonqError(f"precision is {brief(precision)}. Give a number, 0 or more.")
    operator = constant_operator(matrix, vector=False)
    _checked_size(operator.size)
    choices = encodings(operator)
    kind = kind or cheapest(choices, 0, 50)
    if kind not in choices:
        choices |= found_encodings(operator) | lean_encodings(operator, precision)
    if kind not in choices:
        is_rounded = kind in LEAN_KINDS and kind != "grouped"
        within = f" within the precision {precision:g}" if is_rounded else ""
        raise DysonqError(
            f"this matrix has no {kind} encoding{within}. Use {' or '.join(choices)}."
        )
    is_bare = isinstance(operator, Entries) and kind in PLAIN_KINDS
    return Described(choices[kind], operator) if is_bare else choices[kind]


def state(vector: Any) -> Encoding:
    """A block that prepares a constant vector, for use as x0 or b.

    Args:
        vector: Its entries, as a list, an array or a sparse array.

    Returns:
        A block with no ancilla, whose λ is the vector's norm.

    Raises:
        DysonqError: The vector is zero, depends on t, or has fewer than 2 entries.
    """
    operator = constant_operator(vector, vector=True)
    _checked_size(operator.size)
    return next(iter(encodings(operator).values()))


def uniform_state(size: int) -> Encoding:
    """The vector of norm 1 with equal entries, in O(log size) gates.

    Args:
        size: The number of entries. It need not be a power of two.

    Raises:
        DysonqError: The size is not a whole number from 2 to 2^1000.
    """
    return UniformState(_checked_size(size))


def basis_state(size: int, index: int) -> Encoding:
    """The vector with a single 1.

    Args:
        size: The number of entries, from 2 to 2^1000.
        index: The place of the 1, counted from 0.

    Raises:
        DysonqError: The size or the index is out of range.
    """
    if not isinstance(index, int | np.integer):
        raise DysonqError(f"the index {brief(index)} is not a whole number.")
    return state(Entries.basis(_checked_size(size), int(index)))


def product_state(factors: Any) -> Encoding:
    """The Kronecker product of one-qubit vectors, with at most two rotations for each.

    Args:
        factors: Pairs of amplitudes, in the order of `numpy.kron`: the last is qubit 0. They
            need not have norm 1.

    Returns:
        A block with no ancilla, whose λ is the vector's norm.

    Raises:
        DysonqError: A factor is zero or is not two finite numbers, or there are over 1,000.

    Example:
        >>> dysonq.product_state([[1, 0], [1, 1j]]).matrix().ravel().tolist()
        [(1+0j), 1j, 0j, 0j]
    """
    try:
        factors = [
            constant_matrix(factor).toarray().ravel() if is_quantum_object(factor) else factor
            for factor in factors
        ]
        pairs = np.array(factors, complex)
    except (TypeError, ValueError):
        pairs = np.zeros(0)
    if pairs.shape[1:] != (2,) or not len(pairs) or not np.isfinite(pairs).all():
        raise DysonqError("give two finite amplitudes for each qubit, as in [[1, 0], [1, 1]].")
    _checked_size(2 ** len(pairs))
    block = ProductState(pairs[::-1])
    if not 1 / _limits.MAGNITUDE < block.lam < _limits.MAGNITUDE:
        raise DysonqError(f"the product has norm {block.lam:g}. Give each factor a norm near 1.")
    return block


def identity(size: int) -> Encoding:
    """The identity matrix, which takes no gates.

    Args:
        size: The number of rows.

    Raises:
        DysonqError: The size is not a whole number from 1 to 2^1000.
    """
    return Identity(_checked_size(size, least=1))


def bands(size: int, diagonals: Mapping[int, complex], periodic: bool = False) -> Encoding:
    """A matrix with constant diagonals, in O(log size) gates.

    Args:
        size: The number of rows.
        diagonals: The value at each offset. Offset k fills the entries (i, i + k).
        periodic: Whether the diagonals wrap round.

    Returns:
        A block whose λ is the sum of the values' sizes.

    Raises:
        DysonqError: The size is out of range, or a value is not a number.

    Example:
        >>> dysonq.bands(2**30, {-1: 1, 0: -2, 1: 1}).lam
        4.0
    """
    if not isinstance(diagonals, Mapping) or not all(
        isinstance(offset, int | np.integer) and isinstance(value, numbers.Number)
        for offset, value in diagonals.items()
    ):
        raise DysonqError(
            "diagonals maps offsets to numbers, as in {-1: 1, 0: -2}. For time dependence, pair "
            "the block with a coefficient."
        )
    weights = {int(offset): complex(number(value).value) for offset, value in diagonals.items()}
    return encode_bands(Bands.of(_checked_size(size, least=1), weights, periodic))
