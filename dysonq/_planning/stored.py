"""Reads a plan's stored form, of any format that was released."""

from __future__ import annotations

import json
import os
from dataclasses import fields
from pathlib import Path
from typing import Any

from dysonq import _limits
from dysonq._errors import DysonqError, brief, located, unknown
from dysonq._planning.plan import FORMAT_VERSION, Plan
from dysonq._planning.selection import AUTO, all_options
from dysonq._readers.text import read_text

PlanSource = Plan | dict[str, Any] | str | os.PathLike[str]

# The choices that each older format lacks, with the values that they had then.
_LACKING: dict[int, dict[str, Any]] = {2: {"conventions": 2}}
_LACKING[1] = _LACKING[2] | {"series": "dyson", "balance": False, "clock": "uniform"}


def saved_choices(source: PlanSource | None) -> dict[str, Any]:
    """The choices in a plan, with its tolerance. A choice that is left out is planned anew."""
    if source is None:
        return {}
    if isinstance(source, Plan):
        source = source.to_dict()
    if isinstance(source, dict):
        return _choices(source)
    if not isinstance(source, str | os.PathLike):
        raise DysonqError(f"plan: {brief(source)} is not a Plan, its dict or its file.")
    with located(source):
        return _choices(read_json(Path(source)))


def read_json(path: Path) -> Any:
    try:
        return json.loads(read_text(path, _limits.PROBLEM_BYTES))
    except (json.JSONDecodeError, RecursionError) as error:
        raise DysonqError(f"it is not valid JSON: {error}.") from None


def check_version(data: Any, newest: int, what: str) -> None:
    if not isinstance(data, dict) or "format_version" not in data:
        raise DysonqError(f"it is not {what}, as it has no format_version.")
    if not isinstance(data["format_version"], int | float):
        raise DysonqError("its format_version must be a number, with no quotes.")
    if data["format_version"] not in range(1, newest + 1):
        raise DysonqError(
            f"its format_version is {brief(data['format_version'])}, but this dysonq reads up to "
            f"{newest}. Upgrade dysonq."
        )


def _choices(data: Any) -> dict[str, Any]:
    if isinstance(data, dict) and isinstance(data.get("plan"), dict):
        data = data["plan"]  # The whole output of --json.
    check_version(data, FORMAT_VERSION, "a plan")
    options = all_options()
    known = ["format_version", *options, *(field.name for field in fields(Plan))]
    if "job_id" in data:
        raise DysonqError("it is a job record, not a plan. Pass it to dysonq fetch.")
    for key in data:
        if key not in known and data[key] is not None:
            raise unknown("key", key, known)
    choices = {key: value for key, value in data.items() if key in (*options, "tolerance")}
    if choices.get("method") != AUTO:
        choices = _LACKING.get(data["format_version"], {}) | choices
    match choices.get("shift"):
        case [int() | float() as real, int() | float() as imag]:
            choices["shift"] = complex(real, imag)
    return choices
