PYTHON ?= python3
VENV ?= .venv
BIN = $(abspath $(VENV))/bin

.PHONY: demo test lint notebooks test-r bench

demo: $(VENV)/.base
	"$(BIN)/python" examples/demo.py demo.png

# Test processes run side by side, so each gets one BLAS thread.
test: $(VENV)/.dev
	OPENBLAS_NUM_THREADS=1 "$(BIN)/pytest" -q -n 2 --dist loadgroup $(TESTS)

lint: $(VENV)/.dev
	"$(BIN)/ruff" check
	"$(BIN)/ruff" format --check
	"$(BIN)/mypy"

# Add SAVE=--inplace to store the outputs.
notebooks: $(VENV)/.dev
	PATH="$(BIN):$$PATH" jupyter execute $(SAVE) notebooks/*.ipynb

test-r: $(VENV)/.base
	PATH="$(BIN):$$PATH" bash .ci/check-r

# Add REAL="a.h5ad b.h5ad" to time your own cells, joined by gene name.
bench: $(VENV)/.bench
	"$(BIN)/python" benchmarks/speed.py $(if $(REAL),--real $(REAL))

$(VENV)/pyvenv.cfg:
	"$(PYTHON)" -m venv "$(VENV)"

$(VENV)/.base: pyproject.toml $(VENV)/pyvenv.cfg
	"$(BIN)/pip" install -q -e . $(PINS)
	touch "$@"

$(VENV)/.dev $(VENV)/.bench: $(VENV)/.%: pyproject.toml $(VENV)/pyvenv.cfg
	"$(BIN)/pip" install -q -e ".[$*]" $(PINS)
	touch "$@" "$(VENV)/.base"
