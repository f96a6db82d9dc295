"""Python functions: what sampling finds, what it admits, and what users can declare."""

import math
from functools import partial

import numpy as np
import pytest

import dysonq
from dysonq import DysonqError, DysonqWarning
from dysonq._models.rereading import equation_of
from dysonq._problem import sampled, spanning
from dysonq._problem.envelope import bounds, largest, partition
from dysonq._problem.python_input import scalar
from dysonq._problem.reference import compared
from dysonq._problem.terms import dense_samples

X, Z = np.array([[0, 1], [1, 0]]), np.diag([1, -1])
only_sampled = pytest.mark.filterwarnings("ignore:.*can only be sampled")


@pytest.fixture
def few_cells(monkeypatch):
    for module in (sampled, spanning):
        monkeypatch.setattr(module, "CELLS", 256)
    monkeypatch.setattr(spanning, "_FIRST_SAMPLES", 257)


def envelope(f, start=0.0, end=1.0):
    function = scalar(f)
    edges = partition(function, start, end)
    return function, edges, bounds(function, edges)


def box(t):
    return 1e4 * (1.3137 < t < 1.3138)


def test_a_narrow_box_is_found_and_its_jumps_are_pinned():
    _, edges, cells = envelope(box, 0.0, 3.0)
    assert edges[:-1][cells.rough] == pytest.approx([1.3137, 1.3138], abs=1e-12)
    assert cells.size @ np.diff(edges) == pytest.approx(1)


@pytest.mark.parametrize("cycles", [256, 2048, 4096])
def test_a_carrier_in_step_with_the_cells_is_not_aliased(few_cells, cycles):
    rate = 2 * math.pi * cycles
    cells = envelope(lambda t: math.cos(rate * t))[2]
    assert rate < cells.slope.max() < 1.3 * rate
    assert cells.size.max() < 1.05


@pytest.mark.parametrize(
    "f",
    [
        lambda t: math.exp(-((300 * (t - 0.4)) ** 2)) + 0.1j * t,
        lambda t: abs(t - 0.5),
        lambda t: math.sqrt(t),
        lambda t: math.sin(t) / t,
        lambda t: (1 - math.cos(t)) / t**2 if t > 1e-4 else 0.5,
        lambda t: 7 * t % 1 + math.sin(90 * t),
        lambda t: np.float32(math.sin(t)),
    ],
)
def test_estimates_hold_between_the_samples(few_cells, f):
    function, edges, cells = envelope(f)
    a, b = (function(edges[:-1] + share * np.diff(edges)) for share in (0.13, 0.77))
    assert np.all(np.abs([a, b]) <= cells.size + 2e-7)
    assert np.all((abs(b - a) <= cells.slope * np.diff(edges) + 2e-7) | cells.rough)
    assert cells.size.max() < 1.01 * np.abs(function(edges)).max()


@pytest.mark.parametrize(
    "arguments",
    [
        {"A": [(X, lambda t: -1j * t)]},
        {"A": lambda t: -1j * t * X},
        {"A": lambda t: -1j * X},
        {"A": -1j * X, "b": lambda t: [0, 0]},
        {"A": -1j * X, "b": [dysonq.function(lambda t: t > 0.5, jumps=[0.5]), 0]},
    ],
)
def test_the_plan_says_when_it_rests_on_samples(few_cells, arguments):
    with pytest.warns(DysonqWarning, match=r"only be sampled.* narrower than 0\.00087 in t"):
        plan = dysonq.compile(dysonq.LinearODE(x0=[1, 0], T=1, **arguments)).plan
    assert plan.basis["A and b"] == "only sampled"


def test_the_width_that_the_warning_names_is_seen(few_cells):
    for start in np.random.default_rng(1).uniform(0, 0.999, 12):
        pulse = scalar(lambda t, start=start: 1.0 * (start < t < start + 0.00087))
        assert largest(pulse, 0.0, 1.0) == 1


def test_a_drive_that_samples_miss_altogether_is_named(few_cells):
    with pytest.raises(DysonqError, match=r"both zero.*only be sampled"):
        dysonq.LinearODE([[0]], [0], 1, lambda t: [0.3 < t < 0.3 + 1e-9])


@only_sampled
@pytest.mark.parametrize("as_vector", [True, False])
def test_held_samples_are_never_read_at_either_end(few_cells, as_vector):
    u, times = np.sin(np.arange(30) / 10), []

    def held(t):
        times.append(t)
        return [u[int(t / 0.1)]] if as_vector else u[int(t / 0.1)]

    ode = dysonq.LinearODE([[0]], [0], T=3, b=held if as_vector else [([1], held)])
    solution = dysonq.solve(ode, 1e-2, backend="blocks")
    assert solution.x[0] == pytest.approx(0.1 * u.sum(), rel=1e-2)
    comparison = compared(equation_of(ode), solution.t, solution.y)
    assert comparison.states[0, -1] == pytest.approx(0.1 * u.sum())
    assert 0 < min(times) < max(times) < 3


