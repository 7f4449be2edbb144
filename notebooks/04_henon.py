# %% [markdown]
# # Hénon maps: angles on a chaotic attractor
#
# Linearise a map along an orbit, $A_n = DF(\xi_n)$, and the bundles become the tangent spaces of
# the orbit's stable and unstable manifolds. An angular value then says how much those tangents turn
# from one point to the next (Section 4.2.3). Section 4.2.4 measures this for the Hénon map and a
# cousin in three dimensions.
#
# In the plane, the *stable* tangent turns twice as fast as the unstable one, and plain iteration
# misses it altogether. Chaos leaves only two decimals of these numbers reproducible; we say which,
# and supply the long-time values.

# %% tags=["parameters"]
M = 2000  # steps to average over
buffer = 50  # steps dropped at each end
members = 200  # orbits in the ensemble
directions = 100000  # lines tried by forward iteration
long_run = 1000000  # steps for the long-time values
seed = 0

# %%
import matplotlib.pyplot as plt
import numpy as np

import angcore
from angcore import angular_value, models, principal_angle
from angcore.paper import show
from angcore.paper.ledger import Ledger
from angcore.paper.recipes import forward_means
from angcore.plots import NEUTRAL, STABLE, UNSTABLE

show.use_style()
sizes = {"members": members, "directions": directions, "long_run": long_run}
ledger = Ledger("04_henon", M=M, buffer=buffer, seed=seed, **sizes)
N = M + 2 * buffer

# %% [markdown]
# ## The map of the plane
#
# $$ F(x_1, x_2) = (1 + x_2 - 1.4 x_1^2, \; 0.3 x_1), \qquad \xi_{-50} = (0.7555, 0.1671). $$

# %%
flat = models.henon(N)
bundles = angcore.spectral_bundles(flat, buffer=buffer)
result = angular_value(bundles)
print(result.spectrum, result, sep="\n\n")

# %% [markdown]
# The paper warns that these maps are not known to be hyperbolic. Indeed the intervals are only what
# this window shows, as for [the random system](06_random.ipynb): an orbit that lingers at the map's
# saddle point grows by 1.92 a step. The bundles can be computed all the same.
#
# $W^1$ is the unstable tangent and $W^2$ the stable one. To see them in their setting, we draw the
# manifolds of the map's saddle point. Each is the image of a short piece of an eigenvector, under
# many steps of $F$ or of its inverse.


# %%
def saddle(F, jacobian, x):
    """Find a fixed point by Newton's method, with its eigenvectors from unstable to stable."""
    for _ in range(20):
        x = x - np.linalg.solve(jacobian(0, x) - np.eye(len(x)), F(0, x) - x)
    values, vectors = np.linalg.eig(jacobian(0, x))
    return x, vectors[:, np.argsort(-abs(values))]


def iterate(F, x, steps):
    """Apply a map to many points at once. Their coordinates run along the first axis."""
    with np.errstate(all="ignore"):
        for _ in range(steps):
            x = np.array(F(0, x))
    return x


def manifold(F, point, vector, length, steps):
    x = iterate(F, point[:, None] + np.outer(vector, np.linspace(-length, length, 200_001)), steps)
    return np.where(abs(x).max(axis=0) < 4, x, np.nan)  # break the curve where it is far away


def inverse(n, x):
    return x[1] / 0.3, x[0] - 1 + 1.4 * (x[1] / 0.3) ** 2


F2 = models.henon_map.py_func  # the uncompiled function, which takes arrays of points
point, vectors = saddle(F2, models.henon_jacobian, np.array([0.6, 0.2]))
unstable = manifold(F2, point, vectors[:, 0], 1e-4, 21)
stable = manifold(inverse, point, vectors[:, 1], 1e-4, 8)

# %%
figure, axes = plt.subplot_mosaic("aa;bc", figsize=(8.5, 6))
axes["a"].plot(*stable, color=STABLE, lw=0.8, label="stable manifold")
axes["a"].plot(*unstable, color=UNSTABLE, lw=0.8, label="unstable manifold")
axes["a"].plot(*point, "ko", label="saddle point")
axes["a"].set(xlim=(-2, 2), ylim=(-0.7, 0.9))
figure.legend(loc="outside upper center", ncols=3)
for key, W, colour, name in [
    ("b", bundles[1], STABLE, "stable"),
    ("c", bundles[0], UNSTABLE, "unstable"),
]:
    axes[key].plot(*unstable, color="0.8", lw=0.6)
    for n, x in enumerate(flat.orbit[buffer:][10:15], 10):
        show.span(axes[key], W[n], colour, size=0.35, centre=x)
        axes[key].plot(*x, "k.")
        axes[key].annotate(
            n, x, xytext=(-15, -12) if key == "b" else (-6, 7), textcoords="offset points"
        )
    axes[key].set(xlim=(-1.6, 1.6), ylim=(-0.8, 0.8), title=f"{name} tangents at times 10 to 14")
