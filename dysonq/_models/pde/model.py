"""From a `pde` table to a model."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from dysonq._errors import DysonqError, located
from dysonq._models.model import Axis, Field, Model
from dysonq._models.outputs import Unknowns
from dysonq._models.pde.discretisation import start_terms
from dysonq._models.pde.doubts import doubts
from dysonq._models.pde.equation import ITSELF, PDE, Derivative, End
from dysonq._models.pde.insight import Discretised
from dysonq._models.pde.mesh import AXES, SIDES, Mesh
from dysonq._models.pde.profiles import Profile, spread
from dysonq._models.pde.reading import read_formula, read_line
from dysonq._models.pde.separation import Product
from dysonq._models.pde.uses_of_u import fault_of_end, fault_of_term
from dysonq._models.reader import Reader, check_keys
from dysonq._problem.expression import ONE
from dysonq._problem.operators import Entries
from dysonq._problem.terms import Term, summed
from dysonq._readers.arrays import EXTENSIONS
from dysonq._types import Array, Span

_COEFFICIENTS = ("u", *(f"u_{name * order}" for order in (2, 1) for name in AXES))


def pde(table: Mapping[str, Any], reader: Reader) -> Model:
    """u_t = u_xx·∂²u/∂x² + u_x·∂u/∂x + … + u·u + source, where each key names its coefficient.

    Args:
        table: `start`, the coefficients, `source`, and a table for each of the axes x, y and z.
        reader: reads the values.

    Returns:
        The discretised equation, with the output `u`, indexed [x][y][z].

    Raises:
        DysonqError: for a missing boundary condition, or a formula that is unbounded or no sum
            of products of functions of one variable.
    """
    _refuse_other_derivatives(table)
    check_keys(table, ("start",), (*_COEFFICIENTS, "source", *AXES))
    table = {key: value for key, value in table.items() if value is not None}
    mesh = _mesh(table, reader)
    formulas = {}
    for key in (*_COEFFICIENTS, "source"):
        if key in table:
            with located(key):
                formulas[key] = read_formula(
                    table[key], mesh, reader, partial(fault_of_term, key=key)
                )
    coefficients = {_derivative(key, mesh): formulas[key] for key in formulas if key != "source"}
    ends = dict(_ends(table, mesh, reader))
    with located("start"):
        x0, height, start = _start(table["start"], mesh, reader)
        is_still = not x0[0].operator.norm
    equation = PDE(mesh, coefficients, formulas.get("source", []), list(ends.values()), start)
    formulas |= {key: end.data for key, end in ends.items()} | {"start": start or []}
    whole = Discretised(equation, x0[0].operator, height)
    with located("source"):
        is_still &= not any(term.operator.norm for term in whole.b)
    if is_still:
        raise DysonqError(
            "start, source and the ends are zero at every point of the grid, so u stays 0. "
            "Check them, or use more points."
        )
    return Model(
        whole.a,
        x0,
        whole.b,
        outputs=(Unknowns("u", mesh.shape, mesh.strides, is_real=_is_real(whole, reader.span)),),
        picture=Field("u", tuple(Axis(line.name, line.low, line.high) for line in mesh.lines)),
        notes=_notes(mesh),
        warnings=tuple(doubts(equation, formulas, reader.span)),
    )


def _refuse_other_derivatives(table: Any) -> None:
    for key in table if isinstance(table, Mapping) else ():
        variables = set(str(key)[2:])
        is_derivative = str(key).startswith("u_") and variables and variables <= {"t", *AXES}
        if is_derivative and key not in _COEFFICIENTS:
            raise DysonqError(
                f"there is no term {key}. The equation gives u_t as a sum of first and second "
                f"derivatives along single axes: use {', '.join(_COEFFICIENTS)} and source."
            )


def _mesh(table: Mapping[str, Any], reader: Reader) -> Mesh:
    lines = []
    for name in AXES:
        if name in table:
            with located(name):
                if name in reader.parameters:
                    raise DysonqError("a parameter has the name of this axis. Rename it.")
                lines.append(read_line(name, table[name], reader))
    if not lines:
        raise DysonqError("there is no axis. Add x, with from, to, points and its two ends.")
    return Mesh(tuple(lines))


def _derivative(key: str, mesh: Mesh) -> Derivative:
    if key == "u":
        return ITSELF
    names = [line.name for line in mesh.lines]
    if key[-1] not in names:
        raise DysonqError(f"{key} needs the axis {key[-1]}. Add it, or remove {key}.")
    return Derivative(names.index(key[-1]), len(key.removeprefix("u_")))


def _ends(table: Mapping[str, Any], mesh: Mesh, reader: Reader) -> Iterator[tuple[str, End]]:
    for axis, line in enumerate(mesh.lines):
        for side, name in enumerate(SIDES if line.ghosts else ()):
            (value,) = table[line.name][name].values()
            place = {line.name: (line.low, line.high)[side]}
            with located(f"{line.name}: {name}"):
                fault = partial(fault_of_end, line=line, side=side)
                data = read_formula(value, mesh, reader, fault, place)
            yield f"the {name} end of {line.name}", End(axis, side, data)


def _start(
    value: Any, mesh: Mesh, reader: Reader
) -> tuple[list[Term], float, list[Product] | None]:
    """Its terms, a bound on its size at any point, and its formula if it has one."""
    if isinstance(value, str) and value.lower().endswith(EXTENSIONS):
        value = {"file": value}
    if isinstance(value, list | tuple | Mapping) or np.ndim(value):
        listed = _listed(value, mesh, reader)
        padded = np.zeros(mesh.padded_shape, complex)
        padded[tuple(map(slice, mesh.shape))] = listed
        return [Term(Entries.of(padded.ravel(), vector=True))], float(np.abs(listed).max()), None
    products = read_formula(value, mesh, reader, partial(fault_of_term, key="start"))
    if any(product.time != ONE for product in products):
        raise DysonqError("it must not depend on t. Give u at t0, as a formula of position.")
    height = sum(
        abs(weight) * math.prod(p.largest for p in map(Profile.of, mesh.lines, space))
        for weight, _, space in products
    )
    return start_terms(mesh, products), height, products


def _listed(value: Any, mesh: Mesh, reader: Reader) -> Array:
    """Values at the points: an array indexed [x][y][z], or a vector in that order."""
    count, grid = math.prod(mesh.shape), " × ".join(map(str, mesh.shape))
    layout = value.get("layout") if isinstance(value, Mapping) else None
    is_file = isinstance(value, Mapping) and "file" in value
    if is_file and len(mesh.shape) == 2 and layout not in ("rows", "columns"):
        with suppress(DysonqError):  # A flat list gets its own messages below.
            found = reader.matrix(value, (mesh.shape[0], mesh.shape[1]))
            if found.shape == mesh.shape:
                return found.toarray()
            reader.files.pop()
    if not isinstance(value, Mapping):
        value = np.array(value, object) if isinstance(value, list | tuple) else np.asarray(value)
        if value.shape not in (mesh.shape, (count,)):
            shape = " × ".join(map(str, value.shape))
            raise DysonqError(f"it has {shape} values, but the grid has {grid} points.")
        value = value.ravel().tolist() if value.dtype == object else value.ravel()
    terms = reader.terms(value, True, count)
    if any(not term.coefficient.is_number for term in terms):
        raise DysonqError("it must not depend on t. Give u at t0.")
    if terms[0].operator.size != count:
        raise DysonqError(
            f"it has {terms[0].operator.size} values, but the grid has {grid} points."
        )
    if not terms[0].operator.has_matrix:
        raise DysonqError("the grid is too large for a list of values. Give a formula.")
    total = summed(terms)
    values = total.dense if total else np.zeros(count)
    return values.reshape(mesh.shape, order="F" if layout == "columns" else "C")


def _is_real(whole: Discretised, span: Span) -> bool:
    pde = whole.pde
    if pde.start is None and abs(whole.x0.matrix().imag).max():
        return False
    return all(
        not product.weight.imag
        and spread(product.time, np.array(span)).values.is_real
        and all(p.box.is_real for p in map(Profile.of, pde.mesh.lines, product.space))
        for product in chain(pde.data, *pde.coefficients.values())
    )


def _notes(mesh: Mesh) -> tuple[str, ...]:
    indices = "ijk"[: len(mesh.lines)]
    place = " + ".join(
        index if stride == 1 else f"{stride}·{index}"
        for index, stride in zip(indices, mesh.strides, strict=True)
    )
    padding = ", and the other unknowns stay 0" if mesh.has_padding else ""
    return (
        f"u{''.join(f'[{index}]' for index in indices)} is unknown {place}, the value at a cell's "
        f"centre{padding}.",
        "The tolerance is that of the discretised equation. The grid's own error is not in it: "
        "compare two grids to see it.",
    )
