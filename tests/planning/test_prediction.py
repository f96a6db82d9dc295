"""What is predicted from coarser grids, against closed forms in which fine scales matter."""

import math

import numpy as np
import pytest
from scipy.linalg import eigh_tridiagonal, expm
from scipy.special import i0e
from support import INPUTS

import dysonq
from dysonq._models.rereading import equation_of
from dysonq._survey.survey import survey
from tests.models.pde.grids import INSULATED, ring, rod


def shear(T, kappa):
    return dysonq.load(INPUTS / "shear.toml", T=T, kappa=kappa)


def sheared_norm(T, kappa):
    """‖u(T)‖/‖u(0)‖. Each line y is a wave whose wavenumber across it grows with t."""
    across = kappa * (2 * math.pi) ** 4 * T**3 / 3
    return math.sqrt(i0e(across)) * math.exp(-kappa * (2 * math.pi) ** 2 * T)


def test_a_flow_that_no_coarse_grid_resolves_has_an_assumed_success():
    with pytest.warns(dysonq.DysonqWarning, match="assume that ‖x‖ stays level"):
        plan = dysonq.compile(shear(30, 1e-6), method="auto").plan
    assert plan.basis["success"] == plan.basis["x(T)"] == "assumed"
    assert sheared_norm(30, 1e-6) ** 2 == pytest.approx(0.107, abs=1e-3)


def test_the_range_of_that_success_holds_the_true_one_and_a_bound_settles_it():
    ode = shear(30, 1e-6)
    choices = {"method": "march", "series": "feedback"}
    with pytest.warns(dysonq.DysonqWarning, match="Give x_final"):
        assumed = dysonq.compile(ode, **choices).plan
    true = assumed.success_probability * sheared_norm(30, 1e-6) ** 2
    assert assumed.success_range[0] <= true <= assumed.success_range[1]
    ode.bounds = {"x_final": sheared_norm(30, 1e-6) * equation_of(ode).x0.norm}
    assert dysonq.compile(ode, **choices).plan.success_probability == pytest.approx(true, rel=0.05)


@pytest.mark.parametrize(
    ("T", "kappa", "is_resolved"),
    [(1, 1e-3, True), (2, 1e-4, True), (5, 1e-5, None), (12, 1e-5, None), (25, 2e-6, False)],
)
def test_a_predicted_norm_of_a_sheared_wave_is_right(T, kappa, is_resolved):
    found = survey(equation_of(shear(T, kappa)))
    exact = found.start_norm * sheared_norm(T, kappa)
    assert found.final_range[0] <= exact <= found.final_range[1]
    assert is_resolved in (None, found.basis["x(T)"] == "predicted")


@pytest.mark.parametrize(("chirp", "is_resolved"), [(0.5, True), (300, False)])
def test_fine_scales_that_a_potential_makes_are_not_missed(chirp, is_resolved):
    """The phase exp(i c t sin 2πx) steepens as a shear does, but in one dimension."""
    kappa = 0.1 / chirp**2
    ode = dysonq.LinearODE.pde(T=1, start="1", u=f"{chirp}j*sin(2*pi*x)", u_xx=kappa, x=ring(2**20))
    # The right value comes from Fourier modes, which the potential couples to their neighbours.
    modes = np.arange(-400, 401)
    rates = np.diag(-kappa * (2 * np.pi * modes) ** 2) + chirp / 2 * (
        np.eye(len(modes), k=-1) - np.eye(len(modes), k=1)
    )
    found = survey(equation_of(ode))
    exact = found.start_norm * np.linalg.norm(expm(rates)[:, 400])
    assert found.final_range[0] <= exact <= found.final_range[1]
    assert not is_resolved or found.basis["x(T)"] == "predicted"


def test_a_growth_that_only_fine_scales_show_is_not_predicted_from_coarse_grids():
    """Slight backward diffusion leaves every coarse grid alone, and blows the fine one up."""
    points, kappa = 2**12, 1e-7
    with pytest.warns(dysonq.DysonqWarning, match="u_xx is negative"):
        ode = dysonq.LinearODE.pde(T=1, start="sin(2*pi*x)", u_xx=-kappa, x=ring(points))
    assert survey(equation_of(ode)).growth >= 0.999 * math.exp(4 * kappa * points**2)


POINTS = 4096
WALLED = rod(POINTS, INSULATED, INSULATED)


@pytest.mark.parametrize(
    ("text", "function"),
    [
        ("-200*(x > 0.99)", lambda x: -200.0 * (x > 0.99)),
        ("200*(x < 0.99) - 200", lambda x: -200.0 * (x > 0.99)),
        ("-200*(abs(x - 0.5) < 0.005)", lambda x: -200.0 * (abs(x - 0.5) < 0.005)),
        (f"-{2 * POINTS}*(x > 1 - 1/{POINTS})", lambda x: -2.0 * POINTS * (x > 1 - 1 / POINTS)),
    ],
)
def test_a_thin_sink_is_not_stepped_over(text, function):
    ode = dysonq.LinearODE.pde(T=1, start="1", u_xx=1, u=text, x=WALLED)
    # The right value comes from the slowest modes of the same grid's matrix.
    diagonal = function((np.arange(POINTS) + 0.5) / POINTS) - 2.0 * POINTS**2
    diagonal[[0, -1]] += POINTS**2
    rates, modes = eigh_tridiagonal(
        diagonal,
        np.full(POINTS - 1, 1.0 * POINTS**2),
        select="i",
        select_range=(POINTS - 4, POINTS - 1),
    )
    found = survey(equation_of(ode))
    assert (
        found.final_range[0]
        <= np.linalg.norm(np.exp(rates) * modes.sum(axis=0))
        <= found.final_range[1]
    )


@pytest.mark.parametrize(
    "gain",
    ["6*(x > 0.99)", "100j + 6*exp(-((x - 0.3)/0.003)^2)", "100j*x + 6*(x > 0.3) - 6*(x > 0.305)"],
)
def test_the_growth_in_a_thin_strip_is_not_stepped_over(gain):
    """With no diffusion to speak of, the strip's middle grows as exp(6t)."""
    ode = dysonq.LinearODE.pde(T=1, start="1", u_xx=1e-9, u=gain, x=WALLED)
    assert survey(equation_of(ode)).growth >= 0.95 * math.exp(6)
