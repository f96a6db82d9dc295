"""What a generator that is given as a superoperator keeps. Nothing makes it one of Lindblad's."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from dysonq._models.lindblad.generator import cancel
from dysonq._problem.terms import Term, merged
from dysonq._types import Array, Span


def keeps_trace(terms: Sequence[Term], span: Span) -> bool:
    """Whether tr(S ρ) = 0, so that in each column the rows for ρ's diagonal add up to 0."""
    if not (terms := merged(terms)):
        return True
    dimension = math.isqrt(terms[0].operator.size)
    matrices = [operator.matrix() for operator, _ in terms]
    traces = sp.csr_array([matrix[:: dimension + 1].sum(axis=0) for matrix in matrices])
    return cancel(traces, 0 * traces, _norms(terms), [f for _, f in terms], span)


def keeps_hermitian(terms: Sequence[Term], span: Span) -> bool:
    """Whether S(ρ†) = S(ρ)†, so that S is its own conjugate with ρ transposed on both sides."""
    if not (terms := merged(terms)):
        return True
    size, dimension = terms[0].operator.size, math.isqrt(terms[0].operator.size)
    transposed = np.arange(size).reshape(dimension, dimension).T.ravel()
    parts = [sp.coo_array(operator.matrix()) for operator, _ in terms]
    owners = np.repeat(np.arange(len(parts)), [part.nnz for part in parts])
    down, across, values = (
        np.concatenate([getattr(part, name) for part in parts]) for name in ("row", "col", "data")
    )
    places = [down.astype(np.int64) * size + across, transposed[down] * size + transposed[across]]
    used, columns = np.unique(np.concatenate(places), return_inverse=True)
    rows, mirrors = (
        sp.csr_array((data, (owners, where)), (len(parts), len(used)))
        for data, where in zip((values, values.conj()), np.split(columns, 2), strict=True)
    )
    return cancel(rows, mirrors, _norms(terms), [f for _, f in terms], span)


def _norms(terms: Sequence[Term]) -> Array:
    return np.array([np.linalg.norm(operator.matrix().data) for operator, _ in terms])
