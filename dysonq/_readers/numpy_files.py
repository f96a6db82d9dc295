"""Reads NumPy's .npy and .npz files, and SciPy's sparse .npz. Nothing is unpickled."""

from __future__ import annotations

import math
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np
import scipy.sparse as sp

from dysonq._errors import DysonqError
from dysonq._readers.request import Found, Request, Variables, check_size

_WIDEST_NUMBER = 32  # Bytes, of a complex long double.


def read_npy(path: Path, request: Request) -> Found:
    with path.open("rb") as stream:
        return Found(_read_stream(stream, request))


def open_npz(path: Path, request: Request) -> Found | Variables:
    with zipfile.ZipFile(path) as archive:
        names = [name.removesuffix(".npy") for name in archive.namelist()]

    def load(name: str, asked: Request = request) -> Any:
        with zipfile.ZipFile(path) as archive, archive.open(f"{name}.npy") as stream:
            return _read_stream(stream, asked)

    if request.variable is None and {"format", "shape", "data"} <= set(names):
        part = Request("matrix")  # What is asked of the whole does not bound its list of entries.
        shape = load("shape", part).tolist()
        request.check_size(shape, 0)
        arrays = {name: load(name, part) for name in names}
        check_size(shape, arrays["data"].size)
        return Found(sp.load_npz(path))
    return Variables(names, load)


def _read_stream(stream: IO[bytes], request: Request) -> Any:
    first = np.lib.format.read_magic(stream) == (1, 0)
    header = np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0
    shape, _, dtype = header(stream)
    if dtype.hasobject or dtype.itemsize > _WIDEST_NUMBER:
        raise DysonqError("it holds objects, and nothing is unpickled. Save an array of numbers.")
    request.check_length(max(shape, default=0))
    # A flat array may be the entries of a sparse matrix, so only their limit applies to it.
    check_size(shape if len(shape) > 1 else [1], math.prod(shape))
    stream.seek(0)
    return np.lib.format.read_array(stream, allow_pickle=False)
