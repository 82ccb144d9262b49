# make demo                 synthesise some speech, find its units and score them
# make demo AUDIO=folder    find the units of your own recordings
# make test                 lint, types, layers and tests
# make benchmark            speed, beside hmmlearn and dynamax
# make arm                  the kernels' tests and the demo on an emulated aarch64
#
# Each target first installs what it needs into its own environment, $(VENV).

PYTHON ?= python3
VENV ?= .venv
TORCH_CPU_INDEX ?= https://download.pytorch.org/whl/cpu

BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
TORCH := $(shell grep '^torch==' requirements.txt)

.PHONY: demo install test lint benchmark arm

demo: install
ifdef AUDIO
	$(BIN)/beerlike discover "$$AUDIO" -o "$${OUT:-exp/$$(basename "$$AUDIO")}"
else
	$(BIN)/beerlike demo -o "$${OUT:-exp/demo}"
endif

install: $(VENV)/.installed

test: lint
	$(BIN)/pytest -n 2 --dist loadfile

lint: $(VENV)/.extra-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: $(VENV)/.extra-benchmark
	$(BIN)/python -m benchmarks

arm: | $(BIN)/pip
	$(INSTALL) uv
	PATH="$(abspath $(BIN)):$$PATH" .ci/arm exp/arm
	exp/arm/python -m pytest tests/core/kernels tests/encoders/test_products.py
	exp/arm/python -m beerlike demo -o "$$(mktemp -d exp/arm/demo-XXXX)"

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || { \
		echo "beerlike needs Python 3.11 or newer; name one with PYTHON=..." >&2; exit 1; }
	@case "$$(uname -sm) $$(sw_vers -productVersion 2>/dev/null)" in \
		"Darwin x86_64 "*) echo "PyTorch 2.6 and newer have no build for Intel Macs; see docs/install.md." >&2; exit 1;; \
		"Darwin arm64 1"[123].*) echo "The versions that make installs need macOS 14; docs/install.md has a line for macOS 12 and 13." >&2; exit 1;; \
	esac
	$(PYTHON) -m venv $(VENV)

# On Linux, PyPI's torch brings several GB of CUDA. So without a GPU, look for the CPU build where
# pip looks anyway and then in PyTorch's own index; if neither has it, PyPI's is installed next.
$(VENV)/.installed: pyproject.toml requirements.txt | $(BIN)/pip
	@echo "Installing into $(VENV), which takes a few minutes the first time."
	@if [ "$$(uname)" = Linux ] && ! nvidia-smi -L >/dev/null 2>&1; then \
		for index in "" "--index-url=$(TORCH_CPU_INDEX)"; do \
			$(INSTALL) --no-deps --retries 0 --timeout 5 $$index "$(TORCH)+cpu" 2>/dev/null && break; \
		done; \
	fi; true
	$(INSTALL) --constraint requirements.txt --editable .
	@$(BIN)/python -m compileall -qq beerlike
	@touch $@

$(VENV)/.extra-%: $(VENV)/.installed
	$(INSTALL) --constraint requirements.txt --editable ".[$*]"
	@touch $@
