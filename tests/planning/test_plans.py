import json

import numpy as np
import pytest
from scipy.linalg import expm
from support import ROOT, problem, scalar, unbounded, undersized

import dysonq
from dysonq._models.rereading import equation_of
from dysonq._survey.survey import survey


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("driven_qubit", {}),
        ("driven_qubit", {"paper": True}),
        ("driven_qubit", {"rhs": "amplified", "amplify": True, "weights": "inequality"}),
        ("infusion", {"method": "march"}),
        ("detest_b2", {"objective": "t", "amplification": "fixed-point"}),
        ("rabi", {"ordering": "inequality", "objective": "qubits"}),
        ("advection_large", {}),
    ],
    ids=str,
)
@unbounded
def test_a_saved_plan_rebuilds_the_same_circuit(tmp_path, name, options):
    program = dysonq.compile(problem(name), 0.01, **options)
    program.plan.save(tmp_path / "plan.json")
    again = dysonq.compile(problem(name), plan=tmp_path / "plan.json")
    assert again.qasm() == program.qasm()
    assert again.plan.warnings == program.plan.warnings


def test_a_plan_of_format_1_still_opens():
    path = ROOT / "tests/stored" / "plan_1.json"
    stored, program = (
        json.loads(path.read_text()),
        dysonq.compile(problem("driven_qubit"), plan=path),
    )
    choices = list(stored)[1 : list(stored).index("gate_set") + 1]
    assert {key: program.plan.to_dict()[key] for key in choices} == {
        key: stored[key] for key in choices
    }


@undersized
def test_every_choice_can_be_set_in_a_plan():
    choices = {"segments": 5, "rows": 11, "order": 4, "samples": 8, "steps": 30, "gap": 0.03}
    choices |= {"filter_length": 41, "kappa": 7.0, "encoding": "pauli", "functions": "table"}
    choices |= {"shift": [0.25, 0.0], "rhs": "appended", "level": 0.7, "share_ancillas": False}
    program = dysonq.compile(problem("driven_qubit"), plan={"format_version": 1} | choices)
    assert choices.items() <= program.plan.to_dict().items()
    assert program.cost().calls["U_A"] == (30 + 41 + 1) * 4
    assert program.final_rows == (5, 10)


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ({"format_version": 4}, "Upgrade"),
        ({"segments": 2}, "format_version"),
        ({"format_version": 1, "segmnts": 2}, "Did you mean 'segments'"),
        ({"format_version": 1, "samples": 3}, "power of two"),
        ({"format_version": 1, "steps": 7}, "even"),
        ({"format_version": 1, "order": "many"}, "whole number"),
        ({"format_version": 1, "segments": 4, "rows": 4}, "more rows"),
    ],
)
def test_a_plan_that_cannot_be_built_is_refused(plan, message):
    with pytest.raises(dysonq.DysonqError, match=message):
        dysonq.compile(problem("rabi"), plan=plan)


@pytest.mark.parametrize(
    "override", [{"order": 1}, {"samples": 1, "segments": 3}, {"filter_length": 3}], ids=str
)
def test_an_override_that_breaks_the_tolerance_is_obeyed_with_a_warning(override):
    with pytest.warns(dysonq.DysonqWarning, match="above the tolerance"):
        plan = dysonq.compile(problem("driven_qubit"), 1e-6, **override).plan
    assert override.items() <= plan.to_dict().items()


def test_the_budget_stays_within_the_tolerance():
    plan = dysonq.compile(problem("mathieu"), 1e-4).plan
    assert 0.5e-4 < sum(plan.budget.values()) <= 1e-4
    assert all(word in str(plan) for word in ("truncation", "sampling", "filter", "measured"))


@scalar
def test_decay_below_the_tolerance_names_a_tolerance_that_resolves_it():
    with pytest.warns(dysonq.DysonqWarning, match="A tolerance of 5e-06"):
        dysonq.compile(dysonq.LinearODE([[-1]], [1], 10))


