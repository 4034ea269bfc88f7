PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: demo station test pytest lint

demo: $(VENV)/installed
	$(BIN)/simsat demo

station: $(VENV)/installed
	$(BIN)/simsat station --demo

test: $(VENV)/installed-dev
	$(MAKE) --jobs 2 --no-print-directory lint pytest

pytest: $(VENV)/installed-dev
	$(BIN)/pytest --numprocesses 3 --dist worksteal

lint: $(VENV)/installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

$(VENV)/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --no-compile --editable '.[dev,cluster]'
	touch $@ $(VENV)/installed
