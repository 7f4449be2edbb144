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
  - ipykernel
  - jinja2
  - jupyterlab
  - jupytext
  - myst-nb
  - papermill
  - pillow
  - sphinx
  - sphinx-book-theme
  - sphinx-copybutton
  - beautifulsoup4
  - distributed
  - hypothesis
  - mypy
  - nbval
  - numpydoc
  - pytest>=8
  - pytest-xdist>=3.8
  - ruff
  - setuptools>=77
  - pip
  - pip:
      - sphinx-mathjax-offline
      - -e .
