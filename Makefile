PYTHON ?= python3
BIN := .venv/bin
# Stamps: each is newer than the files that decide what is installed.
INSTALLED := .venv/.installed
INSTALLED_DEV := .venv/.installed-dev
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
# Or the first large job would wait for its inner loops.
COMPILE := $(BIN)/python -c 'import mixsieve; mixsieve.warm_up()'

.PHONY: help demo serve test test-browser test-install test-s3 lint chaos bench bench-service \
	bench-models bench-clusters bench-regression fuzz certificates paper simulations constraints

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "make %-17s %s\n", $$1, $$2}' Makefile

demo: $(INSTALLED) ## Start the service, fit two examples over HTTP, and stop
	@$(BIN)/mixsieve demo

serve: $(INSTALLED) ## Run the service on http://127.0.0.1:8000
	@exec $(BIN)/mixsieve serve

test: $(INSTALLED_DEV) ## The tests, against a real store and a real worker
	@# Or, where Python may not write bytecode, each of hundreds of processes compiles it again.
	@$(BIN)/python -m compileall -q solver service worker
	@$(COMPILE)
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

test-browser: $(INSTALLED_DEV) ## The web page (needs Chromium, Firefox and nginx on PATH)
	$(BIN)/pytest -m browser

test-install: $(INSTALLED_DEV) ## A built wheel, installed and served outside the checkout
	$(BIN)/pytest -m install

test-s3: $(INSTALLED_DEV) ## Blobs in a bucket (needs SeaweedFS's weed on PATH)
	$(BIN)/pytest -m s3

lint: $(INSTALLED_DEV) ## Style, types, and the direction of imports
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

chaos: $(INSTALLED_DEV) ## 500 jobs under random SIGKILLs
	$(BIN)/python -m benchmarks.chaos

bench: bench-service ## The service's speed, then the solver's beside its peers
	$(BIN)/python -m benchmarks.speed

bench-service: $(INSTALLED_DEV) ## The service's overhead alone
	$(BIN)/python -m benchmarks.service
	$(BIN)/python -m benchmarks.groups
	$(BIN)/python -m benchmarks.strain
	$(BIN)/python -m benchmarks.refusals
	$(BIN)/python -m benchmarks.sharing

bench-models: $(INSTALLED_DEV) ## The automatic model beside scikit-learn's
	$(BIN)/python -m benchmarks.models

bench-clusters: $(INSTALLED_DEV) ## Finding groups, beside mclust (needs R with mclust)
	$(BIN)/python -m benchmarks.clusters

bench-regression: $(INSTALLED_DEV) ## Covariates and censoring, beside lme4 (needs R with lme4)
	$(BIN)/python -m benchmarks.semiparametric

fuzz: $(INSTALLED_DEV) ## Damaged files against the readers
	$(BIN)/python -m benchmarks.fuzz

certificates: $(INSTALLED_DEV) ## A hunt for false proofs in two and three dimensions
	$(BIN)/python -m benchmarks.certificates

paper: $(INSTALLED_DEV) ## The paper's tables beside our values
	$(BIN)/python -m benchmarks.paper

simulations: $(INSTALLED_DEV) ## Error rates and coverage of the posteriors
	$(BIN)/python -m benchmarks.simulations

constraints: $(INSTALLED_DEV) ## Pin the versions that are installed now
	$(BIN)/python -m pip freeze --exclude-editable > constraints.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"mixsieve needs Python 3.11 or newer: make PYTHON=python3.12 ...")'
	$(PYTHON) -m venv .venv

$(INSTALLED): pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e .
	@$(COMPILE)
	@touch $@

$(INSTALLED_DEV): pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[dev,bench]'
	@$(COMPILE)
	@touch $@ $(INSTALLED)
