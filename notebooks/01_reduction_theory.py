# %% [markdown]
# # Why trace spaces are enough
#
# An angular value is a supremum over *all* subspaces of a given dimension. Yet the
# algorithm of [the introduction](00_introduction.ipynb) examines only the trace spaces,
# of which there are often just a few. Section 3 of the paper explains why that is
# enough: every subspace converges exponentially fast to a trace space, so the two have
# the same mean angle in the limit. The numbers of theorems and sections below are those
# of the paper.

# %% tags=["parameters"]
seed = 0  # for the example system, and for the random subspaces of the checks
trials = 2000  # random cases for the lemmas of the appendix
length = 65536  # steps of the two examples in which the eight values differ

# %% tags=["hide-input"]
# Setup: the imports, the style of the figures, and the ledger that records the checks.
import matplotlib.pyplot as plt
import numpy as np
from numpy.linalg import inv, matrix_power, norm, pinv
from scipy.linalg import orth

from angcore import models, principal_angle, reference
from angcore.paper import show
from angcore.paper.editing import reload_code
from angcore.paper.ledger import Ledger
from checks import theory as check
from figures import theory as draw

reload_code()
show.use_style()
plt.rcParams.update({"font.size": 12, "axes.titlesize": 12, "legend.fontsize": 11})
ledger = Ledger("01_reduction_theory", globals())
show.require(seed >= 0, f"seed must not be negative, but is {seed}.")
show.require(trials >= 1, f"trials must be at least 1, not {trials}.")
show.require(length >= 64, f"length must be at least 64, not {length}.")

# %% [markdown]
# ## A plane approaches its trace space
#
# Start with the constant matrix $A = \mathrm{diag}(1.5, 1.1, 0.7)$. Its spectral
# bundles are the three coordinate axes, from the fastest, $W^1$, to the slowest, $W^3$.
# Its trace spaces of dimension 2 are the three coordinate planes. We apply $A$
# repeatedly to two other planes, each spanned by the columns of a matrix.

# %%
planes = {
    "generic": np.array([[1.0, 0.0], [2.0, 1.0], [1.0, 2.0]]),
    "special": np.array([[1.0, 0.0], [2.0, 0.0], [1.0, 1.0]]),  # contains the axis W3
}
factors = np.array([1.5, 1.1, 0.7])

# %% tags=["hide-input"]
# Figure: two planes under the constant matrix, at three times.
shown = [0, 3, 10]
powers = np.array([np.diag(factors**n) for n in shown])
images = {name: powers @ V for name, V in planes.items()}
limits = {"generic": np.eye(3)[:, [0, 1]], "special": np.eye(3)[:, [0, 2]]}
distances = {name: principal_angle(images[name], limits[name]) for name in planes}
show.figure(
    draw.trace_spaces(shown, images, limits, distances),
    "theory_trace_spaces",
    "Each of two planes converges to a plane that is spanned by two spectral bundles.",
    r"""**Two planes approach their trace spaces.** Each plane is shown where it cuts a
    cube, after $n$ steps. The dashed square is its trace space, and the title gives the
    angle between them. An axis is thick if it lies in the plane, and dotted where it is
    behind. Top: a generic plane tilts away from $W^3$, towards $W^1 \oplus W^2$.
    Bottom: a plane that contains $W^3$ turns about it, towards $W^1 \oplus W^3$.""",
)

