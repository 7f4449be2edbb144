# %% [markdown]
# # Why trace spaces are enough
#
# An angular value is a supremum over *all* subspaces. Sections 2 and 3 of the paper
# reduce it to the trace spaces, which are often finitely many. The reason is that every
# subspace approaches a trace space exponentially fast, so that the two gather the same
# angle up to a constant.
#
# We follow the argument from its first lemma to its last theorem, and put each
# statement to a numerical test. That proves nothing, but it shows how sharp the
# estimates are, and it checks the code against the theory. Figures 1 to 5 are rebuilt
# from the paper's captions.

# %% tags=["parameters"]
seed = 0
trials = 2000  # random cases for each inequality
length = 65536  # steps of the two closing examples

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
from numpy.linalg import inv, norm
from scipy.linalg import orth

import angcore
from angcore import models, principal_angle
from angcore.paper import show
from angcore.paper.ledger import Ledger
from angcore.plots import NEUTRAL, STABLE, UNSTABLE, plot_spectrum

show.use_style()
ledger = Ledger("01_reduction_theory", seed=seed, trials=trials, length=length)

# %% [markdown]
# ## Angles between subspaces (Section 2.1)
#
# The largest principal angle has a max-min form (Proposition 2.1): it belongs to the
# line in $V$ that is farthest from $W$. Its sine is the distance between the orthogonal
# projectors, and it is a metric itself (Proposition 2.2):
#
# $$ \angle(V, W) = \max_{v \in V} \min_{w \in W} \angle(v, w), $$
#
# $$ \frac{2}{\pi} \angle(V, W) \le \Vert P_V - P_W \Vert
#    = \sin \angle(V, W) \le \angle(V, W). $$
#
# We try random planes in $\mathbb{R}^4$, and take the max-min by brute force over a
# grid of lines.

# %%
rng = np.random.default_rng(seed)
U, V, W = np.linalg.qr(rng.standard_normal((3, trials, 4, 2))).Q
angle = principal_angle(V, W)

grid, spacing = np.linspace(0, np.pi, 400, retstep=True)
circle = np.array([np.cos(grid), np.sin(grid)])
cosines = [abs(circle.T @ C @ circle).max(axis=1).min() for C in (V.mT @ W)[:100]]
miss = abs(np.arccos(cosines) - angle[:100])
ledger.claim("The max-min is the angle, to the grid's spacing.", miss < spacing)

distance = norm(V @ V.mT - W @ W.mT, 2, axis=(1, 2))
miss = abs(distance - np.sin(angle))
ledger.claim("The projectors' distance is its sine.", miss < 1e-13)
between = (2 / np.pi * angle <= distance) & (distance <= angle)
ledger.claim("So the metrics are equivalent.", between)
detour = principal_angle(V, U) + principal_angle(U, W)
ledger.claim("The triangle inequality holds.", angle <= detour)

# %% [markdown]
# The two estimates of Lemma 2.3 turn norms into angles. If
# $\Vert v \Vert < \Vert w \Vert$, and if a matrix $P$ satisfies
# $\Vert (I - P) x \Vert \le q \Vert P x \Vert$ on $V$ for some $q < 1$, then
#
# $$ \tan^2 \angle(v + w, w) \le
#    \frac{\Vert v \Vert^2}{\Vert w \Vert^2 - \Vert v \Vert^2}, $$
#
# $$ \angle(V, PV) \le \frac{q}{\sqrt{1 - q^2}}. $$
#
# The best $q$ is a *relative bound* (Remark 2.5): the largest ratio of two linear maps
# on a subspace. We will need it again.


# %%
def relative_bound(top, bottom):
    """The least C with |top x| <= C |bottom x| for all x, or infinity."""
    solution = top @ np.linalg.pinv(bottom, rcond=1e-10)
    if np.allclose(solution @ bottom, top, atol=1e-9):
        return norm(solution, 2)
    return np.inf


