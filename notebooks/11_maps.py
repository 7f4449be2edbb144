# %% [markdown]
# # Maps of rotation
#
# *Beyond the paper.* Drop a small needle into a fluid that is stirred by two vortices.
# How fast does the needle turn, and how does that depend on where it starts? The
# paper's introduction motivates angular values with such an object adrift in a flow.
# We draw the answer beside the Lyapunov exponent, first from the equations of the flow
# and then from sampled velocities.
#
# Where the motion is *regular*, that is, not chaotic, the angular value reveals a
# rotation that the Lyapunov exponent cannot see. The standard map shows this too.

# %% tags=["parameters"]
resolution = 100  # the number of grid cells across each picture is proportional to it
steps = 300  # the length of each orbit of the standard map
duration = 10.0  # the length of each path in the double gyre, in time units

# %% tags=["hide-input"]
# Imports, the style of the figures, and the limits of the parameters.
from dataclasses import replace

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from angcore import angular_map, angular_value, linearize, linearize_flow, models
from angcore.paper import show
from angcore.paper.editing import reload_code
from angcore.paper.ledger import Ledger
from checks import rotation as check
from figures import rotation as draw

reload_code()
show.use_style()
show.require(resolution >= 2, f"resolution must be at least 2, not {resolution}.")
show.require(steps >= 1, f"steps must be at least 1, not {steps}.")
show.require(duration > 0.1, f"duration must cover a step of 0.2, not {duration}.")
ledger = Ledger("11_maps", globals())

# %% [markdown]
# ## A needle in the double gyre
#
# The *double gyre* of
# [Shadden et al. (2005)](../docs/bibliography.md#Shadden-et-al-2005)
# consists of two vortices in the box $[0, 2] \times [0, 1]$. The boundary between them
# sways from side to side with the period 10. The velocity is
# $(-\partial_y \Psi, \partial_x \Psi)$, with the stream function
#
# $$ \Psi = C \sin\!\big(\pi (a x^2 + (1 - 2a) x)\big) \sin(\pi y), $$
#
# where $C = 0.1$ and $a = 0.25 \sin(2\pi t / 10)$.
#
# The centre of a short needle moves with the fluid, and the linearised flow carries its
# direction. With `finite_time=True`, `angular_value` takes no long-time limit, but
# searches all initial directions for the largest mean angle over the given steps. For
# the short step $\Delta t = 0.2$, that angle divided by $\Delta t$ is close to the
# needle's mean [angular speed](10_angular_speed.ipynb).

# %%
C = 0.1
constants = (C, 0.25, 2 * np.pi / 10)
dt = 0.2


def gyre(x, y, dt=dt):
    """The linearised flow along the path that starts at (x, y)."""
    options = {"jacobian": models.double_gyre_jacobian, "args": constants}
    count = round(duration / abs(dt))
    field = models.double_gyre_field
    # The field is smooth, so the integrator needs no limit on its internal steps.
    return linearize_flow(field, [x, y], count, dt, max_step=np.inf, **options)


paths = [gyre(1.55, 0.3), gyre(0.1, 0.5)]
needles = [angular_value(path, finite_time=True) for path in paths]

# %% tags=["hide-input"]
# Figure: the two needles along their paths, over the streamlines at time 0.
show.figure(
    draw.needles(paths, needles),
    "gyre_needles",
    "A needle that starts in a vortex core turns faster than one at the edge.",
    """**Two needles in the double gyre.** Each starts at a black dot, in the direction
    that maximises its mean angle, and is drawn once per unit time along its path. The
    legend gives the mean speeds of rotation. The grey curves are the streamlines at
    time 0.""",
)

# %% tags=["hide-input"]
# Check: the speeds of the needles.
statement = "The green needle, which starts in the core of a vortex, turns fastest."
ledger.claim(statement, np.argmax([needle.value for needle in needles]) == 0)

# %% [markdown]
# ## All starting points at once
#
# `angular_map` repeats this computation on a grid, for any function that builds a
# system from two numbers. It returns the angular value, and the *finite-time Lyapunov
# exponent*, which measures the largest stretching in $N$ steps:
#
# $$ \frac{1}{N} \log \Vert A_{N-1} \cdots A_0 \Vert_2 . $$


# %%
def centres(low, high, count):
    """The centres of equal cells between low and high."""
    return low + (high - low) * (np.arange(count) + 0.5) / count


