# %% [markdown]
# # Coupled oscillators
#
# Two weakly coupled oscillators move on an invariant torus, a surface that their orbits
# cannot leave. When the coupling grows too strong, the torus *breaks down*: it ceases
# to exist as a smooth surface. Do the angular values notice the breakdown? Section
# 4.2.7 of the paper answers no.
#
# We reproduce its tables and figures, and confirm that answer on the stable periodic
# orbit. On the unstable one, however, the first angular value rises from 0.22 to 0.35
# at the breakdown. This rise is the first in [a sawtooth](#The-sawtooth), which
# Floquet theory explains.

# %% tags=["parameters"]
M = 1000  # time units to average over
buffer = 50  # extra time units at each end
coupling = 0.26  # lambda, for the two orbits of Tables 2 and 3
substeps = 100  # Euler steps per unit time
couplings = 21  # values of lambda in the sweep from random initial points
seed = 0  # of those initial points

# %% tags=["hide-input"]
# Setup: the imports, and the record of this notebook's checks.
import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import solve_continuous_lyapunov

from angcore import models, reference
from angcore.paper import show
from angcore.paper.editing import reload_code
from angcore.paper.ledger import Ledger
from checks import oscillators as check
from checks import sawtooth, torus
from figures import oscillators as draw
from figures import sawtooth as draw_sawtooth

reload_code()
show.require(M >= 2, f"The window M // 2 needs M >= 2, not {M}.")
show.require(buffer >= 1, f"The paper's algorithm needs buffer >= 1, not {buffer}.")
show.require(min(substeps, couplings) >= 1, "substeps and couplings must be positive.")
show.require(seed >= 0, f"The seed must not be negative, but is {seed}.")
show.use_style()
ledger = Ledger("07_oscillators", globals())

# %% [markdown]
# ## The model and its two periodic orbits
#
# The oscillators have the states $z = (x_1, x_2)$ and $w = (x_3, x_4)$. With the
# frequency $p = 0.55$ and the coupling strength $\lambda$, they obey
#
# $$ \begin{aligned}
#    \dot z &= Bz - \Vert z \Vert^2 z - \lambda E (z - w), \\
#    \dot w &= Bw - \Vert w \Vert^2 w + \lambda E (z - w),
#    \end{aligned} $$
#
# $$ B = \begin{pmatrix} 1 & p \\ -p & 1 \end{pmatrix}, \qquad
#    E = \begin{pmatrix} 1 & 1 \\ 1 & 1 \end{pmatrix}. $$
#
# For $\lambda = 0$ each oscillator runs round its unit circle, and the product of the
# two circles is an invariant torus. The paper quotes $\lambda \approx 0.2607$ for its
# breakdown. Two periodic orbits lie on the torus, and both outlast it.
#
# - The **symmetric orbit** lies in the invariant plane $z = w$, where the coupling
#   vanishes. It is stable.
# - The **antisymmetric orbit** lies in the invariant plane $z = -w$, and is unstable.
#   We can follow it only because our code preserves $z = -w$ exactly.

# %% tags=["hide-input"]
# Figure: the torus, and a check that its surface is resolved.
shape = torus.compute(0.25)
show.figure(
    draw.torus(torus.ANGLES, shape.grid(), shape.longitude, shape.q),
    "oscillator_torus",
    "Orbits on the torus lead from the antisymmetric to the symmetric orbit.",
    r"""**The invariant torus** for $\lambda = 0.25$, shortly before it breaks down. The
    angle round the hole is the polar angle of $z$, and each cross-section shows $w$,
    turned back by that angle. Orbits leave the antisymmetric orbit for the symmetric
    one.""",
)
torus.check(ledger, shape)

# %% [markdown]
# ## A sweep across the breakdown
#
# Like the paper, we advance the state by one unit of time in 100 explicit Euler steps,
# and take the Jacobians of this map along an orbit as the matrices $A_n$. The paper
# varies $\lambda$ across the breakdown, with a random initial point for each value.

# %%
N = M + 2 * buffer


