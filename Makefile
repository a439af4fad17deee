PYTHON ?= python3
PORT ?= 8000
BIN = .venv/bin
PIP_INSTALL = $(BIN)/pip install --disable-pip-version-check
PYTEST = $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal
SCRIPTS = $(wildcard static/js/*.js)
STYLES = $(wildcard static/css/*.css)
FORMAT_SCRIPT = $(BIN)/js-beautify --indent-size 2 --end-with-newline --brace-style collapse,preserve-inline
FORMAT_STYLES = $(BIN)/css-beautify --indent-size 2 --end-with-newline --space-around-combinator

# The tests start about a hundred processes. Without bytecode, each would compile the site again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo serve test test-quick coverage bench faults screenshots lint format install install-dev requirements

demo: install
	@$(BIN)/python manage.py serve --demo --port $(PORT)

serve: install
	@$(BIN)/python manage.py serve --port $(PORT)

test: install-dev
	$(PYTEST) $(FLAGS)

# pyproject.toml explains the markers.
test-quick: install-dev
	$(PYTEST) -m "not browser and not subprocess and not slow" $(FLAGS)

coverage: install-dev
	$(PYTEST) --cov --cov-report term --cov-report html $(FLAGS)

# All of them, or some: make bench ONLY="load pages"
bench: install-dev .venv/peers/installed
	$(BIN)/python -m benchmarks $(ONLY)

# Needs PostgreSQL's and Redis's programs, and starts servers of its own. FLAGS="--help" says more.
faults: install-dev
	$(BIN)/python -m tests.faults $(FLAGS)

screenshots: install-dev
	$(BIN)/python -m tests.screenshots

lint: install-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/djangofmt --check .
	@for file in $(SCRIPTS); do $(FORMAT_SCRIPT) $$file | diff -u $$file - || exit; done
	@for file in $(STYLES); do $(FORMAT_STYLES) $$file | diff -u $$file - || exit; done
	$(BIN)/mypy
	$(BIN)/lint-imports

format: install-dev
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	$(BIN)/djangofmt .
	$(FORMAT_SCRIPT) --replace $(SCRIPTS)
	$(FORMAT_STYLES) --replace $(STYLES)

install: .venv/installed

install-dev: .venv/installed-dev

# pyproject.toml says which packages the site needs, and requirements.txt says which versions.
.venv/installed: pyproject.toml requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.12")'
	@echo "Installing the site's packages into .venv. The first time, this takes about a minute."
	@$(PYTHON) -m venv .venv
	@$(BIN)/python -c 'import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["project"]["dependencies"], sep="\n")' > .venv/site-requirements.txt
	@$(PIP_INSTALL) --requirement .venv/site-requirements.txt --constraint requirements.txt
	@touch $@

.venv/installed-dev: .venv/installed
	@echo "Adding the test and lint tools to .venv. The first time, this takes about a minute."
	@$(PIP_INSTALL) --quiet --requirement requirements.txt
	@touch $@

# Apart, since chdb brings pandas, which DuckDB would then import.
.venv/peers/installed:
	$(PYTHON) -m venv .venv/peers
	.venv/peers/bin/pip install --quiet --disable-pip-version-check chdb==4.5.1
	@touch $@

# Pins what pyproject.toml asks for, for every platform and supported Python. Needs uv.
# It fails if a pin has no wheel for one of these, since installing would then need a compiler.
WHEEL_PLATFORMS = x86_64-apple-darwin aarch64-apple-darwin x86_64-manylinux_2_28 aarch64-manylinux_2_28
WHEEL_PYTHONS = 3.11 3.12 3.13 3.14 3.15
requirements:
	uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 --no-header --no-annotate --quiet --output-file requirements.txt
	@for platform in $(WHEEL_PLATFORMS); do for python in $(WHEEL_PYTHONS); do \
	  echo "Looking for wheels for Python $$python on $$platform"; \
	  uv pip compile requirements.txt --only-binary :all: --python-platform $$platform --python-version $$python --quiet > /dev/null || exit; \
	done; done
