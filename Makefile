# Each target sets up what it needs in .venv. Python 3.11 or later is the only prerequisite.
PYTHON ?= python3
SEEDS ?= 30
VENV ?= .venv
BIN := $(VENV)/bin
TEST_FLAGS := -q -n auto --maxprocesses 4

.PHONY: demo test test-long audit lint docs benchmarks gallery lowest

demo: $(VENV)/has-core
	$(BIN)/spatialnet demo

test: $(VENV)/has-test
	$(BIN)/pytest $(TEST_FLAGS) --dist loadfile -m 'not long'

test-long: $(VENV)/has-test
	$(BIN)/pytest $(TEST_FLAGS) --dist worksteal -m long

audit: $(VENV)/has-test
	cd tests && OPENBLAS_NUM_THREADS=1 ../$(BIN)/python -m audit --seeds $(SEEDS)

lint: $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/has-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs . build/docs

benchmarks: $(VENV)/has-benchmark
	$(BIN)/python benchmarks/run.py

gallery: $(VENV)/has-core
	$(BIN)/python gallery/draw.py

# Each "name>=1.2" of pyproject.toml becomes the constraint "name==1.2".
lowest: | $(BIN)/python
	$(PYTHON) -m venv .venv/lowest
	sed -nE 's/^(    |dask = \[)"([a-z0-9-]+)[^>"]*>=([0-9.]+)".*/\2==\3/p' pyproject.toml > .venv/lowest/pins.txt
	.venv/lowest/bin/python -m pip install --quiet --no-compile --constraint .venv/lowest/pins.txt --editable '.[test]'
	.venv/lowest/bin/pytest $(TEST_FLAGS) --dist loadfile

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable '.$(if $(filter core,$*),,[$*])'
	touch $@
