"""The generator that acts on the stacked ρ, where A ρ B is Bᵀ ⊗ A. Pauli sums stay Pauli sums."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any

import numpy as np
import scipy.sparse as sp

from dysonq import _limits
from dysonq._errors import DysonqError, located
from dysonq._intervals import Interval
from dysonq._problem.conjugates import check_times, times_conjugate
from dysonq._problem.envelope import bounds, partition
from dysonq._problem.expression import Expression, factor_out, number
from dysonq._problem.operators import Bands, Entries, Operator, Paulis
from dysonq._problem.terms import Term, check_functions_of_t, nonzero
from dysonq._types import Array, Span

_SKEW = 1e-10  # Of an operator's size: what rounding may leave of O - O†.
_MOST_PAULI_TERMS = 2**18  # In one jump's dissipator.

Factor = Any  # Qiskit's SparsePauliOp or a sparse array, which share +, * and @.


class Generator:
    """Collects a Hamiltonian and jumps, with one operator for each function of t and each form."""

    def __init__(self, dimension: int, span: Span) -> None:
        self.dimension, self.span = dimension, span
        self.superoperators: list[Term] = []
        self._commutators: list[Term] = []
        self._dissipators: list[Term] = []
        self._drifts: list[Term] = []  # Their sum is the generator's image of the identity.
        self._idle: list[Term] = []
        self._functions: set[Expression] = set()  # Of t, in the jumps' rates.

    def add_hamiltonian(self, terms: Sequence[Term]) -> None:
        if not is_hermitian(terms, self.span):
            raise DysonqError(
                "it is not Hermitian. Add each term's conjugate, and give losses as jumps."
            )
        for operator, coefficient in self._active(terms):
            (h,) = self._factors([operator], entries=2 * self.dimension)
            self._commutators.append(Term(_operator(-1j * _both_sides(h, -1)), coefficient))

    def add_jump(self, terms: Sequence[Term]) -> None:
        """One L, which is the sum of the terms."""
        terms = _collected(self._active(terms))
        factors = self._factors([term.operator for term in terms], entries=None)
        rates = self._rates([coefficient for _, coefficient in terms])
        for (left, right), rate in zip(product(factors, repeat=2), rates, strict=True):
            adjoint = right.conjugate().transpose()
            loss = _simplified(adjoint @ left)
            dissipator = _kron(right.conjugate(), left) - 0.5 * _both_sides(loss, 1)
            self._dissipators.append(Term(_operator(dissipator), rate))
            self._drifts.append(Term(_operator(left @ adjoint - loss), rate))

    def add_superoperator(self, terms: Sequence[Term]) -> None:
        """Terms that already act on the stacked ρ. `bounds` does not hold with them."""
        if wrong := {term.operator.size for term in terms} - {self.dimension**2}:
            raise DysonqError(
                f"a superoperator on {self.dimension:,} levels has size {self.dimension**2:,}, "
                f"but this has size {min(wrong):,}. Use one size."
            )
        self.superoperators += self._active(terms)

    def _rates(self, coefficients: list[Expression]) -> list[Expression]:
        """One for each ordered pair of a jump's terms. They are counted as they are made."""
        rates = []
        for f, g in product(coefficients, repeat=2):
            rates.append(times_conjugate(f, g, self.span))
            self._functions.add(factor_out(rates[-1])[1])
            with located("with a product for each pair of terms in a jump"):
                check_functions_of_t(len(self._functions))
        return rates

    def terms(self) -> list[Term]:
        nothing = Term(Bands(self.dimension**2, {0: 1}), number(0))
        parts = self._commutators + self._dissipators + self.superoperators
        return [*_collected(parts), *self._idle] or [nothing]

    def bounds(self, start_norm: float) -> dict[str, float]:
        """What holds for any channel Φ, in the 2-norm of the stacked ρ.

        ‖Φ‖² ≤ ‖Φ(I)‖ ≤ dimension (Pérez-García et al., J. Math. Phys. 47, 083506, 2006), and
        ‖Φ(I)‖ grows no faster than the largest eigenvalue of Σ[L, L†], which is 0 for unital
        jumps. The purity lies between 1/dimension and 1, and only the jumps change it.
        """
        climb = self._integrated_range(self._drifts).high
        growth = math.exp(min(climb, math.log(self.dimension)) / 2)
        fall = min(0.0, self._integrated_range(self._dissipators).low)
        x_max = max(start_norm, min(1.0, growth * start_norm))
        x_final = min(x_max, max(start_norm * math.exp(fall), self.dimension**-0.5))
        return {"growth": max(growth, 1.0), "x_max": x_max, "x_final": x_final}

    def _integrated_range(self, terms: list[Term]) -> Interval:
        """Bounds on the integrals of the extreme eigenvalues of the sum's Hermitian part."""
        low = high = 0.0
        for operator, function in _collected(terms):
            edges = partition(function, *self.span)
            rates = (bounds(function, edges).values * operator.numerical_range).real
            low += float(np.sum(np.minimum(rates.low, 0) * np.diff(edges)))
            high += float(np.sum(np.maximum(rates.high, 0) * np.diff(edges)))
        return Interval(low, high)

    def _active(self, terms: Sequence[Term]) -> list[Term]:
        """Terms of weight 0 are kept aside, as they may tell that a function was only sampled."""
        identity = Bands(self.dimension**2, {0: 1})
        self._idle += [Term(identity, w) for _, w in terms if not factor_out(w)[0]]
        return nonzero(terms)

    def _factors(self, operators: list[Operator], entries: int | None) -> list[Factor]:
        """All in one form. Each entry becomes `entries` others, or one for each other entry."""
        if all(isinstance(operator, Paulis) for operator in operators):
            count = sum(len(_weights(operator)) for operator in operators)
            if entries is None and count**2 > _MOST_PAULI_TERMS:
                raise DysonqError(f"a jump may have {math.isqrt(_MOST_PAULI_TERMS)} Pauli terms.")
            return [_pauli_sum(_weights(operator)) for operator in operators]
        if self.dimension**2 <= _limits.STORED_SIZE and all(op.has_matrix for op in operators):
            matrices = [operator.matrix() for operator in operators]
            count = sum(matrix.nnz for matrix in matrices)
            if count * (entries or max(count, self.dimension)) <= _limits.STORED_ENTRIES:
                return matrices
        raise DysonqError("its action on ρ is too large to store as a matrix. Give a Pauli sum.")


