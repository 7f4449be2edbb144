"""Time `spectral_bundles` against pynamicalsys, and check it against pynamicalsys and lyapynov.

Both packages compute covariant Lyapunov vectors, and are called through their documented
interfaces. The benchmark stops with an error if the results disagree.
"""

import sys
from collections.abc import Iterator
from typing import Any

import lyapynov
import numba
import numpy as np
from pynamicalsys import DiscreteDynamicalSystem

import angcore
from angcore.library._base.types import Array

from .timing import Row, best_times

BUFFER = 1000
COUPLING = np.array([0.02])
RINGS = {2: 100_000, 4: 100_000, 16: 20_000, 40: 10_000}  # the steps for each dimension
WIDE_GAP = 20  # e-folds within the buffer, after which every method has converged
AGREEMENT = 1e-6


@numba.njit
def ring(u: Array, parameters: Array) -> Array:
    """Apply Hénon maps on a ring, each coupled to its two neighbours."""
    d = len(u)
    c = parameters[0]
    out = np.empty(d)
    for i in range(0, d, 2):
        x = (1 - c) * u[i] + 0.5 * c * (u[i - 2] + u[(i + 2) % d])
        out[i] = 1 + u[i + 1] - 1.4 * (x * x)
        out[i + 1] = 0.3 * u[i]
    return out


@numba.njit
def ring_jacobian(u: Array, parameters: Array, *unused: Any) -> Array:
    """Return the Jacobian of `ring`."""
    d = len(u)
    c = parameters[0]
    J = np.zeros((d, d))
    for i in range(0, d, 2):
        slope = -2.8 * ((1 - c) * u[i] + 0.5 * c * (u[i - 2] + u[(i + 2) % d]))
        J[i, i] += (1 - c) * slope
        J[i, i - 2] += 0.5 * c * slope
        J[i, (i + 2) % d] += 0.5 * c * slope
        J[i, i + 1] = 1
        J[i + 1, i] = 0.3
    return J


nonautonomous_ring = numba.njit(lambda n, u, parameters: ring(u, parameters))
nonautonomous_jacobian = numba.njit(lambda n, u, parameters: ring_jacobian(u, parameters))


def require_inside(vectors: Array, bundles: angcore.Bundles, name: str) -> None:
    """Exit unless each covariant Lyapunov vector lies in the corresponding spectral bundle.

    Bundles are merged across gaps so narrow that no method converges within the buffer.
    """
    gaps = -np.diff(bundles.spectrum.lyapunov_exponents)
    cuts = [j for j in np.cumsum(bundles.spectrum.dims)[:-1] if gaps[j - 1] * BUFFER > WIDE_GAP]
    if not cuts:
        sys.exit("The spectrum has no wide gap, so there is nothing to compare.")
    inner = slice(BUFFER, 2 * BUFFER)
    theirs = vectors[inner] / np.linalg.norm(vectors[inner], axis=1, keepdims=True)
    ours = np.dstack([W[inner] for W in bundles])
    for V, merged in zip(np.split(theirs, cuts, 2), np.split(ours, cuts, 2), strict=True):
        W = np.linalg.qr(merged)[0]
        worst = np.linalg.norm(V - W @ (W.mT @ V), axis=1).max()
        if not worst < AGREEMENT:
            sys.exit(f"{name} and angcore disagree by {worst:.1e} in dimension {V.shape[1]}.")


def on_a_ring(d: int, M: int) -> Row:
    """Compare the bundles of one ring, and then time them with the orbit included."""
    N = M + 2 * BUFFER
    x0 = np.random.default_rng(0).uniform(0, 0.2, d)
    other_system = DiscreteDynamicalSystem(
        mapping=ring, jacobian=ring_jacobian, system_dimension=d, parameters=COUPLING
    )

    def orbit() -> angcore.Linearization:
        return angcore.linearize(
            nonautonomous_ring, x0, N, jacobian=nonautonomous_jacobian, args=(COUPLING,)
        )

    def ours() -> angcore.Bundles:
        return angcore.spectral_bundles(orbit(), buffer=BUFFER)

    def theirs() -> Any:
        return other_system.CLV(x0, M, warmup_time=BUFFER, tail_time=BUFFER)

    bundles = ours()
    vectors, states = theirs()
    if not np.array_equal(states, orbit().orbit[BUFFER:-BUFFER]):
        sys.exit(f"pynamicalsys computed a different orbit in dimension {d}.")
    require_inside(vectors, bundles, "pynamicalsys")
    plain = lyapynov.DiscreteDS(
        x0, 0, lambda u, t: ring(u, COUPLING), lambda u, t: ring_jacobian(u, COUPLING)
    )
    vectors = lyapynov.CLV(plain, d, 0, BUFFER, 3 * BUFFER, BUFFER, traj=False)
    require_inside(np.array(vectors), bundles, "lyapynov")

    whole, alone, other = 1e6 / N * best_times(ours, orbit, theirs)
    details = f"{whole:.3g} ({alone:.2g} for the orbit) and {other:.3g} µs per step"
    return Row(f"bundles against pynamicalsys, d = {d}", details, other / whole)


def against_other_packages() -> Iterator[Row]:
    """Yield a row for each ring."""
    for d, M in RINGS.items():
        yield on_a_ring(d, M)
