# Every target sets up the environment that it needs, in .venv.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test test-bench test-kernels test-slurm test-r test-windows lint lint-others format clean

demo: $(VENV)/.run
	$(BIN)/quabimo demo

test: $(VENV)/.dev
	$(BIN)/python -m pytest -n auto --maxprocesses 4

test-bench: $(VENV)/.dev
	$(BIN)/python -m pytest -n auto --maxprocesses 4 -m bench tests/test_bench.py

test-kernels: $(VENV)/.dev
	$(BIN)/python -m pytest -n auto --maxprocesses 4 -m kernels tests/backends

test-slurm: $(VENV)/.dev
	$(BIN)/python -m pytest -m slurm tests/batch

test-r: $(VENV)/.dev
	BIN=$(BIN) .ci/r
	$(BIN)/python -m pytest -m r tests/test_readme_in_r.py

test-windows: $(VENV)/.dev
	BIN=$(BIN) .ci/windows

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# The report's scripts, style and templates, and the shell scripts. `test-r` lints the R code.
lint-others: $(VENV)/.dev
	biome ci --error-on-warnings
	$(BIN)/djlint --lint quabimo_gpu/pages/assets
	shellcheck .ci/* configs/*.sbatch

format: $(VENV)/.dev
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

clean:
	rm -rf $(VENV) build dist .hypothesis .mypy_cache .pytest_cache .ruff_cache

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/.run
