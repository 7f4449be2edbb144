# %% [markdown]
# # Hénon maps: angles on a chaotic attractor
#
# What does an angular value say about a nonlinear map? Section 4.2.3 of the paper gives
# a geometric answer. Each point of an orbit has a *stable manifold*, along which other
# orbits approach this one, and an *unstable manifold*, along which they move away. The
# mean angles measure how far the tangents to these manifolds turn from one point of the
# orbit to the next. Section 4.2.4 computes these angles for the Hénon map and for a
# similar map in three dimensions.
#
# In the plane the stable tangent turns by about 0.75 radians per step, twice as far as
# the unstable one. Forward iteration finds only the smaller angle. Because the orbit is
# chaotic, the paper's 2000 steps determine such numbers only to about 0.02.

# %% tags=["parameters"]
M = 2000  # steps to average over
buffer = 50  # steps dropped at each end
members = 200  # orbits with almost the same initial point (the ensemble)
directions = 100000  # lines tried by forward iteration
long_run = 1000000  # steps for the long-time values
seed = 0

# %% tags=["hide-input"]
# Setup: imports, the style of the figures, and the record of checks.
import numpy as np

import angcore
from angcore import models, reference
from angcore.paper import recipes, show
from angcore.paper.editing import reload_code
from angcore.paper.ledger import Ledger
from checks import henon as check
from checks import henon_manifolds as manifolds
from figures import henon as draw
from figures import henon_manifolds as draw_manifolds

reload_code()
show.require(M >= 49, f"The checks use 50 points, so they need M >= 49, not {M}.")
show.require(buffer >= 1, f"The core needs buffer >= 1, not {buffer}.")
show.require(min(members, directions) >= 1, "members and directions must be positive.")
show.require(long_run > 24, f"long_run = {long_run} is too short. Try 1000 or more.")
show.require(seed >= 0, f"The seed must not be negative, but is {seed}.")
show.use_style()
ledger = Ledger("04_henon", globals())

# %% [markdown]
# ## The planar map
#
# The map of [Hénon (1976)](../docs/bibliography.md#Hénon-1976) is
#
# $$ F(x_1, x_2) = (1 + x_2 - a x_1^2, \; b x_1), \qquad a = 1.4, \quad b = 0.3. $$
#
# The paper follows the orbit $\xi_{n+1} = F(\xi_n)$ from
# $\xi_{-50} = (0.7555, 0.1671)$, a point near the *attractor*, the set on which orbits
# settle. Small perturbations of the orbit obey the *variational equation*
#
# $$ u_{n+1} = DF(\xi_n) \, u_n, $$
#
# where $DF$ is the Jacobian. This is a linear system with time-dependent matrices. As
# Section 4 warns, it describes only the limit set of this one orbit, and ignores any
# fixed point or periodic orbit outside that set.

# %%
a, b = 1.4, 0.3
start = np.array([0.7555, 0.1671])
N = M + 2 * buffer


def F(x):
    x1, x2 = x
    return np.array([1 + x2 - a * (x1 * x1), b * x1])


def DF(x):
    return np.array([[-2 * a * x[0], 1], [b, 0]])


def orbit_of(F, x, length):
    points = [x]
    while len(points) < length:
        points.append(F(points[-1]))
    return np.array(points)


orbit = orbit_of(F, start, N)
A = np.array([DF(x) for x in orbit])

# %% [markdown]
# The core, which is
# [the paper's algorithm](00_introduction.ipynb#The-algorithm-of-the-paper), finds two
# spectral intervals $I_1$ and $I_2$, with the bundles $W^1$ and $W^2$. Their mean
# angles are $\theta_1(W^i)$, and the larger is the angular value $\hat\theta_1$.

# %%
run = reference.run(A, buffer)
show.require(run.dims == [1, 1], "The two intervals have merged. Use a longer window.")
bundles = run.bundles()
turns = np.array([reference.angles(W) for W in bundles])  # the angle in each step
w = run.candidates(s=1)  # the mean angle of each bundle

# %% tags=["hide-input"]
# Table and figure: the results, and the tangents along the orbit.
check.table(ledger, "henon2", run.intervals, {1: w})
saddle = manifolds.in_the_plane(F, DF, a, b)
figure = draw_manifolds.in_the_plane(saddle, orbit[buffer:], bundles, turns)
description = (
    "On the Hénon attractor the stable tangent turns twice as fast as the unstable one."
)
caption = f"""**The Hénon attractor and its tangents** (after Figure 6 of the paper).
Top: the stable and the unstable manifold of the saddle point, a fixed point of the map.
The unstable manifold traces out the attractor. Bottom: the stable tangent $W^2$ and the
unstable tangent $W^1$ at four successive points of the orbit. Each shaded angle is the
turn in one step. The averages are taken over {M} steps, and we chose four points with
typical angles."""
show.figure(figure, "fig06_henon_manifolds", description, caption)
manifolds.check_tangent(ledger, saddle, orbit[buffer:], bundles[0])