def _pauli_sum(weights: dict[Any, complex]) -> Factor:
    from qiskit.quantum_info import SparsePauliOp  # Slow to import, and often not needed.

    return SparsePauliOp.from_list(weights.items())


def _simplified(factor: Factor) -> Factor:
    return factor if sp.issparse(factor) else factor.simplify(atol=0, rtol=0)


def _kron(high: Factor, low: Factor) -> Factor:
    return sp.kron(high, low, "csr") if sp.issparse(high) else high.tensor(low)


def _both_sides(factor: Factor, sign: int) -> Factor:
    """ρ ↦ F ρ + sign·ρ F."""
    if sp.issparse(factor):
        identity = sp.eye_array(factor.shape[0])
    else:
        identity = _pauli_sum({"I" * factor.num_qubits: 1})
    return _kron(identity, factor) + sign * _kron(factor.transpose(), identity)


def _operator(factor: Factor) -> Operator:
    if sp.issparse(factor):
        return Entries.of(factor, vector=False)
    pairs = _simplified(factor).to_list()
    return Paulis(factor.num_qubits, {label: complex(w) for label, w in pairs if w})


def _collected(terms: Iterable[Term]) -> list[Term]:
    """One term for each function of t and each form."""
    groups: defaultdict[tuple[Expression, bool], list[Term]] = defaultdict(list)
    for operator, coefficient in nonzero(terms):
        weight, function = factor_out(coefficient)
        groups[function, isinstance(operator, Paulis)].append(Term(operator, number(weight)))
    return nonzero(Term(operator_sum(group), function) for (function, _), group in groups.items())


def operator_sum(terms: Sequence[Term]) -> Operator:
    """Constant terms as one Pauli sum if they all are such, or else as one matrix."""
    first = terms[0].operator
    if isinstance(first, Paulis) and all(isinstance(term.operator, Paulis) for term in terms):
        total: defaultdict[str, complex] = defaultdict(complex)
        for operator, coefficient in terms:
            for label, weight in _weights(operator).items():
                total[label] += coefficient.value * weight
        return Paulis(first.qubits, {label: weight for label, weight in total.items() if weight})
    return Entries.of(sum(w.value * _matrix(operator) for operator, w in terms), vector=False)


def _matrix(operator: Operator) -> sp.csr_array:
    if not operator.has_matrix:
        raise DysonqError("it is too large to store as a matrix. Give a Pauli sum.")
    return operator.matrix()


def _weights(operator: Operator) -> dict[str, complex]:
    assert isinstance(operator, Paulis)
    return operator.weights


def frobenius(operator: Operator) -> float:
    if isinstance(operator, Paulis):
        return math.sqrt(operator.size) * math.hypot(*map(abs, operator.weights.values()))
    return float(np.linalg.norm(operator.matrix().data))


def is_hermitian(terms: Sequence[Term], span: Span) -> bool:
    """Whether the sum is, at one time in every cell of every coefficient."""
    if not (terms := _collected(terms)):
        return True
    rows, mirrors = _coordinates([term.operator for term in terms])
    norms = np.sqrt(abs(rows).power(2).sum(axis=1))
    return cancel(rows, mirrors, norms, [function for _, function in terms], span)


def cancel(
    rows: sp.csr_array, mirrors: sp.csr_array, norms: Array, functions: list[Expression], span: Span
) -> bool:
    """Whether Σ f·row − Σ conj(f)·mirror is mere rounding beside Σ |f|·norm, in every cell."""
    times = np.unique(np.concatenate([check_times(function, span) for function in functions]))
    values = np.stack([function(times) for function in functions])
    # The difference is this matrix times the coefficients and their conjugates.
    both = sp.csr_array(sp.vstack([rows, -mirrors]).T)
    skews = np.linalg.qr(both[np.flatnonzero(np.diff(both.indptr))].toarray()).R
    sizes: Array = norms @ np.abs(values)
    found = np.linalg.norm(skews @ np.vstack([values, values.conj()]), axis=0)
    return bool(found.max() <= _SKEW * sizes.max())


def _coordinates(operators: list[Operator]) -> tuple[sp.csr_array, sp.csr_array]:
    """A row for each operator, and one for its adjoint, in a basis that they share."""
    if all(isinstance(operator, Paulis) for operator in operators):
        places: dict[str, int] = {}
        cells = [
            (weight, row, places.setdefault(label, len(places)))
            for row, operator in enumerate(operators)
            for label, weight in _weights(operator).items()
        ]
        weights, down, across = zip(*cells, strict=True)
        rows = sp.csr_array((weights, (down, across)), dtype=complex)
        return rows, rows.conj()
    if operators[0].size ** 2 > _limits.STORED_SIZE:
        raise DysonqError("its action on ρ is too large to store as a matrix. Give a Pauli sum.")
    matrices = [_matrix(operator) for operator in operators]
    flat = [[m.reshape((1, -1)), m.conj().T.reshape((1, -1))] for m in matrices]
    rows, mirrors = (sp.csr_array(sp.vstack(side)) for side in zip(*flat, strict=True))
    return rows, mirrors
