"""Configuration for the tests and the doctests."""

import os

# No figure may open a window. Matplotlib reads this on import, so we need not import it here.
os.environ["MPLBACKEND"] = "agg"
