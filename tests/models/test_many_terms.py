"""Too many terms are refused before their functions of t are bounded."""

import numpy as np
import pytest

import dysonq
from dysonq import LinearODE
from dysonq._models.rereading import equation_of
from dysonq._problem import envelope

X = np.array([[0, 1], [1, 0]])
WAVES = [f"cos({k}*t)" for k in range(1, 5002)]
TABLES = ", ".join(f'{{ pauli = {{ X = 1 }}, coefficient = "{wave}" }}' for wave in WAVES)


def loaded(text):
    with open("p.toml", "w", encoding="utf-8") as file:
        file.write(f"T = 1\n{text}")
    return dysonq.load("p.toml")


CASES = {
    "pairs": lambda: LinearODE([(X, wave) for wave in WAVES], [1, 0], 1),
    "multiples": lambda: LinearODE([(X, f"{k}*cos(t)") for k in range(5001)], [1, 0], 1),
    "functions": lambda: LinearODE(X, [1, 0], 1, [([1, 0], np.cos)] * 5001),
    "tables": lambda: LinearODE([({"X": 1}, wave) for wave in WAVES], [1, 0], 1),
    "entries": lambda: LinearODE({"bands": {0: 1}}, {"basis": 0}, 1, WAVES),
    "bands": lambda: LinearODE({"bands": dict(enumerate(WAVES))}, {"basis": 0}, 1, qubits=13),
    "H": lambda: LinearODE.lindblad([[X, wave] for wave in WAVES], [1, 0], 1),
    "D": lambda: LinearODE.second_order(1, [([[1]], wave) for wave in WAVES], 1, 1, 0, 1),
    "a file": lambda: loaded(f"x0 = [1, 0]\nA = [{TABLES}]"),
    "a model's file": lambda: loaded(f"[lindblad]\nstart = [1, 0]\nH = [{TABLES}]"),
}


@pytest.fixture
def bounded(monkeypatch, tmp_path):
    """The functions of t that have been bounded."""
    monkeypatch.chdir(tmp_path)
    found, enclose = set(), envelope.enclose

    def watched(function, *cells):
        found.update([] if function.is_number else [function])
        return enclose(function, *cells)

    monkeypatch.setattr(envelope, "enclose", watched)
    return found


@pytest.mark.parametrize("case", CASES)
def test_the_refusal_comes_before_the_work(case, bounded):
    with pytest.raises(dysonq.DysonqError, match="more than 5,000"):
        CASES[case]()
    assert not bounded


def test_the_products_of_a_jumps_terms_are_counted_before_they_are_bounded(bounded):
    with pytest.raises(dysonq.DysonqError, match=r"jump 1: .*each pair.* more than 5,000"):
        LinearODE.lindblad(None, [1, 0], 1, [[[X, wave] for wave in WAVES[:71]]])
    assert len(bounded) == 71


def test_a_model_still_adds_up_terms_that_share_a_function():
    ode = LinearODE.second_order(1, [([[1]], 1)], [([[1]], 1)] * 5001, 1, 0, 1)
    assert equation_of(ode).a[0].operator.norm == pytest.approx(5001**0.5)
