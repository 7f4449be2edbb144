# %% [markdown]
# # The angular spectrum
#
# *Beyond the paper.* The angular value is the *largest* mean angle with which a system
# turns a subspace. Which other mean angles occur? The set of all of them is the
# **angular spectrum**, introduced by
# [Beyn and Hüls (2024)](../docs/bibliography.md#Beyn-and-Hüls-2024). We compute it with
# the library.
#
# It often consists of a few points. But a point can widen into an interval at a
# *resonance*, where a matrix rotates by a rational multiple of $\pi$. So the angular
# value is a discontinuous function of the matrix.

# %% tags=["parameters"]
M = 2000  # the number of steps to average over
rho = 0.14285714285714285  # 1/7; the axis ratio of the ellipses in the 2 x 2 example
denominators = 12  # the largest q of the resonances p pi / q that are computed

# %% tags=["hide-input"]
# Imports, the style of the figures, and the limits of the parameters.
from fractions import Fraction

import numpy as np

from angcore import angular_spectrum, autonomous_angular_value, models
from angcore.paper import show
from angcore.paper.editing import reload_code
from angcore.paper.ledger import Ledger
from checks import mean_angles as check
from figures import mean_angles as draw

reload_code()
show.use_style()
ledger = Ledger("09_angular_spectrum", globals())
show.require(rho != 0, "rho must not be 0.")
show.require(denominators >= 2, f"denominators must be at least 2, not {denominators}.")
show.require(denominators <= M, f"M must be at least denominators = {denominators}.")

# %% [markdown]
# ## From trace spaces to intervals
#
# Every subspace has the same long-run mean angle as a *trace space*, that is, a
# subspace with a basis taken from the spectral bundles
# ([notebook 01](01_reduction_theory.ipynb)). We say that two trace spaces are of the
# same *kind* if they take the same number of basis vectors from each bundle. Those of
# one kind form a connected set, on which the mean angle over $M$ steps is continuous.
# Hence **the mean angles of each kind fill an interval**. The function
# `angular_spectrum` finds its ends by minimising and maximising. The intervals may
# shrink as $M$ grows.
#
# The two bundles of [the Hénon map](04_henon.ipynb) are lines. Each kind then contains
# a single trace space, and its interval is a single point.

# %%
henon = angular_spectrum(models.henon(M + 2 * 50), buffer=50)
henon

# %% [markdown]
# So there are only two possibilities. The stable line $W^2$ turns by about 0.75 per
# step, and every other line acquires the mean angle of the unstable line $W^1$. The
# error bar is a 95 % confidence half-width for the limit $M \to \infty$.
#
# ## A single matrix: intervals at resonances
#
# An interval needs a bundle of dimension two or more. The simplest example is a
# $2 \times 2$ matrix with the complex eigenvalues $e^{\pm i\varphi}$. In suitable
# orthonormal coordinates it has the *normal form*
#
# $$ A(\rho, \varphi) = \begin{pmatrix} \cos\varphi & -\rho^{-1} \sin\varphi \\
#    \rho \sin\varphi & \cos\varphi \end{pmatrix}. $$
#
# This matrix moves vectors along ellipses of axis ratio $\rho$, and the whole plane is
# its only bundle. Write a vector on such an ellipse as $(\cos\psi, \rho\sin\psi)$, and
# call $\psi$ its *phase*. Each step adds $\varphi$ to the phase, and turns the line
# through the vector by the angle
#
# $$ \alpha(\psi) = \arctan \frac{2\rho\sin\varphi}
#    {\left| (1 + \rho^2)\cos\varphi + (1 - \rho^2)\cos(2\psi + \varphi) \right|}. $$
#
# If $\varphi/\pi$ is irrational, the phases $\psi + n\varphi$ are uniformly distributed
# modulo $\pi$. All lines then have the same mean angle, the average of $\alpha$ over
# all phases, and the angular spectrum is one point. At a *resonance*,
# $\varphi = p\pi/q$ with coprime integers $p$ and $q$, a line returns after $q$ steps.
# Its mean angle
#
# $$ \mu(\psi) = \frac{1}{q} \sum_{n=0}^{q-1} \alpha(\psi + n\varphi) $$
#
# can depend on the initial phase, and the angular spectrum is the range of $\mu$.


