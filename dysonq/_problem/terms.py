"""A(t) and b(t) as sums of constant operators, each times a scalar function of t."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
import scipy.sparse as sp

from dysonq import _limits
from dysonq._blocks.encoding import weighted_sum
from dysonq._errors import DysonqError, located
from dysonq._problem.envelope import largest
from dysonq._problem.expression import ONE, Expression, apply, factor_out, linear_parts, number
from dysonq._problem.mending import mended
from dysonq._problem.operators import Encoded, Entries, Operator, sum_of_listed
from dysonq._types import Array, Span

Key = TypeVar("Key", bound=Hashable)


class Term(NamedTuple):
    operator: Operator
    coefficient: Expression = ONE

    def times(self, factor: Expression) -> Term:
        return Term(self.operator, apply("product", factor, self.coefficient))


def check_count(count: int, name: str) -> None:
    """Refuse A, b or x0 by its number of terms, which is known before any of them is read."""
    if count > _limits.TERMS:
        raise DysonqError(
            f"{name} has more than {_limits.TERMS:,} terms. Add together those that share a "
            "function of t."
        )


def check_functions_of_t(count: int) -> None:
    """Refuse a sum by its functions of t. Bounding each takes milliseconds, so count them first."""
    if count > _limits.TERMS:
        raise DysonqError(
            f"it holds more than {_limits.TERMS:,} functions of t. Write it with fewer, each times "
            "a constant matrix or vector."
        )


def check_coefficients(coefficients: Iterable[Expression]) -> None:
    """Coefficients that differ only by a factor count once."""
    check_functions_of_t(len({factor_out(f)[1] for f in coefficients if not f.is_number}))


def check_entries(entries: Iterable[Expression]) -> None:
    """Count the entries that bring a new part. Each adds a term, whether or not it is split."""
    seen, count = {ONE}, 1  # The constants always have a term.
    for expression in entries:
        if new := {part for part, weight in linear_parts(expression).items() if weight} - seen:
            seen |= new
            check_functions_of_t(count := count + 1)


def grouped(
    entries: Mapping[Key, Expression], make: Callable[[dict[Key, complex]], Operator], span: Span
) -> list[Term]:
    """One term for each function of t that the entries share, and one for the constants."""
    check_entries(entries.values())
    groups: defaultdict[Expression, dict[Key, complex]] = defaultdict(dict, {ONE: {}})
    for key, expression in entries.items():
        for part, weight in _parts(mended(expression, span), span).items():
            if weight:
                groups[part][key] = weight
        check_functions_of_t(len(groups))
    return [Term(make(weights), part) for part, weights in groups.items()]


def _parts(expression: Expression, span: Span) -> dict[Expression, complex]:
    parts = linear_parts(expression)
    if len(parts) > 1:
        whole = largest(expression, *span)
        # Parts that mostly cancel, as in t - 1000 near t = 1000, would inflate λ.
        if sum(abs(weight) * largest(part, *span) for part, weight in parts.items()) > 2 * whole:
            return {expression: 1}
    return parts


def from_nested_lists(
    rows: Sequence[Any], vector: bool, read: Callable[[Any], Expression], span: Span
) -> list[Term]:
    """Terms from a list of entries, or for a matrix a list of rows."""
    nested = [isinstance(row, list | tuple | np.ndarray) for row in rows]
    if not len(rows):
        raise DysonqError("it is empty. Give at least one entry.")
    if vector and all(nested) and len(rows) == 1:
        return from_nested_lists(list(rows[0]), vector, read, span)
    if not vector and not all(nested):
        raise DysonqError("a matrix is a list of rows, as in [[0, 1], [-1, 0]].")
    table = [row if is_list else [row] for row, is_list in zip(rows, nested, strict=True)]
    columns = 1 if vector else len(table)

    def place(i: int, j: int) -> str:
        return f"entry {i + 1}" if vector else f"row {i + 1}, column {j + 1}"

    entries = {}
    for i, row in enumerate(table):
        if len(row) != len(table[0]):
            raise DysonqError(
                f"row {i + 1} has {len(row)} entries but row 1 has {len(table[0])}. "
                "Make the rows equally long."
            )
        for j, value in enumerate(row):
            with located(place(i, j)):
                entries[i, j] = read(value)
    if len(table[0]) != columns:
        wanted = "one list of entries" if vector else "a square matrix"
        raise DysonqError(f"it has {len(table)} rows and {len(table[0])} columns. Give {wanted}.")
    varying = {key: expression for key, expression in entries.items() if not expression.is_number}
    check_entries(varying.values())
    for key, expression in varying.items():
        with located(place(*key)):
            mended(expression, span)  # Refuses it here, where its place is known.

    def make(weights: dict[tuple[int, int], complex]) -> Operator:
        places = np.array(list(weights), int).reshape(-1, 2).T
        values = np.array(list(weights.values()), complex)
        return Entries.of(sp.coo_array((values, tuple(places)), (len(table), columns)), vector)

    return grouped(entries, make, span)


def merged(terms: Iterable[Term]) -> list[Term]:
    """As few terms as there are functions of t, each held entry by entry."""
    totals: dict[Expression, sp.csr_array] = {}
    vector = False
    for operator, coefficient in terms:
        weight, function = factor_out(coefficient)
        totals[function] = weight * operator.matrix() + totals.get(function, 0)
        vector = operator.is_vector
    return nonzero(Term(Entries.of(total, vector), function) for function, total in totals.items())


def summed(terms: Sequence[Term]) -> Operator | None:
    """Constant terms as one operator, or None for zero. Blocks stay blocks."""
    terms = nonzero(terms)
    if len(terms) == 1 and terms[0].coefficient == ONE:
        return terms[0].operator
    blocks = [(w.value, op.block) for op, w in terms if isinstance(op, Encoded) and op.block]
    if terms and len(blocks) == len(terms):
        block = weighted_sum(blocks)
        if not (block.ancillas and terms[0].operator.is_small):
            return Encoded(block.size, block)
    if not all(term.operator.has_matrix for term in terms):
        if total := sum_of_listed([(weight.value, operator) for operator, weight in terms]):
            return total
        raise DysonqError("these terms are too large to add entry by entry. Add them as blocks.")
    return next((term.operator for term in merged(terms)), None)


def nonzero(terms: Iterable[Term]) -> list[Term]:
    return [term for term in terms if factor_out(term.coefficient)[0] and not _is_zero(term)]


def _is_zero(term: Term) -> bool:
    if isinstance(term.operator, Entries):
        return not term.operator.entries.nnz
    return not term.operator.norm_bound()


def shifted(terms: Sequence[Term], shift: complex, identity: Operator) -> list[Term]:
    """The terms of A + shift·I. Each constant term sheds its own multiple of the identity."""
    if not shift:
        return list(terms)
    constant = [term for term in terms if term.coefficient.is_number]
    rest = shift + centre(terms)
    rest = rest if abs(rest) > 1e-14 * abs(shift) else 0
    result = [term for term in terms if not term.coefficient.is_number]
    for index, (operator, weight) in enumerate(constant):
        extra = rest / weight.value if index == 0 else 0
        result.append(Term(operator.plus_identity(extra - operator.centre), weight))
    return nonzero(result if constant else [*result, Term(identity, number(rest))])


def centre(terms: Iterable[Term]) -> complex:
    return sum((w.value * operator.centre for operator, w in terms if w.is_number), 0j)


def dense_samples(terms: Sequence[Term], times: Array, shape: tuple[int, int]) -> Array:
    """The sum at each of the times."""
    if not terms:
        return np.zeros((len(times), *shape), complex)
    factors = np.stack([coefficient(times) for _, coefficient in terms], axis=1)
    return np.tensordot(factors, np.array([operator.dense for operator, _ in terms]), 1)