def test_a_pulse_in_a_new_direction_of_a_matrix_is_taken_in(few_cells):
    def A(t):
        return t * Z + 1j * X * (0.5 < t < 0.501) + 2 * np.eye(2) * (0.7 < t < 0.701)

    terms, times = equation_of(dysonq.LinearODE(A, [1, 0], 1)).a, np.array([0.2, 0.5005, 0.7005])
    assert dense_samples(terms, times, (2, 2)) == pytest.approx(np.array([A(t) for t in times]))


def turning(t, rate):
    return -1j * (Z + X * math.sin(rate * t) * (t > 0.3))


@pytest.mark.parametrize("declared", [{"slope": 2}, {"curvature": 4}, {"slope": 2, "curvature": 4}])
def test_declared_bounds_need_no_warning(few_cells, declared):
    written = dysonq.LinearODE([(Z, -1j), (X, "-1j*sin(2*t)*(t > 0.3)")], [1, 0], 1)
    right = compared(equation_of(written), np.array([1.0]), 0).states[:, 0]
    whole = dysonq.function(partial(turning, rate=2), jumps=[0.1 + 0.2], **declared)
    part = dysonq.function(lambda t: math.sin(2 * t) * (t > 0.3), jumps=0.3 + 1e-11, **declared)
    for A in (whole, [(Z, -1j), (-1j * X, part)]):
        solution = dysonq.solve(dysonq.LinearODE(A, [1, 0], 1), 1e-2, backend="blocks")
        assert np.linalg.norm(solution.x - right) < 1e-2


def test_a_declared_slope_covers_a_spike_between_the_samples(few_cells):
    def spike(t):
        return max(0.0, 1e-6 - abs(t - 0.31))

    cells = envelope(dysonq.function(spike, slope=1))[2]
    assert cells.size.min() > 1e-6
    assert cells.slope.min() == 1


@pytest.mark.parametrize("wrap", [lambda f: f, lambda f: lambda t: [f(t)]])
def test_declared_jumps_reveal_a_pulse_of_any_width(few_cells, wrap):
    ends = [0.3, 0.3 + 1e-8]
    f = dysonq.function(wrap(lambda t: 1e8 * (ends[0] < t < ends[1])), jumps=ends, slope=0)
    equation = equation_of(dysonq.LinearODE([[0]], [0], 1, f))
    assert compared(equation, np.array([1.0]), 0).states[0, 0] == pytest.approx(1, rel=1e-4)
    assert not equation.doubts


@only_sampled
def test_a_function_that_reads_a_changed_variable_is_sampled_again(few_cells):
    rate = [1.0]
    ode = dysonq.LinearODE([[0]], [1], 1, [lambda t: math.cos(rate[0] * t)])
    for rate[0] in (1.0, 16 * math.pi):
        found = dysonq.solve(ode, 1e-2, backend="blocks").x[0]
        assert found == pytest.approx(1 + math.sin(rate[0]) / rate[0], abs=1e-2)


@pytest.mark.parametrize(
    ("f", "declared", "message"),
    [
        (math.sin, {"slope": 0.5}, "faster than its declared slope"),
        (lambda t: t > 0.4, {"slope": 100, "jumps": [0.5]}, r"t = 0\.39.*add that time to jumps"),
        (lambda t: abs(t - 0.4), {"curvature": 1}, "declared curvature"),
        (lambda t: [[t, 0], [0, 3 * t]], {"slope": 1}, "declared slope"),
        (math.sin, {"slope": -1}, "slope: -1 cannot"),
        (math.sin, {"jumps": [math.nan]}, "jumps: .*finite"),
        ([1, 2], {}, "dysonq.signal"),
        (lambda t, x: t, {}, "t alone"),
        (lambda t: np.random.default_rng().random(), {}, "different values for the same t"),
        (lambda t: 1 / (t - 0.3), {}, "unbounded near t = 0.3"),
        (lambda t: math.nan if t > 0.5 else 0, {}, "not finite"),
        (lambda t: [1] if t < 0.5 else [1, 2], {}, "changes its shape"),
        (lambda t: math.sin(1e12 * t), {}, "too fine a scale"),
    ],
)
def test_refusals(few_cells, monkeypatch, f, declared, message):
    monkeypatch.setattr(dysonq._limits, "SAMPLED_CELLS", 2**13)
    with pytest.raises(DysonqError, match=message):
        dysonq.LinearODE(dysonq.function(f, **declared), [1], 1)
