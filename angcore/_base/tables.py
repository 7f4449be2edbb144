"""Plain-text tables and numbers, by which results print themselves."""

import math
from collections.abc import Mapping, Sequence

MOST_ROWS = 12  # half a terminal
DECIMALS = 4  # for a number of ordinary size
SIGNIFICANT = 3  # digits for a small one
MOST_DECIMALS = 6  # beyond these, an exponent is easier to read than a row of zeros


def table(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Align `rows` under `header`, and cut a long table short."""
    shown = [header, *rows[:MOST_ROWS]]
    widths = [max(map(len, column)) for column in zip(*shown, strict=True)]
    lines = [title]
    for row in shown:
        cells = map(str.ljust, row, widths)
        lines.append("  " + "  ".join(cells).rstrip())
    if len(rows) > MOST_ROWS:
        lines.append(f"  ... and {len(rows) - MOST_ROWS} more")
    return "\n".join(lines)


def decimals_for(size: float, noise: float) -> int:
    """Return the decimals that show a number of this size, unless it is mere `noise`."""
    if not size > noise:
        return DECIMALS
    leading_zeros = -math.floor(math.log10(size)) - 1
    return max(DECIMALS, leading_zeros + SIGNIFICANT)


def number(value: float, decimals: int) -> str:
    """Round a number to so many decimals, and format it."""
    value = round(float(value), decimals) + 0.0  # adding zero drops the sign of -0.0
    if decimals <= MOST_DECIMALS:
        return f"{value:.{decimals}f}"
    if value == 0:
        return "0"
    digits = decimals + math.floor(math.log10(abs(value)))
    return f"{value:.{max(digits, 0)}e}"


def plus_minus(error: float, decimals: int) -> str:
    """Format an error bar, which is rounded up."""
    units = max(1, math.ceil(error * 10**decimals))
    return f"+- {number(units / 10**decimals, decimals)}"


def with_error(value: float, error: float, decimals: int) -> str:
    """Format a number with its error bar."""
    return f"{number(value, decimals)} {plus_minus(error, decimals)}"


def trace_label(kind: Sequence[int], dims: Sequence[int]) -> str:
    """Name a kind of trace space in the paper's numbering, such as ``W1 + line in W2``."""
    terms = []
    for i in sorted(set(kind)):
        count = kind.count(i)
        if count == dims[i]:
            terms.append(f"W{i + 1}")
        else:
            part = {1: "line", 2: "plane"}.get(count, f"{count}-space")
            terms.append(f"{part} in W{i + 1}")
    return " + ".join(terms)


def ranked(
    candidates: Mapping[tuple[int, ...], float], decimals: int = DECIMALS
) -> list[tuple[tuple[int, ...], float]]:
    """List the candidates from the best down. Those that print alike keep the order of kinds."""
    return sorted(candidates.items(), key=lambda item: (-round(item[1], decimals), item[0]))


def candidate_rows(
    candidates: Mapping[tuple[int, ...], float], dims: Sequence[int], decimals: int
) -> list[list[str]]:
    """Name and format the candidates, from the best down."""
    best_first = ranked(candidates, decimals)
    return [[trace_label(kind, dims), number(mean, decimals)] for kind, mean in best_first]
