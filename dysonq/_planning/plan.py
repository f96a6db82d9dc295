"""The plan: every choice behind a circuit, with its error budget."""

from __future__ import annotations

import json
import os
from dataclasses import asdict, dataclass, field
from typing import Any

from dysonq._choices import options_of
from dysonq._methods.registry import METHODS
from dysonq._output import Printable, number_text, replacing, table

FORMAT_VERSION = 3

_LISTED_SCALES = 8
_SURE_RANGE = 1.1  # A range of chances that is narrower than this factor is not worth printing.
_SUCCESS_WORDS = {
    "measured": "measured on the blocks' matrices",
    "predicted": "predicted",
    "fitted": "a fit",
    "bounded": "from bounds",
    "assumed": "assuming that ‖x‖ stays level",
}


@dataclass(frozen=True, repr=False)
class Plan(Printable):
    """Every choice behind a circuit, and what the planner expects of it.

    Each choice that `dysonq.compile` takes, but for `paper`, is an attribute. It is None where
    it does not apply. `dysonq.compile(ode, plan=plan)` builds the same circuit again.

    Attributes:
        tolerance: the error allowed in x(T), over x_max, the largest ‖x(t)‖.
        lambda_A: the factor λ that the same encoding of A itself would have. Under a shift or
            with b appended, that oracle is not in the circuit.
        lambda_oracle: the factor λ of the U_A that the circuit calls.
        lambda_V: the factor λ of one segment's propagator.
        growth: C, the largest norm of a propagator, measured or bounded.
        encodings: the encoding of each term.
        budget: the parts of the error in x(T), over x_max.
        synthesis_error: the error allowed in the whole circuit's operator.
        success_probability: the best single figure for the chance that a run is accepted.
        success_range: the least and the most that this chance can be, given `basis`.
        basis: for each input to the plan, whether it was measured, predicted, bounded, given,
            fitted, only sampled or assumed.
        scales: under `balance`, the user's unknowns over the circuit's.
        reason: under `auto`, why this series and method were taken.
        warnings: those that compiling gave.
    """

    tolerance: float
    method: str
    path: str | None
    objective: str
    segments: int
    rows: int | None
    order: int
    samples: int
    steps: int | None
    filter_length: int | None
    gap: float | None
    kappa: float | None
    encoding: str
    functions: str
    shift: complex
    rhs: str | None
    level: float | None
    ordering: str | None
    weights: str | None
    weight_bits: int | None
    share_ancillas: bool | None
    amplify: bool
    amplification: str | None
    amplitude: float | None
    gate_set: str

    lambda_A: float
    lambda_oracle: float
    lambda_V: float
    growth: float
    encodings: tuple[str, ...]
    budget: dict[str, float]
    synthesis_error: float
    success_probability: float
    basis: dict[str, str]
    warnings: tuple[str, ...]

    series: str = "dyson"
    success_range: tuple[float, float] = (0.0, 1.0)
    scales: tuple[float, ...] | None = None
    reason: str | None = None
    further: dict[str, Any] = field(default_factory=dict)  # The choices that are not named above.

    def __getattr__(self, name: str) -> Any:
        if name in self.__dict__.get("further", ()):
            return self.further[name]
        raise AttributeError(f"a Plan has no attribute {name!r}")

    def to_dict(self) -> dict[str, Any]:
        """The plan as JSON holds it, with a `format_version` and `shift` as [re, im]."""
        data = {"format_version": FORMAT_VERSION, **asdict(self)}
        data |= data.pop("further") | {"shift": (self.shift.real + 0.0, self.shift.imag + 0.0)}
        return {key: list(v) if isinstance(v, tuple) else v for key, v in data.items()}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write JSON from which `compile(ode, plan=path)` rebuilds the same circuit.

        Raises:
            DysonqError: if the file cannot be written. An existing one is then left as it was.
        """
        with replacing(path) as stream:
            stream.write(json.dumps(self.to_dict(), indent=2).encode() + b"\n")

    def __str__(self) -> str:
        shape = f"segments {self.segments:,}, order {self.order:,}, samples {self.samples:,}"
        entry = METHODS[self.method]
        method = entry(**{name: getattr(self, name) for name in options_of(entry)})
        oracle = (
            f"{' + '.join(dict.fromkeys(self.encodings)) or 'zero'}, λ = {self.lambda_oracle:.4g}"
        )
        if self.shift:
            oracle += f", after a shift by {number_text(self.shift, 1e-12 * abs(self.shift), 4)}"
        rows = [("auto", self.reason)] if self.reason else []
        rows.append(("series", f"{self.series}: {shape}, λ_V = {self.lambda_V:.4g}"))
        rows += [("method", f"{self.method}: {method}"), ("U_A", oracle)]
        if self.scales:
            listed = ", ".join(f"{scale:.3g}" for scale in self.scales[:_LISTED_SCALES])
            more = ", …" * (len(self.scales) > _LISTED_SCALES)
            rows.append(("balance", f"the tolerance holds for x divided by {listed}{more}"))
        if self.further.get("clock") == "warped":
            rows.append(("clock", "warped, so that the steps crowd where A is large"))
        if self.growth > 1:
            rows.append(("growth", f"up to {self.growth:.3g} times"))
        if self.rhs:
            rows.append(("b", self.rhs + (f" at level {self.level:g}" if self.level else "")))
        if self.amplify:
            rows.append(("amplified", f"{self.amplification}, amplitude {self.amplitude:.3g}"))
        parts = ", ".join(f"{name} {error:.1e}" for name, error in self.budget.items() if error)
        total = sum(self.budget.values())
        rows.append(("error budget", f"{total:.2g} of {self.tolerance:g}: {parts}"))
        for kind in dict.fromkeys(self.basis.values()):
            rows.append((kind, ", ".join(name for name, how in self.basis.items() if how == kind)))
        return "Plan\n" + table(rows)


def success_basis(plan: Plan) -> str:
    """How far the plan's success probability can be trusted, in a few words."""
    (low, high), words = plan.success_range, _SUCCESS_WORDS[plan.basis["success"]]
    return words if high <= _SURE_RANGE * low else f"{words}; between {low:.2g} and {high:.2g}"
