"""The matrix E of a plant E x' = A x + B u, and its inverse."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from dysonq._errors import DysonqError

LARGEST_SIZE = 2048  # Of an E that is not diagonal. Its inverse is formed as a full matrix.
_SINGULAR = 1e12  # A condition number at which E⁻¹A would keep only about four digits.
_NO_INVERSE = (
    "it is singular{}, so some equations are constraints, with no x' in them. Solve those for "
    "some of the states, and give the plant for the others."
)


def inverse_of(E: sp.csr_array, states: int) -> sp.csr_array:
    if E.shape != (states, states):
        raise DysonqError(
            f"it is {E.shape[0]:,} × {E.shape[1]:,}, but in E x' = A x + B u it needs a row and a "
            f"column for each of the {states:,} states. If E means something else, give A, B and C "
            "one by one."
        )
    sizes = abs(E)
    for axis, side in ((1, "row"), (0, "column")):
        empty = np.flatnonzero(sizes.sum(axis=axis) == 0)
        if len(empty):
            raise DysonqError(_NO_INVERSE.format(f", as {side} {empty[0] + 1} is zero"))
    if E.count_nonzero() == np.count_nonzero(E.diagonal()):
        return sp.csr_array(sp.diags_array(1 / E.diagonal()))
    if states > LARGEST_SIZE:
        raise DysonqError(
            f"unless it is diagonal it may have {LARGEST_SIZE:,} rows, as E⁻¹ is formed as a full "
            "matrix. Give E⁻¹A and E⁻¹B in place of E, A and B."
        )
    # Equations and states in their own units must not pass for a singular E, so both are scaled.
    rows = 1 / sizes.max(axis=1).toarray().reshape(-1, 1)
    scaled = rows * E.toarray()
    columns = 1 / np.abs(scaled).max(axis=0)
    scaled *= columns
    try:
        inverse = np.linalg.inv(scaled)
    except np.linalg.LinAlgError:
        raise DysonqError(_NO_INVERSE.format("")) from None
    if not np.linalg.norm(scaled, 1) * np.linalg.norm(inverse, 1) < _SINGULAR:
        raise DysonqError(_NO_INVERSE.format(" to within rounding"))
    return sp.csr_array(columns[:, None] * inverse * rows.T)
