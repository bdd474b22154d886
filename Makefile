PYTHON ?= python3
DEVICE ?= mv210-202
BIN := .venv/bin

.PHONY: help run test test-chip test-esp32 fuzz soak lint bench docs clean

help:  ## List the targets
	@awk -F ':.*## ' '/^[a-z0-9-]+:.*## / { printf "make %-10s %s\n", $$1, $$2 }' Makefile

run: .venv/installed  ## Start a twin and its panel; add DEVICE=mv210-212 or ARGS="--rtu pty"
	@$(BIN)/modtwin run $(DEVICE) --panel auto $(ARGS)

# Three workers also on two cores, since the tests wait much of the time.
test: .venv/installed-dev  ## Run the tests; ARGS goes to pytest
	$(BIN)/pytest --numprocesses 3 --ignore tests/chip --ignore tests/esp32 $(ARGS)

test-chip: .venv/installed-dev  ## Run the firmware on an emulated RP2040; it needs the images, and 20 to 60 min
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile tests/chip $(ARGS)

# One at a time: the emulator runs in real time, and needs two cores.
test-esp32: .venv/installed-dev  ## Run the firmware on an emulated ESP32; it needs the image, and MODTWIN_ESP32_QEMU
	$(BIN)/pytest tests/esp32 $(ARGS)

fuzz: .venv/installed-fuzz  ## Fuzz our parsers for 5 minutes; for longer, ARGS="--seconds 600"
	$(BIN)/python -m tests.fuzz $(ARGS)

soak: .venv/installed-dev  ## Send each device a million requests, with a board's spare heap
	$(BIN)/python -m tests.soak $(ARGS)

lint: .venv/installed-dev  ## Check style, types and layers
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=firmware $(BIN)/lint-imports --no-logo

bench: .venv/installed-dev  ## Measure speed and memory, beside pymodbus and libmodbus
	$(BIN)/python -m bench $(ARGS)

docs: .venv/installed-dev  ## Make the register tables and the schematics in docs/ anew
	$(BIN)/python -m modtwin.maps.document docs/devices/*-registers.md
	$(BIN)/python -m docs.schematics

clean:  ## Remove the virtual environment and the caches
	rm -rf .venv .micropython .fuzz .hypothesis .import_linter_cache .mypy_cache .pytest_cache .ruff_cache

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "modtwin needs Python 3.11 or later; name one, as in: make run PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch .venv/installed $@

.venv/installed-fuzz: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev,fuzz]'
	@touch .venv/installed .venv/installed-dev $@
