"""MATLAB's, NumPy's and Excel's files."""

import datetime
import sys

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp

import dysonq
from dysonq import DysonqError
from dysonq._models.ode import data_files
from dysonq._readers.source import has_variable

MATRIX = [[-1.5, 2], [0.25, -3]]


def save_v73(path, **variables):
    """MATLAB's layout: HDF5 behind a header, with each array transposed."""

    def stored(array):
        return (
            np.rec.fromarrays([array.real, array.imag], names="real,imag")
            if np.iscomplexobj(array)
            else array
        )

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            if sp.issparse(value):
                item = file.create_group(name)
                item.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
                item["jc"] = value.indptr.astype(np.uint64)
                if value.nnz:
                    item["data"], item["ir"] = stored(value.data), value.indices.astype(np.uint64)
            elif isinstance(value, tuple):
                item = file.create_dataset(name, value, float, chunks=True)
            else:
                item = file.create_dataset(name, data=stored(np.array(value).T))
            item.attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def save_book(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)


@pytest.mark.parametrize("kind", [np.float64, np.int16, np.uint8, np.complex64])
@pytest.mark.parametrize("form", [np.asarray, sp.csc_array])
def test_binary_formats_and_integer_types(read, folder, kind, form):
    matrix = np.array([[200, 0], [250, 7]])
    stored = form(matrix.astype(kind))
    scipy.io.savemat(folder / "A.mat", {"A": stored, "B": [[1.0]]})
    scipy.io.mmwrite(folder / "A.mtx", stored)
    (sp.save_npz if sp.issparse(stored) else np.savez)(folder / "A.npz", stored)
    np.save(folder / "A.npy", matrix.astype(kind))
    for file, keys in (("A.mat", {"variable": "A"}), ("A.mtx", {}), ("A.npz", {}), ("A.npy", {})):
        assert read(None, file=file, **keys).values == matrix.tolist()
    with pytest.raises(DysonqError, match="Choose one"):
        read(None, file="A.mat")


@pytest.mark.parametrize("form", [np.asarray, sp.csc_array])
@pytest.mark.parametrize(
    "matrix", [[[1.0, 2, 0], [4, 0, 6]], [[1 + 2j, 0], [3, -4j]], [[1.0, 2]], [[7.0]], [[0.0, 0]]]
)
def test_matlab_v73(read, folder, matrix, form):
    save_v73(folder / "a.mat", A=form(np.array(matrix)), other=[[1.0]])
    assert read(None, "matrix", file="a.mat", variable="A").values == matrix
    assert has_variable({"file": "a.mat"}, folder, "other")


@pytest.mark.parametrize("kind", ["int8", "int16", "uint32", "int64", "float32"])
def test_matlab_v73_complex_numbers_of_any_type(read, folder, kind):
    parts = np.array([[[1, 2, 0], [3, 4, 5]], [[6, 0, 7], [8, 9, 1]]], kind)
    save_v73(folder / "a.mat", A=np.rec.fromarrays(parts, names="real,imag"))
    with h5py.File(folder / "a.mat", "r+") as file:
        file["A"].attrs["MATLAB_class"] = np.bytes_(kind.replace("float32", "single"))
    assert read(None, "matrix", file="a.mat").values == [[1 + 6j, 2, 7j], [3 + 8j, 4 + 9j, 5 + 1j]]


def test_matlab_v73_past_the_limits(read, folder):
    save_v73(folder / "a.mat", A=(10**6, 10**6))
    with pytest.raises(DysonqError, match="declares a size"):
        read(None, file="a.mat")


def test_matlab_v4_and_ascii(read, folder):
    scipy.io.savemat(folder / "a.mat", {"A": MATRIX}, format="4")
    assert read(None, file="a.mat").values == MATRIX
    assert read(" -1.5e+00 2.0e+00\n 2.5e-01 -3.0e+00\n", file="a.mat").values == MATRIX


def test_signals_from_arrays(read, folder):
    samples = [[0, 5], [0.5, 6], [2, 7]]  # Times of 0, 1, 2 would be doubted as a mere count.
    times, values = np.transpose(samples)
    scipy.io.savemat(folder / "a.mat", {"t": times, "u": values, "both": [times, values]})
    assert read(None, "signal", file="a.mat", time="t", value="u").values == samples
    assert read(None, "signal", file="a.mat", variable="both").values == samples


