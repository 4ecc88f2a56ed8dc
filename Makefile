PYTHON ?= python3
BIN := .venv/bin
SOURCES := framework/wearplan/search/native
NATIVE := $(wildcard $(SOURCES)/*.?pp $(SOURCES)/moves/*.hpp)

# Only what is imported gets compiled, and only once.
unexport PYTHONDONTWRITEBYTECODE
INSTALL := $(BIN)/pip install --quiet --no-compile

.PHONY: demo test thorough lint sanitize docs wheel

demo: .venv/installed
	$(BIN)/wearplan solve specs/p1.toml -o wearplan-demo.json --report wearplan-demo.html

# The compiler and the system's packages get on while pip installs. Each test process has one core.
test:
	$(MAKE) --jobs 3 --output-sync sanitize lint browser
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile $(TESTS)

thorough:
	$(MAKE) test TESTS=--thorough

lint: .venv/installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/clang-format --dry-run --Werror $(NATIVE)

# The annealer's own tests, on a build in which every warning, stray access and undefined operation is an error.
sanitize: build/sanitized/_native.so .venv/installed-dev
	LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
		ASAN_OPTIONS=detect_leaks=0 $(BIN)/pytest --capture=sys --native $< tests/test_simplex.py tests/test_moves.py

build/sanitized/_native.so: NANOBIND = $(shell $(BIN)/python -m nanobind --include_dir)/..
build/sanitized/_native.so: FLAGS = -std=c++17 -fPIC -fvisibility=hidden -fno-strict-aliasing \
	-isystem $(NANOBIND)/include -isystem $(NANOBIND)/ext/robin_map/include \
	-isystem $(shell $(BIN)/python -c "import sysconfig; print(sysconfig.get_path('include'))")
build/sanitized/_native.so: $(NATIVE) .venv/installed-nanobind
	mkdir -p $(@D)
	$(CXX) $(FLAGS) -c $(NANOBIND)/src/nb_combined.cpp -o $(@D)/nanobind.o
	$(CXX) $(FLAGS) -O1 -g -Wall -Wextra -Wshadow -Wno-missing-field-initializers -Werror -D_GLIBCXX_ASSERTIONS \
		-fsanitize=address,undefined -fno-sanitize-recover=all -shared $(SOURCES)/bindings.cpp $(@D)/nanobind.o -o $@

docs: .venv/installed-dev
	$(BIN)/python docs/generate.py

# For this machine's C library and later ones. cibuildwheel builds for older ones, and for other systems.
wheel: .venv/installed-dev
	rm -rf build/dist
	$(BIN)/python -m build --outdir build/dist
	PATH="$(abspath $(BIN)):$$PATH" auditwheel repair --wheel-dir dist build/dist/*.whl

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml $(NATIVE) | $(BIN)/pip
	$(INSTALL) --editable .
	touch $@

.venv/installed-nanobind: pyproject.toml | $(BIN)/pip
	$(INSTALL) "nanobind>=3.1,<4"
	touch $@

# PyTorch comes first, in the version that Ax is tested with.
.venv/installed-dev: $(NATIVE) .venv/installed-nanobind
	$(INSTALL) torch==2.13.0
	$(INSTALL) --editable ".[ax,dev]" ax-platform==1.3.1
	touch $@ .venv/installed

# The tests of GLPK and CBC skip where these cannot be had. Those of reports use Playwright's Chromium if there is no other.
CHROMIUM := command -v chromium || command -v chromium-browser || command -v google-chrome
.PHONY: programs browser
programs:
	@($(CHROMIUM)) && command -v glpsol && command -v cbc || ([ "$$(id -u)" = 0 ] && apt-get update -qq \
		&& apt-get install -y -qq chromium glpk-utils coinor-cbc > /dev/null) || true

browser: programs .venv/installed-dev
	@$(CHROMIUM) || $(BIN)/playwright install chromium
