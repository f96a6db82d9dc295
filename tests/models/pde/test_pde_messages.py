"""What a PDE refuses, and when it doubts its grid."""

import numpy as np
import pytest
import sympy

import dysonq
from dysonq import DysonqError, DysonqWarning, LinearODE
from dysonq._models.rereading import equation_of
from tests.models.pde.grids import INSULATED, ring, rod


def heat(start="sin(pi*x)", T=0.1, **keys):
    return LinearODE.pde(start, T, **{"u_xx": 1, "x": rod(8)} | keys)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"x": None}, "there is no axis"),
        ({"x": {"from": 0, "to": 1, "points": 8}}, "x: the left end has no boundary condition"),
        ({"x": rod(8, right=0)}, "right = 0 does not say what it fixes"),
        ({"x": rod(8, {"value": 0, "derivative": 1})}, "exactly one boundary condition"),
        ({"x": rod(8) | {"periodic": True}}, "a periodic axis has no ends"),
        ({"x": rod(8.5)}, "whole number"),
        ({"x": rod(8, span=(1, 0))}, "must be below"),
        ({"x": rod(8, span=(0, 1e-200))}, "Change the units"),
        ({"x": rod(2**30, span=(1e6, 1e6 + 1))}, "cannot tell the points apart"),
        ({"u_yy": 1}, "u_yy needs the axis y"),
        ({"u_xy": 1}, "there is no term u_xy"),
        ({"source": "y"}, "source: it uses y, but there is no such axis"),
        ({"source": "u*(1 - u)"}, "source: it is not linear in u"),
        ({"source": "1 - x*u"}, "source: it uses u. Give the factor of u under the key u"),
        ({"u_xx": "1 + u"}, "it is itself the factor of u_xx"),
        ({"u": "-2*u"}, "For the term c·u, give c alone"),
        ({"start": "u"}, "start: it uses u, which it is meant to give"),
        ({"x": rod(8, {"derivative": "1 - u^4"})}, "left: it is not linear in u"),
        ({"x": rod(8, {"value": "1 - u"})}, "left: .* Solve the condition for u"),
        ({"u_x": "sin(x*t)"}, "u_x: it is not a sum of products.*sin mixes x and t"),
        ({"u_x": "1/(x - 0.5)"}, "near x = 0.5"),
        ({"u_x": np.cos}, "function of position"),
        ({"u_x": lambda r: r}, "must name its argument t"),
        ({"u_x": np.ones(8)}, "only start may be a list"),
        ({"start": "sin(x - t)"}, "start: it must not depend on t"),
        ({"start": np.ones((4, 8)), "y": rod(4)}, "4 × 8 values, but the grid has 8 × 4"),
        ({"start": 0}, "u stays 0"),
    ],
)
def test_bad_input_is_named_in_the_models_words(keys, words):
    with pytest.raises(DysonqError, match=words):
        heat(**keys)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"u_x": 40}, "Péclet number .* reaches 5. .* at least 20 points"),
        ({"u_x": 40, "x": rod(8, INSULATED, INSULATED)}, "at least 20 points"),
        ({"u_x": "2/x"}, "Péclet number .* reaches 4. .* no cure: near x = 0 "),
        ({"u_xx": "1 + 0.05*(x > 0.3)"}, "u_xx jumps at x = 0.3. "),
        ({"u_xx": "1 + t*y*sign(x - 0.5)", "y": rod(4)}, "u_xx jumps at x = 0.5. "),
        ({"u_yy": "1 + floor(3*y)", "y": rod(2**30)}, "u_yy jumps at y = 0.333333. "),
        ({"u_xx": "1 + x", "start": 1, "x": ring(8)}, "u_xx jumps where the ring closes"),
        ({"u_xx": -1}, "u_xx is negative"),
        ({"u_xx": "x - 0.1"}, "u_xx is negative"),
        ({"start": "exp(-1000*(x - 0.5)^2)"}, "do not resolve start"),
        ({"start": "sin(8*pi*x)"}, "do not resolve start"),
        ({"start": "cos(16*pi*x)"}, "do not resolve start"),
        ({"source": "0.51 < x < 0.52"}, "do not resolve source"),
        ({"u_xx": 0, "u_x": -1}, "the flow leaves through the right end"),
        ({"u_xx": 0, "u_x": 1, "start": "x < 0.5", "x": ring(2**20)}, "the start jumps"),
        ({"u_xx": 0, "u_x": 1, "start": "x", "x": ring(64)}, "where the ring closes"),
        ({"u_xx": 0, "u_x": 1, "start": "sin(2*pi*x)", "x": ring(16), "T": 5}, "wrong rate"),
        ({"u_xx": 1j, "start": "sin(6*pi*x)", "x": ring(32)}, "wrong rate"),
        ({"u": -1e4, "x": rod(8, {"value": 1})}, "reaches only about 0.01 inwards"),
        ({"u_xx": 1e-3, "x": rod(8, {"value": "sin(300*t)"})}, "reaches only"),
        ({"u_xx": "x^2", "u": -50, "x": rod(8, {"value": 1})}, "reaches only .* no cure"),
        ({"u_xx": None, "u": -1, "x": rod(8, {"value": 1})}, "has no effect"),
    ],
)
def test_a_doubtful_grid_gets_one_warning(keys, words):
    with pytest.warns(DysonqWarning, match=words) as caught:
        heat(**keys)
    assert len(caught) == 1


