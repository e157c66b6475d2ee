PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile
# pip would compile on one core, and the libraries' own tests too. A file that does not compile is no failure there either.
COMPILE := $(BIN)/python -m compileall -qq -j 0 -x '/(tests?|pip|setuptools|mypyc?|jedi|debugpy|fontTools)/' polylang .venv/lib || true

.PHONY: demo test light-tests heavy-tests rocq campaign benchmark fuzz lint install clean

demo: install
	$(BIN)/polylang examples/parrilo_sturmfels.pl

# These tests import large libraries, which slow every later fork. So they get processes of their own.
HEAVY := tests/formats tests/runtime/test_workers.py $(patsubst %,tests/test_%.py,fuzz manual notebook plots python_values)
HEAVY += polylang/shell/api.py polylang/formats/cvxpy polylang/shell/notebook.py
# Every query forks, and with glibc a process that is held in huge pages forks in half the time.
PYTEST := PYTHONMALLOC=malloc GLIBC_TUNABLES=glibc.malloc.hugetlb=1 $(BIN)/python -m pytest -q -n 2

# Side by side, the three parts fill each other's pauses.
test: .venv/dev
	@$(MAKE) --no-print-directory -j3 lint light-tests heavy-tests

light-tests: .venv/dev
	$(PYTEST) -m "not slow" --dist worksteal $(addprefix --ignore=,$(HEAVY))

heavy-tests: .venv/dev
	$(PYTEST) -m "not slow" --dist loadfile $(HEAVY)

# It needs coqc and the Interval package: Debian's coq and libcoq-interval.
rocq: .venv/dev
	$(PYTEST) tests/rocq/compiled.py

campaign: .venv/dev
	$(PYTEST) -m slow
	$(BIN)/python tests/campaign/campaign.py --ledger build/ledger.json

benchmark: install
	$(BIN)/python benchmarks/run.py $(if $(MODELS),--models $(MODELS))

fuzz: .venv/dev
	POLYLANG_FUZZ=10000 POLYLANG_TEST_SECONDS=3600 $(BIN)/python -m pytest -q tests/test_fuzz.py tests/formats/test_smt.py

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: .venv/installed

.venv/installed: TARGET := .
.venv/dev: TARGET := .[dev]
.venv/installed .venv/dev: pyproject.toml hatch_build.py
	@echo "Setting up .venv"
	@test -x $(BIN)/python || $(PYTHON) -m venv .venv
	@$(PIP) --editable '$(TARGET)'
	@$(COMPILE)
	@$(BIN)/polylang -c ''
	@touch .venv/installed $@

clean:
	rm -rf .venv build .mypy_cache .ruff_cache .pytest_cache .import_linter_cache