@pytest.mark.parametrize("name", ["heat_eight", "driven_qubit", "spin_pair"])
def test_each_objective_is_best_at_its_own_measure(name):
    costs = {
        o: dysonq.compile(problem(name), objective=o).cost()
        for o in ("balanced", "t", "cx", "qubits")
    }
    assert costs["qubits"].qubits == min(cost.qubits for cost in costs.values())
    for objective, key in (("t", "t_count"), ("cx", "cx")):
        least = min(cost.per_accepted[key] for cost in costs.values())
        assert costs[objective].per_accepted[key] <= 1.02 * least


def test_the_heat_equation_beats_nwqlib_and_estimate_points_to_march():
    solver, march = (
        dysonq.compile(problem("heat_eight"), method=m) for m in ("adiabatic", "march")
    )
    for program, most in ((solver, 83_000), (march, 83_000 / 30)):
        assert program.cost().cx / program.simulate("blocks").success_probability < most
    assert "march would be cheaper" in str(solver.cost())
    assert not march.cost().notes


@pytest.mark.filterwarnings("ignore:the unknowns differ widely")
def test_badly_scaled_unknowns_are_pointed_out():
    scaled, plain = ([[0, upper], [-400 / upper, 0]] for upper in (20, 1))
    assert not dysonq.compile(dysonq.LinearODE(scaled, [1, 0], 0.2)).plan.warnings
    assert "Rescaling" in dysonq.compile(dysonq.LinearODE(plain, [1, 0], 0.2)).plan.warnings[0]


@pytest.mark.filterwarnings("ignore:the terms bound the growth")
@unbounded
def test_a_large_markov_chain_is_bounded_through_its_column_sums():
    rates = np.eye(601, k=-1) + 2 * np.eye(601, k=1)
    generator = rates - np.diag(rates.sum(axis=0))
    ode = dysonq.LinearODE([(generator, "1 + 0.5*sin(t)")], np.eye(601)[0], 20)
    assert np.linalg.norm(expm(20 * generator), 2) < dysonq.compile(ode).plan.growth == 601**0.5
    backwards = dysonq.LinearODE([(generator, "0.5*cos(t)")], np.eye(601)[0], 4)
    assert dysonq.compile(backwards).plan.growth > np.linalg.norm(expm(-0.87 * generator), 2) > 100


@pytest.mark.parametrize(("copies", "turns"), [(1, 12.7), (5, 3.1), (33, 0.7), (33, 1.5)])
@pytest.mark.parametrize("coefficient", ["1", "1 + 1e-5*t"])
def test_growth_between_the_checkpoints_is_found(copies, turns, coefficient):
    """Position and velocity trade a factor of 10 four times a period."""
    matrix = np.kron(np.eye(copies), [[0, 1], [-100, 0]])
    ode = dysonq.LinearODE([(matrix, coefficient)], np.eye(2 * copies)[1], turns * np.pi)
    assert 10 <= survey(equation_of(ode)).growth <= 11.1


def test_the_lower_bound_on_x_max_holds_for_a_narrow_pulse():
    ode = dysonq.LinearODE([[-1]], [0], 1, b=["step(t - 0.5009)*step(0.5011 - t)*5000"])
    assert 0.4 < survey(equation_of(ode)).x_low <= 1


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ({"growth": 1}, "Raise growth"),
        ({"x_final": 1e9}, "Lower x_final"),
        ({"x_max": 0.5}, "Raise x_max"),
    ],
)
def test_bounds_that_are_shown_false_are_refused(bounds, message):
    with pytest.raises(dysonq.DysonqError, match=message):
        dysonq.compile(dysonq.LinearODE([[1, 3], [0, 1]], [0, 1], 3, bounds=bounds))


def test_growth_past_the_limit_is_refused():
    with pytest.raises(dysonq.DysonqError, match="grow"):
        dysonq.compile(dysonq.LinearODE([[1]], [1], 100))
