PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint benchmarks circuits

demo: $(VENV)/.core
	$(BIN)/dysonq solve circuits/driven_qubit.toml --backend aer \
		--tolerance 0.25 --segments 2 --order 2 --samples 2

test: $(VENV)/.dev
	$(BIN)/pytest -q -n auto --maxprocesses 4

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmarks: $(VENV)/.peers
	$(BIN)/python -m benchmarks

circuits: $(VENV)/.core
	for method in adiabatic march; do \
		$(BIN)/dysonq compile circuits/toy.toml --tolerance 0.05 --method $$method \
			-o circuits/toy_$$method.qasm || exit; \
	done

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: EXTRAS :=
$(VENV)/.dev: EXTRAS := [test,lint]
$(VENV)/.peers: EXTRAS := [plot,peers]
$(VENV)/.core $(VENV)/.dev $(VENV)/.peers: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".$(EXTRAS)"
	touch $@