w = rng.standard_normal((trials, 4, 1))
lengths = norm(w, axis=1, keepdims=True) * rng.uniform(0.05, 0.95, (trials, 1, 1))
v = U[..., :1] * lengths
vv = (v**2).sum(axis=(1, 2))
ww = (w**2).sum(axis=(1, 2))
first = np.tan(principal_angle(v + w, w)) ** 2 / (vv / (ww - vv))

P = np.eye(4) + 0.15 * rng.standard_normal((trials, 4, 4))
q = np.array([relative_bound(x - y, y) for x, y in zip(V, P @ V, strict=True)])
second = principal_angle(V, P @ V)[q < 1] * np.sqrt(1 - q[q < 1] ** 2) / q[q < 1]

for name, ratio in [("first", first), ("second", second)]:
    statement = f"The {name} holds, and reaches {ratio.max():.0%} of its bound."
    ledger.claim(statement, ratio <= 1)

# %% [markdown]
# The last tool is Lemma 2.4, on projectors. Now let $P$ be a projector, and let $Q$
# project onto the part of $V$ that lies in the range of $P$. Then $L = I - P + Q$ maps
# $V$ one-to-one onto $(I - P) V \oplus Q V$, and there is a constant $\rho$ with
# $\Vert P (I - Q) x \Vert \le \rho \Vert (I - P)(I - Q) x \Vert$ on $V$. The point of
# $Q$ is that without it there is no bound.


# %%
def meet(V, P):
    """The orthogonal projector onto the part of span(V) in the range of P."""
    V = orth(V)
    _, outside, directions = np.linalg.svd(V - P @ V)
    common = V @ directions[outside < 1e-9].T
    return common @ common.T


def rho(V, P):
    """The lemma's constant."""
    rest = V - meet(V, P) @ V
    return relative_bound(P @ rest, rest - P @ rest)


onto = []
bounded = []
needed = []
for T in np.eye(5) + 0.2 * rng.standard_normal((100, 5, 5)):
    P = T[:, :2] @ inv(T)[:2]  # an oblique projector of rank 2
    V = np.column_stack([T[:, 0], rng.standard_normal((5, 2))])  # meets it in a line
    direct_sum = np.column_stack([V[:, 0], (V - P @ V)[:, 1:]])
    onto.append(principal_angle(V - P @ V + meet(V, P) @ V, direct_sum) < 1e-10)
    bounded.append(np.isfinite(rho(V, P)))
    needed.append(np.isinf(relative_bound(P @ V, V - P @ V)))
ledger.claim("L maps V onto the direct sum, with no loss of dimension.", onto)
ledger.claim("The bound is finite with Q, and infinite without.", [bounded, needed])

# %% [markdown]
# ## Spectrum and bundles (Section 3.1)
#
# For the dynamics we plant a known answer in $\mathbb{R}^3$:
# $A_n = S_{n+1} D_n S_n^{-1}$. The columns of $S_n$ wobble, the last one most. The
# diagonal matrix $D_n$ holds the rates 1.5, 1.1 and 0.7, times factors that wander ever
# more slowly between $e^{-0.05}$ and $e^{0.05}$. So the spectrum has three true
# intervals, and the bundles are the columns of $S_n$.

# %%
n = np.arange(8601)[:, None]
wobble = np.sin(n[..., None] * rng.uniform(0.5, 1.5, (3, 3))) * [0.1, 0.15, 0.25]
S = np.eye(3) + wobble
rates = [1.5, 1.1, 0.7] * np.exp(0.05 * np.sin(np.sqrt(n[:-1]) + np.arange(3)))
A = S[1:] * rates[:, None] @ inv(S[:-1])
low = np.exp(-0.05) * np.array([1.5, 1.1, 0.7])
high = np.exp(0.05) * np.array([1.5, 1.1, 0.7])

b = 300  # the buffer; from here on, time 0 is the step b
bundles = angcore.spectral_bundles(A, buffer=b)
spectrum = angcore.dichotomy_spectrum(A, buffer=b, window=60)
close = np.allclose(spectrum.intervals.T, [low, high], rtol=0.01)
ledger.claim("A window of 60 steps finds the planted intervals to 1 %.", close)

