"""The comment at the top of a program's OpenQASM: how to run the circuit, and how to read x."""

from __future__ import annotations

from dysonq._models.ode import LinearODE, model_of
from dysonq._planning.planner import Planned
from dysonq._series.registry import SERIES


def header(ode: LinearODE, planned: Planned) -> list[str]:
    """Its lines, which are enough to turn the circuit's amplitudes into the user's x(T)."""
    plan, model = planned.plan, model_of(ode)
    span = f"{ode.t0:.15g} to {ode.T:.15g}" if ode.t0 else f"0 to {ode.T:g}"
    lines = [
        f"dysonq: {ode.title or 'a linear differential equation'}",
        f"t from {span}, tolerance {plan.tolerance:g}, method {plan.method}, "
        f"segments {plan.segments}, order {plan.order}, samples {plan.samples}.",
    ]
    if plan.series != next(iter(SERIES)):
        lines.append(f"The series is {plan.series}.")
    lines += [
        "Start with every qubit at 0. Accept a run where anc and work are all 0.",
        f"sys holds the index of the unknown, little-endian. Values from {ode.size} up "
        "are not part of x.",
    ]
    if model and model.notes:
        lines += [*model.notes, "Below, x is the vector of all the unknowns."]
    if plan.scales:
        lines.append(
            f"The circuit solves for z, and the tolerance holds for z. To get x, multiply z entry "
            f"by entry by {', '.join(map(repr, plan.scales))}."
        )
    return lines + _read_out(planned, "z" if plan.scales else "x")


def _read_out(planned: Planned, state: str) -> list[str]:
    """Where the state is, and how to find its size and phase. `state` is its letter."""
    design, amplification = planned.construction.design, planned.construction.amplification
    first, last = design.first_final_row, design.rows - 1
    plain = design.read_out_rule(state, planned.plan.level)
    if not last:
        lines = [f"The accepted amplitudes are {state}(T), up to one complex factor."]
    else:
        lines = [
            f"row is little-endian. Rows {first} to {last} each hold {state}(T), up to one "
            "complex factor."
        ]
    if amplification:
        return [
            *lines,
            f"They are amplified, so they show neither the size of {state}(T) nor its overall "
            "sign. For those, compile the same plan with --no-amplify. In that circuit:",
            plain,
        ]
    if not last:
        return [plain] if design.known_factor is not None else [*lines, plain]
    unequal = " Their lengths in t are unequal." if planned.view.warp else ""
    earlier = f"Row m < {first} holds {state} after m segments, with the same factor.{unequal}"
    return [*lines, earlier, plain]
