"""The planner's parts, each by itself."""

import math

import numpy as np
import pytest
from scipy.linalg import expm
from support import problem

import dysonq
from dysonq._models.rereading import equation_of
from dysonq._planning.selection import merged, selection
from dysonq._solver.schedules import FixedPoint, PhaseMatching, Plain, gains
from dysonq._survey.survey import survey

SAVED = {"tolerance": 0.1, "method": "adiabatic", "series": "dyson", "order": 4, "steps": 8}
SAVED |= {"rhs": "appended", "level": 2.0, "shift": 1j, "precision": 1e-3, "amplitude": 0.5}


@pytest.mark.parametrize(
    ("given", "dropped"),
    [
        ({"order": 5, "gap": None}, set()),
        ({"method": "march"}, {"steps", "rhs", "amplitude"}),
        ({"rhs": "amplified"}, {"level", "shift"}),
        ({"tolerance": 0.01}, {"precision"}),
        ({"series": "feedback"}, set(SAVED) - {"tolerance", "method", "series"}),
        ({"method": "auto"}, set(SAVED) - {"tolerance", "method"}),
    ],
)
def test_a_flag_drops_only_the_saved_choices_that_it_makes_meaningless(given, dropped):
    kept = {name: value for name, value in SAVED.items() if name not in dropped}
    assert merged(SAVED, given) == kept | {k: v for k, v in given.items() if v is not None}


@pytest.mark.parametrize(
    ("given", "series", "methods"),
    [
        ({}, "dyson", "adiabatic"),
        ({"method": "auto"}, "dyson feedback chebyshev", "adiabatic march"),
        ({"method": "auto", "steps": 4}, "dyson feedback chebyshev", "adiabatic"),
        ({"method": "auto", "ordering": "sort"}, "dyson", "adiabatic march"),
        ({"method": "auto", "paper": True}, "dyson", "adiabatic"),
        ({"series": "auto"}, "dyson feedback chebyshev", "adiabatic"),
    ],
    ids=str,
)
def test_auto_tries_whatever_has_the_choices_that_were_given(given, series, methods):
    found = selection(given)
    assert [entry.name for entry in found.series] == series.split()
    assert [entry.name for entry in found.methods] == methods.split()


def test_a_choice_of_another_series_is_refused():
    with pytest.raises(dysonq.DysonqError, match="ordering: the series chebyshev has no such"):
        selection({"series": "chebyshev", "ordering": "inequality"})


@pytest.mark.parametrize("kind", [PhaseMatching(0.13), Plain(0.13), FixedPoint.for_leak(0.13, 0.1)])
def test_the_range_of_an_amplified_chance_holds_what_the_rounds_give(kind):
    for low, high in ((0.01, 0.05), (0.1, 0.16), (0.05, 0.9)):
        amplitudes = np.linspace(low, high, 50)
        chances = [abs(gains(kind, amplitude)[0] * amplitude) ** 2 for amplitude in amplitudes]
        least, most = kind.success_range(low, high)
        assert least - 1e-9 <= min(chances) and max(chances) <= most + 1e-9


def test_the_survey_measures_a_small_equation():
    matrix, times = np.array([[-1, 8], [0, -2]]), np.linspace(0, 3, 400)
    found = survey(equation_of(dysonq.LinearODE(matrix, [0, 1], 3)))
    propagators = np.array([expm(matrix * time) for time in times])
    norms = np.linalg.norm(propagators[:, :, 1], axis=1)
    assert 1 <= found.growth / np.linalg.norm(propagators, 2, axis=(1, 2)).max() <= 1.11
    assert (found.x_low, found.x_final) == pytest.approx((norms.max(), norms[-1]), rel=0.01)


def test_the_survey_bounds_a_huge_equation():
    size = 2**40
    matrix = dysonq.bands(size, {-1: 1, 0: -0.1, 1: -1}, periodic=True)
    found = survey(equation_of(dysonq.LinearODE(matrix, dysonq.basis_state(size, 0), 5)))
    assert (found.growth, found.x_high, found.profile) == (1, 1, None)
    assert found.final_range == pytest.approx((math.exp(-0.5),) * 2)


@pytest.mark.parametrize("name", ["driven_qubit", "detest_b2"])
@pytest.mark.parametrize(("objective", "key"), [("calls", None), ("cx", "cx")])
def test_auto_is_no_worse_than_any_one_construction(name, objective, key):
    def figure(**options):
        program = dysonq.compile(problem(name), objective=objective, **options)
        accepted = program.cost().per_accepted
        return accepted[key] if key else accepted["calls"]["U_A"]

    others = [figure(series=s, method=m) for s, m in (("dyson", "march"), ("feedback", "march"))]
    assert figure(method="auto") <= 1.001 * min(*others, figure())


def test_the_default_says_how_much_cheaper_auto_would_be():
    default = dysonq.compile(problem("rabi")).cost()
    best = dysonq.compile(problem("rabi"), method="auto", objective="calls")
    claimed = float(default.notes[-1].split(" times fewer")[0].split()[-1])
    ratio = default.per_accepted["calls"]["U_A"] / best.cost().per_accepted["calls"]["U_A"]
    assert claimed == pytest.approx(ratio, rel=0.25)
    assert "feedback with march" in best.plan.reason
    assert "auto" not in best.plan.to_dict().values()


def test_rounding_that_outweighs_the_tolerance_is_pointed_out():
    with pytest.warns(dysonq.DysonqWarning, match="rounding A's entries"):
        dysonq.what_if(1, 1e14, system_qubits=4, kind="lossless", method="auto")
