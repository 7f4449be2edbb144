"""The machinery behind the Makefile: run the notebooks, score them, and make a book of them."""

import sys

# nbformat would import this optional checker of web addresses, which JupyterLab brings along. It
# spends three seconds on building a grammar that no notebook needs.
sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
