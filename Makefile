PYTHON ?= python3
WORKERS ?= 2
BIN := .venv/bin
# The tests start many processes, and each would compile the package anew.
unexport PYTHONDONTWRITEBYTECODE
.PHONY: up test test-slow test-compose bench lint format proto

up: .venv/installed
	@exec $(BIN)/fiveshades up $(ARGS)

test: .venv/installed-dev
	$(BIN)/pytest -n $(WORKERS) --dist loadgroup --no-loadscope-reorder $(ARGS)

test-slow: .venv/installed-sionna
	$(BIN)/pytest -m slow $(ARGS)

test-compose: .venv/installed-dev
	tests/compose/with-engine.sh $(BIN)/pytest -m compose tests/compose $(ARGS)

bench: .venv/installed-sionna
	$(BIN)/python benchmarks/release.py
	$(BIN)/python benchmarks/speedups.py toggles simulate step memory
	$(BIN)/python benchmarks/tiled.py
	$(BIN)/python benchmarks/testbed.py
	$(BIN)/python benchmarks/precoding.py
	$(BIN)/python benchmarks/peer.py
	$(BIN)/python benchmarks/timeline.py

lint: .venv/installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python proto/generate.py --check

format: .venv/installed-dev
	$(BIN)/ruff format
	$(BIN)/ruff check --fix

proto: .venv/installed-dev
	$(BIN)/python proto/generate.py

.PHONY: docs
docs: .venv/installed-docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("fiveshades needs Python 3.11 to 3.14: run make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -c constraints.txt -e .
	@touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/pip install --quiet -c constraints.txt -e '.[dev]'
	@touch $@

# The tests import little of the extras below, so compiling all of them would only take time.
.venv/installed-tensorflow: .venv/installed-dev
	$(BIN)/pip install --quiet --no-compile -c constraints.txt -e '.[tensorflow]'
	@touch $@

# TensorFlow asks for an older h5py than Sionna does, and works with Sionna's. So Sionna comes last.
.venv/installed-sionna: .venv/installed-tensorflow
	$(BIN)/pip install --quiet --no-compile --no-warn-conflicts -c constraints.txt -e '.[sionna]'
	@touch $@

.venv/installed-docs: .venv/installed
	$(BIN)/pip install --quiet --no-compile -c constraints.txt -e '.[docs]'
	@touch $@