@pytest.mark.parametrize(
    "keys",
    [
        {"u_x": 16},
        {"u_x": "-2/(1 - x)", "x": rod(32, right=INSULATED)},
        {"u_xx": "sin(10*pi*t)", "u_x": 0.01},
        {"u_xx": "1 + abs(x - 0.5)"},
        {"u_xx": "1 + (t > 0.05)"},
        {"u_xx": "2 + cos(2*pi*x + 1)", "start": 1, "x": ring(8)},
        {"u_xx": "x^2", "u": -50, "x": rod(8, INSULATED)},
        {"start": "x < 0.5"},
        {"start": "sin(3*pi*x)"},
        {"start": 0, "x": rod(8, {"value": "sin(10*t)"})},
        {"u_xx": 0, "u_x": -1, "x": rod(32, right=INSULATED)},
        {"u_xx": 0, "u_x": 1, "start": "sin(2*pi*x)", "x": ring(16), "T": 1},
    ],
)
def test_a_fair_grid_gets_none(keys):
    assert heat(**keys).size == keys.get("x", rod(8))["points"]


def test_the_result_says_what_the_tolerance_covers():
    printed = " ".join(str(dysonq.solve(heat(), backend="blocks", method="march")).split())
    assert "The tolerance is that of the discretised equation" in printed


def test_sympy_pairs_and_text_give_one_matrix():
    x, t = sympy.symbols("x t")
    ramp = dysonq.signal([0, 1], [0, 1], "linear")
    found = []
    for given in ("1 + t*abs(x - 0.4)", 1 + t * abs(x - 0.4), [(1, 1), ("abs(x - 0.4)", ramp)]):
        terms = equation_of(heat(u_xx=given)).a
        found.append(sum(f(np.array(0.07)) * operator.dense for operator, f in terms))
    np.testing.assert_allclose(found[1:], [found[0]] * 2, atol=1e-12)


@pytest.mark.parametrize(
    ("source", "exact"),
    [("exp(x - t)", np.exp), ("cosh(x - t)", np.cosh), ("(x - t)^6", lambda s: s**6)],
)
def test_a_formula_keeps_its_digits_far_from_zero(source, exact):
    ode = heat(1, 1001, t0=1000, source=source, x=rod(8, span=(1000, 1001)))
    found = sum(f(np.array(1000.3)) * vector.dense[:, 0] for vector, f in equation_of(ode).b)
    np.testing.assert_allclose(found, exact((np.arange(8) + 0.5) / 8 - 0.3), atol=1e-11)
