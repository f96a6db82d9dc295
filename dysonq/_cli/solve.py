"""The command solve, with its flags."""

from __future__ import annotations

import argparse
from argparse import Namespace
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

import dysonq
from dysonq._api.shots import NoNorm, checked_observable, checked_shots
from dysonq._api.solution import circuits_line, solution_text
from dysonq._api.times import checked_times, refined
from dysonq._backends.choice import BACKENDS, BLOCKS_NOTE
from dysonq._cli import pictures, plots
from dysonq._cli.common import (
    Report,
    finished,
    load_program,
    named_numbers,
    pairs,
    write_csv,
)
from dysonq._errors import DysonqError, located, warn
from dysonq._models.ode import model_of, unknown_name
from dysonq._models.rereading import equation_of
from dysonq._output import all_or_nothing, csv_text, replacing
from dysonq._problem.parser import real_constant
from dysonq._problem.reference import Comparison, comparison_or_reason
from dysonq._survey.balance import rescaled


def add_backend_flag(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--backend",
        choices=BACKENDS,
        default="auto",
        help="auto runs the gates where that takes about a minute or less",
    )


def add_flags(command: argparse.ArgumentParser) -> None:
    add_backend_flag(command)
    command.add_argument(
        "--times",
        metavar="0.5,1,2",
        help="also give the solution at these times, which are then the rows of -o",
    )
    command.add_argument(
        "-o", "--output", type=Path, metavar="CSV", help="save the trajectory or a model's outputs"
    )
    command.add_argument("--plot", type=Path, metavar="PNG", help="draw the solution over SciPy's")
    command.add_argument(
        "--shots", type=float, metavar="N", help="also estimate from N measurements"
    )
    command.add_argument(
        "--observable", metavar="ZI=1,XX=0.5", help="a Pauli sum to estimate from the shots"
    )
    command.add_argument("--seed", type=int, metavar="N", help="for the shots")
    command.add_argument(
        "--norm-bits",
        type=int,
        metavar="N",
        help="also find ‖x(T)‖ by amplitude estimation with N bits",
    )
    command.add_argument("--memory-limit", type=float, metavar="MB", help="for the backend sparse")


@all_or_nothing()
def solve(parsed: Namespace) -> Report:
    if parsed.plot:
        plots.check(parsed.plot)
    if parsed.shots is not None:
        checked_shots(parsed.shots)
    elif parsed.observable:
        raise DysonqError("--observable is estimated from shots. Add --shots N.")
    with located("--times"):
        times = None if parsed.times is None else list(map(real_constant, parsed.times.split(",")))
    program = load_program(parsed, needs_norm=bool(parsed.shots or parsed.norm_bits))
    ode = program.ode
    assert ode
    with located(parsed.file):
        observable = None
        if parsed.observable:
            weights = named_numbers([parsed.observable], "--observable")
            observable = checked_observable(weights, ode.size)
        t_eval = None if times is None else checked_times(times, ode, "--times")
        limit = {} if parsed.memory_limit is None else {"memory_limit": parsed.memory_limit * 2**20}
        solution = drawn = program.simulate(parsed.backend, t_eval=t_eval, progress=True, **limit)
        if parsed.plot and times is None:
            drawn = _with_times_to_draw(ode, solution, limit)
        comparison = _comparison(ode, drawn)
        data, lines = _solution_report(solution, comparison, times is not None)
        data |= _times_data(drawn, times is not None or drawn is not solution)
        if drawn is not solution:
            lines.append(f"The plot has {len(drawn.t)} times. {circuits_line(drawn)}")
        if parsed.shots:
            try:
                shots = solution.sample(parsed.shots, observable, parsed.seed)
                data["shots"] = shots.to_dict()
                lines.append(str(shots))
            except NoNorm as error:  # x(T) is still worth showing.
                data["shots"] = None
                warn(str(error))
        if parsed.norm_bits is not None:
            norm = program.estimate_norm("x", parsed.norm_bits, solution.backend)
            data["norm_estimate"] = norm._asdict()
            lines.append(f"‖x(T)‖ by amplitude estimation: {norm}")
    if parsed.plot:
        with replacing(parsed.plot) as stream:
            figure = pictures.picture(ode, drawn, _at_its_times(comparison))
            plots.write(figure, parsed.plot, stream)
    if parsed.output:
        write_csv(parsed.output, _csv_rows(ode, solution))
    lines += [f"Wrote {path}." for path in (parsed.output, parsed.plot) if path]
    return finished(parsed, program, data, *lines)


