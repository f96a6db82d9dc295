"""Reads a problem file: its keys, and the equation or the model that it holds."""

from __future__ import annotations

import os
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from dysonq import _limits
from dysonq._errors import DysonqError, located, unknown
from dysonq._files.file_reader import FileReader
from dysonq._memo import memo_scope
from dysonq._models.inputs import Inputs, Plain
from dysonq._models.model import Model
from dysonq._models.ode import LinearODE, from_model, keep_inputs
from dysonq._models.registry import MODELS
from dysonq._models.tables import (
    EQUATION_KEYS,
    PLAIN_KEYS,
    SizeUnknown,
    Tables,
    check_inner_keys,
    table_at,
    term_tables,
)
from dysonq._problem.equation import DEFAULT_TOLERANCE
from dysonq._problem.parser import real_constant
from dysonq._problem.terms import Term
from dysonq._readers.arrays import EXTENSIONS
from dysonq._readers.text import read_text

_SIZE_KEYS = ("size", "qubits")


@memo_scope()
def load(path: str | os.PathLike[str], /, **values: float) -> LinearODE:
    """Read a problem file.

    Args:
        path: A TOML file with the keys A, x0 and T, or with T and a model's table. The data files
            that it names are found beside it. Nothing in it is executed.
        **values: Numbers that replace the file's T, t0, size, qubits, tolerance or parameters.

    Returns:
        The equation, ready for `compile` or `solve`.

    Raises:
        DysonqError: The file cannot be read or holds no valid equation, or a name in `values` is
            not one of its own. The message gives the file, the key and the cure.

    Example:
        >>> ode = dysonq.load("circuits/rabi.toml", T=2)
        >>> ode.size, ode.T
        (2, 2.0)
    """
    with located(path):
        data = _read(Path(path), values)
        for name, value in values.items():
            (data["parameters"] if name in table_at(data, "parameters") else data)[name] = value
        return _equation(data, FileReader(data, Path(path).parent))


def check_settable(path: str | os.PathLike[str], names: Iterable[str]) -> None:
    with located(path):
        _read(Path(path), names)


def _read(path: Path, replaced: Iterable[str]) -> dict[str, Any]:
    if path.suffix.lower() in set(EXTENSIONS) - {".txt"}:
        raise DysonqError(f'this is a data file. Name it in a problem file, as A = "{path.name}".')
    text = read_text(path, _limits.PROBLEM_BYTES)
    text = text.replace("\N{MINUS SIGN}", "-").replace("\N{NO-BREAK SPACE}", " ")
    try:
        data = tomllib.loads(text)
    except ValueError as error:
        raise DysonqError(
            f"it is not valid TOML: {error}. A matrix is written [[0, 0.5], [1, 0]], and "
            "expressions and file names go in quotes."
        ) from None
    except RecursionError:
        raise DysonqError("its brackets are nested too deeply.") from None
    check_inner_keys(data, (*PLAIN_KEYS, "qubits", "signals", *MODELS))
    model = _model_name(data)
    for key in ("T",) if model else ("A", "x0", "T"):
        if key not in data:
            raise DysonqError(
                f"the key {key} is missing. Add it above the first [table] or [[term]]."
            )
    for key in _SIZE_KEYS if model else ():  # Either place is natural for these.
        if key in data[model] and key not in data:
            data[key] = data[model].pop(key)
    settable = ["T", "t0", "size", "tolerance", *table_at(data, "parameters")]
    settable += ["qubits"] * ("qubits" in data)
    for name in replaced:
        if name not in settable:
            raise unknown("parameter", name, settable)
        if settable.count(name) > 1:
            raise DysonqError(
                f"{name} is both a key and a parameter, so it cannot be set. Rename the parameter."
            )
    return data


def _model_name(data: dict[str, Any]) -> str:
    """The name of the file's model table, or "" for a plain equation."""
    name, *others = [key for key in MODELS if key in data] or [""]
    if others:
        raise DysonqError(f"it has both [{name}] and [{others[0]}]. A file holds one model.")
    for key in PLAIN_KEYS if name else ():
        if key in EQUATION_KEYS and key in data:
            raise DysonqError(f"[{name}] stands in place of A, b and x0. Remove the key {key}.")
        if key not in (*EQUATION_KEYS, *_SIZE_KEYS) and key in table_at(data, name):
            raise DysonqError(f"{name}: the key {key} belongs above the first [table].")
    return name


def _equation(data: dict[str, Any], reader: FileReader) -> LinearODE:
    if name := _model_name(data):
        with located(name):
            model: Model = MODELS[name](data[name], reader)
        options = _options(data, reader)
        with located(name):
            ode = from_model(model, reader.span[1], options)
        inputs = Inputs.of(MODELS[name], data[name], reader)
    else:
        a, x0, b = _plain_terms(data, reader)
        ode = LinearODE(a, x0, reader.span[1], b, **_options(data, reader))
        inputs = Inputs.of(_plain_terms, data, reader)
    keep_inputs(ode, inputs)
    return ode


def _plain_terms(data: Mapping[str, Any], reader: FileReader) -> Plain:
    """Those of A, x0 and b. Saved plans rest on their order."""
    terms: dict[str, list[Term]] = {key: [] for key in EQUATION_KEYS}
    waiting = [(key, *found) for key in terms for found in term_tables(data.get(key), key != "A")]
    size = reader.size
    for is_last_pass in (False, True):  # Bands and named vectors take their size from the others.
        tables, waiting = waiting, []
        for key, index, table in tables:
            place = f"{key}, term {index}" if index else key
            with located(place):
                try:
                    terms[key] += Tables(reader).term(table, key != "A", size)
                except SizeUnknown:
                    if is_last_pass:
                        raise
                    waiting.append((key, index, table))
                    continue
            reader.check_size(place, found := terms[key][-1].operator.size)
            size = size or found
    return Plain(terms["A"], terms["x0"], terms["b"] or None)


def _options(data: dict[str, Any], reader: FileReader) -> dict[str, Any]:
    """The keywords of `LinearODE`. They are read last, once every use of a parameter is known."""
    with located("bounds"):
        given = table_at(data, "bounds")
        bounds = {key: real_constant(value, reader.parameters) for key, value in given.items()}
    with located("tolerance"):
        tolerance = real_constant(data.get("tolerance", DEFAULT_TOLERANCE), reader.parameters)
    for key in sorted(reader.constants.unused.intersection(PLAIN_KEYS)):
        if key not in data or key == "tolerance":
            raise DysonqError(
                f"parameters: no entry uses {key}. As a key, it goes above the first [table]."
            )
    labels = {"title": data.get("title", ""), "names": data.get("names")}
    return {"t0": reader.span[0], "tolerance": tolerance, "bounds": bounds, **labels}
