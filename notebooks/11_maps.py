# %% [markdown]
# # Maps of rotation
#
# *Beyond the paper.* The paper's introduction imagines a small object adrift in a
# changing fluid, and asks how fast it turns. Here we ask that of every starting point
# at once, and draw the answer as a map. We do the same over the starts of the standard
# map, and over the parameters of the Hénon map.
#
# Each map stands beside its Lyapunov exponent. Where the motion is regular, the angles
# show a rotation that the exponent cannot see. Where it is chaotic they add little.

# %% tags=["parameters"]
resolution = 40  # cells along each axis; keep it even
steps = 300  # for each cell of the two iterated maps
duration = 20.0  # time units in the double gyre

# %% tags=["hide-input"]
from dataclasses import replace
from functools import cache, reduce

import matplotlib.pyplot as plt
import numpy as np

import angcore
from angcore import angular_map, linearize, linearize_flow, models
from angcore.paper import show
from angcore.paper.ledger import Ledger
from angcore.plots import plot_map

show.use_style()
ledger = Ledger("11_maps", resolution=resolution, steps=steps, duration=duration)


def centres(low, high, count=resolution):
    """The centres of equal cells."""
    return low + (high - low) * (np.arange(count) + 0.5) / count


def side_by_side(result, height=3.6, **settings):
    figure, axes = plt.subplots(1, 2, figsize=(9.5, height), sharey=True)
    for ax, quantity in zip(axes, ["values", "exponents"], strict=True):
        plot_map(result, ax=ax, quantity=quantity).set(**settings)
    axes[1].set_ylabel("")
    return figure


# %% [markdown]
# ## The standard map, over its starts
#
# With $K = 1$, and both coordinates taken modulo $2\pi$,
#
# $$ p' = p + K \sin\theta, \qquad \theta' = \theta + p'. $$
#
# `angular_map` takes a function that makes a system from two numbers, and the values
# along the two axes. With `finite_time=True` the search is for the largest mean angle
# of any line over exactly the given steps, equation (4.4) of the paper. That makes no
# claim about a limit, which a few hundred steps could not support.


# %%
def standard(theta, p):
    given = {"jacobian": models.standard_jacobian, "args": (1.0,)}
    return linearize(models.standard_map, [theta, p], steps, **given)


starts = centres(0, 2 * np.pi), centres(-np.pi, np.pi)
islands = angular_map(standard, *starts, finite_time=True)

middle = resolution // 2
miss = abs(islands.values[middle, middle] - np.pi / 3)
ledger.claim("At the large island's centre the value is pi/3, to 0.01.", miss < 0.01)
spread = np.ptp(islands.values[islands.exponents < 0.03])
ledger.claim("Among regular starts the angles range over more than 0.5.", spread > 0.5)

# %% tags=["hide-input"]
labels = {"xlabel": r"angle $\theta$", "ylabel": "momentum $p$"}
figure = side_by_side(islands, aspect=1, **labels)
show.figure(figure, "map_standard", "The angles show islands, and the exponent chaos.")

# %% [markdown]
# At $(\pi, 0)$ the Jacobian has the eigenvalues $e^{\pm i\pi/3}$, so a line goes round
# by $\pi/3$ a step. Further out the island turns more slowly, and the map reads off
# that frequency ring by ring. The exponent shows all regular motion as one black.
#
# ## The Hénon map, over its parameters
#
# $$ F(x_1, x_2) = (1 + x_2 - a x_1^2, \; b x_1). $$
#
# Now each cell follows the origin to its attractor, and estimates the limit. Where the
# orbit escapes, the cell fails and is drawn grey. Near a bifurcation, a few hundred
# steps cannot separate the two directions, and the cell is marked in `.doubtful`.


# %%
def henon(a, b):
    given = {"jacobian": models.henon_jacobian, "args": (a, b)}
    return linearize(models.henon_map, [0, 0], steps, transient=500, **given)


with show.doubts(expected=True):
    plane = angular_map(henon, centres(0, 2), centres(-0.5, 0.5))
escaped = ["leaves the finite numbers" in reason for reason in plane.failures.values()]
ledger.claim("Every failed cell is an orbit that escapes.", escaped)
ledger.claim("Under a tenth of the cells are doubtful.", plane.doubtful.mean() < 0.1)
chaotic = plane.values[plane.exponents > 0.05]
ledger.claim("In chaos the angles range over more than 0.4.", np.ptp(chaotic) > 0.4)

# %% [markdown]
# For $a < 3(1 - b)^2/4$ there is a stable fixed point, which attracts the origin in all
# but a few cells. There the system is one matrix, and the Schur method of
# [notebook 03](03_autonomous.ipynb) checks the map.

