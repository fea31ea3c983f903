PYTHON ?= python3
VENV ?= .venv
EXTRAS ?= dev
BIN := $(VENV)/bin
# Deno only lints, checks and formats the report's script and style; deno.json has its rules.
DENO := DENO_NO_UPDATE_CHECK=1 $(BIN)/deno

UNCOMPILED_TESTS := tests/alarms/test_contract.py tests/indices/narl/test_equations.py \
	tests/alarms/test_general.py -k 'not test_general or (asystole and not mitdb)'

.PHONY: demo test test-uncompiled lint generated bench clean

demo: $(VENV)/.has-broker
	$(BIN)/rtmonitor demo $(ARGS)

# The first commands compile the source and the kernels, so that no test that watches a clock has to wait for that.
# Many tests wait for a clock, so there are more processes than cores.
test: $(VENV)/.has-$(EXTRAS)
	$(BIN)/python -m compileall -q rtmonitor drivers simulators
	$(BIN)/rtmonitor run 'sim:?pressure=wave&duration=1' --speed max --out build/warm-up > /dev/null
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 4 --dist worksteal $(ARGS)

# With the compiler off, a debugger or a coverage tool sees into the kernels. Only short tests are quick enough.
test-uncompiled: $(VENV)/.has-$(EXTRAS)
	NUMBA_DISABLE_JIT=1 $(BIN)/pytest $(or $(ARGS),$(UNCOMPILED_TESTS))

lint: $(VENV)/.has-$(EXTRAS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(DENO) lint --quiet
	$(DENO) check --quiet rtmonitor/outputs/report/templates/viewer/main.js
	$(DENO) fmt --quiet --check
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy --strict rtmonitor drivers simulators

generated: $(VENV)/.has-$(EXTRAS)
	$(BIN)/rtmonitor config --defaults > config.toml
	$(BIN)/python -m rtmonitor.outputs.schemas docs
	$(BIN)/python -m rtmonitor.alarms.diagram docs/reference/alarm-states.md

bench: $(VENV)/.has-dev,bench
	$(BIN)/python -m benchmarks.$(or $(NAME),speed.release)

clean:
	rm -rf $(VENV) build *.egg-info

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "rtmonitor needs Python 3.11 or newer: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	@echo "Installing rtmonitor[$*] into $(VENV)"
	PYTHONWARNINGS=ignore $(BIN)/python -m pip install --quiet --editable '.[$*]'
	@touch $@