# %% tags=["hide-input"]
figure, ax = plt.subplots(figsize=(8, 2.4))
plot_spectrum(spectrum, ax=ax).set(xlim=(0.55, 1.9), xticks=[0.7, 1, 1.1, 1.5])
ax.legend(loc="lower right")
resolvent = np.reshape([1.9, *spectrum.intervals[:, ::-1].flat, 0.55], (4, 2))
for i, (right, left) in enumerate(resolvent):
    ax.axvspan(left, right, color="0.92", zorder=-1)
    ax.text(np.sqrt(left * right), -0.25, f"$R_{i + 1}$", ha="center")
show.figure(figure, "fig01_spectrum", "Spectral intervals between resolvent ones.")

# %% [markdown]
# This rebuilds Figure 1. A factor $\gamma$ in a grey *resolvent interval* $R_i$ gives
# an exponential dichotomy (Definition 3.1): a projector $P_i^s$ onto the solutions that
# grow more slowly than $\gamma^n$, and $P_i^u = I - P_i^s$ onto those that grow faster.
# A bundle is what lies between two neighbouring dichotomies, and its *fiber projector*
# can be written in four ways:
#
# $$ \mathcal{P}_i = P_i^s P_{i+1}^u = P_{i+1}^u P_i^s
#    = P_i^s - P_{i+1}^s = P_{i+1}^u - P_i^u. $$
#
# We form the right-hand sides from the planted $S_n$, and compare with what `angcore`
# computes from the matrices alone.


# %%
def slow(i, n):
    """The planted projector P_i^s at time n, for i = 1, ..., 4."""
    return S[b + n][:, i - 1 :] @ inv(S[b + n])[i - 1 :]


def fast(i, n):
    return np.eye(3) - slow(i, n)


forms = []
commutes = []
for n in range(0, 8000, 250):
    for i, fiber in enumerate(bundles.projectors(n), 1):
        s = slow(i, n)
        u = fast(i + 1, n)
        forms += [x - fiber for x in (s @ u, u @ s, s - slow(i + 1, n), u - fast(i, n))]
        commutes.append(bundles.projectors(n + 1)[i - 1] @ A[b + n] - A[b + n] @ fiber)
ledger.claim("All four forms give the computed fiber projector.", np.abs(forms) < 1e-12)
ledger.claim("The projectors commute with the dynamics.", np.abs(commutes) < 1e-12)
drift = [principal_angle(A[b:-b] @ W[:-1], W[1:]) for W in bundles]
ledger.claim("Each step maps each bundle onto its successor.", np.max(drift) < 1e-12)

fibers = np.hstack([W[0] for W in bundles])  # the three lines at time 0

# %% tags=["hide-input"]
figure, axes = plt.subplots(1, 3, figsize=(9, 3.4), subplot_kw={"projection": "3d"})
show.span(axes[0], fibers[:, :1], UNSTABLE, "range of $P_2^u$", lw=6)
show.span(axes[1], fibers[:, 1:], STABLE, "range of $P_2^s$", lw=1)
show.span(axes[1], fibers[:, :2], UNSTABLE, "range of $P_3^u$", lw=1)
show.span(axes[2], fibers[:, 2:], STABLE, "range of $P_3^s$", lw=6)
titles = ["with $P_1^s = I$", "two planes meet", "with $P_4^u = I$"]
for i, ax in enumerate(axes):
    show.span(ax, fibers[:, i], "black", f"$W^{i + 1}$", lw=1.5)
    show.cube(ax, titles[i])
    ax.legend(loc="upper left", bbox_to_anchor=(-0.1, 1), frameon=False)
show.figure(figure, "fig02_bundles", "A bundle is where a slow and a fast space meet.")

