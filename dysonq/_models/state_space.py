"""A plant E x' = A x + B u, with the output y = C x + D u."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Number
from typing import Any

import numpy as np
import scipy.sparse as sp

from dysonq import _limits
from dysonq._errors import DysonqError, brief, located
from dysonq._models.descriptor import inverse_of
from dysonq._models.model import Curves, Model
from dysonq._models.outputs import Combination, Output, Unknowns
from dysonq._models.reader import Reader, Shape, check_keys, read_together
from dysonq._problem.envelope import largest
from dysonq._problem.operators import Entries, Operator
from dysonq._problem.terms import Term

MATRICES = ("A", "B", "C", "D")
SAMPLE_TIMES = ("dt", "Ts")  # As SciPy and python-control name it, and as MATLAB does.
_NOTE = "The unknowns are the plant's states. The tolerance holds for them, and y = C x + D u."
_DESCRIPTOR_NOTE = "E is taken as the matrix in E x' = A x + B u."


def state_space(table: Mapping[str, Any], reader: Reader) -> Model:
    check_keys(table, (), ("file", *MATRICES, "E", "u", "x0", "dt"))
    given = {key: value for key, value in table.items() if value is not None}
    check_continuous(given.get("dt", 0))
    if "file" in given:
        given = _file_variables(given["file"], reader) | given
    if "A" not in given:
        raise DysonqError('A is missing. Give A, B and C, or file = "model.mat".')
    level = given.pop("x0") if _is_number(given.get("x0")) else 0
    square = read_together({"A": given["A"], "x0": given.get("x0")}, reader, ["x0"])
    states = square["A"][0].operator.size
    if states > _limits.STORED_SIZE:
        raise DysonqError(f"B and C are stored, so A may have {_limits.STORED_SIZE:,} states.")
    inputs = _inputs(given, reader, states)
    with located("E"):
        E = _optional(reader, given.get("E"), (states, states))
        inverse = None if E is None else inverse_of(E, states)
    a, b = square["A"], []
    if inverse is not None:
        with located("E⁻¹A"):
            a = [Term(Entries.of(inverse @ _stored(operator), False), f) for operator, f in a]
    if inputs:
        with located("B"):
            count = inputs[0].operator.size
            B = reader.matrix(given["B"], (states, count))
            B = _fitted(B, states, count, "states", "inputs in u")
            B = B if inverse is None else inverse @ B
            b = [Term(Entries.of(B @ u.dense, True), function) for u, function in inputs]
    output = _output(given, reader, states, inputs)
    with located("x0"):  # As in python-control, one number is the start of every state.
        start = Entries.of(np.full(states, level), True) if level else Entries.zero_vector(states)
    x0 = square.get("x0", [Term(start)])
    if not any(operator.norm and largest(f, *reader.span) for operator, f in b + x0):
        raise DysonqError("x0 and B u are both zero up to T, so the plant stays at rest. Check u.")
    notes = (_NOTE,) if inverse is None else (_NOTE, _DESCRIPTOR_NOTE)
    return Model(a, x0, b, (output,), Curves(("y",)), notes=notes)


def _is_number(value: Any) -> bool:
    return isinstance(value, Number) or (isinstance(value, np.ndarray) and value.ndim == 0)


def is_zero(value: Any) -> bool:
    """Whether it is written as nothing but zeros."""
    if isinstance(value, list | tuple | np.ndarray) and not _is_number(value):
        return all(map(is_zero, np.ravel(value) if isinstance(value, np.ndarray) else value))
    return _is_number(value) and bool(value == 0)


def _stored(operator: Operator) -> sp.csr_array:
    if not operator.has_matrix:
        raise DysonqError("it needs A's entries. Give A as a matrix, or give E⁻¹A and leave E out.")
    return operator.matrix()


def _optional(reader: Reader, value: Any, shape: Shape) -> sp.csr_array | None:
    """A matrix that may be left out, or be empty, as MATLAB leaves it."""
    if value is None or (isinstance(value, list | tuple) and not value):
        return None
    if 0 in getattr(value, "shape", ()):
        return None
    matrix = reader.matrix(value, shape)
    return None if 0 in matrix.shape else matrix


def check_continuous(step: Any) -> None:
    if step is not None and np.any(np.asarray(step) != 0):
        raise DysonqError(
            "the system is in discrete time, but dysonq solves x' = A x + B u. Convert it to "
            "continuous time first."
        )


def _file_variables(file: Any, reader: Reader) -> dict[str, Any]:
    if not isinstance(file, str):
        raise DysonqError(f"file: {brief(file)} is not a file's name in quotes.")
    places = {name: {"file": file, "variable": name} for name in (*MATRICES, "E", *SAMPLE_TIMES)}
    for name in SAMPLE_TIMES:
        if reader.holds(file, name):
            check_continuous(reader.matrix(places[name]).toarray())
    held = [name for name in ("D", "E") if reader.holds(file, name)]
    return {name: places[name] for name in ("A", "B", "C", *held)}


def _inputs(given: Mapping[str, Any], reader: Reader, states: int) -> list[Term]:
    if "u" not in given:
        return []
    if "B" not in given:
        raise DysonqError("B is missing, so u reaches no state. Add B.")
    with located("u"):
        u = given["u"]
        terms = reader.terms([u] if isinstance(u, str | int | float) else u, True, states)
        for _, function in terms:
            largest(function, *reader.span)  # Refuses a pole, and a signal that ends before T.
    return terms


def _output(given: Mapping[str, Any], reader: Reader, states: int, inputs: list[Term]) -> Output:
    if "C" not in given:
        if "D" in given and not is_zero(given["D"]):
            raise DysonqError("D is given without C. Add C.")
        return Unknowns("y", (states,), (1,))
    with located("C"):
        C = _fitted(reader.matrix(given["C"], (None, states)), None, states, "outputs", "states")
    count, direct = C.shape[0], []
    with located("D"):
        if inputs and (D := _direct(given, reader, count, inputs[0].operator.size)) is not None:
            direct = [(D @ u.dense[:, 0], function) for u, function in inputs]
    kept = tuple((vector, function) for vector, function in direct if vector.any())
    return Combination("y", (count,), C, kept)


def _direct(
    given: Mapping[str, Any], reader: Reader, outputs: int, inputs: int
) -> sp.csr_array | None:
    """D, or None for zero. A file stores a single number as a 1 × 1 matrix."""
    D = _optional(reader, given.get("D"), (outputs, inputs))
    if D is None or (D.shape == (1, 1) and not D.count_nonzero()):
        return None
    if D.shape == (1, 1) != (outputs, inputs):
        raise DysonqError(
            f"one number other than 0 does not say which of its {outputs:,} × {inputs:,} entries "
            "it fills. Give a row for each output, and a column for each input."
        )
    return _fitted(D, outputs, inputs, "outputs", "inputs")


def _fitted(
    matrix: sp.csr_array, rows: int | None, columns: int, down: str, across: str
) -> sp.csr_array:
    """A matrix of the shape that the plant needs. A single list may be a row or a column."""
    if matrix.shape == (columns, 1) and rows in (None, 1):
        matrix = sp.csr_array(matrix.T)
    if matrix.shape != (rows or matrix.shape[0], columns):
        wanted = f"a row for each of the {rows:,} {down}, and " if rows else ""
        samples = " For an input given by samples, use a signal." * ("in u" in across)
        raise DysonqError(
            f"it is {matrix.shape[0]:,} × {matrix.shape[1]:,}, but needs {wanted}a column for each "
            f"of the {columns:,} {across}.{samples}"
        )
    return matrix