for ax in axes.values():
    ax.set(aspect=1, xlabel="$x_1$", ylabel="$x_2$")

nearest = [np.argmin(np.hypot(*(unstable.T - x).T)) for x in flat.orbit[buffer:][:50]]
chords = np.gradient(unstable, axis=1).T[nearest, :, None]
along = np.median(principal_angle(chords, bundles[0][:50]))
ledger.claim("W1 runs along the nearest piece of the unstable manifold.", along < 1e-3)
show.figure(figure, "fig06_henon_manifolds", "The saddle's manifolds, and successive tangents.")

# %% [markdown]
# This is the paper's Figure 6. The attractor is flat, so its own tangents are mostly near the
# horizontal. The stable manifold crosses it in parabolas, and its tangents lean far to either side.
#
# ## Which digits survive chaos
#
# The paper reports 0.3629 and 0.7506, and we did not get those. We could not have: the orbit
# amplifies an error by $e^{0.42}$ at each step, so even a change in the last bit of the start, or
# in the order of the arithmetic, gives another orbit within 100 steps. The fair test is whether the
# published numbers are typical of the orbits whose start rounds to the printed one.

# %%
nudged = models.henon(200, np.nextafter(flat.orbit[0], 1))
parted = abs(nudged.orbit - models.henon(200).orbit).max(axis=1) > 0.1
ledger.claim("A change of one bit gives another orbit within 100 steps.", parted[:100].any())

starts = flat.orbit[0] + np.random.default_rng(seed).uniform(-5e-5, 5e-5, (members, 2))
ensemble = [angular_value(models.henon(N, start), buffer=buffer) for start in starts]

figure, ax = plt.subplots(figsize=(8, 2.6))
for i, colour, name in [(0, UNSTABLE, "unstable"), (1, STABLE, "stable")]:
    values = np.array([run.candidates[i,] for run in ensemble])
    label = f"{name}: {values.mean():.3f} ± {values.std(ddof=1):.3f}"
    ax.hist(values, np.arange(0.3, 0.85, 0.004), color=colour, label=label)
ax.set(xlabel=f"mean angle over {M} steps (rad)", ylabel="orbits")
ax.legend(loc="upper center", title="mean ± standard deviation")
show.figure(figure, "henon_ensemble", "The two mean angles scatter by about 0.01 among orbits.")

# %% [markdown]
# The first decimal is certain, the second is uncertain by one, and the last two belong to the
# orbit.
#
# ## Longer runs, and later starts
#
# The scatter shrinks like $1/\sqrt{M}$. The paper's Figure 7 follows the value as $M$ grows to
# $10^4$. Its Figure 8 starts the average at a later time $k$, which is what the *uniform* angular
# values do.

# %%
longer = angcore.spectral_bundles(models.henon(20_000 + 2 * buffer), buffer=buffer)
sums = np.array([np.cumsum([0, *principal_angle(W[:-1], W[1:])]) for W in longer])
long_flat = angular_value(models.henon(long_run))

lengths = np.arange(100, 10_001)
running = (sums[:, lengths] / lengths).max(axis=0)
ledger.claim(
    "The curve passes through the value above.", abs(running[lengths == M] - result.value) < 1e-12
)

figure, ax = plt.subplots(figsize=(8, 2.8))
ax.semilogx(lengths, running, label="this orbit")
ax.axhline(long_flat.value, color=NEUTRAL, ls="--", lw=1, label=f"{long_run:,} steps")
ax.set(xlabel="length $M$", ylabel="angular value (rad)")
ax.legend()
show.figure(figure, "fig07_henon_length", "The value converges slowly as the orbit grows.")

# %%
figure, ax = plt.subplots(figsize=(8, 3.2))
k, ranges = np.arange(10_001), []
for length, width in [(100, 0.5), (1000, 1.2), (10_000, 1.8)]:
    values = (sums[:, k + length] - sums[:, k]).max(axis=0) / length
    ranges.append(np.ptp(values))
    ax.plot(k, values, lw=width, label=f"$M = {length}$")
ax.set(xlabel="starting time $k$", ylabel="angular value (rad)")
figure.legend(loc="outside upper center", ncols=3)
ledger.claim(
    "The range over k shrinks: " + ", ".join(f"{x:.2f}" for x in ranges), np.diff(ranges) < 0
)
show.figure(figure, "fig08_henon_start", "Longer averages depend less on their starting time.")

