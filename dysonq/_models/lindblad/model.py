"""ρ' = −i[H, ρ] + Σ (L ρ L† − ½{L†L, ρ}) as an equation for the stacked ρ, with its outputs.

Lindblad, Commun. Math. Phys. 48, 119 (1976).
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from dysonq import _limits
from dysonq._errors import DysonqError, located
from dysonq._models.lindblad.generator import Generator, frobenius, is_hermitian, operator_sum
from dysonq._models.lindblad.start import stacked_start
from dysonq._models.lindblad.superoperators import keeps_hermitian, keeps_trace
from dysonq._models.model import Curves, Model
from dysonq._models.outputs import Output, Unknowns
from dysonq._models.reader import Reader, check_keys, read_together
from dysonq._problem.operators import Bands, Operator
from dysonq._problem.qutip_objects import quantum_objects
from dysonq._problem.resolution import inner_span
from dysonq._problem.terms import Term
from dysonq._types import Span

_TRACE_CHANGES = (
    "the superoperators change tr ρ, and the outputs are not divided by it. They are those of "
    'mesolve with the option "normalize_output": False. For its default, divide them by the trace '
    "of the output rho."
)


@dataclass(frozen=True, eq=False)
class Expectation(Output):
    """tr(O ρ)."""

    observable: Operator
    frobenius_norm: float

    def matrix(self, size: int) -> sp.csr_array:
        # O[i, j] meets ρ[j, i], which is the unknown i·d + j.
        return sp.csr_array(self.observable.matrix().reshape((1, size)))

    @property
    def gain(self) -> float:
        return self.frobenius_norm


def lindblad(table: Mapping[str, Any], reader: Reader) -> Model:
    check_keys(table, ("start",), ("H", "jumps", "observables"))
    jumps, observables = table.get("jumps", []), table.get("observables", {})
    if not isinstance(jumps, list):
        raise DysonqError("jumps: give a list, with one item for each jump operator.")
    if not isinstance(observables, Mapping):
        raise DysonqError("observables: give a table of names and operators.")
    if table.get("H") is None and not jumps:
        raise DysonqError("there is neither H nor a jump, so nothing happens. Add one.")
    values = by_place(table)
    jump_keys = [key for key in values if key.startswith("jump ")]
    observable_keys = dict(zip(list(values)[len(jumps) + 2 :], observables, strict=True))
    if missing := [key for key, value in values.items() if value is None and key != "H"]:
        raise DysonqError(f"{missing[0]} is None. Give an operator.")
    supers = {key: value for key, value in values.items() if _is_super(key, value, reader.span)}
    if misplaced := [key for key in supers if key not in ("H", *jump_keys)]:
        raise DysonqError(
            f"{misplaced[0]}: it is a superoperator, which only H and the jumps may be."
        )
    given = read_together(values | dict.fromkeys(supers), reader, (), either="start")
    dimension = given["start"][0].operator.size
    if not 2 <= dimension <= math.isqrt(_limits.UNKNOWNS):
        raise DysonqError(f"a system may have from 2 levels to {_limits.QUBITS // 2} qubits.")

    with located("start"):
        start = stacked_start(given["start"])
    generator = Generator(dimension, reader.span)
    with located("H"):
        generator.add_hamiltonian(given.get("H", []))
    for key in ("H", *jump_keys):
        with located(key):
            if key in supers:
                generator.add_superoperator(reader.terms(supers[key], False))
            elif key != "H":
                generator.add_jump(given[key])
    stays_hermitian = keeps_hermitian(generator.superoperators, reader.span)
    has_unit_trace = keeps_trace(generator.superoperators, reader.span)
    expectations = []
    for key, name in observable_keys.items():
        with located(key):
            expectations.append(_expectation(name, given[key], reader.span, stays_hermitian))
    trace = Expectation("trace", (), Bands(dimension, {0: 1}), math.sqrt(dimension), is_real=True)
    rho = Unknowns("rho", (dimension, dimension), (1, dimension))
    return Model(
        a=generator.terms(),
        x0=[Term(start)],
        b=[],
        outputs=(rho, *expectations),
        picture=Curves(tuple(observables) or ("rho",)),
        bounds={} if generator.superoperators else generator.bounds(start.norm),
        notes=_notes(expectations),
        warnings=() if has_unit_trace else (_TRACE_CHANGES,),
        unit=trace if has_unit_trace else None,
    )


def by_place(table: Mapping[str, Any]) -> dict[str, Any]:
    """H, the jumps, the start and the observables, under the names that messages give them."""
    jumps = {f"jump {index}": jump for index, jump in enumerate(table.get("jumps", []), 1)}
    values = {"H": table.get("H"), **jumps, "start": table["start"]}
    observables = table.get("observables", {})
    return values | {f"observable {name!r}": value for name, value in observables.items()}


def _is_super(key: str, value: Any, span: Span) -> bool:
    """Only QuTiP's objects say that they are. An array is always an operator."""
    kinds = {found.issuper for found in quantum_objects(value, inner_span(*span)[0])}
    if len(kinds) > 1:
        cure = "qutip.liouvillian" if key == "H" else "qutip.lindblad_dissipator"
        raise DysonqError(
            f"{key}: it adds operators to superoperators. Apply {cure} to the former."
        )
    return True in kinds


def _expectation(name: Any, terms: list[Term], span: Span, stays_hermitian: bool) -> Expectation:
    if not isinstance(name, str) or not name.strip() or name in ("rho", "t"):
        raise DysonqError("its name must be a text other than rho and t. Rename it.")
    if any(not term.coefficient.is_number for term in terms):
        raise DysonqError("it must not depend on t.")
    total = operator_sum(terms)
    is_real = stays_hermitian and is_hermitian([Term(total)], span)
    return Expectation(name, (), total, frobenius(total), is_real=is_real)


def _notes(expectations: list[Expectation]) -> tuple[str, ...]:
    notes = ["The unknowns are ρ, stacked by columns. The tolerance bounds its error's 2-norm."]
    if expectations:
        worst = expectations[int(np.argmax([output.gain for output in expectations]))]
        notes.append(
            "An observable O may be off by the tolerance times √tr(O†O), "
            f"which is {worst.gain:.4g} for {worst.name}."
        )
    return tuple(notes)
