"""Counts are those of the exported circuit, and no limit raises a cost unsaid."""

import re
import tracemalloc
from functools import cache
from itertools import combinations

import pytest
from qiskit import QuantumCircuit
from support import INPUTS, ROOT

import dysonq

MARK = 0.7391  # An angle that only the user's circuit holds.


def twice_used():
    """One Hermitian unitary stands in both the lossless and the lossy part of A."""
    circuit = QuantumCircuit(1)
    circuit.z(0)
    circuit.ry(MARK, 0)
    oracle = dysonq.oracle(circuit, lam=1, ancillas=0, kind="hermitian")
    return dysonq.LinearODE((-1j - 0.2) * oracle, [1, 0], T=2)


def marked_uses(qasm):
    """The uses of gates that hold the marked rotation, or its halves under a control."""
    text = re.sub(r"//.*", "", qasm)
    pattern = r"gate (\w+)[^{]*\{([^}]*)\}"
    bodies = dict(re.findall(pattern, text)) | {"main": re.sub(pattern, "", text)}

    @cache
    def count(name):
        body = bodies.get(name, "")
        angles = [abs(float(angle)) for angle in re.findall(r"\((-?[\d.]+)\)", body)]
        own = sum(angle / MARK for angle in angles if round(angle, 5) in (MARK, MARK / 2))
        return own + sum(map(count, re.findall(r"(\w+)[^;]*;", body)))

    return round(count("main"))


@pytest.mark.parametrize("series", ["dyson", "feedback"])
@pytest.mark.parametrize("method", ["march", "adiabatic"])
def test_calls_count_each_use_of_a_users_circuit(series, method):
    program = dysonq.compile(twice_used(), series=series, method=method)
    assert program.cost().calls["U_A"] == marked_uses(program.qasm(2)) > 0


def test_auto_ranks_by_the_real_uses():
    def uses(**choices):
        program = dysonq.compile(twice_used(), objective="calls", **choices)
        return marked_uses(program.qasm(2)) / program.plan.success_probability

    each = [
        uses(series=series, method="march", amplify=amplify)
        for series in ("dyson", "feedback")
        for amplify in (False, True)
    ]
    assert uses(method="auto") <= 1.01 * min(each)


def test_a_what_if_charges_for_both_parts_of_a_lossy_oracle():
    def declared_each_call(**kind):
        choices = {"system_qubits": 10, "series": "feedback", "method": "march"} | kind
        free, dear = (
            dysonq.what_if(
                4, 10, oracle_cost={"toffoli": gates}, objective="calls", **choices
            ).cost()
            for gates in (0, 1000)
        )
        return (dear.toffoli - free.toffoli) / dear.calls["U_A"]

    # The declared gates of U_x add a little.
    assert declared_each_call(kind="lossless") == pytest.approx(1000, rel=0.01)
    assert declared_each_call(loss=0.5) == pytest.approx(2000, rel=0.01)


def transmon():
    return dysonq.load(INPUTS / "transmon_lab.toml")


def test_a_measured_pulse_has_no_cliff_between_tolerances():
    loose, tight = (
        dysonq.compile(transmon(), tolerance, method="auto", objective="t").cost().per_accepted
        for tolerance in (1e-4, 1e-5)
    )
    assert tight["t_count"] < 1.5 * loose["t_count"] < 3e8


def test_a_refusal_names_the_limit_that_binds(monkeypatch):
    monkeypatch.setattr("dysonq._limits.TIME_BITS", 6)
    ode = dysonq.LinearODE([[0, "cos(t)"], ["-cos(t)", 0]], [1, 0], T=30)
    for series in ("dyson", "feedback"):
        with pytest.raises(dysonq.DysonqError, match=r"least \d+ bits of time, and the limit is 6"):
            dysonq.compile(ode, 1e-6, series=series, method="march")


def test_a_limit_that_costs_a_large_factor_is_named(monkeypatch):
    monkeypatch.setattr("dysonq._limits.CELL_BITS", 4)
    ode = dysonq.LinearODE([[0, "cos(t)"], ["-cos(t)", 0]], [1, 0], T=30)
    with pytest.warns(dysonq.DysonqWarning, match="times fewer calls.*bits for its cells"):
        dysonq.compile(ode, 1e-6, method="auto", objective="calls")


def test_many_strings_on_19_spins_are_counted_with_no_matrix_for_each(tmp_path):
    strings = [
        f'"{p}{i} {p}{j}" = {0.25 / (j - i) ** 3}'
        for i, j in combinations(range(19), 2)
        for p in "XY"
    ]
    head = 'T = 0.1\nqubits = 19\nx0 = { basis = 1 }\n[[A]]\ncoefficient = "-1j"\n[A.pauli]\n'
    (tmp_path / "spins.toml").write_text(head + "\n".join(strings))
    tracemalloc.start()
    try:
        cost = dysonq.compile(dysonq.load(tmp_path / "spins.toml"), method="auto").cost()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    # One matrix for each of the 342 strings would take 3.6 GB.
    assert cost.calls["U_A"] > 0 and peak < 2e8


@pytest.mark.filterwarnings("ignore:u_xx")
def test_a_saved_plan_reports_the_figures_that_it_was_saved_with():
    ode = dysonq.load(INPUTS / "two_layers.toml")
    saved = dysonq.compile(ode).plan
    again = dysonq.compile(ode, plan=saved).plan
    assert again.budget == pytest.approx(saved.budget)
    assert again.success_range == pytest.approx(saved.success_range)


def test_the_limit_on_segments_says_what_it_costs():
    turning = dysonq.LinearODE([[0, 1], [-1, 0]], [1, 0], T=1e13)
    with pytest.warns(dysonq.DysonqWarning, match="times fewer .* segments, and the limit"):
        dysonq.compile(turning, 1e-2)
    turning.T = 2e13
    with pytest.raises(dysonq.DysonqError, match=r"segments, and the limit is 1.000e\+12. Shorten"):
        dysonq.compile(turning, 1e-2)


def test_a_limit_is_not_blamed_on_overrides_that_nobody_gave():
    with pytest.raises(dysonq.DysonqError, match="segments, and the limit"):
        dysonq.compile(dysonq.load(ROOT / "circuits/heat_fine.toml", size=2**26))
    with pytest.raises(dysonq.DysonqError, match="segments, and the limit"):
        dysonq.what_if(4, 1e14, system_qubits=10, slope=1, growth=5)
