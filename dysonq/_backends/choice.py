"""Picks a backend and runs it."""

from __future__ import annotations

import cmath
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from dysonq import _limits
from dysonq._backends import aer, sparse
from dysonq._backends.progress import announce, shown_progress
from dysonq._errors import DysonqError, unknown
from dysonq._export.netlist import Netlist
from dysonq._types import Array, Progress

BACKENDS = ("auto", "aer", "sparse", "blocks")
BLOCKS_NOTE = "blocks ran the algorithm on the matrices that the blocks encode, not on the gates."

_PATIENCE = 45  # Seconds that auto gives a gate-level run.
_AER_AT_ONCE = 5
_TRIAL_SECONDS = 1

Result = TypeVar("Result")


def backend_line(backend: str) -> str:
    return "Backend: " + (BLOCKS_NOTE if backend == "blocks" else f"{backend} ran every gate.")


class _TooSlow(Exception):
    pass


@dataclass(frozen=True)
class Simulation(Generic[Result]):
    netlist: Netlist
    read: Callable[[Array, Array], Result]  # From the final state's indices and amplitudes.
    run_blocks: Callable[[Progress], Result]
    resolution: float  # The least amplitude that matters to the result.
    plan: str = ""  # What is being run, to show before a long wait.
    blocks_seconds: Callable[[], float] = lambda: 0.0

    def run(self, backend: str, progress: bool, options: dict[str, Any]) -> tuple[Result, str]:
        """The result, and the backend that gave it."""
        if backend not in BACKENDS:
            raise unknown("backend", backend, BACKENDS)
        options = dict(options)
        limit = {key: options.pop(key) for key in ("memory_limit",) if key in options}
        if not all(isinstance(size, int | float) and size > 0.0 for size in limit.values()):
            raise DysonqError("memory_limit must be a positive number.")
        if options and backend not in ("auto", "aer"):
            raise DysonqError(f"{next(iter(options))} is not an option of {backend}. Use aer.")
        definition = self.netlist.definition
        if backend == "auto":
            aer_seconds = aer.seconds(definition)
            if options:
                backend = "aer"
            elif self.resolution < 100 * sparse.NEGLIGIBLE:
                backend = "blocks"
            elif aer_seconds < _AER_AT_ONCE:
                backend = "aer"
            elif (
                found := self._try_sparse(min(aer_seconds, _PATIENCE), progress, limit)
            ) is not None:
                return self._read(*found), "sparse"
            else:
                backend = "aer" if aer_seconds < _PATIENCE else "blocks"
        if backend != "blocks" and self.resolution < sparse.NEGLIGIBLE / 10:
            raise DysonqError(
                f"backend: the result needs amplitudes of {self.resolution:.0e}, which rounding "
                "hides in a run of the gates. Use the backend blocks."
            )
        if progress:
            self._announce(backend, options)
        with shown_progress(backend, progress) as report:
            if backend == "blocks":
                return self.run_blocks(report), backend
            if backend == "aer":
                return self._read(*aer.run(definition, report, self.resolution, **options)), backend
            return self._read(*sparse.run(definition, report, **limit)), backend

    def _announce(self, backend: str, options: dict[str, Any]) -> None:
        definition = self.netlist.definition
        if backend == "blocks":
            announce(self.plan, backend, self.blocks_seconds())
        elif backend == "aer":
            aer.check_size(definition, options)
            announce(self.plan, backend, aer.seconds(definition))
        elif (seconds := sparse.least_seconds(definition)) <= _limits.SIMULATION_SECONDS:
            announce(self.plan, backend, seconds, "at least")

    def _read(self, indices: Array, values: Array) -> Result:
        return self.read(indices, values * cmath.exp(1j * self.netlist.definition.dropped_phase))

    def _try_sparse(
        self, seconds: float, progress: bool, limit: dict[str, Any]
    ) -> tuple[Array, Array] | None:
        """Only a trial shows how many amplitudes there will be."""
        if 2 * sparse.least_seconds(self.netlist.definition) > seconds:
            return None
        started = time.monotonic()
        with shown_progress("sparse", progress) as report:

            def watch(fraction: float) -> None:
                # Strict at first, and lenient once there is much to lose.
                allowed = seconds * fraction * (0.75 + 0.75 * math.sqrt(fraction))
                if time.monotonic() - started > max(_TRIAL_SECONDS, allowed):
                    raise _TooSlow
                report(fraction)

            try:
                return sparse.run(self.netlist.definition, watch, **limit)
            except (_TooSlow, DysonqError):
                return None
