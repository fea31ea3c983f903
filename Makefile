PYTHON ?= python3
VENV ?= .venv
EXTRAS ?= dev
BIN := $(VENV)/bin

.PHONY: demo test lint bench clean

demo: $(VENV)/.has-broker
	$(BIN)/rtmonitor demo $(ARGS)

# The first command compiles the kernels once, which the test processes would otherwise each do.
test: $(VENV)/.has-$(EXTRAS)
	$(BIN)/rtmonitor run 'sim:?duration=1' --speed max > /dev/null
	$(BIN)/pytest -n 4 --dist worksteal $(ARGS)

lint: $(VENV)/.has-$(EXTRAS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict rtmonitor drivers simulators

bench: $(VENV)/.has-dev,bench
	$(BIN)/python -m benchmarks.$(or $(NAME),speed)

clean:
	rm -rf $(VENV) build *.egg-info

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "rtmonitor needs Python 3.11 or newer: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	@echo "Installing rtmonitor[$*] into $(VENV)"
	PYTHONWARNINGS=ignore $(BIN)/python -m pip install --quiet --editable '.[$*]'
	@touch $@