def largest_mean_angle(run, s):
    if max(run.dims) > 2:  # the paper's step 3 does not cover such a bundle
        return np.nan
    return max(run.candidates(s).values())


lambdas = np.linspace(0.1, 0.3, couplings)
random_starts = np.random.default_rng(seed).uniform(-1, 1, (couplings, 4))
sweep = []
values = []
for lam, x0 in zip(lambdas, random_starts, strict=True):
    orbit = models.oscillators(lam, x0, N, substeps)
    run = reference.run(orbit, buffer)
    sweep.append(orbit)
    values.append([largest_mean_angle(run, s) for s in (1, 2)])

# %% tags=["hide-input"]
# Figure: both values from random initial points, and checks of what it shows.
show.figure(
    draw.sweep(lambdas, np.array(values)),
    "fig13_oscillator_sweep",
    "On the symmetric orbit, both values pass smoothly through the breakdown.",
    """**The angular values from random initial points** (after Figure 13 of the
    paper). The dotted line marks the coupling that the paper quotes for the breakdown
    of the torus.""",
)
check.sweep(ledger, sweep, np.array(values))

# %% [markdown]
# Nothing happens at the dotted line. All these runs end on the symmetric orbit, which
# is the same circle for every $\lambda$, and its bundles turn with it at the speed $p$.
#
# As the paper warns in Section 4, the method sees only the limit set of the orbit that
# it follows. For $0.28 \le \lambda \le 0.3$, one to three per cent of 2000 further
# starts missed that orbit, so [another seed](#Try-it) can put an outlier in this
# figure.
#
# ## Tables 2 and 3
#
# Just before the breakdown, at $\lambda = 0.26$, the paper follows two orbits: one from
# an *antisymmetric start* with $z = -w$, and one from a *nonsymmetric start* in neither
# plane. Each has four one-dimensional bundles, and hence four trace spaces for $s = 1$
# and six for $s = 2$.

# %%
starts = {"anti": (0.1, 1, -0.1, -1), "nonsym": (0.1, 1, 0.2, 0.1)}
orbits = {}
runs = {}
angles = {}
for name, x0 in starts.items():
    orbits[name] = models.oscillators(coupling, x0, N, substeps)
    runs[name] = reference.run(orbits[name], buffer)
    if max(runs[name].dims) > 2:
        print(f"{name}: three or more intervals merge, so step 3 does not apply.")
        continue
    for s in (1, 2):
        angles[name, s] = runs[name].candidates(s)

# %% tags=["hide-input"]
# Figure: the two orbits, and a check of the plane in which each ends.
show.figure(
    draw.orbits({name: orbit.orbit for name, orbit in orbits.items()}),
    "fig14_oscillator_orbits",
    "One initial point leads to the symmetric orbit, the other to the antisymmetric.",
    rf"""**Two orbits** for $\lambda = {coupling}$ (after Figure 14 of the paper), with
    their initial points circled. Left: the first oscillator. Right: one coordinate of
    each oscillator. The nonsymmetric start ends on the symmetric orbit, where
    $x_3 = x_1$. The antisymmetric start keeps $x_3 = -x_1$.""",
)
check.orbits(ledger, orbits)

# %% [markdown]
# **Table 2 of the paper.** The spectral interval and the mean angle $\theta_1$ of each
# bundle. The largest angle of each orbit, in bold, is its first angular value.

# %% tags=["hide-input"]
# Table: the paper's Table 2, with the core's numbers below the published ones.
check.table_2(ledger, runs, angles)

# %% [markdown]
# **Table 3 of the paper.** The mean angle $\theta_2$ of each plane that two bundles
# span. The largest of each orbit is its second angular value.

# %% tags=["hide-input"]
# Table: the paper's Table 3, with the core's numbers beside the published ones.
check.table_3(ledger, runs, angles)

# %% [markdown]
# On each orbit one spectral interval contains the growth factor 1, and its bundle is
# tangent to the orbit. Only the antisymmetric orbit has an interval above 1. Its
# fastest-turning line is $W^3$, a *stable* direction that forward iteration would miss.
#
# Two planes of each orbit do not turn at all, because they are the invariant planes
# $z = w$ and $z = -w$. So we can draw the four bundles in these two planes.

