PYTHON ?= python3
PORT ?= 8000
BIN = .venv/bin

.PHONY: demo test bench faults lint install requirements

demo: install
	@$(BIN)/python manage.py serve --demo --port $(PORT)

test: install
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal $(FLAGS)

# All of them, or some: make bench ONLY="load pages"
bench: install .venv/peers/installed
	$(BIN)/python -m benchmarks $(ONLY)

# Needs PostgreSQL's and Redis's programs, and starts servers of its own. FLAGS="--help" says more.
faults: install
	$(BIN)/python -m tests.faults $(FLAGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: .venv/installed

.venv/installed: requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --requirement requirements.txt
	@touch $@

# Apart, since chdb brings pandas, which DuckDB would then import.
.venv/peers/installed:
	$(PYTHON) -m venv .venv/peers
	.venv/peers/bin/pip install --quiet --disable-pip-version-check chdb==4.5.1
	@touch $@

# Pins what pyproject.toml asks for, for every platform and supported Python. Needs uv.
requirements:
	uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 --no-header --no-annotate --quiet --output-file requirements.txt
