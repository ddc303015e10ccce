VENV ?= .venv
CONDA ?= micromamba
BIN := $(VENV)/bin
READY := $(VENV)/.installed
PYTEST := pytest -q -n 2 --dist loadfile --no-loadscope-reorder
# Tried in order; `make PYTHON=/path/to/python` names another.
PYTHON ?= python3 python3.12 python3.13 python3.14 python

.PHONY: install demo test test-slow test-quick-and-slow test-compiling test-lowest test-browser test-spreadsheet notebooks docs lint bench calibrate

install: $(READY)

$(READY): pyproject.toml constraints.txt
	@test -x $(BIN)/python || { \
	  for python in $(PYTHON); do \
	    if $$python -c 'import sys; sys.exit(sys.version_info < (3, 12))' 2>/dev/null; then \
	      exec $$python -m venv $(VENV); \
	    fi; \
	  done; \
	  echo "largeloss needs Python 3.12 or later: install it, or run make PYTHON=/path/to/python" >&2; \
	  exit 1; }
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev,docs]'
	@touch $@

demo: $(READY)
	$(BIN)/largeloss demo --out out/demo

test: $(READY)
	$(BIN)/$(PYTEST) -m "not slow"

test-slow: $(READY)
	$(BIN)/$(PYTEST) -m "slow and not compiles"

# In one run, the two share their imports, fits and reports.
test-quick-and-slow: $(READY)
	$(BIN)/$(PYTEST) -m "not compiles" --durations 20

test-compiling: $(READY)
	$(BIN)/$(PYTEST) -m compiles

test-browser: $(READY)
	$(BIN)/pytest -q tests/browser

test-spreadsheet: $(READY)
	$(BIN)/pytest -q tests/spreadsheet

notebooks: $(READY)
	$(BIN)/python notebooks/run.py

docs: $(READY)
	$(BIN)/python docs/options_table.py
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs --doctree-dir out/doctrees . out/site

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The peers: Python packages in an environment of their own, and R and JAGS from conda-forge.
.venv-peers/.installed: benchmarks/peers/requirements.txt | $(READY)
	$(BIN)/python -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet --requirement $<
	@touch $@

# evmix is built for an older R than extRemes.
.venv-r .venv-evmix:
	$(CONDA) create --yes --quiet --prefix ./$@ --channel conda-forge \
	  $(if $(findstring evmix,$@),r-evmix,r-actuar r-extremes r-rjags)

bench: $(READY) .venv-peers/.installed .venv-r .venv-evmix
	@set -e; for script in benchmarks/[a-z]*.py; do echo "== $$script"; $(BIN)/python $$script; done

calibrate: $(READY)
	$(BIN)/python calibration/run.py $(if $(SCHEDULER),--scheduler $(SCHEDULER))
	$(BIN)/python calibration/checks.py
	PYTHONPATH=tests $(BIN)/python calibration/differential_run.py
	PYTHONPATH=tests $(BIN)/python calibration/jobs_run.py
	PYTHONPATH=tests $(BIN)/python calibration/layouts_run.py
	PYTHONPATH=examples $(BIN)/python calibration/development.py
	PYTHONPATH=examples $(BIN)/python calibration/calendars.py
	PYTHONPATH=examples $(BIN)/python calibration/change_of_law.py
	$(BIN)/python calibration/drift.py
	PYTHONPATH=examples $(BIN)/python calibration/drift_and_development.py
	PYTHONPATH=examples $(BIN)/python calibration/casualty.py
	$(BIN)/python calibration/benchmarks.py
	$(BIN)/python calibration/types_and_tails.py
	$(BIN)/python calibration/seeds.py
	$(BIN)/python calibration/errors.py

# The oldest direct dependencies that pyproject.toml allows, with the newest tools for testing.
.venv-lowest/.installed: pyproject.toml | $(READY)
	$(BIN)/python -m venv --clear .venv-lowest
	$(BIN)/python tests/lowest.py > .venv-lowest/lowest.txt
	.venv-lowest/bin/python -m pip install --quiet --constraint .venv-lowest/lowest.txt --editable '.[dev]'
	@touch $@

test-lowest: .venv-lowest/.installed
	.venv-lowest/bin/$(PYTEST)
