# %% [markdown]
# # A toy model: when two bundles merge
#
# If a spectral bundle is one-dimensional, the paper's algorithm simply evaluates its
# mean angle. If it is two-dimensional, the algorithm must search it for the line that
# turns fastest. Do the two cases give consistent answers?
#
# Section 4.2.5 of the paper tests this on a system with a parameter $\lambda$. At
# $\lambda = 1/2$ two of its three bundles merge into a plane, but the angular values do
# not depend on $\lambda$. With merged and with separate bundles, the algorithm finds
# their exact values.

# %% tags=["parameters"]
M = 2000  # steps to average over
buffer = 50  # steps dropped at each end
phi = 0.3333333333333333  # the rotation per step; keep it between 0 and pi/2

# %% tags=["hide-input"]
# Setup: imports, the style of the figures, and the record of checks.
import numpy as np

from angcore import reference
from angcore.paper import show
from angcore.paper.editing import reload_code
from angcore.paper.ledger import Ledger
from checks import toy_model as check
from figures import toy_model as draw

reload_code()
show.use_style()
ledger = Ledger("05_toy_model", globals())
show.require(M >= 2, f"The figures show two steps, so they need M >= 2, not {M}.")
show.require(buffer >= 1, f"The core needs buffer >= 1, not {buffer}.")

# %% [markdown]
# ## The model
#
# Let $T_\varphi$ be the rotation by $\varphi$ about the vertical $x_3$-axis. The system
# is a diagonal matrix in rotating coordinates:
#
# $$ A_n = T_{(n + 52)\varphi} \; \mathrm{diag}(1/2, \lambda, 3) \;
#    T_{-(n + 51)\varphi}. $$
#
# Think of a turntable that advances by $\varphi$ per step. Two perpendicular lines are
# painted on it. Each step multiplies vectors along the first by $1/2$, along
# the second by $\lambda$, and along the vertical axis by 3. The paper's offsets 51 and
# 52 only fix the position of the turntable at time 0. The dichotomy spectrum consists
# of the points $3$, $\lambda$ and $1/2$, and we can read off the angles:
#
# - The vertical axis does not move, and neither does the horizontal plane as a whole.
# - A line painted on the turntable turns by $\varphi$ per step.
# - So does the vertical plane through such a line, like a door on its hinge.
#
# Hence $\hat\theta_1 = \hat\theta_2 = \varphi$ for every $\lambda$. The paper states no
# length for this example, so our default is $M = 2000$, as in its Table 1.


# %%
def rotation(angle):
    c, s = np.cos(angle), np.sin(angle)
    return np.array([[c, -s, 0], [s, c, 0], [0, 0, 1]])


N = M + 2 * buffer
T = np.array([rotation(phi * k) for k in range(1, N + 2)])  # the turntable, k = n + 51


def toy_model(lam):
    return T[1:] @ np.diag([1 / 2, lam, 3]) @ T[:-1].mT


# %% [markdown]
# ## Two bundles: λ = 1/2
#
# At $\lambda = 1/2$ all horizontal vectors contract at the same rate. The bundles are
# the axis $W^1$ and the whole horizontal plane $W^2$. For $s = 1$, the trace spaces are
# $W^1$ and all lines $L \subset W^2$. For $s = 2$, they are $W^2$ and all vertical
# planes $W^1 \oplus L$. In both cases the core, our implementation of
# [the paper's algorithm](00_introduction.ipynb#The-algorithm-of-the-paper), has to
# maximise over $L$.
#
# All lines $L$ turn equally fast, so the figure follows just one. Like the algorithm,
# we project it onto its bundle after each step, or rounding errors would lift it
# towards the axis.


# %%
def follow(run):
    """Return the bundles, a line in the last, and its span with the first bundle."""
    bundles = run.bundles()
    line = [bundles[-1][0, :, :1]]
    for A, W in zip(run.A[buffer:-buffer], bundles[-1][1:], strict=True):
        image = W @ W.T @ A @ line[-1]
        line.append(image / np.linalg.norm(image))
    return bundles, np.array(line), np.dstack([bundles[0], line])


