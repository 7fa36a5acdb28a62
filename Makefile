PYTHON ?= python3
BIN := .venv/bin

.PHONY: run demo test

run: .venv/has-service
	$(BIN)/dstcast run $(ARGS)

demo: .venv/has-service
	$(BIN)/dstcast demo $(ARGS)

test: .venv/has-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal $(ARGS)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/has-service: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e .
	touch $@

# The release of PyTorch that the shipped networks were trained with.
.venv/has-tools: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q --no-compile -e '.[test,train]' torch==2.13.0
	touch $@ .venv/has-service
