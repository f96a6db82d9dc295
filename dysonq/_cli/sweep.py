"""sweep: estimates or solves over a grid, into a CSV file that is also its checkpoint."""

from __future__ import annotations

import csv
import hashlib
import io
import itertools
import math
import os
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import dysonq
from dysonq import _limits
from dysonq._api.compiled import Compiled
from dysonq._api.solution import DECAYED
from dysonq._backends.progress import shown_progress
from dysonq._cli import plots, workers
from dysonq._cli.common import Report, all_choices, check_outputs, named_numbers, write_csv
from dysonq._errors import DysonqError, brief, located, warn
from dysonq._files.problem_file import check_settable
from dysonq._models.ode import data_files, model_of
from dysonq._models.rereading import equation_of
from dysonq._output import csv_text, one_line, replacing, table, writing
from dysonq._planning.selection import AUTO, Given, selection
from dysonq._problem.reference import comparison_or_reason
from dysonq._readers.source import DataFile
from dysonq._readers.text import read_text

_PLANNED = ("segments", "rows", "order", "samples", "steps", "filter_length")
_COUNTED = ("qubits", "toffoli", "rotations", "cx", "t_count", "success_probability")
_ESTIMATED = (*_PLANNED, "calls_U_A", "calls_U_b", "calls_U_x", *_COUNTED)
_CHOSEN = ("method", "series", "amplify")  # A file from version 0.1 lacks these columns.
_SOLVED = ("backend", "norm", "error", "x")
_STATUS = ("status", "message", "sweep_id")
_MOST_LISTED = 256

Row = dict[str, str]


def sweep(parsed: Namespace) -> Report:
    if parsed.plot:
        plots.check(parsed.plot)
    if parsed.save_plan:
        raise DysonqError("--save-plan: a sweep has a plan for each point. Leave it out.")
    fixed = named_numbers(parsed.set, "--set")
    options = all_choices(parsed)
    if (tolerance := options.pop("tolerance", None)) is not None:
        fixed["tolerance"] = tolerance
    selection(options)
    check_settable(parsed.file, [*(axis.partition("=")[0].strip() for axis in parsed.over), *fixed])
    grid = _grid(parsed.over)
    base = dysonq.load(parsed.file)
    check_outputs(parsed, data_files(base))

    backend = parsed.backend if parsed.solve else None
    # A sweep that began from an older plan, before that choice existed, can still be resumed.
    asked = {name: value for name, value in options.items() if name != "conventions"}
    identity = repr((read_text(Path(parsed.file), _limits.PROBLEM_BYTES), fixed, asked, backend))
    sweep_id = _sweep_id(identity, data_files(base))
    outputs = [*_output_columns(base).values()] if backend else []
    results = [*_ESTIMATED, *(_SOLVED if backend else ()), *outputs, *_CHOSEN, *_STATUS]
    names = [f"{name} (given)" if name in results else name for name in grid]
    columns = [*names, *results]
    points = {
        tuple(map(repr, values)): dict(zip(grid, values, strict=True))
        for values in itertools.product(*grid.values())
    }
    rows = {
        tuple(row[name] for name in names): row for row in _saved(parsed.output, columns, sweep_id)
    }
    waiting = [key for key in points if rows.get(key, {}).get("status") != "ok"]

    def task(key: tuple[str, ...]) -> workers.Task:
        # Workers get the equation itself, so a cluster needs no shared files.
        return partial(
            _evaluate, dysonq.load(parsed.file, **(fixed | points[key])), options, backend
        )

    def save() -> None:
        ordered = [rows[key] for key in dict.fromkeys([*points, *rows]) if key in rows]
        write_csv(parsed.output, [columns, *([row[name] for name in columns] for row in ordered)])

    outcomes = workers.outcomes(waiting, task, parsed.workers, parsed.scheduler)

    def unfinished() -> str:
        done = sum(rows.get(key, {}).get("status") == "ok" for key in points)
        return f"{done} of {len(points)} points are in {parsed.output}"

    with shown_progress("sweep") as progress, _resumable(unfinished):
        for done, (key, outcome) in enumerate(outcomes, 1):
            if isinstance(outcome, BaseException):
                outcome = {"status": "failed", "message": csv_text(str(outcome) or repr(outcome))}
            given = dict(zip(names, key, strict=True)) | {"sweep_id": sweep_id}
            rows[key] = dict.fromkeys(columns, "") | outcome | given
            if done == 1:
                save()
            else:
                _append(parsed.output, rows[key])
            progress(done / len(waiting))
    save()

    found = [rows[key] for key in points]
    good = [row for row in found if row["status"] == "ok"]
    shown = {"calls_U_A": "calls to U_A", "t_count": "T gates", "qubits": "qubits"}
    shown |= {"norm": "‖x(T)‖", "error": "error / x_max"} if backend else {}
    if parsed.plot and good:
        with replacing(parsed.plot) as picture:
            plots.write(plots.sweep(base.title, names, good, shown), parsed.plot, picture)
    if failed := [row for row in found if row["status"] != "ok"]:
        warn(f"{len(failed)} of {len(found)} points failed. The first: {failed[0]['message']}")
    if doubted := [row for row in good if row["message"]]:
        warn(
            f"{len(doubted)} of {len(found)} points have a warning in the column message. The "
            f"first: {doubted[0]['message']}"
        )
    data = {
        "points": [{name: _typed(cell) for name, cell in row.items()} for row in found],
        "resumed": len(points) - len(waiting),
        "failed": len(failed),
    }
    chosen = [*_CHOSEN, "success_probability"] if AUTO in options.values() else []
    listed = [*names, *chosen, *shown, *outputs, "status"]
    cells = [[_short(_typed(row[name])) for name in listed] for row in found[:40]]
    ending = f"Wrote {len(found)} points to {parsed.output}; {data['resumed']} were already there."
    return data, f"{table([listed, *cells], '>' * len(listed))}\n{ending}"


