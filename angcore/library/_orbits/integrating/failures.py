"""The diagnosis of a time step that is slow or fails: noise, a sliding mode, or a singularity."""

import numpy as np

from ..._base.types import Array
from ..._base.warning import warn
from ..calling.calls import evaluate_or_raise, values_at
from ..jacobians.accuracy import accuracy_for
from ..jacobians.checks import check_finite, describe_divergence, format_vector
from ..jacobians.differences import prepare_differences
from ..jacobians.problem import Problem, jacobians_at
from .variational import MAX_STEPS, OUT_OF_RANGE, SOLVER_FAILED, TOO_MANY_STEPS, Scheme, time_at

# The constants are empirical.
LOOK_AHEAD = 1e-9  # relative to |dt|: a time just beyond the point where the integrator stalled
DIVERGED_NORM = 1e50  # at a larger state, NaN is attributed to overflow rather than to the domain
NOISE_SAMPLES = 4  # the number of calls with identical arguments
NOISE_WARNING_LEVEL = 1000  # in tolerances; a time step then needs about as many internal steps
MAX_RELATIVE_NOISE = 1e-3  # for more, finite differences would need steps as large as the state
CROSSING_TIME = 1e-3  # relative to |dt|: long enough to cross a jump at which the orbit is stuck
BISECTIONS = 50  # these reduce the variation of a continuous field to round-off
SAME_SIDE = 0.25  # two values of the field within this fraction of a jump are on the same side
NOISE_ADVICE = (
    "The vector field gives different results for the same arguments, and this noise forces an "
    "adaptive method to take ever smaller steps. If the field draws random numbers, draw them "
    "beforehand and interpolate them in t. Alternatively, write the time step as a map, and pass "
    "it to linearize with its Jacobian."
)


def measure_noise(problem: Problem, scheme: Scheme, t: float, x: Array) -> tuple[float, float]:
    """Return two measures of the range of the field g over calls with identical arguments.

    The first is the range divided by ``max(1, |g|)``. The second is the range times ``|dt|``, which
    is its effect on one time step, in units of the tolerance.
    """
    times = np.full(NOISE_SAMPLES, time_at(scheme, t, LOOK_AHEAD * scheme.length))
    values = values_at(problem.dynamics.f, times, np.tile(x, (NOISE_SAMPLES, 1)))
    noise = np.ptp(values, axis=0)
    magnitudes = abs(x) + scheme.length * abs(values[0])
    tolerances = scheme.atol + scheme.noise * problem.scales + scheme.rtol * magnitudes
    if problem.dynamics.differences is not None:  # a difference quotient amplifies noise by 1 / h
        tolerances *= accuracy_for(problem.f_precision).initial_step
    return noise.max() / max(1.0, abs(values).max()), scheme.length * (noise / tolerances).max()


def is_noisy(problem: Problem, scheme: Scheme, t: float, x: Array) -> bool:
    """Tell whether the vector field is random, with noise above the tolerance."""
    return measure_noise(problem, scheme, t, x)[1] > 1


def adapt_to_noise(problem: Problem, scheme: Scheme, t: float, x: Array) -> Problem:
    """Choose the finite-difference steps for the noise of a random field, and warn if it is large.

    Steps that suit round-off would amplify the noise without bound near a zero of a coordinate.
    """
    relative, effect = measure_noise(problem, scheme, t, x)
    if effect > NOISE_WARNING_LEVEL:
        warn(NOISE_ADVICE)
    if problem.dynamics.differences is not None and relative > problem.f_precision:
        work = prepare_differences(len(x), min(relative, MAX_RELATIVE_NOISE), problem.rate)
        return problem._replace(dynamics=problem.dynamics._replace(differences=work))
    return problem


