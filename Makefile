PYTHON ?= python3
BIN := .venv/bin

# The official model is not shipped. Use a copy beside the checkout, if there is one.
ifndef SI_TRANSFORM_MODEL
ifneq ($(wildcard ../shared/data/model/GK2TM_VVT4.csv),)
export SI_TRANSFORM_MODEL := $(abspath ../shared/data/model/GK2TM_VVT4.csv)
endif
endif

# Installs what the system lacks of the named groups of packages.
PACKAGES := PYTHON=$(PYTHON) sh scripts/system-packages.sh
FOR_SERVER := $(MAKE) --no-print-directory -f packaging/server.mk
PYTEST := $(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile
QUICK_TESTS := geodesy files/formats models/test_reader.py test_atomic.py \
	sql/test_conformance.py views/test_create.py migrate/test_shapes.py
# Tests that repeat others, or that no version of PostgreSQL, PostGIS or PROJ can change.
SAME_ON_ANY_SERVER := cli clients detection docs files geodesy migrate/qgis web windows \
	models/export/test_ntv2.py models/export/test_plot.py models/test_download.py \
	migrate/test_command.py migrate/test_conversions.py migrate/phases/test_faults.py \
	models/test_reader.py test_demo.py test_packaging.py views/test_qgis.py

.PHONY: all install uninstall deb demo serve check test test-database test-servers test-windows
.PHONY: lint lint-quick pins fuzz bench clean
.NOTPARALLEL:

# The extension, for the server that PG_CONFIG names.
all install uninstall deb: | packages-build .venv/.base
	+@$(FOR_SERVER) $@

demo: packages-demo .venv/.base
	@$(BIN)/si-transform demo $(ARGS)

serve: .venv/.web
	@$(BIN)/si-transform serve $(ARGS)

# What to run before each commit: the linters, and the quick tests of each part.
check: packages-check lint-quick
	SI_TRANSFORM_ENGINES=c $(PYTEST) $(addprefix tests/,$(QUICK_TESTS)) \
	    -k 'not any_damage and not rewrite-' $(ARGS)

test: packages-test packages-browser lint
	$(PYTEST) $(ARGS)
ifndef ARGS
	+@$(FOR_SERVER) fuzz sanitize
endif

test-database: packages-database .venv/.dev
	$(PYTEST) $(addprefix --ignore tests/,$(SAME_ON_ANY_SERVER)) $(ARGS)

test-servers test-windows: test-%: packages-root
	sh scripts/debian-root.sh $* $(ARGS)

lint: packages-lint lint-quick
	+@PATH="$(CURDIR)/$(BIN):$$PATH" $(FOR_SERVER) lint

# All but the linters for C, which need clang.
lint-quick: packages-check .venv/.dev node_modules/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	npm run --silent lint
	shellcheck .ci/run docker/*.sh scripts/*.sh

# Pins the newest version of every Python library and tool. Run `make test` afterwards.
pins: packages-python
	$(PYTHON) -m venv --clear build/pins
	build/pins/bin/pip install --quiet --editable '.[dev]'
	{ grep '^#' constraints.txt; build/pins/bin/pip freeze --exclude-editable; } > build/pins/new
	mv build/pins/new constraints.txt

# Longer than the tests' own run, and the readers of files too.
fuzz: packages-lint .venv/.dev
	+@$(FOR_SERVER) fuzz FUZZ_RUNS=20000000
	$(BIN)/pip install --quiet --editable '.[fuzz]'
	$(BIN)/python -m fuzz $(ARGS)

bench: packages-test packages-browser .venv/.dev
	$(BIN)/python -m benchmarks $(ARGS)

clean:
	rm -rf build dist

packages-%:
	@$(PACKAGES) $*

node_modules/.installed: package.json package-lock.json
	npm ci --no-audit --no-fund --ignore-scripts
	@touch $@

$(BIN)/pip:
	@$(PACKAGES) python
	@echo "Creating a virtual environment in .venv"
	@$(PYTHON) -m venv .venv

.venv/.base: pyproject.toml | $(BIN)/pip
	@echo "Installing si-transform and its Python libraries into .venv"
	@$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/.web: pyproject.toml | $(BIN)/pip
	@echo "Installing si-transform and its web server into .venv"
	@$(BIN)/pip install --quiet --editable '.[web]'
	@touch $@ .venv/.base

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing si-transform and its development tools into .venv"
	@$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	@touch $@ .venv/.base .venv/.web
