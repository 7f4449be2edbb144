"""Display the notebooks' tables and figures in one style, and identically on every run."""

import base64
import inspect
import io
import os
import textwrap
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from IPython.display import display
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Poly3DCollection
from numpy.typing import ArrayLike
from PIL import Image

from ..library._base.warning import ConvergenceWarning

# The rest of Okabe and Ito's palette. Blue and vermilion are reserved for stable and unstable.
GREEN = "#009E73"
PURPLE = "#CC79A7"
AMBER = "#E69F00"
SKY = "#56B4E9"

COLUMNS = 80  # the width of printed text that fits on a page
DPI = 144  # sharp on a page, and small enough to store every figure in its notebook
SCREEN_DPI = 110  # a notebook shows an inch of a figure as this many pixels of its page
PRINT_DPI = 300  # of those parts of a PDF figure that are pixels
PDF_FOLDER = "ANGCORE_PDF_FOLDER"  # if this environment variable is set, figures are saved there
CIRCLE = np.linspace(0, 2 * np.pi, 61)  # the polar angles at which a circle is drawn


class ParameterError(ValueError):
    """A parameter with which a notebook cannot run."""

    def _render_traceback_(self) -> list[str]:
        """Give IPython the message alone, for a traceback would point into the wrong code."""
        return [str(self)]


def require(condition: object, message: str) -> None:
    """Stop the notebook unless its parameters meet a condition. `message` says what to change."""
    if not condition:
        raise ParameterError(message)


def use_style() -> None:
    """Set the style of all figures, whatever the user's own settings for Matplotlib."""
    plt.close(plt.figure())  # the first figure loads IPython's settings, which must not come later
    plt.style.use("default")
    plt.style.use(
        {
            "figure.figsize": (8, 3.4),
            "figure.constrained_layout.use": True,
            "font.size": 10,
            "axes.titlesize": 10,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.formatter.useoffset": False,
            "axes.prop_cycle": plt.cycler(color=[GREEN, PURPLE, AMBER, "black", SKY]),
            "legend.fontsize": 9,
            "legend.edgecolor": "none",
            "lines.linewidth": 1.4,
            "pdf.fonttype": 42,  # TrueType, for many journals refuse the default, Type 3
        }
    )


def figure(drawing: Figure, name: str, description: str, caption: str = "") -> None:
    """Show a figure with a caption below it.

    `name` is the file name in the book. `description` is one plain sentence that states what
    the figure shows, and is the image's alternative text in the book. `caption` is Markdown, and
    is the description by default.
    """
    pixels = io.BytesIO()
    drawing.savefig(pixels, format="tiff", dpi=DPI)
    png = io.BytesIO()
    Image.open(pixels).convert("RGB").save(png, format="png")  # a tenth smaller than with alpha
    if pdf := _pdf_path(name):
        drawing.savefig(pdf, dpi=PRINT_DPI, metadata={"CreationDate": None})
    plt.close(drawing)
    _display_png(png.getvalue(), name, description, caption)


def picture(png: bytes, name: str, description: str, caption: str = "") -> None:
    """Show a finished PNG image with a caption. The arguments are those of `figure`."""
    if pdf := _pdf_path(name):
        with Image.open(io.BytesIO(png)) as image:  # of an animation, this is the still picture
            plt.imsave(pdf, np.asarray(image.convert("RGB")), dpi=DPI)
    _display_png(png, name, description, caption)


def _pdf_path(name: str) -> Path | None:
    """Return the file in which to save a figure, or None if no folder has been named."""
    folder = os.environ.get(PDF_FOLDER)
    if not folder:
        return None
    Path(folder).mkdir(parents=True, exist_ok=True)
    return Path(folder, f"{name}.pdf")


def _display_png(png: bytes, name: str, description: str, caption: str) -> None:
    width = round(Image.open(io.BytesIO(png)).width * SCREEN_DPI / DPI)
    data = {"image/png": base64.b64encode(png).decode(), "text/plain": description}
    display(data, metadata={"figure": name, "image/png": {"width": width}}, raw=True)
    text = " ".join((caption or description).split())
    display({"text/markdown": f"> {text}"}, metadata={"caption": name}, raw=True)


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Format a table in Markdown."""
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Show a table."""
    display({"text/markdown": markdown_table(header, rows)}, raw=True)


def source(*functions: Callable[..., Any]) -> None:
    """Show the source code of functions, so that a notebook needs no copy of it."""
    code = "\n\n".join(inspect.getsource(function) for function in functions)
    display({"text/markdown": f"```python\n{code}```"}, raw=True)


def intervals(ends: ArrayLike, decimals: int = 4) -> str:
    """Format one interval, or several."""
    pairs = np.reshape(ends, (-1, 2))
    return ", ".join(f"[{low:.{decimals}f}, {high:.{decimals}f}]" for low, high in pairs)


@contextmanager
def convergence_warnings(expected: bool = False) -> Iterator[None]:
    """Print each distinct `ConvergenceWarning` as plain text, or hide those that are expected."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore" if expected else "always", ConvergenceWarning)
        yield
    for message in dict.fromkeys(f"{w.category.__name__}: {w.message}" for w in caught):
        print(textwrap.fill(message, COLUMNS))


doubts = convergence_warnings  # the name that copies of earlier notebooks use


def span(
    ax: Any,
    basis: ArrayLike,
    colour: str,
    label: str | None = None,
    size: float = 1.0,
    centre: ArrayLike = 0.0,
    **style: Any,
) -> None:
    """Draw the span of one or two columns: as a segment, or as a disc on three-dimensional axes."""
    columns = np.asarray(basis)
    Q = np.linalg.qr(columns.reshape(len(columns), -1)).Q
    if Q.shape[1] == 1:
        ends = np.add(centre, size * np.outer([-1, 1], Q[:, 0]))
        line = {"color": colour, "label": label, "lw": 2.2}
        ax.plot(*ends.T, **(line | style))
    else:
        circle = np.column_stack([np.cos(CIRCLE), np.sin(CIRCLE)])
        rim = np.add(centre, size * circle @ Q.T)
        disc = {"facecolor": (colour, 0.22), "edgecolor": colour, "lw": 0.8, "label": label}
        ax.add_collection3d(Poly3DCollection([rim], **(disc | style)))


def cube(ax: Any, title: str = "", view: tuple[float, float] = (22, -58)) -> None:
    """Set three-dimensional axes to the cube [-1, 1]³, for copies of earlier notebooks."""
    ax.set(xlim=(-1, 1), ylim=(-1, 1), zlim=(-1, 1))
    for i, axis in enumerate([ax.xaxis, ax.yaxis, ax.zaxis], 1):
        axis.set_ticks([])
        axis.set_label_text(f"$x_{i}$")
        axis.labelpad = -13  # move the label in, since there are no tick labels
    ax.set_title(title)
    ax.set_box_aspect((1, 1, 1))
    ax.view_init(*view)
