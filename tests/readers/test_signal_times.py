"""Where a signal's times come from: a column, the header of an instrument, or start and step."""

import numpy as np
import pytest
import scipy.io
import scipy.signal
from support import INPUTS

import dysonq
from dysonq import DysonqError, DysonqWarning

VALUES = [1.5, -2, 3, 0.25, -1, 4]
COLUMN = "".join(f"{value}\n" for value in VALUES)
WRAPPED = "1.5 -2 3 0.25\n-1 4\n"


def lines(form, first=0, step=1):
    """The values, each on a line in this form, with a number k that counts up."""
    return "".join(form.format(k=first + step * k, v=v) + "\n" for k, v in enumerate(VALUES))


def timed(start, step, values=VALUES):
    return pytest.approx(np.column_stack([start + step * np.arange(len(values)), values]))


@pytest.fixture
def signal(read):
    def run(content, **keys):
        return np.array(read(content, "signal", **keys).values)

    return run


@pytest.fixture
def load(tmp_path):
    """Loads x' = s(t) up to T = 1, with this table as the signal s."""

    def run(table, **values):
        (tmp_path / "s.csv").write_text(COLUMN)
        (tmp_path / "p.toml").write_text(
            f'T = 1\nA = [[0]]\nx0 = [1]\nb = ["s(t)"]\nparameters.rate = 2\nsignals.s = {table}'
        )
        return dysonq.load(tmp_path / "p.toml", **values)._equation.b[0].coefficient

    return run


def test_an_oscilloscope_drives_a_filter():
    volts = np.loadtxt(INPUTS / "scope_sequence.csv", delimiter=",", skiprows=2, usecols=1)
    from_0_to_end = volts[4:29]  # The record starts four steps of 25 µs early.
    exact = scipy.signal.lsim(([1], [2e-4, 1]), from_0_to_end, 2.5e-5 * np.arange(25))[1][-1]
    assert exact == pytest.approx(2.62660, abs=5e-6)
    ode = dysonq.load(INPUTS / "scope_sequence.toml")
    found = dysonq.solve(ode, backend="blocks", method="march")
    assert found.x[0] == pytest.approx(exact, abs=3e-3)


def test_a_wrapped_ground_motion_shakes_a_building():
    ground = np.loadtxt(INPUTS / "ground_wrapped.dat").ravel()[:151]
    exact = scipy.signal.lsim(([-9.81], [1, 0.48, 144]), ground, 0.02 * np.arange(151))[1][-1]
    assert exact == pytest.approx(0.001723, abs=5e-7)
    with pytest.warns(DysonqWarning) as doubts:
        ode = dysonq.load(INPUTS / "ground_wrapped.toml")
    assert "To confirm that, say step = 0.02." in str(doubts[0].message)
    found = dysonq.solve(ode, backend="blocks", method="auto")
    assert found.outputs["x"][0] == pytest.approx(exact, abs=9e-6)


def test_the_confirmed_ground_motion_is_its_table_of_times_and_values(signal):
    wrapped, columns = (INPUTS / "ground_wrapped.dat", INPUTS / "ground_columns.csv")
    confirmed = signal(wrapped.read_text(), step=0.02)
    assert confirmed == pytest.approx(signal(columns.read_text()), abs=1e-5)


INSTRUMENTS = {
    "Rigol": "X,CH1,Start,Increment,\nSequence,Volt,-1.0e+00,5.0e-01,\n" + lines("{k},{v},"),
    "Rigol, cut": "X,CH1,Start,Increment,\nSequence,Volt,-6,0.5,\n" + lines("{k},{v},", 10),
    "Rigol, in German": (
        "X;CH1;Start;Increment\nSequence;Volt;-1.0;0.5\n" + lines("{k};{v}")
    ).replace(".", ","),
    "Rigol, with spaces": "X CH1 Start Increment\nSequence Volt -1 0.5\n" + lines("{k} {v}"),
    "Rigol, with no numbers": "CH1V,t0 =-1.0e+00, tInc = 5.0e-01,\n" + lines("{v},,"),
    "Keysight": "Points:,6\nXInc:,5E-01\nXOrg:,-1\nYUnits:,Volt\nData:\n" + COLUMN,
    "LeCroy": "HOffset,-1\nHResolution,0.5,s\n\nAmpl\n" + COLUMN,
    "comments": "# dt = 0.5 s\n# t0 = -1\n" + COLUMN,
    "a rate": "Sampling rate: 0.002 kHz\nStart time (s): -1\nindex,u\n" + lines("{k},{v}", 1),
    "a margin": "Sample Interval,0.5\nXStart,-1\n,n,u\n" + lines(",{k},{v}"),
    "its own times": "Sample Interval,0.5\nX,CH1\n" + lines("{k},{v}", -1, 0.5),
    "its own named times": "# dt = 1e-3\nt,u\n" + lines("{k},{v}", -1, 0.5),
    "Tektronix": (
        "Record Length,6,Points,-1,1.5\nSample Interval,0.5,s,-0.5,-2\nSource,CH1,,0,3\n"
        ",,,0.5,0.25\n,,,1,-1\n,,,1.5,4\n"
    ),
}


