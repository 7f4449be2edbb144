"""The limits on work and memory, by which a hopeless job is refused before it starts."""

import math

MAX_MEMORY = 8 * 2**30  # bytes; half of what a good laptop has
MAX_WORK = 10**12  # floating-point operations; of the order of ten minutes
MAX_CANDIDATES = 20_000  # trace spaces; enough for planes in 200 dimensions
LONGEST_SHOWN = 1e18  # a larger count is shown by its order of magnitude


def within_limit(what: str, need: float, keyword: str, limit: float, remedy: str) -> None:
    """Refuse a job that needs more than the caller allows."""
    if not need <= limit:
        raise ValueError(
            f"This needs {shown(need)} {what}, but the limit is {shown(limit)}. "
            f"{remedy}, or raise {keyword}."
        )


def shown(count: float) -> str:
    """Format a count that may be astronomical."""
    if count > LONGEST_SHOWN:
        return f"about 1e{math.log10(count):.0f}"
    return f"{count:,.0f}"
