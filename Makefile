PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PACKAGES := model proto algorithms emulator controller console testbed studies cli

# The tests start hundreds of processes, and each would compile all that it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint typing reference stubs check-stubs

demo: $(VENV)/.installed
	$(BIN)/lightgrove demo

test: $(VENV)/.developing
	$(BIN)/pytest -n 2 --dist worksteal $(ARGS)

lint: $(VENV)/.developing typing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	cd build/typing && $(abspath $(BIN))/mypy --config-file $(CURDIR)/pyproject.toml -p lightgrove

# Type checkers cannot follow the package-dir mapping, so they get a folder of links.
typing:
	@mkdir -p build/typing/lightgrove
	@for package in $(PACKAGES); do ln -sfn ../../../$$package build/typing/lightgrove/$$package; done

reference: $(VENV)/.developing
	$(BIN)/python -m tools.reference build/reference

stubs: $(VENV)/.developing
	$(BIN)/python tools/stubs.py

check-stubs: $(VENV)/.developing
	$(BIN)/python tools/stubs.py --check

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet $(PIP_FLAGS) --editable .
	@touch $@

$(VENV)/.developing: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable '.[dev]'
	@touch $(VENV)/.installed $@