merged = reference.run(toy_model(1 / 2), buffer)  # steps 1 and 2
merged_means = {s: merged.candidates(s) for s in (1, 2)}  # step 3
bundles, line, door = follow(merged)
angles = {1: reference.angles(line), 2: reference.angles(door)}

# %% tags=["hide-input"]
# Figure: the bundles for lambda = 1/2, and a line and a plane that turn fastest.
show.figure(
    draw.turntable(bundles, line, angles),
    "fig11_toy_merged",
    "A line in the stable plane turns, and so does a vertical plane.",
    """**The toy model with λ = 1/2** (after Figure 11 of the paper). The bundles are
    the vertical axis $W^1$ and the horizontal plane $W^2$. A line (top) and a plane
    (bottom) that attain the angular value are green. The grey sectors show the angle
    through which they have turned since time 0.""",
)
check.drawn(ledger, angles, merged_means)

# %% [markdown]
# The plane that turns fastest contains one expanding and one contracting direction,
# while the contracting plane $W^2$ stands still. The paper regards such a mixed
# maximiser as the usual case, and the
# [three-dimensional Hénon map](04_henon.ipynb#Three-dimensions) as an exception.
#
# ## Three bundles: λ = 2
#
# At $\lambda = 2$ the horizontal plane splits into the two painted lines: $W^2$
# expands, and $W^3$ contracts. There are three trace spaces for each $s$, and no
# optimisation is needed.

# %%
split = reference.run(toy_model(2), buffer)
split_means = {s: split.candidates(s) for s in (1, 2)}
bundles, line, door = follow(split)
angles = {1: reference.angles(line), 2: reference.angles(door)}

# %% tags=["hide-input"]
# Figure: the bundles for lambda = 2, and a line and a plane that turn fastest.
show.figure(
    draw.turntable(bundles, line, angles),
    "fig12_toy_split",
    "Two horizontal bundles turn about a vertical one that stands still.",
    r"""**The toy model with λ = 2** (after Figure 12 of the paper). The bundles $W^1$,
    $W^2$ and $W^3$ have the growth factors 3, 2 and 1/2. The line $W^3$ (top) and the
    plane $W^1 \oplus W^3$ (bottom) attain the angular values, and are marked in green.
    The grey sectors show the angle through which they have turned since time 0.""",
)
check.drawn(ledger, angles, split_means)
check.axes(ledger, bundles, T[buffer:-buffer])

# %% [markdown]
# ## Both cases in numbers
#
# The table lists the spectral intervals $I_i$, and the largest mean angle of each type
# of trace space. For $\lambda = 2$ each angular value is attained twice. The figure
# shows $W^3$, as the paper does.

# %% tags=["hide-input"]
# Table: the spectral intervals and the mean angles in both cases.
cases = {"toy_half": (merged, merged_means), "toy_two": (split, split_means)}
check.table(ledger, cases)

# %% [markdown]
# ## Comparison with the paper
#
# All the angles agree with the paper, and so do all interval endpoints but two: 1.9955
# and 0.5011. The exact values are 2 and 1/2. As in
# [notebook 02](02_benchmarks_2d.ipynb), the first steps of the QR iteration widen these
# points to intervals, whose width is proportional to $1/M$. The published widths
# suggest 1000 steps; see [notebook 12](12_last_digits.ipynb). The
# [verdicts](../docs/verdicts.md) also list the results of the library, which checks the
# core.

# %% tags=["hide-input"]
# Check: every published number of Section 4.2.5, by the core and by the library.
check.compare(ledger, cases)
ledger.verdicts()

# %% [markdown]
# ## Try it
#
# Change a value in the first code cell and run all cells, or use
# `make run NB=05 PARAMS="phi=1.2"`.
#
# - `phi = 1.2` speeds up the turntable, and both angular values become 1.2.
# - With `M = 1000` the core gives the published intervals.
