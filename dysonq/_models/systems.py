"""The systems of SciPy and python-control, tuples and dicts, as a plant's matrices."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag

from dysonq._errors import DysonqError, brief, warn
from dysonq._models.ladder import ladder
from dysonq._models.state_space import MATRICES, SAMPLE_TIMES, check_continuous, is_zero
from dysonq._problem.libraries import is_instance
from dysonq._types import Array

_ALIKE = 4.0  # A change of states with a smaller condition number gains too little.
_SLIGHT_GROWTH = 0.1  # In the logarithm of the propagator's norm.

Fractions = list[list[tuple[Array, Array]]]  # A numerator and a denominator, by output and input.


class Plant(NamedTuple):
    matrices: dict[str, Any]
    # A transfer function's matrices as its own library gives them, if `matrices` are others.
    replaced: dict[str, Any] | None = None
    is_transfer_matrix: bool = False  # It has several outputs, and states that nobody could name.


def plant_of(system: Any, duration: float, x0: Any, has_bounds: bool) -> Plant:
    """The start and the bounds speak of states, so with them a transfer function keeps its own."""
    if isinstance(system, str | os.PathLike):
        return Plant({"file": os.fspath(system)})
    if isinstance(system, Mapping):  # Such as scipy.io.loadmat gives.
        for name in SAMPLE_TIMES:
            check_continuous(system.get(name))
        if "x0" in system and x0 is None:
            warn("system: its key x0 is not read, so the start is 0. Pass it as the argument x0.")
        for name in ("D", "E"):
            if name.lower() in system and name not in system:
                warn(f"system: its key {name.lower()} is not read. If it is {name}, rename it.")
        return Plant({key: system.get(key) for key in (*MATRICES, "E")})
    if isinstance(system, list | tuple) and len(system) in (2, 3, 4):
        return Plant(_of_tuple(system))
    check_continuous(getattr(system, "dt", None))
    if not (fractions := _fractions(system)):
        return Plant(_with_states(_library_form(system)))
    ours, distortion = _realisation(fractions, duration)
    is_matrix, has_start = len(fractions) > 1, not (x0 is None or is_zero(x0))
    try:
        with warnings.catch_warnings():  # SciPy's doubts matter only where its form is taken.
            warnings.simplefilter("ignore")
            theirs = _library_form(system)
    except DysonqError:  # python-control needs Slycot for several inputs or outputs.
        if has_start:
            raise DysonqError(
                "x0: this transfer function has no states for it to refer to. Leave x0 out, or "
                "give the system as (A, B, C, D)."
            ) from None
        return Plant(_with_states(ours), None, is_matrix)
    if has_bounds or not np.size(ours["A"]) or _is_as_good(theirs, ours, distortion, duration):
        return Plant(_with_states(_library_form(system)), None, is_matrix)
    if not has_start:
        return Plant(ours, theirs, is_matrix)
    warn(
        "x0 is taken in the states of system.to_ss(), which are badly scaled, and are not those "
        "of a run from rest. To confirm that, pass system.to_ss(), and compile with balance=True."
    )
    return Plant(_library_form(system), None, is_matrix)


def _is_as_good(
    theirs: dict[str, Any], ours: dict[str, Array], distortion: float, duration: float
) -> bool:
    """Whether the library's states are of like sizes to ours, and can grow no faster."""
    if distortion > _ALIKE or not np.size(theirs["A"]):
        return False
    rates = [np.linalg.eigvalsh(form["A"] + form["A"].T)[-1] / 2 for form in (theirs, ours)]
    return bool((rates[0] - max(rates[1], 0)) * duration <= _SLIGHT_GROWTH)


def _of_tuple(system: list[Any] | tuple[Any, ...]) -> dict[str, Any]:
    first = system[0]
    is_flat = isinstance(first, list | tuple | np.ndarray) and all(map(np.isscalar, first))
    if len(system) == 2 or (is_flat and len(system) == 3 and np.isscalar(system[2])):
        raise DysonqError(
            "system: a tuple is (A, B, C) or (A, B, C, D). For (num, den) or (zeros, poles, "
            "gain), pass scipy.signal.lti(*system)."
        )
    return dict(zip(MATRICES, system, strict=False))


def _library_form(system: Any) -> dict[str, Any]:
    try:
        if hasattr(system, "to_ss"):
            system = system.to_ss()
        elif is_instance(system, "control", "TransferFunction"):
            system = sys.modules["control"].ss(system)
    except (ValueError, TypeError, NotImplementedError) as error:
        raise DysonqError(f"system: it has no state-space form: {error}") from None
    if not all(hasattr(system, key) for key in MATRICES):
        raise DysonqError(
            f"system: {brief(system)} is not a linear system. Give one from SciPy or "
            "python-control, a tuple (A, B, C, D), or the name of a .mat file."
        )
    return {key: getattr(system, key) for key in MATRICES}


def _with_states(matrices: dict[str, Any]) -> dict[str, Any]:
    if not np.size(matrices["A"]):
        raise DysonqError("system: it has no states, so y = D u and there is nothing to solve.")
    return matrices


def _fractions(system: Any) -> Fractions | None:
    """Those of a transfer function whose coefficients are real and finite."""
    if is_instance(system, "control", "TransferFunction"):
        rows = [list(zip(*row, strict=True)) for row in zip(system.num, system.den, strict=True)]
    elif is_instance(system, "scipy.signal", "TransferFunction"):
        rows = [[(top, system.den)] for top in np.atleast_2d(system.num)]
    elif is_instance(system, "scipy.signal", "ZerosPolesGain") and np.ndim(system.zeros) == 1:
        rows = [[(system.gain * np.poly(system.zeros), np.poly(system.poles))]]
    else:
        return None
    parts = [part for row in rows for pair in row for part in pair]
    if not all(np.all(np.isreal(part) & np.isfinite(part)) for part in parts):
        return None
    return [[(_trimmed(top), _trimmed(bottom)) for top, bottom in row] for row in rows]


def _trimmed(coefficients: Any) -> Array:
    return np.trim_zeros(np.atleast_1d(np.real(coefficients)).astype(float), "f")


def _realisation(fractions: Fractions, duration: float) -> tuple[dict[str, Array], float]:
    """A ladder for each denominator of each input, and how far they are from companion forms."""
    outputs, inputs = len(fractions), len(fractions[0])
    direct, groups = np.zeros((outputs, inputs)), dict[tuple[int, tuple[float, ...]], list[int]]()
    for i, j in np.ndindex(outputs, inputs):
        top, bottom = fractions[i][j]
        if len(top) > len(bottom):
            place = f" from input {j} to output {i}" if outputs * inputs > 1 else ""
            raise DysonqError(
                f"system: it has no state-space form, as the numerator{place} has a higher degree "
                "than the denominator. Add a fast pole for each zero too many."
            )
        if len(top) and len(bottom) > 1:
            groups.setdefault((j, tuple(bottom)), []).append(i)
        elif len(top):
            direct[i, j] = top[0] / bottom[0]
    a, b, c, distortion = [np.zeros((0, 0))], [np.zeros((0, inputs))], [np.zeros((outputs, 0))], 0.0
    for (j, denominator), rows in groups.items():
        part = ladder([fractions[i][j][0] for i in rows], np.array(denominator), duration)
        a.append(part.a)
        b.append(np.outer(part.b, np.eye(inputs)[j]))
        c.append(np.eye(outputs)[:, rows] @ part.c)
        direct[rows, j], distortion = part.d, max(distortion, part.distortion)
    return {"A": block_diag(*a), "B": np.vstack(b), "C": np.hstack(c), "D": direct}, distortion
