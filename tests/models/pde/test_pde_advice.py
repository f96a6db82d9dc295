"""Each test follows the advice of a message, and checks where it leads."""

import re
import tomllib
import warnings

import numpy as np
import pytest
from scipy.linalg import expm
from support import INPUTS, ROOT

import dysonq
from dysonq import DysonqError, DysonqWarning, LinearODE
from dysonq._models.rereading import equation_of
from tests.models.pde.grids import INSULATED, rod


def warnings_of(**keys):
    with warnings.catch_warnings(record=True, action="always") as caught:
        LinearODE.pde(1, 0.1, **{"u_xx": 1} | keys)
    return [str(warning.message) for warning in caught]


def matrices(ode):
    """A and b of a constant equation."""
    equation = equation_of(ode)
    a, b = (
        sum(f.value * term.dense for term, f in terms).real for terms in (equation.a, equation.b)
    )
    return a, b[:, 0]


def final_state(ode):
    a, b = matrices(ode)
    whole = np.vstack([np.column_stack([a, b]), np.zeros(len(b) + 1)])
    return (expm(ode.T * whole) @ np.append(equation_of(ode).x0.dense.real, 1))[:-1]


def example(name):
    """The text of a problem file in the manual."""
    page = (ROOT / "docs/pde.md").read_text(encoding="utf-8")
    return re.search(rf"```toml\n(# {name}\n.*?)```", page, re.DOTALL)[1]


def test_a_jump_in_the_diffusion_is_solved_as_written_with_a_warning():
    with pytest.warns(DysonqWarning, match="u_xx jumps at x = 0.5.*smooth 1/a"):
        ode = dysonq.load(INPUTS / "two_layers.toml")
    a, b = matrices(ode)
    np.testing.assert_allclose(np.linalg.solve(a, -b), (np.arange(16) + 0.5) / 16, atol=1e-12)


def test_the_manuals_smoothed_layers_give_the_wall_of_two_materials(tmp_path):
    (tmp_path / "wall.toml").write_text(example("wall.toml"), encoding="utf-8")
    found = final_state(dysonq.load(tmp_path / "wall.toml"))
    # The same flux passes the resistances 0.5 and 2.5, so the joint is at 1/6.
    steady = np.interp((np.arange(16) + 0.5) / 16, [0, 0.5, 1], [0, 1 / 6, 1])
    np.testing.assert_allclose(found, steady, atol=0.006)


def test_a_jump_across_the_derivative_draws_no_warning():
    assert warnings_of(u_xx="1 + (y > 0.5)", x=rod(8), y=rod(8)) == []


def test_the_centre_of_a_sphere_draws_no_warning_as_no_weight_between_cells_is_negative():
    ode = dysonq.load(INPUTS / "sphere_flux.toml")
    a, _ = matrices(ode)
    assert (a - np.diag(a.diagonal())).min() >= 0
    np.testing.assert_allclose(final_state(ode)[[0, 63]], [1, 0.88399], atol=1e-5)


def neighbours_have_positive_weights(**keys):
    with warnings.catch_warnings(action="ignore"):
        (term,) = equation_of(LinearODE.pde(1, 0.1, **{"u_xx": 1} | keys)).a
    a = term.operator.matrix().real
    return min(a.diagonal(1).min(), a.diagonal(-1).min()) >= -1e-9 * abs(a).max()


@pytest.mark.parametrize(
    ("keys", "span"),
    [
        ({"u_x": 41}, (0, 1)),
        ({"u_x": "100*x"}, (0, 1)),
        ({"u_xx": "sqrt(x)", "u_x": -30}, (0, 1)),
        ({"u_xx": "0.001 + (x - 0.37)^2", "u_x": 1}, (0, 1)),
        ({"u_xx": "0.02*x^2", "u_x": "0.5*x"}, (0.05, 1)),
    ],
)
def test_the_advised_points_are_the_fewest_that_end_the_peclet_warning(keys, span):
    (message,) = warnings_of(x=rod(16, span=span), **keys)
    points = int(re.search(r"at least ([\d,]+) points", message)[1].replace(",", ""))
    assert warnings_of(x=rod(points, span=span), **keys) == []
    assert neighbours_have_positive_weights(x=rod(points, span=span), **keys)
    assert "Péclet" in warnings_of(x=rod(points - 1, span=span), **keys)[0]


