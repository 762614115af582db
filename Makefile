# `make demo` and `make test` set up all that they need, in .venv and build/.

PYTHON ?= python3
VENV ?= .venv
# Also BUILD_FLAGS (for pip), CMAKE_FLAGS (for the engine's tests) and PYTEST_FLAGS.

BIN := $(VENV)/bin
export PATH := $(abspath $(BIN)):$(PATH)

PIP := $(BIN)/python -m pip install --quiet
# Editable, so that Python finds the compiled module from anywhere, the checkout included.
# The build folder stays, so that only what changed is compiled again.
INSTALL := $(PIP) --no-build-isolation -C build-dir=build/python $(BUILD_FLAGS) --editable
# The folders are listed too: they change when a file is removed.
ENGINE := CMakeLists.txt $(shell find src)
CXX_FILES = $(shell find src tests -name '*.cpp' -o -name '*.hpp' -o -name '*.h' -o -name '*.inc')
# Older sanitizers cannot start under a recent kernel's address randomisation.
FIXED_ADDRESSES = $(shell setarch -R true 2>/dev/null && echo setarch -R)

LOWEST := build/lowest
LOWEST_TESTS := $(wildcard $(addprefix tests/, \
	tables readers inputs velocity model3d calibration export magnitudes releases \
	batch/test_batch.py batch/test_batch_cluster.py batch/test_batch_growth.py))
PLAIN := $(abspath build/plain)
ACTIONLINT := $(abspath build/actionlint)
SITE := import sysconfig; print(sysconfig.get_path("platlib"))

.PHONY: build demo test test-lowest test-arm test-wheel lint lint-wheels format sanitize dist \
	benchmark-tools clean
.NOTPARALLEL:

build: $(VENV)/.built

demo: build
	$(BIN)/obspy-octo demo

test: build $(VENV)/.tests
	$(BIN)/python -m pytest $(PYTEST_FLAGS)

# Reading and writing, at the lowest versions that pyproject.toml allows. The package is not built
# again: Python finds the checkout, and the engine and the entry points are copied from $(VENV).
test-lowest: build $(LOWEST)/.ready
	cd "$$($(BIN)/python -c '$(SITE)')" && cp -R obspy_octo obspy_octo-*.dist-info \
		"$$($(abspath $(LOWEST))/bin/python -c '$(SITE)')"
	PYTHONPATH="$(CURDIR)" $(LOWEST)/bin/python -m pytest $(LOWEST_TESTS) $(PYTEST_FLAGS)

lint: $(VENV)/.linters
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@$(BIN)/clang-format --dry-run --Werror $(CXX_FILES)
	$(BIN)/python tools/check_engine_layers.py src
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# The workflow needs actionlint on the path, or else micromamba, which fetches it from conda-forge.
lint-wheels: export PATH := $(PATH):$(ACTIONLINT)/bin
lint-wheels: $(VENV)/.tools
	if ! command -v actionlint && command -v micromamba; then \
		micromamba create -q -y -p $(ACTIONLINT) -c conda-forge actionlint; fi
	if command -v actionlint; then actionlint .github/workflows/*.yml; \
		else echo "SKIPPED: the workflow is not checked, since actionlint is absent."; fi
	$(PIP) "cibuildwheel~=4.4"
	for system in linux macos windows; do \
		$(BIN)/cibuildwheel --print-build-identifiers --platform $$system || exit; done

format: $(VENV)/.linters
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	@$(BIN)/clang-format -i $(CXX_FILES)

define run_engine_tests
	$(BIN)/cmake -S . -B build/$(1) -G Ninja -DCMAKE_BUILD_TYPE=RelWithDebInfo \
		-DOCTO_TESTS=ON -DOCTO_SANITIZE=$(2) $(CMAKE_FLAGS)
	$(BIN)/cmake --build build/$(1) --target engine_tests
	UBSAN_OPTIONS=halt_on_error=1:print_stacktrace=1 $(FIXED_ADDRESSES) \
		$(BIN)/ctest --test-dir build/$(1) --output-on-failure
endef

# It needs doctest, such as Debian's doctest-dev.
sanitize: COMMA := ,
sanitize: $(VENV)/.tools
	$(call run_engine_tests,address,address$(COMMA)undefined$(COMMA)float-cast-overflow)
	$(call run_engine_tests,thread,thread)

# The engine's tests for 64-bit ARM, under emulation. It needs Debian's g++-aarch64-linux-gnu,
# qemu-user and doctest-dev.
test-arm: $(VENV)/.tools
	$(BIN)/cmake -S . -B build/arm -G Ninja -DCMAKE_BUILD_TYPE=Release -DOCTO_TESTS=ON \
		--toolchain tools/aarch64.cmake $(CMAKE_FLAGS)
	$(BIN)/cmake --build build/arm --target engine_tests
	$(BIN)/ctest --test-dir build/arm --output-on-failure

# The wheel is built from the sdist, which proves the sdist whole.
dist: $(VENV)/.tools
	rm -rf dist
	$(BIN)/python -m build

# On Linux: repair the wheel, and run the main job from it with no compiler on the path.
test-wheel: dist
	$(PIP) auditwheel patchelf
	$(BIN)/auditwheel repair --wheel-dir dist/repaired dist/*.whl
	$(BIN)/python -m venv --clear $(PLAIN)
	PATH="$(PLAIN)/bin" python -m pip install --quiet --no-compile --only-binary :all: \
		dist/repaired/*.whl
	PATH="$(PLAIN)/bin" python tools/check_install.py

benchmark-tools: build
	$(INSTALL) ".[benchmark]"

clean:
	rm -rf build dist $(VENV)/.built

$(VENV)/.tools:
	$(PYTHON) -m venv $(VENV)
	$(PIP) "pip>=23.1" build cmake ninja "pybind11>=2.12" "scikit-build-core>=0.10"
	touch $@

$(VENV)/.built: $(VENV)/.tools pyproject.toml $(ENGINE)
	$(INSTALL) .
	touch $@

# PyTorch goes first, or SeisBench would choose its version.
$(VENV)/.tests: $(VENV)/.tools pyproject.toml
	$(PIP) torch==2.13.0
	$(INSTALL) ".[test]"
	touch $@

$(LOWEST)/.ready: $(VENV)/.tools pyproject.toml tools/lowest_versions.py
	$(BIN)/python -m venv --clear $(LOWEST)
	$(BIN)/python tools/lowest_versions.py test --without seisbench > $(LOWEST)/requirements.txt
	$(LOWEST)/bin/python -m pip install --quiet --no-compile --only-binary :all: \
		-r $(LOWEST)/requirements.txt
	touch $@

$(VENV)/.linters: $(VENV)/.tools pyproject.toml
	$(INSTALL) ".[lint]"
	touch $@
