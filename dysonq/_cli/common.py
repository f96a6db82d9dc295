"""What the commands share: from flags to a program, and from a program to JSON."""

from __future__ import annotations

import csv
import io
from argparse import Namespace
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import dysonq
from dysonq._api.compiled import netlist_of
from dysonq._api.program import advice_of
from dysonq._cli.plots import is_picture
from dysonq._errors import DysonqError, brief, located
from dysonq._models.ode import data_files
from dysonq._models.rereading import equation_of
from dysonq._output import check_writable, one_line, replacing
from dysonq._planning.selection import all_options, merged
from dysonq._planning.stored import saved_choices
from dysonq._problem.parser import real_constant
from dysonq._readers.source import DataFile
from dysonq._types import Array

Report = tuple[dict[str, Any], str]  # For --json, and for people.


def named_numbers(items: Iterable[str], flag: str) -> dict[str, float]:
    found = {}
    for item in (part for group in items for part in group.split(",")):
        name, equals, value = (part.strip() for part in item.partition("="))
        with located(flag):
            if not equals or name in found:
                raise DysonqError(f"{brief(item)} is not NAME=VALUE with a new name. See --help.")
            number = real_constant(value)
        found[name] = int(number) if number.is_integer() and abs(number) < 2**63 else number
    return found


def all_choices(parsed: Namespace) -> dict[str, Any]:
    """A saved plan's choices and tolerance, with the flags laid over them."""
    flags = {name: getattr(parsed, name) for name in ("tolerance", *all_options())}
    return merged(saved_choices(parsed.plan), flags)


def check_outputs(parsed: Namespace, sources: Iterable[DataFile] = ()) -> None:
    """Fail before long work, and never write one file twice or over an input."""
    taken = [
        Path(path).resolve() for path in (parsed.file, *(file.path for file in sources)) if path
    ]
    for name in ("save_plan", "output", "plot", "record"):
        if path := getattr(parsed, name, None):
            check_writable(path)
            if path.resolve() in taken and not path.is_char_device():
                raise DysonqError(
                    f"cannot write {path}: this command already uses it. Choose another name."
                )
            taken.append(path.resolve())
        if name == "save_plan" and parsed.plan:  # Only a plan may replace a plan.
            taken.append(Path(parsed.plan).resolve())
    if parsed.command != "draw" and is_picture(getattr(parsed, "output", None) or Path()):
        raise DysonqError(
            f"-o does not make a picture here. For {parsed.output}, use --plot or dysonq draw."
        )


def load_equation(parsed: Namespace) -> dysonq.LinearODE:
    ode = dysonq.load(parsed.file, **named_numbers(parsed.set, "--set"))
    check_outputs(parsed, data_files(ode))
    return ode


def load_program(parsed: Namespace, needs_norm: bool = False) -> dysonq.Program:
    """With `needs_norm`, the counts alone must be able to show ‖x(T)‖."""
    ode, choices = load_equation(parsed), all_choices(parsed)
    if needs_norm and not equation_of(ode).x0.norm:
        choices.setdefault("rhs", "appended")  # Otherwise no row has a known size.
    with located(parsed.file):
        return dysonq.compile(ode, **choices)


def summary(program: dysonq.Program) -> dict[str, Any]:
    return {
        "plan": program.plan.to_dict(),
        "qubits": program.qubits,
        "calls": netlist_of(program).counts.calls,
        "final_rows": program.final_rows and list(program.final_rows),
    }


def finished(
    parsed: Namespace, program: dysonq.Program, data: dict[str, Any], *lines: str
) -> Report:
    if parsed.save_plan:
        program.plan.save(parsed.save_plan)
    title = [one_line(program.ode.title)] if program.ode and program.ode.title else []
    files = [file.description for file in data_files(program.ode)] if program.ode else []
    notes = [note for note in advice_of(program) if note not in data.get("notes", ())]
    text = [*title, *(one_line(f"Read {file}") for file in files), str(program), *lines, *notes]
    return summary(program) | {"files": files, "notes": notes} | data, "\n".join(text)


def pairs(values: Array) -> list[Any]:
    return [[value.real, value.imag] for value in values.astype(complex).tolist()]


def write_csv(path: Path, rows: Iterable[Sequence[object]]) -> None:
    with replacing(path) as stream, io.TextIOWrapper(stream, "utf-8", newline="") as text:
        csv.writer(text, lineterminator="\n").writerows(rows)
