# %% [markdown]
# # A random system, and what a window hides
#
# Section 4.2.6 of the paper tosses a coin at each step to choose between two matrices.
# The angular values and the dichotomy spectrum of this system can be derived by hand.
# Does the algorithm find them?
#
# It finds the angular values, up to the statistical error of the coin tosses. It does
# not find the spectrum: with the paper's long averaging window it returns two narrow
# intervals, whereas the spectrum by the paper's own definition is
# $[1, 2] \cup [3, 5]$.

# %% tags=["parameters"]
M = 2000  # steps to average over
buffer = 50  # extra steps at each end
phi = 0.2  # the rotation angle of the first matrix; keep it between 0 and pi/2
members = 200  # independent runs in the ensemble
seed = 0  # of the coin tosses

# %% tags=["hide-input"]
# Setup: imports, the style of the figures, and the record of checks.
import numpy as np

import angcore
from angcore import reference
from angcore.paper import show
from angcore.paper.editing import reload_code
from angcore.paper.ledger import Ledger
from checks import random_system as check
from figures import random_system as draw

reload_code()
show.use_style()
ledger = Ledger("06_random", globals())
show.require(M >= 2, f"The window M // 2 needs M >= 2, not {M}.")
show.require(buffer >= 1, f"The core needs buffer >= 1, not {buffer}.")
show.require(seed >= 0, f"The seed must not be negative, but is {seed}.")

# %% [markdown]
# ## The system
#
# At each step a fair coin chooses $A_n = B_1$ (heads) or $A_n = B_2$ (tails), where
#
# $$ B_1 = \begin{pmatrix} 2\cos\varphi & -2\sin\varphi & 0 \\
#    2\sin\varphi & 2\cos\varphi & 0 \\ 0 & 0 & 3 \end{pmatrix}, $$
#
# $$ B_2 = \begin{pmatrix} 1 & 0 & 0 \\ 0 & 1 & 0 \\ 0 & 0 & 5 \end{pmatrix}. $$
#
# Both matrices leave the vertical axis and the horizontal plane invariant. They stretch
# the axis by 3 or 5, and the plane by only 2 or 1. The spectral bundles are therefore
# the axis, $W^1$, and the plane, $W^2$, whatever the coin does.

# %%
cos, sin = np.cos(phi), np.sin(phi)
B1 = np.array([[2 * cos, -2 * sin, 0], [2 * sin, 2 * cos, 0], [0, 0, 3]])
B2 = np.diag([1, 1, 5])
B = np.array([B1, B2])


def toss(seed):
    """Return 0 for heads and 1 for tails, in each step."""
    return np.random.default_rng(seed).integers(2, size=M + 2 * buffer)


coins = toss(seed)
A = B[coins]

# %% [markdown]
# ## The spectrum depends on the window
#
# The core, our implementation of
# [the paper's algorithm](00_introduction.ipynb#The-algorithm-of-the-paper), estimates
# the dichotomy spectrum from geometric means over a sliding window of $H$ steps. If a
# bundle is stretched by the factor $a_j$ in step $j$, its interval runs from the
# smallest to the largest of the means
#
# $$ \beta_H(k) = (a_k \, a_{k+1} \cdots a_{k+H-1})^{1/H} $$
#
# over all starting times $k$. Section 4.1 of the paper takes $H = M/2$, and reports
# that its spectra were "rather insensitive to the choice" of this window. We try
# windows from one step up to that length.

