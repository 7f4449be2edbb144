"""Plain-text tables, by which results print themselves."""

from collections.abc import Sequence

MOST_ROWS = 12


def table(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Align `rows` under `header`, and cut a long table short."""
    lines = [header, *rows[:MOST_ROWS]]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    body = ["  " + "  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
    rest = [f"  ... and {len(rows) - MOST_ROWS} more"] if len(rows) > MOST_ROWS else []
    return "\n".join([title, *body, *rest])


def trace_label(kind: Sequence[int], dims: Sequence[int]) -> str:
    """Name a kind of trace space in the paper's numbering, such as ``W1 + line in W2``."""
    terms = []
    for i in sorted(set(kind)):
        count = kind.count(i)
        part = {1: "line", 2: "plane"}.get(count, f"{count}-space")
        terms.append(f"W{i + 1}" if count == dims[i] else f"{part} in W{i + 1}")
    return " + ".join(terms)
