"""The couplings at which notebook 07 samples its sawtooth, and the checks of it.

A *solution* is what the notebook's function ``floquet`` returns: two multipliers, and
a function that evaluates the solutions which belong to them.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import compress, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

import angcore
from angcore import models
from angcore.paper import show
from angcore.paper.ledger import Ledger

Array = NDArray[Any]
Solution = tuple[Array, Callable[[int, Array], Array]]
Floquet = Callable[[float], Solution]
Solutions = Mapping[float, Solution]  # by the coupling, in increasing order
Dots = Mapping[float, float]  # the library's first angular value, by the coupling
Speed = Callable[[Any], Any]  # omega as a function of the coupling

P = 0.55  # the frequency of the uncoupled oscillators
BELOW, WITHIN, ABOVE = 0.2605, 0.2607, 0.261  # relative to the first rise
DOTS = [*np.arange(250, 275, 2) / 1000, BELOW, 0.2606, WITHIN, 0.2608, ABOVE]
BETWEEN = [0.259, 0.267, 0.269]  # further couplings, where the line bends
STEPS = 5000  # of each dot; near a rise, the bundles need hundreds to separate
CLOSE_UP = 0.2604  # the left end of the figure's close-up
# Three periods tau on each later tooth. At a whole number, samples would repeat.
PERIODS = np.arange(26, 79, 3) + np.sqrt(0.1)
TEETH = 7  # that these periods reach
FINEST = 3e-5  # the spacing of couplings that is about one pixel of the figure
EDGE = 1e-9  # the accuracy of the couplings at which the multipliers meet


def is_complex(solutions: Solutions) -> Array:
    """Return at which couplings the multipliers are a complex pair."""
    return np.array([mu.imag.any() for mu, _ in solutions.values()])


def rising(solutions: Solutions) -> Array:
    """Return whether the multipliers turn between each coupling and the next."""
    arguments = [abs(np.angle(mu[0])) for mu, _ in solutions.values()]
    return np.diff(arguments) != 0


def first_meeting(solutions: Solutions) -> float:
    """Return the last coupling before the multipliers first leave the real axis."""
    return next(compress(solutions, rising(solutions)))


def first_rise(floquet: Floquet) -> Array:
    """Return couplings across the first rise, from just before it to just after it."""

    def discriminant(lam: float) -> float:
        (first, second), _ = floquet(lam)
        return ((first - second) ** 2).real

    low = brentq(discriminant, BELOW, WITHIN, xtol=EDGE) - 2 * EDGE
    high = brentq(discriminant, WITHIN, ABOVE, xtol=EDGE) + 2 * EDGE
    # Chebyshev points, since the multipliers move like a square root at either end.
    return low + (high - low) * np.sin(np.linspace(0, np.pi / 2, 20)) ** 2


def sample(floquet: Floquet) -> Solutions:
    """Solve on a grid of couplings, and bisect it wherever the multipliers turn."""
    later = np.sqrt(P**2 - (np.pi / PERIODS) ** 2) / 2
    solutions: Solutions = {}
    new = [*DOTS, *BETWEEN, CLOSE_UP, *first_rise(floquet), *later]
    while new:
        found = {**solutions, **{lam: floquet(lam) for lam in new}}
        solutions = dict(sorted(found.items()))
        gaps = compress(pairwise(solutions), rising(solutions))
        new = [(low + high) / 2 for low, high in gaps if high - low > FINEST]
    return solutions


def by_library(x0: Sequence[float]) -> Dots:
    """Return the first angular value along accurate orbits of all four equations."""
    field, jacobian = models.oscillator_field, models.oscillator_jacobian
    dots = {}
    for lam in DOTS:
        args = float(lam), P
        flow = angcore.linearize_flow(field, x0, STEPS, 1, jacobian=jacobian, args=args)
        with show.convergence_warnings(expected=True):  # a gap closes in each rise
            dots[lam] = angcore.angular_value(flow).value
    return dots


def check_dots(ledger: Ledger, solutions: Solutions, exact: Array, dots: Dots) -> None:
    """Check the size of the first rise, and the library's values in and around it."""
    line = dict(zip(solutions, exact, strict=True))
    before, after = line[BELOW], line[ABOVE]
    ledger.claim(
        f"The value is {before:.2f} at λ = {BELOW}, and {after:.2f} at {ABOVE}.",
        after > 1.5 * before,
    )
    errors = np.array([abs(value - line[lam]) for lam, value in dots.items()])
    inside = dots.keys() & compress(solutions, is_complex(solutions))
    ledger.claim(
        f"All {len(dots)} dots, {len(inside)} of them in a rise, lie within 0.005 of "
        "the line.",
        errors < 0.005,
    )


def check_teeth(
    ledger: Ledger,
    solutions: Solutions,
    exact: Array,
    half_turns: Callable[..., int],
    omega: Speed,
) -> None:
    """Check that each rise adds a half turn, and that k * omega bounds the value."""
    is_real = ~is_complex(solutions)
    real = dict(compress(solutions.items(), is_real))
    k = np.array([half_turns(lam, u) for lam, (_, u) in real.items()])
    ledger.claim(
        f"Each rise adds exactly one half turn, from k = 1 to {TEETH}.",
        [k[0] == 1, k[-1] == TEETH, *(np.diff(k) == rising(real))],
    )
    excess = exact[is_real] - k * omega(np.array(list(real)))
    statement = "The value is never below kω, up to a finite-time error of 0.001."
    ledger.claim(statement, excess > -0.001)


def check_multipliers(
    ledger: Ledger, floquet: Floquet, solutions: Solutions, omega: Speed
) -> None:
    """Check the product of the multipliers, and that neither contracts as they meet."""
    ratios = []
    for lam, (mu, _) in solutions.items():
        tau = np.pi / omega(lam)
        ratios.append(mu.prod() / np.exp((8 * lam - 2) * tau))
    statement = "The product of the multipliers is exp((8λ - 2)τ), to five digits."
    ledger.claim(statement, abs(np.array(ratios) - 1) < 1e-5)

    def characteristic_at_minus_one(lam: float) -> float:
        mu, _ = floquet(lam)
        return (mu + 1).prod().real

    meeting = first_meeting(solutions)
    crossing = brentq(characteristic_at_minus_one, BELOW, ABOVE, xtol=EDGE)
    double = solutions[meeting][0].real.mean()
    ledger.claim(
        f"One crosses -1 at λ = {crossing:.6f}. They meet at {double:.2f}, at "
        f"λ = {meeting:.6f}.",
        crossing < meeting < WITHIN and double < -1,
    )
