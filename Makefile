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

export PYTHONPATH := $(CURDIR)
export JUPYTER_PREFER_ENV_PATH := 1
# These run whole processes side by side, where spinning BLAS threads would only be in the way.
reproduce refresh test: export OPENBLAS_NUM_THREADS := 1

# Neither make nor a shell may interpret what the user typed, so it travels in the environment.
OPTIONS := NB PARAMS FILE VAR S
MAKEOVERRIDES :=
unexport $(OPTIONS)
$(foreach name,$(OPTIONS),$(eval export ANGCORE_$(name) := $$(value $(name))))

.PHONY: help reproduce test lint run analyze refresh lab bench coverage lock clean

help: ## list these targets
	@sed -n 's/^\([a-z]*\):.*## \(.*\)/\1|\2/p' Makefile | awk -F'|' '{ printf "make %-10s %s\n", $$1, $$2 }'

reproduce: $(READY) ## run all notebooks, print the scorecard, write build/index.html
	@$(PY) -m tools reproduce

test: lint ## run ruff, mypy, the tests, and nbval on the stored notebooks
	$(PY) -m pytest -q -n 2 --dist loadfile --nbval --nbval-current-env tests notebooks/*.ipynb

lint: $(READY) ## run only ruff and mypy
	$(PY) -m ruff check .
	$(PY) -m ruff format --check .
	$(PY) -m mypy

run: $(READY) ## run one notebook with other parameters: NB=03 PARAMS="M=500 rho=0.5"
	@$(PY) -m tools run

analyze: $(READY) ## analyse the matrices in a file: FILE=data.mat [S=2] [VAR=name]
	@$(PY) -m tools analyze

refresh: $(READY) ## regenerate the stored notebooks from their .py sources: [NB=03]
	@$(PY) -m tools refresh

lab: $(READY) ## open the notebooks in JupyterLab
	$(PY) -m jupyterlab --LabApp.default_url=/lab/tree/notebooks

bench: $(READY) ## install two peer libraries (one is GPL), and measure speed beside them
	$(PY) -m pip install -q $(if $(READY),-c requirements.lock) --no-build-isolation -e '.[bench]'
	$(PY) -m measure.benchmark

coverage: $(READY) ## measure how often the error bar contains the true value
	$(PY) -m measure.coverage

lock: ## pin the dependencies of pyproject.toml anew (needs uv)
	uv pip compile -q pyproject.toml --extra plot --extra hdf5 --extra notebooks --extra test \
	  --universal --python-version 3.11 --no-annotate --no-header -o requirements.lock

clean: ## remove build/
	rm -rf build

.venv/ready: requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "angcore needs Python 3.11 or later. Name one: make PYTHON=python3.12 ...")'
	@echo "Building .venv from requirements.lock. This takes a few minutes, once."
	$(PYTHON) -m venv .venv
	$(PY) -m pip install -q -r requirements.lock
	$(PY) -m pip install -q --no-deps --no-build-isolation -e .
	$(PY) -c 'import matplotlib.pyplot'  # builds the font cache, which would speak up in a notebook
	touch $@
