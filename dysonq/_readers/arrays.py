"""Chooses the reader for a file, and the variable in it."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from dysonq import _limits
from dysonq._errors import DysonqError, brief, unknown
from dysonq._readers.delimited import Grid, split_text
from dysonq._readers.extent import check_extent, check_rows
from dysonq._readers.literals import list_rows
from dysonq._readers.matlab import is_binary, matlab_variables
from dysonq._readers.matrix_market import read_matrix_market
from dysonq._readers.numpy_files import open_npz, read_npy
from dysonq._readers.octave import is_octave, octave_variables
from dysonq._readers.request import TABLE_KEYS, Found, Request, Variables, check_size
from dysonq._readers.signal_files import signal_of_array, signal_of_grid
from dysonq._readers.table import read_table
from dysonq._readers.text import check_file, plain_numbers, read_text
from dysonq._readers.workbook import read_sheet, sheet_names

_WORKBOOKS = (".xlsx", ".xlsm")
_PEER_RECORDS = (".at2", ".vt2", ".dt2")  # A ground motion's acceleration, velocity, displacement.
_TEXTS = (".csv", ".tsv", ".dat", ".txt", *_PEER_RECORDS)
EXTENSIONS = (".mtx", ".mat", ".npy", ".npz", *_WORKBOOKS, *_TEXTS)


def read_array(path: Path, request: Request) -> Found:
    """The array that a file holds. For a signal, that is two columns: time and value."""
    content = _open(path, request)
    if not isinstance(content, Variables) and path.suffix.lower() not in _WORKBOOKS:
        request.refuse(["variable"], "it holds no variables")
    if isinstance(content, Grid):
        return _read_grid(content, request)
    request.refuse(TABLE_KEYS, "this format has no header, labels or layout to choose")
    if isinstance(content, Variables):
        if isinstance(request.time, str) and isinstance(request.value, str):
            request.refuse(["step", "start"], "the key time already gives the times")
            return _signal_by_name(path, content, request.time, request.value)
        if isinstance(request.value, str) and request.variable is None and request.step:
            request = replace(request, variable=request.value, value=None)
        content = _load(path, content, request.variable)
    return signal_of_array(content, request) if request.kind == "signal" else content


def variable_names(path: Path) -> list[str]:
    """The names of a file's variables, or of a workbook's sheets."""
    if _extension(path) in _WORKBOOKS:
        with _library_errors(path):
            return sheet_names(path)
    content = _open(path, Request("matrix"))
    return content.names if isinstance(content, Variables) else []


def _read_grid(grid: Grid, request: Request) -> Found:
    if grid.is_list:
        request = replace(
            request, header=request.header or False, index=request.index or False, decimal="."
        )
    try:
        found = (signal_of_grid if request.kind == "signal" else read_table)(grid, request)
    except DysonqError as error:
        if not grid.doubts:
            raise
        # A doubt may be the cause, as where merged cells leave a gap in a row.
        raise DysonqError(f"{error} Note that {grid.doubts[0]}") from None
    return found.doubting(*grid.doubts)


def _extension(path: Path) -> str:
    extension = path.suffix.lower()
    if extension in (".xls", ".xlsb", ".ods"):
        raise DysonqError(f"{extension} workbooks are not read. Save it as .xlsx or .csv.")
    if extension not in EXTENSIONS:
        raise DysonqError(
            f"a text here names a file that ends in {', '.join(EXTENSIONS)}. Entries go in a list, "
            "as in [[0, 1], [-1, 0]]."
        )
    check_file(path, _limits.FILE_BYTES)
    return extension


def _open(path: Path, request: Request) -> Found | Grid | Variables:
    extension = _extension(path)
    with _library_errors(path):
        if extension in _WORKBOOKS:
            return read_sheet(path, request)
        request.refuse(["sheet"], "only a workbook has sheets")
        if extension == ".npy":
            return read_npy(path, request)
        if extension == ".npz":
            content = open_npz(path, request)
            return _checked(content) if isinstance(content, Found) else content
        if extension == ".mat" and is_binary(path):
            return matlab_variables(path, request)
    text = read_text(path, _limits.FILE_BYTES)
    if extension == ".mtx" or plain_numbers(text[:1000]).lstrip().lower().startswith(
        "%%matrixmarket"
    ):
        return read_matrix_market(plain_numbers(text), request)
    if is_octave(text):
        return octave_variables(plain_numbers(text), request)
    check_rows(text, request)
    text = plain_numbers(text)
    check_extent(text)
    rows = list_rows(text)
    return split_text(text, request) if rows is None else Grid(rows, ",", is_list=True)


@contextmanager
def _library_errors(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except DysonqError:
        raise
    except Exception as error:  # The libraries raise many types on damaged files.
        reason = " ".join(str(error).split()).rstrip(".")[:200]
        raise DysonqError(
            f"it is not a valid {path.suffix.lower()} file ({reason}). Save it again."
        ) from None


def _checked(found: Found) -> Found:
    if hasattr(found.data, "check_format"):
        found.data.check_format(full_check=True)
    return found


def _load(path: Path, variables: Variables, name: str | None) -> Found:
    if not variables.names:
        raise DysonqError("it holds no variables. Save it again.")
    if name is None and len(variables.names) > 1:
        raise DysonqError(
            f"it holds the variables {brief(variables.names, 200)}. "
            'Choose one, as in { file = "…", variable = "A" }.'
        )
    name = variables.names[0] if name is None else name
    if name not in variables.names:
        raise unknown("variable", name, variables.names)
    with _library_errors(path):
        return _checked(Found(variables.load(name), (f"variable {brief(name)}",)))


def _signal_by_name(path: Path, variables: Variables, time: str, value: str) -> Found:
    columns = []
    for name in (time, value):
        data = _load(path, variables, name).data
        check_size(data.shape)
        if np.prod(data.shape) != max(data.shape, default=1):
            raise DysonqError(f"{brief(name)} has shape {data.shape}. Give one row or one column.")
        columns.append(np.ravel(data.toarray() if sp.issparse(data) else data))
    if len(columns[0]) != len(columns[1]):
        raise DysonqError(
            f"it has {len(columns[0]):,} times but {len(columns[1]):,} values. Make them match."
        )
    return Found(np.column_stack(columns), (f"variables {brief(time)} and {brief(value)}",))
