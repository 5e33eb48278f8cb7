# Each target sets up all that it needs in .venv. Only Python 3.11 or later is required.
# With a C++ compiler, the kernel of the active-set engine is built too.
PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
PIP := "$(BIN)/python" -m pip --disable-pip-version-check

.PHONY: demo test lint bench clean

demo: $(VENV)/.has-core
	@"$(BIN)/swarmgap" demo

# The tests start many processes, and each would compile the source where no bytecode is written.
test: $(VENV)/.has-test
	"$(BIN)/python" -m compileall -q model heuristics baselines reporting plugin
	"$(BIN)/python" -m pytest -n 2 --dist worksteal

# mypy and import-linter cannot follow the mapping of folders to packages, so they get a copy.
lint: $(VENV)/.has-lint
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	rm -rf build
	mkdir -p build/typed
	cp -R plugin build/typed/swarmgap
	cp -R model heuristics baselines reporting build/typed/swarmgap
	cd build/typed && "$(BIN)/mypy" --config-file ../../pyproject.toml \
		--cache-dir ../../.mypy_cache --strict -p swarmgap
	cd build/typed && "$(BIN)/lint-imports" --no-cache ../../pyproject.toml

# Narrow it with, for example, make bench ONLY="exact mib-5-9".
bench: $(VENV)/.has-bench
	"$(BIN)/python" -m benchmarks $(ONLY)

clean:
	rm -rf $(VENV) build .mypy_cache .pytest_cache .ruff_cache *.egg-info
	rm -f baselines/active_set/_kernel.*

$(VENV)/.created:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("swarmgap needs Python 3.11 or later. Name one: make PYTHON=python3.11 ...")'
	$(PYTHON) -m venv $(VENV)
	@touch $@

$(VENV)/.has-%: pyproject.toml setup.py $(wildcard baselines/active_set/kernel/*pp) $(VENV)/.created
	$(PIP) install --quiet --editable ".$(if $(filter core,$*),,[$*])"
	@touch $@