# %%
time = min(50, M)
fibers = {}
for name, run in runs.items():
    fibers[name] = [W[time] for W in run.bundles()]

# %% tags=["hide-input"]
# Figure: the bundles at one time, and a check that each lies in an invariant plane.
show.figure(
    draw.floquet_spaces(fibers, {name: run.intervals for name, run in runs.items()}),
    "fig15_floquet_spaces",
    "On each orbit, two bundles lie in each of the two invariant planes.",
    f"""**The spectral bundles at time {time}** (after Figure 15 of the paper), from the
    antisymmetric start (left) and the nonsymmetric start (right). Each line is drawn in
    the invariant plane that contains it. The two lines at the top left merge at a
    slightly larger coupling.""",
)
check.planes(ledger, fibers)

# %% [markdown]
# ## Beyond the paper: the unstable orbit
#
# Section 4.2.7 says that the values pass smoothly through the breakdown from an
# antisymmetric start as well, but shows no sweep for it. The random starts of Figure 13
# never reach that orbit. We derive the sweep for the differential equation itself.
#
# ### The orbit is an ellipse
#
# With $w = -z$ the model becomes
#
# $$ \dot z = Lz - \Vert z \Vert^2 z, \qquad L = B - 2\lambda E =
#    \begin{pmatrix} 1 - 2\lambda & p - 2\lambda \\ -p - 2\lambda & 1 - 2\lambda
#    \end{pmatrix}. $$
#
# For $\lambda < p/2 = 0.275$ the eigenvalues of $L$ are $1 - 2\lambda \pm i\omega$,
# with $\omega = \sqrt{p^2 - 4\lambda^2}$. Their real part is positive, so the Lyapunov
# equation $L^T Q + QL = 2I$ has a positive definite solution $Q$. Then
#
# $$ \begin{aligned} \frac{d}{dt} z^T Q z
#    &= z^T (L^T Q + QL) z - 2 \Vert z \Vert^2 z^T Q z \\
#    &= 2 \Vert z \Vert^2 (1 - z^T Q z), \end{aligned} $$
#
# so every nonzero solution approaches the ellipse $z^T Q z = 1$. The cubic term is
# parallel to $z$ and does not turn it. Hence $z$ turns as it would under $\dot z = Lz$,
# and reaches $-z$ after the time $\tau = \pi/\omega$. A perturbation along $z$ stays
# parallel to $z$, for the same reason, and one along $\dot z$ is a shift in time. So
# these two vectors span bundles, $W^4$ and $W^2$. Each makes half a turn in the time
# $\tau$, so its mean angle is $\omega$, the 0.179 of Table 2.
#
# ### The other two bundles
#
# The bundles $W^1$ and $W^3$ lie in the plane $z = w$, so add the same small vector $u$
# to both oscillators. That leaves $z - w$, and so the coupling, unchanged. To first
# order,
#
# $$ \dot u = J(t) u, \qquad J = B - \Vert z \Vert^2 I - 2 z z^T. $$
#
# Since $J$ is even in $z$, it has the period $\tau$, and Floquet theory applies. Let
# $\Phi(t)$ be the matrix that takes $u(0)$ to $u(t)$. The eigenvalues $\mu$ of
# $\Phi(\tau)$ are the *Floquet multipliers*. An eigenvector $v$ starts a solution that
# is multiplied by $\mu$ in each period:
#
# $$ u(n\tau + t) = \mu^n \, \Phi(t) v. $$
#
# If $\mu$ is real, this solution spans a spectral bundle. If the multipliers are a
# complex pair, the whole plane is one bundle, and we follow the real part of $u$.

# %%
p = 0.55
B = np.array([[1, p], [-p, 1]])


def omega(lam):
    return np.sqrt(p**2 - 4 * lam**2)


