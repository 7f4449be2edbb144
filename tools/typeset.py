"""Hand notebooks and pages to Sphinx. Its settings and the style sheet are in book/."""

import copy
import io
import os
from pathlib import Path
from typing import Any

from nbformat import NotebookNode
from sphinx.application import Sphinx
from sphinx.util.console import strip_colors
from sphinx.util.docutils import docutils_namespace, patch_docutils

from angcore.paper.published import MIME

from . import notebooks

BOOK = Path(__file__).with_name("book")


def write_chapter(notebook: NotebookNode, path: Path) -> None:
    """Store a copy of a notebook in the form that MyST-NB needs."""
    chapter = copy.deepcopy(notebook)
    for cell in chapter.cells:
        descriptions = []
        for output in cell.get("outputs", []):
            data = output.get("data", {})
            data.pop(MIME, None)  # the same records stand beside it as a table
            if "image/png" in data:
                descriptions.append(data.get("text/plain", ""))
        if descriptions:
            # Sphinx links an image that has a width to its file, where a phone can enlarge it.
            cell.metadata.mystnb = {"image": {"alt": " ".join(descriptions), "width": "100%"}}
    notebooks.write(chapter, path)


def html(source: Path, target: Path, **settings: Any) -> list[str]:
    """Turn a folder into a site, and return Sphinx's warnings. Scratch files go beside `target`."""
    warnings = io.StringIO()
    with patch_docutils(BOOK), docutils_namespace():
        sphinx = Sphinx(
            srcdir=source,
            confdir=BOOK,
            outdir=target,
            doctreedir=target.with_name("doctrees"),
            buildername="html",
            confoverrides=settings,
            status=None,
            warning=warnings,
        )
        sphinx.build()
    # The source folder is laid out like the project, so what is left of a path leads to the cause.
    text = strip_colors(warnings.getvalue()).replace(f"{source.resolve()}{os.sep}", "")
    return [line for line in text.splitlines() if line]