# %%
misses = []
for j, i in np.ndindex(plane.values.shape):
    a, b = plane.x[i], plane.y[j]
    if a < 0.9 * 0.75 * (1 - b) ** 2 and not plane.doubtful[j, i]:
        x = (b - 1 + np.sqrt((1 - b) ** 2 + 4 * a)) / (2 * a)
        exact = angcore.autonomous_angular_value([[-2 * a * x, 1], [b, 0]])
        misses.append(abs(plane.values[j, i] - exact) - plane.errors[j, i])
covered = np.mean(np.array(misses) < 1e-6)
ledger.claim("Over 95 % of these error bars hold Schur's value.", covered > 0.95)

# %% tags=["hide-input"]
figure = side_by_side(plane, xlabel="$a$", ylabel="$b$")
doubling = 0.75 * (1 - plane.y) ** 2
figure.axes[0].plot(doubling, plane.y, "w--", lw=1, label="period doubling")
figure.axes[0].legend(loc="lower left", facecolor="0.3", labelcolor="white")
show.figure(figure, "map_henon", "The angles change sharply at bifurcations.")

# %% [markdown]
# The dark band is a fixed point with real eigenvalues, whose eigenvectors stand still.
# Below it they are complex, and the angles rise while the exponent does not depend on
# $a$ at all. Above the dashed curve the period has doubled, and the tangents rock to
# and fro. The exponent tells chaos from order. The angles do not: in the chaotic region
# they run from about 0.6 to 1.2, as they also do on periodic orbits.
#
# ## The double gyre: the paper's floating object
#
# Two vortices fill the box $[0, 2] \times [0, 1]$, and the wall between them sways with
# the period 10 (Shadden, Lekien and Marsden, Physica D 212, 271; $A = 0.1$,
# $\varepsilon = 0.25$). A short needle that floats in the flow is a line carried by the
# linearised flow. So the first angular value is the most that a needle can turn, on
# average, when it is let go at a given point.

# %%
dt = 0.2
A = 0.1


@cache  # each run is used twice
def gyre(x, y):
    given = {"jacobian": models.double_gyre_jacobian, "args": (A, 0.25, 2 * np.pi / 10)}
    given["max_step"] = dt
    count = round(duration / dt)
    return linearize_flow(models.double_gyre_field, [x, y], count, dt, **given)


box = centres(0, 2, 7 * resolution // 5), centres(0, 1, 7 * resolution // 10)
needles = angular_map(gyre, *box, finite_time=True)
miss = abs(needles.values.max() / dt / (np.pi**2 * A) - 1)
ledger.claim("The top speed is a steady vortex's, pi^2 A, to 10 %.", miss < 0.1)

# %% [markdown]
# Over so short a run the map's own `.exponents`, which come from the QR sweep, can miss
# the fastest stretching. So here we take the *finite-time Lyapunov exponent* from its
# definition, $\log \Vert A_{N-1} \cdots A_0 \Vert / N$. We also take the mean vorticity
# along each path.

# %%
stretching = np.empty_like(needles.values)
vorticity = np.empty_like(needles.values)
for j, i in np.ndindex(needles.values.shape):
    run = gyre(needles.x[i], needles.y[j])
    product = reduce(np.matmul, run.matrices[::-1])
    stretching[j, i] = np.log(np.linalg.norm(product, 2)) / len(run.matrices)
    J = run.generators
    vorticity[j, i] = abs(J[:, 1, 0] - J[:, 0, 1]).mean()

correlation = np.corrcoef(vorticity.ravel(), needles.values.ravel())[0, 1]
ledger.claim("The angles follow the vorticity: correlation > 0.8.", correlation > 0.8)
fastest = needles.values > np.quantile(needles.values, 0.9)
less = stretching[fastest].mean() < np.median(stretching)
ledger.claim("On average, the fastest tenth stretch less than the median start.", less)

# %% tags=["hide-input"]
drawn = replace(needles, exponents=stretching)
figure = side_by_side(drawn, height=2.6, xlabel="$x$", ylabel="$y$")
show.figure(figure, "map_gyre", "A needle spins fastest in the two vortices.")

# %% [markdown]
# A step is only 0.2 time units, so angle / $\Delta t$ is nearly the speed. The needle
# spins at up to 0.9 radians per unit time in the cores of the two vortices. They are
# drawn out into spirals, since the map shows where the fluid *starts* that later
# circles a core. The exponent is low there. It is high along the walls and between the
# vortices, where fluid of different fates lies side by side.
#
# In this flow the angles follow the mean vorticity closely, so they add little to it.
# They would differ in a pure shear, which has vorticity but brings a needle to rest.
# And they do not say which way it turns: the two vortices have opposite senses.
#
# ## Try it
#
# `make run NB=11 PARAMS="resolution=160"` draws sharper maps, in sixteen times the
# time. To share that among cores, give the calls of `angular_map` an `executor=`, such
# as a process pool. With `PARAMS="duration=100"` the gyre has mixed, and all but the
# cores turn to speckle.