# %% [markdown]
# This rebuilds Figure 2. The outer bundles are the fastest and the slowest line. The
# middle one is where the two fastest directions meet the two slowest, so it takes both
# past and future to find it.
#
# ## Without a past, the projectors are not unique
#
# Section 3.1 calls the projectors uniquely determined on any interval of time that is
# unbounded above, and Section 3.2 works on $n \ge 0$. But there only the *stable* space
# is unique. Any complement of it will do as the unstable space at time 0. Take
# $A_n = \mathrm{diag}(2, 1/2)$, and for that complement the line through $(1, c)$. We
# measure the constant $K$ of the dichotomy, and the line's mean angle.

# %%
saddle = np.diag([2, 0.5])
times = np.arange(200)
mean_turns = []
for c in (0, 5):
    slopes = c / 4.0**times  # the line at each time
    lines = np.column_stack([np.ones(200), slopes])[..., None]
    P_u = lines * [1, 0]  # projects on the line, along the stable axis
    P_s = np.eye(2) - P_u
    invariant = np.allclose(P_u[1:] @ saddle, saddle @ P_u[:-1])
    # Both rates are met exactly, so K is the largest norm of a projector.
    largest = norm([P_u, P_s], 2, axis=(2, 3)).max()
    statement = f"c = {c} gives a dichotomy with K = {largest:.1f}."
    ledger.claim(statement, invariant and np.isclose(largest, np.hypot(1, c)))
    mean_turns.append(principal_angle(lines[:-1], lines[1:]).mean())
statement = "Their mean angles over n steps differ by just arctan(5) / n."
ledger.claim(statement, np.isclose(np.diff(mean_turns), np.arctan(5) / 199))

# %% [markdown]
# Two such complements close in on each other exponentially fast. So the angles that
# they gather differ by a constant, and no angular value depends on the choice. In a
# computation the buffer makes that choice.
#
# ## One dichotomy (Section 3.2)
#
# Take the dichotomy at $\gamma = 1$, in $R_3$. With the solution operator $\Phi(j, k)$,
# its constants $K$, $\alpha_s$, $\alpha_u$ satisfy
# $\Vert \Phi(j, k) P^s(k) \Vert \le K \alpha_s^{j-k}$ and
# $\Vert \Phi(k, j) P^u(j) \Vert \le K \alpha_u^{j-k}$ for $j \ge k$. Our rates stay
# inside their intervals at every step, so the neighbouring ends will do for $\alpha_s$
# and $1/\alpha_u$. We measure $K$.


# %%
def Phi(j, k):
    """The solution operator from time k to time j."""
    if j < k:
        return inv(Phi(k, j))
    product = np.eye(3)
    for matrix in A[b + k : b + j]:
        product = matrix @ product
    return product


alpha_s = high[2]
alpha_u = 1 / low[1]
K = 0
for k in range(-24, 25):
    for m in range(25):
        forward = norm(Phi(k + m, k) @ slow(3, k), 2) / alpha_s**m
        backward = norm(Phi(k, k + m) @ fast(3, k + m), 2) / alpha_u**m
        K = max(K, forward, backward)
print(f"alpha_s = {alpha_s:.3f}, alpha_u = {alpha_u:.3f}, K = {K:.2f}")

# %% [markdown]
# A subspace $V$ keeps whatever part $Q^s V$ of it is stable, and the rest is drawn to
# its unstable projection. With the constant $\rho$ of Lemma 2.4, Theorem 3.3 says that
#
# $$ \angle\left(\Phi(j, 0) V, \; \Phi(j, 0) (P^u V \oplus Q^s V)\right) \le
#    \frac{2}{\sqrt{3}} K^2 (\alpha_s \alpha_u)^j \rho, $$
#
# as soon as $K^2 (\alpha_s \alpha_u)^j \rho \le 1/2$. Backward in time, stable and
# unstable swap.

# %%
generic = rng.standard_normal((3, 2))
special = np.column_stack([generic[:, 0], fibers[:, 2]])  # contains the stable line
steps = np.arange(25)

