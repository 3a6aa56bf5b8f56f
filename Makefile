# Each target creates the environment it needs. Python 3.11 or later is required.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
BENCH_VENV ?= .venv-bench

# Market files that lie beside the checkout are used instead of downloads.
ifneq ($(wildcard ../shared/data),)
bench soak: export ROWA_DATA_DIR ?= $(abspath ../shared/data)
endif

# Installing compiles the kernel, so each environment is installed again when it changes.
# The old one goes first: a build that fails must not leave it in use.
SOLVER := estimators/_solver
INSTALLED := pyproject.toml setup.py $(wildcard $(addprefix $(SOLVER)/*.,pyx pxi h))
INSTALL = rm -f $(SOLVER)/_kernel.*.so && $(@D)/bin/python -m pip install --quiet --editable

.PHONY: demo test lint sanitize soak bench

demo: $(VENV)/.demo
	$(BIN)/rowa demo

test: $(VENV)/.test
	$(BIN)/python -m pytest -n auto --dist worksteal $(ARGS)

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p rowa_strategy

sanitize: $(VENV)/.lint
	PATH="$(abspath $(BIN)):$$PATH" bash .ci/sanitize $(ARGS)

soak: $(VENV)/.test
	$(BIN)/python -m tests.estimators.soak $(ARGS)

bench: $(BENCH_VENV)/.bench
	$(BENCH_VENV)/bin/python -m benchmarks --write $(ARGS)

%/pyvenv.cfg:
	$(PYTHON) -m venv "$*"

$(VENV)/.demo: $(INSTALLED) | $(VENV)/pyvenv.cfg
	$(INSTALL) .
	touch $@

$(VENV)/.test: $(INSTALLED) | $(VENV)/pyvenv.cfg
	$(INSTALL) ".[test]"
	touch $@

$(VENV)/.lint: $(INSTALLED) | $(VENV)/pyvenv.cfg
	$(INSTALL) ".[test,lint]"
	touch $@ $(VENV)/.test

$(BENCH_VENV)/.bench: $(INSTALLED) | $(BENCH_VENV)/pyvenv.cfg
	$(INSTALL) ".[bench]"
	touch $@
