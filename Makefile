PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
OLDEST ?= .venv-oldest
# A file's tests stay on one worker, which builds their fixtures once. Each worker gets one core.
WORKERS ?= logical
PYTEST = -m pytest -n $(WORKERS) --maxprocesses 4 --dist loadfile -p tests.plugins.compile_locks
NARRATE = $(PYTHON) tools/narrate.py
DEMO := runs/demo-$(shell date +%Y%m%d-%H%M%S)

.PHONY: demo test test-oldest docs notebooks install

demo: install
	@$(NARRATE) "The paper's problem" $(BIN)/locker-gym bench --agents rollout,learned,nearest \
		--episodes 40 --jobs 2 --out $(DEMO)/paper
	@$(NARRATE) "Same-day delivery" $(BIN)/locker-gym bench --env SameDay \
		--agents replan,nearest,learned --episodes 30 --out $(DEMO)/same-day
	@$(NARRATE) "Training PPO to dispatch" $(BIN)/python train/stock_ppo.py --steps 24000 --days 30

# Many tests start Python, which may be set to keep no bytecode. mypy takes only one core.
test: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python -m compileall -q locker_gym
	$(BIN)/mypy & OMP_NUM_THREADS=1 $(BIN)/python $(PYTEST) && wait $$!

# Run this with Python 3.11: the oldest libraries have no wheels for the newest Pythons.
test-oldest: $(OLDEST)/installed
	$(OLDEST)/bin/locker-gym --help
	OMP_NUM_THREADS=1 $(OLDEST)/bin/python $(PYTEST) -p tests.plugins.missing_extras --tb=native

docs: install
	$(BIN)/mkdocs build --strict

notebooks: install
	$(BIN)/python tools/run_notebooks.py

install: $(VENV)/installed

$(VENV)/installed: pyproject.toml constraints.txt
	$(NARRATE) Installing $(PYTHON) -m venv $(VENV)
	$(NARRATE) Installing $(BIN)/pip install --quiet --constraint constraints.txt --editable ".[all,dev,docs]"
	# Tianshou asks for pandas 2, but the part of it that the tests use runs on pandas 3.
	$(NARRATE) Installing $(BIN)/pip install --quiet --constraint constraints.txt --no-deps tianshou
	touch $@

# The core's tests also write their inputs with the libraries of these three small extras.
# An old matplotlib works with a new pyparsing, but warns, which a test forbids.
$(OLDEST)/installed: pyproject.toml tests/lower_bounds.py
	$(PYTHON) -m venv --clear $(OLDEST)
	$(OLDEST)/bin/python tests/lower_bounds.py > $(OLDEST)/bounds.txt
	$(OLDEST)/bin/pip install --quiet --constraint $(OLDEST)/bounds.txt \
		--editable ".[geo,solvers,tables]" build hatchling psutil pyshp pytest pytest-xdist "pyparsing<3.3"
	touch $@
