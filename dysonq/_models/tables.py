"""Matrices and vectors as tables, such as { pauli = { "X0 X1" = 1 } }, in a file or in Python."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from dysonq import _limits
from dysonq._blocks.block import bits_for
from dysonq._blocks.states import UniformState
from dysonq._errors import DysonqError, brief, located, unknown
from dysonq._models.pauli_labels import full_label, is_sparse
from dysonq._oracles.catalogue import product_state
from dysonq._problem.expression import Expression, apply
from dysonq._problem.mending import mended
from dysonq._problem.operators import Bands, Encoded, Entries, Operator, Paulis
from dysonq._problem.terms import Term, check_coefficients, check_count, grouped
from dysonq._readers.source import FILE_KEYS, read_source

if TYPE_CHECKING:
    from dysonq._models.reader import Reader

# The keys of a plain equation. One that is added at the end of a file lands in the last table.
EQUATION_KEYS = ("A", "x0", "b")
PLAIN_KEYS = (
    *EQUATION_KEYS,
    "T",
    "t0",
    "size",
    "tolerance",
    "parameters",
    "bounds",
    "title",
    "names",
)
_NAMED_VECTORS = ("basis", "uniform", "zero", "product")


class SizeUnknown(DysonqError):
    """A value, such as bands, takes its size from others, and none has shown it yet."""


def table_at(data: Mapping[str, Any], key: str) -> dict[str, Any]:
    if not isinstance(data.get(key, {}), dict):
        raise DysonqError(f"{key} must be a table of names and values.")
    return data.get(key, {})


def check_inner_keys(table: Mapping[str, Any], known: Iterable[str]) -> None:
    for key in table:
        if key not in known:
            if key in (*PLAIN_KEYS, "qubits"):
                raise DysonqError(f"the key {key} belongs above the first [table] or [[term]].")
            raise unknown("key", key, known)


def term_tables(value: Any, vector: bool) -> list[tuple[int, dict[str, Any]]]:
    """The numbered tables of a plain equation's A, x0 or b. A model may add up more of them."""
    tables = list(_numbered(value, vector))
    check_count(len(tables), "x0 or b" if vector else "A")
    return tables


def _numbered(value: Any, vector: bool) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each term's table, with its number from 1. One that stands alone has the number 0."""
    inner = "vector" if vector else "matrix"
    if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        yield from enumerate(map(_spelt_out, value), 1)
    elif isinstance(value, dict) and {inner, "pauli", "bands"} & set(_spelt_out(value)):
        yield 0, _spelt_out(value)
    elif value is not None:
        yield 0, {inner: value}


def _spelt_out(table: dict[str, Any]) -> dict[str, Any]:
    """A table of nothing but Pauli labels is a Pauli sum."""
    is_sum = table and all(re.fullmatch("[IXYZ][IXYZ0-9 ]*", str(key)) for key in table)
    return {"pauli": table} if is_sum else table


