VENV ?= .venv
ifeq ($(OS),Windows_NT)
PYTHON ?= python
PROGRAM := Scripts/python.exe
else
PYTHON ?= python3
PROGRAM := bin/python
endif
# Recipes keep to what both sh and cmd understand: double quotes, and Python for the rest.
PY := "$(VENV)/$(PROGRAM)"
TOUCH := $(PY) -c "import pathlib, sys; [pathlib.Path(name).touch() for name in sys.argv[1:]]"

# Tests start many processes, each of which would compile every module that it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install run test test-lowest lint benchmark benchmark-compare

install: $(VENV)/.core
	$(PY) -m gapower compile

run: $(VENV)/.core
	$(PY) -m gapower.run -m algo=annealed,plain "seed=range(50)"

# SLOW=1 adds the tests that are marked slow.
test: $(VENV)/.test
	$(PY) -m pytest --numprocesses 2 --dist worksteal $(if $(SLOW),,-m "not slow") $(ARGS)

# pip cannot ask for the lowest versions; uv can.
test-lowest: $(VENV)/.core
	$(PY) -m pip install --quiet uv
	$(PY) -m uv venv --quiet --clear --python $(PY) build/lowest
	$(PY) -m uv pip install --quiet --python build/lowest --resolution lowest-direct --editable ".[test,pandapower,gis,dask]"
	"build/lowest/$(PROGRAM)" -m pytest $(ARGS)

lint: $(VENV)/.lint
	$(PY) -m ruff check .
	$(PY) -m ruff format --check .
	$(PY) -m mypy

benchmark: $(VENV)/.benchmark
	$(PY) -m tests.benchmarks $(if $(CASES),--cases "$(CASES)") $(ARGS)

benchmark-compare: $(VENV)/.core
	$(PY) -m tests.benchmarks.compare "$(OLD)" "$(NEW)"

$(VENV)/$(PROGRAM):
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: pyproject.toml | $(VENV)/$(PROGRAM)
	$(PY) -m pip install --quiet --editable .
	@$(TOUCH) $@

# One stamp for each extra.
$(VENV)/.%: pyproject.toml | $(VENV)/$(PROGRAM)
	$(PY) -m pip install --quiet --editable ".[$*]"
	@$(TOUCH) $@ $(VENV)/.core
