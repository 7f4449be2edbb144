"""Format the numbers and plain-text tables in the printed form of a result."""

import math
from collections.abc import Mapping, Sequence

MAX_ROWS = 12  # half the height of a standard terminal
DECIMALS = 4  # decimal places for a number of order 1
SIGNIFICANT_DIGITS = 3  # the least that a small number is printed with
MAX_DECIMALS = 6  # beyond this many, a small number is easier to read in scientific notation
SMALL = 1e-4  # such a number
NOISE_MARGIN = 10  # a digit this far above the round-off is the same on any processor


def table(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Format `rows` in aligned columns under `header`, and truncate a long table."""
    shown = [header, *rows[:MAX_ROWS]]
    widths = [max(map(len, column)) for column in zip(*shown, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in shown]
    if len(rows) > MAX_ROWS:
        lines.append(f"... and {len(rows) - MAX_ROWS} more")
    return "\n  ".join([title, *lines])


def decimals_for(size: float, noise: float) -> int:
    """Return the number of decimal places with which to print a number of magnitude `size`.

    A small number gets extra places to show its significant digits, unless it is below `noise`.
    """
    if not size > noise:
        return DECIMALS
    leading_zeros = -math.floor(math.log10(size)) - 1
    return max(DECIMALS, leading_zeros + SIGNIFICANT_DIGITS)


def decimals_for_error(error: float, noise: float, least: int) -> int:
    """Return the number of decimal places that reach the first digit of an error bar.

    There are at `least` so many, and any further ones stop short of the round-off `noise`.
    """
    resolution = max(error, NOISE_MARGIN * noise)
    return max(least, -math.floor(math.log10(resolution))) if resolution < 1 else least


def number(value: float, decimals: int) -> str:
    """Round `value` to `decimals` places, and format it in fixed or scientific notation."""
    value = round(float(value), decimals) + 0.0  # adding zero turns -0.0 into 0.0
    if decimals <= MAX_DECIMALS or abs(value) >= SMALL:
        return f"{value:.{decimals}f}"
    if value == 0:
        return "0"
    digits = decimals + math.floor(math.log10(abs(value)))
    return f"{value:.{max(digits, 0)}e}"


def plus_minus(error: float, decimals: int) -> str:
    """Format an error bar as ``+- error``, rounded up to at least one unit in the last place."""
    units = max(1, math.ceil(error * 10**decimals))
    return f"+- {number(units / 10**decimals, decimals)}"


def with_error(value: float, error: float, noise: float, least: int) -> str:
    """Format a number and its error bar as ``value +- error``; see `decimals_for_error`."""
    decimals = decimals_for_error(error, noise, least)
    return f"{number(value, decimals)} {plus_minus(error, decimals)}"


def trace_label(kind: Sequence[int], dims: Sequence[int]) -> str:
    """Return the label of a kind of trace space, such as ``W1 + line in W2``.

    `kind` lists the spectral bundle of each basis vector, counted from 0, and `dims` holds the
    dimensions of the bundles. The label counts the bundles from 1, as the paper does.
    """
    terms = []
    for i in sorted(set(kind)):
        count = kind.count(i)
        if count == dims[i]:
            terms.append(f"W{i + 1}")
        else:
            subspace = {1: "line", 2: "plane"}.get(count, f"{count}-space")
            terms.append(f"{subspace} in W{i + 1}")
    return " + ".join(terms)


def ranked(
    candidates: Mapping[tuple[int, ...], float], decimals: int = DECIMALS
) -> list[tuple[tuple[int, ...], float]]:
    """Sort the pairs ``(kind, mean angle)`` by decreasing mean angle.

    Angles that agree to `decimals` places are sorted by kind, so round-off cannot reorder them.
    """
    return sorted(candidates.items(), key=lambda item: (-round(item[1], decimals), item[0]))


def candidate_rows(
    candidates: Mapping[tuple[int, ...], float], dims: Sequence[int], decimals: int
) -> list[list[str]]:
    """Return a table row with the label and the mean angle of each kind, the largest first."""
    return [
        [trace_label(kind, dims), number(mean, decimals)]
        for kind, mean in ranked(candidates, decimals)
    ]
