"""The names that a problem file defines: its parameters and its signals."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from dysonq._errors import DysonqError, brief, located
from dysonq._models.reader import check_keys
from dysonq._models.tables import table_at
from dysonq._problem.expression import Expression
from dysonq._problem.parser import NAME, RESERVED, entry, real_constant
from dysonq._problem.signals import Signal, check_samples, signal
from dysonq._readers.source import SIGNAL_KEYS, DataFile, read_signal

_NAMED_KEYS = ("T", "t0", "size", "qubits")
_SPACING_KEYS = ("start", "step")
_INTERPOLATION = "linear"  # Unless a signal names another.


def _check_name(name: str, kind: str) -> None:
    if name in RESERVED or not re.fullmatch(NAME, name):
        raise DysonqError(f"{brief(name)} cannot name a {kind}. Choose another name.")


class Parameters(Mapping[str, Expression]):
    """Named constants, which may use one another in any order, and the file's T, t0 and size.

    Those in `lazy` are read only if they are used.
    """

    def __init__(self, data: dict[str, Any], lazy: Collection[str]) -> None:
        own = table_at(data, "parameters")
        keys = {key: data[key] for key in _NAMED_KEYS if key in data}
        implied = {"size": "2^qubits"} if "qubits" in data and "qubits" not in own else {}
        self._texts = {"t0": 0} | implied | keys | own
        self._values: dict[str, Expression] = {}
        self._open: list[str] = []
        self.unused = set(own)
        for name in own:
            _check_name(name, "parameter")
        try:
            for name in own:
                if name not in lazy:
                    self._value(name)
        except RecursionError:
            raise DysonqError("they are nested too deeply. Put each after those it uses.") from None

    def __getitem__(self, name: str) -> Expression:
        self.unused.discard(name)
        return self._value(name)

    def _value(self, name: str) -> Expression:
        if name not in self._values:
            if name in self._open:
                raise DysonqError(f"{name} is defined through itself. Break the circle.")
            self._open.append(name)
            with located(name):
                value = entry(self._texts[name], self)
                if not value.is_number:
                    raise DysonqError("a parameter is a constant, so it cannot use t.")
            self._values[self._open.pop()] = value
        return self._values[name]

    def __contains__(self, name: object) -> bool:
        return name in self._texts

    def __iter__(self) -> Iterator[str]:
        return iter(self._texts)

    def __len__(self) -> int:
        return len(self._texts)


def read_signals(
    tables: Mapping[str, Any], folder: Path, parameters: Parameters
) -> tuple[dict[str, Signal], list[DataFile]]:
    """The signals of a problem file by name, and the data files that they were read from."""
    signals, files = {}, []
    for name, value in tables.items():
        _check_name(name, "signal")
        if name in parameters:
            raise DysonqError(f"{name} names both a signal and a parameter. Rename one.")
        with located(name):
            table = {"file": value} if isinstance(value, str) else value
            if _is_inline(table):
                signals[name] = _inline_signal(name, table, parameters)
            else:
                signals[name], source = _file_signal(name, table, folder, parameters)
                files.append(source)
    return signals, files


def _is_inline(table: Any) -> bool:
    if not isinstance(table, dict):
        return False
    return "times" in table or ("values" in table and "file" not in table)


def _inline_signal(name: str, table: dict[str, Any], parameters: Parameters) -> Signal:
    """A signal whose values are listed in the problem file, with their times or with a step."""
    check_keys(table, ["values"], ["times", *_SPACING_KEYS, "interpolation"])
    spacing = _spacing(table, parameters)
    if ("times" in table) == ("step" in spacing) or ("times" in table and spacing):
        raise DysonqError("give either the list times, or step with an optional start.")
    lists = {key: _listed(table[key]) for key in ("times", "values") if key in table}
    check_samples(max(map(len, lists.values())))
    numbers = {key: _constants(key, cells, parameters) for key, cells in lists.items()}
    values = numbers["values"]
    if "times" in numbers:
        times: Any = numbers["times"]
    else:
        times = spacing.get("start", 0) + spacing["step"] * np.arange(len(values))
    return signal(times, values, table.get("interpolation", _INTERPOLATION), name=name)


def _file_signal(
    name: str, table: Any, folder: Path, parameters: Parameters
) -> tuple[Signal, DataFile]:
    check_keys(table, ["file"], [*SIGNAL_KEYS, "interpolation"])
    keys = table | _spacing(table, parameters)
    interpolation = keys.pop("interpolation", _INTERPOLATION)
    times, values, source = read_signal(keys, folder)
    told = f"{source.description}; the signal {name}, interpolation {interpolation}"
    return signal(times, values, interpolation, name=name), source._replace(description=told)


def _spacing(table: dict[str, Any], parameters: Parameters) -> dict[str, float]:
    """Those of the keys start and step that the table has, as numbers."""
    spacing = {}
    for key in _SPACING_KEYS:
        if key in table:
            with located(key):
                spacing[key] = float(real_constant(table[key], parameters))
    if "step" in spacing and spacing["step"] <= 0:
        raise DysonqError(
            f"step is {spacing['step']:g}. Give the time from one value to the next, above 0."
        )
    return spacing


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _constants(key: str, cells: list[Any], parameters: Parameters) -> list[complex]:
    with located(key):
        entries = [entry(cell, parameters) for cell in cells]
        if not all(found.is_number for found in entries):
            raise DysonqError("they must not depend on t.")
    return [found.value for found in entries]
