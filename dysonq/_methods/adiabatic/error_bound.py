"""From an error in the solver's state to one in x(T). docs/solver-error.md derives each formula."""

from __future__ import annotations

import math
from dataclasses import dataclass

from dysonq._solver.schedules import Amplification, FixedPoint

RHS_LEAK = 0.5  # Of a fixed-point amplification of 𝓑. What leaks is only garbage.

# With this relative error in the read-out's factor, the answer is lost.
_LOST_FACTOR = 0.9


def garbage(lam_rhs: float, rhs_norm: float, amplification: Amplification | None) -> float:
    """The squared norm that preparing 𝓑 leaves beside it, where ‖𝓑‖ is `rhs_norm`.

    With no amplification it falls as ‖𝓑‖ rises. Under a fixed-point one it is an upper bound,
    which rises with ‖𝓑‖. Phase matching leaves none.
    """
    if amplification is None:
        return max(lam_rhs**2 - rhs_norm**2, 0)
    if isinstance(amplification, FixedPoint):
        return max(amplification.width * lam_rhs, RHS_LEAK * rhs_norm) ** 2 / (1 - RHS_LEAK**2)
    return 0.0


def state_error(leak: float, fidelity: float) -> float:
    """What the filter leaves of the rest of the walk's state, over the part along the solution."""
    return leak * math.sqrt(1 / fidelity - 1)


@dataclass(frozen=True)
class ReadOutBound:
    """How an error in the solution, relative to its norm, reaches the x(T) that is read out."""

    norm: float  # Bounds the solution's norm, garbage included, over x_max.
    padding: int  # The rows whose mean is x(T).
    final_over_rhs: float  # Bounds ‖x(T)‖/‖𝓑‖.
    peak_over_rhs: float  # Bounds x_max/‖𝓑‖.
    coupling: float | None  # Bounds ‖𝒜†𝓑‖/‖𝓑‖. It is None where row 0 fixes the factor.

    @property
    def sensitivity(self) -> float:
        """The error in x(T) over x_max, for each unit of a small error in the state."""
        via_rows = self.padding**-0.5
        if self.coupling is None:  # Row 0 and the final rows must share the error.
            return self.norm * math.hypot(via_rows, self.final_over_rhs)
        return self.norm * (via_rows + self.final_over_rhs * self.coupling)

    @property
    def _factor_sensitivity(self) -> float:
        """The same for the relative error in the factor."""
        return self.norm * self.peak_over_rhs * (self.coupling or 1)

    def error(self, in_state: float) -> float:
        """A bound on the error in x(T) over x_max. A figure of 1 or more promises nothing."""
        in_factor = self._factor_sensitivity * in_state
        found = self.sensitivity * in_state / (1 - min(in_factor, _LOST_FACTOR))
        return found if in_factor < _LOST_FACTOR else max(found, 1)

    def allowed(self, error: float) -> float:
        """The largest error in the state that keeps x(T) within `error`."""
        inverse = error / (self.sensitivity + error * self._factor_sensitivity)
        return min(inverse, _LOST_FACTOR**2 / self._factor_sensitivity)
