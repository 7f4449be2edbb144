"""The machinery behind the Makefile: run the notebooks, score them, and publish the report."""