@contextmanager
def _resumable(unfinished: Callable[[], str]) -> Iterator[None]:
    try:
        yield
    except workers.ClusterLost as error:
        raise DysonqError(
            f"{error} {unfinished()}. Run the command again to resume, on a working cluster or "
            "without --scheduler."
        ) from None


def _sweep_id(identity: str, files: list[DataFile]) -> str:
    """A digest of the problem and its options, and after a hyphen, one of any data files."""
    own, contents = hashlib.sha256(identity.encode()), hashlib.sha256()
    for file in files:
        with file.path.open("rb") as stream:
            contents.update(hashlib.file_digest(stream, "sha256").digest())
    return f"s{own.hexdigest()[:10]}" + (f"-{contents.hexdigest()[:10]}" if files else "")


def _append(path: Path, row: Row) -> None:
    try:
        with writing(path), path.open("a", encoding="utf-8", newline="") as stream:
            csv.writer(stream, lineterminator="\n").writerow(row.values())
    except DysonqError as error:
        raise DysonqError(
            f"{error} The points before this one are saved. Run the command again to resume."
        ) from None


def _output_columns(ode: dysonq.LinearODE) -> dict[str, str]:
    """A column for each of a model's outputs that is one number."""
    outputs = model.outputs if (model := model_of(ode)) else ()
    return {o.name: one_line(f"output {o.name}") for o in outputs if math.prod(o.shape) == 1}


def _grid(axes: list[str]) -> dict[str, list[float]]:
    grid = {}
    for axis in axes:
        name, equals, values = (part.strip() for part in axis.partition("="))
        if not equals or ":" in values or name in grid:
            raise DysonqError(f"--over: {brief(axis)} is not NAME=A,B,C with a new name.")
        grid[name] = [
            named_numbers([f"{name}={value}"], "--over")[name] for value in values.split(",")
        ]
    if math.prod(map(len, grid.values())) > _limits.SWEEP_POINTS:
        raise DysonqError(f"--over: the grid is past the limit of {_limits.SWEEP_POINTS:,} points.")
    return grid


def _saved(path: Path, columns: list[str], sweep_id: str) -> list[Row]:
    if not path.is_file() or not os.path.getsize(path):
        return []
    with located(path):
        text = read_text(path, _limits.FILE_BYTES)
        try:
            header, *lines = list(csv.reader(io.StringIO(text))) or [[]]
        except csv.Error:
            header, lines = [], []
        # An interruption may have cut the last line short.
        problem, is_ended = sweep_id.partition("-")[0], text.endswith("\n")
        if lines and lines[-1][-1:] != [sweep_id] and not is_ended:
            lines.pop()
        lines = [line for line in lines if line]
        fits = header in (columns, [name for name in columns if name not in _CHOSEN])
        found = {",".join(line[len(header) - 1 :]) for line in lines}
        if not fits or any(other.partition("-")[0] != problem for other in found):
            raise DysonqError(
                "it holds something other than this sweep: another problem, other options or other "
                "columns. Choose another name, or remove it."
            )
        if found - {sweep_id, problem}:
            raise DysonqError(
                "a data file of the problem has changed since these points were saved. Choose "
                "another name, or remove it to start afresh."
            )
    if found - {sweep_id}:
        warn(
            f"some points in {path} have no record of the data files that they were made from. "
            "They are kept, so remove the file if those have changed since."
        )
    return [dict.fromkeys(columns, "") | dict(zip(header, line, strict=True)) for line in lines]


def _evaluate(ode: dysonq.LinearODE, options: Given, backend: str | None) -> Row:
    # Warnings are not recorded, as a worker's threads would record each other's.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dysonq.DysonqWarning)
        program = dysonq.compile(ode, **options)
        solution = program.simulate(backend, progress=False) if backend else None
    cost = Compiled.cost(program)  # Without the note on auto, which takes a second plan.
    row: dict[str, Any] = {name: getattr(program.plan, name) for name in (*_PLANNED, *_CHOSEN)}
    row |= {f"calls_{oracle}": count for oracle, count in cost.calls.items()}
    row |= {name: getattr(cost, name) for name in _COUNTED}
    messages = list(program.plan.warnings)
    if solution:
        comparison = comparison_or_reason(equation_of(program.ode or ode), solution.t, solution.y)
        if isinstance(comparison, str):
            messages.append(comparison)
        else:
            row["error"] = float(comparison.errors[-1])
        norms = np.linalg.norm(solution.y, axis=0)
        if (
            norms[-1] < program.plan.tolerance * norms.max()
            and program.plan.basis["x(T)"] != "measured"
        ):
            messages.append(f"x(T) {DECAYED} {program.plan.tolerance:g} times x_max, or below.")
        for name, column in _output_columns(ode).items():
            value = np.ravel(solution.outputs[name])[0].item()
            is_real = abs(value.imag) <= solution.output_tolerances[name]
            row[column] = value.real if is_real else value
        row |= {
            "success_probability": solution.success_probability,
            "backend": solution.backend,
            "norm": float(np.linalg.norm(solution.x)),
            "x": solution.x.tolist() if ode.size <= _MOST_LISTED else None,
        }
    row |= {"status": "ok", "message": csv_text(" ".join(messages))}
    return {name: "" if value is None else str(value) for name, value in row.items()}


def _typed(cell: str) -> Any:
    for kind in (int, float):
        try:
            return kind(cell)
        except ValueError:
            continue
    return {"True": True, "False": False}.get(cell, cell or None)


def _short(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return f"{value:,}" if isinstance(value, int) else f"{value:.4g}"
    return value or "-"
