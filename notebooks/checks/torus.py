"""The invariant torus that notebook 07 draws, and a check of its surface.

The torus consists of the symmetric orbit and the unstable manifold of the antisymmetric
one. So we follow many orbits that start close to the latter, and join the points at
which they pass each longitude arg z. Here z and w are read as complex numbers.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp

from angcore import models
from angcore.paper.ledger import Ledger

Array = NDArray[Any]

TIMES = np.arange(10, 90, 0.1)  # from reaching the torus to the symmetric orbit
OFFSETS = np.geomspace(1e-7, 1e-3, 200)  # spans their growth in one revolution
ANGLES = np.linspace(-np.pi, np.pi, 73)  # the grid in both directions round the torus
WIDEST_GAP = 0.1  # between two orbits in a section: about one step of that grid


@dataclass(frozen=True)
class Torus:
    """Orbits on the torus, by orbit and time. The first is the antisymmetric one."""

    longitude: Array  # arg z
    q: Array  # w, turned back by arg z

    def section(self, longitude: float) -> Array:
        """Return q wherever an orbit passes a longitude, in the order of arg q."""
        ahead = (self.longitude - longitude + np.pi) % (2 * np.pi) - np.pi
        before, after = ahead[:, :-1], ahead[:, 1:]
        passes = (before * after < 0) & (abs(before - after) < np.pi)
        weight = before[passes] / (before[passes] - after[passes])
        points = (1 - weight) * self.q[:, :-1][passes] + weight * self.q[:, 1:][passes]
        return points[np.argsort(np.angle(points))]

    def grid(self) -> Array:
        """Return q on a regular grid, by the longitude and by arg q."""
        rows = []
        for points in map(self.section, ANGLES):
            radii = np.interp(ANGLES, np.angle(points), abs(points), period=2 * np.pi)
            rows.append(radii * np.exp(1j * ANGLES))
        return np.array(rows)


def compute(coupling: float) -> Torus:
    """Follow the antisymmetric orbit, and orbits that leave it on either side."""
    offsets = np.concatenate([[0], OFFSETS, -OFFSETS])
    starts = np.array([[1], [0], [-1], [0]]) + np.outer([1, 0, 1, 0], offsets)

    def field(t: float, x: Array) -> Array:
        return np.ravel(models.oscillator_field.py_func(t, x.reshape(4, -1), coupling))

    span = 0, TIMES[-1]
    solution = solve_ivp(field, span, starts.ravel(), "DOP853", TIMES, rtol=1e-6)
    x1, x2, x3, x4 = solution.y.reshape(4, len(offsets), -1)
    longitude = np.arctan2(x2, x1)
    return Torus(longitude, (x3 + 1j * x4) * np.exp(-1j * longitude))


def check(ledger: Ledger, torus: Torus) -> None:
    """Check that the orbits fill a closed curve in each section, with no wide gap."""
    sections = map(torus.section, ANGLES[::6])
    gaps = [abs(points - np.roll(points, 1)).max() for points in sections]
    statement = "The orbits that leave the antisymmetric one cover the drawn surface."
    ledger.claim(statement, max(gaps) < WIDEST_GAP)
