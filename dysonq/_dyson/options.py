"""The choices that make a circuit. Users may set any of them; the planner makes the rest."""

from __future__ import annotations

import cmath
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from dysonq import _limits
from dysonq._errors import DysonqError, brief, located, unknown


@dataclass(frozen=True)
class Option:
    kind: type
    help: str
    choices: tuple[str, ...] = ()
    rule: str = ""
    holds: Callable[[Any], bool] = lambda _: True


def _choice(help: str, *choices: str) -> Option:
    return Option(str, help, choices)


def _count(help: str, low: int, high: int) -> Option:
    return Option(int, help, rule=f"from {low} to {high:,}", holds=lambda n: low <= n <= high)


OPTIONS = {
    "method": _choice("linear solver, or plain product of segments", "adiabatic", "march"),
    "path": _choice("the walk's path", "direct", "general"),
    "objective": _choice("what to minimise", "balanced", "calls", "t", "cx", "qubits"),
    "paper": Option(bool, "make the paper's own choices throughout"),
    "segments": _count("r, the number of time segments", 1, _limits.SEGMENTS),
    "rows": _count("R, the rows of the system, padding included", 2, 100 * _limits.SEGMENTS),
    "order": _count("K, the order of the series", 1, _limits.ORDER),
    "samples": Option(
        int,
        "M, the time samples a segment",
        rule=f"a power of two up to 2^{_limits.TIME_BITS}",
        holds=lambda n: 0 < n <= 2**_limits.TIME_BITS and n & (n - 1) == 0,
    ),
    "steps": Option(
        int,
        "steps of the walk, without the filter",
        rule="even and at least 2",
        holds=lambda n: 2 <= n < 1e30 and n % 2 == 0,
    ),
    "filter_length": Option(
        int,
        "degree of the filter; 0 leaves it out",
        rule="odd, or 0",
        holds=lambda n: n == 0 or (0 < n < 1e30 and n % 2 == 1),
    ),
    "gap": Option(float, "the gap that the filter assumes", (), "in (0, 1)", lambda g: 0 < g < 1),
    "kappa": Option(float, "κ in the walk's schedule", (), "above 1", lambda kappa: kappa > 1),
    "encoding": _choice("of A's terms", "bands", "pauli", "sparse", "dense", "mixed", "table"),
    "functions": _choice("circuits for functions of t", "formula", "table"),
    "shift": Option(complex, "c in A = -cI + B; 0 turns the shift off"),
    "rhs": _choice("how b enters", "amplified", "unamplified", "appended"),
    "level": Option(float, "value of the appended unknown", (), "positive", lambda s: s > 0),
    "ordering": _choice("how times are ordered", "sort", "inequality"),
    "weights": _choice("how the order k is prepared", "rotations", "inequality"),
    "weight_bits": _count("precision of k's weights under inequality tests", 1, 52),
    "share_ancillas": Option(bool, "let the K oracle calls share their ancillas"),
    "amplify": Option(bool, "amplify the amplitude of the final rows"),
    "amplification": _choice("for a known amplitude, or a lower bound", "exact", "fixed-point"),
    "amplitude": Option(float, "that amplitude or bound", (), "in (0, 1]", lambda a: 0 < a <= 1),
    "gate_set": _choice("gates to compile to", "rotations", "clifford+toffoli", "clifford+t"),
}

_PAPER: dict[str, Any] = {
    "path": "general",
    "ordering": "sort",
    "weights": "rotations",
    "shift": 0j,
    "share_ancillas": False,
}
_DEFAULTS: dict[str, Any] = {
    "method": "adiabatic",
    "path": "direct",
    "objective": "balanced",
    "ordering": "sort",
    "weights": "rotations",
    "amplify": False,
    "gate_set": "rotations",
}
SOLVER_ONLY = ("rows", "steps", "filter_length", "gap", "kappa")
_NUMBERS: dict[type, type] = {int: numbers.Integral, float: numbers.Real, complex: numbers.Complex}

Options = dict[str, Any]


def checked_options(given: Options) -> Options:
    """Validate, drop what is None, and add the defaults that need no planning."""
    options = {}
    for name, value in given.items():
        if name not in OPTIONS:
            raise unknown("option", name, ["tolerance", *OPTIONS])
        if value is not None:
            with located(name):
                options[name] = _checked_value(OPTIONS[name], value)
    if options.get("paper"):
        options = _PAPER | {"rhs": "amplified"} | options
    if "weight_bits" in options:
        options.setdefault("weights", "inequality")
    if "level" in options:
        options.setdefault("rhs", "appended")
    if {"amplification", "amplitude"} & set(options):
        options.setdefault("amplify", True)
    options = _DEFAULTS | options
    if options["method"] == "march":
        for name in (*SOLVER_ONLY, "paper"):
            if options.get(name):
                raise DysonqError(f"{name}: the method march has no solver. Leave {name} out.")
    if options.get("rows", 2**63) <= options.get("segments", 0):
        raise DysonqError("rows: there must be more rows than segments. Raise rows.")
    return options


def _checked_value(option: Option, value: Any) -> Any:
    if option.choices:
        if value not in option.choices:
            raise unknown("value", value, option.choices)
        return value
    if option.kind is bool:
        if value not in (True, False):
            raise DysonqError(f"{brief(value)} is not true or false.")
        return bool(value)
    if option.kind is int and isinstance(value, float) and value.is_integer():
        value = int(value)
    noun = "whole number" if option.kind is int else "finite number"
    is_number = isinstance(value, _NUMBERS[option.kind]) and not isinstance(value, bool)
    if not is_number:
        raise DysonqError(f"{brief(value)} is not a {noun}.")
    if not abs(value) < _limits.MAGNITUDE or cmath.isnan(value) or not option.holds(value):
        raise DysonqError(f"{brief(value)} cannot be built. It must be {option.rule or noun}.")
    return option.kind(value)
