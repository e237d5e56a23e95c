PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
DEMO := runs/demo-$(shell date +%Y%m%d-%H%M%S)

.PHONY: demo test install

demo: install
	$(BIN)/locker-gym train --recipe quick --minutes 1.25 --out $(DEMO)/agent
	$(BIN)/locker-gym bench --agents random,nearest,rollout,learned,$(DEMO)/agent \
		--episodes 60 --jobs 2 --out $(DEMO)/bench

test: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest

install: $(VENV)/installed

$(VENV)/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[all,dev]"
	# Tianshou asks for pandas 2, but the part of it that the tests use runs on pandas 3.
	$(BIN)/pip install --quiet --constraint constraints.txt --no-deps tianshou
	touch $@
