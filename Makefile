PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
RMS_PYTHON ?= python3.11
RMS_VENV ?= .venv-rms

# Quick tests that need no ERT, Dask, Zarr, opm or peer. The names in RMS_LEFT_OUT do.
RMS_TESTS := hosts/test_rms hosts/test_rms_under_ert hosts/test_help_grids model/test_variogram pipeline/test_properties job/test_job \
	job/test_latent grids/test_locate checks/test_plausibility io/test_units io/test_wells \
	transforms/test_from_data conditioning/test_kriging simulators/test_fft variography/test_fitting
RMS_LEFT_OUT := schema_is_current or gstools

.PHONY: demo test test-all test-rms lint bench schema figures

demo: $(VENV)/.base
	$(BIN)/python examples/demo.py

test: $(VENV)/.dev
	$(BIN)/python -m pytest -n 2 -m "not slow"

test-all: test
	$(BIN)/python -m pytest -n 2 -m slow --dist loadfile

test-rms: $(RMS_VENV)/.pinned
	$(RMS_VENV)/bin/python -m pytest -n 2 $(RMS_TESTS:%=tests/%.py) -m "not slow" -k "not ($(RMS_LEFT_OUT))" \
		tests/test_package.py::test_a_seed_keeps_its_values

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# One topic alone: make bench ONLY=fft
bench: $(VENV)/.bench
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

$(VENV)/.bench: $(VENV)/.dev
	$(BIN)/python -m pip install --quiet -e ".[bench]"
	touch $@

$(RMS_VENV)/.pinned: pyproject.toml .ci/rms-versions.txt
	$(RMS_PYTHON) -m venv $(RMS_VENV)
	$(RMS_VENV)/bin/python -m pip install --quiet -c .ci/rms-versions.txt -e ".[tables]" \
		pytest pytest-xdist hypothesis jsonschema
	touch $@