# %% [markdown]
# The angles match the paper's only to about 0.01, because
# [the orbit is chaotic](#Which-digits-survive-chaos).
#
# The attractor is wide and low, so the unstable tangent stays near the horizontal,
# except at the *folds*, where the attractor bends back on itself. The stable manifold
# crosses the attractor in steep parabolas. The orbit jumps between their left and right
# branches, and so the stable tangent tilts far to one side and then to the other.
#
# ## Spectral bundles are tangent spaces
#
# Section 4.2.3 explains why the bundles have this geometric meaning. Let $F$ be a
# smooth map with a smooth inverse, and let $\xi_n$ be a bounded orbit. Assume that the
# orbit is *hyperbolic*: no spectral interval of its variational equation contains 1.
#
# The stable manifold at $\xi_n$ consists of the points whose orbits converge to the
# given orbit in forward time, and the unstable manifold of those that do so in backward
# time. (The paper calls them *fibers*.) Their tangent spaces at $\xi_n$ are the sums of
# the contracting and of the expanding bundles:
#
# $$ E^\mathrm{s}_n = \bigoplus_{I_i \text{ below } 1} W^i_n, \qquad
#    E^\mathrm{u}_n = \bigoplus_{I_i \text{ above } 1} W^i_n. $$
#
# A subspace $V = V_0$ of dimension $s$, with the images $V_{n+1} = DF(\xi_n) V_n$, has
# the *mean angle*
#
# $$ \theta_s(V) = \frac{1}{M} \sum_{n=0}^{M-1} \angle(V_n, V_{n+1}). $$
#
# The Jacobian maps each tangent space onto the next. So for $V = E^\mathrm{s}_0$ or
# $V = E^\mathrm{u}_0$ this is the mean angle between successive tangent spaces. The
# angular value $\hat\theta_s$ is the largest mean angle of a trace space, a subspace
# spanned by vectors that each lie in some bundle. Is that a tangent space? In the plane
# it is, because the only lines that are trace spaces are the two tangents
# $W^1 = E^\mathrm{u}$ and $W^2 = E^\mathrm{s}$.
#
# In three dimensions, let $E^\mathrm{u}$ be a line and $E^\mathrm{s}$ a plane. Then any
# line $L$ in the stable plane competes with the unstable tangent:
#
# $$ \hat\theta_1 = \max \Big\{ \theta_1(E^\mathrm{u}_0), \;
#    \sup_{L \subset E^\mathrm{s}_0} \theta_1(L) \Big\}. $$
#
# Likewise the stable plane competes with the *mixed* planes $E^\mathrm{u} \oplus L$:
#
# $$ \hat\theta_2 = \max \Big\{ \theta_2(E^\mathrm{s}_0), \;
#    \sup_{L \subset E^\mathrm{s}_0} \theta_2(E^\mathrm{u}_0 \oplus L) \Big\}. $$
#
# A mixed plane is tangent to neither manifold, so an angular value need not belong to a
# tangent space.
#
# ## Longer averages and later starting times
#
# The paper varies the length $M$ of the average, and also the time $k$ at which it
# starts. We compute
#
# $$ \theta_1(k, M) = \max_{i = 1, 2} \; \frac{1}{M} \sum_{n=k}^{k+M-1}
#    \angle(W^i_n, W^i_{n+1}) $$
#
# from cumulative sums of the angles along 20,000 steps. Its supremum over $k$
# approximates the *uniform* angular value of [notebook 01](01_reduction_theory.ipynb).
#
# The paper's equation (4.8) maximises over all lines, not just these two. A line that
# leaves the stable tangent in the last few steps can do slightly better, which matters
# only for short averages.

# %%
longer = np.array([DF(x) for x in orbit_of(F, start, 20_000 + 2 * buffer)])
rng = np.random.default_rng(0)  # for the random vectors of step 2
tangents = reference.spectral_bundles(longer, run.intervals, run.dims, buffer, rng)
sums = np.array([np.cumsum([0, *reference.angles(W)]) for W in tangents])


def theta(k, length):
    return (sums[:, k + length] - sums[:, k]).max(axis=0) / length


