# %% [markdown]
# # Angular speed in continuous time
#
# *Beyond the paper.* How fast does a flow turn a subspace? The paper's systems are
# discrete, so a flow must be cut into steps of length $\Delta t$. The angle per step
# depends on $\Delta t$, and is misleading once a step turns a vector by more than
# $\pi/2$. The **angular speed**, in radians per unit time, depends on the flow alone.
# It was introduced by
# [Beyn and Hüls (2023b)](../docs/bibliography.md#Beyn-and-Hüls-2023b).
#
# The paper's algorithm yields the angular speed if we average a rate of turning in
# place of an angle. The step $\Delta t$ need not be small, but it must not be a simple
# fraction or a multiple of a period of the flow.

# %% tags=["parameters"]
rho = 0.3333333333333333  # the axis ratio of the ellipses in the first example
duration = 4000  # the length of the Lorenz orbit, in time units
coupling = 0.26  # the coupling of the two oscillators

# %% tags=["hide-input"]
# Imports, the style of the figures, and the limits of the parameters.
import numba
import numpy as np
from scipy.linalg import block_diag

from angcore import angular_speed, angular_value, linearize_flow, models
from angcore.paper import show
from angcore.paper.editing import reload_code
from angcore.paper.ledger import Ledger
from checks import speed as check
from figures import speed as draw

reload_code()
show.use_style()
show.require(rho != 0, "rho must not be 0.")
show.require(duration > 0.05, f"duration must cover a step of 0.1, not {duration}.")
ledger = Ledger("10_angular_speed", globals())

# %% [markdown]
# ## The rate at which a subspace turns
#
# Let $J(t)$ be the Jacobian of the vector field along an orbit. The linear equation
# $\dot u = J(t) u$ carries a subspace $V(t)$ along. Let the columns of $Y$ be an
# orthonormal basis of $V(t)$, so that $P = Y Y^\top$ is the orthogonal projector onto
# it. After a short time $h$ the subspace has the basis $Y + hJY + O(h^2)$. Only the
# component of $hJY$ orthogonal to $V(t)$ turns the subspace, and the largest principal
# angle is $h \Vert (I - P) J Y \Vert_2 + O(h^2)$. So the subspace turns at the *rate*
#
# $$ r(t) = \Vert (I - P(t)) \, J(t) \, P(t) \Vert_2 . $$
#
# The angular speed is the largest long-time mean of this rate,
#
# $$ \sup_{V(0)} \; \limsup_{T \to \infty} \; \frac{1}{T} \int_0^T r(t) \, dt . $$
#
# For bounded $J$ the rate is Lipschitz continuous in $P$, so two subspaces that
# approach each other have the same mean rate. As in the paper, it is therefore enough
# to search the trace spaces. The function `angular_speed` computes the spectral bundles
# from the matrices $A_n$ that advance $u$ by $\Delta t$, and averages $r$ along the
# trace spaces at the sample times $n \Delta t$.
#
# ## Rotation along ellipses
#
# For the constant matrix
#
# $$ J = \begin{pmatrix} \mu & -\omega/\rho \\ \rho\omega & \mu \end{pmatrix}, $$
#
# the solutions are multiples of $e^{\mu t} (\cos\psi, \rho\sin\psi)$, with a phase that
# obeys $\dot\psi = \omega$. The line through a solution turns at the rate
#
# $$ r = \frac{\rho\omega}{\cos^2\psi + \rho^2\sin^2\psi}, $$
#
# and completes half a turn in the time $\pi/\omega$. Its angular speed is therefore
# $\omega$, whatever $\rho$ and $\mu$ are. We take $\omega = 1$, and compare the
# computed speed with the obvious alternative, the angular value divided by $\Delta t$.
# The option `weighted=True` gives less weight to both ends of the run, so that the mean
# of a periodic or quasiperiodic motion converges much faster.


# %%
@numba.njit
def linear_field(t, x, J):
    return J @ x


@numba.njit
def linear_jacobian(t, x, J):
    return J


def linear_flow(J, steps, dt):
    origin = np.zeros(len(J))  # the field is linear, so any orbit will do
    options = {"jacobian": linear_jacobian, "args": (J,)}
    return linearize_flow(linear_field, origin, steps, dt, **options)


def ellipse(omega, rho, mu=0.0):
    return np.array([[mu, -omega / rho], [rho * omega, mu]])


step_sizes = np.geomspace(0.05, 2.9, 12)
flows = [linear_flow(ellipse(1, rho), 1200, dt) for dt in step_sizes]
with show.convergence_warnings():
    speeds = np.array([angular_speed(flow, weighted=True).value for flow in flows])
    values = np.array([angular_value(flow, weighted=True).value for flow in flows])