class Tables:
    """Reads term tables, with a reader's entries and files."""

    def __init__(self, reader: Reader) -> None:
        self.reader, self.entry, self.span = reader, reader.entry, reader.span

    def terms(self, value: Any, vector: bool, size: int | None) -> list[Term]:
        found, tables, coefficients = [], list(_numbered(value, vector)), []
        with suppress(DysonqError):  # A faulty one is refused below, where its number is known.
            coefficients = [self.entry(table.get("coefficient", 1)) for _, table in tables]
        check_coefficients(coefficients)
        for index, table in tables:
            try:
                found += self.term(table, vector, size)
            except DysonqError as error:
                raise type(error)(f"term {index}: {error}" if index else str(error)) from None
        return found

    def term(self, table: dict[str, Any], vector: bool, size: int | None) -> list[Term]:
        """One table, which gives a term for each function of t in it."""
        kinds = ("vector",) if vector else ("matrix", "pauli", "bands")
        check_inner_keys(table, [*kinds, "coefficient", *(() if vector else ["periodic"])])
        if sum(kind in table for kind in kinds) != 1:
            raise DysonqError(f"a term takes exactly one of: {', '.join(kinds)}.")
        if "periodic" in table and not ("bands" in table and isinstance(table["periodic"], bool)):
            raise DysonqError("periodic is true or false, and goes with bands.")
        if "pauli" in table:
            terms = self._pauli(table_at(table, "pauli"), size)
        elif "bands" in table:
            terms = self._bands(table_at(table, "bands"), table.get("periodic", False), size)
        elif isinstance(value := table[kinds[0]], str | dict):
            terms = [Term(self._named(value, vector, size))]
        else:
            terms = self.reader.listed(value, vector)
        with located("coefficient"):
            coefficient = mended(self.entry(table.get("coefficient", 1)), self.span)
        return [term.times(coefficient) for term in terms]

    def _pauli(self, weights: dict[str, Any], size: int | None) -> list[Term]:
        weights = {str(label): weight for label, weight in weights.items()}
        full = [label for label in weights if not is_sparse(label)]
        if len(full) == len(weights):
            qubits = Paulis.qubits_of(full)
        else:
            size = size or _known(2 ** Paulis.qubits_of(full) if full else None)
            if size != 2 ** (qubits := bits_for(size)):
                raise DysonqError(f"Pauli labels need a size that is a power of two, not {size}.")
            if full and Paulis.qubits_of(full) != qubits:
                raise DysonqError(
                    f"{brief(full[0])} needs a letter for each of {qubits} qubits, or a qubit "
                    f'after each letter, as in "{full[0][0]}0".'
                )
        entries: dict[str, Expression] = {}
        for label, weight in weights.items():
            label, value = full_label(label, qubits), self.entry(weight)
            entries[label] = apply("sum", entries[label], value) if label in entries else value
        return grouped(entries, lambda part: Paulis(qubits, part), self.span)

    def _bands(self, diagonals: dict[str, Any], periodic: bool, size: int | None) -> list[Term]:
        digits = len(str(_limits.UNKNOWNS))
        for offset in diagonals:
            if not re.fullmatch(rf"[+-]?[0-9]{{1,{digits}}}", str(offset)):
                raise DysonqError(f'{brief(offset)} is no offset. Use whole numbers, such as "-1".')
        entries = {int(offset): self.entry(value) for offset, value in diagonals.items()}
        if len(entries) != len(diagonals) or not entries:
            raise DysonqError("bands must list one or more offsets, each once.")
        length = _known(size)
        return grouped(entries, lambda part: Bands.of(length, part, periodic), self.span)

    def _named(self, value: Any, vector: bool, size: int | None) -> Operator:
        """A data file, or a vector that is given by its kind."""
        table = {"file": value} if isinstance(value, str) else value
        check_inner_keys(table, [*FILE_KEYS, *(_NAMED_VECTORS if vector else ())])
        if "file" in table:
            check_inner_keys(table, FILE_KEYS)
            entries, source = self.reader.from_file(read_source, table, vector, size)
            self.reader.files.append(source)
            return entries
        if list(table) == ["basis"]:
            return _basis(table["basis"], size)
        if list(table) == ["product"] and isinstance(table["product"], list):
            with located("product"):
                block = product_state(self.reader.matrix(table["product"]).toarray())
            return Encoded(block.size, block)
        if table == {"uniform": True}:
            size = _known(size)
            return Encoded(size, UniformState(size)) if size > 1 else Entries.basis(1, 0)
        if table == {"zero": True}:
            return Entries.zero_vector(_known(size))
        named = ", { basis = k }, { product = […] }, { uniform = true } or { zero = true }"
        raise DysonqError(f'give {{ file = "…" }}{named * vector}.')


def _known(size: int | None) -> int:
    if not size:
        raise SizeUnknown("nothing shows the number of unknowns. Add the key size or qubits.")
    return size


def _whole_number(value: Any, key: str) -> int:
    if isinstance(value, bool) or not isinstance(value, int | float | np.integer) or value % 1:
        raise DysonqError(f"{key} must be a whole number, not {brief(value)}.")
    return int(value)


def declared_size(size: Any, qubits: Any) -> int | None:
    """N, from those of the two that are not None."""
    given = {}
    for key, value, most in (("qubits", qubits, _limits.QUBITS), ("size", size, _limits.UNKNOWNS)):
        if value is not None:
            given[key] = _whole_number(value, key)
            if not 1 <= given[key] <= most:
                limit = f"2^{_limits.QUBITS}" if key == "size" else most
                raise DysonqError(f"{key} = {brief(given[key])} is out of range. Use 1 to {limit}.")
    found = 2 ** given["qubits"] if "qubits" in given else given.get("size")
    if given.get("size", found) != found:
        raise DysonqError("size is not 2^qubits. Give only one of them.")
    return found


def _basis(place: Any, size: int | None) -> Operator:
    if not isinstance(place, str):
        return Entries.basis(_known(size), _whole_number(place, "basis"))
    if not re.fullmatch(f"[01]{{1,{_limits.QUBITS}}}", place):
        raise DysonqError(
            f'basis = {brief(place)} is not 1 to {_limits.QUBITS} bits, such as "0110". '
            "An index goes without quotes."
        )
    if size and max(bits_for(size), 1) != len(place):
        raise DysonqError(
            f"basis = {brief(place)} has {len(place)} bits for {bits_for(size)} qubits. "
            "Give one for each, with qubit 0 last."
        )
    return Entries.basis(size or 2 ** len(place), int(place, 2))
