"""How a model reads its arguments, whether they come from a problem file or from Python."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping
from copy import copy
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np
import scipy.sparse as sp

from dysonq import _limits
from dysonq._errors import DysonqError, brief, located, unknown
from dysonq._models.tables import SizeUnknown, Tables, declared_size
from dysonq._problem.expression import Expression
from dysonq._problem.parser import Parameters, entry
from dysonq._problem.python_input import paired_terms, scalar, to_terms
from dysonq._problem.qutip_objects import constant_matrix, is_quantum_object, is_qutips
from dysonq._problem.signals import Signal
from dysonq._problem.terms import Term
from dysonq._readers.source import FILE_KEYS, DataFile, has_variable, read_matrix
from dysonq._types import Span

Shape = tuple[int | None, int | None]
Content = TypeVar("Content")


class Reader(ABC):
    """Turns what the user wrote into expressions and terms, and keeps the files that it read."""

    span: Span
    size: int | None = None  # Where the user declared one.
    declaration = "qubits gives size"

    def __init__(self, folder: Path, parameters: Parameters, signals: Mapping[str, Signal]) -> None:
        self.folder, self.parameters, self.signals = folder, parameters, signals
        self.files: list[DataFile] = []
        self._contents: dict[str, Any] = {}

    def over(self, span: Span) -> Self:
        """The same reader for another interval. It does not go back to the disk for its files."""
        other = copy(self)
        other.span, other.files = span, []
        return other

    def from_file(self, read: Callable[..., Content], table: dict[str, Any], *rest: Any) -> Content:
        """`read(table, folder, *rest)`, the first time that it is asked for."""
        key = repr((read.__name__, table, rest))
        if key not in self._contents:
            self._contents[key] = read(table, self.folder, *rest)
        return self._contents[key]

    def entry(self, value: Any, variables: Collection[str] = ()) -> Expression:
        """A number, or a function of t and of `variables`."""
        return entry(value, self.parameters, signals=self.signals, variables=variables)

    @abstractmethod
    def terms(self, value: Any, vector: bool, size: int | None = None) -> list[Term]:
        """A vector or a square matrix. `size` serves forms that do not show their own."""

    @abstractmethod
    def listed(self, value: Any, vector: bool) -> list[Term]:
        """One that is given by its entries."""

    def check_size(self, place: str, found: int) -> None:
        if self.size not in (None, found):
            raise DysonqError(
                f"{self.declaration} {self.size} but {place} has size {found}. Correct one."
            )

    def holds(self, file: str, variable: str) -> bool:
        return self.from_file(has_variable, {"file": file}, variable)

    def matrix(self, value: Any, shape: Shape = (None, None)) -> sp.csr_array:
        """A constant matrix of any shape. One list is a column. `shape` is only a hint."""
        if is_quantum_object(value):
            value = constant_matrix(value)
        if isinstance(value, str | Mapping):
            table = {"file": value} if isinstance(value, str) else dict(value)
            check_keys(table, ["file"], FILE_KEYS)
            matrix, source = self.from_file(read_matrix, table, shape)
            self.files.append(source)
        else:
            matrix = sp.csr_array(
                value if sp.issparse(value) else self._table(value), dtype=complex
            )
        if not np.all(np.abs(matrix.data) < _limits.MAGNITUDE):
            raise DysonqError("an entry is NaN, infinite or too large. Every entry must be finite.")
        return matrix

    def _table(self, value: Any) -> Any:
        if isinstance(value, list | tuple):  # A product state may have a ket for each row.
            value = [row.full().ravel() if is_qutips(row, "Qobj") else row for row in value]
        try:
            cells = np.array(value, None if hasattr(value, "dtype") else object)
        except ValueError:
            cells = np.zeros(0)
        if cells.ndim > 2 or not cells.size or any(isinstance(c, list) for c in cells.flat[:1]):
            raise DysonqError("give a list of rows that are equally long, as in [[1, 0], [0, 2]].")
        cells = cells.reshape(-1, 1) if cells.ndim < 2 else cells
        if cells.dtype.kind in "biufc":
            return cells.astype(complex)
        entries = [self.entry(cell) for cell in cells.ravel().tolist()]
        if not all(found.is_number for found in entries):
            raise DysonqError("it must not depend on t.")
        return np.reshape([found.value for found in entries], cells.shape)


class PythonReader(Reader):
    """Reads what `LinearODE` takes."""

    def __init__(self, span: Span, qubits: int | None = None) -> None:
        super().__init__(Path(), {}, {})
        self.span, self.size = span, declared_size(None, qubits)

    def entry(self, value: Any, variables: Collection[str] = ()) -> Expression:
        return super().entry(value, variables) if isinstance(value, str) else scalar(value)

    def terms(self, value: Any, vector: bool, size: int | None = None) -> list[Term]:
        if isinstance(value, dict):
            return Tables(self).terms(value, vector, size or self.size)
        if not has_table(value):
            return self.listed(value, vector)
        pairs = [item if _is_pair(item) else (item, 1) for item in value]
        return paired_terms(pairs, lambda operator: self.terms(operator, vector, size), self.span)

    def listed(self, value: Any, vector: bool) -> list[Term]:
        return to_terms(value, vector, self.span)


def _is_pair(item: Any) -> bool:
    """Whether it is (operator, coefficient), and not a matrix of two rows."""
    nested = list | tuple | dict
    return isinstance(item, list | tuple) and len(item) == 2 and not isinstance(item[1], nested)


def has_table(value: Any) -> bool:
    """Whether it is a problem file's table, or a list of terms with such a table among them."""
    items = value if isinstance(value, list | tuple) else [value]
    return any(isinstance(item[0] if _is_pair(item) else item, dict) for item in items)