@pytest.mark.parametrize("name", INSTRUMENTS)
def test_instruments(signal, name):
    assert signal(INSTRUMENTS[name]) == timed(-1, 0.5)


@pytest.mark.parametrize("keys", [{"header": 2}, {"header": True}, {"value": "CH1"}, {"value": 2}])
def test_other_keys_leave_the_stated_step_in_force(signal, keys):
    assert signal(INSTRUMENTS["Rigol"], **keys) == timed(-1, 0.5)


def test_one_of_several_channels(signal):
    content = "X,CH1,CH2,Start,Increment\nSequence,Volt,Volt,-1,0.5\n" + lines("{k},7,{v}")
    with pytest.raises(DysonqError, match="Say which holds the values, as in value = 3"):
        signal(content)
    assert signal(content, value="CH2") == timed(-1, 0.5)


def test_a_lost_sample_keeps_the_later_ones_in_time(signal):
    found = signal("# dt = 0.5\nn,u\n0,7\n1,8\n3,9\n")
    assert found.tolist() == [[0, 7], [0.5, 8], [1.5, 9]]


@pytest.mark.parametrize(
    "content",
    [
        "PEER RECORD\nIMPERIAL VALLEY, 5/19/1940, 180\nNPTS=    6, DT=   .0200 SEC\n" + WRAPPED,
        "ACCELERATION IN G\n   6   0.0200    NPTS, DT\n" + WRAPPED,
        "NPTS= 6, DT= .02 SEC\n1.5 -2 3\n0.25 -1 4\n",
        "NPTS= 6, DT= .02 SEC\n .1500E+01-.2000E+01 .3000E+01 .2500E+00\n-.1000E+01 .4000E+01\n",
        "# dt = 0.02\n" + WRAPPED.replace(" ", ","),
    ],
    ids=repr,
)
def test_records_that_wrap_over_lines(signal, content):
    assert signal(content, file="a.AT2") == timed(0, 0.02)


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (COLUMN, {}),
        ("u\n" + COLUMN, {}),
        (WRAPPED, {}),
        ("1.5,-2,3,0.25\n-1,4\n", {}),
        (str(VALUES), {}),
        (COLUMN.replace(".", ","), {"decimal": ","}),
        (lines("{k},{v}"), {}),
        (",0\n" + lines("{k},{v}"), {}),
        ("0 1 2 3 4 5\n1.5 -2 3 0.25 -1 4\n", {}),
        ("u,w\n" + lines("{v},9"), {"value": "u"}),
        ("1.5\n-2 3 0.25\n-1 4\n", {"layout": "rows"}),
        ("# dt = 20 ms\n" + COLUMN, {}),
        (INSTRUMENTS["Rigol"], {}),
    ],
    ids=repr,
)
def test_start_and_step(signal, content, keys):
    assert signal(content, start=3, step=0.1, **keys) == timed(3, 0.1)


def test_start_and_step_for_arrays(signal, folder):
    np.save(folder / "a.npy", VALUES)
    scipy.io.savemat(folder / "a.mat", {"u": VALUES, "other": 1})
    assert signal(None, file="a.npy", step=0.1) == timed(0, 0.1)
    for key in ("variable", "value"):
        assert signal(None, file="a.mat", start=3, step=0.1, **{key: "u"}) == timed(3, 0.1)


@pytest.mark.parametrize("source", ['file = "s.csv"', f"values = {VALUES}"])
def test_start_and_step_may_use_parameters(load, source):
    table = f'{{ {source}, start = "-1/rate", step = "1/rate" }}'
    assert load(table)(np.array([0, 0.25, 1])) == pytest.approx([-2, 0.5, 0.25])
    assert load(table, rate=4)(np.array([0, 0.25, 1])) == pytest.approx([-2, 3, 4])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ('{ file = "s.csv" }', "Add a column of times, or .*step = "),
        ('{ file = "s.csv", step = 0 }', "step is 0"),
        ('{ file = "s.csv", step = "t" }', "step: "),
        ('{ file = "s.csv", step = 1, time = 1 }', "Remove the key 'time'"),
        ('{ file = "s.csv", step = 1, layout = "pairs" }', "only layout of a signal"),
        ("{ values = [1, 2] }", "either the list times, or step"),
        ("{ values = [1, 2], times = [0, 1], start = 0 }", "either the list times, or step"),
    ],
)
def test_keys_that_give_no_times(load, table, message):
    with pytest.raises(DysonqError, match=message):
        load(table)


