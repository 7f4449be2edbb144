"""Turn Markdown and executed notebooks into HTML pages that need no network and no script."""

import re
import shutil
from html import escape
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from markdown_it import MarkdownIt
from mdit_py_plugins.anchors import anchors_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin
from nbformat import NotebookNode
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

FONT = "STIXTwoMath-Regular.ttf"  # browsers need a mathematics font to stretch brackets


def formula(tex: str, options: dict[str, Any]) -> str:
    """Convert TeX to MathML."""
    return convert(tex, display="block" if options["display_mode"] else "inline")


def markdown(text: str) -> str:
    """Render Markdown with formulas, and point its links at the pages. Raw HTML stays text."""
    parser = MarkdownIt("commonmark", {"html": False}).enable("table")
    html = (
        parser.use(dollarmath_plugin, renderer=formula)
        .use(anchors_plugin, max_level=3)
        .render(text)
    )
    return re.sub(r'(<a href="[^":]+)\.(ipynb|md)(?=["#])', r"\1.html", html)


def output_html(output: NotebookNode) -> str:
    """Render one output of a cell."""
    data = output.get("data", {})
    if "image/png" in data:
        png, description = data["image/png"].strip(), escape(data.get("text/plain", ""))
        return f'<figure><img src="data:image/png;base64,{png}" alt="{description}"></figure>'
    if "text/markdown" in data:
        return markdown(data["text/markdown"])
    return f'<pre class="output">{escape(output.get("text") or data.get("text/plain", ""))}</pre>'


def notebook_html(notebook: NotebookNode) -> str:
    """Render all cells of a notebook."""
    parts = []
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            parts.append(markdown(cell.source))
        else:
            parts.append(highlight(cell.source, PythonLexer(), HtmlFormatter()))
            parts += map(output_html, cell.outputs)
    return "\n".join(parts)


def write_page(path: Path, body: str, build: Path, navigation: str = "") -> None:
    """Write a page somewhere below `build`, and the font that it needs."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if not (build / FONT).exists():
        shutil.copyfile(
            str(distribution("ziamath").locate_file(f"ziamath/fonts/{FONT}")), build / FONT
        )
    up = "../" * (len(path.relative_to(build).parts) - 1)
    heading = re.search(r"<h1[^>]*>(.*?)</h1>", body)
    title = re.sub(r"<[^>]+>", "", heading[1]) if heading else "angcore"
    style = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
    path.write_text(
        f'<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n<title>{title}</title>\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<style>\n@font-face {{ font-family: Formulas; src: url("{up}{FONT}"); }}\n'
        f"{HtmlFormatter().get_style_defs('.highlight')}\n{style}</style>\n"
        f"<nav>{navigation}</nav>\n<main>\n{body}\n</main>\n</html>\n",
        encoding="utf-8",
    )