cases = [
    ("forward, generic plane", generic, slow(3, 0), steps),
    ("forward, generic line", generic[:, :1], slow(3, 0), steps),
    ("backward, generic plane", generic, fast(3, 0), -steps),
]
curves = {}
for name, V, kept, times in cases:
    target = V - kept @ V + meet(V, kept) @ V
    measured = [principal_angle(Phi(j, 0) @ V, Phi(j, 0) @ target) for j in times]
    q = K**2 * (alpha_s * alpha_u) ** steps * rho(V, kept)
    bound = np.where(q <= 0.5, 2 / np.sqrt(3) * q, np.nan)
    holds = (measured <= bound)[q <= 0.5]
    ledger.claim(f"The estimate holds {name} (rho = {rho(V, kept):.2f}).", holds)
    curves[name] = measured, bound

# %% tags=["hide-input"]
figure, ax = plt.subplots()
for name, (measured, bound) in curves.items():
    (dots,) = ax.semilogy(steps, measured, ".", label=name)
    ax.semilogy(steps, bound, color=dots.get_color())
ax.set(xlabel="steps from time 0", ylabel="angle (rad)")
ax.set_title("measured (dots) and bound (lines)")
ax.legend()
show.figure(figure, "theory_one_dichotomy", "The angles stay below their bounds.")

# %% [markdown]
# The green dots fall nearly as the bound does. The others beat it by more and more,
# since they feel the wider gap between the fastest and the slowest bundle.
#
# The paper's Figure 3 shows the case of a stable *plane*, which every other plane meets
# in a line. The dichotomy in $R_2$ has one.

# %% tags=["hide-input"]
figure, axes = plt.subplots(1, 2, figsize=(8, 3.8), subplot_kw={"projection": "3d"})
stable_part = orth(meet(generic, slow(2, 0)))
for ax, j in zip(axes, [0, 4], strict=True):
    line = Phi(j, 0) @ stable_part
    unstable = bundles[0][j]
    show.span(ax, Phi(j, 0) @ generic, show.GREEN, "$V$")
    show.span(ax, np.hstack([line, unstable]), show.AMBER, r"$P^u V \oplus Q^s V$")
    show.span(ax, unstable, UNSTABLE, "$P^u V$")
    show.span(ax, line, STABLE, "$Q^s V$")
    apart = principal_angle(Phi(j, 0) @ generic, np.hstack([line, unstable]))
    show.cube(ax, f"time {j}: the planes are {apart:.2f} rad apart")
figure.legend(*ax.get_legend_handles_labels(), loc="outside right center")
show.figure(figure, "fig03_one_dichotomy", "A plane turns about its stable line.")

# %% [markdown]
# ## The trace space
#
# Now apply that step for each resolvent interval in turn, from the fastest down. With
# $Q_{i+1}^s$ for the projector onto the part of $V_i$ that lies in the range of
# $P_{i+1}^s$, the recursion $V_{i+1} = P_{i+1}^u V_i \oplus Q_{i+1}^s V_i$ starts from
# $V_1 = V$, and ends in the *trace space* $\mathcal{T}(V)$, which is one in the sense
# of Definition 3.2. It also has a closed form, which is what `angcore.trace_space`
# evaluates:
#
# $$ \mathcal{T}(V) = \bigoplus_i
#    \mathcal{P}_i \left( V \cap \mathrm{range}\, P_i^s \right). $$

# %%
recursions = {}
for name, V, expected in [("generic", generic, [0, 1]), ("special", special, [0, 2])]:
    stages = [V]
    for i in (2, 3, 4):
        stages.append((fast(i, 0) + meet(stages[-1], slow(i, 0))) @ stages[-1])
    recursions[name] = stages
    found = [stages[-1], angcore.trace_space(bundles, V)]
    miss = max(principal_angle(X, fibers[:, expected]) for X in found)
    span = " + ".join(f"W{m + 1}" for m in expected)
    ledger.claim(f"For the {name} plane, both ways give {span}.", miss < 1e-10)

