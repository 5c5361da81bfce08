# Each target sets up what it needs in $(VENV). Only Python 3.11 or later is assumed.
PYTHON ?= python3
VENV ?= .venv
WORKERS ?= 2
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile --constraint constraints.txt
# Python compiles what it imports, which is a third of what pip would.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test dev kernels lint types clean

demo: $(VENV)/.installed
	$(BIN)/shopplan demo

test: kernels
	$(BIN)/python -m pytest -n $(WORKERS) --dist loadfile --no-loadscope-reorder -rs $(ARGS)

dev: $(VENV)/.dev

kernels: $(VENV)/.kernels

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy cannot see through an editable install, so it checks the package as a wheel lays it out.
types: dev
	rm -rf build
	$(INSTALL) --no-deps --target build/installed .
	cd build/installed && $(abspath $(BIN))/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache -p shopplan

clean:
	rm -rf $(VENV) build dist *.egg-info .mypy_cache .pytest_cache .ruff_cache

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=...")'
	$(PYTHON) -m venv $(VENV) || { rm -rf $(BIN); exit 1; }

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing shopplan into $(VENV); this takes a few minutes, once."
	$(INSTALL) --editable .
	@touch $@

$(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing shopplan and its test tools into $(VENV); this takes a few minutes, once."
	$(INSTALL) --editable '.[dev]'
	@touch $@ $(VENV)/.installed

# Compiled here once, or every test worker would. Numba misses a changed callee in another file, so its cache goes first.
$(VENV)/.kernels: $(VENV)/.dev $(shell find solvers -name '*.py')
	find solvers -name '*.nb[ic]' -delete
	$(BIN)/python -c 'from shopplan.tasks.routes import HERE, ROUTES; HERE.warm_up(list(ROUTES))'
	@touch $@
