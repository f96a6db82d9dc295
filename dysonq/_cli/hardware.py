"""submit and fetch."""

from __future__ import annotations

import re
import secrets
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import dysonq
from dysonq import _limits
from dysonq._api.compiled import netlist_of
from dysonq._api.program import check_simulable, design_of, ideal_amplitudes
from dysonq._api.shots import checked_shots
from dysonq._cli.common import Report, finished, load_program, summary
from dysonq._errors import DysonqError, brief, located, warn
from dysonq._hardware import client, outputs, routing
from dysonq._hardware.record import Record
from dysonq._hardware.report import report
from dysonq._output import check_writable, one_line

_JOB_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]*")


def submit(parsed: Namespace) -> Report:
    shots = checked_shots(parsed.shots, _limits.DEVICE_SHOTS)
    is_fake = client.is_fake(parsed.backend)
    _check_new(parsed.record)
    program = load_program(parsed)
    device = client.device(parsed.backend)
    with located(parsed.file):
        routed = routing.routed(netlist_of(program), device, parsed.force)
        check_simulable(program)
    figures = f"On {parsed.backend}: {routed}"
    delays = [] if is_fake else client.delays(device.backend)
    for delay in delays:
        warn(delay)
    if parsed.dry_run:
        data = {"backend": parsed.backend, "shots": shots, "device": routed.figures()}
        return finished(parsed, program, data, figures, "Dry run: nothing was submitted.")
    if is_fake:
        routing.check_simulable(routed, shots)
    check_writable(parsed.record or "dysonq-job.json")
    record = _record(program, parsed.backend, shots, routed)
    _say(figures, *(f"Note: {delay}" for delay in delays))

    job, record, path = _started(record, parsed.record, routed, device, parsed.seed)
    _say(f"Submitted. To see the result later: dysonq fetch {path}")
    data = {"job_id": record.job_id, "backend": parsed.backend, "record": str(path)}
    if parsed.no_wait and not is_fake:  # A fake backend's job ends with this process.
        return finished(parsed, program, data)
    with located(path):
        record = _kept(record.completed(client.outcome_of(job, wait=True).counts), path)
    result, text = report(record)
    return finished(parsed, program, data | result, text)


def fetch(parsed: Namespace) -> Report:
    path, name = parsed.record, str(parsed.record)
    is_id = not path.exists() and _JOB_ID.fullmatch(name)
    if is_id:
        path = _default_path(name)
    if is_id and not path.exists():
        with located(f"{brief(name)} is no file, so it is taken as a job's id"):
            record, path = _from_job_alone(name, parsed.wait)
    else:
        record = Record.load(path)
        if record.counts is None:
            with located(path):
                record = _from_record(record, path, parsed.wait)
    data, text = report(record)
    return record.summary | data | {"record": str(path)}, text


def _say(*lines: str) -> None:
    """For what the user should see before a long wait, or in spite of an error."""
    for line in lines:
        print(one_line(line), file=sys.stderr, flush=True)


def _check_new(path: Path | None) -> None:
    if path and path.exists():
        raise DysonqError(
            f"{path} exists, and may be another job's only record. Choose another name."
        )


def _default_path(name: str) -> Path:
    name = name.removeprefix(f"{client.TAG}-")
    return Path(f"dysonq-job-{re.sub(r'[^A-Za-z0-9-]', '_', name)}.json")


def _record(program: dysonq.Program, backend: str, shots: int, routed: routing.Routed) -> Record:
    assert program.ode
    factor = None if program.plan.amplify else design_of(program).known_factor
    return Record(
        job_id=None,
        backend=backend,
        shots=shots,
        summary=summary(program),
        device=routed.figures(),
        registers=netlist_of(program).registers,
        unknowns=program.ode.size,
        names=outputs.unknown_names(program.ode),
        ideal=_ideal(program),
        tag=f"{client.TAG}-{secrets.token_hex(8)}",
        readings=outputs.readings(program.ode, factor),
    )


def _ideal(program: dysonq.Program) -> dict[str, Any] | None:
    try:
        amplitudes = ideal_amplitudes(program)
    except DysonqError:
        return None
    chances = (np.abs(amplitudes) ** 2).sum(axis=0)
    total = float(chances.sum())
    return {"success_probability": total, "probabilities": (chances / (total or 1)).tolist()}


def _started(
    record: Record, path: Path | None, routed: routing.Routed, device: client.Device, seed: int
) -> tuple[Any, Record, Path]:
    """The record is on disk before the request leaves, so no job is ever without one."""
    assert record.tag
    draft = path or _default_path(record.tag)
    record.save(draft)
    with _recoverable(draft, device):
        try:
            job = client.start(
                routed.circuit, device, record.shots, seed, record.tag, record.note()
            )
        except DysonqError as error:
            job = _arrived_anyway(error, record.tag, device, draft)
    record = replace(record, job_id=job.job_id())
    path = path or _default_path(job.job_id())
    with located(f"job {record.job_id} was submitted"):
        record.save(path)
    if path != draft:
        draft.unlink(missing_ok=True)
    return job, record, path


@contextmanager
def _recoverable(draft: Path, device: client.Device) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        if client.is_fake(device.name):
            draft.unlink(missing_ok=True)
        else:
            _say(f"The job may have reached IBM. To find out: dysonq fetch {draft}")
        raise


def _arrived_anyway(error: DysonqError, tag: str, device: client.Device, draft: Path) -> Any:
    """A request can fail on its way back, after IBM has queued the job."""
    message = str(error).rstrip(".")
    if client.is_fake(device.name):
        draft.unlink(missing_ok=True)
        raise error
    try:
        job = client.find_tagged(device.backend.service, tag)
    except DysonqError:
        raise DysonqError(
            f"{message}. The job may have reached IBM. To find out: dysonq fetch {draft}"
        ) from None
    if job is None:
        draft.unlink(missing_ok=True)
        raise DysonqError(
            f"{message}. IBM lists no job with its tag. Should one appear: dysonq fetch {tag}"
        )
    warn(f"{message}. IBM has the job all the same.")
    return job


def _from_record(record: Record, path: Path, wait: bool) -> Record:
    if client.is_fake(record.backend):
        raise DysonqError("this local run was stopped before it finished. Submit it again.")
    if record.job_id:
        job = client.find_job(client.sign_in(), record.job_id)
    else:
        job = _tagged(str(record.tag))
        record = _kept(replace(record, job_id=job.job_id()), path)
    return _kept(record.completed(_outcome(job, wait).counts), path)


def _from_job_alone(name: str, wait: bool) -> tuple[Record, Path]:
    is_tag = name.startswith(f"{client.TAG}-")
    job = _tagged(name) if is_tag else client.find_job(client.sign_in(), name)
    counts, note = _outcome(job, wait)
    if not isinstance(note, str):
        raise DysonqError("the job does not carry its record. Fetch it with its record's file.")
    record = replace(Record.parse(note), job_id=job.job_id()).completed(counts)
    path = _default_path(job.job_id())
    return _kept(record, path), path


def _tagged(tag: str) -> Any:
    if (job := client.find_tagged(client.sign_in(), tag)) is None:
        raise DysonqError(
            f"IBM lists no job with the tag {brief(tag)}, so it never arrived, or another account "
            "submitted it. Submit it again."
        )
    return job


def _outcome(job: Any, wait: bool) -> client.Outcome:
    _say(*(f"Note: {delay}" for delay in client.queue_delays(job)))
    return client.outcome_of(job, wait)


def _kept(record: Record, path: Path) -> Record:
    try:
        record.save(path)
    except DysonqError as error:
        warn(f"the record was not brought up to date: {error}")
    return record