# %% tags=["hide-input"]
figure, axes = plt.subplots(2, 3, figsize=(9, 6.2), subplot_kw={"projection": "3d"})
for row, (name, stages) in zip(axes, recursions.items(), strict=True):
    for i, ax in enumerate(row):
        show.span(ax, stages[i], show.GREEN, "$V_i$")
        show.span(ax, fibers[:, 0], UNSTABLE, "$W^1$")
        show.span(ax, fibers[:, 1], show.AMBER, "$W^2$", ls="--")
        show.span(ax, fibers[:, 2], STABLE, "$W^3$")
        show.cube(ax, f"{name} plane, $V_{i + 1}$")
figure.legend(*ax.get_legend_handles_labels(), loc="outside right center")
show.figure(figure, "fig04_trace_recursion", "The recursion for two planes.")

# %% [markdown]
# This rebuilds Figure 4. A generic plane needs two steps, and ends on the two fastest
# bundles. The special one contains the slowest bundle and never lets go of it. No plane
# picked at random would do that, and so a search at random misses most trace spaces.
#
# ## The reduction theorem
#
# Adding up the single steps gives the main result, Theorem 3.4. For spectral intervals
# $[\sigma_i^-, \sigma_i^+]$,
#
# $$ \angle(\Phi(j, 0) V, \Phi(j, 0) \mathcal{T}(V)) \le C q^j, $$
#
# $$ q = \max_i \frac{\sigma_{i+1}^+}{\sigma_i^-} < 1. $$
#
# A geometric series has a finite sum. So over *any* stretch of time, $V$ and its trace
# space gather the same total angle up to a constant, and all their long-time averages
# agree. So the outer values are attained on trace spaces (Theorem 3.6), and the uniform
# outer ones too (Theorem 3.8).


# %%
def carry(V, steps):
    """Iterate a subspace forward. Only safe for one that has nothing slow to lose."""
    path = [orth(V)]
    for matrix in A[b : b + steps]:
        path.append(np.linalg.qr(matrix @ path[-1])[0])
    return np.array(path)


W1, W2, W3 = (W[:1001] for W in bundles)
orbits = {
    "generic": (carry(generic, 1000), np.dstack([W1, W2])),
    "special": (np.dstack([carry(special[:, :1], 1000), W3]), np.dstack([W1, W3])),
}
q = max(high[1:] / low[:-1])

curves = {}
for name, (V, T) in orbits.items():
    apart = principal_angle(V, T)
    falling = np.flatnonzero((apart > 1e-10) & (apart < 1e-2))  # after the start
    rate = np.exp(np.polyfit(falling, np.log(apart[falling]), 1)[0])
    statement = f"The {name} plane closes in by {rate:.2f} a step; q = {q:.2f}."
    ledger.claim(statement, rate <= q)
    excess = np.cumsum(principal_angle(V[:-1], V[1:]) - principal_angle(T[:-1], T[1:]))
    ledger.claim("Its excess angle stops changing.", np.ptp(excess[200:]) < 1e-10)
    curves[name] = apart, excess

# %% tags=["hide-input"]
figure, (left, right) = plt.subplots(1, 2)
for name, (apart, excess) in curves.items():
    left.semilogy(apart[:50], ".", label=name)
    right.semilogx(np.arange(1, 1001), excess / np.arange(1, 1001), label=name)
left.semilogy(q ** np.arange(50), color=NEUTRAL, label="$q^j$")
left.set(xlabel="time $j$", ylabel="angle to the trace space")
right.set(xlabel="steps averaged over", ylabel="difference of the mean angles")
left.legend()
show.figure(figure, "theory_reduction", "Planes approach their trace spaces.")

# %% [markdown]
# One caution. Theorem 3.4 takes $q$ to be that very ratio, as we just did, but in
# general the estimate holds only for each $q$ *above* it. Polynomial growth leaves no
# trace in the spectrum, and no constant can absorb it. The same goes for the dichotomy
# estimates of Section 3.1, which have the very ends of the intervals as their rates. A
# Jordan block shows both. Theorem 3.3 is not affected, as it assumes its rates, and the
# conclusions stand, since any $q < 1$ will do.

