"""The operators of a PDE: their circuits, halves and bounds, against their own dense matrices."""

import pickle
import warnings

import numpy as np
import pytest
import sympy
from scipy.linalg import expm
from support import complex_normal, evolve

import dysonq
from dysonq._models.pde import pde, profiles
from dysonq._models.pde.mesh import Line
from dysonq._models.pde.separation import separated
from dysonq._models.reader import PythonReader
from dysonq._problem.expression import TIME, number, substituted
from dysonq._problem.parser import entry

ENDS = [
    {"periodic": True},
    {"left": {"value": 0}, "right": {"value": 0}},
    {"left": {"value": 0}, "right": {"derivative": 0}},
    {"left": {"derivative": 0}, "right": {"value": 0}},
    {"left": {"derivative": 0}, "right": {"derivative": 0}},
]
SHAPES = ["1", "1", "2 + sin(2*pi*#)", "#^2", "exp(-#)", "1/(1 + #)", "1 + (# > 0.4)", "cos(5*#)"]


def model(T=1.0, **table):
    return pde({"start": 1} | table, PythonReader((0.0, T)))


def axis(points, ends=ENDS[0]):
    return {"from": 0, "to": 1, "points": points, **ends}


def random_table(seed, weights, times=("1",)):
    random = np.random.default_rng(seed)
    names = "xyz"[: (1, 1, 2, 3)[seed % 4]]
    most = {1: 40, 2: 7, 3: 5}[len(names)]
    table = {n: axis(int(random.integers(2, most)), random.choice(ENDS)) for n in names}

    def product():
        factors = [random.choice(SHAPES).replace("#", name) for name in names]
        return "*".join(f"({f})" for f in (random.choice(weights), random.choice(times), *factors))

    for key in ("u", *(f"u_{name * order}" for name in names for order in (1, 2))):
        if random.random() < 0.7:
            table[key] = " + ".join(product() for _ in range(random.choice([1, 1, 1, 2])))
    return table | {"start": f"{product().replace('t', '0')} + 0.5j*x"}


def encoded(operator, precision=1e-7):
    """Each encoding, with the dense matrix that it claims."""
    for block in operator.encodings(precision).values():
        assert block.rounding <= precision and block.size == operator.size
        yield block, block.matrix()[: operator.size, : operator.size]


@pytest.mark.parametrize("seed", [0, 1, 2, 4, 5, 6, 8, 9, 12, 15])
def test_circuits_halves_and_bounds_agree_with_the_matrix(seed):
    weights = ("0.1", "1", "-1", "0.3j", "1 - 2j") if seed % 3 else ("0.1", "1")
    found = model(**random_table(seed, weights))
    ((matrix, _),), ((start, _),) = found.a, found.x0
    dense, scale = matrix.dense, 1e-12 * matrix.norm_bound()
    halves = (dense + dense.conj().T) / 2, (dense - dense.conj().T) / 2j
    box = matrix.range_bound()
    for half, side, part in zip(
        halves, (box.real, box.imag), matrix.hermitian_parts(), strict=True
    ):
        values = np.linalg.eigvalsh(half)
        assert side.low - scale <= values[0] and values[-1] <= side.high + scale
        np.testing.assert_allclose(part.dense, half, atol=scale)
    shifted = matrix.plus_identity(-matrix.centre)
    np.testing.assert_allclose(
        shifted.dense + matrix.centre * np.eye(len(dense)), dense, atol=scale
    )
    assert start.norm == pytest.approx(np.linalg.norm(start.dense))
    for operator in (matrix, shifted, start, *matrix.hermitian_parts()):
        assert np.linalg.norm(operator.dense, 2) <= operator.norm_bound() * (1 + 1e-12)
        for block, claimed in encoded(operator) if operator.norm_bound() else ():
            assert np.linalg.norm(claimed - operator.dense, 2) <= block.rounding + 1e-11 * block.lam


