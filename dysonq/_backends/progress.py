"""Shows on standard error how far a long run has come."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from dysonq._types import Progress

_QUIET_SECONDS = 3
_LONG_SECONDS = 10  # From here on, a user may prefer to stop the run and change the plan.


def announce(plan: str, backend: str, seconds: float, qualifier: str = "about") -> None:
    """Before a long simulation, show what is about to run and how long it should take."""
    if seconds >= _LONG_SECONDS:
        time_text = f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:.0f} minutes"
        line = f"Simulating with {backend}, which should take {qualifier} {time_text} on one core."
        print(f"{plan}\n{line}".lstrip(), file=sys.stderr, flush=True)


@contextmanager
def shown_progress(task: str, enabled: bool = True) -> Iterator[Progress]:
    started, is_terminal = time.monotonic(), sys.stderr.isatty()
    due, has_shown = _QUIET_SECONDS, False
    first: tuple[float, float] | None = None

    def report(fraction: float) -> None:
        nonlocal due, has_shown, first
        elapsed = time.monotonic() - started
        if first is None or fraction < first[1]:  # Setting up says nothing of the rate.
            first = elapsed, fraction
        if enabled and elapsed > due and fraction > first[1]:
            left = (1 - fraction) * (elapsed - first[0]) / (fraction - first[1])
            line = f"{task}: {fraction:.0%}, about {left:.0f} s left"
            print(
                f"\r{line}\033[K" if is_terminal else f"{line}\n",
                end="",
                file=sys.stderr,
                flush=True,
            )
            due, has_shown = int(elapsed) + (1 if is_terminal else 10), True

    try:
        yield report
    finally:
        if has_shown and is_terminal:
            print("\r\033[K", end="", file=sys.stderr, flush=True)
