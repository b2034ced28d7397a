# Each target sets up what it needs in .venv. It takes Python 3.11 or later: make PYTHON=python3.12
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
READY = $(VENV)/.ready
PYTEST = $(BIN)/python -m pytest --numprocesses=logical --dist=loadfile

# Where this is set, as in many containers, each process that a test starts compiles Lacuna's source.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow test-lowest lint wheel-check clean

demo: $(READY)-eval
	$(BIN)/python -m eval demo

test: $(READY)-dev
	$(PYTEST) -m "not (slow or web or sanitized)" $(ARGS)

# Python's development mode guards each block of memory that the picture libraries are handed.
test-slow: $(READY)-dev
	$(PYTEST) -m slow $(ARGS)
	$(BIN)/python -X dev -m pytest tests/codec/files

# In an environment of its own, with every dependency as old as pyproject.toml allows.
test-lowest:
	$(PYTHON) -m venv --clear build/lowest
	$(PYTHON) .ci/lowest_versions.py > build/lowest/constraints.txt
	PIP_CONSTRAINT=build/lowest/constraints.txt $(MAKE) test VENV=build/lowest

lint: $(READY)-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

wheel-check: $(READY)-dev
	$(BIN)/python .ci/check_wheel.py

clean:
	rm -rf $(VENV) node_modules build dist *.egg-info .*_cache .hypothesis codec/native/*.so

include codec/native/native.mk
include codec/native/checks.mk
include codec/native/web/web.mk

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

.PRECIOUS: $(READY)-%
$(READY)-%: pyproject.toml setup.py $(NATIVE_SOURCES) $(NATIVE_HEADERS) | $(BIN)/pip
	@echo "Installing Lacuna and its '$*' extra into $(VENV)"
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@