# %% tags=["hide-input"]
# Figure: the speed and the angular value per unit time, against the step size.
quotients = values / step_sizes
show.figure(
    draw.estimates(step_sizes, speeds, quotients),
    "speed_ellipse",
    "The angular speed stays near 1 at long steps, where the angular value fails.",
    rf"""**Two estimates of the speed of rotation** along ellipses of axis ratio
    $\rho = {rho:.3g}$, for twelve step sizes. The exact speed is 1.""",
)

# %% tags=["hide-input"]
# Check: the speed is right at every step size, and the quotient is not.
statement = "At every step size, the angular speed is within 0.001 of 1."
ledger.claim(statement, abs(speeds - 1) < 1e-3)
statement = "At the longest step, the angular value divided by dt is below 0.1."
ledger.claim(statement, quotients[-1] < 0.1)
ledger.keep(step_sizes=step_sizes, speeds=speeds, values=values)

# %% [markdown]
# As long as no step turns a vector by more than $\pi/2$, the angles add up to the total
# rotation, and the two estimates agree. But a vector that turns by an angle $\beta$
# between $\pi/2$ and $\pi$ spans a line that has turned by only $\pi - \beta$. For long
# steps the angular value therefore misses most of the rotation.
#
# ### Resonant steps
#
# The angular speed has a weakness of its own, *aliasing*. Here the rate has the period
# $\pi$. If $\Delta t$ is a simple fraction of that period, the samples visit the same
# few phases for ever, and their mean is not the mean over time. With $\Delta t = \pi/3$
# there are only three phases, and the line that seems fastest is the one that is
# sampled at the maximum of $r$. Its speed comes out too high.

# %%
with show.convergence_warnings():
    aliased = angular_speed(linear_flow(ellipse(1, rho), 400, np.pi / 3))

# %% tags=["hide-input"]
# Check: the error bar allows for the aliasing.
statement = f"The error bar of the aliased speed, {aliased.value:.2f}, contains 1."
ledger.claim(statement, abs(aliased.value - 1) <= aliased.error)

# %% [markdown]
# To detect aliasing, `angular_speed` compares the sampled rates with the angles between
# successive samples. If they disagree, it warns and widens the error bar. This test can
# miss a periodic forcing that turns a line and turns it back within one step. So never
# sample a forced flow at a multiple of its period.
#
# ## A plane in four dimensions
#
# Now combine two such rotations in a block diagonal matrix, with different growth rates
# $\mu$ and with frequencies in an irrational ratio. A plane spanned by one line from
# each block turns at the larger of the rates $r_1$ and $r_2$ of these lines, which move
# in orthogonal planes. In the long run the two phases $(\psi_1, \psi_2)$, taken modulo
# $\pi$, cover a square uniformly. So the speed of the plane is
#
# $$ \frac{1}{\pi^2} \int_0^\pi \!\! \int_0^\pi
#    \max\big(r_1(\psi_1), r_2(\psi_2)\big) \, d\psi_1 \, d\psi_2 . $$


# %%
def rate(omega, rho, psi):
    return rho * omega / (np.cos(psi) ** 2 + rho**2 * np.sin(psi) ** 2)


psi = np.linspace(0, np.pi, 1000, endpoint=False)
integral = np.maximum.outer(rate(1, rho, psi), rate(2**-0.5, 1 / 4, psi)).mean()

J = block_diag(ellipse(1, rho), ellipse(2**-0.5, 1 / 4, mu=-0.5))
plane = angular_speed(linear_flow(J, 4000, 0.3), s=2, weighted=True)
print(f"double integral  {integral:.3f}\nangular_speed    {plane.value:.3f}")

# %% tags=["hide-input"]
# Check: the computed speed against the double integral.
statement = "The speed of the plane equals the double integral, within its error bar."
ledger.claim(statement, abs(plane.value - integral) < plane.error)
ledger.keep(plane=plane.value, plane_error=plane.error, integral=integral)

# %% [markdown]
# The plane turns faster than both lines, whose speeds are 1 and $1/\sqrt 2$, because it
# always turns with whichever is faster at the moment.
#
# ## The Lorenz flow
#
# On the attractor of [Lorenz (1963)](../docs/bibliography.md#Lorenz-1963), Oseledets'
# theorem gives three lines: $W^1$ is unstable, $W^2$ is tangent to the orbit, and $W^3$
# is stable. The trace spaces are these lines, and the planes that pairs of them span.


# %%
constants = (10.0, 28.0, 8 / 3)


def lorenz(dt, duration):
    options = {"jacobian": models.lorenz_jacobian, "args": constants}
    steps, transient = round(duration / dt), round(20 / dt)
    field = models.lorenz_field
    return linearize_flow(field, [1, 1, 20], steps, dt, transient=transient, **options)


run = lorenz(0.1, duration)
lines = angular_speed(run, s=1)
planes = angular_speed(run, s=2)