def test_the_gates_of_a_padded_grid_give_its_matrix():
    table = {"u_xx": "1 + 0.5*sin(y)", "u_y": "cos(y)", "start": "sin(x)*cos(y)"}
    found = model(x=axis(2, ENDS[2]), y=axis(3), **table)
    matrix, start = found.a[0].operator, found.x0[0].operator
    for operator in (matrix, matrix.hermitian_parts()[1], start):
        block = pickle.loads(pickle.dumps(operator.encodings(0)["computed"]))
        vector = complex_normal(np.random.default_rng(0), operator.dense.shape[1])
        definition = block.definition()
        state = evolve(definition, np.pad(vector, (0, 2**definition.width - len(vector))))
        np.testing.assert_allclose(state[:8] * block.lam, operator.dense @ vector, atol=1e-9)


def proven_growth(found, T):
    return found.a[0].operator.insight.bounds((0.0, T)).get("growth", np.inf)


def largest_growth(found, T, steps=24):
    """Over spans between a few times, with the coefficients held at each step's middle."""
    times = (np.arange(steps) + 0.5) * T / steps
    spans, largest = [], 1.0
    for time in times:
        step = expm(T / steps * sum(op.dense * f(np.array(time)) for op, f in found.a))
        spans = [step @ span for span in spans[:2]] + [step]
        largest = max(largest, *(np.linalg.norm(span, 2) for span in spans))
    return largest


@pytest.mark.parametrize("seed", [4 * k + r for k in range(5) for r in (0, 2)])
def test_a_bound_on_growth_holds(seed):
    table = random_table(seed, ("0.1", "1"), ("1", "1 + 0.9*sin(9*t)"))
    table["u_xx"] = ("0.1 + 0.05*x*sin(9*t)", "0.02 + (x > 0.4)", "x^2")[seed % 3]
    found = model(0.5, **table)
    assert largest_growth(found, 0.5) <= proven_growth(found, 0.5) * (1 + 1e-9)


@pytest.mark.parametrize(
    ("table", "growth"),
    [
        ({"u_x": "1 + 0.5*sin(2*pi*x)", "x": axis(2**30)}, 3**0.5),
        ({"u_xx": "1 + 3*(x > 0.5)", "x": axis(2**30, ENDS[4])}, 2),
        ({"u_xx": "1 + 0.5*sin(t)*cos(2*pi*x)", "x": axis(2**30), "T": 0.1}, 1.01),
        ({"u_xx": "1 + t", "u_x": -1, "x": axis(2**30, ENDS[1])}, 1),
    ],
)
def test_growth_is_bounded_closely_on_a_huge_grid(table, growth):
    assert 1 <= proven_growth(model(**table), table.get("T", 10)) <= growth * 1.001


@pytest.mark.parametrize("ends", ENDS)
def test_heat_flow_is_hermitian_with_its_centre_at_minus_lambda(ends):
    axes = {"x": axis(2**20, ends), "y": axis(1000, ends), "z": axis(48, ends)}
    ((matrix, _),) = model(u_xx=1, u_yy=2, u_zz=3, **axes).a
    assert matrix.range_bound().real.high <= 0 and matrix.range_bound().is_real
    real, imaginary = matrix.hermitian_parts()
    assert not imaginary.norm_bound()
    (block,) = real.plus_identity(-real.centre).encodings(0).values()
    assert block.lam == pytest.approx(-matrix.centre.real, rel=1e-14)
    assert block.lam == pytest.approx(2 * (2**40 + 2 * 1000**2 + 3 * 48**2), rel=1e-14)


@pytest.mark.parametrize("points", [2**30, 10**9])
def test_advection_grows_by_the_slope_of_its_speed(points):
    ((matrix, _),) = model(u_x="0.3 + 0.5*sin(2*pi*x)", x=axis(points)).a
    assert matrix.range_bound().real.high == pytest.approx(np.pi / 2, rel=1e-3)
    real, imaginary = (
        min(b.lam for b in p.encodings(1e-4).values()) for p in matrix.hermitian_parts()
    )
    assert real == pytest.approx(np.pi / 2, rel=1e-3)
    assert imaginary == pytest.approx(0.8 * points)


