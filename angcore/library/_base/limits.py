"""Default limits on time and memory, which reject an infeasible computation before it starts."""

import math
import warnings

MAX_MEMORY = 8 * 2**30  # bytes, which is half the memory of a well-equipped laptop
MAX_WORK = 10**12  # floating-point operations, which take of the order of ten minutes
MAX_CANDIDATES = 20_000  # trace spaces, which is enough for s = 2 in dimension 200
MAX_PRINTED_COUNT = 1e18  # a larger count is printed as a power of ten


class Share(float):
    """The share of a user's limit for a computation that is one of several equal `parts`."""

    parts: int

    def __new__(cls, limit: float, parts: int) -> "Share":
        share = super().__new__(cls, limit / parts)
        share.parts = parts
        return share


def within_limit(
    what: str, need: float, keyword: str, limit: float, remedy: str, further: float = 0
) -> None:
    """Raise a ValueError if a computation needs more of a resource than `limit` allows.

    In the message, `what` follows the amount `need` and names the resource, `keyword` is the
    argument that sets the limit, and `remedy` is an imperative that says how to need less. The
    computation may need a `further` amount. If only that exceeds the limit, it gives a warning.
    """
    if not need + further <= limit:
        parts = getattr(limit, "parts", 1)
        message = (
            f"The computation needs {format_count(parts * (need + further))} {what}, but the "
            f"limit is {format_count(parts * limit)}. {remedy}, or raise {keyword}."
        )
        if not need <= limit:
            raise ValueError(message)
        warnings.warn(message, RuntimeWarning, stacklevel=2)


def format_count(count: float) -> str:
    """Format a count with thousands separators or, if it is very large, as a power of ten."""
    if count > MAX_PRINTED_COUNT:
        return f"about 1e{math.log10(count):.0f}"
    return f"{count:,.0f}"
