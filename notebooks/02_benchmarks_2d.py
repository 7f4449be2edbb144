# %% [markdown]
# # Four systems with known answers
#
# Does the algorithm find an angular value that we can work out by hand? Section 4.2.1
# of the paper tries four systems in the plane, and collects the results in its Table 1.
#
# It finds all four values, with errors below $10^{-3}$. We reproduce the table, and
# then explain these errors.

# %% tags=["parameters"]
M = 2000  # steps to average over
buffer = 50  # steps dropped at each end
phi = 0.3333333333333333  # the angle in systems 2 to 4; keep it between 0 and pi/2

# %% tags=["hide-input"]
# Setup: imports, the style of the figures, and the record of checks.
import numpy as np

from angcore import reference
from angcore.paper import show
from angcore.paper.editing import reload_code
from angcore.paper.ledger import Ledger
from checks import benchmarks as check
from figures import benchmarks as draw

reload_code()
show.use_style()
ledger = Ledger("02_benchmarks_2d", globals())
show.require(M >= 2, f"M must be at least 2, not {M}.")
show.require(buffer >= 1, f"buffer must be at least 1, not {buffer}.")

# %% [markdown]
# ## The systems
#
# The first angular value $\hat\theta_1$ is the largest mean angle per step through
# which $u_{n+1} = A_n u_n$ turns a line. Write $T_\varphi$ for the rotation by
# $\varphi = 1/3$, and let $D = \mathrm{diag}(2, 3)$. Table 1 has one row for each of
# the following systems.
#
# 1. **A diagonal matrix**, $A_n = D$. Every line converges to a coordinate axis and
#    stops turning, so $\hat\theta_1 = 0$.
# 2. **A reflection**, $A_n = T_\varphi \, \mathrm{diag}(1, -1)$. Its mirror is the line
#    at the angle $\varphi/2$. A line at 45° to the mirror jumps through a right angle
#    in every step, so $\hat\theta_1 = \pi/2$.
# 3. **The diagonal matrix in rotating coordinates**,
#    $A_n = T_{(n+1)\varphi} D T_{-n\varphi}$. Every line converges to one of two axes
#    that rotate by $\varphi$ per step, so $\hat\theta_1 = \varphi$.
# 4. **Ever larger rotations**, $A_n = T_{n\varphi}$. Since $\varphi/\pi$ is irrational,
#    the angles between successive lines fill $[0, \pi/2]$ evenly in the long run. Their
#    mean is $\hat\theta_1 = \pi/4$.


# %%
def T(angle):
    c, s = np.cos(angle), np.sin(angle)
    return np.array([[c, -s], [s, c]])


D = np.diag([2.0, 3.0])
reflection = T(phi) @ np.diag([1, -1])
times = range(-buffer, M + buffer)
systems = {
    1: np.array([D for n in times]),
    2: np.array([reflection for n in times]),
    3: np.array([T((n + 1) * phi) @ D @ T(-n * phi) for n in times]),
    4: np.array([T(n * phi) for n in times]),
}
exact = {1: 0, 2: np.pi / 2, 3: phi, 4: np.pi / 4}

# %% [markdown]
# ## Table 1
#
# The core, `angcore.reference`, is our implementation of
# [the paper's algorithm](00_introduction.ipynb#The-algorithm-of-the-paper). Its
# function `run` finds the spectral intervals and their bundles (steps 1 and 2). Then
# `candidates` returns the largest mean angle in each bundle (step 3).

# %%
runs = {row: reference.run(A, buffer) for row, A in systems.items()}
values = {row: max(run.candidates(s=1).values()) for row, run in runs.items()}

# %% tags=["hide-input"]
# Table: Table 1 of the paper, with the core's results below the published ones.
check.table(ledger, runs, values, exact)

# %% [markdown]
# In rows 1 and 3 there are two one-dimensional bundles, and the algorithm only compares
# two mean angles. In rows 2 and 4 the whole plane is one bundle, and it has to maximise
# over all lines.
#
# Three published entries are visibly inexact: the value in row 2, the intervals in row
# 3, and the value in row 4. Each has a different cause.
#
# ## Row 2: a maximum at a kink
#
# The reflection swaps the lines at the angles $t$ and $\varphi - t$. So every step
# turns the line by the distance from $2t - \varphi$ to the nearest multiple of $\pi$.
# As a function of $t$, this distance has a kink at its maximum. An optimiser that
# misses the best direction by $\delta$ loses $2\delta$, whereas at a smooth maximum it
# would lose only $O(\delta^2)$.
#
# The algorithm draws a random basis of the plane, and its optimiser works in those
# coordinates. So the result depends on the basis. We try 40 bases.

# %%
directions = np.linspace(0, np.pi, 721)
lines = [T(t)[:, :1] for t in directions]
means = [reference.mean_angle(np.array([v, reflection @ v])) for v in lines]

maxima = np.array([max(runs[2].candidates(1, seed).values()) for seed in range(40)])
shortfalls = np.pi / 2 - maxima
print(f"The errors range from {shortfalls.min():.0e} to {shortfalls.max():.0e}.")

