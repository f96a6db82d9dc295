"""Delimited text, as people and other tools write it."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dysonq import DysonqError, DysonqWarning, _limits

MATRIX = [[-1.5, 2], [0.25, -3]]
COMPLEX = [[1 + 2j, -0.5j], [3, 1e-7 - 4j]]


@pytest.mark.parametrize(
    "content",
    [
        "-1.5,2\n0.25,-3\n",
        "\ufeff-1.5,2\r\n0.25,-3\r\n",
        "-1.5,2\r0.25,-3",
        "-1.5\t2\n0.25\t-3\n".encode("utf-16"),
        "-1.5\t2\n0.25\t-3\n".encode("utf-16-be"),
        "Température;é\n-1,5;2\n0,25;-3\n".encode("cp1252"),
        "Rates, 2024\n\na,b\n-1.5,2\n,\n\n0.25,-3\n",
        ",0,1\n0,-1.5,2\n1,0.25,-3\n",
        "0,1\n-1.5,2\n0.25,-3\n",
        '"","V1","V2"\n"1",-1.5,2\n"2",0.25,-3\n',
        "from,a,b\na,-1.5,2\nb,0.25,-3\n",
        "1,-1.5,2\n2,0.25,-3\n",
        "\N{MINUS SIGN}1.5, 2,\n2.5E-1, \N{MINUS SIGN}3,\n",
        "# made by savetxt\n-1.5e+00  2.0e+00\n 2.5e-01 -3.0e+00\n",
        '"-1,5","2"\n"0,25","-3"\n',
        "```\n-\uff11.\uff15,2\n0.25,-3\n```\n",
        "sep=;\n-1,5;2\n0,25;-3\n",
        'Report\n""\n"first\nrate",b\n-1.5,2\n0.25,-3\n',
        "3x3 rates at 20.5 C\n,i,j\ni,-1.5,2\nj,0.25,-3\n",
        "Table 1\nx=0.0 x=0.5\n-1.5 2\n0.25 -3\n",
        "dt=0.01\n\nid,0,1\n1,-1.5,2\n2,0.25,-3\n",
        "\t|0>\t|1>\n|0>\t-1,5\t2\n|1>\t0,25\t-3\n",
        "a,b\n1/s,-\n-1.5,2\n0.25,-3\n",
        "a,b,remark\n-1.5,2,checked\n0.25,-3,\n",
        "| a | b |\n|---|---|\n| -1.5 | 2 |\n| 0.25 | -3 |\n",
        '"-3/2",2\n"1/4",-3\n',
        "{{-3/2, 2},\n {2.5*^-1, -3}}\n",
        "A = [-1.5 2; 0.25 -3];\n",
        "[[-1.5   2.  ]\n [ 0.25 -3.  ]]\n",
        "Rational{Int64}[-3//2 2; 1//4 -3]",
        "2×2 Matrix{Float64}:\n -1.5    2.0\n  0.25  -3.0",
        "-0.15000D+01 0.20000D+01\n 0.25000D+00-0.30000D+01\n",
        '"V1" "V2"\n"1" -1.5 2\n"2" 0.25 -3\n',
        '"";"V1";"V2"\n"1";-1,5;2\n"2";0,25;-3\n',
        "      [,1] [,2]\n[1,] -1.50    2\n[2,]  0.25   -3\n",
        "      0    1\n0 -1.50  2.0\n1  0.25 -3.0\n",
    ],
    ids=repr,
)
def test_a_matrix_in_each_dialect(read, content):
    assert read(content, file="A.CSV").values == MATRIX


@pytest.mark.parametrize(
    "content",
    [
        "1.0 + 2.0im\t-0.0 - 0.5im\n3.0 + 0.0im\t1.0e-7 - 4.0im\n",
        "1.0 + 2.0im 0.0 - 0.5im\n3.0 + 0.0im 1e-07 - 4.0im\n",
        "ComplexF32[1.0f0 + 2.0f0im -0.0f0 - 0.5f0im; 3.0f0 + 0.0f0im 1.0f-7 - 4.0f0im]",
        '"1 + 2*I","-I/2"\n3,"1.*^-7 - 4.*I"\n',
        "{{Complex[1, 2], -0.5*I}, {3, 1.*^-7 - 4 I}}",
        " (1.0000,2.0000)  (0.0000,-0.50000)\n ( 3.0 , 0.0 ) (1.0D-007,-4.0)\n",
        " (1,0;2,0) (0,0;-0,5)\n (3,0;0,0) (1,0E-7;-4,0)\n",
        " (1.0e+00+2.0e+00j)  (0.0e+00-5.0e-01j)\n (3.0e+00+0.0e+00j)  (1.0e-07+-4.0e+00j)\n",
        "[[1.e+00+2.j  0.e+00-0.5j]\n [3.e+00+0.j  1.e-07-4.j ]]",
        "1+2i,-0-0.5i\n3+0i,1e-07-4i\n",
        '"";"V1";"V2"\n"1";1+2i;0-0,5i\n"2";3+0i;1e-07-4i\n',
    ],
    ids=repr,
)
def test_a_complex_matrix_in_each_dialect(read, content):
    assert read(content).values == COMPLEX


@pytest.mark.parametrize("delimiter", ["\n", "\t", ";"], ids=repr)
@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("-1/2", -0.5),
        ("3//4", 0.75),
        ("1//2 + 3//4*im", 0.5 + 0.75j),
        ("1.5*^-3", 1.5e-3),
        ("0.25`20.", 0.25),
        ("1/Sqrt[2]", math.sqrt(0.5)),
        ("E^(I*Pi/2)", 1j),
        ("(3*I)/4", 0.75j),
        ("-I", -1j),
        ("Rational[1,4]", 0.25),
        ("2.5f-1", 0.25),
        ("2.5Q+1", 25),
        ("0.25-100", 0.25e-100),
        ("np.float64(0.5)", 0.5),
        ("2.5×10⁻¹", 0.25),
        ("½", 0.5),
        ("50%", 0.5),
        ("1'234.5", 1234.5),
    ],
)
def test_a_first_cell_in_each_spelling(read, cell, value, delimiter):
    found = read(delimiter.join([cell, "7", "8"]), "vector")
    assert found.values == pytest.approx([value, 7, 8], rel=1e-15, abs=0)


@pytest.mark.parametrize("size", [None, 3])
@pytest.mark.parametrize("form", ["{}\n7\n8\n", "{}\t7\t8\n", "a\t{}\nb\t7\nc\t8\n"], ids=repr)
@pytest.mark.parametrize(
    "cell",
    [
        *("1..5", "O.5", "1.5kg", "about 2", "$5", "'1.5", "=1/2", "(5)", "5-", "1/0", "0x10"),
        *("NaN", "NA", "missing", "#DIV/0!", "****", "Indeterminate", "2024-01-02", "02-Jan"),
        *("ArcTan[2]", "k/2", "-k", "gamma(3)", "1/2i", "2.0_dp"),
    ],
)
def test_a_first_cell_that_could_be_a_number_is_never_dropped(read, cell, form, size):
    with pytest.raises(DysonqError, match="line 1"):
        read(form.format(cell), "vector", size)


@pytest.mark.parametrize(
    ("content", "kind", "message", "keys", "values"),
    [
        (",1\n2,3\n", "square", "empty cell.*header = 1", {"header": 1, "index": True}, [[3]]),
        (",1,2\n", "vector", "empty cell.*index = false", {"index": False}, [1, 2]),
        ("I\n1\n2\n", "vector", "column's name", {"header": False}, [1j, 1, 2]),
        ("name,I\na,1\nb,2\n", "vector", "column's name", {"header": True}, [1, 2]),
        ("1,5\n2,5\n", "vector", "decimal comma", {"decimal": ","}, [1.5, 2.5]),
        ("1,234\t2\n", "vector", "decimals or thousands", {"decimal": "."}, [1234, 2]),
        ("(1,5)\t2\n", "vector", "complex number, or a neg", {"decimal": "."}, [1 + 5j, 2]),
        ("1 2 3 4\n", "square", '"columns"', {"layout": "columns"}, [[1, 3], [2, 4]]),
        ("1 2 3\n4\n", "square", '"rows"', {"layout": "rows"}, [[1, 2], [3, 4]]),
        ("1 2 0 -0.5\n3 0 1e-7 -4\n", "square", '"pairs"', {"layout": "pairs"}, COMPLEX),
        (
            "1,1,5\n2,1,6\n2,2,7\n1,2,8\n",
            "square",
            "triplets",
            {"layout": "triplets"},
            [[5, 8], [6, 7]],
        ),
        (
            "row,col,value\n1,1,-1\n2,1,1\n2,2,-0.5\n",
            "square",
            'sparse matrix, or a 3 × 3 table. Say layout = "triplets"',
            {"layout": "triplets"},
            [[-1, 0], [1, -0.5]],
        ),
        ("0,1\n0.0,2.0\n1.0,3.5\n", "signal", "pandas", {"header": True}, [[0, 2], [1, 3.5]]),
        ("t,u,v\n0,1,2\n1,2,3\n", "signal", "Say which", {"value": "v"}, [[0, 2], [1, 3]]),
    ],
    ids=repr,
)
def test_an_ambiguous_file_says_why_and_its_key_settles_it(
    read, content, kind, message, keys, values
):
    with pytest.raises(DysonqError, match=message):
        read(content, kind)
    assert read(content, kind, **keys).values == values


def test_the_header_of_a_pandas_series_is_told_by_the_size(read):
    content = pd.Series([0.5, 0.25, 1]).to_csv(index=False)
    with pytest.raises(DysonqError, match=r"4 entries for 3 unknowns.*pandas.*header = true"):
        read(content, "vector", 3)
    assert read(content, "vector", 3, header=True).values == [0.5, 0.25, 1]
    assert read(content, "vector", 4) == ([0, 0.5, 0.25, 1], "a.csv: 4 × 1")
    assert "for a header, say header = true" in read(content, "vector").description


def test_the_description_shows_all_that_was_left_out(read):
    content = pd.Series([0.5, 0.25, 1], ["left", "middle", "right"]).to_csv()
    assert read(content, "vector") == (
        [0.5, 0.25, 1],
        "a.csv: 3 × 1; line 1 taken for a header: '', '0'; "
        "column 1 taken for labels: 'left', 'middle', 'right'",
    )


@pytest.mark.parametrize(
    ("content", "size", "values"),
    [
        ("I\n1\n2\n", 3, [1j, 1, 2]),
        ("S,990\nI,10\nR,0\n", 3, [990, 10, 0]),
        ("amount,species\n990,S\n10,I\n0,R\n", 3, [990, 10, 0]),
        ('Report\n""\n1\n2\n', 2, [1, 2]),
        ("x0\n1/s\n1\n2\n", 2, [1, 2]),
        ("1 2 3\n4\n", 4, [1, 2, 3, 4]),
        (" 3*0.5 1\n", None, [0.5, 0.5, 0.5, 1]),
        ("[1] 1.0 2.5\n", None, [1, 2.5]),
        ("re,im\n1,2\n0,-3\n", None, [1 + 2j, -3j]),
        ("1.234,5;12.000\n", None, [1234.5, 12000]),
        ("(1+2j),(-0-3j)\n", None, [1 + 2j, -3j]),
        ("x0\n1 + 2i\n-3i\n", None, [1 + 2j, -3j]),
    ],
    ids=repr,
)
def test_vectors(read, content, size, values):
    assert read(content, "vector", size).values == values


@pytest.mark.parametrize(
    ("content", "kind", "keys", "values"),
    [
        ("I\n1\n2\n", "vector", {"header": 1}, [1, 2]),
        ("Pi\n1\n2\n", "vector", {"header": 1}, [1, 2]),
        ("1.5kg\n1\n2\n", "vector", {"header": 1}, [1, 2]),
        ("I,E\n1,2\n3,4\n", "square", {"header": 1}, [[1, 2], [3, 4]]),
        ("I,1,2\nE,3,4\n", "square", {"index": True}, [[1, 2], [3, 4]]),
    ],
    ids=repr,
)
def test_a_header_or_label_that_could_be_a_number_warns(read, content, kind, keys, values):
    with pytest.warns(DysonqWarning, match=f"could hold entries.*say {next(iter(keys))} = "):
        assert read(content, kind, 2).values == values
    assert read(content, kind, 2, **keys).values == values


def test_triplets(read):
    assert read("i,j,x\n0,1,5\n1,0,6\n").values == [[0, 5], [6, 0]]
    assert 'say layout = "triplets"' in read("1,1,-1\n2,1,1\n2,2,-0.5\n").description
    with pytest.raises(DysonqError, match="base = 0 or base = 1"):
        read("i,j,x\n1,1,5\n", size=2)
    assert read(None, size=2, base=0).values == [[0, 0], [0, 5]]
    with pytest.raises(DysonqError, match=r"line 3: the column index 1\.5 "):
        read("i,j,x\n1,1,5\n2,1.5,6\n")


@pytest.mark.parametrize(
    ("content", "shape", "values"),
    [
        (",u1,u2\n0,1,2\n1,3,4\n2,5,6\n", (3, None), [[1, 2], [3, 4], [5, 6]]),
        ("0,5\n1,6\n", (2, None), [[0, 5], [1, 6]]),
        ("0,1,2\n1,0,0\n", (1, 3), [[1, 0, 0]]),
        ("y,1,0,0\n", (None, 3), [[1, 0, 0]]),
    ],
)
def test_matrices_of_any_shape(read, content, shape, values):
    assert read(content, "matrix", shape).values == values


@pytest.mark.parametrize(
    "content",
    [
        "0,1.5\n0.5,-2\n1,3\n",
        "Scope export\n\nTime (s);U (V)\ns;V\n0;1,5\n0,5;-2\n1;3\n",
        ",t,u\n0,0.0,1.5\n1,0.5,-2.0\n2,1.0,3.0\n",
        "u,time,remark\n1.5,0,start\n-2,1/2,\n3,1,end\n",
        "Run 12\n\n0 1.5\n0.5 -2\n1 3\n",
        "0 0.5 1\n1.5 -2 3\n",
    ],
    ids=repr,
)
def test_signals(read, content):
    assert read(content, "signal").values == [[0, 1.5], [0.5, -2], [1, 3]]


@pytest.mark.parametrize(
    ("content", "kind", "size", "message"),
    [
        ("1,2\n3\n", "square", None, "line 2 has 1 cells"),
        ("1,nan\n3,4\n", "square", None, "line 1: 'nan'"),
        ("about 1,2\n3,4\n", "square", None, "line 1: 'about 1'"),
        ("1,2\n3,x\n", "square", None, "line 2: 'x'"),
        ("1,2\n3,1e999\n", "square", None, "line 2: '1e999'"),
        ("1,5;2.5\n3;4\n", "square", None, "one decimal mark"),
        ("1,2,3\n4,5,6\n", "square", None, "shape 2 × 3.*square"),
        ("a,b\n7,2\n3,4\n5,6\n", "square", None, "line 2 belongs to the header, say header = 2"),
        ("a,1\nb,(3)\n", "vector", None, r"minus sign in front\.$"),
        ("t,u\n0,1\n1,2\nEnd of data\n", "signal", None, "footer, delete it"),
        ("", "square", None, "no rows"),
        (b"\x00\x01\x02" * 50 + b"\x00\x00\x00\x00\xff", "square", None, "text file|no rows"),
        ('x\n1\n""\n2\n', "vector", None, "line 3.*Write 0"),
        ("name,value\na,\nb,1\n", "vector", None, "label 'a' but no number"),
        ("one\n2\n3\n", "vector", 3, "2 entries for 3 unknowns.*header: 'one'"),
        ("a,1\nb,2\nTotal,3\n", "vector", 2, "line 3.*their sum"),
        ("999999999999*0\n", "vector", None, "repeat counts"),
        ("t,u\n0,1\n1,\n2,3\n", "signal", None, "line 3: an empty cell"),
        ("0,\n1,2\n2,3\n", "signal", None, "line 1 has 1 cells"),
        ("t,u\n,0\n1,2\n2,3\n", "signal", None, "line 2: an empty cell"),
        ("k/2,k/3\nk/4,4\n", "square", None, "line 1: 'k/2'"),
        ("k/2,1\nk/3,4\n", "matrix", (2, None), "line 1: 'k/2'"),
        ("y1,1,\ny2,3,4\ny3,5,6\n", "matrix", (None, 2), "line 2 has 2 cells"),
        ("0\n1\n", "signal", None, "one column"),
    ],
    ids=repr,
)
def test_refusals(read, content, kind, size, message):
    with pytest.raises(DysonqError, match=message):
        read(content, kind, size)


@pytest.mark.parametrize("content", ["1\n" * 200, "1 " * 200, "1,2,3,4,5,6,7,8,9\n" * 60])
def test_a_table_past_the_limits_is_refused(read, monkeypatch, content):
    monkeypatch.setattr(_limits, "STORED_SIZE", 100)
    monkeypatch.setattr(_limits, "STORED_ENTRIES", 400)
    with pytest.raises(DysonqError, match="past the limits"):
        read(content, "matrix")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"header": "yes"}, "header is true, false"),
        ({"headr": True}, "Did you mean 'header'"),
        ({"variable": "A"}, "no variables"),
        ({"sheet": 1}, "only a workbook"),
        ({"base": 0}, "goes with"),
    ],
)
def test_wrong_keys(read, keys, message):
    with pytest.raises(DysonqError, match=message):
        read("1,2\n3,4\n", **keys)


@settings(max_examples=120)
@given(
    st.integers(0, 10**6),
    st.integers(2, 5),
    st.sampled_from([",.", ";,", ";.", "\t.", "\t,", " ."]),
    st.booleans(),
    st.booleans(),
    st.booleans(),
)
def test_any_matrix_survives_pandas(read, seed, size, dialect, header, index, named):
    matrix = np.random.default_rng(seed).normal(size=(size, size)) * 10.0 ** (seed % 9 - 4)
    names = [f"x{k}" for k in range(size)] if named else None
    frame = pd.DataFrame(matrix, names, names)
    content = frame.to_csv(sep=dialect[0], decimal=dialect[1], header=header, index=index)
    assert read(content).values == matrix.tolist()


@pytest.mark.filterwarnings("ignore::dysonq.DysonqWarning")  # Random text may well draw a doubt.
@settings(max_examples=400)
@given(
    st.text('0123.,;\t\n -+eijI*/^"()[]{}#x', max_size=30),
    st.sampled_from(["vector", "square", "matrix", "signal"]),
)
def test_any_text_is_read_or_refused(read, text, kind):
    try:
        assert np.isfinite(read(text, kind).values).all()
    except DysonqError as error:
        assert str(error).startswith("a.csv: ")