@pytest.mark.parametrize(
    "rows",
    [
        MATRIX,
        [["Rates, 2024"], [], [None, "a", "b"], [None, *MATRIX[0]], [None, *MATRIX[1]]],
        [["-1,5", "2"], [0.25, " -3 "]],
        [["-3/2", 2], ["1/4", -3]],
    ],
)
def test_workbooks(read, folder, rows):
    save_book(folder / "a.xlsx", about=[["Read me"]], rates=rows)
    found = read(None, file="a.xlsx")
    assert found.values == MATRIX
    assert "2 × 2; sheet 'rates'" in found.description


def test_a_workbook_from_pandas(read, folder):
    pd.DataFrame(MATRIX).to_excel(folder / "a.xlsx")
    assert read(None, file="a.xlsx").values == MATRIX


def test_choosing_a_sheet(read, folder):
    save_book(folder / "a.xlsx", A=MATRIX, u=[["t", "u"], [0, 1.234], [1, 2]])
    with pytest.raises(DysonqError, match=r"\['A', 'u'\] hold numbers. Choose one"):
        read(None, file="a.xlsx")
    assert read(None, file="a.xlsx", sheet="A").values == MATRIX
    assert read(None, file="a.xlsx", variable="A").values == MATRIX
    assert read(None, "signal", file="a.xlsx", sheet=2).values == [[0, 1.234], [1, 2]]
    assert has_variable({"file": "a.xlsx"}, folder, "A")


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("=1+1", "formula with no saved value"),
        ("#DIV/0!", "'#DIV/0!' is not a finite number"),
        (datetime.date(2024, 1, 2), "looks like a date"),
    ],
)
def test_a_workbook_s_first_cell_is_never_dropped(read, folder, cell, message):
    save_book(folder / "a.xlsx", x0=[[cell], [7], [8]])
    with pytest.raises(DysonqError, match=message):
        read(None, "vector", file="a.xlsx")


def test_a_workbook_with_a_stray_cell_is_refused(read, folder):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(folder / "a.xlsx")
    with pytest.raises(DysonqError, match="stray cells"):
        read(None, file="a.xlsx")


@pytest.mark.parametrize(
    ("file", "module"), [("a.xlsx", "python_calamine"), ("a.mat", "pymatreader")]
)
def test_a_missing_extra_is_named(read, folder, monkeypatch, file, module):
    (save_book if file == "a.xlsx" else save_v73)(folder / file, A=MATRIX)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(DysonqError, match=f"needs {module}.*extra 'files'"):
        read(None, file=file)


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("a.xlsx", b"1,2\n3,4\n", "not a valid .xlsx"),
        ("a.npy", b"\x93NUMPY", "not a valid .npy"),
        ("a.mat", b"MATLAB 5.0 MAT-file", "not a valid .mat"),
        ("a.mat", b"Octave-1-L\x00\x01", "-binary. Save it with -v7"),
        ("a.ods", b"", "Save it as .xlsx"),
    ],
)
def test_damaged_and_unknown_files(read, file, content, message):
    with pytest.raises(DysonqError, match=message):
        read(content, file=file)


def test_nothing_is_unpickled(read, folder):
    class Trap:
        def __reduce__(self):
            return (folder / "sprung").touch, ()

    np.save(folder / "A.npy", np.array([Trap()]))
    np.savez(folder / "A.npz", A=np.array([Trap()]))
    for file in ("A.npy", "A.npz"):
        with pytest.raises(DysonqError, match="nothing is unpickled"):
            read(None, file=file)
    assert not (folder / "sprung").exists()


def test_a_problem_file_finds_its_data_beside_it(tmp_path):
    save_book(tmp_path / "A.xlsx", A=MATRIX)
    (tmp_path / "x0.csv").write_text("0\n0\n1\n")
    text = (
        'title = "é"\r\nT = "2*k"\r\nx0 = { file = "x0.csv", header = true }\r\nA = "A.xlsx"\r\n'
        "[parameters]\r\nk = 1\r\n"
    )
    (tmp_path / "p.toml").write_bytes(text.encode("utf-16"))
    ode = dysonq.load(tmp_path / "p.toml", k=0.25)
    assert (ode.title, ode.T) == ("é", 0.5)
    assert [file.description for file in data_files(ode)] == [
        "A.xlsx: 2 × 2",
        "x0.csv: 2 × 1; line 1 taken for a header: '0'",
    ]
    exact = scipy.linalg.expm(0.5 * np.array(MATRIX))[:, 1]
    np.testing.assert_allclose(dysonq.solve(ode, backend="blocks").x, exact, atol=1e-3)
