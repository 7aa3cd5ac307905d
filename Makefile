PYTHON ?= python3
BIN := .venv/bin

.PHONY: setup demo docs test lint

setup: .venv/installed

.venv/installed: pyproject.toml setup.py constraints.txt gadgetboot/core/version.py
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@

demo: setup
	$(BIN)/gadgetboot demo

docs: setup
	$(BIN)/python docs/tools/generate.py

test: setup
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
