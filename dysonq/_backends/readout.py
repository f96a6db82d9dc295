"""An equation's accepted amplitudes, with shape (rows, unknowns): from the gates, or the blocks."""

from __future__ import annotations

import numpy as np

from dysonq import _limits
from dysonq._errors import DysonqError, TooCostly
from dysonq._methods.construction import Construction
from dysonq._methods.contract import Design
from dysonq._output import count_text
from dysonq._types import Array, Progress


def check_readable(design: Design) -> None:
    segments = design.segments
    if design.rows * segments.size > _limits.SIMULATED_AMPLITUDES:
        is_stiff = segments.count > segments.size
        cause = "A fast rate in A forces short segments, and each has a row. " if is_stiff else ""
        raise TooCostly(
            f"the result has {count_text(design.rows)} rows of {count_text(segments.size)} "
            f"amplitudes, and the limit for simulation is {_limits.SIMULATED_AMPLITUDES:,} in all. "
            f"{cause}Use estimate or compile, which have no such limit, or fewer unknowns."
        )
    if segments.start and not segments.start.has_matrix:  # The trajectory begins with x0.
        raise DysonqError("an oracle is opaque or too wide to simulate. Use cost() instead.")


def first_amplitudes(count: int, indices: Array, values: Array) -> Array:
    """Those of the lowest basis states, in which every higher qubit is 0."""
    kept, amplitudes = indices < count, np.zeros(count, complex)
    amplitudes[indices[kept].astype(np.intp)] = values[kept]
    return amplitudes


def accepted_amplitudes(design: Design, indices: Array, values: Array) -> Array:
    qubits = design.segments.series.system_qubits
    amplitudes = first_amplitudes(design.rows << qubits, indices, values)
    return np.ascontiguousarray(amplitudes.reshape(-1, 2**qubits)[:, design.segments.live])


def blocks_seconds(design: Design) -> float:
    """Roughly the time that the backend blocks takes. It refuses what it cannot run."""
    if not design.segments.has_matrices:
        raise DysonqError(
            "backend: blocks needs the oracles' matrices, and one is too large to store. Try the "
            "backend sparse, or use estimate."
        )
    if refusal := design.segments.matrices.refusal:
        raise TooCostly(f"backend: {refusal} The command estimate still counts it.")
    if (seconds := design.blocks_seconds) > _limits.SIMULATION_SECONDS:
        raise TooCostly(
            f"backend: even blocks would take about {seconds / 3600:.2g} hours, and the limit is "
            "one. The command estimate still counts it."
        )
    return seconds


def run_blocks(construction: Construction, progress: Progress) -> Array:
    blocks_seconds(construction.design)
    return construction.amplified(construction.design.run_blocks(progress))
