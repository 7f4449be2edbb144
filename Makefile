# `make help` lists the targets. Each builds .venv from requirements.lock when it needs to.
# To use the active environment instead, such as conda's, add ENV=active.

PYTHON ?= python3
ifeq ($(ENV),active)
  PY := python
  READY :=
else
  PY := .venv/bin/python
  READY := .venv/ready
endif
OLDEST := build/oldest
TESTS := tests angcore

export PYTHONPATH := $(CURDIR)
# These arguments of Python make it run the remaining ones without the user's settings.
ISOLATED := -I tools/isolated.py
# These run whole processes side by side, where spinning BLAS threads would only be in the way.
reproduce refresh validate test oldest: export OPENBLAS_NUM_THREADS := 1

# Neither make nor a shell may interpret what the user typed, so it travels in the environment.
OPTIONS := NB PARAMS FILE VAR S
MAKEOVERRIDES :=
unexport $(OPTIONS)
$(foreach name,$(OPTIONS),$(eval export ANGCORE_$(name) := $$(value $(name))))

.PHONY: help reproduce validate test oldest lint run analyze refresh lab bench coverage lock clean

help: ## list these targets
	@sed -n 's/^\([a-z]*\):.*## \(.*\)/\1|\2/p' Makefile | awk -F'|' '{ printf "make %-10s %s\n", $$1, $$2 }'

reproduce: $(READY) ## run all notebooks, print the scorecard, write the book build/index.html
	@$(PY) $(ISOLATED) -m tools reproduce

validate: $(READY) ## rerun the stored notebooks, and list the published numbers that moved: [NB=03]
	@$(PY) $(ISOLATED) -m tools validate

test: lint validate ## run lint, validate, the tests and the doctests
	$(PY) $(ISOLATED) -m pytest -q -n 2 --dist loadfile $(TESTS)

oldest: ## run the tests and doctests at the lower bounds of pyproject.toml (Linux, Python 3.11)
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info[:2] != (3, 11) and "The lower bounds include Python 3.11. Name it: make oldest PYTHON=python3.11")'
	$(PYTHON) -m venv $(OLDEST)
	$(OLDEST)/bin/python -m tools.lower_bounds > $(OLDEST)/pins.txt
	$(OLDEST)/bin/python -m pip install -q -r $(OLDEST)/pins.txt -e '.[notebooks,test]'
	$(OLDEST)/bin/python $(ISOLATED) -m pytest -q -n 2 --dist loadfile $(TESTS)

lint: $(READY) ## run only ruff, mypy and numpydoc's validation
	$(PY) -m ruff check .
	$(PY) -m ruff format --check .
	$(PY) -m mypy
	$(PY) -m tools.docstrings

run: $(READY) ## run one notebook with other parameters: NB=03 PARAMS="M=500 rho=0.5"
	@$(PY) $(ISOLATED) --keep-home -m tools run

analyze: $(READY) ## analyse the matrices in a file: FILE=data.mat [S=2] [VAR=name]
	@$(PY) $(ISOLATED) --keep-home -m tools analyze

refresh: $(READY) ## regenerate the stored notebooks from their .py sources: [NB=03]
	@$(PY) $(ISOLATED) -m tools refresh

lab: export JUPYTER_PREFER_ENV_PATH := 1
lab: export JUPYTER_PATH := $(CURDIR)/tools/jupyter$(if $(JUPYTER_PATH),:$(JUPYTER_PATH))
lab: $(READY) ## open the notebooks in JupyterLab
	$(PY) -m jupyterlab --LabApp.default_url=/lab/tree/notebooks

bench: $(READY) ## install the peer libraries (one is GPL), and measure speed beside them
	$(PY) -m pip install -q $(if $(READY),-c requirements.lock) --no-build-isolation -e '.[bench]'
	$(PY) -m tools.benchmarks

coverage: $(READY) ## measure how often error bars, values and Jacobians hold, on random problems
	$(PY) -m tools.validation.coverage
	$(PY) -m tools.validation.outcomes
	$(PY) -m tools.validation.jacobians

lock: ## pin the dependencies of pyproject.toml anew (needs uv)
	uv pip compile -q pyproject.toml --extra plot --extra hdf5 --extra notebooks --extra test \
	  --universal --python-version 3.11 --no-annotate --no-header -o requirements.lock

clean: ## remove build/
	rm -rf build

# Elsewhere pip would try to compile the lock's packages, and fail late and obscurely.
define CHECK_WHEELS
import platform, sys
if not (3, 11) <= sys.version_info[:2] <= (3, 14):
    sys.exit("requirements.lock has wheels for Python 3.11 to 3.14, and this is %s. "
             "Name another: make PYTHON=python3.13 ..." % platform.python_version())
if sys.platform == "darwin" and platform.machine() == "x86_64":
    sys.exit("requirements.lock has no wheels for Intel Macs. Try conda: see docs/reproducing.md.")
endef

# make erases a .venv only if it has marked it as its own, with the file made-by-make.
FOREIGN := $(if $(wildcard .venv/made-by-make),,$(shell ls -A .venv 2>/dev/null))
define KEEP_FOREIGN
.venv has no working Python or no pip. make has not marked it as its own, and so leaves it.
To use it, activate it, install requirements.lock and this project, and add ENV=active to the command.
To let make build its own, rename or remove .venv
endef

# Its own is rebuilt if its Python is gone, if PYTHON names another, or if the folder has moved.
ifneq ($(ENV),active)
  IDENTITY := -c 'import os, sys; print(os.path.realpath(sys.base_prefix), sys.version)'
  FOUND := $(shell $(PY) $(IDENTITY) 2>/dev/null)
  WANTED := $(if $(filter file,$(origin PYTHON)),$(FOUND),$(shell $(PYTHON) $(IDENTITY)))
  MOVED := $(shell grep -qsF "$$(pwd -P)/.venv/" .venv/bin/pip || echo moved)
  ifeq ($(FOUND),)
    .PHONY: .venv/bin/pip
  else ifeq ($(FOREIGN),)
    ifneq ($(FOUND)$(MOVED),$(WANTED))
      .PHONY: .venv/bin/pip
    endif
  else ifneq ($(FOUND),$(WANTED))
    $(warning .venv is not make's own, so it keeps its Python. To use $(PYTHON), remove .venv)
  endif
endif

.venv/bin/pip: export CHECK_WHEELS := $(CHECK_WHEELS)
.venv/bin/pip:
	$(if $(FOREIGN),$(error $(KEEP_FOREIGN)))
	@$(PYTHON) -c "$$CHECK_WHEELS"
	@echo "Making a new .venv with $$($(PYTHON) --version)."
	@test ! -e .venv/made-by-make || rm -rf .venv
	@mkdir -p .venv && touch .venv/made-by-make  # first, since the next step can fail halfway
	$(PYTHON) -m venv .venv

.venv/ready: .venv/bin/pip requirements.lock pyproject.toml
	@echo "Installing requirements.lock into .venv. This takes a few minutes, once."
	$(PY) -m pip install -q -r requirements.lock
	$(PY) -m pip install -q --no-deps --no-build-isolation -e .
	$(PY) -c 'import matplotlib.pyplot'  # builds the font cache, which would speak up in a notebook
	touch $@
