"""Costs from the quantities in the paper's theorems, with opaque oracles and no matrix."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from dysonq import _limits
from dysonq._api.compiler import planned_for
from dysonq._api.program import Program
from dysonq._errors import DysonqError, brief, located, unknown
from dysonq._memo import memo_scope
from dysonq._planning.selection import merged
from dysonq._planning.stored import PlanSource, saved_choices
from dysonq._planning.views import View
from dysonq._problem.equation import DEFAULT_TOLERANCE, checked_span
from dysonq._problem.parser import real_constant
from dysonq._series.choices import Choices
from dysonq._survey.opaque import OpaqueEquation
from dysonq._survey.sampling import SamplingError
from dysonq._survey.survey import Survey

KINDS = ("lossless", "hermitian")

# The values that a what-if's own plan has, for choices that an opaque oracle lacks.
_FIXED = {
    "encoding": (None, "mixed"),
    "functions": (None, "formula"),
    "clock": (None, "uniform"),
    "balance": (False,),
}
_DECLARED = {
    "toffoli": ["ccx"],
    "cx": ["cx"],
    "t": ["t"],
    "rotations": ["rz", "rotation"],
    "ancillas": [],
}


@memo_scope()
def what_if(
    lambda_A: float,
    T: float,
    tolerance: float | None = None,
    *,
    system_qubits: int,
    oracle_cost: Mapping[str, int] | None = None,
    slope: float = 0.0,
    lambda_b: float = 0.0,
    growth: float = 1.0,
    x_max: float = 1.0,
    x_final: float | None = None,
    kind: str | None = None,
    loss: float | None = None,
    plan: PlanSource | None = None,
    **options: Any,
) -> Program:
    """A program that can only be counted, from a few numbers in place of an equation.

    Args:
        lambda_A: the factor λ of U_A.
        T: the length of the interval.
        tolerance: as for `compile`. The default is the plan's, or else 0.001.
        system_qubits: log₂ of the number of unknowns.
        oracle_cost: "toffoli", "cx", "t", "rotations" and "ancillas" for one controlled call of
            any oracle. By default a call is free, and takes one ancilla.
        slope: a bound on ‖A'‖ + ‖b'‖/x_max. With 0, A and b are constant.
        lambda_b: the factor λ of U_b. With 0 there is no b.
        growth: a bound on the norm of the propagator.
        x_max: the largest ‖x(t)‖, where ‖x0‖ = 1.
        x_final: ‖x(T)‖. The default is `x_max`.
        kind: "lossless" for an anti-Hermitian A. "hermitian" for a Hermitian A = -β + B with
            β = lambda_A/2, and an encoding of B with the factor β, as heat flow has.
        loss: β, for A = -β - iH + B with H Hermitian, where one call selects between encodings
            of H and B with the factors lambda_A - 2β and β. Each has the gates of `oracle_cost`.
        plan: as for `compile`.
        **options: choices, as for `compile`.

    Returns:
        A `Program` whose `cost()` works, but which has no gates to simulate or write.

    Raises:
        DysonqError: for a number out of range, or a choice that an opaque oracle lacks.

    Example:
        >>> program = dysonq.what_if(4, 100, system_qubits=40, kind="lossless", method="auto")
        >>> program.cost().per_accepted["calls"]["U_A"] < 2000
        True
    """
    span, lam = checked_span(0, T), _number("lambda_A", lambda_A, 1 / _limits.MAGNITUDE)
    lam_b, slope = _number("lambda_b", lambda_b, 0), _number("slope", slope, 0)
    growth, x_max = _number("growth", growth, 1, _limits.GROWTH), _number("x_max", x_max, 1)
    final = x_max if x_final is None else _number("x_final", x_final, 1 / _limits.MAGNITUDE, x_max)
    qubits = _count("system_qubits", system_qubits, 1, _limits.QUBITS)
    if lam * span[1] > _limits.REACH:
        raise DysonqError(f"T: λ_A·T is past the limit of {_limits.REACH:.0e}. Shorten T.")
    beta = _beta(kind, loss, lam)
    if beta is not None and growth > 1:
        raise DysonqError("growth: with a kind or a loss, solutions do not grow. Leave it out.")
    is_lossless = beta == 0 and not lam_b
    if is_lossless and (x_max, final) != (1, 1):
        raise DysonqError(
            "a lossless equation with no b keeps ‖x‖ = 1. Leave x_max and x_final out."
        )
    ancillas, gates = _declared(oracle_cost or {})
    equation = OpaqueEquation(lam, lam_b, qubits, ancillas, gates, slope > 0, span, kind, beta)
    survey = Survey(
        duration=span[1],
        start_norm=1.0,
        x_low=x_max,
        x_high=x_max,
        x_final=final,
        final_range=(final, final),
        x_least=min(final, 1.0),
        growth=growth,
        decay=0.0,
        is_lossless=is_lossless,
        b_max=lam_b,
        responses=np.array([[growth, min(growth * lam_b * span[1], (1 + growth) * x_max)]]),
        sampling=SamplingError.from_slope(span[1], slope),
        basis=dict.fromkeys(("growth", "x_max", "x(T)", "A and b"), "given"),
    )

    def views_for(choices: Choices) -> list[View]:
        for name, allowed in _FIXED.items():
            if getattr(choices, name) not in allowed:
                raise DysonqError(f"{name}: an opaque oracle has no such choice. Leave it out.")
        return [View(equation, survey)]

    given = merged(saved_choices(plan), options | {"tolerance": tolerance})
    return Program(None, *planned_for(views_for, {"tolerance": DEFAULT_TOLERANCE} | given))


def _beta(kind: str | None, loss: float | None, lam: float) -> float | None:
    if kind not in (None, *KINDS):
        raise unknown("kind", kind, KINDS)
    implied = {None: None, "lossless": 0.0, "hermitian": lam / 2}[kind]
    if loss is None:
        return implied
    beta = _number("loss", loss, 0, lam / 2)
    if implied not in (None, beta):
        raise DysonqError(
            f"loss: the kind {kind} has a loss of {implied:g}. Leave one of them out."
        )
    return beta


def _number(name: str, value: object, low: float, high: float = _limits.MAGNITUDE) -> float:
    with located(name):
        number = real_constant(value)
        if not low <= number <= high:
            raise DysonqError(f"{number:g} is out of range. Use {low:g} to {high:g}.")
    return number


def _count(name: str, value: object, low: int, high: int) -> int:
    if not isinstance(value, numbers.Integral) or not low <= int(value) <= high:
        raise DysonqError(f"{name}: {brief(value)} is not a whole number from {low} to {high:,}.")
    return int(value)


def _declared(cost: Mapping[str, int]) -> tuple[int, dict[str, int]]:
    for name, count in cost.items():
        if name not in _DECLARED:
            raise unknown("oracle cost", name, _DECLARED)
        _count(name, count, 0, 1000 if name == "ancillas" else 10**15)
    gates = {item: int(count) for name, count in cost.items() for item in _DECLARED[name]}
    return int(cost.get("ancillas", 1)), gates
