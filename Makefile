# Each target creates the environment it needs, with a Python of 3.11 or later from
# the PATH. `make PYTHON=python3.13` picks one.
VENV ?= .venv
BIN := $(VENV)/bin
BENCH_VENV ?= .venv-bench

# Market files that lie beside the checkout are used instead of downloads.
ifneq ($(wildcard ../shared/data),)
bench soak: export ROWA_DATA_DIR ?= $(abspath ../shared/data)
endif

# Installing compiles the kernel, so each environment is installed again when it changes.
# The old one goes first: a build that fails must not leave it in use.
KERNEL := estimators/_solver/_kernel
INSTALLED := pyproject.toml setup.py $(wildcard $(addprefix $(KERNEL)/*.,pyx pxi h))
INSTALL = rm -f $(KERNEL)/_compiled.*.so && $(PIP_INSTALL) --quiet --editable

# uv is faster where there is one; `make UV=` asks for pip.
UV ?= $(shell uv --version >/dev/null 2>&1 && echo uv)
ifneq ($(UV),)
PIP_INSTALL = $(UV) pip install --python $(@D)/bin/python --reinstall-package rowa-strategy
else
PIP_INSTALL = $(@D)/bin/python -m pip install --no-compile
endif
# Few of the installed modules are ever imported. Each is compiled then, and once.
unexport PYTHONDONTWRITEBYTECODE

PYTEST = $(BIN)/python -m pytest -n auto --dist worksteal
ifneq ($(COVERAGE),)
PYTEST += --cov --cov-report=term --cov-report=html:build/coverage
endif

.PHONY: demo test quick lint hooks docs install-check sanitize soak bench always

demo: $(VENV)/.demo
	$(BIN)/rowa demo

test: $(VENV)/.test
	$(PYTEST) $(ARGS)

quick: $(VENV)/.test
	$(PYTEST) --quick $(ARGS)

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p rowa_strategy

hooks: $(VENV)/.lint
	$(BIN)/pre-commit install

docs: $(VENV)/.docs
	$(BIN)/python -m sphinx --fail-on-warning --quiet docs build/docs $(ARGS)
	@echo "Open build/docs/index.html"

install-check: $(VENV)/.lint
	PATH="$(abspath $(BIN)):$$PATH" bash .ci/install-check $(KINDS)

sanitize: $(VENV)/.lint
	PATH="$(abspath $(BIN)):$$PATH" bash .ci/sanitize $(ARGS)

soak: $(VENV)/.test
	$(BIN)/python -m tests.estimators.soak $(ARGS)

bench: $(BENCH_VENV)/.bench
	$(BENCH_VENV)/bin/python -m benchmarks --write $(ARGS)

# Checked on every run, but written only with a new environment, which is then filled.
%/pyvenv.cfg: always
	@sh .ci/make-venv "$*" "$(PYTHON)"

$(VENV)/.demo: $(INSTALLED) $(VENV)/pyvenv.cfg
	$(INSTALL) .
	touch $@

$(VENV)/.test: $(INSTALLED) $(VENV)/pyvenv.cfg
	$(INSTALL) ".[test]"
	touch $@ $(VENV)/.demo

$(VENV)/.docs: $(INSTALLED) $(VENV)/pyvenv.cfg
	$(INSTALL) ".[docs]"
	touch $@ $(VENV)/.demo

$(VENV)/.lint: $(INSTALLED) $(VENV)/pyvenv.cfg
	$(INSTALL) ".[test,lint,docs]"
	touch $@ $(VENV)/.test $(VENV)/.docs $(VENV)/.demo

$(BENCH_VENV)/.bench: $(INSTALLED) $(BENCH_VENV)/pyvenv.cfg
	$(INSTALL) ".[bench]"
	touch $@
