# Each target builds the virtual environment that it needs. PYTHON=... picks the interpreter.
PYTHON ?= $(shell sh scripts/find_python.sh)
BIN := .venv/bin

.PHONY: demo test lint notebooks benchmarks

demo: .venv/product
	$(BIN)/accelife fit motorettes --stress temp_c:arrhenius --use temp_c=130
	$(BIN)/python scripts/demo.py

test: .venv/development
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

lint: .venv/development
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy -p accelife

notebooks: .venv/development
	PATH="$(CURDIR)/$(BIN):$$PATH" python case_studies/build.py

benchmarks: .venv/development .venv-peers/installed
	$(BIN)/python benchmarks/run.py --peers .venv-peers/bin/python

$(BIN)/python:
	@test -n "$(PYTHON)" || { echo "accelife needs Python 3.12 or newer. Install it, or run: make PYTHON=/path/to/python"; exit 1; }
	"$(PYTHON)" -m venv .venv

# A strict editable install is the only kind that mypy follows. It links file by file, so a new file needs another.
INSTALL = $(BIN)/python -m pip install --quiet --disable-pip-version-check --config-settings editable_mode=strict
FOLDERS := $(shell find censoring models frequentist bayesian workflow -type d ! -name __pycache__)

.venv/product: pyproject.toml $(FOLDERS) | $(BIN)/python
	$(INSTALL) -e .
	@touch $@

.venv/development: pyproject.toml $(FOLDERS) | $(BIN)/python
	$(INSTALL) -e ".[dev]"
	@touch $@ .venv/product

# The peers hold pandas back, so they get an environment of their own.
.venv-peers/installed: | $(BIN)/python
	$(BIN)/python -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet --disable-pip-version-check lifelines surpyval
	@touch $@