# %%
jordan = np.array([[1, 0, 0], [0, 0.5, 1], [0, 0, 0.5]])  # the spectrum is 1 and 1/2
needed = {"K": [], "C": []}
for j in (10, 20, 40):
    power = np.linalg.matrix_power(jordan, j)
    needed["K"].append(norm(power[:, 1:], 2) / 0.5**j)
    needed["C"].append(principal_angle(power @ [1, 1, 1], [1, 0, 0]) / 0.5**j)
for name, constants in needed.items():
    listed = ", ".join(f"{x:.0f}" for x in constants)
    doubles = np.diff(np.log2(constants)) > 0.9
    ledger.claim(f"At j = 10, 20, 40, {name} would have to be {listed}.", doubles)

# %% [markdown]
# ## Inner and uniform values (Sections 2.2, 3.3 and 3.4)
#
# Definition 2.6 has eight angular values in all, from three choices. *Upper* or *lower*
# takes the limit superior or inferior. *Outer* fixes the subspace before the limit,
# while *inner* may pick a new one for each length. *Uniform* also takes the best or the
# worst starting time.
#
# The inner values are the hard ones, for the constant $C$ above depends on $V$. A line
# can start so close to a slow bundle that it stays there as long as it likes. The
# paper's answer, in its Figure 5, is to measure time from the moment $k_*$ at which the
# line crosses over.

# %%
growth = np.cumprod([[1, 1, 1], *rates[b : b + 120]], axis=0)
frames = S[b : b + 121]
crossings = []
for start in (1e-3, 1e-6, 1e-9):
    parts = growth * [0, start, 1]  # the components along the three bundles
    line = frames @ parts[..., None]
    k = np.argmax(parts[:, 1] >= parts[:, 2])
    before = principal_angle(line, W3[:121])[:k]
    after = principal_angle(line, W2[:121])[k:]
    crossings.append((k, parts / parts[k, 2], np.concatenate([before, after])))
totals = [nearer.sum() for _, _, nearer in crossings]
alike = max(totals) < 1.25 * min(totals)
ledger.claim("The detour costs the same to 25 %, however late.", alike)

# %% tags=["hide-input"]
figure, (left, right) = plt.subplots(1, 2)
for k, parts, nearer in crossings:
    left.plot(parts[:, 2], parts[:, 1], ".-", label=f"$k_* = {k}$")
    right.semilogy(np.arange(121) - k, nearer, ".-")
left.axline((0, 0), slope=1, color=NEUTRAL, lw=0.8)
left.set(xlim=(0, 4), ylim=(0, 4), aspect=1)
left.set(xlabel="slow component", ylabel="fast component")
right.set(xlim=(-25, 25), ylim=(1e-6, 2))
right.set(xlabel="$j - k_*$", ylabel="angle to the nearer bundle")
left.legend()
show.figure(figure, "fig05_crossing", "All lines cross over in the same way.")

# %% [markdown]
# Seen from $k_*$, all crossings look alike, and so the constant no longer depends on
# the line. After crossing, a line gathers the faster bundle's angles from $k_*$ on. So
# if each bundle's upper inner value equals its uniform one, the first upper inner value
# is the largest of them (Theorem 3.7). The first upper uniform inner value needs no
# such condition (Theorem 3.8).
#
# `angcore.angular_variants` estimates all eight values from a finite run. For the inner
# ones it tries lines that cross over at all times. We compare with the best planted
# bundle as the run grows. A finite run stands in for the limit superior by the largest
# mean from time 0 to a multiple of $H$, a sixteenth of the run, from $2H$ on. For the
# uniform value it takes the largest mean over any *window* of $H$ steps.


# %%
def best_of_bundles(M, H):
    """The upper and the uniform value of the best planted bundle."""
    upper = uniform = 0
    for i in range(3):
        W = S[b : b + M + 1, :, [i]]
        angles = principal_angle(W[:-1], W[1:])
        from_zero = [angles[:end].mean() for end in range(2 * H, M + 1, H)]
        in_windows = np.convolve(angles, np.ones(H) / H, "valid")
        upper = max(upper, *from_zero)
        uniform = max(uniform, *in_windows)
    return upper, uniform