# %% tags=["hide-input"]
# Figure: the mean angle of every line, and the errors of the optimiser.
show.figure(
    draw.kink(directions, means, shortfalls, ledger.mark),
    "benchmarks_kink",
    "The mean angle has a kink at its maximum, and the optimiser stops just short.",
    f"""**The reflection of row 2.** Left: the mean angle of a line against its
    direction. The two maxima are the lines at 45° to the mirror. Right: the error of
    the core for {len(shortfalls)} random bases.""",
)
matches = [ledger.has_digits("row2.error", error) for error in shortfalls]
ledger.claim("Some of these bases give the published error.", any(matches))

# %% [markdown]
# ## Row 3: the width of the intervals
#
# The exact spectrum consists of the points 3 and 2. Step 1 estimates them by geometric
# means of the diagonal entries in the QR iteration, over windows of $H = M/2$ steps.
# These entries approach 3 and 2 only as the iteration converges. So a window that
# includes the first steps has an error of order $1/H$, which widens each point to an
# interval.
#
# Here we can calculate the error. Let the iteration start from $Q = I$ at time $n_0$.
# The first column of $Q$ has a component of size $|\sin n_0 \varphi|$ along the axis
# that is stretched by 3. Over the first window this column therefore grows by about
# $3^H |\sin n_0 \varphi|$, and over late windows by $3^H$. The $H$-th roots are the
# ends of the first interval:
#
# $$ I_1 = \big[ \, 3 \, |\sin n_0 \varphi|^{1/H}, \; 3 \, \big]. $$

# %%
H = M // 2
predicted = 3 * abs(np.sin(-buffer * phi)) ** (1 / H)  # we start at n0 = -buffer
print(f"the formula: {show.intervals([predicted, 3])}")
print(f"the core:    {show.intervals(runs[3].intervals[0])}")

# %% tags=["hide-input"]
# Check: the formula gives the computed endpoint.
difference = abs(runs[3].intervals[0, 0] - predicted)
ledger.claim("The two lower ends agree to 1e-9.", difference < 1e-9)

# %% [markdown]
# Our iteration starts at $n_0 = -50$. With $n_0 = 1$ the formula gives 2.9967, which
# truncates to the published 2.996.
#
# ## Row 4: the error of a finite average
#
# At step $n$ every line turns by the distance from $n\varphi$ to the nearest multiple
# of $\pi$. This angle zigzags between 0 and $\pi/2$, with the mean $\pi/4$. An average
# over $M$ steps ends partway through a zigzag, so its error depends on the starting
# time. If we expand the zigzag in a Fourier series and sum each term over $n$, we get a
# bound for all starting times:
#
# $$ \left| \text{error} \right| \le \frac{2}{\pi M} \sum_{k \text{ odd}}
#    \frac{|\sin kM\varphi|}{k^2 \, |\sin k\varphi|}. $$

# %%
k = np.arange(1, 20_000, 2)
bound = 2 / (np.pi * M) * np.sum(abs(np.sin(k * M * phi) / np.sin(k * phi)) / k**2)

starts = np.arange(61)
orbit = [np.array([[1.0], [0.0]])]  # any line will do
for n in range(starts[-1] + M):
    orbit.append(T(n * phi) @ orbit[-1])
angles = reference.angles(np.array(orbit))
errors = np.array([angles[n : n + M].mean() - np.pi / 4 for n in starts])

# %% tags=["hide-input"]
# Figure: the error against the starting time.
show.figure(
    draw.window(starts, errors, bound),
    "benchmarks_window",
    "The error of the average stays within its bound for every starting time.",
    f"""**The rotations of row 4.** The mean angle over {M} steps minus π/4, against the
    time at which the average starts. The grey band is the bound from the Fourier
    series.""",
)

# %% tags=["hide-input"]
# Check: the bound holds.
statement = f"For every starting time the error is within the bound, {bound:.1e}."
ledger.claim(statement, abs(errors) <= bound)

# %% [markdown]
# ## Comparison with the paper
#
# Most results agree with Table 1, if we allow for rounding errors and for the random
# basis in row 2. Two endpoints in row 3 and the value in row 4 also depend on the
# starting time, as we have seen. They match only under the *inferred indexing* of
# [notebook 12](12_last_digits.ipynb). The [verdicts](../docs/verdicts.md) also list the
# results of the library, which checks the core.
#
# We also found three misprints. Row 4
# [labels its only interval](../docs/errata.md#The-subscript-in-Table-1) $I_2$. The
# paper calls the error of row 2 [smaller](../docs/errata.md#The-smaller-error), though
# it is larger than that of row 1. And Section 4.1 takes
# [the root of one factor too many](../docs/errata.md#The-number-of-factors), which
# would turn the 3 of row 1 into $3^{1001/1000} = 3.0033$.

# %% tags=["hide-input"]
# Check: every published number of Section 4.2.1, by the core and by the library.
check.compare(ledger, runs, values, exact, maxima)
ledger.verdicts()

# %% [markdown]
# ## Try it
#
# Change a value in the first code cell and run all cells, or use
# `make run NB=02 PARAMS="M=20000"`.
#
# - `M = 20000` makes the intervals in row 3 ten times narrower.
# - `phi = 1.0471975511965976` is $\pi/3$, so $\varphi/\pi$ is rational. The angles of
#   row 4 then repeat as $0, \pi/3, \pi/3$, and the angular value drops to $2\pi/9$. The
#   table still measures the error from $\pi/4$, and the bound no longer tends to 0.
