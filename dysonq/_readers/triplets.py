"""Sparse matrices that are listed as row, column, value."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
import scipy.sparse as sp

from dysonq._errors import DysonqError
from dysonq._readers.request import Found, Request, check_size
from dysonq._types import Array


def positions(
    indices: Array, line_of: Callable[[int], int], base: int, shape: Sequence[int]
) -> Array:
    """Rows and columns counted from 0. An index may be written 2.0, but must be whole."""
    shifted = indices.real - base
    wrong = (indices != np.floor(indices.real)) | (shifted < 0) | (shifted >= np.array(shape))
    if wrong.any():
        entry, axis = np.argwhere(wrong)[0]
        raise DysonqError(
            f"line {line_of(entry)}: the {('row', 'column')[axis]} index "
            f"{np.real_if_close(indices[entry, axis]):.15g} is not a whole number from {base} "
            f"to {shape[axis] - 1 + base}. Correct it."
        )
    return shifted.astype(np.int64).T


def summed(values: Array, places: Array, shape: Sequence[int]) -> Found:
    """Entries at one place add up, as in SciPy and MATLAB."""
    matrix = sp.coo_array((values, tuple(places)), shape=tuple(shape))
    matrix.sum_duplicates()
    repeated = len(values) - matrix.nnz
    return Found(matrix, (f"repeated places added up: {repeated:,}",) if repeated else ())


def from_triplets(data: Array, lines: Sequence[int], request: Request) -> Found:
    """From a table of row, column and value, or of row, column, real and imaginary part."""
    if data.shape[1] not in (3, 4):
        raise DysonqError(
            f'layout = "triplets" needs the columns row, column, value, not {data.shape[1]} '
            "columns. Check the file."
        )
    indices, values = data[:, :2], data[:, 2]
    if data.shape[1] == 4:
        values = values + 1j * data[:, 3]
    lowest, highest = indices.real.min(), indices.real.max(axis=0)
    base = int(lowest > 0) if request.base is None else request.base
    height, width = (max(int(index) + 1 - base, 1) for index in highest)
    if request.kind == "square":
        height = width = request.size or max(height, width)
        if request.base is None and base and request.size and highest.max() < request.size:
            raise DysonqError(
                f"no index is 0 and none is {request.size}, so they may count from either. "
                "Say base = 0 or base = 1."
            )
    elif request.kind == "vector":
        height, width = (request.size or height, 1) if width == 1 else (1, request.size or width)
    else:
        height, width = request.shape[0] or height, request.shape[1] or width
    check_size((height, width), len(values))
    found = summed(
        values, positions(indices, lines.__getitem__, base, (height, width)), (height, width)
    )
    return found.after(f"read as row, column, value, counted from {base}")
