"""The figures, tables and long checks of notebook 10, on the angular speed."""

from collections.abc import Mapping, Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from angcore import AngularSpeed, Linearization, models
from angcore.library._base.types import Array
from angcore.paper import show
from angcore.paper.ledger import Ledger
from angcore.plots import NEUTRAL

Kind = tuple[int, ...]
# For each trace space: the mean angle by Euler's method, the accurate one, the speed.
Comparison = Mapping[Kind, Sequence[float]]

LORENZ = (10.0, 28.0, 8 / 3)  # sigma, rho and beta


def name_of(kind: Kind) -> str:
    """Name a trace space by its bundles, as in "W1 + W3"."""
    return " + ".join(f"W{i + 1}" for i in kind)


def estimates(step_sizes: Array, speeds: Array, quotients: Array) -> Figure:
    """Draw the speed and the angular value per unit time against the step size."""
    figure, ax = plt.subplots(figsize=(6.2, 3))
    ax.semilogx(step_sizes, speeds, "o-", label="angular speed")
    ax.semilogx(step_sizes, quotients, "s-", ms=4, label=r"angular value / $\Delta t$")
    ax.set(xlabel=r"step size $\Delta t$", ylabel="radians per unit time")
    ax.set_ylim(0, 1.15 * speeds.max())
    ax.legend(loc="lower left")
    return figure


def tangent_rates(run: Linearization) -> Array:
    """Return the rate at which the tangent turns, at each state of a Lorenz orbit."""
    g = np.array([models.lorenz_field(0.0, x, *LORENZ) for x in run.orbit])
    acceleration = np.einsum("nij,nj->ni", np.asarray(run.generators), g)
    return np.linalg.norm(np.cross(g, acceleration), axis=1) / (g**2).sum(axis=1)


def attractor(run: Linearization, lines: AngularSpeed, planes: AngularSpeed) -> Figure:
    """Draw a finely sampled orbit, coloured by the tangent's rate, and the speeds."""
    layout = {"width_ratios": [5, 3], "wspace": 0.08}
    figure, (left, right) = plt.subplots(1, 2, figsize=(6.6, 3.7), gridspec_kw=layout)
    points = run.orbit[:, [0, 2]]
    segments = list(np.stack([points[:-1], points[1:]], axis=1))
    curve = LineCollection(segments, linewidths=0.8, cmap="viridis", capstyle="round")
    rates = tangent_rates(run)[:-1]
    curve.set_array(rates)
    curve.set_clim(0, np.quantile(rates, 0.98))  # so that rare peaks set no scale
    left.add_collection(curve)
    left.autoscale()
    left.set(xlabel="$x_1$", ylabel="$x_3$", title="(a) the attractor")
    label = "rate of the tangent (rad per unit time)"
    figure.colorbar(curve, ax=left, label=label, extend="max")

    for result, colour in [(lines, show.GREEN), (planes, show.PURPLE)]:
        names = [name_of(kind) for kind in result.candidates]
        speeds = list(result.candidates.values())
        bars = right.barh(names, speeds, 0.6, color=colour)
        right.bar_label(bars, fmt="%.1f", padding=3)
    right.invert_yaxis()
    right.margins(x=0.25)
    right.set(xlabel="rad per unit time", title="(b) the speeds")
    return figure


def check_lorenz(
    ledger: Ledger, run: Linearization, lines: AngularSpeed, planes: AngularSpeed
) -> None:
    """Check the order of the speeds, their error bars, and the tangent's formula."""
    speeds = lines.candidates | planes.candidates
    ranked = sorted(speeds, key=lambda kind: speeds[kind])
    statement = "W2 is the fastest trace space, and W1 + W2 is the slowest."
    ledger.claim(statement, [ranked[-1] == (1,), ranked[0] == (0, 1)])
    statement = "The speeds of the fastest line and plane have error bars below 0.03."
    ledger.claim(statement, [lines.error < 0.03, planes.error < 0.03])
    rates = tangent_rates(run)[lines.buffer : -lines.buffer - 1]
    statement = "The tangent's formula gives the speed of the fastest line, to 1e-4."
    ledger.claim(statement, abs(rates.mean() - lines.value) < 1e-4)


def convergence(short_steps: Array, differences: Array) -> Figure:
    """Draw by how much the mean angle per unit time falls short of the speed."""
    figure, ax = plt.subplots(figsize=(6.2, 3.3))
    for i, difference in enumerate(differences.T, 1):
        ax.loglog(short_steps, difference, "o-", label=f"$W^{i}$")
    guide = 10 * short_steps**2
    ax.loglog(
        short_steps, guide, "--", lw=1, color=NEUTRAL, label=r"$10 \, \Delta t^2$"
    )
    ax.set(xlabel=r"step size $\Delta t$", ylabel=r"speed $-$ mean angle / $\Delta t$")
    ax.legend()
    return figure


def table(title: str, numbers: Comparison) -> None:
    """Show the two mean angles and the speed of each trace space of one orbit."""
    rows = [
        [name_of(kind), *(f"{x:.3f}" for x in row)] for kind, row in numbers.items()
    ]
    show.table([title, "angle (Euler)", "angle (accurate)", "speed"], rows)


def check_oscillators(
    ledger: Ledger, antisymmetric: Comparison, symmetric: Comparison
) -> None:
    """Check the sizes of the two effects, and one speed that is known exactly."""
    rows = [*antisymmetric.values(), *symmetric.values()]
    euler, accurate, speeds = np.transpose(rows)
    statement = "Euler's method changes each mean angle by less than 0.0015."
    ledger.claim(statement, abs(euler - accurate) < 0.0015)
    statement = "Each speed differs from the accurate mean angle by less than 0.005."
    ledger.claim(statement, abs(speeds - accurate) < 0.005)
    *_, tangent = symmetric.get((0,), [np.nan])
    statement = "The tangent of the symmetric orbit turns at the exact frequency, 0.55."
    ledger.claim(statement, abs(tangent - 0.55) < 1e-6)
