PYTHON ?= python3
BIN := .venv/bin

# Most modules of the dependencies are never imported. So each is compiled to bytecode when it first is.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test suite types style manual floors install

run: .venv/installed
	$(BIN)/cosim compare corridor

# Side by side, so that no core idles while a test waits for a kernel. The tests also build the manual.
test: .venv/installed
	$(MAKE) --jobs 3 suite types style

suite: .venv/installed
	$(BIN)/pytest -n auto --dist loadfile --no-loadscope-reorder

types: .venv/installed
	$(BIN)/mypy

style: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/python -m compileall -q cosim planners

# The manual as a site that works offline: open site/index.html. A broken link or anchor fails it.
manual: .venv/installed
	PATH="$(CURDIR)/$(BIN):$$PATH" mkdocs build

# The tests again, with the lowest version that pyproject.toml allows of each dependency.
floors:
	$(PYTHON) -m venv --clear .venv-floors
	$(PYTHON) tests/support/floors.py > .venv-floors/floors.txt
	.venv-floors/bin/pip install --quiet --constraint .venv-floors/floors.txt --editable '.[dev]'
	NUMBA_CACHE_DIR=$(CURDIR)/.venv-floors/kernels .venv-floors/bin/pytest $(or $(TESTS),-n auto)

install: .venv/installed
	$(BIN)/python -m compileall -qq -j 0 -x '/(tests|sumo/tools)/' .venv/lib

# uv takes a quarter of pip's time. It uses pip's index, and pip takes over if it fails.
.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet uv \
		&& UV_INDEX_URL="$${PIP_INDEX_URL:-$$($(BIN)/pip config get global.index-url 2>/dev/null)}" \
		$(BIN)/uv pip install --quiet --python $(BIN)/python --editable '.[dev]' \
		|| $(BIN)/pip install --quiet --no-compile --editable '.[dev]'
	touch $@