rows = []
gains = []
for M in (512, 2048, 8000):
    H = M // 16
    variants = angcore.angular_variants(A[: M + 2 * b], buffer=b, window=H)
    _, _, upper_inner, uniform_inner = variants.inner
    excess = np.subtract([upper_inner, uniform_inner], best_of_bundles(M, H))
    gains.append(H * excess)
    rows.append(
        [M, H, *(f"{x:.4f}" for x in excess), *(f"{x:.2f}" for x in H * excess)]
    )
header = ["steps", "window H", "upper inner: excess", "uniform: excess"]
show.table([*header, "H times the first", "H times the second"], rows)

upper, uniform = np.transpose(gains)
steady = 0 < uniform.max() < 2 * uniform.min()
ledger.claim("For the uniform value, H times the excess varies under twofold.", steady)
ledger.claim("The other excess is positive, and less.", (upper > 0) & (upper < uniform))

# %% [markdown]
# The uniform inner value exceeds the best bundle's by about a constant divided by the
# window. The upper inner value averages over longer stretches, and gains less. In the
# limit nothing is left of either.
#
# ## Two examples where the eight values differ (Section 3.2)
#
# In every system they are ordered: uniform lower ≤ lower ≤ upper ≤ uniform upper, and
# outer ≤ inner. Two examples show that the inequalities can be strict. The first
# rotates by $\varphi_0$ and $\varphi_1$ in runs that double in length. The running mean
# then swings for ever between $(2\varphi_0 + \varphi_1)/3$ and
# $(\varphi_0 + 2\varphi_1)/3$, and long windows see either angle pure.

# %%
phi0 = 0.3
phi1 = 1.2
example1 = models.alternating_rotations(phi0, phi1, length)
one = angcore.angular_variants(example1, buffer=0, samples=8)  # all lines turn alike
exact = phi0 + (phi1 - phi0) * np.array([0, 1 / 3, 2 / 3, 1])
miss = abs([one.outer, one.inner] - exact)
ledger.claim("Outer and inner values match the formulas.", miss < 0.01)
one

# %% [markdown]
# The second alternates $2^l$ reflections $\mathrm{diag}(-1, 1)$ with $2^l$ contractions
# $\mathrm{diag}(1, 1/2)$. Any fixed line is soon flattened onto an axis, so the outer
# values are 0. But for each run of reflections there is a line, exponentially close to
# the vertical at first, that arrives there on the diagonal, and is turned by $\pi/2$ at
# every step of the run. The run makes up a third of all time so far when it ends, and a
# fifth when the next one has caught up with it. That gives the inner values 0,
# $\pi/10$, $\pi/6$ and $\pi/2$.

# %%
example2 = models.reflections_and_contractions(length)
two = angcore.angular_variants(example2)
ledger.claim("The outer values are 0.", two.outer < 1e-9)
miss = abs(two.inner - np.pi * np.array([0, 1 / 10, 1 / 6, 1 / 2]))
ledger.claim("The inner ones match.", miss < 0.01)
rises = []
for found in (one, two, variants):
    eight = np.array([found.outer, found.inner])
    rises += [np.diff(eight, axis=0).min(), np.diff(eight, axis=1).min()]
ledger.claim("In all three systems the eight values are in order.", min(rises) > -1e-12)
two

# %% [markdown]
# ## Verdict
#
# The only numbers in these sections are the spectra of the two examples. Each is a
# single interval, so Theorem 3.4 has nothing to reduce. A window must fit inside a run
# to see that. The paper derives these numbers by hand, so its algorithm has no entry.

# %% tags=["hide-input"]
for name, example in [("example1", example1), ("example2", example2)]:
    spectrum = angcore.dichotomy_spectrum(example, window=length // 64)
    ledger.check_intervals(name, spectrum.intervals)
ledger.verdicts()

# %% [markdown]
# ## Try it
#
# `make run NB=01 PARAMS="seed=1"` draws other subspaces and another planted system. The
# constants $K$ and $\rho$ change, and the theorems' inequalities still hold.
