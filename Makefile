PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench

demo: .venv/runs
	$(BIN)/grid-dtd demo

test: lint
	$(BIN)/python -m pytest

lint: .venv/tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/runs
	$(BIN)/python -m pip install --quiet merton
	$(BIN)/python -m benchmarks.kernels

.venv/runs: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/tests: .venv/runs
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@
