# conda env create -f environment.yml && conda activate angcore && make reproduce ENV=active
name: angcore
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - make
  - numpy>=2.0
  - scipy>=1.15
  - numba>=0.61
  - tqdm>=4.66
  - matplotlib>=3.9
  - h5py>=3.11
  - jupyterlab
  - jupytext
  - markdown-it-py
  - mdit-py-plugins
  - myst-nb
  - papermill
  - sphinx
  - sphinx-book-theme
  - distributed
  - hypothesis
  - mypy
  - nbval
  - pytest
  - pytest-xdist
  - ruff
  - setuptools>=77
  - pip
  - pip:
      - latex2mathml
      - sphinx-mathjax-offline
      - ziamath
      - -e .
