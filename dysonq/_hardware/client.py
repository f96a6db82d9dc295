"""The only module that talks to qiskit-ibm-runtime."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from dysonq._errors import DysonqError, brief, require, unknown
from dysonq._output import one_line


def is_fake(name: str) -> bool:
    return name.lower().startswith("fake")


def _scrubbed(error: object) -> str:
    """A server's message can quote the request, so anything shaped like a token is cut."""
    return re.sub(r"[\w+/=.-]{32,}", "…", one_line(str(error)))[:400]


@contextmanager
def _explained(task: str) -> Iterator[None]:
    try:
        yield
    except DysonqError:
        raise
    except Exception as error:  # The client lets through errors of its HTTP and cloud libraries.
        raise DysonqError(
            f"{task} failed with {type(error).__name__}: {_scrubbed(error)}"
        ) from None


def _service() -> Any:
    runtime = require("qiskit_ibm_runtime", "ibm")
    from qiskit_ibm_runtime.accounts import AccountNotFoundError

    with _explained("signing in to IBM Quantum"):
        try:
            return runtime.QiskitRuntimeService()
        except AccountNotFoundError:
            raise DysonqError(
                "no IBM Quantum account is saved. Save one with QiskitRuntimeService.save_account, "
                "or use a fake backend such as fake_fez."
            ) from None


def device(name: str) -> Any:
    from qiskit.providers import QiskitBackendNotFoundError

    if is_fake(name):
        fakes = require("qiskit_ibm_runtime.fake_provider", "ibm")
        classes = {
            c.backend_name: c for c in vars(fakes).values() if getattr(c, "backend_name", None)
        }
        if name not in classes:
            raise unknown("backend", name, classes)
        return classes[name]()
    service = _service()
    with _explained(f"looking up {brief(name)}"):
        try:
            return service.backend(name)
        except QiskitBackendNotFoundError:
            raise unknown(
                "backend", name, [b.name for b in service.backends()] or ["fake_fez"]
            ) from None


def validate(circuit: Any, backend: Any) -> None:
    """A fake backend would not check the instruction set by itself."""
    from qiskit_ibm_runtime.utils import validate_isa_circuits

    with _explained("checking the instruction set"):
        validate_isa_circuits([circuit], backend.target)


def start(circuit: Any, backend: Any, shots: int, seed: int | None) -> Any:
    with _explained("submitting the job"):
        sampler = require("qiskit_ibm_runtime", "ibm").Sampler(mode=backend)
        if seed is not None and is_fake(backend.name):
            sampler.options.simulator.seed_simulator = seed
        return sampler.run([circuit], shots=shots)


def find_job(job_id: str) -> Any:
    service = _service()
    from qiskit_ibm_runtime.exceptions import RuntimeJobNotFound

    with _explained("looking up the job"):
        try:
            return service.job(job_id)
        except RuntimeJobNotFound:
            raise DysonqError(
                f"IBM has no job {brief(job_id)}. Check that the saved account submitted it."
            ) from None


def counts_of(job: Any, wait: bool) -> dict[str, int]:
    with _explained("fetching the job"):
        if wait:
            job.wait_for_final_state()
        status, name = job.status(), f"job {job.job_id()}"
        if status == "DONE":
            return dict(job.result()[0].data.bits.get_counts())
        if status == "ERROR":
            reason = (job.error_message() or "").replace(job.job_id(), "")
            raise DysonqError(
                f"{name} failed: {_scrubbed(reason) or 'no reason given'}. Submit it again."
            )
        if status == "CANCELLED":
            raise DysonqError(f"{name} was cancelled. Submit it again.")
        raise DysonqError(f"{name} is still {status.lower()}. Fetch it later, or pass --wait.")
