"""The invariant manifolds in the pictures of notebook 04, and their checks.

A map takes many points at once, with the coordinates along the first axis.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from angcore import reference
from angcore.paper.ledger import Ledger

Array = NDArray[Any]
Map = Callable[[Array], Array]
Saddle = tuple[Array, Array, Array]  # the point, its stable and its unstable manifold

PIECE = 1e-4  # half the length of the piece of an eigenvector that grows a manifold
FAR = 4  # a manifold is cut off beyond this, well outside every picture
COMPARED = 50  # points at which a bundle is compared with the drawn manifold


def fixed_point(F: Map, DF: Map, x: Array) -> tuple[Array, Array]:
    """Find a fixed point by Newton's method, and its eigenvectors, unstable first."""
    for _ in range(20):
        x = x - np.linalg.solve(DF(x) - np.eye(len(x)), F(x) - x)
    values, vectors = np.linalg.eig(DF(x))
    vectors = vectors[:, np.argsort(-abs(values))]
    return x, np.real_if_close(vectors)  # eig may give real vectors a complex type


def iterate(F: Map, x: Array, steps: int) -> Array:
    """Apply a map several times. Points that escape become infinite or NaN."""
    with np.errstate(all="ignore"):
        for _ in range(steps):
            x = F(x)
    return x


def manifold(F: Map, point: Array, vector: Array, steps: int, points: int) -> Array:
    """Return the image of a short piece of an eigenvector under many steps of F."""
    piece = point[:, None] + np.outer(vector, np.linspace(-PIECE, PIECE, points))
    x = iterate(F, piece, steps)
    return np.where(abs(x).max(axis=0) < FAR, x, np.nan)


def in_the_plane(F: Map, DF: Map, a: float, b: float) -> Saddle:
    """Return the saddle point of the Hénon map, and points on its two manifolds."""

    def inverse(x: Array) -> Array:
        return np.array([x[1] / b, x[0] - 1 + a * (x[1] / b) ** 2])

    point, vectors = fixed_point(F, DF, np.array([0.6, 0.2]))
    stable = manifold(inverse, point, vectors[:, 1], steps=8, points=40_001)
    unstable = manifold(F, point, vectors[:, 0], steps=21, points=50_001)
    return point, stable, unstable


def stable_sheet(F: Map, point: Array, vectors: Array) -> Array:
    """Return a sheet of the stable manifold, as the height x3 over a grid.

    The three-dimensional map has no inverse with which to grow this manifold.
    """
    left_vector = np.linalg.inv(vectors)[0].real  # measures the unstable component
    x1, x2 = np.meshgrid(np.linspace(-1, 1, 41), np.linspace(-1.4, 1.4, 15))
    x3 = np.zeros_like(x1)
    h = 1e-20  # a complex step gives the derivative without cancellation
    # Newton's method makes the unstable component vanish after k steps.
    for k in range(1, 16):
        for _ in range(3):
            from_saddle = iterate(F, np.array([x1, x2, x3 + 1j * h]), k).T - point
            component = (from_saddle @ left_vector).T
            slope = component.imag / h
            x3 -= component.real / slope
    return np.array([x1, x2, x3])


def in_space(F: Map, DF: Map) -> Saddle:
    """Return the saddle point of the three-dimensional map, and its two manifolds."""
    point, vectors = fixed_point(F, DF, np.array([0.6, 0.8, 0.2]))
    unstable = manifold(F, point, vectors[:, 0].real, steps=21, points=20_001)
    return point, stable_sheet(F, point, vectors), unstable


def check_tangent(ledger: Ledger, saddle: Saddle, orbit: Array, W: Array) -> None:
    """Check that the bundle W is tangent to the unstable manifold as drawn."""
    *_, unstable = saddle
    chords = np.gradient(unstable, axis=1)
    angles = []
    for x, tangent in zip(orbit[:COMPARED], W[:COMPARED], strict=True):
        nearest = np.square(unstable - x[:, None]).sum(axis=0).argmin()
        angles.append(reference.mean_angle(np.array([chords[:, [nearest]], tangent])))
    ledger.claim(
        "The bundle W1 is tangent to the unstable manifold (median angle below 0.001).",
        np.median(angles) < 1e-3,
    )


def check_sheet(ledger: Ledger, F: Map, saddle: Saddle) -> None:
    """Check that the drawn surface belongs to the stable manifold."""
    point, stable, _ = saddle
    distance = abs(iterate(F, stable, 20).T - point)
    statement = "After 20 steps the whole surface lies within 1e-5 of the saddle point."
    ledger.claim(statement, distance < 1e-5)
