"""What dysonq raises and warns, and checks that many layers share."""

from __future__ import annotations

import difflib
import importlib
import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from types import ModuleType


class DysonqError(ValueError):
    """Bad input, or input past a limit. The message names the cause and the cure."""


class TooCostly(DysonqError):
    """A circuit is past a limit. The cure depends on the plan, so `remedied` adds it."""


class DysonqWarning(UserWarning):
    """The result may not be what the user hoped for."""


def warn(message: str) -> None:
    """Issue a warning that points at the first caller outside dysonq."""
    level, frame = 1, inspect.currentframe()
    # A context manager that decorates a public function puts a frame of contextlib around it.
    while frame and frame.f_globals.get("__name__", "").startswith(("dysonq.", "contextlib")):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, DysonqWarning, stacklevel=level)


def brief(value: object, length: int = 60) -> str:
    """Quote a user's value on one short line."""
    text = repr(value)
    return text if len(text) <= length else text[: length - 1] + "…"


def unknown(kind: str, name: object, known: Iterable[str]) -> DysonqError:
    """The error for a name that is not among `known`, with the nearest one."""
    names = list(dict.fromkeys(known))
    by_case = {candidate.lower(): candidate for candidate in reversed(names)}
    close = difflib.get_close_matches(str(name).lower()[:100], by_case, n=1, cutoff=0.65)
    cure = f"Did you mean {by_case[close[0]]!r}?" if close else f"Use {', '.join(names[:30])}."
    return DysonqError(f"unknown {kind} {brief(name)}. {cure}")


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put a file or key in front of any error raised inside."""
    try:
        yield
    except DysonqError as error:
        if str(error).startswith(f"{place}: "):
            raise
        raise DysonqError(f"{place}: {error}") from None


@contextmanager
def remedied(remedy: str) -> Iterator[None]:
    """Put this advice after the message of any `TooCostly` that is raised inside."""
    try:
        yield
    except TooCostly as error:
        raise DysonqError(f"{error} {remedy}".rstrip()) from None


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or name the extra that brings it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise DysonqError(
            f"this needs {module.split('.')[0]}, which comes with the extra '{extra}'. "
            f"Install dysonq again with [{extra}] after its path, as in: pip install '.[{extra}]'"
        ) from None
