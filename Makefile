PYTHON ?= python3
BIN := .venv/bin
NATIVE := $(wildcard framework/wearplan/search/native/*.?pp)

.PHONY: demo test lint docs

demo: .venv/installed
	$(BIN)/wearplan solve specs/p1.toml -o wearplan-demo.json --report wearplan-demo.html

test: lint browser
	$(BIN)/pytest -n 2 --dist loadfile -m "not alone"
	$(BIN)/pytest -m alone

lint: .venv/installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed-dev
	$(BIN)/python docs/generate.py

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml $(NATIVE) | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

# PyTorch comes first, in the version that Ax is tested with.
.venv/installed-dev: pyproject.toml $(NATIVE) | $(BIN)/pip
	$(BIN)/pip install --quiet torch==2.13.0
	$(BIN)/pip install --quiet --editable ".[ax,dev]" ax-platform==1.3.1
	touch $@ .venv/installed

# The report's tests use Chromium from the PATH, or else Playwright's own.
.PHONY: browser
browser: .venv/installed-dev
	@command -v chromium || command -v chromium-browser || command -v google-chrome \
		|| ([ "$$(id -u)" = 0 ] && apt-get update -qq && apt-get install -y -qq chromium > /dev/null) \
		|| $(BIN)/playwright install chromium