@pytest.mark.parametrize(
    ("keys", "place", "cure"),
    [
        ({"u_x": "4/x"}, 0, {"u_x": "min(4/x, 100)"}),
        ({"u_xx": "0.02*x^2", "u_x": "0.2*x"}, 0, {"x": rod(64, span=(0.1, 1))}),
        ({"u_xx": "(x - 0.37)^2", "u_x": 1}, 0.37, {"u_xx": "0.01 + (x - 0.37)^2"}),
    ],
)
def test_no_points_are_advised_where_none_would_help(keys, place, cure):
    for points in (64, 1000):
        assert not neighbours_have_positive_weights(x=rod(points, INSULATED), **keys)
    for points in (64, 1000, 2**30):
        (message,) = warnings_of(x=rod(points, INSULATED), **keys)
        assert f"More points are no cure: near x = {place} " in message
    assert warnings_of(**{"x": rod(64, INSULATED)} | keys | cure) == []


def as_advised(message, table, side, h, g):
    """The table with a Robin end rewritten by the very formulas of the message."""
    decay, source = re.findall(r'"(.*?)"', message)
    k, dx = re.search(r"k = (.*), with dx = (.*)\.$", message).groups()
    values = {"k": k, "h": h, "g": g, "dx": dx, "u_xx": table["u_xx"], "u_x": table.get("u_x", 0)}
    for name, value in values.items():
        decay, source = (re.sub(rf"\b{name}\b", f"({value})", text) for text in (decay, source))
    return table | {"u": decay, "source": source, "x": table["x"] | {side: INSULATED}}


def test_a_robin_end_is_not_called_nonlinear_and_its_advice_cools_the_slab():
    with pytest.raises(DysonqError, match=r"right: .* linear in u makes a Robin end") as caught:
        dysonq.load(INPUTS / "robin_cooling.toml")
    given = tomllib.loads((INPUTS / "robin_cooling.toml").read_text(encoding="utf-8"))
    ode = LinearODE.pde(
        T=given["T"], **as_advised(str(caught.value), given["pde"], "right", 2, 0.5)
    )
    found = dysonq.solve(ode, 1e-4, method="march", backend="blocks").outputs["u"]
    # The series for a slab with the Biot number 2. The grid's own error is below 1e-3.
    np.testing.assert_allclose(found[[0, 15]], [0.9587, 0.7429], atol=1e-3)


@pytest.mark.parametrize(("side", "cell", "outward"), [("left", 0, -1), ("right", 9, 1)])
def test_the_advice_for_a_robin_end_gives_the_matrix_of_its_ghost_cell(side, cell, outward):
    h, g, dx, axis = 3, 0.7, 0.3, rod(10, span=(-1, 2))
    table = {"start": 1, "u_xx": "2 + x/2", "u_x": "1 + x^2"}
    robin = table | {"x": axis | {side: {"derivative": f"{h}*({g} - u)"}}}
    with pytest.raises(DysonqError) as caught:
        LinearODE.pde(T=1, **robin)
    a, b = matrices(LinearODE.pde(T=1, **as_advised(str(caught.value), robin, side, h, g)))
    u, x = np.random.default_rng(0).normal(size=10), -1 + dx * (np.arange(10) + 0.5)
    # This solves (ghost - u)/dx = h·(g - (ghost + u)/2). The other end has the value 0.
    ghost = (h * g + u[cell] * (1 / dx - h / 2)) / (1 / dx + h / 2)
    padded = np.array([-u[0], *u, -u[-1]])
    padded[1 + cell + outward] = ghost
    slope, bend = (padded[2:] - padded[:-2]) / (2 * dx), np.diff(padded, 2) / dx**2
    np.testing.assert_allclose(a @ u + b, (2 + x / 2) * bend + (1 + x**2) * slope, atol=1e-10)
