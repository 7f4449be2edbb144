"""Whether the finished steps of a flow can be trusted. `first` is the number of the first step."""

from contextlib import suppress

import numpy as np

from .._base.doubts import warn
from .._base.types import Array
from .jacobian_checks import units_of
from .problem import System
from .stepping import Steps, prepare_steps, stepper
from .variational import Scheme

# The constants are empirical.
VOLUME_DEFECT = 1e-3
HARDEST_STEPS = 4
TOLERANCE = 1e-9  # of the nearby orbits, if the field is precise enough
FIRST_SHIFT = 0.1  # times the cube root of that tolerance, which balances the two errors
SHRINK = 8.0
ROUNDS = 3
MISMATCH = 1e-3  # relative
MARGIN = 10.0  # by which an integrator's error may exceed its tolerance
CONSISTENT = 0.25  # two differences agree if they are within this part of their mismatch


def keeps_volume(balanced: Array, first: int, dt: float) -> bool:
    """Hold each step to Liouville's formula, which fails once the weakest direction is lost."""
    defects = abs(np.linalg.det(balanced) - 1)
    if defects.max() <= VOLUME_DEFECT:
        return True
    warn(
        f"The weakest direction is lost at step {first + defects.argmax()}: the Jacobian's "
        f"determinant misses Liouville's formula by a relative {defects.max():.0e}. "
        f"Use a shorter step than dt = {dt:g}, or tighter tolerances."
    )
    return False


def check_steps(
    system: System, method: str, scheme: Scheme, steps: Steps, matrices: Array, first: int
) -> None:
    """Compare some steps' Jacobians with differences of the steps themselves.

    The variational equation does not see a jump of the field in x. For ``x'' = -sign(x)`` it misses
    a shear at each crossing, although the field's Jacobian is right wherever it exists.

    1. Choose the steps that cost the integrator most, since a jump does that, and the last one.
    2. Repeat each from two starts, shifted either way along one generic direction. If the
       difference of the ends is what the matrix predicts, the step passes.
    3. Otherwise shrink the shift, and repeat. If two differences in a row agree with each other
       and not with the matrix, the matrix is wrong. If none do, the step tells nothing.
    """
    hardest = np.argsort(-steps.efforts[:-1], kind="stable")[:HARDEST_STEPS]
    chosen = np.append(hardest, len(matrices) - 1)
    times = steps.times[-len(matrices) :][chosen]
    starts = steps.starts[-len(matrices) :][chosen]
    units = units_of(system.scales)
    system = system._replace(scales=units.copy())
    tolerance = max(TOLERANCE, scheme.noise)
    nearby = scheme._replace(rtol=tolerance, atol=0.0, noise=tolerance)

    shift = FIRST_SHIFT * tolerance ** (1 / 3)
    directions = directions_at(starts, units, shift)
    predicted = (matrices[chosen] @ directions[:, :, None])[:, :, 0] / units
    allowed = (MISMATCH + MARGIN * (scheme.rtol + scheme.atol)) * abs(predicted).max(axis=1)
    passed = np.zeros(len(chosen), dtype=bool)
    previous = np.full_like(predicted, np.nan)
    for _ in range(ROUNDS):
        change = difference(system, method, nearby, times, starts, shift * directions)
        measured = change / (shift * units)
        mismatch = abs(measured - predicted).max(axis=1)
        passed |= mismatch <= allowed + MARGIN * tolerance / shift
        if passed.all():
            return
        consistent = abs(measured - previous).max(axis=1) < CONSISTENT * mismatch
        wrong = np.flatnonzero(consistent & ~passed)
        if len(wrong):
            warn_of_jump(first + chosen[wrong[0]])
            return
        previous = measured
        shift /= SHRINK
    if not passed.any():
        warn_unchecked(len(chosen), scheme.dt)


def directions_at(starts: Array, units: Array, shift: float) -> Array:
    """Return a direction for each start, with no pattern that a system is likely to share.

    The shift changes no coordinate's sign, since many fields exist only for positive ones.
    """
    generic = units * np.cos(1.0 + np.arange(len(units)) ** 2)
    room = abs(starts) / (2 * shift)
    return np.clip(generic, -room, room)


def difference(
    system: System, method: str, scheme: Scheme, times: Array, starts: Array, shifts: Array
) -> Array:
    """Return half the difference of the steps from ``starts +- shifts``; NaN where one fails."""
    shifted = np.concatenate([starts + shifts, starts - shifts])
    ends = np.full_like(shifted, np.nan)
    count = len(shifted)
    steps, work = prepare_steps(np.concatenate([times, times]), shifted, ends, count, varied=False)
    for n in range(count):
        work.next_step[0] = np.inf
        with suppress(ArithmeticError, ValueError):  # this orbit leaves the field's domain
            stepper(method)(system, scheme, work, steps, n, n + 1)
    return (ends[: len(starts)] - ends[len(starts) :]) / 2


def warn_of_jump(step: int) -> None:
    """Report a step that failed its check."""
    warn(
        f"The Jacobian of step {step} disagrees with differences of the step itself. If the field "
        "jumps in x, the variational equation misses that, and the exponents and angles are "
        "wrong: smooth the jump out, say with tanh. Otherwise lower max_step."
    )


def warn_unchecked(count: int, dt: float) -> None:
    """Report that no step could be judged."""
    warn(
        "The Jacobians of the steps could not be checked: differences of the step itself settled "
        f"at none of {count} steps. Nearby orbits part too fast, or leave the field's domain. "
        f"Use a shorter step than dt = {dt:g}."
    )
