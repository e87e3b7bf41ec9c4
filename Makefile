PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint bench schema figures

demo: $(VENV)/.base
	$(BIN)/python examples/demo.py

test: $(VENV)/.dev
	$(BIN)/python -m pytest -n 2

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# One topic alone: make bench ONLY=fft
bench: $(VENV)/.dev
	$(BIN)/python -m benchmarks $(ONLY)

schema: $(VENV)/.base
	$(BIN)/grf schema > schemas/job.schema.json.tmp
	mv schemas/job.schema.json.tmp schemas/job.schema.json

figures: $(VENV)/.dev
	$(BIN)/python docs/figures.py

$(VENV)/.base: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet -e .
	touch $@

$(VENV)/.dev: $(VENV)/.base
	$(BIN)/python -m pip install --quiet -e ".[dev]"
	touch $@
