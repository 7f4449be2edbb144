# %% [markdown]
# # A toy model: when two bundles merge
#
# The algorithm takes different routes for bundles that are lines and bundles that are planes. Does
# the answer depend on the route? Section 4.2.5 of the paper builds a system with a parameter that
# merges two bundles, but leaves the angular values alone. Both routes give the right answer, which
# is $1/3$ for lines and for planes.

# %% tags=["parameters"]
M = 2000  # steps to average over
buffer = 50  # steps dropped at each end
phi = 0.3333333333333333  # the angle through which the frame turns; keep it between 0 and pi/2

# %%
import matplotlib.pyplot as plt
import numpy as np

import angcore
from angcore import models, principal_angle
from angcore.paper import show
from angcore.paper.ledger import Ledger
from angcore.paper.recipes import intervals_with_start
from angcore.plots import STABLE, UNSTABLE

show.use_style()
ledger = Ledger("05_toy_model", M=M, buffer=buffer, phi=phi)
N = M + 2 * buffer

# %% [markdown]
# ## The model
#
# Let $T_\varphi$ rotate about the $x_3$-axis. The system is a diagonal matrix on a turntable:
#
# $$ A_n = T_{(n + 52)\varphi} \; \mathrm{diag}(1/2, \lambda, 3) \; T_{-(n + 51)\varphi}. $$
#
# The offsets only say that the table stands at the angle $\varphi$ when the buffer begins, at
# $n = -50$. The axis stands still, and the table turns by $\varphi$ at each step. So a line on the
# table turns by $\varphi$, and so does an upright plane, like a door on its hinge. The table
# itself, as a plane, does not move at all.
#
# For each $\lambda$ we compute the bundles once, and use them for $s = 1$ and for $s = 2$.


# %%
def analyse(lam):
    bundles = angcore.spectral_bundles(models.toy_model(lam, phi, N), buffer=buffer)
    results = [angcore.angular_value(bundles, s) for s in (1, 2)]
    print(bundles, *results, sep="\n\n")
    return bundles, results


def draw(bundles, paths):
    """Show the bundles and a best subspace at three times, in one row for each s."""
    figure, axes = plt.subplots(2, 3, figsize=(9, 6), subplot_kw={"projection": "3d"})
    for (row, n), ax in np.ndenumerate(axes):
        show.span(ax, paths[row][n], show.GREEN, "best subspace", size=0.8, lw=2 if row else 6)
        for i, (W, (low, _)) in enumerate(zip(bundles, bundles.spectrum.intervals, strict=True)):
            colour, dashes = UNSTABLE if low > 1 else STABLE, "--" if i == 0 else "-"
            show.span(ax, W[n], colour, f"$W^{i + 1}$", ls=dashes, lw=1.5)
        show.cube(ax, f"$s = {row + 1}$, time {n}")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside right center")
    return figure


# %% [markdown]
# ## λ = 1/2: a line and a plane
#
# The whole table contracts at one rate, and forms one bundle. A trace space may take any line from
# it, so the algorithm has to search.

# %%
merged, merged_results = analyse(0.5)

# %% [markdown]
# The search finds a flat landscape: every line on the table is a best one. For the paper's Figure
# 11 we draw the one that starts on the $x_1$-axis.

# %%
line = models.rotation(phi * np.arange(M + 1), 3)[:, :, :1]
paths = [line, np.dstack([merged[0], line])]
for s, (path, result) in enumerate(zip(paths, merged_results, strict=True), 1):
    mean = principal_angle(path[:-1], path[1:]).mean()
    ledger.claim(
        f"The subspace drawn for s = {s} attains the value.", abs(mean - result.value) < 1e-9
    )
show.figure(draw(merged, paths), "fig11_toy_merged", "A line turns inside the stable plane.")

# %% [markdown]
# ## λ = 2: three lines
#
# Now the table splits into a stable and an unstable line. There are three trace spaces for each
# $s$, and nothing to search.

# %%
split, split_results = analyse(2)

# %% [markdown]
# Two trace spaces tie in each case, and rounding decides which one a program reports. For Figure 12
# we take $W^3$, as the paper does, and $W^1 \oplus W^3$.

# %%
paths = [split[2], np.dstack([split[0], split[2]])]
exact = models.rotation(phi * (np.arange(M + 1) + 51), 3)
misses = [principal_angle(W, exact[:, :, [2 - i]]) for i, W in enumerate(split)]
ledger.claim("The bundles are the axes of the turning frame, to 1e-7.", np.max(misses) < 1e-7)
show.figure(
    draw(split, paths), "fig12_toy_split", "Two lines turn about a third that stands still."
)

# %% [markdown]
# ## The width of the printed intervals
#
# For $\lambda = 2$ the paper prints $[1.9955, 2.0000]$ and $[0.5000, 0.5011]$, where we have
# points. As in [Table 1](02_benchmarks_2d.ipynb), that is what a QR sweep from the identity gives
# when its first steps stay in the windows. The width is then proportional to $1/H$, for a window of
# $H$ steps.

# %%
with_start = {}
for H in (M // 2, M // 4):
    with_start[H] = intervals_with_start(models.toy_model(2, phi, N), window=H)
    print(f"H = {H:4}: {show.intervals(with_start[H])}")
matches = ledger.ends_as_printed("toy_two", with_start[M // 4])
ledger.claim("The shorter window gives all six ends as printed.", matches == 6)

# %% [markdown]
# The paper states no $M$ for this example, and it
# seems to have been 1000. That is an inference from the result, so the verdict keeps to the first
# line.
#
# ## Verdict

# %%
ledger.check_intervals("toy_half", merged.spectrum.intervals)
ledger.check_intervals("toy_two", with_start[M // 2])
for name, results in [("toy_half", merged_results), ("toy_two", split_results)]:
    for s, result in enumerate(results, 1):
        ledger.check_candidates(f"{name}.s{s}", result)
ledger.verdicts()

# %% [markdown]
# ## Try it
#
# `make run NB=05 PARAMS="phi=1.2"` turns the table faster, and both values follow.
# `PARAMS="M=1000"` moves the printed intervals to the first line above.
