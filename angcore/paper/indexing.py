"""The array indexing that reproduces the paper's last digits.

The paper does not state it. We inferred these four rules, and the length N of each experiment, by
fitting them to the printed numbers. The notebook "The last digits" tests them.

1. One array ``A(1), ..., A(N)``, indexed from 1 as in MATLAB, holds all steps, buffers included.
2. A formula for the matrix at time n is evaluated at the array index.
3. The QR iteration starts from the identity at ``A(1)``, with the window ``H = N / 2``.
4. The angles are averaged over the steps ``A(52), ..., A(N - 50)``.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .. import models, reference
from ..library._base.types import Array
from ..library.maps import linearize

FIRST = 52  # the index of the first step whose angle is averaged
LEFT_OUT = 50  # the number of steps at the end of the array that are not averaged


def henon3(N: int) -> Array:
    """Return N Jacobians of the 3-D Hénon map, from the image of the printed initial point on."""
    start = (0.2, 0.1, 0.0)
    jacobian = models.henon3_jacobian
    return linearize(models.henon3_map, start, N, jacobian=jacobian, transient=1).matrices


# For each experiment, named as in published.toml: the length N, and a function that builds A.
EXPERIMENTS: dict[str, tuple[int, Callable[[int], Array]]] = {
    "row1": (2000, lambda N: models.repeated(np.diag([2.0, 3.0]), N)),
    "row2": (2000, lambda N: models.repeated(models.reflection(1 / 3), N)),
    "row3": (2000, lambda N: models.rotating_diagonal([2, 3], 1 / 3, N, first=1)),
    "row4": (2000, lambda N: models.growing_rotation(1 / 3, N, first=1)),
    "normal_form": (2000, lambda N: models.repeated(models.normal_form(1 / 7, 1 / 3), N)),
    "four": (2000, lambda N: models.repeated(models.coupled_rotations(), N)),
    "henon3": (2100, henon3),
    "toy_half": (1000, lambda N: models.toy_model(0.5, steps=N)),
    "toy_two": (1000, lambda N: models.toy_model(2.0, steps=N)),
    "random": (2000, lambda N: models.random_system(0, steps=N)),
    "anti": (1100, lambda N: models.oscillators(0.26, (0.1, 1, -0.1, -1), N).matrices),
    "nonsym": (1100, lambda N: models.oscillators(0.26, (0.1, 1, 0.2, 0.1), N).matrices),
}


def array(experiment: str) -> Array:
    """Rules 1 and 2: return ``A(1), ..., A(N)``."""
    N, build = EXPERIMENTS[experiment]
    return build(N)


def on_whole_array(A: Array, close: float = reference.CLOSE) -> reference.Run:
    """Rule 3: compute the spectrum from all of A, and the projectors at the indices 2, ..., N.

    The core gives no projectors inside its buffers, so these have the least length that it allows.
    An edited core must therefore still work with a buffer of 1.
    """
    return reference.run(A, buffer=1, close=close, H=len(A) // 2)


def averaged(whole: reference.Run, first: int = FIRST, left_out: int = LEFT_OUT) -> reference.Run:
    """Rule 4: restrict the mean angle to the steps ``A(first), ..., A(N - left_out)``."""
    last = len(whole.A) - left_out
    steps = whole.A[first - 2 : last + 1]  # with one more at each end, as the buffer
    projectors = whole.projectors[:, first - 2 : last]
    return replace(whole, A=steps, buffer=1, projectors=projectors)


def run(experiment: str) -> reference.Run:
    """Do steps 1 and 2 of the paper's algorithm for one experiment, under all four rules."""
    return averaged(on_whole_array(array(experiment)))
