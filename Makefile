PYTHON ?= python3
BIN := .venv/bin
PYTEST := OMP_NUM_THREADS=1 $(BIN)/pytest -q -rfEs
SPREAD := -n auto --maxprocesses 4 --dist worksteal

.PHONY: run demo check test test-training test-deployment

run demo check: .venv/has-service
	$(BIN)/dstcast $@ $(ARGS)

# The training code's types need PyTorch, so test-training checks them.
test: .venv/has-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --exclude dstcast/training/ --follow-imports silent
	$(BIN)/lint-imports --no-cache
	$(PYTEST) $(SPREAD) --ignore tests/training $(ARGS)

test-training: .venv/has-training
	$(BIN)/mypy
	$(PYTEST) $(SPREAD) tests/training $(ARGS)

# Needs root; docs/deployment.md lists the Debian packages.
test-deployment: .venv/has-tools
	$(PYTEST) --no-skips -v tests/system $(ARGS)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/has-service: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e .
	touch $@

.venv/has-tools: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q --no-compile -e '.[test]'
	touch $@ .venv/has-service

# The release of PyTorch that the shipped networks were trained with.
.venv/has-training: .venv/has-tools
	$(BIN)/pip install -q --no-compile -e '.[train]' torch==2.13.0
	touch $@