# %% [markdown]
# In the top row the slowest component dies out, and the plane converges to the span of
# the two fastest axes. The plane in the bottom row cannot do that, because it contains
# $W^3$, and $A$ maps $W^3$ onto itself. It keeps that axis, while its other direction
# converges to $W^1$. The reduction theorem says that the same happens when the
# matrices, and with them the three axes, change with time.
#
# ## The reduction theorem
#
# Let the matrices $A_n$ and their inverses be bounded, and let $\Phi(n, m)$ take $u_m$
# to $u_n$. The dichotomy spectrum consists of $\ell$ intervals
# $[\sigma_i^-, \sigma_i^+]$, numbered from right to left. The $i$-th interval holds the
# long-run growth factors of the bundle $W^i$. At each time $n$, the fibers of these
# bundles split the space:
#
# $$ \mathbb{R}^d = W_n^1 \oplus \dots \oplus W_n^\ell. $$
#
# A *trace space* has a basis in which each vector lies in a single fiber (Definition
# 3.2). Which trace space does a given subspace $V$ approach? In the long run, each
# vector is dominated by its fastest nonzero component. So let the *fiber projector*
# $\mathcal{P}_i$ take a vector to its component in $W_0^i$, and apply it to those
# vectors of $V$ that have no faster component. The results for all $i$ span **the trace
# space of** $V$,
#
# $$ \mathcal{T}(V) = \bigoplus_{i=1}^{\ell} \mathcal{P}_i
#    \left( V \cap (W_0^i \oplus \dots \oplus W_0^\ell) \right). $$
#
# When the fibers are lines, this is Gaussian elimination. Write a basis of $V$ in their
# coordinates, and combine the columns until each has its first nonzero entry in a
# different row. Then keep only these entries, as you can do at once for our two planes.
#
# The narrowest gap between neighbouring intervals sets the rate of convergence,
#
# $$ q_0 = \max_i \frac{\sigma_{i+1}^+}{\sigma_i^-} < 1. $$
#
# **Theorem 3.4 (reduction).** The trace space $\mathcal{T}(V)$ has the same dimension
# as $V$. For every $q$ with $q_0 < q < 1$ there is a constant $C$, which depends on
# $V$, such that for all $n \ge 0$
#
# $$ \angle(\Phi(n, 0) V, \Phi(n, 0) \mathcal{T}(V)) \le C q^n. $$
#
# The paper states this with $q = q_0$, which is
# [slightly too strong](#The-rate-must-be-larger-than-the-paper-states).
#
# We start at time 0 throughout. The paper's Theorems 3.3 and 3.4 allow any starting
# time $k$, with $\Phi(n, k)$, the fibers at time $k$, and the exponent $n - k$. The
# constant $C$ then depends on $k$ too.
#
# Now write $\mu_n(V)$ for the mean angle of $V$ over $n$ steps,
#
# $$ \mu_n(V) = \frac{1}{n} \sum_{j=0}^{n-1} \angle(\Phi(j, 0) V, \Phi(j+1, 0) V). $$
#
# Angles obey the triangle inequality. So replacing $V$ by $\mathcal{T}(V)$ changes the
# $j$-th term by at most $C q^j + C q^{j+1}$, and the whole sum by at most
# $2C / (1 - q)$. After division by $n$ this difference tends to 0, and we obtain the
# result on which the algorithm rests.
#
# **Theorem 3.6.** With $T$ ranging over the trace spaces of dimension $s$ at time 0,
# the angular value is
#
# $$ \hat\theta_s = \sup_T \limsup_{n \to \infty} \mu_n(T). $$
#
# ## An example
#
# As in the introduction, we build a system whose fibers we know:
# $A_n = S_{n+1} D_n S_n^{-1}$, with $D_n$ diagonal. The columns of $S_n$ span the
# fibers, and oscillate around the coordinate axes. The entries of $D_n$ oscillate by
# 5 % around the three `factors`. They do so ever more slowly, and linger near each
# value for arbitrarily long times. Their three ranges are therefore the spectral
# intervals. The core finds them if its window is short enough to resolve the
# oscillation, so we take $H = 60$.

# %%
M = 2000  # the steps to average over
b = 300  # the buffer: time n has the index b + n in A, D and S
rng = np.random.default_rng(seed)
times = np.arange(M + 2 * b + 1)[:, None]
frequencies = rng.uniform(0.5, 1.5, (3, 3))
S = np.eye(3) + np.sin(times[..., None] * frequencies) * [0.1, 0.15, 0.25]
D = factors * np.exp(0.05 * np.sin(np.sqrt(times[:-1]) + np.arange(3)))  # the diagonals
A = S[1:] * D[:, None] @ inv(S[:-1])  # S[n + 1] @ diag(D[n]) @ inv(S[n])

low, high = factors * np.exp(-0.05), factors * np.exp(0.05)  # the exact intervals
q0 = max(high[1:] / low[:-1])
print(f"exact:    {show.intervals(np.column_stack([low, high]), 2)}, q0 = {q0:.2f}")

run = reference.run(A, buffer=b, H=60)
print(f"computed: {show.intervals(run.intervals, 2)}")
show.require(len(run.dims) == 3, "Two intervals overlap. Move the factors apart.")

# %% [markdown]
# We take the same two planes, now in the coordinates of the fibers at time 0.
# Forward iteration would lose the line $W^3$ of the special plane to rounding errors.
# So we iterate only the first basis vector of that plane, and take the second from the
# computed bundle $W^3$.


# %%
def iterate(V):
    """Return orthonormal bases of V and of its images, from time 0 on."""
    path = [orth(V)]
    for matrix in A[b:-b]:
        path.append(np.linalg.qr(matrix @ path[-1]).Q)
    return np.array(path)


W1, W2, W3 = run.bundles()  # np.dstack joins two lines into a plane
generic = S[b] @ planes["generic"]
special = S[b] @ planes["special"]
orbits = {
    "generic plane": iterate(generic),
    "special plane": np.dstack([iterate(special[:, :1]), W3]),
    "W1 + W2": np.dstack([W1, W2]),
    "W1 + W3": np.dstack([W1, W3]),
    "W2 + W3": np.dstack([W2, W3]),
}
means = {name: reference.mean_angle(orbit) for name, orbit in orbits.items()}
for name, mean in means.items():
    print(f"{name:14} mean angle {mean:.3f}")

