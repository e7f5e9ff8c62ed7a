PYTHON ?= python3
BIN := .venv/bin

# The tests start hundreds of processes, and each would compile the package anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint kernels lowest bench

demo: .venv/runs
	$(BIN)/grid-dtd demo

# Three processes keep two cores busy while tests wait for servers. tests/conftest.py sets the order.
test: .venv/tests
	$(MAKE) --no-print-directory --jobs 2 lint kernels
	$(BIN)/python -m pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder

kernels: .venv/tests
	$(BIN)/python -m tests.support.compiling

lint: .venv/tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The method and the inputs, on the lowest versions that pyproject.toml allows, beside wrds.
lowest: .venv/lowest/ready
	.venv/lowest/bin/python -m pytest --numprocesses 2 tests/firm tests/method tests/inputs tests/formats \
		tests/prediction/test_defaults_2016.py tests/prediction/test_events.py tests/barrier/test_prices.py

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

.venv/lowest/ready: pyproject.toml
	$(PYTHON) -m venv --clear .venv/lowest
	sed -n '/^dependencies/,/^]/s/ *"\(.*\)>=\(.*\)",/\1==\2/p' pyproject.toml > .venv/lowest/pins.txt
	.venv/lowest/bin/python -m pip install --quiet --constraint .venv/lowest/pins.txt --editable . \
		wrds hypothesis mpmath openpyxl pyreadstat pytest pytest-xdist
	touch $@
