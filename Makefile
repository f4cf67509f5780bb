PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test types style manual floors install

run: install
	$(BIN)/cosim compare corridor

test: install
	$(MAKE) --jobs 2 types style manual
	$(BIN)/pytest -n auto --dist loadfile

types: install
	$(BIN)/mypy

style: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/python -m compileall -q cosim planners

# The manual as a site that works offline: open site/index.html. A broken link or anchor fails it.
manual: install
	PATH="$(CURDIR)/$(BIN):$$PATH" mkdocs build

# The tests again, with the lowest version that pyproject.toml allows of each dependency.
floors:
	$(PYTHON) -m venv --clear .venv-floors
	$(PYTHON) tests/support/floors.py > .venv-floors/floors.txt
	.venv-floors/bin/pip install --quiet --constraint .venv-floors/floors.txt --editable '.[dev]'
	NUMBA_CACHE_DIR=$(CURDIR)/.venv-floors/kernels .venv-floors/bin/pytest $(or $(TESTS),-n auto)

install: .venv/installed

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@
