"""Test systems with known solutions, and a consistency check for angular values."""

import numpy as np
from scipy.linalg import expm
from scipy.stats import ortho_group

from angcore import principal_angle


def frames(steps, d, seed=0, amplitude=0.3):
    """Return a random basis near the identity for each time. `amplitude` may vary by column."""
    noise = np.random.default_rng(seed).uniform(-1, 1, (steps + 1, d, d))
    return np.eye(d) + noise * amplitude * min(1, 2 / np.sqrt(d))


def planted(S, rates):
    """Return the system that maps column j of S[n] to rates[n, j] times column j of S[n + 1]."""
    rates = np.broadcast_to(rates, (len(S) - 1, S.shape[1]))
    return S[1:] * rates[:, None] @ np.linalg.inv(S[:-1])


def mean_angle(S, columns, buffer):
    """Return the mean angle per step of the span of these columns, between the buffers."""
    path = S[buffer : len(S) - buffer][:, :, list(columns)]
    return principal_angle(path[:-1], path[1:]).mean()


def turned(matrix, seed=1):
    """Return the same matrix in a random orthonormal basis."""
    Q = ortho_group.rvs(len(matrix), random_state=seed)
    return Q @ matrix @ Q.T


def assert_attained(A, result):
    """Assert that the subspaces are an orbit of the system whose mean angle is the value."""
    A, V, b = np.asarray(getattr(A, "matrices", A)), result.subspaces, result.buffer
    assert len(V) == len(A) - 2 * b + 1
    assert abs(V.mT @ V - np.eye(V.shape[2])).max() < 1e-12
    assert principal_angle(A[b : len(A) - b] @ V[:-1], V[1:]).max() < 1e-9
    assert abs(principal_angle(V[:-1], V[1:]) - result.angles).max() < 1e-12
    assert abs(result.weights @ result.angles - result.value) < 1e-12
    assert result.value == max(result.candidates.values())


def scanned_means(A, count=20_000):
    """Return the mean angles of many lines of the plane, by plain forward iteration."""
    z, total = np.exp(1j * np.linspace(0, np.pi, count, endpoint=False)), 0
    for (a, b), (c, d) in A:
        image = (a + 1j * c) * z.real + (b + 1j * d) * z.imag
        turn = image * z.conj()
        total, z = total + np.arctan2(abs(turn.imag), abs(turn.real)), image / abs(image)
    return total / len(A)


def two_masses(damping):
    """Return one step of two unit masses on springs, of which the first has a damper."""
    K = np.array([[227, -201], [-201, 201]])
    return expm(0.05 * np.block([[0 * K, np.eye(2)], [-K, -np.diag([damping, 0])]]))


def carried(A, X):
    """Return the images of the columns of X at the times 0, ..., p."""
    path = [X]
    for matrix in A:
        path.append(matrix @ path[-1])
    return np.array(path)


def assert_periodic_orbit(system, result):
    """Assert the same as `assert_attained`, for a periodic system."""
    V = result.subspaces
    A = system.matrices[np.arange(len(V) - 1) % len(system.matrices)]
    assert principal_angle(A @ V[:-1], V[1:]).max() < 1e-8
    assert abs(result.weights @ result.angles - result.value) < 1e-12
