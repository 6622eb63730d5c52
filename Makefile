# Every target sets up .venv itself. PYTHON must be 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
# A file stays in one process, since a notebook's cells must run in order.
PARALLEL ?= -n auto --maxprocesses 4 --dist loadfile

.PHONY: reproduce test check browser lint bench levels installs lab refresh

reproduce: .venv/.installed ## recompute all five papers into results/; ARGS="--preset quick"
	$(BIN)/mvgof reproduce $(ARGS)

test: .venv/.installed-dev ## the tests, then the notebooks against their stored outputs
	$(BIN)/python -m pytest $(PARALLEL) --nbval --nbval-current-env notebooks/*.ipynb tests mvgof_lite $(ARGS)

check: .venv/.installed-dev ## the quick tests alone
	$(BIN)/python -m pytest $(PARALLEL) -m "not slow" $(ARGS)

browser: .venv/.installed-dev ## the pages in a real Chromium; it says so if there is none
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[browser]"
	$(BIN)/python -m pytest tests/browser $(ARGS)

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/check-jsonschema --builtin-schema github-workflows .github/workflows/*.yml

bench: .venv/.installed-dev ## every speed ratio, from one run
	$(BIN)/python tests/benchmarks/run.py $(ARGS)

levels: .venv/.installed-dev ## the size and power of the tests, over a grid of settings
	$(BIN)/python tests/grid/run.py $(ARGS)

installs: .venv/.installed-dev ## wheels for every platform, and a run on the lowest versions allowed
	$(BIN)/python tools/check_installs.py $(ARGS)

# These run a built wheel outside the checkout. docs/installing.md has their ARGS.
.PHONY: pythons no-avx arm
PYTHONS ?= 3.12 3.13

pythons: .venv/.installed-dev ## the tests and the papers on other Pythons, with the newest libraries
	$(BIN)/python tools/check_platforms.py $(PYTHONS) $(ARGS)

no-avx arm: .venv/.installed-dev ## the same without AVX; each kernel and one table on emulated ARM
	$(BIN)/python tools/check_platforms.py $@ $(ARGS)

lab: .venv/.installed ## JupyterLab, on your own copies of the notebooks
	$(BIN)/mvgof notebooks my_notebooks
	$(BIN)/jupyter lab my_notebooks/start_here.ipynb $(ARGS)

refresh: .venv/.installed ## rerun the committed notebooks, their results, figures/ and the findings
	$(BIN)/python tools/refresh.py $(ARGS)

.venv/.installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -c constraints.txt -e .
	touch $@

.venv/.installed-dev: .venv/.installed
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[dev]"
	touch $@