def is_sliding(problem: Problem, scheme: Scheme, t: float, x: Array) -> bool:
    """Detect a sliding mode: the field jumps just ahead of `x`, and points back from the far side.

    Bisection along a short Euler step brackets the jump. From the far end of the bracket, a second
    Euler step must return to the near side. The jump must be large enough to stall the integrator.
    """

    def field_at(*states: Array) -> Array:
        return values_at(problem.dynamics.f, np.full(len(states), t), np.array(states))

    def distance(first: Array, second: Array) -> float:
        return float((abs(first - second) / (scheme.atol + scheme.rtol * abs(x))).max())

    h = CROSSING_TIME * scheme.length * scheme.direction
    near = x
    far = x + h * field_at(x)[0]
    for _ in range(BISECTIONS):
        middle = (near + far) / 2
        g_near, g_middle, g_far = field_at(near, middle, far)
        is_near_side = distance(g_middle, g_near) < distance(g_middle, g_far)
        near, far = (middle, far) if is_near_side else (near, middle)
    (g_next,) = field_at(far + h * g_far)
    jump = distance(g_near, g_far)
    return jump * scheme.length > MAX_STEPS and distance(g_next, g_near) < SAME_SIDE * jump


def describe_failure(
    problem: Problem, method: str, scheme: Scheme, status: int, step: int, t: float, x: Array
) -> str:
    """Explain why the integrator could not continue from the state `x` at the time `t`.

    If a user's function is undefined there, `check_domain` raises its own error instead.
    """
    place = f"at step {step}, at t = {t:.6g}, x = {format_vector(x)}"
    if status == OUT_OF_RANGE:
        return (
            f"The Jacobian of step {step} grows or decays beyond the range of floating-point "
            f"numbers. Use a shorter step than dt = {scheme.direction * scheme.length:g}."
        )
    if method != "euler" and is_noisy(problem, scheme, t, x):
        return f"{method} stalled {place}. {NOISE_ADVICE}"
    if status == TOO_MANY_STEPS or (method != "euler" and is_sliding(problem, scheme, t, x)):
        alternative = ', or method="LSODA"' if method in ("DOP853", "RK45") else ""
        return (
            f"{method} stalled {place}, because its step size became too small. If the field is "
            f"stiff or oscillates rapidly, use a shorter dt{alternative}. If the orbit slides "
            "along a jump of the field, smooth the jump. The field receives a copy of x and cannot "
            "reset the state, so an attempted reset acts as such a jump. If the field is noisy, "
            "increase rtol."
        )
    check_domain(problem, scheme, step, t, x)
    if method == "euler":
        return (
            f"{describe_divergence(step, x)} If the exact orbit is bounded, then Euler's method is "
            "unstable at this step size: use more substeps."
        )
    if method == "LSODA" and status == SOLVER_FAILED:
        return (
            f"LSODA failed {place}. This happens if the field itself calls odeint or LSODA, "
            'because that solver is not reentrant. Use method="DOP853", or method="Radau" if the '
            "field is stiff."
        )
    return (
        f"The orbit or its derivative diverged {place}. The solution blows up there, or the field "
        "is singular, so no method can continue. Stop earlier, start from another state, or check "
        "the parameters."
    )


def check_domain(problem: Problem, scheme: Scheme, step: int, t: float, x: Array) -> None:
    """Raise an error if the field or its Jacobian is undefined at `x`, or just ahead of it."""
    if not abs(x).max() < DIVERGED_NORM:
        return
    field = evaluate_or_raise(problem.f, t, x, len(x))
    h = LOOK_AHEAD * scheme.length + 2 * np.spacing(abs(t))
    times = np.array([t, time_at(scheme, t, h)])
    states = np.array([x, x + scheme.direction * h * field])
    if np.isfinite(field).all():
        field = evaluate_or_raise(problem.f, times[1], states[1], len(x))
    if np.isnan(field).any():
        raise ValueError(
            f"The vector field is not finite at step {step}, at t = {t:.6g}, "
            f"x = {format_vector(x)}: it returns {format_vector(field)}. The orbit has probably "
            "left the field's domain. Start from another state, or check the field."
        )
    if np.isfinite(field).all():
        matrices = jacobians_at(problem.dynamics, times, states).matrices
        check_finite(problem, times, states, matrices, [step, step])