lengths = np.arange(100, 10_001)
running = np.array([theta(0, length) for length in lengths])
later = {length: theta(np.arange(10_001), length) for length in (100, 1000, 10_000)}

# %% tags=["hide-input"]
# Figures: the angular value against the length and against the starting time.
figure = draw.against_length(lengths, running)
description = "The angular value converges slowly as the average gets longer."
caption = """**Dependence on the length** (after Figure 7 of the paper). The first
angular value of the Hénon map, averaged over the first $M$ steps of one orbit. It
settles slowly and irregularly."""
show.figure(figure, "fig07_henon_length", description, caption)

figure = draw.against_start(later)
description = "Longer averages depend less on their starting time."
caption = """**Dependence on the starting time** (after Figure 8 of the paper). The
first angular value of the Hénon map, averaged over $M$ steps from time $k$ on. The
longer the average, the less it varies with $k$."""
show.figure(figure, "fig08_henon_start", description, caption)
check.averages(ledger, theta, later, M, max(w.values()))
check.other_lines(ledger, theta, longer[buffer:])

# %% [markdown]
# The second figure suggests that a long average is accurate for all $k$ at once, but
# the paper argues otherwise. Suppose that the orbit comes arbitrarily close to every
# point of the attractor, and hence to the saddle point. The closer it comes, the longer
# it stays there, and meanwhile its tangents hardly turn. So for every $M$ some $k$
# makes $\theta_1(k, M)$ nearly zero. No computation is likely to see this, because the
# first such $k$ grows exponentially with $M$.
#
# ## Why forward iteration fails
#
# Could we simply iterate a great many lines forward in time? Like the paper, we
# compute the mean angle for each of many equally spaced directions.

# %%
grid = np.linspace(0, np.pi, directions)
forward = recipes.forward_means(A[buffer : buffer + M], grid)
print(f"best of the iterated lines  {forward.max():.4f}")
print(f"angular value               {max(w.values()):.4f}")

# %% tags=["hide-input"]
# Figure: the mean angle under forward iteration, against the initial direction.
stable_direction = check.stable_direction(bundles)
figure = draw.forward_iteration(grid, forward, list(w.values()), stable_direction)
description = "Forward iteration finds only half of the angular value."
caption = f"""**Forward iteration misses the angular value** (after Figure 9 of the
paper). The mean angle over {M} steps for {directions:,} initial lines. Left: every line
gives almost the mean angle of the unstable tangent, far below that of the stable
tangent. Right: magnified, the curve has a peak at the stable direction (dotted)."""
show.figure(figure, "fig09_henon_forward", description, caption)
check.peak(ledger, grid, forward, stable_direction, w[(0,)])

# %% [markdown]
# The best of $10^5$ lines misses the stable tangent by about $10^{-5}$. In each step
# that error grows by a factor of about 8, the ratio of the growth factors in $I_1$ and
# $I_2$. So the line follows the stable tangent for about six steps, and the unstable
# tangent ever after.
#
# ## Three dimensions
#
# The paper's second map is
#
# $$ G(x_1, x_2, x_3) = \begin{pmatrix} 1 + x_3 - 1.4 x_1^2 \\
#    x_1 + x_3 \\ 0.2 x_1 + 0.1 x_2 \end{pmatrix}, $$
#
# with the initial point $\xi_{-81} = (0.2, 0.1, 0)$. It has three one-dimensional
# bundles: the unstable tangent $W^1$, and two lines $W^2$ and $W^3$ that span the
# stable tangent plane. So there are three trace spaces for $s = 1$, and three for
# $s = 2$.


# %%
def G(x):
    x1, x2, x3 = x
    return np.array([1 + x3 - 1.4 * (x1 * x1), x1 + x3, 0.2 * x1 + 0.1 * x2])


def DG(x):
    return np.array([[-2.8 * x[0], 0, 1], [1, 0, 1], [0.2, 0.1, 0]])


transient = 31  # the steps from time -81 to time -50
orbit3 = orbit_of(G, np.array([0.2, 0.1, 0]), transient + N)[transient:]
A3 = np.array([DG(x) for x in orbit3])
run3 = reference.run(A3, buffer)
if max(run3.dims) <= 2:
    w3 = {s: run3.candidates(s) for s in (1, 2)}
else:
    w3 = {}
    print("The three intervals have merged, so the paper's step 3 does not apply.")

