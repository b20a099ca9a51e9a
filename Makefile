# Each target sets up what it needs, in .venv.
BIN = .venv/bin

$(BIN)/pytest: pyproject.toml
	python3 -m venv .venv
	$(BIN)/python -m pip install -q -e ".[dev]"
	touch $@

.PHONY: test lint notebooks benchmarks

test: $(BIN)/pytest
	$(BIN)/pytest -n 2

lint: $(BIN)/pytest
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

notebooks: $(BIN)/pytest
	PATH="$(CURDIR)/$(BIN):$$PATH" python notebooks/run.py --save

benchmarks: $(BIN)/pytest
	$(BIN)/python -m benchmarks.report --full $(if $(DEVICE),--device $(DEVICE))
