"""Reads the data file that a table such as { file = "a.csv" } names."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from dysonq import _limits
from dysonq._errors import DysonqError, brief, located, warn
from dysonq._problem.operators import Entries
from dysonq._readers.arrays import read_array, variable_names
from dysonq._readers.header import listed
from dysonq._readers.request import FILE_KEYS, SIGNAL_KEYS, Found, Request, check_table
from dysonq._types import Array

__all__ = [
    "FILE_KEYS",
    "SIGNAL_KEYS",
    "DataFile",
    "has_variable",
    "order_doubts",
    "read_matrix",
    "read_signal",
    "read_source",
]


class DataFile(NamedTuple):
    path: Path
    description: str  # One line for the user: its name, its shape, and what was left out.
    labels: tuple[tuple[str, ...], ...] = ()  # Of its rows, and of its columns, where it has them.


def read_source(
    table: dict[str, Any], folder: Path, vector: bool, size: int | None
) -> tuple[Entries, DataFile]:
    """A vector or a square matrix. `size` is the number of unknowns, where that is known."""
    path, keys = _parts(table, folder, FILE_KEYS)
    with located(table["file"]):
        found = read_array(path, Request("vector" if vector else "square", size, **keys))
        return Entries.of(found.data, vector), _reported(table, path, found)


def read_matrix(
    table: dict[str, Any], folder: Path, shape: tuple[int | None, int | None] = (None, None)
) -> tuple[sp.csr_array, DataFile]:
    """A complex matrix of any shape.

    `shape` is what the caller expects, with None for a side that it does not know. It helps to
    tell labels from numbers, and the caller still checks it. A flat array is a column, unless
    only a row has the expected shape.
    """
    path, keys = _parts(table, folder, FILE_KEYS)
    with located(table["file"]):
        request = Request("matrix", shape=shape, **keys)
        found = read_array(path, request)
        data = found.data
        if data.ndim < 2:
            length = int(np.prod(data.shape))
            is_row = request.fits(1, length) and not request.fits(length, 1)
            data = data.reshape((1, length) if is_row else (length, 1))
        return _finite(data).tocsr(), _reported(table, path, found)


def has_variable(table: dict[str, Any], folder: Path, name: str) -> bool:
    """Whether the file holds a variable, or a sheet, called `name`."""
    path, _ = _parts(table, folder, FILE_KEYS)
    with located(table["file"]):
        return name in variable_names(path)


def read_signal(table: dict[str, Any], folder: Path) -> tuple[Array, Array, DataFile]:
    """The times and the values of a measured signal. The values are real unless one is not."""
    path, keys = _parts(table, folder, SIGNAL_KEYS)
    with located(table["file"]):
        found = read_array(path, Request("signal", **keys))
        times, values = _finite(found.data).toarray().T
        if times.imag.any():
            raise DysonqError("a time is complex. Give real times, in the first column.")
    return times.real, values if values.imag.any() else values.real, _reported(table, path, found)


def _parts(
    table: dict[str, Any], folder: Path, known: tuple[str, ...]
) -> tuple[Path, dict[str, Any]]:
    """The file's path, and the other keys."""
    check_table(table, known)
    keys = {key: value for key, value in table.items() if key != "file"}
    return folder / table["file"].replace("\\", "/"), keys


def _finite(data: Any) -> sp.coo_array:
    if data.dtype.kind not in "biufc" or data.ndim != 2:
        raise DysonqError(
            f"it holds {data.dtype.name} values in the shape {data.shape}. Give a table of numbers."
        )
    matrix = sp.coo_array(data.astype(complex))
    unusable = ~(np.abs(matrix.data) < _limits.MAGNITUDE)
    if unusable.any():
        bad = unusable.argmax()
        raise DysonqError(
            f"row {matrix.row[bad] + 1}, column {matrix.col[bad] + 1} is NaN, infinite or above "
            f"{_limits.MAGNITUDE:g}. Every entry must be finite."
        )
    return matrix


def _reported(table: dict[str, Any], path: Path, found: Found) -> DataFile:
    """Warn of each doubt about a file that has been read, and describe it."""
    for doubt in found.doubts:
        warn(f"{table['file']}: {doubt}")
    rows, columns = (*found.data.shape, 1, 1)[:2]
    description = "; ".join([f"{table['file']}: {rows:,} × {columns:,}", *found.notes])
    return DataFile(path, description, found.labels)


def order_doubts(files: Sequence[DataFile], names: Sequence[str] | None) -> Iterator[str]:
    """Entries are taken by position, so the same labels in two orders may be a mistake."""
    known = {frozenset(names): ("names", tuple(names))} if names else {}
    for file in files:
        for labels in file.labels:
            numbered = tuple(map(str, range(len(labels))))
            known.setdefault(frozenset(numbered), ("counting", numbered))
            where, first = known.setdefault(frozenset(labels), (file.path.name, labels))
            if len(first) == len(labels) == len(set(labels)) and first != labels:
                yield (
                    f"{brief(file.path.name)} has the labels {listed(list(labels))}, but the order "
                    f"in {brief(where)} is {listed(list(first))}. Entries are taken by position "
                    "and not by label, so put them in one order."
                )
                break