def _with_times_to_draw(
    ode: dysonq.LinearODE, solution: dysonq.Solution, options: dict[str, Any]
) -> dysonq.Solution:
    if not (rounds := pictures.further_intervals(ode, len(solution.t))):
        return solution
    try:
        return refined(solution, rounds, dysonq.Program, options)
    except DysonqError as error:
        warn(f"the plot has only the times that the circuit holds: {error}")
        return solution


def _comparison(ode: dysonq.LinearODE, solution: dysonq.Solution) -> Comparison | str:
    """At its times and then at T. Errors are in the units in which the tolerance holds."""
    times, states = np.append(solution.t, ode.T), np.c_[solution.y, solution.x]
    scales = np.array(solution.plan.scales or [1.0])
    equation, column = rescaled(equation_of(ode), scales), scales[:, None]
    distinct, first, places = np.unique(times, return_index=True, return_inverse=True)
    found = comparison_or_reason(equation, distinct, states[:, first] / column)
    if isinstance(found, str):
        return found
    return found._replace(
        states=column * found.states[:, places],
        errors=found.errors[places],
        curve=column * found.curve,
    )


def _at_its_times(comparison: Comparison | str) -> Comparison | None:
    if isinstance(comparison, str):
        return None
    return comparison._replace(states=comparison.states[:, :-1], errors=comparison.errors[:-1])


def _solution_report(
    solution: dysonq.Solution, comparison: Comparison | str, has_times: bool
) -> tuple[dict[str, Any], list[str]]:
    data: dict[str, Any] = {
        "x": pairs(solution.x),
        "outputs": _nested_pairs(solution.outputs),
        "output_tolerances": solution.output_tolerances,
        "backend": solution.backend,
        "backend_note": BLOCKS_NOTE if solution.backend == "blocks" else None,
        "success_probability": solution.success_probability,
        "scipy": None,
        "scipy_note": comparison if isinstance(comparison, str) else None,
    }
    if isinstance(comparison, str):
        return data, [str(solution), comparison]
    final, error = comparison.states[:, -1], float(comparison.errors[-1])
    data["scipy"] = {"x": pairs(final), "x_max": comparison.x_max, "error": error}
    worst = float(comparison.errors.max()) if has_times else error
    verdict = "within" if worst <= solution.plan.tolerance else "ABOVE"
    size = f"{'at most ' * has_times}{worst:.2g} of x_max"
    units = " in the rescaled unknowns" * bool(solution.plan.scales)
    line = f"Error against SciPy: {size}{units}, {verdict} the tolerance."
    return data, [solution_text(solution, final), line]


def _times_data(solution: dysonq.Solution, is_wanted: bool) -> dict[str, Any]:
    """A whole trajectory can be very large, so it is given only where times were asked for."""
    circuits = {"circuits": solution.circuits, "further_backends": list(solution.further_backends)}
    if not is_wanted:
        return circuits | dict.fromkeys(("t", "y", "output_history"))
    return circuits | {
        "t": solution.t.tolist(),
        **_nested_pairs({"y": solution.y}),
        "output_history": _nested_pairs(solution.output_history),
    }


def _nested_pairs(arrays: Mapping[str, Any]) -> dict[str, Any]:
    return {name: np.stack([np.real(v), np.imag(v)], -1).tolist() for name, v in arrays.items()}


def _csv_rows(ode: dysonq.LinearODE, solution: dysonq.Solution) -> list[list[Any]]:
    """A row for each time: a model's outputs, and the unknowns if they are plain or named."""
    model, names, columns = model_of(ode), list[str](), []
    for output in model.outputs if model else ():
        columns.append(solution.output_history[output.name].reshape(-1, len(solution.t)))
        names += map(output.label, range(len(columns[-1])))
    if ode.names or not model:
        columns.append(solution.y)
        names += [unknown_name(ode, index) for index in range(ode.size)]
    header = ["t", *(csv_text(f"{name} {part}") for name in names for part in ("re", "im"))]
    numbers = np.ascontiguousarray(np.vstack(columns).T, complex).view(float)
    return [header, *np.column_stack([solution.t, numbers]).tolist()]
