"""Turns what Python users pass as A, b or x0 into terms."""

from __future__ import annotations

import inspect
import numbers
import sys
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from dysonq._blocks.encoding import Encoding
from dysonq._errors import DysonqError
from dysonq._problem.expression import TIME, Expression, apply, number, signal_at
from dysonq._problem.libraries import is_instance
from dysonq._problem.mending import mended
from dysonq._problem.operators import Encoded, Entries, Operator, Paulis
from dysonq._problem.parser import entry
from dysonq._problem.qutip_coefficients import check_no_feedback, is_coefficient, recovered
from dysonq._problem.qutip_objects import (
    check_type,
    constant_matrix,
    is_quantum_object,
    is_qutips,
    pairs_of,
)
from dysonq._problem.resolution import inner_span
from dysonq._problem.sampled import Function, sampled
from dysonq._problem.signals import Signal
from dysonq._problem.spanning import terms_of_function
from dysonq._problem.symbolic import from_sympy
from dysonq._problem.terms import Term, check_coefficients, from_nested_lists, grouped
from dysonq._types import Span

_PAULI_KINDS = ("Pauli", "SparsePauliOp", "SparseObservable")
_PAULI_STRINGS = 2**18


def _is_number(value: object) -> bool:
    return isinstance(value, np.ndarray) and value.ndim == 0


def _is_pauli(value: object) -> bool:
    return is_instance(value, "qiskit.quantum_info", *_PAULI_KINDS)


def _is_operator(value: Any, vector: bool, time: float) -> bool:
    if inspect.isroutine(value) or isinstance(value, Function | partial):
        value = Function.of(value)(time)
    if isinstance(value, list | tuple | np.ndarray):
        return not _is_number(value) and (
            vector or any(isinstance(row, list | tuple | np.ndarray) for row in value)
        )
    return (
        sp.issparse(value)
        or isinstance(value, Encoding | Operator)
        or is_instance(value, "sympy", "MatrixBase")
        or _is_pauli(value)
        or is_quantum_object(value)
        or is_instance(value, "qiskit.quantum_info", "Statevector" if vector else "Operator")
        or is_instance(value, "qiskit", "QuantumCircuit")
    )


def is_term(item: Any, vector: bool, span: Span) -> bool:
    """Whether it is (operator, coefficient), and not a row of two entries."""
    return (
        isinstance(item, list | tuple)
        and len(item) == 2
        and _is_operator(item[0], vector, inner_span(*span)[0])
    )


def paired_terms(
    pairs: Sequence[Sequence[Any]], read: Callable[[Any], list[Term]], span: Span
) -> list[Term]:
    """From (operator, coefficient) pairs, whose operators `read` turns into terms."""
    coefficients = [_coefficient(coefficient, span) for _, coefficient in pairs]
    check_coefficients(coefficients)
    return [
        term.times(factor)
        for (operator, _), coefficient in zip(pairs, coefficients, strict=True)
        for factor in [mended(coefficient, span)]
        for term in read(operator)
    ]


def _coefficient(value: Any, span: Span) -> Expression:
    return (recovered(value, span) if is_coefficient(value) else None) or scalar(value)