def floquet(lam):
    """Return the two multipliers, and a function that evaluates their solutions."""
    L = B - 2 * lam * np.ones((2, 2))
    Q = solve_continuous_lyapunov(L.T, 2 * np.eye(2))
    tau = np.pi / omega(lam)

    def field(t, y):  # y holds z and the two columns of Phi
        z = y[:2]
        J = B - (z @ z) * np.eye(2) - 2 * np.outer(z, z)
        return np.concatenate([L @ z - (z @ z) * z, J @ y[2:4], J @ y[4:]])

    y0 = [1 / np.sqrt(Q[0, 0]), 0, 1, 0, 0, 1]  # z on the ellipse, and Phi = I
    options = {"method": "DOP853", "rtol": 1e-9, "atol": 1e-15, "dense_output": True}
    solution = solve_ivp(field, (0, tau), y0, **options).sol
    end = solution(tau)
    multipliers, eigenvectors = np.linalg.eig(np.column_stack([end[2:4], end[4:]]))

    def u(i, times):
        """Return the direction of solution i, with one row for each time."""
        mu, v = multipliers[i], eigenvectors[:, i]
        n, t = np.divmod(times, tau)
        y = solution(t)
        Phi_v = v[0] * y[2:4] + v[1] * y[4:]
        return ((mu / abs(mu)) ** n * Phi_v).real.T  # |mu|^n would overflow

    return multipliers, u


def first_value(u, steps=5000):
    """Return the larger mean angle per unit time. The other bundles have omega."""
    times = np.arange(steps + 1)
    return max(reference.mean_angle(u(i, times)[:, :, None]) for i in (0, 1))


# %% [markdown]
# ### Counting half turns
#
# For a real multiplier, $u(\tau) = \mu u(0)$ lies on the line on which it started. So
# $u$ makes a whole number $k$ of half turns in the time $\tau$: odd if $\mu < 0$, and
# even if $\mu > 0$. Its mean angle is then $k\pi/\tau = k\omega$, or more if it also
# turns backwards for a while, as it does at $\lambda = 0.26$. We count $k$ from the
# polar angle of $u$.


# %%
def half_turns(lam, u):
    x1, x2 = u(0, np.linspace(0, np.pi / omega(lam), 400)).T  # k is the same for both
    polar_angle = np.unwrap(np.arctan2(x2, x1))
    return round((polar_angle[0] - polar_angle[-1]) / np.pi)  # clockwise


print("    λ      multipliers   k      kω   mean angle")
for lam in (0.26, 0.265, 0.27):
    multipliers, u = floquet(lam)
    small, large = sorted(multipliers.real, key=abs)
    k = half_turns(lam, u)
    print(f"{lam:.3f} {small:8.2f} {large:7.2f} {k:3} {k * omega(lam):7.3f}", end="")
    print(f"{first_value(u):13.3f}")

# %% [markdown]
# ### The sawtooth
#
# As $\lambda$ grows, the orbit slows down and $k\omega$ falls. The integer $k$ cannot
# change while the multipliers are real, for their solutions vary continuously. But $u$
# does not slow down with the orbit. If $z$ stood still, $J$ would be constant, and its
# eigenvalues would have the imaginary part $\sqrt{p^2 - \Vert z \Vert^4}$, which is
# about 0.3 here. So as $\tau$ grows, more half turns must fit in. For each one the
# multipliers meet, pass round the origin as a complex pair, and separate with the other
# sign. That lifts the value to the next multiple of $\omega$.

# %% tags=["hide-input"]
# Figure: the first angular value on the antisymmetric orbit, and the multipliers.
solutions = sawtooth.sample(floquet)  # on a grid that is refined in each rise
grid = np.array(list(solutions))
pairs = np.array([mu for mu, _ in solutions.values()])
exact = np.array([first_value(u) for _, u in solutions.values()])
computed = sawtooth.by_library(starts["anti"])
meeting = sawtooth.first_meeting(solutions)
show.figure(
    draw_sawtooth.figure(grid, exact, pairs, computed, meeting, omega),
    "oscillator_jump",
    "The first angular value is a sawtooth, and rises first at the breakdown.",
    r"""**The first angular value on the antisymmetric orbit is a sawtooth.** Top: it
    falls as the orbit slows down, and rises steeply to $2\omega, 3\omega, \dots$ in
    turn. The line comes from the code above. The dots are an independent check by the
    library, on all four equations. The grid of Figure 13 (triangles) is too coarse to
    show the teeth. Bottom: the first rise, and the path of the two multipliers
    through it as $\lambda$ grows.""",
)

