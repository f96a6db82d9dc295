"""Writing files safely, and laying out text."""

from __future__ import annotations

import html
import os
import secrets
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dysonq._errors import DysonqError


class _Draft(NamedTuple):
    name: str | os.PathLike[str]  # The target, as the user wrote it.
    path: Path
    target: Path


_DRAFTS: ContextVar[list[_Draft] | None] = ContextVar("drafts", default=None)


def check_writable(path: str | os.PathLike[str]) -> None:
    """Fail before long work, not after it."""
    target = Path(path)
    if target.is_dir():
        raise DysonqError(f"cannot write {path}: it is a folder. Give a file name.")
    if not target.parent.is_dir():
        raise DysonqError(f"cannot write {path}: its folder does not exist. Create it first.")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise DysonqError(f"cannot write {path}: permission denied. Choose another place.")


@contextmanager
def writing(path: str | os.PathLike[str]) -> Iterator[None]:
    """Turn a failure of the disk, such as a full one, into an error that names the file."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise DysonqError(f"cannot write {path}: {error.strerror}.") from None


@contextmanager
def all_or_nothing() -> Iterator[None]:
    """Hold back every file that `replacing` writes inside, until all of them are complete."""
    if _DRAFTS.get() is not None:
        yield
        return
    drafts: list[_Draft] = []
    token = _DRAFTS.set(drafts)
    try:
        yield
        for draft in drafts:
            with writing(draft.name):
                draft.path.replace(draft.target)
    finally:
        _DRAFTS.reset(token)
        for draft in drafts:
            draft.path.unlink(missing_ok=True)


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Write beside the target and rename, so that a failure leaves it as it was."""
    check_writable(path)
    if Path(path).exists() and not Path(path).is_file():  # A pipe or device cannot be replaced.
        with writing(path), open(path, "wb") as stream:
            yield stream
        return
    target = Path(path).resolve()
    draft = _Draft(path, target.with_name(f".dysonq-{secrets.token_hex(6)}.part"), target)
    with all_or_nothing(), writing(path):
        drafts = _DRAFTS.get()
        assert drafts is not None
        drafts.append(draft)
        with draft.path.open("xb") as stream:
            yield stream
        if target.exists():
            draft.path.chmod(target.stat().st_mode)


def one_line(text: str) -> str:
    """A user's text with nothing that could end a comment or steer a terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def csv_text(text: str) -> str:
    """A user's text that a spreadsheet will not run as a formula."""
    text = one_line(text)
    return "'" + text if text.lstrip()[:1] in ("=", "+", "-", "@") else text


def table(rows: Iterable[Sequence[object]], align: str = "") -> str:
    """Indented columns. `align` has "<" or ">" for each, and defaults to "<"."""
    cells = [[one_line(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    sides = align.ljust(len(widths), "<")
    lines = (
        "  ".join(f"{c:{s}{w}}" for c, s, w in zip(row, sides, widths, strict=False))
        for row in cells
    )
    return "\n".join(f"  {line}".rstrip() for line in lines)


def number_text(value: complex, scale: float = 0.0, digits: int = 7) -> str:
    """A number whose imaginary part is left out where it is small beside `scale`."""
    if abs(value.imag) <= scale:
        return f"{value.real:.{digits}g}"
    return f"{value.real:.{digits}g}{value.imag:+.{digits}g}j"


def shown_indices(values: ArrayLike, most: int = 32) -> tuple[list[int], list[str]]:
    """The largest entries, for a table to list, and a line for any that it leaves out."""
    order = np.argsort(-np.abs(values), kind="stable")
    rest = [f"  and {len(order) - most:,} smaller ones, which the JSON and Python results hold"]
    return sorted(order[:most].tolist()), rest * (len(order) > most)


def count_text(count: float) -> str:
    return f"{count:,.0f}" if count < 1e12 else f"{count:.3e}"


class Printable:
    """Shows its text at a prompt and in a notebook."""

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(str(self))}</pre>"
