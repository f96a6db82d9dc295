"""QuTiP's `Qobj` and `QobjEvo` as matrices and terms. QuTiP is never imported."""

from __future__ import annotations

import operator
import re
import sys
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from itertools import accumulate, combinations
from typing import Any

import scipy.sparse as sp

from dysonq._errors import DysonqError, warn
from dysonq._problem.libraries import is_instance

_ROUNDING = 1e-12  # Of the largest entry.


def is_qutips(value: Any, *names: str) -> bool:
    return is_instance(value, "qutip", *names)


def is_quantum_object(value: Any) -> bool:
    return is_qutips(value, "Qobj", "QobjEvo")


def constant_matrix(value: Any) -> sp.csr_array:
    """The entries of a `Qobj`, or of a `QobjEvo` that does not change."""
    if is_qutips(value, "QobjEvo"):
        if not value.isconstant:
            raise DysonqError("it must not depend on t.")
        value = value(0)
    tidy = sp.csr_array(value.to("csr").data_as("csr_matrix"))
    if value.dtype.__name__ not in ("Dense", "Dia"):
        return tidy
    # Converting drops entries below a fixed size, which in small units are more than rounding.
    whole = sp.csr_array(value.data_as())
    return whole if abs(whole - tidy).max() > _ROUNDING * abs(whole).max() else tidy


def check_type(value: Any, vector: bool) -> None:
    """Refuse a quantum object whose entries do not mean what a matrix's or a vector's do."""
    if value.issuper and value.superrep != "super":
        raise DysonqError(
            f"a superoperator in the {value.superrep} representation does not act on the stacked "
            "ρ. Pass qutip.to_super of it."
        )
    if vector and value.shape[1] > 1:
        cure = "Give its .dag()." if value.shape[0] == 1 else "To stack ρ, use operator_to_vector."
        raise DysonqError(f"a Qobj of type {value.type!r} is no vector. {cure}")


def pairs_of(evolving: Any) -> list[tuple[Any, Any]] | None:
    """A `QobjEvo` as (Qobj, coefficient) pairs. None if a function gives some part as a whole."""
    pairs = [(part, 1) if is_qutips(part, "Qobj") else tuple(part) for part in evolving.to_list()]
    return pairs if all(is_qutips(pair[0], "Qobj") for pair in pairs) else None


def feedback_of(evolving: Any) -> list[str]:
    """The names of a `QobjEvo`'s arguments that follow the state. Only its repr shows them."""
    return re.findall(r"'(\w+):", repr(evolving).partition("feedback = ")[2])


def is_feedback(value: Any) -> bool:
    return any(kind.__name__ == "_Feedback" for kind in type(value).__mro__)


def refuse_feedback(names: Collection[str]) -> None:
    if names:
        raise DysonqError(
            f"the argument {min(names)!r} is feedback from the state, which makes the equation "
            "nonlinear. Give it a number, or put a function of t alone in its place."
        )


def quantum_objects(value: Any, time: float) -> Iterator[Any]:
    """Those in a value or its terms. A function in an operator's place is called at that time."""
    if "qutip" not in sys.modules:
        return
    if is_quantum_object(value):
        yield value
    elif isinstance(value, dict):
        yield from quantum_objects(value.get("matrix", value.get("vector")), time)
    elif isinstance(value, list | tuple):
        for item in value:
            is_pair = isinstance(item, list | tuple) and len(item) == 2
            is_pair = is_pair and not isinstance(item[1], list | tuple)
            yield from quantum_objects(item[0] if is_pair else item, time)
    elif callable(value):
        found = None
        with suppress(Exception):  # Whatever is wrong with it is told when it is read.
            found = value(time)
        if is_quantum_object(found):
            yield found


def check_dims(values: Mapping[str, Any], time: float = 0.0) -> None:
    """Refuse operators and states whose tensor factors differ, which their entries cannot show."""
    places: dict[tuple[int, ...], str] = {}
    for place, value in values.items():
        for found in quantum_objects(value, time):
            for side in found.dims:
                for space in side if isinstance(side[0], list) else [side]:
                    places.setdefault(tuple(size for size in space if size > 1), place)
    for (first, here), (second, there) in combinations(places.items(), 2):
        # Where each factor ends. One list of factors groups the other if it has no further ends.
        ends, others = (set(accumulate(sizes, operator.mul)) for sizes in (first, second))
        if max(ends, default=1) != max(others, default=1):
            continue  # The message on sizes is the clearer one.
        clash = f"{here} has the dims {list(first)}, but {there} has {list(second)}"
        if not (ends <= others or others <= ends):
            raise DysonqError(f"{clash}. Give the factors of every tensor product in one order.")
        warn(
            f"{clash}, so the order of their tensor factors cannot be checked. Give them the same "
            "dims, as QuTiP requires."
        )
