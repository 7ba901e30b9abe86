# Needs only make and Python 3.11 or later. Each target sets up its own environment.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
PYTEST = $(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile $(PYTEST_FLAGS)

.PHONY: demo test test-slow lint docs refresh-docs clean

demo: $(VENV)/.run
	$(BIN)/bayesmd demo

test: $(VENV)/.test
	$(PYTEST) -m "not slow" $(TESTS)

test-slow: $(VENV)/.test
	$(PYTEST) -m slow $(TESTS)

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: $(VENV)/.docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs docs/_build
	@echo "Open docs/_build/index.html"

refresh-docs: $(VENV)/.test
	$(BIN)/python docs/tools/examples.py
	$(BIN)/python docs/tools/notebooks.py
	$(BIN)/python docs/tools/make_pictures.py
	$(BIN)/python docs/tools/make_papers.py

clean:
	rm -rf $(VENV) bayesmd-demo docs/_build .coverage

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.test $(VENV)/.lint $(VENV)/.docs: $(VENV)/.%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@
