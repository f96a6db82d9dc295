"""The user's names for the unknowns, or for the entries of a model's outputs."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dysonq._errors import DysonqError
from dysonq._models.model import Model


def placed_names(
    model: Model, given: Any, prefers_outputs: bool
) -> tuple[Model, tuple[str, ...] | None]:
    """The model with any names for its outputs, and the names that are left for its unknowns.

    Names are for the unknowns or for the outputs' entries, whichever they number. Where they number
    both, they are for the unknowns, unless it `prefers_outputs`.
    """
    if (names := _texts(given)) is None:
        return model, None
    size = model.a[0].operator.size
    counts = {output.shape[0] for output in model.outputs if len(output.shape) == 1}
    if len(names) in counts and (prefers_outputs or len(names) != size):
        return with_names(model, names), None
    if len(names) != size and counts - {size}:
        raise DysonqError(
            f"names: there are {len(names):,} for {size:,} unknowns. Give one each, or one for "
            f"each of the {min(counts):,} entries of {model.outputs[0].name}."
        )
    return model, names


def with_names(model: Model, names: tuple[str, ...]) -> Model:
    outputs = (replace(o, names=names) if o.shape == (len(names),) else o for o in model.outputs)
    return replace(model, outputs=tuple(outputs))


def checked_names(names: Sequence[str] | None, size: int) -> tuple[str, ...] | None:
    texts = _texts(names)
    if texts is not None and len(texts) != size:
        raise DysonqError(f"names: there are {len(texts)} for {size} unknowns. Give one each.")
    return texts


def _texts(names: Any) -> tuple[str, ...] | None:
    """From a list, an array or a table's columns. A set has no order, so it is refused."""
    if names is None:
        return None
    is_ordered = isinstance(names, Collection) and not isinstance(
        names, str | set | frozenset | Mapping
    )
    if not (is_ordered and np.iterable(names) and all(isinstance(name, str) for name in names)):
        raise DysonqError("names: give a list of texts in quotes.")
    return tuple(map(str, names))