count = max(1, 2 * resolution // 5)
x, y = centres(0, 2, 2 * count), centres(0, 1, count)
forward = angular_map(gyre, x, y, finite_time=True)

# %% [markdown]
# Particles on opposite sides of a *repelling* curve separate quickly, so the exponent
# has a ridge there. An *attracting* curve, along which dye collects, is a ridge of the
# exponent in backward time. In this flow, reversing time is equivalent to rotating the
# box by 180°, so we only need to flip the arrays.

# %%
backward = replace(  # a copy of forward, with two arrays replaced
    forward, values=np.flip(forward.values), exponents=np.flip(forward.exponents)
)

# %% tags=["hide-input"]
# Figure: the exponent and the needle's speed in both directions of time, and some dye.
rim = check.dye(constants)
show.figure(
    draw.gyre(forward, backward, check.DROP, rim, dt),
    "map_gyre",
    "Needles spin fastest in the vortex cores, where there is little stretching.",
    f"""**Stretching and rotation in the double gyre**, over {duration:g} time units, as
    functions of the position at time 0. Left: the finite-time Lyapunov exponent, whose
    bright ridges repel (top) or attract (bottom). A drop of dye that filled the cyan
    circle at time -5 has become the cyan filament, along the attracting ridge. Right:
    the largest mean speed of rotation of a needle.""",
)

# %% [markdown]
# The exponent is small wherever particles stay together, whether or not they spin.
# **The speed finds the cores of the vortices.** A needle at the angle $\varphi$ turns
# at the rate
#
# $$ \dot\varphi = \omega / 2 - \sigma \sin 2(\varphi - \alpha), $$
#
# where $\omega$ is the vorticity, and the fluid is stretched at the rate $\sigma$ in
# the direction $\alpha$. Where $|\omega| / 2 < \sigma$, as near a saddle, the needle
# settles into a direction and is stretched. In a core $\sigma$ is small, and the needle
# spins at nearly $|\omega| / 2 \approx \pi^2 C$. So the speed mostly mirrors the mean
# of $|\omega|$ along the path, and it does not show the sense of rotation.

# %% tags=["hide-input"]
# Check: the dye, the top speed, and the symmetry and the vorticity on a sample.
check.filament(ledger, backward, rim)
statement = "The largest speed is within 10 % of π²C."
ledger.claim(statement, abs(forward.values.max() / dt / (np.pi**2 * C) - 1) < 0.1)
check.symmetry(ledger, gyre, backward, dt)
true_paths = check.sample_of(gyre, forward)
check.vorticity(ledger, true_paths, forward)
ledger.keep(x=x, y=y, speeds=forward.values / dt, exponents=forward.exponents / dt)

# %% [markdown]
# ## From a sampled velocity field
#
# A measurement or a simulation gives the velocity only on a grid, and often with gaps.
# To imitate one, we sample the double gyre and leave out its lower right corner. For
# your own data, replace `grid`, `velocity` (indexed by $t$, $x$, $y$ and component)
# and `starts`.


# %%
gap_left, gap_top = 1.89, 0.11


def is_missing(x, y):
    return (x > gap_left) & (y < gap_top)


field = models.double_gyre_field
times = np.arange(0, duration + 0.5, 0.25)  # they must cover the last step
grid = times, np.linspace(0, 2, 81), np.linspace(0, 1, 41)
velocity = np.full((len(times), 81, 41, 2), np.nan)
for i, j in np.ndindex(81, 41):
    point = np.array([grid[1][i], grid[2][j]])
    if not is_missing(*point):
        velocity[:, i, j] = [field(t, point, *constants) for t in times]

# %% [markdown]
# We take the gradient $J$ of the velocity $v$ by differences, and interpolate both
# linearly. Over one step, $\dot x = v$ and $\dot Y = JY$ with $Y = I$ at the start give
# the next position and the matrix $A_n = Y$. We advance all particles at once, by
# fixed Runge-Kutta steps. Shorten `dt` until the speeds no longer change.


# %%
def step_matrices(grid, velocity, starts, dt, count):
    """Yield the matrices of each step, for all particles that start at grid[0][0]."""
    gradient = np.gradient(velocity, *grid[1:], axis=(1, 2), edge_order=2)
    samples = np.stack([velocity, *gradient], axis=-1)  # the 2 x 3 matrices [v | J]
    interpolate = RegularGridInterpolator(grid, samples, bounds_error=False)

    def slope(t, Z):  # the derivative [v | J Y] of Z = [x | Y]
        W = interpolate((t, Z[..., 0, 0], Z[..., 1, 0]))
        W[..., 1:] = W[..., 1:] @ Z[..., 1:]
        return W

    Z = np.stack([starts] * 3, axis=-1, dtype=float)  # room for x, and for Y
    for t in grid[0][0] + dt * np.arange(count):
        Z[..., 1:] = np.eye(2)
        k1 = slope(t, Z)
        k2 = slope(t + dt / 2, Z + dt / 2 * k1)
        k3 = slope(t + dt / 2, Z + dt / 2 * k2)
        k4 = slope(t + dt, Z + dt * k3)
        Z += dt / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
        yield Z[..., 1:].copy()


starts = np.stack(np.meshgrid(x, y), axis=-1)
A = np.array([*step_matrices(grid, velocity, starts, dt, round(duration / dt))])
columns, rows = range(len(x)), range(len(y))  # meshgrid puts the rows first
measured = angular_map(lambda i, j: A[:, j, i], columns, rows, finite_time=True)

# %% tags=["hide-input"]
# Figure: the maps from the samples, and their differences from the analytic maps.
gap = np.array([[gap_left, 2, 2, gap_left], [0, 0, gap_top, gap_top]])
show.figure(
    draw.from_data(measured, forward, dt, gap),
    "map_sampled",
    "Sampled velocities give nearly the same maps, for particles that avoid the gap.",
    """**The double gyre from sampled velocities.** Top: the exponent and the speed,
    forward in time. Bottom: their absolute differences from the previous figure. The
    hatched corner has no data, and the particles of the grey cells run into it.""",
)

# %% [markdown]
# **A particle that meets a gap has no value.** The interpolator returns NaN beside
# missing data, as it does outside the grid. `angular_map` then leaves the cell NaN, and
# lists it in `measured.failures`. To extrapolate would invent a flow, and to stop early
# would compare means over different times. Elsewhere the largest errors lie near the
# ridges, where paths are most sensitive.

# %% tags=["hide-input"]
# Check: the errors, and which particles have no value.
check.sampled(ledger, measured, forward, dt)
check.lost_cells(ledger, true_paths, measured, is_missing)

# %% [markdown]
# ## The standard map
#
# The standard map of [Chirikov (1979)](../docs/bibliography.md#Chirikov-1979) has
# *islands* of regular motion, with chaotic orbits between them. It acts on an angle
# $\theta$ and a momentum $p$, both taken modulo $2\pi$:
#
# $$ p' = p + K \sin\theta, \qquad \theta' = \theta + p'. $$
#
# We take $K = 1$, and again compute finite-time values. The orbits of $(\theta, p)$ and
# $(-\theta, -p)$ have the same Jacobians, so half of the cells are enough.


# %%
def standard(theta, p):
    options = {"jacobian": models.standard_jacobian, "args": (1.0,)}
    return linearize(models.standard_map, [theta, p], steps, **options)


count = max(1, 3 * resolution // 10)
thetas, momenta = centres(0, 2 * np.pi, 2 * count), centres(0, np.pi, count)
islands = angular_map(standard, thetas, momenta, finite_time=True)

# %% tags=["hide-input"]
# Figure: the exponent beside the angular value.
show.figure(
    draw.standard(islands),
    "map_standard",
    "The angular value resolves the islands, and the exponent resolves the chaos.",
    f"""**The standard map** with $K = 1$, over {steps} steps from each initial point.
    Left: the finite-time Lyapunov exponent, which is nearly zero (black) for regular
    motion and positive for chaotic motion. Right: the finite-time angular value.""",
)

# %% [markdown]
# At the fixed point $(\pi, 0)$ the Jacobian has the eigenvalues $e^{\pm i\pi/3}$, so a
# line turns by $\pi/3$ per step on average. This point is the centre of the large
# island. Orbits further out circle it more slowly, and the angular value falls with
# the distance. To the exponent, all this regular motion looks the same. Among the
# chaotic orbits, the angular value varies much less.

# %% tags=["hide-input"]
# Check: the value at the fixed point, and the spread on regular and chaotic orbits.
check.standard(ledger, islands)

# %% [markdown]
# ## Try it
#
# Change a value in the first code cell and run all cells, or use
# `make run NB=11 PARAMS="duration=20"`.
#
# - `duration=20` follows the double gyre for two periods. More particles then run into
#   the gap in the data, and the errors of the others grow.
# - `resolution=35` draws coarser pictures, from an eighth as many cells.