# %%
windows = np.unique(np.geomspace(1, M // 2, 15).round().astype(int))
intervals = np.array([reference.dichotomy_spectrum(A, H)[0] for H in windows])

factors = np.linalg.norm(B, axis=1)[:, [2, 0]]  # column lengths: [[3, 2], [5, 1]]
rates = np.sqrt(factors[0] * factors[1])

# %% tags=["hide-input"]
# Figure: the two intervals against the window, and a check of where they narrow.
show.figure(
    draw.against_window(windows, intervals, rates),
    "random_windows",
    "As the window grows, the intervals shrink towards the Lyapunov growth factors.",
    r"""**The computed spectrum against the window.** Each band shows one spectral
    interval, computed from the same coin tosses with windows of $H$ steps. In this
    system, short windows give the dichotomy spectrum, $[3, 5]$ and $[1, 2]$. Long
    windows give narrow intervals near the Lyapunov growth factors (dashed).""",
)
check.full_width(ledger, coins, factors, windows, intervals)

# %% [markdown]
# Here the window matters. A long one holds about as many heads as tails, so its means
# are close to $\sqrt{3 \cdot 5} \approx 3.87$ for the axis and
# $\sqrt{2 \cdot 1} \approx 1.41$ for the plane. These are the *Lyapunov growth
# factors*, the exponentials of the Lyapunov exponents. The paper gives them as the
# [dichotomy spectrum](../docs/errata.md#The-spectrum-of-the-random-system). It may mean
# that in the sense of random dynamical systems, where the constants of a dichotomy can
# vary along the sequence of tosses.
#
# In the paper's own Definition 3.1, however, the same constants must hold from every
# starting time. The ends of a spectral interval are then
#
# $$ \lim_{H \to \infty} \, \inf_{k \ge 0} \beta_H(k) \quad \text{and} \quad
#    \lim_{H \to \infty} \, \sup_{k \ge 0} \beta_H(k), $$
#
# where $k$ runs over an *infinite* sequence of tosses. With probability 1, it contains
# $H$ heads in a row, and $H$ tails in a row, for every $H$. On those stretches the axis
# grows by exactly 3 or 5 per step, and the plane by 2 or 1. So the dichotomy spectrum
# is $[1, 2] \cup [3, 5]$. In $M$ tosses the longest such stretch has only about
# $\log_2 M$ steps, and that is where the bands begin to narrow.
#
# Short windows are no general remedy. For the constant matrix $A(1/7, 1/3)$ of
# [notebook 03](03_autonomous.ipynb), $H = 5$ gives $[0.68, 1.47]$, although the
# spectrum is the point 1.

# %% tags=["hide-input"]
# Check: the short window for that matrix.
check.short_window(ledger)

# %% [markdown]
# ## Exact and computed values
#
# The narrow intervals do not harm the angular values, because every window leads to the
# same two bundles. There are four types of trace space. For $s = 1$ they are the axis
# and a horizontal line, and for $s = 2$ a vertical plane and the horizontal plane. The
# matrix $B_1$ turns a horizontal line or a vertical plane by $\varphi$, and $B_2$ turns
# neither. Each matrix acts half of the time, so the mean angle of a trace space $V$
# tends to
#
# $$ \tfrac12 \angle(V, B_1 V) + \tfrac12 \angle(V, B_2 V). $$

# %%
x, y, z = np.eye(3)
# Each key names one bundle per basis vector: 0 for the axis, 1 for the plane.
bases = {(0,): [z], (1,): [x], (0, 1): [z, x], (1, 1): [x, y]}
exact = {}
for choice, basis in bases.items():
    V = np.column_stack(basis)
    exact[choice] = np.mean([reference.angles(np.array([V, Bi @ V])) for Bi in B])

run = reference.run(A, buffer)  # steps 1 and 2
computed = {s: run.candidates(s) for s in (1, 2)}  # step 3

# %% tags=["hide-input"]
# Table: the intervals and the mean angles, and a check of the angular values.
check.table(ledger, factors, exact, run, computed)
heads = np.mean(coins[buffer:-buffer] == 0)
agree = [abs(max(means.values()) - phi * heads) < 1e-9 for means in computed.values()]
ledger.claim("Both angular values are φ times the fraction of heads.", agree)

# %% [markdown]
# The angular value is the largest mean angle for each $s$, so both angular values are
# $\varphi/2$. The paper's formulas give 0.1 accordingly, although its text
# [misprints the value](../docs/errata.md#The-angular-values-of-the-random-system) as 1.
#
# ## Beyond the paper: the uniform values
#
# These means all start at time 0. The paper also defines *uniform* angular values
# (Definition 2.6), which take the infimum or the supremum over all starting times, as
# the spectrum does. Its computations suggest that a difference between the values is
# "rather exceptional". This system is such an exception. The long stretches of tails
# make the lower uniform values 0, and those of heads make the upper ones $\varphi$.
#
# ## Beyond the paper: the statistical error
#
# If $K$ of the $M$ tosses are heads, the computed value is $\varphi K / M$. The count
# $K$ is binomial, so the value has the standard deviation $\varphi / (2\sqrt{M})$. The
# core gives no error estimate, but the library, `angcore`, estimates a 95 % error bar
# from a single run. We repeat the experiment with other seeds, and count how often that
# bar contains the exact value.

# %%
seeds = range(seed + 1, seed + 1 + members)
ensemble = [angcore.angular_value(B[toss(other)], buffer=buffer) for other in seeds]
values = np.array([result.value for result in ensemble])
errors = np.array([result.error for result in ensemble])
covered = abs(values - phi / 2) <= errors

if members < 2:
    print("A standard deviation needs members >= 2.")
theory = phi / (2 * np.sqrt(M))
print(f"The standard deviation is {values.std(ddof=1):.4f}, in theory {theory:.4f}.")

# %% tags=["hide-input"]
# Figure: the error bars of the ensemble, and a check of how many contain φ/2.
show.figure(
    draw.error_bars(values, errors, covered, phi / 2),
    "random_seeds",
    "Nearly all error bars contain the exact value.",
    rf"""**The first angular value in {len(values)} independent runs.** The library
    estimates each error bar from that run alone. The black line is the exact value
    $\varphi/2$.""",
)
statement = f"{covered.mean():.0%} of the error bars contain the exact value φ/2."
ledger.claim(statement, covered.mean() >= 0.9)

# %% [markdown]
# ## Comparison with the paper
#
# The paper's coin tosses are not known, so we can only ask whether its computed numbers
# are typical of our ensemble. For $M = 2000$ they are.
# ([Notebook 12](12_last_digits.ipynb) infers the length of its run.) Three of the
# numbers that it derives by hand count as errata: the misprinted 1 and, by Definition
# 3.1, the spectral points $\sqrt{15}$ and $\sqrt{2}$.

# %% tags=["hide-input"]
# Check: every number that the paper prints for this system.
check.compare_theory(ledger, B, bases, factors, rates)
check.compare_run(ledger, run, computed, [B[toss(other)] for other in seeds], values)
ledger.verdicts()

# %% [markdown]
# ## Try it
#
# Change a value in the first code cell and run all cells, or use
# `make run NB=06 PARAMS="M=32000 members=50"`.
#
# With `M = 32000` and `members = 50`, the error bars become four times narrower. The
# spectrum gains far less: the intervals keep their full width for only a few more steps
# of $H$, because the longest stretch of heads grows like $\log_2 M$.