def to_terms(value: Any, vector: bool, span: Span) -> list[Term]:
    if isinstance(value, Operator):
        return [Term(value)]
    if isinstance(value, Encoding):
        if value.shape.is_state != vector:
            raise DysonqError(f"{value!r} is not a {'vector' if vector else 'matrix'}.")
        return [Term(Encoded(value.size, value))]
    if is_instance(
        value[0] if isinstance(value, list | tuple) and value else value, "qiskit", "QuantumCircuit"
    ):
        raise DysonqError("wrap a circuit as dysonq.oracle(circuit, lam, ancillas=…).")
    if is_quantum_object(value):
        return _qutip_terms(value, vector, span)
    if _is_pauli(value) and not vector:
        return _pauli_terms(value, span)
    if is_instance(value, "sympy", "MatrixBase"):
        return from_nested_lists(value.tolist(), vector, scalar, span)
    if isinstance(value, list | tuple):
        if value and all(isinstance(item, Term) for item in value):
            return list(value)
        if any(map(is_quantum_object, value)):
            value = _qutip_pairs(value, vector)
        if value and all(is_term(item, vector, span) for item in value):
            return paired_terms(value, partial(to_terms, vector=vector, span=span), span)
        if any(is_term(item, vector, span) for item in value) or (
            not vector and any(getattr(item, "ndim", 0) == 2 or _is_pauli(item) for item in value)
        ):
            raise DysonqError("in a list of terms, each is (operator, coefficient), as in (M, 1).")
        return from_nested_lists(value, vector, scalar, span)
    if isinstance(value, np.ndarray) and value.dtype.kind in "OU":
        return to_terms(value.tolist(), vector, span)
    if sp.issparse(value) or isinstance(value, numbers.Number):
        return [Term(Entries.of(value, vector))]
    if hasattr(value, "__array__"):
        return [Term(Entries.of(np.asarray(value), vector))]
    if is_instance(value, "scipy.sparse.linalg", "LinearOperator"):
        raise DysonqError("a LinearOperator hides its entries. Pass a sparse array or a block.")
    if _is_function(value):
        return terms_of_function(Function.of(value), vector, span)
    return from_nested_lists([[value]], vector, scalar, span)


def scalar(value: Any) -> Expression:
    if isinstance(value, Signal):
        return signal_at(value, TIME)
    if is_instance(value, "sympy", "Basic") and not is_instance(value, "sympy", "MatrixBase"):
        return from_sympy(value)
    if is_instance(value, "qiskit.circuit", "ParameterExpression"):
        for name in sorted({parameter.name for parameter in value.parameters} - {"t"})[:1]:
            raise DysonqError(f"the parameter {name} has no value. Bind it; only t may stay.")
        return entry(str(value))
    if _is_function(value):
        return sampled(value)
    return entry(value.item() if _is_number(value) else value)


def _is_function(value: Any) -> bool:
    return callable(value) and not (
        isinstance(value, Expression | Signal) or is_instance(value, "sympy", "Basic")
    )


def _qutip_pairs(items: Sequence[Any], vector: bool) -> list[Any]:
    """QuTiP's lists leave out a coefficient of 1, and the brackets round a single term."""
    if vector and len(items) > 1 and all(map(is_quantum_object, items)):
        raise DysonqError("a list of kets is no vector. Give their sum, or qutip.tensor of them.")
    if len(items) == 2 and not (is_quantum_object(items[1]) or isinstance(items[1], list | tuple)):
        return [items]
    return [(item, 1) if is_quantum_object(item) else item for item in items]


def _qutip_terms(value: Any, vector: bool, span: Span) -> list[Term]:
    check_type(value, vector)
    if is_qutips(value, "Qobj"):
        return [Term(Entries.of(constant_matrix(value), vector))]
    check_no_feedback(value)
    if pairs := pairs_of(value):
        return to_terms(pairs, vector, span)
    return terms_of_function(Function(value), vector, span)


def _pauli_terms(value: Any, span: Span) -> list[Term]:
    """From a Pauli, a SparsePauliOp or a SparseObservable."""
    pauli_sum = sys.modules["qiskit.quantum_info"].SparsePauliOp
    if is_instance(value, "qiskit.quantum_info", "SparseObservable"):
        labels = (label for label, _, _ in value.to_sparse_list())
        if sum(2 ** sum(p not in "XYZ" for p in label) for label in labels) > _PAULI_STRINGS:
            raise DysonqError(
                f"its projectors expand to more than {_PAULI_STRINGS:,} Pauli strings. "
                "Pass a sparse array or a block."
            )
        value = pauli_sum.from_sparse_observable(value)
    value = pauli_sum(value)
    if value.coeffs.dtype != object:
        value = value.simplify(atol=0, rtol=0)
    weights: dict[str, Expression] = {}
    for label, weight in value.to_list():
        weights[label] = apply("sum", weights.get(label, number(0)), scalar(weight))
    return grouped(weights, lambda part: Paulis(value.num_qubits, part), span)
