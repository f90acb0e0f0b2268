# Paths stay relative, so that the checkout may live in a folder with a space in its name.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench soak openapi docs

demo: .venv/has-service .venv/tried-postgres
	$(BIN)/python -m palmgren serve --demo $(ARGS)

test: .venv/has-test .venv/tried-postgres
	@$(BIN)/python -m compileall -q service client/src
	$(BIN)/python -m pytest -n 3 --dist loadfile --no-loadscope-reorder $(ARGS)

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/has-test .venv/has-bench .venv/tried-postgres
	$(BIN)/python -m benchmarks $(ARGS)

soak: .venv/has-test .venv/tried-postgres
	SOAK_KILLS=100 $(BIN)/python -m pytest -s --timeout 3600 tests/system/test_faults.py $(ARGS)

openapi: .venv/has-service
	$(BIN)/python -m palmgren openapi > openapi/openapi.json

docs: .venv/has-service
	$(BIN)/python -m tests.docs.warning_tables

.venv/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Palmgren needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

# Optional: without it, Palmgren runs another installed PostgreSQL 18, or the one that pip brings.
.venv/tried-postgres: | .venv/pyvenv.cfg
	@conda=$$(command -v micromamba || command -v mamba || command -v conda) || exit 0; \
	echo "Installing conda-forge's PostgreSQL 18 into .venv/postgres"; \
	rm -rf .venv/postgres; \
	"$$conda" create --yes --quiet --prefix "$$(pwd -P)/.venv/postgres" \
		--override-channels --channel conda-forge postgresql=18 || { \
		rm -rf .venv/postgres; \
		echo "That failed, so going on without it. To try again, remove $@."; \
	}; \
	touch $@

.venv/has-service: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/has-%: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	@touch $@ .venv/has-service
