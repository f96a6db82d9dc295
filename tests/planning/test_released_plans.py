"""Plans that the releases saved still build the circuits that they built then."""

import hashlib
import json
import re
import subprocess
import sys

import numpy as np
import pytest
from support import CIRCUITS, ROOT, problem

import dysonq

# Each line has a plan, the choices that were given, and what its release built. Format 1 is from
# 89fa63e, and format 2 from 85b4dd0.
RELEASED = [
    json.loads(line)
    for version in (1, 2)
    for line in (ROOT / f"tests/stored/plans_{version}.jsonl").read_text("utf-8").splitlines()
]


def equation(then):
    return dysonq.load(ROOT / then["file"]) if "file" in then else problem(then["problem"])


def digest(qasm):
    """Without comments, and with angles rounded, as their last digits depend on the machine."""
    text = re.sub(r"//.*\n", "", qasm)
    text = re.sub(
        r"-?\d+\.\d*(?:e[+-]?\d+)?", lambda found: f"{round(float(found[0]), 7) + 0.0:.7f}", text
    )
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def has_free_angles(then):
    """Repeated singular values leave a dense encoding's angles to the processor's rounding."""
    if "dense" not in then["plan"]["encodings"]:
        return False
    matrix = sum(term.operator.dense for term in equation(then)._equation.a)
    shifted = matrix + complex(*then["plan"]["shift"]) * np.eye(len(matrix))
    return np.isclose(np.diff(np.linalg.svdvals(shifted)), 0).any()


def in_a_new_process(then, folder):
    """Qiskit's gridsynth gives words that depend on its earlier calls in the process."""
    (folder / "plan.json").write_text(json.dumps(then["plan"]), encoding="utf-8")
    command = ["compile", CIRCUITS / f"{then['problem']}.toml", "--plan", "plan.json"]
    command += ["--format", "qasm2", "-o", "again.qasm"]
    subprocess.run([sys.executable, "-m", "dysonq", *command], cwd=folder, check=True)
    return (folder / "again.qasm").read_text(encoding="utf-8")


@pytest.mark.filterwarnings("ignore::dysonq.DysonqWarning")
@pytest.mark.parametrize("then", RELEASED, ids=lambda then: f"{then['problem']} {then['given']}")
def test_a_released_plan_builds_the_same_circuit(then, tmp_path):
    program = dysonq.compile(equation(then), plan=then["plan"])
    assert program.qubits == then["qubits"]
    cost = program.cost()
    assert (cost.calls, cost.toffoli) == (then["calls"], then["toffoli"])
    if then["plan"]["format_version"] > 1:  # Under a Clifford gate set, the gates follow this.
        assert program.plan.synthesis_error == pytest.approx(then["plan"]["synthesis_error"])
    if then["plan"]["gate_set"] != "rotations":
        assert digest(in_a_new_process(then, tmp_path)) == then["qasm"]
    elif has_free_angles(then):
        assert cost.cx == pytest.approx(then["cx"], rel=0.02)
    elif then["qasm"]:  # The longest circuits are only counted.
        assert digest(program.qasm(2)) == then["qasm"]
    choices = list(then["plan"])[1 : list(then["plan"]).index("gate_set") + 1]
    now = program.plan.to_dict()
    assert {key: now[key] for key in choices} == {key: then["plan"][key] for key in choices}


def released(name, given):
    found = (then for then in RELEASED if then["plan"]["format_version"] == 2)
    return next(then for then in found if (then["problem"], then["given"]) == (name, given))


def test_a_released_plan_warns_of_a_prediction_that_is_not_borne_out():
    then = released("shear", {"method": "auto"})
    with pytest.warns(dysonq.DysonqWarning, match="not shown to resolve"):
        program = dysonq.compile(equation(then), plan=then["plan"])
    assert program.plan.basis["x(T)"] == "assumed"
    # Saved again, it still builds that circuit.
    with pytest.warns(dysonq.DysonqWarning, match="not shown to resolve"):
        again = dysonq.compile(equation(then), plan=program.plan.to_dict())
    assert again.cost().toffoli == then["toffoli"]


@pytest.mark.parametrize("name", ["heat_cube", "damped_spins"])
def test_a_sound_released_plan_opens_with_no_warning_and_its_range_of_success(name):
    then = released(name, {})
    plan = dysonq.compile(equation(then), plan=then["plan"]).plan
    assert plan.success_range == pytest.approx(then["plan"]["success_range"], rel=0.01)
