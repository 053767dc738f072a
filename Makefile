PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
BOARD ?= pico

.PHONY: demo test lint flash native benchmark reproduce endurance

demo: $(VENV)/installed
	$(BIN)/gridfreq demo

test: $(VENV)/installed-dev
	$(BIN)/pytest -n auto

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

flash: $(VENV)/installed
	$(BIN)/gridfreq flash --board $(BOARD) $(if $(PORT),--port $(PORT))

native: $(VENV)/installed-dev
	$(BIN)/python -m gridfreq_tools.native
	$(BIN)/python -m gridfreq_tools.flash.package

benchmark: $(VENV)/installed-dev
	$(BIN)/python -m gridfreq_tools.benchmark

reproduce: $(VENV)/installed
	$(BIN)/gridfreq reproduce all

endurance: $(VENV)/installed-dev
	GRIDFREQ_ENDURANCE_SAMPLES=1000000000 $(BIN)/pytest -s host_tests/meter/test_endurance.py

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/installed
