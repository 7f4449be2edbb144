"""Convert notebooks and pages to HTML with Sphinx. Its settings are in book/."""

import gc
import io
import os
from pathlib import Path
from typing import Any

from nbformat import NotebookNode
from sphinx.application import Sphinx
from sphinx.util.console import strip_colors
from sphinx.util.docutils import docutils_namespace, patch_docutils

from angcore.paper.ledger import END_FOLD, FOLD
from angcore.paper.published import MIME

from . import notebooks

BOOK = Path(__file__).with_name("book")


def write_chapter(chapter: NotebookNode, path: Path) -> None:
    """Change a notebook into the form that MyST-NB needs, and store it."""
    for cell in chapter.cells:
        descriptions = []
        for output in cell.get("outputs", []):
            data = output.get("data", {})
            if data.pop(MIME, None):  # the Markdown of this output shows the same records
                data["text/markdown"] = folded_verdicts(data["text/markdown"])
            if notebooks.is_caption(output):
                caption = data["text/markdown"].removeprefix("> ")
                data["text/markdown"] = directive("container", "figure-caption", caption)
            if "image/png" in data:
                data.pop("text/html", None)  # the same image, which Sphinx would not make a file of
                output.metadata.pop("image/png", None)  # its width in JupyterLab
                descriptions.append(data.get("text/plain", ""))
        if descriptions:
            # Sphinx links an image that has a width to its file, where a phone can enlarge it.
            cell.metadata.mystnb = {"image": {"alt": " ".join(descriptions), "width": "100%"}}
    notebooks.write(chapter, path)


def directive(name: str, argument: str, body: str) -> str:
    """Format a MyST directive."""
    return f"```{{{name}}} {argument}\n\n{body}\n```"


def folded_verdicts(markdown: str) -> str:
    """Let the two tags that fold a table of verdicts through. Other HTML is shown as text."""
    opening = directive("raw", "html", f'<div class="verdicts">{FOLD}')
    closing = directive("raw", "html", f"{END_FOLD}</div>")
    return markdown.replace(END_FOLD, closing).replace(FOLD, opening)


def jupyter_anchor(heading: str) -> str:
    """Return the anchor that JupyterLab gives a heading. Our links use it, and so must MyST."""
    return heading.replace(" ", "-")


def html(source: Path, target: Path, **settings: Any) -> list[str]:
    """Build a site from a folder, and return the warnings. Scratch files go beside `target`."""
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
        gc.disable()  # the collector would spend a tenth of the time on trees that are still in use
        try:
            sphinx.build()
        finally:
            gc.enable()
    # The source folder has the project's layout, so relative paths name the project's own files.
    text = strip_colors(warnings.getvalue()).replace(f"{source.resolve()}{os.sep}", "")
    return [line for line in text.splitlines() if line]
