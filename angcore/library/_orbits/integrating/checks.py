"""Two independent checks of the Jacobians that the variational equation gave for the time steps.

The argument `transient` is the number of time steps that precede the first of the `matrices`.
"""

import numpy as np

from ..._base.types import Array
from ..._base.warning import warn
from ..calling.calls import values_at
from ..jacobians.problem import Dynamics, Problem
from .stepping import FlowSolution, integrate_state
from .variational import SUCCESS, Scheme

# The constants are empirical.
MAX_DETERMINANT_ERROR = 1e-3  # relative to Liouville's formula
COSTLY_STEPS = 4  # the number of time steps that are checked in addition to the last one
TOLERANCE = 1e-9  # for the perturbed orbits, if the field is precise enough
FIRST_PERTURBATION = 0.1  # times tolerance**(1/3), which balances truncation and integration error
REDUCTION = 8.0  # the factor by which the perturbation is reduced
PERTURBATIONS = 3  # the number of sizes that are tried
MIN_SCALE = 1e-7  # relative to a coordinate; a smaller perturbation would be lost in round-off
MAX_MISMATCH = 1e-3  # relative to the predicted difference
MARGIN = 10.0  # the factor by which an integrator may exceed its tolerance or its usual cost
CONSISTENCY = 0.25  # two differences agree if they are within this fraction of their mismatch


def check_determinants(scheme: Scheme, matrices: Array, log_growth: Array, transient: int) -> bool:
    """Return True if the matrices satisfy Liouville's formula ``det = exp(d ell)``, and else warn.

    The formula fails if the smallest singular value is below the error of the integration.
    """
    d = matrices.shape[1]
    signs, log_determinants = np.linalg.slogdet(matrices)
    failed = ~(abs(signs * np.exp(log_determinants - d * log_growth) - 1) <= MAX_DETERMINANT_ERROR)
    if not failed.any():
        return True
    singular_values = np.linalg.svd(matrices[failed], compute_uv=False)
    threshold = (scheme.rtol + scheme.atol) / MAX_DETERMINANT_ERROR * singular_values[:, :1]
    rank = np.clip((singular_values > threshold).sum(axis=1).min(), 1, d - 1)
    warn(
        "The most strongly contracting direction is not resolved at step "
        f"{transient + failed.argmax()}: the determinant of the Jacobian violates Liouville's "
        "formula. This is common for a stiff field. Use a shorter step than "
        f"dt = {scheme.direction * scheme.length:g}, or tighten the tolerances. Alternatively, "
        f"analyse only the other directions, by passing leading={rank} to angular_value or "
        "dichotomy_spectrum; angular_speed and finite_time=True need every direction."
    )
    return False


