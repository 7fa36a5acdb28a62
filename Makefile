PYTHON ?= python3
BIN := .venv/bin
PYTEST := OMP_NUM_THREADS=1 $(BIN)/pytest -q -rfEs
# One more than two cores need, because many tests wait for a server or a browser.
SPREAD := -n 3 --dist worksteal

.PHONY: run demo check test types quick-tests test-long test-training test-deployment test-oldest

run demo check: .venv/has-service
	$(BIN)/dstcast $@ $(ARGS)

test: .venv/has-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(MAKE) --no-print-directory -j2 types quick-tests

# The training code's types need PyTorch, so test-training checks them.
types: .venv/has-tools
	$(BIN)/mypy --exclude dstcast/training/ --follow-imports silent

quick-tests: .venv/has-tools
	$(PYTEST) $(SPREAD) --ignore tests/training -m 'not long' $(ARGS)

test-long: .venv/has-tools
	$(PYTEST) $(SPREAD) --ignore tests/training -m long $(ARGS)

test-training: .venv/has-training
	$(BIN)/mypy
	$(PYTEST) $(SPREAD) tests/training $(ARGS)

# Needs root; docs/deployment.md lists the Debian packages.
test-deployment: .venv/has-tools
	$(PYTEST) --no-skips -v tests/system $(ARGS)

# The service, on the oldest release of each library that pyproject.toml allows.
OLDEST := .venv/oldest
OLDEST_TESTS := tests/interface tests/cli tests/store tests/files tests/test_*.py \
    tests/engine/test_only_what_is_new.py \
    tests/daemon/test_process.py tests/verify/test_command.py tests/web/test_api.py \
    tests/web/test_behind_a_proxy.py tests/web/test_hapi.py
test-oldest: | $(BIN)/pip
	$(BIN)/pip install -q uv
	$(BIN)/uv venv -q --clear --python $(BIN)/python $(OLDEST)
	$(BIN)/uv pip compile -q --resolution lowest-direct pyproject.toml > $(OLDEST)/pins.txt
	$(BIN)/uv pip install -q --python $(OLDEST) -r $(OLDEST)/pins.txt -e '.[test]'
	OMP_NUM_THREADS=1 $(OLDEST)/bin/pytest -q -rfEs $(SPREAD) $(or $(ARGS),$(OLDEST_TESTS))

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
