"""QuTiP's coefficients in text, as expressions. They are parsed, and never run."""

from __future__ import annotations

import re
from collections.abc import Mapping
from itertools import accumulate
from numbers import Number
from typing import Any

import numpy as np

from dysonq._errors import DysonqError, brief, located
from dysonq._problem.expression import Expression, number
from dysonq._problem.parser import NAME, entry
from dysonq._problem.qutip_objects import is_feedback, refuse_feedback

_NUMPY = r"\b(?:np|numpy)\."
_ARGUMENT = rf"(?<![\w.]){NAME}\b(?!\s*\()"
_EXCLUSIVE_OR = re.compile(r"[<>][^()]*\)\s*\^\s*\([^()]*[<>]")


def names_in(text: str) -> set[str]:
    """The names in it that `args` may give."""
    return set(re.findall(rf"(?<![\w.]){NAME}", text)) - {"t"}


def parsed(text: str, args: Mapping[str, Any]) -> Expression:
    """Only the arguments that it names are read, so the others may be of any type."""
    used = {name: args[name] for name in re.findall(_ARGUMENT, text) if name in args}
    refuse_feedback([name for name, value in used.items() if is_feedback(value)])
    if _EXCLUSIVE_OR.search(text):
        raise DysonqError(
            "between two comparisons, ^ is QuTiP's exclusive or, but dysonq's power. Write "
            "abs(a - b) in place of a ^ b."
        )
    numbers = {name: _number(name, value) for name, value in used.items()}
    if "pi" in numbers:  # An argument hides QuTiP's own π, but not NumPy's.
        text, numbers["pi_"] = re.sub(r"(?<![\w.])pi\b", "pi_", text), numbers["pi"]
    while found := re.search(rf"{_NUMPY}sinc\s*\(", text):  # NumPy's has a factor π.
        depths = accumulate((c == "(") - (c == ")") for c in text[found.end() :])
        end = found.end() + next((k for k, depth in enumerate(depths) if depth < 0), len(text))
        text = f"{text[: found.start()]}sinc(pi*({text[found.end() : end]}){text[end:]}"
    text = re.sub(rf"{_NUMPY}e\b", "exp(1)", text)
    try:
        return entry(re.sub(_NUMPY, "", text), numbers)
    except DysonqError as error:
        raise DysonqError(
            f"{error} Text is parsed, not run: for other code, pass a function."
        ) from None


def _number(name: str, value: Any) -> Expression:
    if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
        value = value.item()
    with located(f"args[{name!r}]"):
        if not isinstance(value, Number):
            raise DysonqError(
                f"{brief(value)} is not a number, so text cannot use it. Write the coefficient as "
                "a function."
            )
        return number(value)
