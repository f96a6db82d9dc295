"""A workbook is read as its user sees it, and what the user may not see is told."""

import openpyxl
import pytest
from openpyxl.chart import BarChart

from dysonq import DysonqError, DysonqWarning

SIGNAL = [["t", "u", "w"], [0, 1.5, 7], [0.5, -2, 8], [1, 3, 9]]
U, W = ([[row[0], row[k]] for row in SIGNAL[1:]] for k in (1, 2))


@pytest.fixture
def book():
    return openpyxl.Workbook()


@pytest.fixture
def saved(book, read, folder):
    def run(kind, size=None, **keys):
        book.save(folder / "a.xlsx")
        return read(None, kind, size, file="a.xlsx", **keys)

    return run


def fill(sheet, rows, margin=0):
    for row in rows:
        sheet.append([None] * margin + row)
    return sheet


@pytest.mark.parametrize(
    "keys", [{"time": 3, "value": 4}, {"value": 4}, {"value": "D"}, {"time": "C", "value": "u"}]
)
def test_columns_count_from_a(book, saved, keys):
    fill(book.active, SIGNAL, margin=2)
    found = saved("signal", **keys)
    assert found.values == U
    assert "time from column C and value from column D" in found.description


def test_a_number_that_fits_both_counts_is_doubted(book, saved):
    fill(book.active, SIGNAL, margin=1)
    with pytest.warns(DysonqWarning, match="counted from column A.*by letter"):
        assert saved("signal", value=3).values == U


def test_numbers_that_fit_only_from_the_first_filled_column_still_work(book, saved):
    fill(book.active, SIGNAL, margin=1)
    with pytest.warns(DysonqWarning, match="counted from the first filled column, B"):
        assert saved("signal", time=1, value=3).values == W


def test_a_refusal_offers_letters(book, saved):
    fill(book.active, SIGNAL, margin=1)
    with pytest.raises(DysonqError, match='time = "B", value = "D"'):
        saved("signal")


def test_hidden_columns_and_rows_are_read_and_told(book, saved):
    sheet = fill(book.active, SIGNAL)
    sheet.column_dimensions["B"].hidden = sheet.row_dimensions[3].hidden = True
    with pytest.warns(DysonqWarning, match="hidden column B counts too"):
        assert saved("signal", value=2).values == U
    found = saved("signal", value="C")
    assert found.values == W
    assert "hidden rows read too, from row 3; hidden columns read too" in found.description


def test_sheets_count_as_their_tabs_show(book, saved):
    fill(book.active, [[1]]).sheet_state = "hidden"
    fill(book.create_sheet("first"), [[2]])
    book.active = 1
    assert saved("vector").values == [2]
    fill(book.create_sheet("second"), [[3]])
    for number, name, value in [(1, "first", 2), (2, "second", 3), (3, "second", 3)]:
        with pytest.warns(DysonqWarning, match=f"say sheet = '{name}'"):
            assert saved("vector", sheet=number).values == [value]
    assert saved("vector", sheet="Sheet") == ([1], "a.xlsx: 1 × 1; hidden sheet 'Sheet'")
    with pytest.raises(DysonqError, match="no sheet 4"):
        saved("vector", sheet=4)


def test_a_chart_has_a_tab_too(book, saved):
    fill(book.active, [[1]])
    book.create_chartsheet("plot", 0).add_chart(BarChart())
    assert saved("vector", sheet=2).values == [1]


@pytest.mark.parametrize(
    ("rows", "keys", "doubt", "values"),
    [
        ([[1], [], [3]], {}, "row 2 is blank", [1, 3]),
        ([[1, 2], [3], [5, 6]], {"layout": "rows"}, "row 2 ends in a blank", [1, 2, 3, 5, 6]),
        ([["a", "b", "c"], [1, 2]], {}, "column 'c' is blank", [1, 2]),
    ],
)
def test_a_blank_that_is_left_out_is_doubted(book, saved, rows, keys, doubt, values):
    fill(book.active, rows)
    with pytest.warns(DysonqWarning, match=doubt):
        assert saved("vector", **keys).values == values


@pytest.mark.parametrize(
    ("rows", "kind"),
    [
        ([[1, None, 3]], "vector"),
        ([[None, 2, 3]], "vector"),
        ([["x"], ["a", 1], ["b", None], ["c", 3]], "vector"),
        ([[1, 2], [None, 4]], "square"),
        ([[1, None], [3, 4]], "square"),
        ([["t", "u"], [0, 1], [0.5, None], [1, 3]], "signal"),
    ],
)
def test_a_blank_among_entries_is_refused(book, saved, rows, kind):
    fill(book.active, rows)
    with pytest.raises(DysonqError, match="empty cell"):
        saved(kind)


def test_a_blank_row_in_a_signal_matters_only_where_rows_give_the_times(book, saved):
    fill(book.active, [["t", "u"], [0, 1.5], [], [0.5, -2], [1, 3]])
    assert "blank rows left out, from row 3" in saved("signal").description
    with pytest.warns(DysonqWarning, match="line 3 holds no value"):
        saved("signal", value="u", step=1, index=True)


def test_a_merged_number_is_doubted(book, saved):
    fill(book.active, [[1], [2], []]).merge_cells("A2:A3")
    with pytest.warns(DysonqWarning, match="A2:A3 are merged, so 2 counts for A2 alone"):
        assert saved("vector").values == [1, 2]


def test_merged_cells_are_named_where_they_cause_a_refusal(book, saved):
    fill(book.active, [[1, 2], [3]]).merge_cells("A2:B2")
    with pytest.raises(DysonqError, match="A2:B2 are merged"):
        saved("square")


def test_a_merged_title_does_no_harm(book, saved):
    fill(book.active, [["Rates"], [1, 2], [3, 4]]).merge_cells("A1:B1")
    assert saved("square").values == [[1, 2], [3, 4]]


def test_an_instrument_s_header_in_a_sheet(book, saved):
    header = [["X", "CH1", "Start", "Increment"], ["Sequence", "Volt", 0, 0.5]]
    fill(book.active, [*header, [0, 1.5], [1, -2], [2, 3]], margin=1)
    assert saved("signal").values == U


@pytest.mark.parametrize(
    "rows",
    [[["u"], [None], [1], [2]], [["name", "u"], ["a", None], ["b", 1], ["c", 2]]],
    ids=["alone", "labelled"],
)
def test_a_blank_first_value_is_not_dropped_in_silence(book, saved, rows):
    fill(book.active, rows)
    with pytest.warns(DysonqWarning, match="line 2 holds no value"):
        saved("signal", step=0.1)
    with pytest.warns(DysonqWarning, match="row 2 has no entry"):
        saved("vector", 2)


def test_a_blank_first_entry_of_a_row_is_not_taken_for_a_label_in_silence(book, saved):
    fill(book.active, [["a", "b", "c"], [None, 1, 2]])
    with pytest.warns(DysonqWarning, match="the column 'a' is blank"):
        saved("vector", 2)