# %%
def alpha(psi, phi):
    inner = (1 + rho**2) * np.cos(phi) + (1 - rho**2) * np.cos(2 * psi + phi)
    return np.arctan2(abs(2 * rho * np.sin(phi)), abs(inner))


def mu(psi, ratio):
    """The mean angle of the line with the phase psi, for phi = pi * ratio."""
    phi = np.pi * float(ratio)
    return np.mean(
        [alpha(psi + n * phi, phi) for n in range(ratio.denominator)], axis=0
    )


phases = np.linspace(0, np.pi, 2000, endpoint=False)
means = mu(phases, Fraction(1, 5))

# %% tags=["hide-input"]
# Figure: the mean angle of every initial line, at one resonance.
show.figure(
    draw.initial_lines(phases, means, means.mean()),
    "spectrum_initial_line",
    "At a resonance the mean angle depends on the initial line.",
    rf"""**The mean angle of each line at the resonance $\varphi = \pi/5$**, for
    $\rho = {rho:.3g}$. The five lines of one orbit share their mean angle, so $\mu$ has
    the period $\pi/5$. The black line is the mean angle just off the resonance.""",
)

# %% [markdown]
# On a plateau, no step turns the vector by more than $\pi/2$. The line then turns as
# the vector does, by half a turn in five steps. In a dip, one step turns the vector
# through an obtuse angle, and the line by only $\pi$ minus that angle.
#
# Now we vary $\varphi$. We use `angular_spectrum` at the resonances, and elsewhere the
# exact value for a constant matrix ([notebook 03](03_autonomous.ipynb)).


# %%
def resonant_interval(ratio):
    """The angular spectrum for phi = pi * ratio, over a whole number of periods."""
    matrix = models.normal_form(rho, np.pi * float(ratio))
    steps = M - M % ratio.denominator
    return angular_spectrum(models.repeated(matrix, steps), buffer=0).intervals[0]


fractions = {Fraction(p, q) for q in range(2, denominators + 1) for p in range(1, q)}
ratios = sorted(ratio for ratio in fractions if ratio <= 0.5)
intervals = {ratio: resonant_interval(ratio) for ratio in ratios}

phis = np.arange(0.01, np.pi / 2, 0.01)
points = [autonomous_angular_value(models.normal_form(rho, phi)) for phi in phis]

# %% tags=["hide-input"]
# Figure: the angular spectrum as a function of phi.
show.figure(
    draw.resonances(intervals, (phis, points)),
    "spectrum_normal_form",
    "At a resonance the angular spectrum widens from a point into an interval.",
    rf"""**The angular spectrum of the normal form** for $\rho = {rho:.3g}$. Where
    $\varphi/\pi$ is irrational, the spectrum is one point on the black curve. The green
    bars are the spectra at the resonances $\varphi = p\pi/q$ with
    $q \le {denominators}$. The labels give $p/q$.""",
)

# %% [markdown]
# The figure shows **why the angular value is discontinuous**. The black curve, the
# average of $\alpha$, depends continuously on $\varphi$. At a resonance some lines turn
# less than that average and some more, and the angular value takes the largest mean. So
# it can leave the curve only there, and only upwards. If
# $(\rho + 1/\rho)\sin\varphi \le 2$, no step is obtuse, and there are no intervals.

# %% tags=["hide-input"]
# Check: the intervals against the formula for mu, and the statements above.
check.resonances(ledger, rho, mu, intervals, (phis, points))
ledger.keep(henon=henon.intervals, ratios=np.array(ratios, dtype=float))
ledger.keep(intervals=list(intervals.values()))

# %% [markdown]
# ## Near a resonance
#
# A mean over finitely many steps depends continuously on $\varphi$, so how does it
# approximate a discontinuous limit? Let $\varphi = p\pi/q + \varepsilon$. Over a few
# steps a line still has nearly the resonant mean angle $\mu(\psi)$, but $\psi$ now
# drifts by $\varepsilon$ per step. Since $\mu$ has the period $\pi/q$, the drift needs
# $\pi/(q\varepsilon)$ steps to pass through all its values. A much shorter run cannot
# tell $\varphi$ from the resonance.

