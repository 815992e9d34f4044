# Every target does its own set-up, in .venv. Choose the interpreter with, say, `make test PYTHON=python3.13`.
PYTHON ?= python3
JOBS ?= 2
BIN := .venv/bin
READY := .venv/.installed

.PHONY: help setup demo test test-all test-slurm test-wheel test-git lint docs notebooks bench accuracy
.NOTPARALLEL:

help:
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "make %-11s %s\n", $$1, $$2 }' Makefile

setup: $(READY) ## install the package and its tools in .venv

demo: $(READY) ## solve a beam on a grating and save a picture
	$(BIN)/python examples/demo.py

test: $(READY) ## run the quick tests
	$(BIN)/python -m pytest -n $(JOBS) -m "not slurm and not slow" $(ARGS)

test-all: test ## run those, and then the slow ones that need no SLURM
	$(BIN)/python -m pytest -n $(JOBS) -m "slow and not slurm" $(ARGS)

test-slurm: $(READY) ## run the tests that submit jobs, on a private one-node SLURM
	@scripts/install-slurm
	PYTHON=$(BIN)/python cluster/one-node-slurm $(BIN)/python -m pytest -n $(JOBS) -m slurm $(ARGS)

test-wheel: ## build a wheel, install it outside the checkout and solve cases there
	scripts/try-install "$(PYTHON)" wheel

test-git: ## the same for the last commit, installed from a local git URL
	scripts/try-install "$(PYTHON)" git

lint: $(READY) ## run ruff, mypy and the check that imports run one way
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.installed-bench ## time the solver against its peers
	$(BIN)/python benchmarks/speed.py $(ARGS)

accuracy: .venv/.installed-bench ## check the reference solvers, and run both accuracy studies
	$(BIN)/python -m pytest tests/physics/test_reference_solvers.py
	$(BIN)/python benchmarks/independent.py
	$(BIN)/python benchmarks/accuracy.py

docs: $(READY) ## build the manual as a site, in build/site
	$(BIN)/python -m mkdocs build --strict

notebooks: $(READY) ## run the notebooks and store their figures; the one for SLURM gets a private cluster
	$(BIN)/python scripts/run_notebooks.py $(filter-out %slurm.ipynb,$(wildcard notebooks/*.ipynb))
	@scripts/install-slurm
	PYTHON=$(BIN)/python cluster/one-node-slurm $(BIN)/python scripts/run_notebooks.py notebooks/*slurm.ipynb

$(READY): pyproject.toml
	@scripts/make-venv "$(PYTHON)" .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".[dev,docs]"
	@scripts/install-gmsh-libraries $(BIN)/python
	@touch $@

.venv/.installed-bench: $(READY)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".[bench]"
	@touch $@