# %% tags=["hide-input"]
# Table and figure: the results, and the tangent spaces along the orbit.
check.table(ledger, "henon3", run3.intervals, w3)
saddle3 = manifolds.in_space(G, DG)
description = (
    "The unstable tangents are lines, and the stable tangent spaces are planes."
)
caption = """**The three-dimensional Hénon map** (after Figure 10 of the paper). Top:
the unstable manifold of the saddle point, and one sheet of its stable manifold. Bottom:
the unstable tangent lines and the stable tangent planes at the times 0 to 4, seen from
higher up, with the unstable manifold in grey."""
if run3.dims[0] == 1:
    figure = draw_manifolds.in_space(saddle3, orbit3[buffer:], run3.bundles())
    show.figure(figure, "fig10_henon3_manifolds", description, caption)
else:
    print("The unstable bundle has merged with a stable one, so no tangent is drawn.")
manifolds.check_sheet(ledger, G, saddle3)
determinants = np.linalg.det(A3)
statement = "The determinant of the Jacobian takes both signs along the orbit."
ledger.claim(statement, determinants.min() < 0 < determinants.max())

# %% [markdown]
# All six interval endpoints agree with the paper. Evidently we follow the authors' own
# orbit: the initial point is exact, and our `G` makes the same rounding errors as their
# code. Four mean angles still differ by up to 0.007, which
# [notebook 12](12_last_digits.ipynb) fits by another choice of steps. Two of them also
# suffer from [a short buffer](12_last_digits.ipynb#A-buffer-that-is-too-short). The
# published $\hat\theta_1 = 0.8129$ is
# [a misprint](../docs/errata.md#The-maximum-of-three-mean-angles), since the largest of
# the three angles above it is 0.825.
#
# The unstable tangent attains $\hat\theta_1$, and the stable tangent plane attains
# $\hat\theta_2$. The paper cautions that this map seems to be an exception, for growth
# rates do not determine how fast a subspace turns. In
# [the toy model](05_toy_model.ipynb) a mixed plane turns fastest.
#
# The authors say that they do not know whether the hyperbolicity assumptions hold for
# either map. This one is also
# [not invertible](../docs/errata.md#The-map-that-is-not-invertible), since
# $\det DG = 0.28 x_1 + 0.1$ changes sign on the attractor. So its numbers are an
# experiment outside the theorems.
#
# ## Beyond the paper
#
# From here on we use the library, which is fast enough for many orbits and for long
# ones.
#
# ### Which digits survive chaos
#
# The planar map amplifies an error by a factor of about 1.5 per step, as $I_1$ shows.
# So one rounding error leads to a different orbit within about 100 steps, and we can
# only ask whether the published numbers are typical. We draw an *ensemble* of orbits
# whose initial points round to the printed one.


# %%
def henon(x, steps):  # the same map, compiled
    jacobian = models.henon_jacobian
    return angcore.linearize(models.henon_map, x, steps, jacobian=jacobian, args=(a, b))


starts = start + np.random.default_rng(seed).uniform(-5e-5, 5e-5, (members, 2))
orbits = [henon(x, N) for x in starts]
ensemble_bundles = [angcore.spectral_bundles(each, buffer=buffer) for each in orbits]
ensemble = [angcore.angular_value(each) for each in ensemble_bundles]

# %% tags=["hide-input"]
# Figure: the two mean angles over the ensemble. Check: other orders of the arithmetic.
angles = check.mean_angles(ensemble)
figure = draw.histograms(angles, check.printed_angles(ledger), M)
description = "The mean angles differ between the orbits of the ensemble."
caption = f"""**The mean angles of {len(angles)} orbits.** Their initial points round
to the one in the paper. The legend gives the mean and the standard deviation of each
histogram, and dotted lines mark the published values, which are for 2000 steps."""
show.figure(figure, "henon_ensemble", description, caption)
check.typical(ledger, angles, ensemble_bundles)
check.other_arithmetic(ledger, start, a, b, N, buffer, angles)

# %% [markdown]
# Both published angles are typical, and their last two digits belong to the authors'
# particular orbit. We [cannot tell](../docs/errata.md#The-orbit-of-the-planar-map) why
# ours differs from it. The printed point may be rounded. It may also be exact, for
# computing $1 + x_2 - a x_1^2$ in another order spreads the angles just as widely.
#
# This leaves open the peak in Figure 9, which the paper places at a direction of about
# 1.1 radians. If the point is exact, the peak lies at 1.18, which truncates to 1.1. But
# none of the six orders of arithmetic that we tried gives the published angles, and if
# the point was rounded, the peak could lie anywhere.
#
# ### Is the orbit hyperbolic?
#
# The authors leave this question open, but we can look for evidence.
#
# On a hyperbolic orbit, the projector onto the stable tangent along the unstable one is
# bounded (Definition 3.1). Its norm is $1/\sin\delta$, where $\delta$ is the angle
# *between* the two tangents. So $\delta$ must stay above some positive number. How
# often is it small on a long orbit of the planar map?

