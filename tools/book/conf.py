"""Sphinx's settings. tools/report.py gathers the sources, and tools/typeset.py starts the build."""

import functools
import re
import unicodedata
from typing import Any

from sphinx.search.en import SearchEnglish

import angcore

project = "angcore"
author = "the angcore contributors"
release = angcore.__version__

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.mathjax",
    "sphinx.ext.napoleon",
    "sphinx.ext.viewcode",
    "sphinx_copybutton",
    "sphinx-mathjax-offline",  # puts MathJax into the site, so that no page needs the network
]

# Notebooks and Markdown
nb_execution_mode = "off"  # papermill has already run them
nb_render_markdown_format = "myst"  # an output may hold tables and formulas
nb_code_prompt_show = "Show the code"
nb_code_prompt_hide = "Hide the code"
myst_enable_extensions = ["dollarmath", "attrs_inline"]  # the second makes a row a link target
myst_dmath_double_inline = True  # as in Jupyter, $$ needs no blank line before it
myst_heading_anchors = 3
myst_heading_slug_func = "tools.typeset.jupyter_anchor"
# A page that shows a file of code has that file's name, so that a link to the file leads to it.
source_suffix = {".rst": "restructuredtext", ".py": "myst-nb", ".toml": "myst-nb"}

# Docstrings
default_role = "py:obj"  # `name` is set as code, and is a link if it is a public name
add_module_names = False
add_function_parentheses = False
autodoc_typehints = "none"  # the docstrings give the types in words
autosummary_generate = False
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = False  # so that names which share a description also share an entry
napoleon_use_rtype = False

# Pages
html_theme = "sphinx_book_theme"
html_title = "angcore"
html_static_path = ["style.css", "search.js"]
html_css_files = ["style.css"]
html_js_files = ["search.js"]
html_copy_source = False  # those copies were altered for Sphinx, so each notebook has its own link
copybutton_selector = ":not(.output) > .highlight > pre"  # code, but not what a cell prints
copybutton_exclude = ".linenos, .gp, .go, .viewcode-back"  # prompts, results and links
html_show_copyright = False
html_use_index = False
html_domain_indices = False
html_show_search_summary = False  # a browser will not fetch the excerpts from file://
html_context = {"default_mode": "auto"}  # light or dark, following the reader's system
html_theme_options = {
    "navbar_persistent": [],  # otherwise a second search button adds a bar
    "home_page_in_toc": True,
    "max_navbar_depth": 1,
    "collapse_navbar": True,  # or each page would copy the contents of all others, and discard them
    "use_download_button": False,
    "use_fullscreen_button": False,
    "show_toc_level": 2,
}


def shorten_defaults(*event: Any) -> tuple[str | None, str | None]:
    """Write the long default values in a signature as expressions that can be read."""
    *_, signature, return_annotation = event
    for expression, value in {"8 * 2**30": 8 * 2**30, "10**12": 10**12, "1 / 3": 1 / 3}.items():
        signature = signature and signature.replace(f"={value}", f"={expression}")
    return signature, return_annotation


def mark_formulas(*event: Any) -> None:
    """Make a literal block of each formula in the core, whose docstrings are plain text."""
    _, _, name, *_, lines = event
    if name.startswith("angcore.reference"):
        lines[:] = re.sub(r"\n\n(?=    )", "\n\n::\n\n", "\n".join(lines)).split("\n")


class SearchWithoutAccents(SearchEnglish):
    """Index each word also without its accents, so that "Huls" finds Hüls."""

    def __init__(self, options: dict[str, str]) -> None:
        super().__init__(options)
        # Sphinx would stem the same words anew for each page.
        self.stemmer.stemWord = functools.cache(self.stemmer.stemWord)

    def split(self, input: str) -> list[str]:
        """Return the words of a text, in both spellings."""
        letters = unicodedata.normalize("NFD", input)
        plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
        return super().split(input if plain == input else f"{input} {plain}")


def setup(app: Any) -> None:
    """Register the additions above with Sphinx."""
    app.connect("autodoc-process-signature", shorten_defaults)
    app.connect("autodoc-process-docstring", mark_formulas)
    app.add_search_language(SearchWithoutAccents)