# %% [markdown]
# This looks like convergence that is uniform in $k$, but the paper expects otherwise. If the orbit
# is dense in the attractor, sooner or later it lingers near the saddle point for as long as you
# like, and there its tangents stand still. But the wait grows exponentially with the length of the
# stay.
#
# ## Why forward iteration fails
#
# Could we skip the bundles, and just try a great many lines? The paper's Figure 9 tries $10^5$.

# %%
headings = np.linspace(0, np.pi, directions)
naive = forward_means(flat.matrices[buffer : buffer + M], headings)

peak, stable_heading = headings[naive.argmax()], np.arctan2(*bundles[1][0, ::-1, 0]) % np.pi
aimed = abs(peak - stable_heading) < np.pi / directions
ledger.claim(f"The peak, at {peak:.3f}, is the stable direction.", aimed)
gain = naive.max() - result.candidates[0,]
ledger.claim(f"Yet it is only {gain:.4f} above the unstable mean.", gain < 0.01)

figure, ax = plt.subplots(figsize=(8, 3))
ax.axvline(stable_heading, color=STABLE, ls=":", label="stable direction")
ax.axhline(
    result.candidates[0,], color=UNSTABLE, ls="--", lw=1, label="mean of the unstable bundle"
)
ax.plot(headings, naive, color=show.GREEN, label="forward iteration")
ax.set(xlabel="direction of the starting line (rad)", ylabel="mean angle (rad)")
ax.legend(title=f"(the true value is {result.value:.2f})")
show.figure(figure, "fig09_henon_forward", "Forward iteration never gets near the true value.")

# %% [markdown]
# Look at the vertical scale. The best line of the grid misses the stable one by about $10^{-5}$,
# and that error grows nearly eightfold at each step. It follows the stable tangent for some six
# steps of the 2000, and the unstable one ever after. The paper's peak is near 1.1. Its place
# depends on the point that the orbit has reached at time 0, so this agreement may owe something to
# luck.
#
# ## Three dimensions
#
# $$ F(x_1, x_2, x_3) = (1 + x_3 - 1.4 x_1^2, \; x_1 + x_3, \; 0.2 x_1 + 0.1 x_2), \qquad
#    \xi_{-81} = (0.2, 0.1, 0). $$
#
# This start is exact, and so there is hope of following the authors' very orbit, if our arithmetic
# rounds as theirs did. Evaluated as `1 + x3 - 1.4 * (x1 * x1)`, it does: all six ends of the
# spectral intervals come out as printed, which another orbit would not manage.

# %%
solid = models.henon3(N)
with show.doubts():
    bundles3 = angcore.spectral_bundles(solid, buffer=buffer)
first, second = angular_value(bundles3, 1), angular_value(bundles3, 2)
print(show.intervals(bundles3.spectrum.intervals, 3), first, second, sep="\n\n")

# %% [markdown]
# The unstable line gives the first value, and the stable plane $W^2 \oplus W^3$ the second. The
# paper names 0.8129 as the first value, but that is a slip: the maximum of its own list is 0.825.
#
# The warning says that the paper's buffer is a little short for the narrow gap between the two
# stable directions. Only the angles near the ends feel it, and giving the same window a longer
# future hardly changes the means. A shift of the window matters far more, and that we measure on a
# long orbit.

# %%
with show.doubts(expected=True):
    extended = angcore.spectral_bundles(models.henon3(N + 500), buffer=buffer)
means = [principal_angle(W[:M], W[1 : M + 1]).mean() for W in extended]
change = abs(np.subtract(means, list(first.candidates.values())))
ledger.claim("A longer future changes no mean angle by 1e-4.", change < 1e-4)

long_bundles = angcore.spectral_bundles(models.henon3(long_run))
deviations = []
for kind in [*first.candidates, *second.candidates]:
    path = np.dstack([long_bundles[i][: 20 * M] for i in kind])
    means = np.convolve(principal_angle(path[:-1], path[1:]), np.ones(M) / M, "valid")
    deviations.append(np.std(means[81:] - means[:-81]))
print("Standard deviation of each mean under a shift by 81 steps:", *np.round(deviations, 4))

# %% [markdown]
# Three of the six published angles agree with ours to one unit of the last digit, and the others
# within 0.007. Presumably the authors averaged over a slightly different stretch of the same orbit.
#
# For Figure 10 we need the stable manifold of the saddle, which is now a surface. We cannot iterate
# backward, for this map is not invertible: its Jacobian has the determinant $0.28 x_1 + 0.1$, which
# changes sign on the attractor. (So the paper's standing assumption of bounded inverses fails
# here.) Instead we solve for the height $x_3$ at which a point's orbit has no unstable component
# left.