# %% tags=["hide-input"]
# Figure: the distance to the trace space, and the running means.
traces = {"generic": orbits["W1 + W2"], "special": orbits["W1 + W3"]}
distances = {
    name: principal_angle(orbits[f"{name} plane"], traces[name]) for name in traces
}
angles = {name: reference.angles(orbits[f"{name} plane"]) for name in traces}
trace_angles = {name: reference.angles(T) for name, T in traces.items()}
show.figure(
    draw.reduction(distances, angles, trace_angles, q0),
    "theory_reduction",
    "Each plane converges exponentially to its trace space, and gets its mean angle.",
    """**The reduction theorem in the example.** Left: the angle between each plane and
    its trace space, beside a line that decays at the rate $q_0$. Right: the mean angle
    of each plane (solid) and of its trace space (dashed).""",
)

# %% tags=["hide-input"]
# Check: Theorems 3.4 and 3.6, for these two planes and for two random ones.
random_plane = rng.standard_normal((3, 2))
random_special = np.column_stack([random_plane[:, 0], W3[0]])  # it contains W3
pairs = [
    (orbits["generic plane"], orbits["W1 + W2"]),
    (orbits["special plane"], orbits["W1 + W3"]),
    (iterate(random_plane), orbits["W1 + W2"]),
    (np.dstack([iterate(random_plane[:, :1]), W3]), orbits["W1 + W3"]),
]
check.reduction(ledger, pairs, q0)
ledger.keep(mean_angles=list(means.values()))

# %% [markdown]
# Each plane acquires the mean angle of its trace space. There are only three trace
# spaces of dimension 2, so only three mean angles occur in the limit, and the largest
# is $\hat\theta_2$. A random search would find only one of the three, because a random
# plane tends to $W^1 \oplus W^2$ with probability 1.
#
# ## How the theorem is proved
#
# The proof finds the limit of $V$ for one gap of the spectrum, and then repeats the
# argument in every gap.
#
# ### The projectors of each gap (Section 3.1)
#
# Let $R_i$ be the gap just to the right of the $i$-th spectral interval, and
# $R_{\ell+1}$ the gap to the left of the last. The paper calls the gaps *resolvent
# intervals*.

# %% tags=["hide-input"]
# Figure: the spectral intervals and the resolvent intervals.
show.figure(
    draw.spectrum(run.intervals, factors),
    "fig01_spectrum",
    "Three spectral intervals alternate with four resolvent intervals.",
    r"""**The dichotomy spectrum of the example** (after Figure 1 of the paper). The
    thick bars are the computed spectral intervals, and the thin grey bars are the
    gaps.""",
)

# %% [markdown]
# The gap $R_i$ separates the *fast space* $W^1 \oplus \dots \oplus W^{i-1}$ from the
# *slow space* $W^i \oplus \dots \oplus W^\ell$. The paper calls them unstable and
# stable. Let $P_i^u$ and $P_i^s = I - P_i^u$ project onto these two spaces at time 0.
#
# The fiber $W^i$ is slow for the gap $R_i$ and fast for the gap $R_{i+1}$. So it is the
# intersection of these two spaces, and its projector is
# $\mathcal{P}_i = P_i^s P_{i+1}^u$. In the example we know all these projectors
# exactly, from the columns of $S_n$.


# %%
def slow(i, n=0):
    """Return the projector onto the slow space of R_i at time n, for i = 1, ..., 4."""
    return S[b + n][:, i - 1 :] @ inv(S[b + n])[i - 1 :]


# %% tags=["hide-input"]
# Figure: the fibers as intersections of slow and fast spaces.
fibers = np.hstack([W1[0], W2[0], W3[0]])
show.figure(
    draw.bundles(fibers),
    "fig02_bundles",
    "The middle fiber is the intersection of a slow plane and a fast plane.",
    """**The fibers of the example at time 0** (after Figure 2 of the paper). Left: the
    gap $R_2$ splits the space into the fast line $W^1$ and a slow plane. Middle: the
    gap $R_3$ splits it into a fast plane and the slow line $W^3$. Right: the two planes
    intersect in $W^2$.""",
)

# %% tags=["hide-input"]
# Check: the computed spectrum and projectors against the exact ones.
close = np.allclose(run.intervals.T, [low, high], rtol=0.01)
ledger.claim("The computed spectral intervals are the exact ones, to 1 %.", close)
check.projectors(ledger, run, slow)

# %% [markdown]
# ### The estimate for one gap (Theorem 3.3)
#
# Fix one gap, and drop its index $i$. The slow vectors in $V$ stay slow for ever. They
# form the subspace $QV$, where $Q$ is the orthogonal projector onto the intersection of
# $V$ with the slow space. Every other vector $x$ in $V$ has a fast component $P^u x$,
# which eventually dominates. So we expect $V$ to approach
#
# $$ V' = P^u V \oplus Q V = (P^u + Q) V. $$
#
# This subspace has the same dimension as $V$, by Lemma 2.4 in the appendix. We call the
# passage from $V$ to $V'$ a *reduction step*.


# %%
def intersection(V, P):
    """Return Q, the orthogonal projector onto the part of V in the range of P."""
    V = orth(V)
    _, distances, directions = np.linalg.svd(V - P @ V)
    common = V @ directions[distances < 1e-9].T  # the vectors of V with P x = x
    return common @ common.T


