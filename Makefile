PYTHON ?= python3
BIN = .venv/bin
# Without compiled files, every process that the tests start takes seconds longer.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: setup demo test lint bench faults fuzz simulate

setup: .venv/installed

.venv/installed: portal/locale/nb/LC_MESSAGES/django.po pyproject.toml deploy/requirements.txt deploy/requirements-client.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Likevekt needs Python 3.11 or newer: make PYTHON=…")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --requirement deploy/requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --requirement deploy/requirements-client.txt
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	touch $@

demo: setup
	$(BIN)/likevekt demo $(ARGS)

test: setup
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal $(ARGS)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: setup
	$(BIN)/python -m benchmarks $(ARGS)

faults: setup
	FAULT_DAYS=$(or $(DAYS),7) FAULT_SEED=$(or $(SEED),1) $(BIN)/python -m tests.faults $(ARGS)

fuzz: setup
	FUZZ_THOROUGH=1 FUZZ_EXAMPLES=2000 $(BIN)/pytest -m "" tests/security tests/portal/reading/test_fuzz.py

simulate: setup
	SEEDS=$(or $(SEEDS),0-199) $(BIN)/pytest --exitfirst --verbose --capture=no tests/simulation/test_stories.py $(ARGS)
