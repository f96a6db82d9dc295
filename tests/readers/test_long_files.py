"""A file that is too long for its purpose is refused before its numbers are read."""

import numpy as np
import openpyxl
import pytest
import python_calamine
import scipy.io

import dysonq
from dysonq import DysonqError
from dysonq._problem import signals
from dysonq._problem.signals import MOST_KNOTS
from dysonq._readers import arrays, request

TOO_LONG = r"samples\. Give 2 to 100,001"
ROWS = 2 * MOST_KNOTS


@pytest.fixture
def forbid(monkeypatch):
    def run(owner, name):
        monkeypatch.setattr(owner, name, lambda *_, **__: pytest.fail(f"{name} was called"))

    return run


TEXTS = {
    "columns": "t,u\n" + "0.5,1.5\n" * ROWS,
    "quoted": '"0,5";"1,5"\r\n' * ROWS,
    "two rows": ("0.5 " * 3 * ROWS + "\n") * 2,
    "a list": "[" + "[0.5, 1.5], " * ROWS + "[0.5, 1.5]]",
    "wrapped": "NPTS= 3000000, DT= .01\n" + "1.5 -2 3 0.25 -1 4 2 1\n" * ROWS,
}


@pytest.mark.parametrize("name", TEXTS)
def test_a_long_text_is_never_split(read, forbid, name):
    forbid(arrays, "split_text")
    forbid(arrays, "list_rows")
    with pytest.raises(DysonqError, match=TOO_LONG):
        read(TEXTS[name], "signal")


def test_a_long_vector_is_never_split(read, forbid):
    forbid(arrays, "split_text")
    with pytest.raises(DysonqError, match="more than 100,001 entries for 4 unknowns"):
        read("1.5\n" * ROWS, "vector", 4)


@pytest.mark.parametrize("file", ["a.npy", "a.npz", "a.mat"])
def test_a_long_array_is_never_loaded(read, folder, forbid, file):
    samples = np.zeros((ROWS, 2))
    np.save(folder / "a.npy", samples)
    np.savez(folder / "a.npz", samples)
    scipy.io.savemat(folder / "a.mat", {"u": samples})
    forbid(np.lib.format, "read_array")
    forbid(scipy.io, "loadmat")
    with pytest.raises(DysonqError, match=f"200,002 {TOO_LONG}"):
        read(None, "signal", file=file)


@pytest.mark.parametrize(
    "content",
    [
        "%%MatrixMarket matrix array real general\n3000000 2\n",
        "# name: u\n# type: matrix\n# rows: 3000000\n# columns: 2\n",
    ],
)
def test_a_declared_length_is_enough(read, content):
    with pytest.raises(DysonqError, match=f"3,000,000 {TOO_LONG}"):
        read(content, "signal", file="a.txt")


@pytest.fixture
def small_limit(monkeypatch):
    for module in (signals, request):
        monkeypatch.setattr(module, "MOST_KNOTS", 50)


@pytest.mark.usefixtures("small_limit")
def test_a_long_sheet_is_never_loaded(read, folder, forbid):
    book = openpyxl.Workbook()
    for k in range(1200):
        book.active.append([k, 1])
    book.save(folder / "a.xlsx")
    forbid(python_calamine, "CalamineWorkbook")
    with pytest.raises(DysonqError, match="more than 50 samples"):
        read(None, "signal", file="a.xlsx")


@pytest.mark.usefixtures("small_limit")
def test_the_longest_signal_is_read_whatever_stands_around_it(read):
    top = "# comment 1\n" * 2000 + "Run 12\n\nt,u,w,z\n"
    rows = [f"{k},1.5,2,3\n" for k in range(51)]
    assert len(read(top + "".join(rows[:50]), "signal", value="u").values) == 50
    with pytest.raises(DysonqError, match="has 51 samples"):
        read(top + "".join(rows), "signal", value="u")


def test_a_long_list_in_python_is_never_converted():
    with pytest.raises(DysonqError, match=f"1,000,000,000,000 {TOO_LONG}"):
        dysonq.signal(range(10**12), range(10**12), "linear")
