"""The checks of notebook 11, on maps of rotation, and the drop of dye that it draws."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp
from scipy.interpolate import RegularGridInterpolator

from angcore import AngularMap, Linearization, angular_map, models
from angcore.paper.ledger import Ledger

Array = NDArray[Any]
Paths = Callable[..., Linearization]  # the notebook's function `gyre`

# The rim of a drop of dye, as complex numbers, and how long before time 0 it is round.
DROP = 1.13 + 0.92j + 0.07 * np.exp(1j * np.linspace(0, 2 * np.pi, 500))
DYE_AGE = 5
STRIDE = 5  # a costly check takes every fifth row and column
SAMPLE = np.s_[::STRIDE, ::STRIDE]
REGULAR = 0.03  # a little above log(N) / N, the exponent of linear growth at N = 300
CHAOTIC = 0.1  # an exponent well above that


def dye(constants: Sequence[float]) -> Array:
    """Carry the rim of the drop to time 0, and return it as complex numbers."""

    def velocities(t: float, coordinates: Array) -> Array:
        points = coordinates.reshape(2, -1).T.copy()
        rows = [models.double_gyre_field(t, point, *constants) for point in points]
        return np.transpose(rows).ravel()

    start = [*DROP.real, *DROP.imag]
    solution = solve_ivp(velocities, (-DYE_AGE, 0), start, rtol=1e-6)
    x, y = solution.y[:, -1].reshape(2, -1)
    return x + 1j * y


def symmetry(ledger: Ledger, gyre: Paths, backward: AngularMap, dt: float) -> None:
    """Check the flipped map against an integration backward in time."""
    x, y = backward.x[::STRIDE], backward.y[::STRIDE]
    integrated = angular_map(lambda a, b: gyre(a, b, -dt), x, y, finite_time=True)
    values = integrated.values - backward.values[SAMPLE]
    exponents = integrated.exponents - backward.exponents[SAMPLE]
    statement = "Integrating backward from every 25th cell confirms the flip, to 1e-6."
    ledger.claim(statement, np.abs([values, exponents]) < 1e-6)


def filament(ledger: Ledger, backward: AngularMap, rim: Array) -> None:
    """Check that the dye lies where the backward exponent is large."""
    exponent_at = RegularGridInterpolator(
        (backward.y, backward.x),
        backward.exponents,
        bounds_error=False,
        fill_value=None,
    )
    exceeds = exponent_at((rim.imag, rim.real)) > np.median(backward.exponents)
    statement = "The backward exponent exceeds its median on over 80 % of the filament."
    ledger.claim(statement, exceeds.mean() > 0.8)


def sample_of(gyre: Paths, grid: AngularMap) -> list[Linearization]:
    """Return the paths from the cells of the sample, row by row."""
    return [gyre(x, y) for y in grid.y[::STRIDE] for x in grid.x[::STRIDE]]


def vorticity(ledger: Ledger, paths: Sequence[Linearization], grid: AngularMap) -> None:
    """Check that the speed follows the mean absolute vorticity along the path."""
    J = np.array([path.generators for path in paths])
    means = abs(J[..., 1, 0] - J[..., 0, 1]).mean(axis=-1)
    correlation = np.corrcoef(means, grid.values[SAMPLE].ravel())[0, 1]
    statement = "On those cells, speed and mean |ω| have a correlation above 0.8."
    ledger.claim(statement, correlation > 0.8)


def sampled(ledger: Ledger, measured: AngularMap, exact: AngularMap, dt: float) -> None:
    """Check the errors of the maps from samples, and count the lost cells."""
    lost = np.isnan(measured.values)
    print(f"{100 * lost.mean():.0f} % of the cells have no value.")
    for name, quantity in {"speed": "values", "exponent": "exponents"}.items():
        errors = abs(getattr(measured, quantity) - getattr(exact, quantity))[~lost] / dt
        statement = f"In over 95 % of the others, the {name} is right to 0.01."
        ledger.claim(statement, np.mean(errors < 0.01) > 0.95)


def lost_cells(
    ledger: Ledger,
    paths: Sequence[Linearization],
    measured: AngularMap,
    is_missing: Callable[[Array, Array], Array],
) -> None:
    """Check that no cell has a value if its true path enters the gap in the data."""
    enters = np.array([is_missing(*path.orbit.T).any() for path in paths])
    lost = np.isnan(measured.values[SAMPLE]).ravel()
    statement = (
        f"Of {len(paths)} true paths, {enters.sum()} enter the gap, and none of these "
        "has a value."
    )
    ledger.claim(statement, lost[enters])


def standard(ledger: Ledger, islands: AngularMap) -> None:
    """Check the value at the fixed point, and the values of both types of orbit."""
    centre = islands.values[0, len(islands.x) // 2]
    statement = "At the centre of the large island, the angular value is π/3, to 0.01."
    ledger.claim(statement, abs(centre - np.pi / 3) < 0.01)

    is_regular = islands.exponents < REGULAR
    is_chaotic = islands.exponents > CHAOTIC
    if not (is_regular.any() and is_chaotic.any()):
        print("The exponents do not show both regular and chaotic orbits.")
        return
    regular = islands.values[is_regular].std()
    chaotic = islands.values[is_chaotic].std()
    ledger.claim(
        f"The values spread over twice as widely on regular orbits (exponent below "
        f"{REGULAR}) as on chaotic ones (above {CHAOTIC}).",
        regular > 2 * chaotic,
    )