def reduction_step(V, P):
    """Return V' for the gap whose slow projector is P."""
    return (np.eye(len(P)) - P + intersection(V, P)) @ V


reduced = reduction_step(generic, slow(2))

# %% tags=["hide-input"]
# Figure: the generic plane and its reduction in the gap R_2, at three times.
shown = [0, 3, 6]
# These matrices take a vector at time 0 to the coordinates of its image at time n.
to_fibers = np.array([np.diag(D[b : b + n].prod(axis=0)) @ inv(S[b]) for n in shown])
images, targets = to_fibers @ generic, to_fibers @ reduced
slow_lines = to_fibers @ orth(intersection(generic, slow(2)))[:, 0]
at_times = S[np.add(b, shown)]
distances = principal_angle(at_times @ images, at_times @ targets)
show.figure(
    draw.one_step(shown, images, targets, slow_lines, distances),
    "fig03_one_dichotomy",
    "A plane keeps its slow line, and turns about it towards the fast line.",
    r"""**One reduction step** (after Figure 3 of the paper), for the generic plane $V$
    and the gap $R_2$. The slow vectors of $V$ form the line $QV$, and its fast
    components form the line $P^u V = W^1$. These two lines span $V'$. As time
    goes on, $V$ turns about $QV$ until it meets $V'$. The edges of each cube are
    parallel to the fibers at time $n$, and the title gives the angle from $V$ to
    $V'$.""",
)

# %% [markdown]
# How quickly does $V$ approach $V'$? Split a vector $x$ in $V$ into a vector $y$ in
# $V'$ and a slow error $e$:
#
# $$ x = y + e, \qquad y = (P^u + Q) x, \qquad e = P^s (I - Q) x. $$
#
# At time 0 the error is at most a multiple of the fast component,
# $\Vert e \Vert \le \rho \Vert P^u x \Vert$, with one constant $\rho$ for all $x$ in
# $V$ (Lemma 2.4 again). After that, $e$ grows slowly and $y$ grows fast. For $\gamma$
# in the gap,
# [the exponential dichotomy](00_introduction.ipynb#The-algorithm-of-the-paper) gives
#
# $$ \Vert \Phi(n, 0) e \Vert \le K (\alpha_s \gamma)^n \Vert e \Vert, $$
#
# $$ \Vert \Phi(n, 0) y \Vert \ge K^{-1} (\gamma / \alpha_u)^n \Vert P^u x \Vert, $$
#
# with constants $K$ and $\alpha_s, \alpha_u < 1$. Dividing the first by the second, we
# find that the relative error after $n$ steps is at most
#
# $$ \varepsilon_n = K^2 (\alpha_s \alpha_u)^n \rho. $$
#
# A small relative error means a small angle (Lemma 2.3 in the appendix).
#
# **Theorem 3.3.** As soon as $\varepsilon_n \le 1/2$,
#
# $$ \angle(\Phi(n, 0) V, \Phi(n, 0) V') \le \frac{2}{\sqrt{3}} \varepsilon_n. $$
#
# The same estimate holds backward in time, with the slow and the fast space exchanged.
#
# We test it in the gap $R_3$, for 24 steps. There the entries of $D_n$ allow the rates
# $\alpha_s \gamma = \sigma_3^+$ and $\gamma / \alpha_u = \sigma_2^-$. The constant $K$
# belongs to the system. It is the largest factor by which a slow or a fast solution
# departs from its rate, from any starting time $k$. The constant $\rho$ belongs to $V$,
# and is large if $V$ nearly contains a further slow vector.


# %%
def Phi(n, k):
    """Return the matrix that takes a solution from time k to time n."""
    if n < k:
        return inv(Phi(k, n))
    return S[b + n] @ np.diag(D[b + k : b + n].prod(axis=0)) @ inv(S[b + k])


def rho(V, P):
    """Return the least rho with |P (I - Q) x| <= rho |(I - P) x| for all x in V."""
    V = orth(V)
    error = P @ (V - intersection(V, P) @ V)
    return norm(error @ pinv(V - P @ V, rtol=1e-9), 2)


def fast(i, n=0):
    return np.eye(3) - slow(i, n)


steps = np.arange(25)
K = 0
for k in range(-24, 25):
    for n in steps:
        K = max(K, norm(Phi(k + n, k) @ slow(3, k), 2) / high[2] ** n)
        K = max(K, norm(Phi(k, k + n) @ fast(3, k + n), 2) * low[1] ** n)
print(f"K = {K:.2f}, and the generic plane has rho = {rho(generic, slow(3)):.2f}")


def both_sides(V, P, direction):
    """Return the angle and the bound of Theorem 3.3. The direction of time is ±1."""
    operators = np.array([Phi(direction * n, 0) for n in steps])
    angle = principal_angle(operators @ V, operators @ reduction_step(V, P))
    epsilon = K**2 * (high[2] / low[1]) ** steps * rho(V, P)
    return angle, np.where(epsilon <= 0.5, 2 / np.sqrt(3) * epsilon, np.nan)