# %%
epsilons = np.geomspace(1e-6, 1e-2, 17)
matrices = [models.normal_form(rho, np.pi / 5 + epsilon) for epsilon in epsilons]
limits = np.array([autonomous_angular_value(matrix) for matrix in matrices])

with show.convergence_warnings(expected=True):  # hides the warnings of a near-resonance
    runs = [angular_spectrum(models.repeated(A, M), buffer=0) for A in matrices]

# %% tags=["hide-input"]
# Figure: the interval of a finite run against the distance from the resonance.
bands = np.array([run.intervals[0] for run in runs])
show.figure(
    draw.closing(epsilons, bands, limits, M),
    "spectrum_closing",
    "Near a resonance, the interval closes once the run covers a period of the drift.",
    rf"""**A finite run near the resonance $\varphi = \pi/5$.** The green band is the
    range of the mean angles of all lines over {M} steps. The black line is their common
    limit. At the dotted line, the phase drifts through exactly one period of $\mu$
    during the run, so all lines have nearly the same mean.""",
)

# %% tags=["hide-input"]
# Check: the intervals contain the limit, and the misleading runs give a warning.
check.near_resonance(ledger, epsilons, runs, limits)
ledger.keep(epsilons=epsilons, bands=bands, limits=limits)

# %% [markdown]
# Well to the left of the dotted line, the run shows the whole spectrum of the
# resonance, although the limit is a single point. A wide interval thus proves only that
# the initial line matters *over these $M$ steps*. For this reason the library tests
# whether the mean angle is still drifting, and warns if it is.
#
# ## Weighted averages
#
# Even away from the resonances with small $q$, a finite run leaves an interval whose
# width is of order $1/M$. The cause is the two abrupt ends of the average: some lines
# fit one more large angle into the run than others do. The *weighted Birkhoff average*
# of [Das et al. (2017)](../docs/bibliography.md#Das-et-al-2017) gives the angles
# $\alpha_n = \alpha(\psi + n\varphi)$ weights that fall smoothly to zero at both ends:
#
# $$ \frac{\sum_n w(n/M) \alpha_n}{\sum_n w(n/M)}, \qquad w(t) = e^{-1/(t(1-t))}. $$
#
# We compare the two averages for the paper's angle, $\varphi = 1/3$.

# %%
matrix = models.normal_form(rho, 1 / 3)
limit = autonomous_angular_value(matrix)
A = models.repeated(matrix, M)
with show.convergence_warnings():
    plain = angular_spectrum(A, buffer=0).intervals
    weighted = angular_spectrum(A, buffer=0, weighted=True).intervals
print(f"plain:    {show.intervals(plain, 5)}")
print(f"weighted: {show.intervals(weighted, 5)}")
print(f"limit:     {limit:.5f}")

# %% tags=["hide-input"]
# Check: the gain from the weights.
errors = [abs(ends - limit).max() for ends in (plain, weighted)]
statement = "The weights bring the interval over ten times closer to the limit."
ledger.claim(statement, errors[0] > 10 * errors[1])
ledger.keep(plain=plain, weighted=weighted, limit=limit)

# %% [markdown]
# For a smooth $\alpha$ and a typical $\varphi$, the weighted error decays faster than
# any power of $1/M$. Here the kinks of $\alpha$, where it reaches $\pi/2$, limit the
# gain. Weights do not help with chaotic orbits, or with a run that is too short for the
# drift.
#
# ## Comparison with the paper
#
# The paper does not define the angular spectrum. [Notebook 04](04_henon.ipynb) compares
# its mean angles for the Hénon map with ours, and [notebook 03](03_autonomous.ipynb)
# its angular value for the normal form.
#
# ## Try it
#
# Change the first code cell and run all cells, or use
# `make run NB=09 PARAMS="rho=0.6"`.
#
# - `rho=0.6` makes the ellipses rounder. Only the resonances with $\sin\varphi > 0.88$
#   then give intervals. At $\pi/5$ the dips vanish.
# - `M=20000` makes the runs ten times longer. The band then closes at a ten times
#   smaller $\varepsilon$.
