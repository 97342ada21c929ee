PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint docs bench clean

run: .venv/.has-base
	$(BIN)/ridesim run --preset ride-hail --fleet 5500 --reps 3 --out results/manhattan-morning --fresh

test: .venv/.has-test
	$(BIN)/pytest -n auto --maxprocesses 4

lint: .venv/.has-test .venv/.has-lint
	$(BIN)/ruff format --check .
	$(BIN)/ruff check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.has-docs
	$(BIN)/mkdocs build --strict

bench: .venv/.has-base
	$(BIN)/python -m benchmarks

clean:
	rm -rf .venv

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("ridesim needs Python 3.11 or later. Name one, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.has-%: pyproject.toml | $(BIN)/pip
	@echo "Installing ridesim into .venv; the first time takes a minute or two."
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.$(if $(filter base,$*),,[$*])'
	@touch $@
