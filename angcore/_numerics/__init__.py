"""What makes the three steps fast and safe. A reader of the method may skip it."""

import sys

from . import qr

# Pickles of `Bundles` from version 0.2 name that module so.
sys.modules[f"{__name__}.sweep"] = qr
