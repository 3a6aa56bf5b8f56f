# Each target creates the environment it needs. Python 3.11 or later is required.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
BENCH_VENV ?= .venv-bench

# Market files that lie beside the checkout are used instead of downloads.
ifneq ($(wildcard ../shared/data),)
bench soak: export ROWA_DATA_DIR ?= $(abspath ../shared/data)
endif

.PHONY: demo test lint soak bench

demo: $(VENV)/.demo
	$(BIN)/rowa demo

test: $(VENV)/.test
	$(BIN)/python -m pytest -n auto --dist worksteal $(ARGS)

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p rowa_strategy

soak: $(VENV)/.test
	$(BIN)/python -m tests.estimators.soak $(ARGS)

bench: $(BENCH_VENV)/.bench
	$(BENCH_VENV)/bin/python -m benchmarks --write $(ARGS)

%/pyvenv.cfg:
	$(PYTHON) -m venv "$*"

$(VENV)/.demo: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.test: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable ".[test]"
	touch $@

$(VENV)/.lint: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable ".[test,lint]"
	touch $@ $(VENV)/.test

$(BENCH_VENV)/.bench: pyproject.toml | $(BENCH_VENV)/pyvenv.cfg
	$(BENCH_VENV)/bin/python -m pip install --quiet --editable ".[bench]"
	touch $@