# %%
long_henon = henon(start, long_run)
long_bundles = angcore.spectral_bundles(long_henon)
between = angcore.smallest_angle(long_bundles[0], long_bundles[1])
thresholds = np.array([0.1, 0.01, 0.001])
shares = np.array([np.mean(between < angle) for angle in thresholds])
for angle, share in zip(thresholds, shares, strict=True):
    print(f"below {angle:5} rad at {share:.3%} of the steps")
print(f"The smallest angle is {between.min():.0e}.")

# %% tags=["hide-input"]
# Figure: where the two tangents nearly coincide, and what happens there.
visited = long_henon.orbit[long_bundles.buffer :]
times = check.near_tangencies(between)
around = check.around_closest(between)
exponents = np.asarray(long_bundles.spectrum.local_exponents)[around, 0]
figure = draw.tangencies(visited, times, between[around], exponents)
description = "The two tangents come closest one step before the orbit reaches a fold."
caption = """**Near tangencies on the long orbit.** Left: the points at which the angle
between the two tangents has a minimum below 0.01, and their images. Right: that angle
around its smallest value, and the local exponent of the unstable tangent, which is the
logarithm of its growth factor in one step."""
show.figure(figure, "henon_tangencies", description, caption)
check.tangencies(ledger, visited[times], exponents)
statement = "The percentages are proportional to their thresholds, to 10 %."
ledger.claim(statement, np.ptp(shares / thresholds) < shares[0] / thresholds[0] / 10)

# %% [markdown]
# We find no sign of a lower bound. The tangents come closest near $x_1 = 0$, where the
# map is about to fold the attractor. There an unstable vector lies almost in the stable
# direction, and contracts for several steps. Long windows average out these rare
# events, so the computed intervals do not show them.
#
# A finite orbit proves nothing. But if $\delta$ has no lower bound, then
# [no dichotomy](../docs/errata.md#The-hyperbolicity-of-the-planar-map) separates the
# two growth rates, and trace spaces no longer narrow the search. Our computation then
# rests on the theorem of [Oseledets (1968)](../docs/bibliography.md#Oseledets-1968).
# Along a typical orbit of an ergodic attractor with two distinct Lyapunov exponents, it
# gives both tangents, and every other line converges to the unstable one.
#
# ### The long-time values
#
# The statistical error of a mean over $M$ steps decreases like $1/\sqrt{M}$. The
# library estimates it from a single orbit, as an approximate 95 % confidence interval.

# %%
with show.convergence_warnings(expected=True):  # the short buffer; see notebook 12
    bundles3 = angcore.spectral_bundles(A3, buffer=buffer)
long_bundles3 = angcore.spectral_bundles(models.henon3(long_run))

short = [angcore.angular_value(A, buffer=buffer)]
long = [angcore.angular_value(long_bundles)]
for s in (1, 2):
    short.append(angcore.angular_value(bundles3, s))
    long.append(angcore.angular_value(long_bundles3, s))

# %% tags=["hide-input"]
# Table: the three angular values. Check: the error bars of the ensemble.
check.long_time_table(short, long, M, long_run)
covered = np.mean([abs(each.value - long[0].value) <= each.error for each in ensemble])
statement = f"{covered:.0%} of the ensemble's error bars contain the long-time value."
ledger.claim(statement, covered >= 0.9)

# %% [markdown]
# ## Comparison with the paper
#
# In the plane, the four endpoints and the two mean angles are typical of the ensemble.
# That is a weak test: in a separate run with $b = 0.29$ in place of 0.3, five of the
# six still pass it. In three dimensions, the intervals and two of the six angles round
# or truncate to the printed digits.

# %% tags=["hide-input"]
# Check: every published number of Section 4.2.4, from the core and from the library.
check.compare_plane(ledger, run, short[0], orbits, ensemble)
ledger.check("henon2.peak", grid[forward.argmax()])
check.compare_space(ledger, run3, w3, short[1:])
ledger.keep(long_time_values=[each.value for each in long])
ledger.verdicts()

# %% [markdown]
# ## Try it
#
# Change a value in the first code cell and run all cells, or use
# `make run NB=04 PARAMS="M=8000"`.
#
# - `M=8000` halves the width of the two histograms.
# - `directions=1000` makes the grid 100 times coarser, yet lowers the peak of the
#   forward iteration by less than 0.001. Each factor of ten costs the best line only
#   about one step near the stable tangent.
