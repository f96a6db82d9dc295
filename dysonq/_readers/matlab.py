"""Reads MATLAB's binary .mat files: up to v7 with SciPy, and v7.3 with pymatreader and h5py."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse as sp

from dysonq._errors import DysonqError, require
from dysonq._readers.request import Request, Variables, check_size, not_an_array
from dysonq._types import Array

_NUMERIC = re.compile(r"double|single|u?int\d+|logical|sparse")
_OCTAVE_OPTIONS = {b"Octave-1-": "-binary", b"\x89HDF": "-hdf5", b"\x1f\x8b": "-zip"}
_HDF5_VERSION = 2  # As matfile_version numbers v7.3.


def is_binary(path: Path) -> bool:
    """Whether a .mat file is binary. Octave's default and MATLAB's -ascii are text."""
    with path.open("rb") as stream:
        start = stream.read(128)
    for mark, option in _OCTAVE_OPTIONS.items():
        if start.startswith(mark):
            raise DysonqError(
                f"it is in the format of Octave's save {option}. Save it with -v7 or -text."
            )
    # Version 4 starts with a small 32-bit number, and the later ones end their header in IM or MI.
    is_version_4 = start[:4].count(0) >= 2 and start[4:20].count(0) > 8
    return is_version_4 or start.startswith(b"MATLAB ") or start[126:] in (b"IM", b"MI")


def matlab_variables(path: Path, request: Request) -> Variables:
    is_hdf5 = scipy.io.matlab.matfile_version(str(path))[0] == _HDF5_VERSION
    whosmat = require("pymatreader", "files").whosmat if is_hdf5 else scipy.io.whosmat
    listed = {
        name: (shape, kind)
        for name, shape, kind in whosmat(str(path))
        if not name.startswith(("#", "__"))  # MATLAB's own records of objects.
    }

    def load(name: str) -> Any:
        shape, kind = listed[name]
        if not _NUMERIC.fullmatch(kind):
            raise not_an_array(name, kind)
        # Up to v7, a logical array is listed alike whether it is sparse or not.
        may_be_sparse = kind == "sparse" or (kind == "logical" and not is_hdf5)
        request.check_size(shape, 0 if may_be_sparse else None)
        if not is_hdf5:
            return scipy.io.loadmat(str(path), variable_names=[name])[name]
        return (_sparse_hdf5 if kind == "sparse" else _dense_hdf5)(path, name, shape)

    return Variables(list(listed), load)


def _dense_hdf5(path: Path, name: str, shape: tuple[int, ...]) -> Array:
    """Read a full array. pymatreader would take the bits of a complex integer for floats."""
    if 0 in shape:  # An empty array stores its shape in place of its entries.
        return np.zeros(shape)
    with require("h5py", "files").File(path, "r") as file:
        return _joined(file[name][()]).T  # HDF5 lists MATLAB's axes in reverse.


def _joined(data: Array) -> Array:
    """Complex numbers from MATLAB's records of a real and an imaginary part, of any type."""
    return data["real"] + 1j * data["imag"] if data.dtype.names else data


def _sparse_hdf5(path: Path, name: str, shape: tuple[int, int]) -> sp.csc_array:
    """pymatreader neither tells the number of entries beforehand, nor reads complex ones."""
    with require("h5py", "files").File(path, "r") as file:
        group = file[name]
        if "data" not in group:
            return sp.csc_array(shape)
        check_size(shape, max(group[part].size for part in ("data", "ir", "jc")))
        data, rows, starts = (group[part][()].ravel() for part in ("data", "ir", "jc"))
    places = rows.astype(np.int64), starts.astype(np.int64)
    return sp.csc_array((_joined(data), *places), shape=shape)
