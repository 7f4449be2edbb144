"""The checks of the Lorenz flow in notebook 10, on the angular speed."""

from typing import Any

from numpy.typing import NDArray

from angcore import AngularSpeed
from angcore.paper.ledger import Ledger

Array = NDArray[Any]


def lorenz(
    ledger: Ledger, lines: AngularSpeed, planes: AngularSpeed, rates: Array
) -> None:
    """Check the order of the speeds, their error bars, and the tangent's formula."""
    speeds = lines.candidates | planes.candidates
    ranked = sorted(speeds, key=lambda kind: speeds[kind])
    statement = "Of all trace spaces, W2 turns most, and W1 + W2 least."
    ledger.claim(statement, [ranked[-1] == (1,), ranked[0] == (0, 1)])
    statement = "The speeds of the fastest line and plane have error bars below 0.03."
    ledger.claim(statement, [lines.error < 0.03, planes.error < 0.03])
    averaged = rates[lines.buffer : -lines.buffer - 1]
    statement = "The tangent's formula gives the speed of the fastest line, to 1e-4."
    ledger.claim(statement, abs(averaged.mean() - lines.value) < 1e-4)