def test_a_diffusion_that_varies_does_not_seem_to_grow():
    table = {"u_xx": "1 + 0.5*sin(2*pi*x)*cos(2*pi*y)", "x": axis(2**20, ENDS[4]), "y": axis(2**20)}
    assert model(**table).a[0].operator.range_bound().real.high < 4
    degenerate = model(u_xx="x^2", x=axis(2**30, ENDS[2]))
    assert degenerate.a[0].operator.range_bound().real.high < 4


@pytest.mark.parametrize(
    ("start", "mean_square"),
    [
        ("sin(pi*x)*sin(pi*y) + 1", 1.25 + 8 / np.pi**2),
        ("exp(-((x - 0.3)^2 + (y - 0.5)^2)/1e-8)", np.pi * 1e-8 / 2),
        ("(0.2 < x < 0.2001)*y", 1e-4 / 3),
        ("sin(20000*pi*x + 2*pi*y)", 0.5),
    ],
)
def test_the_norm_of_a_huge_start_is_its_integral(start, mean_square):
    ((vector, _),) = model(start=start, u=-1, x=axis(2**30), y=axis(10**8)).x0
    assert vector.norm == pytest.approx((mean_square * 2**30 * 10**8) ** 0.5, rel=1e-5)


@pytest.mark.parametrize(
    "formula",
    ["3*t^2 - t", "sin(3*t + 1)*exp(-t)", "cos(t^2)", "tanh(4*t)/(2 + t)", "sqrt(t)", "(1 + t)^-2"],
)
def test_a_difference_is_that_of_its_function(formula):
    function, places = entry(formula), np.linspace(0.1, 1, 7)
    found = profiles.difference(function, 0.25)(places)
    np.testing.assert_allclose(found, function(places + 0.25) - function(places), atol=1e-13)


def test_long_runs_are_summed_and_trimmed_as_every_point_would_be():
    line = Line("x", 0, 1, 50_000, None)
    formulas = ("exp(-(t - 0.3)^2/1e-8)", "(0.2 < t < 0.6)*exp(9j*t)", "1/t")
    found = [profiles.Profile.of(line, entry(formula)) for formula in formulas]
    values = np.array([profile.values() for profile in found])
    np.testing.assert_allclose(profiles.inner_products(found), values.conj() @ values.T, rtol=1e-9)
    for profile, row in zip(found, np.abs(values), strict=True):
        kept, large = profile.trimmed(1e-6), np.flatnonzero(row > 1e-6)
        assert 0 <= large[0] - kept.start <= 20 and 0 < kept.stop - large[-1] <= 20
        assert row.max() <= profile.largest * (1 + 1e-12) <= 1.1 * row.max()


@pytest.mark.parametrize(
    ("formula", "count"),
    [
        ("0.1*(1 + 0.5*sin(t))*(2 + x)", 1),
        ("exp(-((x - 0.3)^2 + (y - 0.5)^2)/0.1 - t)", 1),
        ("sin(2*(x - t) + 1)", 2),
        ("cos(x + y - t)*cosh(x - y)", 8),
        ("(x - y)^3", 4),
        ("1 + x + sin(x) + y + t*x", 3),
        ("2^(x + y)/(x*(1 + y))^2*abs(-2*x*t)", 1),
        ("x*y - y*x", 0),
    ],
)
def test_products_add_up_to_their_formula(formula, count):
    whole = entry(formula, variables="xy")
    products = separated(whole, dict.fromkeys("txy", (0.1, 2)))
    t, x, y = np.array([0.3, 0.7, 1.9])
    exact = substituted(whole, {"t": TIME, "x": number(x), "y": number(y)})(t)
    assert sum(w * f(t) * g(x) * h(y) for w, f, (g, h) in products) == pytest.approx(exact)
    assert len(products) == count


@pytest.mark.parametrize("at_zero", [0.5, 0, 1])
def test_sympys_heaviside_on_a_cells_centre(at_zero):
    start = 1 + sympy.Heaviside(sympy.Symbol("x") - 1.5, at_zero)
    ring = {"from": 0, "to": 3, "points": 3, "periodic": True}
    with warnings.catch_warnings(action="ignore"):
        ode = dysonq.LinearODE.pde(start, 1, x=ring, u_xx=1)
    np.testing.assert_allclose(ode._equation.x0.dense[:3, 0], [1, 1 + at_zero, 2])