# %% tags=["hide-input"]
# Check: the dots, the teeth, and the path of the multipliers.
sawtooth.check_dots(ledger, solutions, exact, computed)
sawtooth.check_teeth(ledger, solutions, exact, half_turns, omega)
sawtooth.check_multipliers(ledger, floquet, solutions, omega)
ledger.keep(sawtooth_couplings=grid, sawtooth_values=exact)

# %% [markdown]
# In the first rise the value grows by more than half while $\lambda$ changes by 0.2 %.
# So the paper's [conclusion](../docs/errata.md#The-breakdown-of-the-torus) needs a
# qualification, although its explanation holds: the values reflect the rotation of the
# bundles. (Within a rise we ignore the *resonances*, at which $\arg\mu / \pi$ is
# rational and the mean angle depends on the initial line. See
# [notebook 09](09_angular_spectrum.ipynb).)
#
# ### Why the first rise comes at the breakdown
#
# The breakdown is known to depend on the rates of growth along the torus and towards
# it. The paper credits this to earlier work, such as
# [Reichelt (2000)](../docs/bibliography.md#Reichelt-2000); only the sawtooth of the
# angular value is ours. Orbits leave the antisymmetric orbit along the torus. So the
# torus is tangent to the unstable bundle $W^1$, and $W^3$ points across it.
#
# In the time $\tau$, the linear flow stretches $z$ by $e^{(1 - 2\lambda)\tau}$, and the
# cubic term must undo that. Hence $\Vert z \Vert^2$ has the mean $1 - 2\lambda$. So
# $J$, whose trace is $2 - 4 \Vert z \Vert^2$, has the mean trace $8\lambda - 2$. By
# Liouville's formula the product of the multipliers is $e^{(8\lambda - 2)\tau}$, which
# exceeds 1 for $\lambda > 1/4$. They can therefore meet only outside the unit disc,
# which the smaller one must leave first. At $\lambda = 0.26052$ it does, and the torus
# stops attracting near this orbit. At 0.26057 they meet, and beyond that their plane
# has no real eigenvector to give the torus a tangent.
#
# So the torus breaks down by 0.26057, where the rise begins. The quoted 0.2607 is
# larger by about 0.0001, and lies within the rise. The later rises come when the torus
# has gone, so a rise does not by itself signal a breakdown. The teeth probably
# accumulate at $\lambda = 0.275$, where $\tau$ becomes infinite, but we have not proved
# that.
#
# ## Comparison with the paper
#
# Of the 16 interval endpoints and 20 mean angles in the two tables, 11 endpoints and 18
# angles round or truncate to the printed digits. The other seven differ by at most
# 0.002. [Notebook 12](12_last_digits.ipynb) fits all of them but the endpoint
# 0.0749, which [may be a misprint](../docs/errata.md#The-fourth-decimal-in-Table-2).
# The library warns that the paper's buffer is short for the antisymmetric orbit. Yet
# its first angular value, 0.213, is close to the 0.214 of Floquet theory.

# %% tags=["hide-input"]
# Check: every number of Tables 2 and 3, by the core and by the library.
for name, run in runs.items():
    check.compare(ledger, name, run, angles)
ledger.verdicts()

# %% [markdown]
# ## Try it
#
# Change a value in the first code cell and run all cells, or use
# `make run NB=07 PARAMS="seed=40"`.
#
# - With `seed=40`, the random start at $\lambda = 0.28$ ends on a stable equilibrium,
#   and both values in the sweep drop to 0.07.
# - `coupling=0.265` computes the tables after the first rise. On the antisymmetric
#   orbit, two bundles then turn about twice as fast as the others.