@pytest.mark.parametrize(
    ("content", "doubt", "keys", "start", "step"),
    [
        (lines("{k},{v}"), "only counts the samples.*say time = 1", {"time": 1}, 0, 1),
        ("x,y\n" + lines("{k},{v}", 1), "only counts the samples", {"time": "x"}, 1, 1),
        ("Sample,V\n" + lines("{k},{v}", 500), "only counts the samples", {"time": 1}, 500, 1),
        ("0 1 2 3 4 5\n1.5 -2 3 0.25 -1 4", "start = 0, step = 1", {"start": 0, "step": 1}, 0, 1),
        ("# dt = 0.1\n" + lines("{k},{v}", 0, 2), "2 apart, but line 1", {"time": 1}, 0, 2),
        ("# a dose every 12 h\nn,u\n" + lines("{k},{v}"), "only counts", {"time": 1}, 0, 1),
        ("# every 2 s from t = 1\n" + COLUMN, "words on line 1", {"step": 2}, 1, 2),
        ("# dt = 2\n1.5 -2 3\n0.25 -1 4\n-5 0 1", "read as one list", {"layout": "rows"}, 0, 2),
        ("# dt = 2\nn,u\n" + lines("{k},{v}", 40), "numbered from 40", {"start": 0}, 0, 2),
    ],
    ids=repr,
)
def test_doubtful_times_warn_until_a_key_confirms_them(signal, content, doubt, keys, start, step):
    with pytest.warns(DysonqWarning, match=doubt):
        assert signal(content)[:6] == timed(start, step)
    assert signal(content, **keys)[:6] == timed(start, step)


@pytest.mark.parametrize("header", ["t,u", "Time (s),V", "day,cases", "X,CH1\nSecond,Volt"])
def test_whole_numbers_that_are_called_times_are_not_doubted(signal, header):
    assert signal(f"{header}\n" + lines("{k},{v}")) == timed(0, 1)


def test_an_array_that_counts_its_rows_is_doubted(signal, folder):
    np.save(folder / "a.npy", np.column_stack([range(6), VALUES]))
    with pytest.warns(DysonqWarning, match="only counts the samples"):
        signal(None, file="a.npy")
    assert signal(None, file="a.npy", step=0.1) == timed(0, 0.1)


def test_the_key_time_overrules_the_header_with_a_warning(signal):
    content = INSTRUMENTS["Rigol"]
    with pytest.warns(DysonqWarning, match="remove the key.*start = 0, step = 1"):
        assert signal(content, time="Sequence") == timed(0, 1)
    assert signal(content, start=0, step=1) == timed(0, 1)


@pytest.mark.parametrize(
    ("content", "doubt"),
    [
        ("1.5\n-2\n\n3\n0.25\n", "line 3 holds no value"),
        ("NPTS= 7, DT= .02\n" + COLUMN, "declares 7 samples, but it holds 6"),
        ("0\n1.5\n2.5\n", "header as pandas writes"),
        ("I\n1.5\n2.5\n", "'I', is read as a sample, but could be a header"),
    ],
    ids=repr,
)
def test_a_line_that_may_move_all_later_times_is_doubted(signal, content, doubt):
    with pytest.warns(DysonqWarning, match=doubt):
        signal(content, step=0.02)


def test_a_current_called_i(signal):
    assert signal("I\n" + COLUMN, step=1, header=1) == timed(0, 1)
    assert signal("I\n" + COLUMN, step=1, header=False) == timed(0, 1, [1j, *VALUES])
    assert signal("t,I\n" + lines("{k},{v}")) == timed(0, 1)


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (WRAPPED * 2, {}, 'layout = "rows".*step = '),
        ("1.5 -2 3\n0.25 -1 4\n0 1 2\n", {}, "If it holds only values.*step = "),
        ("1.5 -2\n3 0.25\n-1 4\n", {}, "must increase.*step = "),
        ("# dt = 20 ms\n" + COLUMN, {}, "'20 ms' for the step.*Say step = "),
        ("# dt = 1\n# dt = 2\n" + COLUMN, {}, "'1 and 2' for the step"),
        (INSTRUMENTS["Rigol"], {"step": 500}, "Give start too"),
        ("t,u\n" + lines("{k},{v}"), {"start": 1}, "start goes with step"),
        ("t,u\n" + lines("{k},{v}", 0, 0.5), {"step": 0.5}, "its own times, remove step"),
        (lines("{k},{v}", 0, 0.5), {"step": 0.5}, "column 1 increases as times do"),
        ("1 -2 3\n4 5\n-6 7 8\n9\n", {"step": 1}, "line 2 has 2 values where others have 3"),
        ("1,5\n-2,25\n3,5\n", {"step": 1}, "decimal comma"),
        ("Quake\n6 points at .02 sec\n" + WRAPPED, {"step": 0.02}, "say header = 2"),
    ],
    ids=repr,
)
def test_refusals_name_the_way_out(signal, content, keys, message):
    with pytest.raises(DysonqError, match=message):
        signal(content, **keys)