# %% [markdown]
# One of these speeds needs no bundle, and so gives an independent check. The velocity
# $g$ of the orbit satisfies $\dot g = Jg$, so the tangent turns at the rate
# $\Vert g \times Jg \Vert / \Vert g \Vert^2$.


# %%
def tangent_rates(run):
    g = np.array([models.lorenz_field(0.0, x, *constants) for x in run.orbit])
    Jg = np.einsum("nij,nj->ni", run.generators, g)  # J @ g at each sample
    return np.linalg.norm(np.cross(g, Jg), axis=1) / np.sum(g**2, axis=1)


# %% tags=["hide-input"]
# Figure: the attractor, and the speed of each trace space.
fine = lorenz(0.002, 60)
show.figure(
    draw.attractor(
        fine.orbit, tangent_rates(fine), lines.candidates, planes.candidates
    ),
    "speed_attractor",
    "In the Lorenz flow, the tangent of the orbit is the line that turns fastest.",
    f"""**Rotation in the Lorenz flow.** (a) An orbit over 60 time units, coloured by
    the rate at which its tangent turns. (b) The angular speeds of the lines (green) and
    the planes (purple), over {duration:g} time units. That of W2 is the long-time mean
    of the rate in (a).""",
)

# %% [markdown]
# The tangent turns fastest. The plane $W^1 + W^2$ turns far less, because it is tangent
# to the two nearly flat wings of the attractor.

# %% tags=["hide-input"]
# Check: the order of the speeds, their error bars, and the formula for the tangent.
check.lorenz(ledger, lines, planes, tangent_rates(run))
ledger.keep(lorenz_line=lines.value, lorenz_line_error=lines.error)
ledger.keep(lorenz_plane=planes.value, lorenz_plane_error=planes.error)

# %% [markdown]
# ### The limit of short steps
#
# A turning line traces a curve on the unit sphere. The integral of $r$ over one step is
# the length of an arc of this curve, and the angle is at most that length. So the mean
# angle divided by $\Delta t$ should approach the speed from below.


# %%
def speed_minus_quotient(dt):
    run = lorenz(dt, 200)
    speeds = angular_speed(run, weighted=True).candidates  # one for each trace space
    angles = angular_value(run, weighted=True).candidates
    return [speeds[line] - angles[line] / dt for line in speeds]


short_steps = 0.2 / 2 ** np.arange(6)
differences = np.array([speed_minus_quotient(dt) for dt in short_steps])

# %% tags=["hide-input"]
# Figure: the difference against the step size.
show.figure(
    draw.convergence(short_steps, differences),
    "speed_lorenz",
    "The mean angle per unit time converges to the speed at second order.",
    r"""**Convergence to the angular speed in the Lorenz flow.** For each of the three
    bundles, the curve shows by how much the mean angle divided by $\Delta t$ falls
    short of the speed, in radians per unit time. For short steps the curves are
    parallel to the dashed line, so the convergence is of second order.""",
)

# %% tags=["hide-input"]
# Check: the sign of the difference, and its decrease.
statement = "The mean angle divided by dt is always smaller than the speed."
ledger.claim(statement, differences > 0)
statement = "A step 32 times shorter reduces the difference more than 100-fold."
ledger.claim(statement, differences[0] / differences[-1] > 100)

# %% [markdown]
# ## Comparison with the paper
#
# For the antisymmetric orbit of two [coupled oscillators](07_oscillators.ipynb), the
# paper gives the angular values 0.213 and 0.311, with $\Delta t = 1$.
# May we read these as speeds?

# %%
options = {"jacobian": models.oscillator_jacobian, "args": (coupling, 0.55)}
flow = linearize_flow(models.oscillator_field, (0.1, 1, -0.1, -1), 2000, 1.0, **options)
shortfalls = []
with show.convergence_warnings():
    for s in (1, 2):
        value = angular_value(flow, s, weighted=True).value
        speed = angular_speed(flow, s, weighted=True).value
        shortfalls.append(speed - value)
        print(f"s = {s}: angular value {value:.3f}, angular speed {speed:.3f}")

# %% tags=["hide-input"]
# Check: the difference between each angular value and the speed.
statement = "Each angular value falls short of the speed, by less than 0.003."
ledger.claim(statement, [0 < shortfall < 0.003 for shortfall in shortfalls])

# %% [markdown]
# We may, to within 0.003, because each step turns only a little.
#
# ## Try it
#
# Change a value in the first code cell and run all cells, or use
# `make run NB=10 PARAMS="rho=0.1"`.
#
# - `rho=0.1` flattens the ellipses. In the first figure, the angular value then fails
#   at shorter steps. The speed begins to alias at the longest step, 2.9, which is close
#   to $12/13$ of the period $\pi$, and the first check gets a ✗.
# - With `coupling=0.1` the antisymmetric orbit is faster, and so are its subspaces.
