"""Runs tasks on local processes or a Dask cluster. One failure does not stop the others."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    wait,
)
from contextlib import contextmanager
from typing import Any, TypeVar

from dysonq._errors import DysonqError, brief, require

Key = TypeVar("Key")
Task = Callable[[], Any]

_CONNECT_SECONDS = 10


def outcomes(
    keys: Sequence[Key], task: Callable[[Key], Task], count: int | None, scheduler: str | None
) -> Iterator[tuple[Key, Any]]:
    """Yield each key with its result, or its exception, as they finish."""
    if count is not None and not 1 <= count <= 1024:
        raise DysonqError("--workers must be from 1 to 1024.")
    waiting = deque(keys)
    while waiting:
        suspects: list[Key] = []
        with _cluster(scheduler) if scheduler else _processes(count) as (executor, slots):
            running: dict[Future[Any], Key] = {}
            while running or (waiting and not suspects):
                while waiting and not suspects and len(running) < slots:
                    key = waiting.popleft()
                    try:
                        running[executor.submit(task(key))] = key
                    except DysonqError as error:
                        yield key, error
                    except BrokenExecutor:
                        suspects.append(key)
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    key = running.pop(future)
                    if isinstance(future.exception(), BrokenExecutor):
                        suspects.append(key)
                    else:
                        yield key, future.exception() or future.result()
        # A process that dies takes its pool with it, so each of its neighbours gets a run alone.
        for key in suspects:
            if len(suspects) == 1:
                yield key, DysonqError("its process was killed, perhaps for lack of memory.")
            else:
                yield from outcomes([key], task, 1, None)


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end when it does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _processes(count: int | None) -> Iterator[tuple[Executor, int]]:
    if count is None:
        count = (
            len(os.sched_getaffinity(0))
            if hasattr(os, "sched_getaffinity")
            else os.cpu_count() or 1
        )
    others = multiprocessing.active_children()
    with ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _follow_parent) as pool:
        try:
            yield pool, count
        except BaseException:
            for child in set(multiprocessing.active_children()).difference(others):
                child.terminate()
            raise


@contextmanager
def _cluster(address: str) -> Iterator[tuple[Executor, int]]:
    try:
        client = require("distributed", "dask").Client(address, timeout=_CONNECT_SECONDS)
    except DysonqError:
        raise
    except (OSError, ValueError):
        raise DysonqError(
            f"--scheduler: no Dask scheduler answers at {brief(address)}. Check the address."
        ) from None
    with client:
        yield client.get_executor(pure=False), max(16, 2 * sum(client.nthreads().values()))