def check_keys(table: Any, required: Iterable[str], optional: Iterable[str] = ()) -> None:
    """Refuse a table with a key too many or too few."""
    if not isinstance(table, Mapping):
        raise DysonqError(f"{brief(table)} is not a table of names and values.")
    known = [*(required := list(required)), *optional]
    for key in table:
        if key not in known:
            raise unknown("key", key, known)
    for key in required:
        if table.get(key) is None:
            raise DysonqError(f"{key} is missing. Add it.")


def read_together(
    values: Mapping[str, Any], reader: Reader, vectors: Collection[str], either: str = ""
) -> dict[str, list[Term]]:
    """Matrices and vectors of one size, which any of them may show. None is left out.

    The value under the key `either` may be a matrix or a vector.
    """

    def read(key: str, size: int | None) -> list[Term]:
        if key == either:
            return _matrix_or_vector(values[key], reader, size)
        return reader.terms(values[key], key in vectors, size)

    found: dict[str, list[Term]] = {}
    keys, size = [key for key, value in values.items() if value is not None], None
    for is_last_pass in (False, True):
        for key in [key for key in keys if key not in found]:
            with located(key):
                try:
                    found[key] = read(key, size)
                    size = size or found[key][0].operator.size
                except SizeUnknown:
                    if is_last_pass:
                        raise
    size = found[keys[0]][0].operator.size
    reader.check_size(keys[0], size)
    for key in keys:
        if wrong := {term.operator.size for term in found[key]} - {size}:
            raise DysonqError(
                f"{keys[0]} has size {size:,} but {key} has size {min(wrong):,}. Use one size."
            )
    return {key: found[key] for key in keys}


def _matrix_or_vector(value: Any, reader: Reader, size: int | None) -> list[Term]:
    if is_quantum_object(value):
        return reader.terms(value, value.shape[1] == 1 or value.shape[0] == 1, size)
    # The matrix comes first, as a reader of vectors could take its first column for an index.
    reasons = []
    for vector in (False, True):
        try:
            return reader.terms(value, vector, size)
        except SizeUnknown:
            raise
        except DysonqError as error:
            reasons.append(str(error))
    if reasons[0] == reasons[1]:
        raise DysonqError(reasons[0])
    raise DysonqError(f"as a vector, {reasons[1]} As a matrix, {reasons[0]}")