def three_cases(plane):
    return {
        "a plane, forward": both_sides(plane, slow(3), 1),
        "a line, forward": both_sides(plane[:, :1], slow(3), 1),
        "a plane, backward": both_sides(plane, fast(3), -1),
    }


curves = three_cases(generic)

# %% tags=["hide-input"]
# Figure: both sides of Theorem 3.3.
show.figure(
    draw.estimate(curves),
    "theory_one_dichotomy",
    "The measured angles decay exponentially, and stay below their bounds.",
    r"""**Theorem 3.3 in the gap** $R_3$. The dots are the angles between $V$ and $V'$
    after $n$ steps, where $V$ is the generic plane or a line in it. Each bound is drawn
    from the first step at which $\varepsilon_n \le 1/2$.""",
)

# %% tags=["hide-input"]
# Check: Theorem 3.3, for the generic plane and for a random one.
at_random = three_cases(random_plane)
measured, bound = np.hstack([*curves.values(), *at_random.values()])
statement = "The estimate holds in all three cases, and for a random plane too."
ledger.claim(statement, (measured <= bound)[np.isfinite(bound)])

# %% [markdown]
# ### The recursion over all gaps (Theorem 3.4)
#
# Now take one reduction step in each gap, from right to left. Start from $V_1 = V$, and
# let $V_i$ be the result of reducing $V_{i-1}$ in the gap $R_i$. (Here the subscript
# numbers the gaps, not the times.) Each step separates one more fiber from the slower
# ones, and the paper shows by induction that $V_\ell = \mathcal{T}(V)$.


# %%
def recursion(V):
    """Return V_1, V_2 and V_3, which is the trace space of V."""
    stages = [V]
    for i in (2, 3):
        stages.append(reduction_step(stages[-1], slow(i)))
    return stages


stages = {"generic": recursion(generic), "special": recursion(special)}

# %% tags=["hide-input"]
# Figure: the recursion for both planes.
coordinates = {name: inv(S[b]) @ np.array(V) for name, V in stages.items()}
show.figure(
    draw.recursion(coordinates),
    "fig04_trace_recursion",
    "The generic plane reaches its trace space in two steps, the special one in one.",
    r"""**The recursion that builds the trace space** (after Figure 4 of the paper). All
    six pictures are at time 0, in the coordinates of the fibers. A fiber is thick if it
    lies in the plane, whose rim then passes through its dot. Top: the generic plane
    contains no fiber. The first step turns it until it contains $W^1$, and the second
    turns it about $W^1$ until it contains $W^2$. Bottom: the special plane keeps $W^3$,
    and equals $W^1 \oplus W^3$ after one step.""",
)

# %% tags=["hide-input"]
# Check: where the recursion ends, also for two random planes.
cases = {"generic": [generic, random_plane], "special": [special, random_special]}
errors = [
    principal_angle(recursion(V)[-1], traces[name][0])
    for name, pair in cases.items()
    for V in pair
]
statement = "The recursion ends at W1 + W2 and at W1 + W3, to 1e-10."
ledger.claim(statement, np.less(errors, 1e-10))

# %% [markdown]
# By Theorem 3.3, the angle between $V_{i-1}$ and $V_i$ decays in time like
# $(\alpha_s \alpha_u)^n$. The growth factors $\alpha_s \gamma$ and $\gamma / \alpha_u$
# can be chosen as close as we like to the two ends of the gap $R_i$. Their ratio
# $\alpha_s \alpha_u$ is then close to $\sigma_i^+ / \sigma_{i-1}^- \le q_0$, and so
# below $q$. Adding the angles of all the reduction steps proves Theorem 3.4.
#
# ## The other seven angular values
#
# Theorem 3.6 used one fact: the summed angles of $V$ and of $\mathcal{T}(V)$ differ by
# at most $2C / (1 - q)$. This holds over *any* stretch of time, but only for a *fixed*
# $V$, because $C$ depends on $V$. That decides which of the eight angular values of
# Definition 2.6 can be reduced. They arise from three choices.
#
# - An *upper* value takes the limit superior, and a *lower* value the limit inferior.
# - An *outer* value fixes the subspace first, and then takes the limit. An *inner*
#   value may choose a new subspace for every length $n$.
# - A *uniform* value lets the average begin at any time $k$. It takes the best $k$ if
#   it is an upper value, and the worst $k$ if it is a lower one.
#
# Write $\mu_{k,n}$ for the mean angle of $V$ over the $n$ steps that begin at time $k$.
# The paper orders the values in this diagram, where each arrow stands for $\le$.
# Our $\hat\theta_s$ is the upper outer value.
#
# $$ \begin{array}{rccc} &\text{outer}&&\text{inner}\\
#    \text{uniform upper} &\sup_V\lim_n\sup_k\mu_{k,n}
#    &\to &\lim_n\sup_V\sup_k\mu_{k,n}\\ &\uparrow&&\uparrow\\
#    \text{upper} &\sup_V\limsup_n\mu_{0,n}
#    &\to &\limsup_n\sup_V\mu_{0,n}\\ &\uparrow&&\uparrow\\
#    \text{lower} &\sup_V\liminf_n\mu_{0,n}
#    &\to &\liminf_n\sup_V\mu_{0,n}\\ &\uparrow&&\uparrow\\
#    \text{uniform lower} &\sup_V\lim_n\inf_k\mu_{k,n}
#    &\to &\liminf_n\sup_V\inf_k\mu_{k,n} \end{array} $$
#
# The four outer values fix $V$. So they are all suprema over trace spaces, by the same
# argument (Theorems 3.6 and 3.8). The inner values need another idea.
#
# The authors' computations suggest that a difference between these values is "rather
# exceptional", although they expect one for the Hénon map. Randomness causes one too:
# in their [random system](06_random.ipynb), the uniform lower and upper values are 0
# and 0.2, and the others are 0.1.
#
# ### Inner values can be larger
#
# The paper recalls two planar examples from
# [Part I](../docs/bibliography.md#Beyn-et-al-2022). We estimate their
# values for $s = 1$, from sample lines on a long finite run.
#
# - **Example 1** rotates the plane by $\varphi_0$ and by $\varphi_1$ in alternating
#   blocks of steps, each block twice as long as the one before.
# - **Example 2** applies the reflection $\mathrm{diag}(-1, 1)$ for $L$ steps and then
#   the contraction $\mathrm{diag}(1, 1/2)$ for $L$ steps, for $L = 2, 4, 8, \dots$

