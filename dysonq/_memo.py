"""Results that are remembered for one compile, and no longer.

A result that was worked out from a user's function is stale as soon as that function reads a
changed variable. So whatever depends on an equation is kept by the `memo_scope` that is open,
and dropped with it. Only functions of plain numbers may use `functools.lru_cache`.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_RESULTS: ContextVar[dict[Hashable, Any] | None] = ContextVar("results", default=None)


@contextmanager
def memo_scope() -> Iterator[None]:
    """Own the results of `memoised` functions until the block ends. It also serves as a decorator.

    Each scope starts empty, even inside another, and each thread has its own.
    """
    token = _RESULTS.set({})
    try:
        yield
    finally:
        _RESULTS.reset(token)


def memoised(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Remember a function's results in the open scope. With none open, a call is its own scope."""

    @wraps(function)
    def remembered(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        results = _RESULTS.get()
        if results is None:
            with memo_scope():
                return function(*arguments, **keywords)
        key = function, arguments, tuple(keywords.items())
        try:
            return results[key]
        except KeyError:
            pass
        result = results[key] = function(*arguments, **keywords)
        return result

    return remembered
