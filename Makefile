PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
UV := $(BIN)/uv pip install --quiet --python $(BIN)/python --constraint constraints.txt
WITH_EXTRAS := .[dev,cluster]
# uv is ten times as fast, but it does not read pip's settings for a mirror or a proxy.
install = $(UV) --editable '$(1)' || $(PIP) --editable '$(1)'
# uv leaves modules to be compiled on first use. Uncached, every start takes twice as long.
unexport PYTHONDONTWRITEBYTECODE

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
	$(BIN)/lint-imports --no-logo

$(BIN)/uv:
	$(PYTHON) -m venv $(VENV)
	$(PIP) uv

$(VENV)/installed: pyproject.toml constraints.txt | $(BIN)/uv
	@$(call install,.)
	@touch $@

$(VENV)/installed-dev: pyproject.toml constraints.txt | $(BIN)/uv
	@$(call install,$(WITH_EXTRAS))
	@touch $@ $(VENV)/installed