# %%
phi0, phi1 = 0.3, 1.2
example1 = models.alternating_rotations(phi0, phi1, length)
example2 = models.reflections_and_contractions(length)

# A rotation turns all lines alike, so one line is enough for example 1.
angles1 = principal_angle([[1], [0]], example1[..., :1])

# Each step of example 2 either changes the sign of x1 or halves x2.
signs = np.cumprod([1, *example2[:, 0, 0]])
halvings = np.cumsum(np.append(0, example2[:, 1, 1] < 1))


def angles2(k):
    """Return the angles per step of the line with slope ±1 at time k, in example 2."""
    exponents = np.clip(halvings[k] - halvings, -60, 60)  # beyond, it is on an axis
    return reference.angles(np.column_stack([signs, 2.0**exponents])[..., None])


def inner_values(angles):
    """Estimate the uniform lower, lower, upper and uniform upper inner value.

    Each row holds the angles of one line. A single row gives that line's outer values.
    """
    H = length // 64  # the window of the uniform values
    sums = np.cumsum(angles, axis=1)
    windows = (sums[:, H:] - sums[:, :-H]) / H
    best = sums.max(axis=0) / np.arange(1, length + 1)  # the best line for each n
    late = best[length // 8 :]  # their extremes stand in for lim inf and lim sup
    return [windows.min(axis=1).max(), late.min(), late.max(), windows.max()]


values1 = inner_values([angles1])
outer2 = inner_values([angles2(0)])
inner2 = inner_values([angles2(k) for k in range(0, length, length // 64)])

# The exact inner values, derived below: uniform lower, lower, upper, uniform upper.
exact1 = phi0 + (phi1 - phi0) * np.array([0, 1 / 3, 2 / 3, 1])
exact2 = np.pi * np.array([0, 1 / 10, 1 / 6, 1 / 2])

# %% tags=["hide-input"]
# Figure: the running means in both examples.
N = 508  # to the end of the contractions with L = 128
starts = [2 * L - 4 for L in (8, 16, 32, 64, 128)]  # of the blocks of reflections
five_lines = [angles2(k)[:N] for k in starts if k < length]
show.figure(
    draw.eight_values(angles1[:N], five_lines, exact1, exact2),
    "theory_eight_values",
    "The mean angle oscillates in example 1, and the best line changes in example 2.",
    r"""**Why the eight values can differ.** Left: in example 1 the mean angle has no
    limit. Right: five lines in example 2, each of which turns during one block of
    reflections ($L = 8, 16, \dots, 128$). Every curve tends to 0, but the maximum over
    all lines does not. The dotted lines are the lower and the upper inner value.""",
)

# %% [markdown]
# **In example 1** all lines turn alike, so inner and outer values agree. At the end of
# a block, two thirds of all steps have used its angle. So the mean oscillates between
# $(2\varphi_0 + \varphi_1)/3$ and $(\varphi_0 + 2\varphi_1)/3$, the lower and the upper
# value. The uniform values average inside a single block, and are $\varphi_0$ and
# $\varphi_1$.
#
# **In example 2** the contractions bring every line to rest on an axis, so all outer
# values are 0. An inner value, however, may choose a line to suit one block of $L$
# reflections, which runs from about time $2L$ to $3L$. Take the line that starts so
# close to the vertical that it reaches slope 1 just as this block begins. It turns by
# $\pi/2$ at each of these reflections, and hardly at all at other times. Its mean angle
# is $\pi/2$ over the block, and $\pi/6$ from time 0 to $3L$. By time $5L$ it has fallen
# to $\pi/10$, and the line of the next block takes the lead. These are the uniform
# upper, the upper and the lower inner value.

# %% tags=["hide-input"]
# Table and check: the values of both examples, computed and exact.
check.eight_values(ledger, [values1, outer2, inner2], [exact1, np.zeros(4), exact2])

# %% [markdown]
# ### Crossing a gap adds only a bounded angle
#
# In example 2 a well-chosen line does its turning on the way from one axis to the
# other. It can linger there because the spectrum has no gap: the whole plane is one
# fiber.
#
# A line that passes from one *bundle* to another cannot linger. The closer it starts to
# the slow bundle, the later it leaves, so no $C$ serves all lines. But once it
# leaves, the gap hurries it across. So the paper counts time from the *crossing time*
# $k_\ast$, at which the fast component first reaches the size of the slow one. In our
# example in $\mathbb{R}^3$, we start three lines close to $W^3$, each with a small
# component in $W^2$.

# %%
growth = np.cumprod([[1, 1, 1], *D[b : b + 120]], axis=0)
crossings = []
for offset in (1e-3, 1e-6, 1e-9):
    components = growth * [0, offset, 1]  # along W1, W2 and W3, at each time
    line = S[b : b + 121] @ components[..., None]
    k_star = np.argmax(components[:, 1] >= components[:, 2])
    before = principal_angle(line[:k_star], W3[:k_star])
    after = principal_angle(line[k_star:], W2[k_star:121])
    crossings.append((k_star, components, np.concatenate([before, after])))

# %% tags=["hide-input"]
# Figure: the three lines, seen from their crossing times.
show.figure(
    draw.crossing(crossings),
    "fig05_crossing",
    "Seen from the crossing time, all lines pass between the bundles in the same way.",
    r"""**Crossing from a slow bundle to a faster one** (after Figure 5 of the paper).
    Left: a solution on each of the three lines moves from the lower right to the upper
    left, and passes the diagonal at the time $k_\ast$. It is scaled so that its slow
    component is then 1. Right: the angle to $W^3$ before $k_\ast$, and to $W^2$ from
    $k_\ast$ on.""",
)

# %% [markdown]
# Seen from their crossing times, the three lines look alike. Theorem 3.3 explains this:
# applied forward from $k_\ast$ and backward from $k_\ast - 1$, it has $\rho \le 1$ for
# every line. So the angles in the right panel have a sum that is bounded independently
# of the line. Over $n$ steps, a line therefore turns by at most
#
# $$ \underbrace{\text{the angles of } W^3}_{\text{from } 0 \text{ to } k_\ast}
#    + \underbrace{\text{the angles of } W^2}_{\text{from } k_\ast \text{ to } n}
#    + \text{a constant}. $$
#
# Divide by $n$. The constant drops out, and what remains is a weighted average of two
# mean angles of bundles. The second begins at the arbitrary time $k_\ast$, so only a
# *uniform* value bounds it. Hence the paper's two results, for $s = 1$:
#
# **Theorem 3.8, second part.** The uniform upper inner value of the system is the
# largest of those of its bundles.
#
# **Theorem 3.7.** The same holds for the upper inner value, provided that within each
# bundle it equals the uniform upper inner value.
#
# The paper has no such result for $s > 1$, or for the lower inner values.
#
# The table tests Theorem 3.8 with the largest mean angle over any $H$ successive steps.
# A crossing adds only a bounded angle, so the maximum over all lines should exceed that
# over the bundles by at most a constant divided by $H$.

# %% tags=["hide-input"]
# Table and check: the cost of a crossing, for both inner values and in the figure.
check.crossings(ledger, run, windows=[5, 25, 125])
totals = [distance.sum() for _, _, distance in crossings]
statement = "In the figure, the three sums of angles agree to within a factor 2."
ledger.claim(statement, max(totals) < 2 * min(totals))

# %% [markdown]
# ## Comparison with the paper
#
# The only numbers in Sections 2 and 3 are the spectra of examples 1 and 2, which are
# $\lbrace 1 \rbrace$ and $[1/2, 1]$. The core finds them from the first 1000 steps,
# with a window that fits inside one block.

# %%
examples = [example1[:1000], example2[:1000]]
H = len(examples[0]) // 16
spectra = [reference.dichotomy_spectrum(example, H)[0] for example in examples]
for i, intervals in enumerate(spectra, 1):
    print(f"example {i}: {show.intervals(intervals)}")

# %% tags=["hide-input"]
# Check: the verdicts on the published numbers.
check.spectra(ledger, examples, spectra, H)
ledger.verdicts()

# %% [markdown]
# Two statements of Section 3 need a small correction. Neither changes an angular value.
#
# ### The rate must be larger than the paper states
#
# The paper takes the growth factors $\alpha_s \gamma$ and $\gamma / \alpha_u$ to be
# exactly the ends of the gap, and so obtains Theorem 3.4 with $q = q_0$.
# [That can fail](../docs/errata.md#The-rates-in-the-dichotomy-estimates), because the
# spectrum does not detect polynomial growth. The matrix $J$ below has the spectrum
# $\lbrace 1/2, 1 \rbrace$, so $q_0 = 1/2$. Yet the powers of its Jordan block decay
# like $n 2^{-n}$, and so does the angle between $J^n (1, 1, 1)^T$ and its trace space,
# the first axis. No constants $K$ and $C$ serve for all $n$, although any slightly
# larger rate will do.

# %%
J = np.array([[1, 0, 0], [0, 0.5, 1], [0, 0, 0.5]])
needed = []
for n in (10, 20, 40):
    power = matrix_power(J, n)
    least_K = norm(power[:, 1:], 2) / 0.5**n
    least_C = principal_angle(power @ [1, 1, 1], [1, 0, 0]) / 0.5**n
    needed.append([least_K, least_C])
    print(f"n = {n} needs K >= {least_K:.0f} and C >= {least_C:.0f}")

# %% [markdown]
# ### The fast space is not unique
#
# Section 3.1
# [calls the projectors unique](../docs/errata.md#The-uniqueness-of-the-projectors). But
# a fast solution is recognised by its decay into the past, and Section 3.2 has only the
# times $n \ge 0$. For $A_n = \mathrm{diag}(2, 1/2)$, the line through $(1, c)$ is then
# a fast space for every $c$, with $K = \sqrt{1 + c^2}$. All these lines converge to
# each other, and so have the same mean angle. In a computation, the buffer supplies a
# past, and singles out one of them.

# %%
c = 5
saddle = np.diag([2, 0.5])
tilted = np.array([matrix_power(saddle, n) @ [[1], [c]] for n in range(50)])
P_u = tilted / tilted[:, :1] @ [[1, 0]]  # projects onto that line, along the slow axis
P_s = np.eye(2) - P_u
# The growth factors are exactly 2 and 1/2, so K is the largest norm of a projector.
tilted_K = norm([P_u, P_s], 2, axis=(2, 3)).max()
total = reference.angles(tilted).sum()
print(f"K = {tilted_K:.3f}, and the line turns by only {total:.3f} in all.")

# %% tags=["hide-input"]
# Check: the two counterexamples.
statement = "For J, both constants nearly double whenever n doubles."
ledger.claim(statement, np.diff(np.log2(needed), axis=0) > 0.9)
invariant = np.allclose(P_u[1:] @ saddle, saddle @ P_u[:-1])
exact = np.allclose([tilted_K, total], [np.hypot(1, c), np.arctan(abs(c))])
statement = "The tilted projectors are invariant, and these are √(1 + c²) and arctan c."
ledger.claim(statement, invariant and exact)

# %% [markdown]
# ## Try it
#
# - With `seed = 1`, or `make run NB=01 PARAMS="seed=1"`, the fibers oscillate at other
#   frequencies. The mean angles change, and the theorems still hold.
# - In the array `factors` near the top, change 1.1 to 1.2. The gap between $W^1$ and
#   $W^2$ narrows. The special plane converges more slowly, and the projectors need a
#   longer buffer.
#
# ## Appendix: the lemmas of Section 2.1
#
# The proofs use three facts, which we test on random subspaces.
#
# **Propositions 2.1 and 2.2.** The largest principal angle is
# $\angle(V, W) = \max_{v \in V} \min_{w \in W} \angle(v, w)$. It is a metric on the
# *Grassmannian*, the set of all subspaces of dimension $s$. Its sine is the distance
# $\Vert P_V - P_W \Vert$ between the orthogonal projectors.
#
# **Lemma 2.3** turns estimates of norms into estimates of angles. (i) Two vectors with
# $\Vert v \Vert < \Vert w \Vert$ satisfy
# $\tan^2 \angle(v + w, w) \le \Vert v \Vert^2 / (\Vert w \Vert^2 - \Vert v \Vert^2)$.
# (ii) If a matrix $P$ satisfies $\Vert (I - P) x \Vert \le \varepsilon \Vert P x \Vert$
# for all $x \in V$, with $\varepsilon < 1$, then
# $\angle(V, PV) \le \varepsilon / \sqrt{1 - \varepsilon^2}$. For $\varepsilon \le 1/2$
# this gives the factor $2 / \sqrt{3}$ in Theorem 3.3.
#
# **Lemma 2.4** justifies the reduction step, where $P = P^s$. Let $P$ be a projector,
# and let $Q$ project onto the intersection of $V$ with the range of $P$. Then
# $I - P + Q$ maps $V$ one-to-one onto $(I - P) V \oplus Q V$, and there is a constant
# $\rho$ with $\Vert P (I - Q) x \Vert \le \rho \Vert (I - P) x \Vert$ for all
# $x \in V$.

# %% tags=["hide-input"]
# Check: the three facts, on random subspaces in four and five dimensions.
check.lemmas(ledger, seed, trials, reduction_step, rho)
