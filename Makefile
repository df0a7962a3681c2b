PYTHON ?= python3
BIN := .venv/bin

# The official model is not shipped. Use a copy beside the checkout, if there is one.
ifndef SI_TRANSFORM_MODEL
ifneq ($(wildcard ../shared/data/model/GK2TM_VVT4.csv),)
export SI_TRANSFORM_MODEL := $(abspath ../shared/data/model/GK2TM_VVT4.csv)
endif
endif

.PHONY: demo test lint bench packages test-packages

demo: packages .venv/.base
	@$(BIN)/si-transform demo $(ARGS)

test: test-packages lint
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: test-packages .venv/.dev
	$(BIN)/python -m benchmarks $(ARGS)

packages:
	@PYTHON=$(PYTHON) sh scripts/system-packages.sh

test-packages:
	@PYTHON=$(PYTHON) sh scripts/system-packages.sh --test

$(BIN)/pip: | packages
	@echo "Creating a virtual environment in .venv"
	@$(PYTHON) -m venv .venv

.venv/.base: pyproject.toml | $(BIN)/pip
	@echo "Installing si-transform and its Python libraries into .venv"
	@$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/.dev: pyproject.toml | $(BIN)/pip
	@echo "Installing si-transform and its development tools into .venv"
	@$(BIN)/pip install --quiet --editable '.[dev]'
	@touch $@ .venv/.base
