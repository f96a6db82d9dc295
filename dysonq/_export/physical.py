"""Physical qubits and run time, from Microsoft's QDK resource estimator. It runs offline."""

from __future__ import annotations

import os
from typing import Any

from dysonq._errors import DysonqError, require

_GATE_NS = 50
_MEASUREMENT_NS = 100


def physical_cost(
    qubits: int, t_count: int, success: float, error_rate: float, failure: float
) -> dict[str, Any]:
    if not (0 < error_rate < 0.01 and 0 < failure < 1):
        raise DysonqError("error_rate must be in (0, 0.01), and failure in (0, 1).")
    os.environ["QDK_PYTHON_TELEMETRY"] = "none"  # The QDK reads this as it is imported.
    qre, models, applications, estimator = (
        require(f"qdk.{module}", "physical")
        for module in ("qre", "qre.models", "qre.application", "estimator")
    )
    found = []
    if t_count < 2**60:
        counts = {"numQubits": qubits, "tCount": t_count, "measurementCount": qubits}
        found = qre.estimate(
            applications.QSharpApplication(estimator.LogicalCounts(counts)),
            models.GateBased(
                error_rate=error_rate, gate_time=_GATE_NS, measurement_time=_MEASUREMENT_NS
            ),
            models.SurfaceCode.q(distance=list(range(3, 52, 2))) * models.Litinski19Factory.q(),
            max_error=failure,
        )
    if not len(found):
        raise DysonqError(
            f"the QDK found no machine that runs {t_count:.2g} T gates at a physical error rate of "
            f"{error_rate:g}. Lower the error rate, or loosen the tolerance."
        )
    frontier = sorted((entry.qubits, entry.runtime / 1e9) for entry in found)
    physical_qubits, seconds = min(frontier, key=lambda entry: entry[0] * entry[1])
    return {
        "qubits": physical_qubits,
        "seconds": seconds,
        "seconds_per_accepted": seconds / success,
        "frontier": [{"qubits": count, "seconds": time} for count, time in frontier],
        "assumptions": [
            f"a physical error rate of {error_rate:g}, {_GATE_NS} ns gates and "
            f"{_MEASUREMENT_NS} ns measurements",
            "the surface code with lattice surgery, and Litinski's T factories",
            "all of t_count is paid in T states, one at a time, and Clifford gates are free",
            f"a run may fail with probability {failure:g}",
            "of the estimator's frontier, the machine with the least qubits times seconds",
        ],
    }