# %%
F3 = models.henon3_map.py_func
point3, vectors3 = saddle(F3, models.henon3_jacobian, np.array([0.6, 0.8, 0.2]))
unstable3 = manifold(F3, point3, vectors3[:, 0], 1e-4, 21)
unstable_part = np.linalg.inv(vectors3)[0]

sheet = np.array(
    [*np.meshgrid(np.linspace(-1, 1, 41), np.linspace(-1.4, 1.4, 15)), np.zeros((15, 41))]
)
for steps in np.repeat(range(1, 16), 3):  # Newton's method, with a complex step for the slope
    ends = iterate(F3, sheet + np.reshape([0, 0, 1e-20j], (3, 1, 1)), steps)
    miss = (ends.T - point3).dot(unstable_part).T
    sheet[2] -= 1e-20 * miss.real / miss.imag
ledger.claim("The surface runs into the saddle.", abs(iterate(F3, sheet, 20).T - point3) < 1e-5)
ledger.claim(
    "The determinant takes both signs.", np.ptp(np.sign(np.linalg.det(solid.matrices))) == 2
)

# %%
figure, axes = plt.subplot_mosaic(
    "aa;bc", figsize=(9, 8), height_ratios=[1.2, 1], subplot_kw={"projection": "3d"}
)
axes["a"].plot_surface(
    *sheet, color=STABLE, alpha=0.25, lw=0.2, ec=STABLE, shade=False, label="stable manifold"
)
axes["a"].plot(*unstable3, color=UNSTABLE, lw=0.7, label="unstable manifold")
axes["a"].plot(*point3, "ko", label="saddle point")
figure.legend(loc="upper right")
planes = np.dstack([bundles3[1], bundles3[2]])
for key, W, colour, name in [
    ("b", bundles3[0], UNSTABLE, "unstable"),
    ("c", planes, STABLE, "stable"),
]:
    axes[key].plot(*unstable3, color="0.8", lw=0.5)
    for n, x in enumerate(solid.orbit[buffer:][:5]):
        show.span(axes[key], W[n], colour, size=0.4, centre=x)
        axes[key].plot(*x, "k.")
        axes[key].text(*x, f" {n}", zorder=10)
    axes[key].set_title(f"{name} tangent spaces at times 0 to 4")
for ax in axes.values():
    ax.set(xlabel="$x_1$", ylabel="$x_2$", zlabel="$x_3$", xticks=[-1, 0, 1], yticks=[-1, 0, 1])
    ax.set(xlim=(-1.5, 1.5), ylim=(-1.5, 1.5), zlim=(-0.8, 1.2), zticks=[0, 1])
    ax.set_box_aspect((3, 3, 2), zoom=1.05)
    ax.view_init(24, -70)
axes["c"].view_init(28, -35)
show.figure(figure, "fig10_henon3_manifolds", "The saddle's manifolds in 3-D, and tangent spaces.")

# %% [markdown]
# ## The long-time values
#
# The paper gives no error bars. Here are ours, about 95 % half-widths, for its length and for a
# long orbit.

# %%
long_first, long_second = angular_value(long_bundles, 1), angular_value(long_bundles, 2)
pairs = {
    "2-D, s = 1": (result, long_flat),
    "3-D, s = 1": (first, long_first),
    "3-D, s = 2": (second, long_second),
}
rows = [[name, *(f"{r.value:.3f} ± {r.error:.3f}" for r in pair)] for name, pair in pairs.items()]
show.table(["", f"{M} steps", f"{long_run:,} steps"], rows)

covered = np.mean([abs(run.value - long_flat.value) <= run.error for run in ensemble])
ledger.claim(
    f"{covered:.1%} of the ensemble's error bars contain the long-time value.", covered >= 0.9
)

# %% [markdown]
# ## Verdict

# %%
ledger.check_intervals(
    "henon2", result.spectrum.intervals, [r.spectrum.intervals for r in ensemble]
)
ledger.check_candidates("henon2.s1", result, ensemble)
ledger.check("henon2.peak", peak)
ledger.check_intervals("henon3", bundles3.spectrum.intervals)
ledger.check_candidates("henon3.s1", first)
ledger.check_candidates("henon3.s2", second)
ledger.verdicts()

# %% [markdown]
# ## Try it
#
# `make run NB=04 PARAMS="M=8000"` halves the width of the two histograms. With
# `PARAMS="directions=1000"` the peak of the forward iteration sinks by less than 0.001: each digit
# of aim buys just one more step on the stable tangent.
