"""Reads the Matrix Market format (Boisvert, Pozo and Remington, NISTIR 5935).

scipy.io.mmread is not used: it skips what it cannot read after a number, so that the index 2.0
shifts a line's fields, and it doubles a symmetric matrix that lists both triangles.
"""

from __future__ import annotations

import re

import numpy as np
import scipy.sparse as sp

from dysonq._errors import DysonqError, brief, unknown
from dysonq._readers.cells import finite_value
from dysonq._readers.lines import Lines
from dysonq._readers.request import Found, Request
from dysonq._readers.triplets import positions, summed
from dysonq._types import Array

_VALUES_PER_ENTRY = {
    **dict.fromkeys(("real", "double", "integer", "unsigned-integer"), 1),
    "complex": 2,
    "pattern": 0,
}
_BANNER = {
    "object": ("matrix", "vector"),
    "format": ("coordinate", "array"),
    "field": tuple(_VALUES_PER_ENTRY),
    "symmetry": ("general", "symmetric", "skew-symmetric", "hermitian"),
}
_ROUNDING = 1e-12  # Mirrored entries may differ by this share of the larger.


def read_matrix_market(text: str, request: Request) -> Found:
    first = re.search(r"^[^\S\n]*[^\s`].*", text, re.MULTILINE)
    kind, layout, field, symmetry = _banner(first[0].strip() if first else "")
    assert first is not None
    head, body = Lines(text[first.end() :], text.count("\n", 0, first.end()) + 1).first_and_rest()
    sparse, axes = layout == "coordinate", 1 if kind == "vector" else 2
    sizes = _sizes(head, axes + sparse)
    shape = (sizes[0], sizes[1] if axes == 2 else 1)
    request.check_size(shape, sizes[-1] if sparse else None)
    if symmetry != "general" and shape[0] != shape[1]:
        raise DysonqError(f"a {symmetry} matrix must be square. Correct its size.")
    width = axes * sparse + _VALUES_PER_ENTRY[field]
    table = _numbers(body, width, f"{field} {layout}")
    values = table[:, axes * sparse :] @ np.array([1, 1j])[: _VALUES_PER_ENTRY[field]]
    values = np.ones(len(table)) if field == "pattern" else values
    if sparse:
        _check_count(sizes[-1], len(table))
        indices = np.column_stack([table[:, 0], table[:, 1] if axes == 2 else np.ones(len(table))])
        places = positions(indices, body.line_number, 1, shape)
    else:
        places = _array_places(shape, symmetry, len(table))
    found = summed(values, places, shape)
    return found if symmetry == "general" else _mirrored(found.data, symmetry).after(*found.notes)


def _banner(line: str) -> list[str]:
    words = line.lower().lstrip("%").split()
    if len(words) != 5 or words[0] != "matrixmarket":
        raise DysonqError("its first line must be like %%MatrixMarket matrix array real general.")
    for word, (what, known) in zip(words[1:], _BANNER.items(), strict=True):
        if word not in known:
            raise unknown(f"Matrix Market {what}", word, known)
    if words[2:4] == ["array", "pattern"]:
        raise DysonqError("a pattern must be in the coordinate format. Correct its first line.")
    return words[1:]


def _sizes(cells: list[str], count: int) -> list[int]:
    sizes = [finite_value(cell) for cell in cells]
    whole = [int(size.real) for size in sizes if size is not None and size == int(size.real)]
    if not len(whole) == len(sizes) == count:
        raise DysonqError(
            f"the first line after its comments must give its size, as {count} whole numbers."
        )
    return whole


def _numbers(body: Lines, width: int, kind: str) -> Array:
    for position, line in enumerate(body.contents()):
        if len(line.split()) != width:
            raise DysonqError(
                f"line {body.line_number(position)}, {brief(line)}, does not fit a {kind}, which "
                f"has {width} numbers on each line. Correct it, or the first line."
            )
    table = body.numbers().reshape(-1, width)
    if table.imag.any():
        position = np.flatnonzero(table.imag.any(axis=1))[0]
        raise DysonqError(
            f"line {body.line_number(position)} has a complex number in one piece. Declare the "
            "field complex, and write each entry's real and imaginary part."
        )
    return table.real


def _check_count(declared: int, held: int) -> None:
    if declared != held:
        raise DysonqError(f"it declares {declared:,} entries but holds {held:,}. Correct one.")


def _array_places(shape: tuple[int, int], symmetry: str, count: int) -> Array:
    """Arrays go by columns. A symmetric kind lists the lower triangle, or else everything."""
    height, width = shape
    if symmetry == "general" or count == height * width:
        _check_count(height * width, count)
        return np.indices((width, height)).reshape(2, -1)[::-1]
    skew = symmetry == "skew-symmetric"
    _check_count(height * (height + (-1 if skew else 1)) // 2, count)
    return np.array(np.triu_indices(height, int(skew)))[::-1]


def _mirrored(listed: sp.coo_array, symmetry: str) -> Found:
    """Fill in the mirror image of each entry, unless the file lists that too."""
    matrix = sp.csr_array(listed)
    matrix.eliminate_zeros()
    image = {"symmetric": matrix.T, "skew-symmetric": -matrix.T, "hermitian": matrix.T.conj()}
    mirror = sp.csr_array(image[symmetry])
    both = (matrix != 0).multiply(mirror != 0)
    scale = _ROUNDING * abs(matrix).maximum(abs(mirror))
    clashes = sp.coo_array((abs(matrix - mirror) > scale).multiply(both))
    clashes.eliminate_zeros()
    apart = clashes.row != clashes.col
    for row, column in zip(clashes.row[apart][:1] + 1, clashes.col[apart][:1] + 1, strict=True):
        raise DysonqError(
            f"it is declared {symmetry}, but the entries ({row}, {column}) and ({column}, {row}) "
            "do not agree. Correct that, or declare it general and list every entry."
        )
    notes = []
    if sp.triu(both, 1).count_nonzero():
        notes.append("entries listed in both triangles counted once")
    for row in clashes.row[:1] + 1:
        notes.append(f"entry ({row}, {row}) kept as listed, although it is not {symmetry}")
    return Found(matrix + (mirror - mirror.multiply(both)), tuple(notes))