def test_a_first_sample_beside_an_empty_margin_is_no_header(signal):
    assert signal("Run,7\n,t,u\n,0,1\n,2,5\n").tolist() == [[0, 1], [2, 5]]


def test_a_text_with_an_empty_first_column(signal):
    content = ",t,u,w\n" + lines(",{k},7,{v}")
    assert signal(content, time=2, value=4) == timed(0, 1)
    with pytest.warns(DysonqWarning, match="counted from the first filled column, B"):
        assert signal(content, value=3) == timed(0, 1)


@pytest.mark.parametrize("content", ["1.5,-2,3\n0.25,-1,4\n", "1.5 -2\n3 0.25\n-1 4\n"])
def test_short_full_lines_could_be_channels(signal, content):
    with pytest.warns(DysonqWarning, match="If each column is a channel"):
        assert signal(content, step=0.1) == timed(0, 0.1)
    assert signal(content, step=0.1, layout="rows") == timed(0, 0.1)


@pytest.mark.parametrize(
    "line", ["Start,-0.5", "# t_0 = -0.5", "XZero,-5e-1", "Time offset: -0.5 s", "Trigger Point,2"]
)
def test_a_start_that_is_not_read_draws_a_warning_until_it_is_given(signal, line):
    content = f"{line}\nIncrement,0.25\nVolt\n{COLUMN}"
    with pytest.warns(DysonqWarning, match="line 1, .* could give another start"):
        signal(content)
    assert signal(content, start=-0.5) == timed(-0.5, 0.25)


@pytest.mark.parametrize("line", ["Start,0", "Start time: 12:30:00", "Vertical Offset,0.5"])
def test_other_lines_are_no_start(signal, line):
    assert signal(f"{line}\nIncrement,0.25\nVolt\n{COLUMN}") == timed(0, 0.25)


@pytest.mark.parametrize(
    "header",
    ["Sample rate: 6 /min", "# dt = 20  # ms", "# dt = 20, ms", "# Time unit: ms\n# dt = 20"],
)
def test_a_unit_that_stands_apart_from_its_step(signal, header):
    with pytest.raises(DysonqError, match="not surely one number of seconds"):
        signal(f"{header}\n{COLUMN}")


def test_a_setting_called_min_is_no_unit(signal):
    assert signal(f"# dt = 0.5, min = -2\n{COLUMN}") == timed(0, 0.5)


def test_a_bare_step_could_be_a_height(signal):
    with pytest.warns(DysonqWarning, match="To confirm that, say step = 5"):
        signal(f"# step response, step = 5\n{COLUMN}")


def test_a_repeated_time_does_not_hand_the_times_to_the_header(signal):
    times = [0, 0.5, 1, 1, 1.5, 2]
    content = "# dt = 0.5\n" + "".join(f"{t},{v}\n" for t, v in zip(times, VALUES, strict=True))
    with pytest.warns(DysonqWarning, match="column 1 is taken for the times"):
        assert signal(content, value=2)[:, 0].tolist() == times


@pytest.mark.parametrize("first", [-3, 100])
def test_a_count_may_start_anywhere(signal, first):
    with pytest.warns(DysonqWarning, match="only counts the samples"):
        signal("X,CH1\n" + lines("{k},{v}", first))


def test_a_first_label_with_no_value(signal):
    with pytest.warns(DysonqWarning, match="line 2 holds no value"):
        signal("day,u\nMon,\nTue,0.5\nWed,0.3\n", step=1)


def test_the_commas_of_a_sentence_separate_no_values(signal):
    content = "6 points at a spacing of 0.02 sec\nPoints are listed as 4F10.5, i.e., four across\n"
    assert signal(content + WRAPPED, header=2, step=0.02) == timed(0, 0.02)
    with pytest.raises(DysonqError, match="say header = 2"):
        signal(content + WRAPPED)
