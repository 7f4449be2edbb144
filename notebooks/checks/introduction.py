"""The table and the checks of notebook 00, the introduction."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from angcore import models, principal_angle
from angcore.paper import show
from angcore.paper.ledger import Ledger

Array = NDArray[np.floating]

ROUND_OFF = 1e-16  # the relative error of a vector in double precision
LONGEST_DELAY = 1000  # steps; stands in for infinity if the stable line does not repel
PRODUCT_STEPS = 20  # few enough that round-off spares the smaller singular value


def quantities_table(quantities: Mapping[str, Sequence[float]]) -> None:
    """Tabulate each system's Lyapunov exponent, rotation number and angular value."""
    header = ["top Lyapunov exponent", "rotation number (rad)", "angular value"]
    rows = [[name, *(f"{x:z.3f}" for x in row)] for name, row in quantities.items()]
    show.table(["system", *header], rows)


def steps_to_loss(gain: float) -> float:
    """Return the steps in which a rounding error grows to 1, at this gain per step."""
    if gain <= 1:
        return LONGEST_DELAY
    return min(-np.log(ROUND_OFF) / np.log(gain), LONGEST_DELAY)


def forward_iteration(
    ledger: Ledger, iterated: Array, stable: Array, unstable: Array, delay: float
) -> None:
    """Check where the iterated line is, well before and well after the delay."""
    early = int(0.6 * delay)
    distance = np.asarray(principal_angle(iterated, stable))
    statement = f"Up to step {early} the dots lie on the stable line, to 1e-5."
    ledger.claim(statement, distance[: early + 1] < 1e-5)

    late = int(1.7 * delay)
    distance = np.asarray(principal_angle(iterated, unstable))
    statement = f"From step {late} on they lie on the unstable line, to 1e-5."
    ledger.claim(statement, distance[late:] < 1e-5)


def misleading_eigenvalues(ledger: Ledger) -> None:
    """Check the eigenvalues and the growth factors of row 3 of the paper's Table 1."""
    A = models.rotating_diagonal([2, 3], 1 / 3, PRODUCT_STEPS)
    eigenvalues = np.linalg.eigvals(A)
    are_complex = eigenvalues.imag.all() and np.allclose(abs(eigenvalues), np.sqrt(6))
    product = np.linalg.multi_dot(list(A[::-1]))
    growth = np.linalg.svdvals(product) ** (1 / PRODUCT_STEPS)
    ledger.claim(
        "The eigenvalues are complex with modulus √6; the growth factors are 3, 2.",
        are_complex and np.allclose(growth, [3, 2]),
    )


def merged(ledger: Ledger, exponents: Array, intervals: Array, dims: list[int]) -> None:
    """Check that two overlapping intervals of Bohl exponents were merged."""
    lows, highs = exponents.T
    overlap = lows.max() <= highs.min()
    is_union = np.array_equal(intervals, [[lows.min(), highs.max()]])
    statement = "The two intervals overlap, and the computed spectrum is their union."
    ledger.claim(statement, overlap and is_union and dims == [2])
