"""The arguments of `LinearODE.lindblad`, read as QuTiP's `mesolve` reads its own."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from copy import deepcopy
from functools import partial
from keyword import iskeyword
from numbers import Number
from typing import Any

import numpy as np
from scipy.interpolate import BSpline, PPoly

from dysonq._blocks.encoding import Encoding
from dysonq._errors import DysonqError, brief, located, warn
from dysonq._problem.parser import real_constant
from dysonq._problem.python_input import scalar
from dysonq._problem.qutip_coefficients import (
    HeldSpline,
    check_no_feedback,
    other_parameters,
    taken_names,
)
from dysonq._problem.qutip_objects import (
    is_feedback,
    is_qutips,
    pairs_of,
    refuse_feedback,
)
from dysonq._problem.qutip_text import parsed
from dysonq._problem.signals import signal

_SAME_TIME = 1e-12  # Of the length of tlist.


def lindblad_table(
    H: Any, start: Any, jumps: Any, observables: Any, args: Any, tlist: Any, t0: Any
) -> tuple[dict[str, Any], Any]:
    """The model's table, with `args` bound to its coefficients, and t0 if that was None."""
    if not isinstance(args, Mapping | None):
        raise DysonqError(f'args: {brief(args)} is not a dict, such as {{"w": 2}}.')
    converter = _Converter(args or {}, tlist)
    if not isinstance(observables, Mapping):
        observables = {f"expect[{i}]": item for i, item in enumerate(_listed(observables))}
    with located("H"):
        table = {"H": converter.operator(H)}
    is_stacked = is_qutips(start, "Qobj") and start.isoperket
    table["start"] = _unstacked(start) if is_stacked else start
    with located("jumps"):
        table["jumps"] = [converter.operator(jump) for jump in _listed(jumps)]
    table["observables"] = dict(observables)
    return table, converter.start_time(t0)


def _unstacked(state: Any) -> Any:
    dims = state.dims[0]
    if np.prod(dims[0]) != np.prod(dims[1]):
        raise DysonqError("start: it stacks a matrix that is not square. Give a density matrix.")
    side = round(state.shape[0] ** 0.5)
    return type(state)(state.full().reshape((side, side), order="F"), dims=dims)


def _is_matrix(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return bool(value) and all(
            (isinstance(row, list | tuple) or getattr(row, "ndim", 0) == 1)
            and not any(isinstance(cell, list | tuple) or _is_matrix(cell) for cell in row)
            for row in value
        )
    has_two_axes = len(getattr(value, "shape", ())) == 2
    return has_two_axes or isinstance(value, Encoding | dict) or hasattr(value, "num_qubits")


def _is_pair(value: Any) -> bool:
    """Whether it is [operator, coefficient]."""
    return (
        isinstance(value, list | tuple)
        and len(value) == 2
        and _is_matrix(value[0])
        and not _is_matrix(value[1])
        and (not isinstance(value[1], list | tuple) or _are_samples(value[1]))
    )


def _are_samples(value: Any) -> bool:
    is_list = isinstance(value, list | tuple) or getattr(value, "ndim", 0) == 1
    return is_list and all(isinstance(item, Number) for item in value)


def _listed(operators: Any) -> list[Any]:
    if operators is None:
        return []
    is_list = isinstance(operators, list | tuple) or np.ndim(getattr(operators, "T", 0)) == 3
    return list(operators) if is_list and not _is_matrix(operators) else [operators]


class _Converter:
    """Turns QuTiP's lists into (operator, coefficient) terms that depend on t alone."""

    def __init__(self, args: Mapping[str, Any], tlist: Any) -> None:
        self.args, self.tlist = args, tlist
        self.feedback = [name for name, value in args.items() if is_feedback(value)]
        # QuTiP writes each name into the code of a text, so it gets only valid ones.
        self.named = {
            name: value
            for name, value in args.items()
            if isinstance(name, str) and name.isidentifier() and not iskeyword(name)
            if name not in self.feedback
        }
        self.has_samples = False

    def start_time(self, t0: Any) -> Any:
        """`mesolve` starts at the first of `tlist`, and so does an equation with no t0."""
        if self.tlist is None:
            return 0 if t0 is None else t0
        times = np.zeros(0)
        with suppress(TypeError, ValueError):
            times = np.ravel(np.asarray(self.tlist, float))
        if not len(times) or not np.isfinite(times).all():
            raise DysonqError(f"tlist: {brief(self.tlist)} is not a list of times.")
        first = float(times[0])
        with located("t0"):
            start = real_constant(scalar(0 if t0 is None else t0))
        if abs(first - start) <= _SAME_TIME * np.ptp(times):
            return start
        if t0 is None and self.has_samples:
            warn(
                f"tlist starts at {first:g}, so the equation starts there too, as in mesolve. Give "
                f"t0={first!r} to confirm that, or t0=0 if tlist only times the samples."
            )
        if t0 is not None and not self.has_samples:
            warn(
                f"the equation starts at t0 = {start:g}, while mesolve would start at tlist[0] = "
                f"{first:g}. No coefficient needs tlist, so leave it or t0 out."
            )
        return first if t0 is None else start

    def operator(self, value: Any) -> Any:
        if is_qutips(value, "QobjEvo"):
            value = type(value)(value, args=dict(self.named)) if self.args else value
            check_no_feedback(value, self.feedback)
            return pairs_of(value) or value
        if _is_matrix(value):
            return value
        if callable(value):
            return self._of_time(value)
        if _is_pair(value):
            value = [value]
        if not isinstance(value, list | tuple) or not any(
            _is_pair(item) or _is_matrix(item) for item in value
        ):
            return value
        pairs = [item if _is_pair(item) else (item, 1) for item in value]
        return [(self.operator(operator), self._coefficient(f)) for operator, f in pairs]

    def _coefficient(self, value: Any) -> Any:
        if isinstance(value, str):
            return parsed(value, self.args)
        if is_qutips(value, "Coefficient"):
            check_no_feedback(value, self.feedback)
            return value.replace_arguments(dict(self.named))
        if isinstance(value, PPoly | BSpline):
            return HeldSpline(deepcopy(value))
        if _are_samples(value):
            if self.tlist is None:
                raise DysonqError("a coefficient that is an array needs its times. Give tlist.")
            self.has_samples = True
            return signal(self.tlist, value, "cubic")
        return self._of_time(value)

    def _of_time(self, function: Any) -> Any:
        """QuTiP calls f(t, args), or passes those of `args` that f names."""
        refuse_feedback(taken_names(function, self.feedback))
        if [other.name for other in other_parameters(function)] == ["args"]:
            return partial(function, args=dict(self.args))
        names = taken_names(function, [name for name in self.args if isinstance(name, str)])
        return partial(function, **{n: self.args[n] for n in names}) if names else function
