"""Reads the text that Octave's `save` writes by default, whatever the file's extension."""

from __future__ import annotations

import math
import re
import sys
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from dysonq._errors import DysonqError, brief, located
from dysonq._readers.lines import Lines
from dysonq._readers.request import Request, Variables, not_an_array
from dysonq._readers.triplets import positions
from dysonq._types import Array

_START = re.compile(rb"^ *[#%] *name: *(.*?) *\n\s*[#%] *type: *(?:global )?(.*?) *$", re.MULTILINE)
_LENGTH = re.compile(rb"\s*(?:[#%] *elements: *\d+\s*)?[#%] *length: *(\d+)\n")
_DENSE = re.compile(r"(?:float |null_)?(?:complex |bool |u?int\d+ )?(matrix|scalar)|bool")
# Octave counts a range's limit as reached if it is missed by three roundings.
_RANGE_SLACK = 3 * sys.float_info.epsilon


class _Block(NamedTuple):
    kind: str
    line: int  # Of its type.
    text: str  # What follows its type.

    def keyword(self, name: str) -> str:
        match = re.search(rf"[#%] *{name}: *(\S+)", self.text)
        return match[1] if match else ""

    def count(self, name: str) -> int:
        value = self.keyword(name)
        if not re.fullmatch("[0-9]{1,18}", value):
            raise DysonqError(f"the line '# {name}: …' is missing or damaged. Save it again.")
        return int(value)

    def body(self) -> Lines:
        lines = Lines(self.text, self.line)
        return lines.first_and_rest()[1] if self.keyword("ndims") else lines

    def numbers(self, count: int) -> Array:
        values = self.body().numbers()
        if len(values) != count:
            raise DysonqError(
                f"it should hold {count:,} numbers but holds {len(values):,}. Save it again."
            )
        return values

    def shape(self) -> list[int]:
        if not self.keyword("ndims"):
            return [self.count("rows"), self.count("columns")]
        sizes = Lines(self.text).first_and_rest()[0]
        if not re.fullmatch("[0-9]{1,18}(?: [0-9]{1,18})+", " ".join(sizes)):
            raise DysonqError("the line with its size is missing or damaged. Save it again.")
        return [int(size) for size in sizes]

    def members(self) -> int:
        """How many of the blocks that follow lie directly inside this one."""
        if self.kind == "cell":
            return math.prod(self.shape())
        if self.kind == "lazy_index":
            return 1
        holds_fields = self.kind.endswith(("struct", "class", "function handle"))
        return self.count("length") if holds_fields and self.keyword("length") else 0


def is_octave(text: str) -> bool:
    """Whether the text holds a variable as Octave saves one."""
    return "type:" in text and _START.search(text.encode()) is not None


def octave_variables(text: str, request: Request) -> Variables:
    """The variables of a text that Octave saved. A struct's fields are named as in sys.A."""
    blocks: dict[str, _Block] = {}
    parents: list[tuple[str | None, int]] = []  # Each one's name, and its members still to come.
    for name, block in _blocks(text.encode()):
        while parents and not parents[-1][1]:
            parents.pop()
        path: str | None = name
        if parents:
            parent, remaining = parents.pop()
            parents.append((parent, remaining - 1))
            path = parent and (
                parent if blocks[parent].kind == "lazy_index" else f"{parent}.{name}"
            )
        if path:
            blocks[path] = block  # As in Octave, what was appended later wins.
        is_open = block.kind in ("scalar struct", "lazy_index")
        parents.append((path if is_open else None, block.members()))

    def load(name: str) -> Any:
        if blocks[name].kind.endswith(("string", "struct", "cell", "class", "handle", "object")):
            raise not_an_array(name, blocks[name].kind)
        with located(f"variable {brief(name)}"):
            return _array(blocks[name], request)

    return Variables(list(blocks), load)


def _blocks(data: bytes) -> list[tuple[str, _Block]]:
    blocks, line, counted = [], 1, 0
    start = _START.search(data)
    while start:
        name, kind, position = start[1].decode(), start[2].decode(), start.end()
        line, counted = line + data.count(b"\n", counted, position), position
        # A string may hold any text, so step over it by its length in bytes.
        while kind.endswith("string") and (length := _LENGTH.match(data, position)):
            position = min(length.end() + int(length[1]), len(data))
        start = _START.search(data, position)
        text = data[counted : start.start() if start else None].decode()
        blocks.append((name, _Block(kind, line, text)))
    return blocks


def _array(block: _Block, request: Request) -> Any:
    if block.kind.endswith("range"):
        return _range(block, request)
    if block.kind == "permutation matrix":
        size = block.count("size")
        request.check_size((size, size), size)
        places = np.column_stack([block.numbers(size), np.arange(1, size + 1)])
        places = places if block.keyword("orient") == "c" else places[:, ::-1]
        return _sparse(block, np.ones(size), places, [size, size])
    if block.kind.endswith("diagonal matrix"):
        shape = block.shape()
        request.check_size(shape, min(shape))
        diagonal = np.arange(min(shape))
        return sp.coo_array((block.numbers(min(shape)), (diagonal, diagonal)), shape=tuple(shape))
    if block.kind.startswith("sparse"):
        shape, count = block.shape(), block.count("nnz")
        request.check_size(shape, count)
        triplets = block.numbers(3 * count).reshape(count, 3)
        return _sparse(block, triplets[:, 2], triplets[:, :2], shape)
    dense = _DENSE.fullmatch(block.kind)
    if dense is None:
        raise DysonqError(f"its type {brief(block.kind)} is not known. Save it with save -v7.")
    if dense[1] != "matrix":
        return block.numbers(1).reshape(1, 1)
    shape = block.shape()
    request.check_size(shape)
    return block.numbers(math.prod(shape)).reshape(
        shape, order="F" if block.keyword("ndims") else "C"
    )


def _sparse(block: _Block, values: Array, places: Array, shape: list[int]) -> sp.coo_array:
    return sp.coo_array(
        (values, tuple(positions(places, block.body().line_number, 1, shape))), tuple(shape)
    )


def _range(block: _Block, request: Request) -> Array:
    base, limit, step = map(float, block.numbers(3).real)
    if "length" in block.text:  # A constant range gives its length in place of a limit.
        count = limit
    elif step == 0:
        count = 0
    else:
        slack = _RANGE_SLACK * max(abs(base), abs(limit)) / abs(step)
        count = (limit - base) / step + min(slack, 0.5) + 1
    length = int(np.clip(count, 0, sys.maxsize // 2))
    request.check_size((1, length))
    values = base + step * np.arange(length)
    if step:
        values = np.minimum(values, limit) if step > 0 else np.maximum(values, limit)
    return values.reshape(1, -1)
