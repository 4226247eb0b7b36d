PYTHON ?= python3
VENV ?= .venv
BEATKEEPER_DATA ?= data
BIN = $(VENV)/bin
PIP = $(BIN)/python -m pip install --quiet --disable-pip-version-check
PYTEST = $(BIN)/python -m pytest --numprocesses auto --dist worksteal

.PHONY: data demo test test-slow test-long lint clean

demo: $(VENV)/.product
	$(BIN)/beatkeeper demo

data: $(VENV)/.product
	$(BIN)/python -m beatkeeper.evaluation.records $(BEATKEEPER_DATA) $(ONLY)

test: $(VENV)/.dev
	$(PYTEST) -m "not slow and not long"

test-slow: $(VENV)/.dev
	$(PYTEST) -m "slow and not long"

test-long: $(VENV)/.dev
	$(PYTEST) -m long

lint: $(VENV)/.dev build/stubs/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/basedpyright --pythonpath $(BIN)/python
	$(BIN)/basedpyright --pythonpath $(BIN)/python --project .ci/device-types.json

clean:
	rm -rf .venv build dist

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Beatkeeper needs Python 3.11 or later; try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml | $(BIN)/python
	$(PIP) --editable .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(PIP) --editable '.[dev]'
	touch $@ $(VENV)/.product

# The ESP32's stubs add its own modules; the shared ones are checked as the RP2040 has them.
build/stubs/.installed: | $(BIN)/python
	$(PIP) --upgrade --target build/stubs/rp2 'micropython-rp2-stubs==1.29.*'
	$(PIP) --upgrade --target build/stubs/esp32 'micropython-esp32-stubs==1.29.*'
	touch $@