def check_against_differences(
    problem: Problem,
    method: str,
    scheme: Scheme,
    solution: FlowSolution,
    matrices: Array,
    transient: int,
) -> None:
    """Compare the Jacobians of a few time steps with central differences of the time-dt map.

    The variational equation does not see a jump of the field in x. For ``x'' = -sign(x)`` it misses
    a shear (the saltation matrix) at each crossing, although J is right wherever it exists.

    1. Choose the last time step, and those with the most internal steps, since a jump causes many.
    2. Repeat each from the states x + v and x - v, for a small vector v in a generic direction. The
       step passes if the results differ by ``2 A v``, where A is its Jacobian.
    3. Otherwise reduce v, and repeat. If two successive difference quotients agree with each other
       but not with A, then A is suspect. If no two agree, the step is inconclusive.
    4. At first, the scale of v[j] is at most 1, because x[j] may be a large angle. If x[j] never
       changes sign, it is also at most ``|x[j]|``, because x[j] may be a small population. Steps
       that do not pass are tried again with the scales of the coordinates along the whole orbit.
    """
    costliest = np.argsort(-solution.attempts[:-1], kind="stable")[:COSTLY_STEPS]
    chosen = np.append(costliest, len(matrices) - 1)
    times = solution.times[transient + chosen]
    states = solution.orbit[transient + chosen]
    tolerance = max(TOLERANCE, scheme.noise)
    trial = scheme._replace(
        rtol=tolerance,
        atol=0.0,
        noise=tolerance,
        max_small_steps=scheme.max_small_steps + int(MARGIN * solution.attempts.max()),
    )
    max_mismatch = MAX_MISMATCH + MARGIN * (scheme.rtol + scheme.atol)
    direction = np.cos(1.0 + np.arange(states.shape[1]) ** 2)  # shares no symmetry with a system

    passed = np.zeros(len(chosen), dtype=bool)
    suspect = np.zeros(len(chosen), dtype=bool)
    global_scales = np.broadcast_to(problem.scales, states.shape)
    keeps_sign = (solution.orbit[:-1] * solution.orbit[0] > 0).all(axis=0)
    local = np.where(keeps_sign, abs(states), global_scales)
    for scales in (np.minimum(local, np.maximum(1.0, MIN_SCALE * local)), global_scales):
        previous = np.nan
        for h in FIRST_PERTURBATION * tolerance ** (1 / 3) / REDUCTION ** np.arange(PERTURBATIONS):
            pairs = perturbed_pairs(problem.dynamics, times, states, h * scales * direction)
            images = images_of(problem.dynamics, method, trial, times, pairs, scales)
            predicted = np.vecdot(matrices[chosen], (pairs[0] - pairs[1])[:, None])
            predicted /= 2 * h * scales
            measured = (images[0] - images[1]) / (2 * h * scales)
            mismatch = abs(measured - predicted).max(axis=1)
            allowed = max_mismatch * abs(predicted).max(axis=1) + MARGIN * tolerance / h
            passed |= (mismatch <= allowed) & predicted.any(axis=1)
            if passed.all():
                return
            suspect |= abs(measured - previous).max(axis=1) < CONSISTENCY * mismatch
            previous = measured
    wrong = chosen[suspect & ~passed]
    if len(wrong):
        warn(
            f"The Jacobian of step {transient + wrong[0]} disagrees with finite differences of the "
            "time-dt map. If the field jumps in x, the variational equation misses the jump, and "
            "the exponents and angles are wrong: smooth it, for example with tanh. Otherwise "
            "reduce max_step."
        )
    elif not passed.any():
        warn(
            "The Jacobians of the steps could not be checked: finite differences of the time-dt "
            f"map converged at none of {len(chosen)} steps. Nearby orbits separate too fast, or "
            "leave the field's domain. Use a shorter step than "
            f"dt = {scheme.direction * scheme.length:g}."
        )


def perturbed_pairs(dynamics: Dynamics, times: Array, states: Array, v: Array) -> Array:
    """Return ``[states + v, states - v]``, omitting the entries of `v` that leave the domain."""
    d = states.shape[1]
    shifts = np.array([v, -v])
    # Perturb each coordinate separately. The axes are the sign, the step, that coordinate, and x.
    points = states[:, None] + shifts[:, :, None] * np.eye(d)
    point_times = np.broadcast_to(times[:, None], points.shape[:3]).flatten()
    values = values_at(dynamics.f, point_times, points.reshape(-1, d))
    in_domain = np.isfinite(values).all(axis=1).reshape(points.shape[:3])
    return states + shifts * in_domain


def images_of(
    dynamics: Dynamics, method: str, scheme: Scheme, times: Array, pairs: Array, scales: Array
) -> Array:
    """Apply the time-dt map to each state in `pairs`. The image is NaN where the step fails."""
    images = np.empty_like(pairs)
    for sign, n in np.ndindex(pairs.shape[:2]):
        scaled = dynamics._replace(scales=scales[n].copy())  # these set the absolute tolerances
        status, _, x = integrate_state(scaled, method, scheme, float(times[n]), pairs[sign, n])
        images[sign, n] = x if status == SUCCESS else np.nan
    return images
