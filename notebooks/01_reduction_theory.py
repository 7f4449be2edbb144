# %% [markdown]
# # Why trace spaces are enough
#
# An angular value is a supremum over *all* subspaces. Sections 2 and 3 of the paper reduce it to
# the trace spaces, which are often finitely many. The reason is that every subspace approaches a
# trace space exponentially fast, so that the two gather the same angle up to a constant.
#
# We follow the argument from its first lemma to its last theorem, and put each statement to a
# numerical test. That proves nothing, but it shows how sharp the estimates are, and it checks the
# code against the theory.

# %% tags=["parameters"]
seed = 0
trials = 2000  # random cases for each inequality
length = 65536  # steps of the two closing examples

# %%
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
rng = np.random.default_rng(seed)

# %% [markdown]
# ## Angles between subspaces (Section 2.1)
#
# The largest principal angle has a max-min form: it belongs to the line in $V$ that is farthest
# from $W$. Its sine is the distance between the orthogonal projectors, and it is a metric itself:
#
# $$ \angle(V, W) = \max_{v \in V} \min_{w \in W} \angle(v, w), \qquad
#    \frac{2}{\pi} \angle(V, W) \le \Vert P_V - P_W \Vert = \sin \angle(V, W) \le \angle(V, W). $$
#
# We try random planes in $\mathbb{R}^4$, and take the max-min by brute force over a grid of lines.

# %%
U, V, W = np.linalg.qr(rng.standard_normal((3, trials, 4, 2)))[0]
angle = principal_angle(V, W)

grid, spacing = np.linspace(0, np.pi, 400, retstep=True)
circle = np.array([np.cos(grid), np.sin(grid)])
max_min = [np.arccos(abs(circle.T @ C @ circle).max(axis=1).min()) for C in (V.mT @ W)[:100]]
ledger.claim(
    "The max-min is the angle, to the grid's spacing.", abs(max_min - angle[:100]) < spacing
)

distance = norm(V @ V.mT - W @ W.mT, 2, axis=(1, 2))
ledger.claim("The projectors' distance is its sine.", abs(distance - np.sin(angle)) < 1e-13)
ledger.claim(
    "So the metrics are equivalent.", (2 / np.pi * angle <= distance) & (distance <= angle)
)
ledger.claim(
    "The triangle inequality holds.", angle <= principal_angle(V, U) + principal_angle(U, W)
)

# %% [markdown]
# Two estimates turn norms into angles. If $\Vert v \Vert < \Vert w \Vert$, and if a matrix $P$
# satisfies $\Vert (I - P) x \Vert \le q \Vert P x \Vert$ on $V$ for some $q < 1$, then
#
# $$ \tan^2 \angle(v + w, w) \le \frac{\Vert v \Vert^2}{\Vert w \Vert^2 - \Vert v \Vert^2}, \qquad
#    \angle(V, PV) \le \frac{q}{\sqrt{1 - q^2}}. $$
#
# The best $q$ is a *relative bound*: the largest ratio of two linear maps on a subspace. We will
# need it again.


# %%
def relative_bound(top, bottom):
    """The least C with |top x| <= C |bottom x| for all x; infinite if there is none."""
    solution = top @ np.linalg.pinv(bottom, rcond=1e-10)
    return norm(solution, 2) if np.allclose(solution @ bottom, top, atol=1e-9) else np.inf


w = rng.standard_normal((trials, 4, 1))
v = U[..., :1] * norm(w, axis=1, keepdims=True) * rng.uniform(0.05, 0.95, (trials, 1, 1))
vv, ww = (v**2).sum(axis=(1, 2)), (w**2).sum(axis=(1, 2))
first = np.tan(principal_angle(v + w, w)) ** 2 / (vv / (ww - vv))

P = np.eye(4) + 0.15 * rng.standard_normal((trials, 4, 4))
q = np.array([relative_bound(x - y, y) for x, y in zip(V, P @ V, strict=True)])
second = principal_angle(V, P @ V)[q < 1] * np.sqrt(1 - q[q < 1] ** 2) / q[q < 1]

for name, ratio in [("first", first), ("second", second)]:
    ledger.claim(f"The {name} holds, and reaches {ratio.max():.0%} of its bound.", ratio <= 1)

# %% [markdown]
# The last tool is a lemma on projectors. Now let $P$ be a projector, and let $Q$ project onto the
# part of $V$ that lies in the range of $P$. Then $L = I - P + Q$ maps $V$ one-to-one onto
# $(I - P) V \oplus Q V$, and there is a constant $\rho$ with
# $\Vert P (I - Q) x \Vert \le \rho \Vert (I - P)(I - Q) x \Vert$ on $V$. The point of $Q$ is that
# without it there is no bound.


# %%
def meet(V, P):
    """The orthogonal projector onto the intersection of span(V) with the range of P."""
    V = orth(V)
    _, outside, directions = np.linalg.svd(V - P @ V)
    common = V @ directions[outside < 1e-9].T
    return common @ common.T


def rho(V, P):
    """The lemma's constant."""
    rest = V - meet(V, P) @ V
    return relative_bound(P @ rest, rest - P @ rest)


onto, bounded, needed = [], [], []
for T in np.eye(5) + 0.2 * rng.standard_normal((100, 5, 5)):
    P = T[:, :2] @ inv(T)[:2]  # an oblique projector of rank 2
    V = np.column_stack([T[:, 0], rng.standard_normal((5, 2))])  # meets its range in a line
    direct_sum = np.column_stack([V[:, 0], (V - P @ V)[:, 1:]])
    onto.append(principal_angle(V - P @ V + meet(V, P) @ V, direct_sum) < 1e-10)
    bounded.append(np.isfinite(rho(V, P)))
    needed.append(np.isinf(relative_bound(P @ V, V - P @ V)))
ledger.claim("L maps V onto the direct sum, with no loss of dimension.", onto)
ledger.claim("The bound is finite with Q, and infinite without.", [bounded, needed])

# %% [markdown]
# ## Spectrum and bundles (Section 3.1)
#
# For the dynamics we plant a known answer in $\mathbb{R}^3$: $A_n = S_{n+1} D_n S_n^{-1}$. The
# columns of $S_n$ wobble, the last one most. The diagonal matrix $D_n$ holds the rates 1.5, 1.1 and
# 0.7, times factors that wander ever more slowly between $e^{-0.05}$ and $e^{0.05}$. So the
# spectrum has three true intervals, and the bundles are the columns of $S_n$.

# %%
n = np.arange(8601)[:, None]
wobble = np.sin(n[..., None] * rng.uniform(0.5, 1.5, (3, 3))) * [0.1, 0.15, 0.25]
S = np.eye(3) + wobble
rates = [1.5, 1.1, 0.7] * np.exp(0.05 * np.sin(np.sqrt(n[:-1]) + np.arange(3)))
A = S[1:] * rates[:, None] @ inv(S[:-1])
low, high = np.exp([[-0.05], [0.05]]) * [1.5, 1.1, 0.7]

b = 300  # the buffer; from here on, time 0 is the step b
bundles = angcore.spectral_bundles(A, buffer=b)
spectrum = angcore.dichotomy_spectrum(A, buffer=b, window=60)
close = np.allclose(spectrum.intervals.T, [low, high], rtol=0.01)
ledger.claim("A window of 60 steps finds the planted intervals to 1 %.", close)

figure, ax = plt.subplots(figsize=(8, 2.4))
plot_spectrum(spectrum, ax=ax).set(xlim=(0.55, 1.9), xticks=[0.7, 1, 1.1, 1.5])
ax.legend(loc="lower right")
resolvent = np.reshape([1.9, *spectrum.intervals[:, ::-1].flat, 0.55], (4, 2))
for i, (right, left) in enumerate(resolvent):
    ax.axvspan(left, right, color="0.92", zorder=-1)
    ax.text(np.sqrt(left * right), -0.25, f"$R_{i + 1}$", ha="center")
show.figure(figure, "fig01_spectrum", "Three spectral intervals between four resolvent intervals.")

# %% [markdown]
# This is the paper's Figure 1. A factor $\gamma$ in a grey *resolvent interval* $R_i$ gives an
# exponential dichotomy: a projector $P_i^s$ onto the solutions that grow more slowly than
# $\gamma^n$, and $P_i^u = I - P_i^s$ onto those that grow faster. A bundle is what lies between two
# neighbouring dichotomies, and its *fiber projector* can be written in four ways:
#
# $$ \mathcal{P}_i = P_i^s P_{i+1}^u = P_{i+1}^u P_i^s = P_i^s - P_{i+1}^s = P_{i+1}^u - P_i^u. $$
#
# We form the right-hand sides from the planted $S_n$, and compare with what `angcore` computes from
# the matrices alone.


# %%
def slow(i, n):
    """The planted projector P_i^s at time n, for i = 1, ..., 4."""
    return S[b + n][:, i - 1 :] @ inv(S[b + n])[i - 1 :]


def fast(i, n):
    return np.eye(3) - slow(i, n)


forms, commutes = [], []
for n in range(0, 8000, 250):
    for i, fiber in enumerate(bundles.projectors(n), 1):
        s, u = slow(i, n), fast(i + 1, n)
        forms += [x - fiber for x in (s @ u, u @ s, s - slow(i + 1, n), u - fast(i, n))]
        commutes.append(bundles.projectors(n + 1)[i - 1] @ A[b + n] - A[b + n] @ fiber)
ledger.claim("All four forms give the computed fiber projector.", np.abs(forms) < 1e-12)
ledger.claim("The projectors commute with the dynamics.", np.abs(commutes) < 1e-12)
drift = [principal_angle(A[b:-b] @ W[:-1], W[1:]) for W in bundles]
ledger.claim("Each step maps each bundle onto its successor.", np.max(drift) < 1e-12)

# %%
fibers = np.hstack([W[0] for W in bundles])  # the three lines at time 0
figure, axes = plt.subplots(1, 3, figsize=(9, 3.4), subplot_kw={"projection": "3d"})
for i, ax in enumerate(axes):
    if i > 0:
        show.span(ax, fibers[:, i:], STABLE, f"range of $P_{i + 1}^s$", lw=6 if i == 2 else 1)
    if i < 2:
        show.span(
            ax, fibers[:, : i + 1], UNSTABLE, f"range of $P_{i + 2}^u$", lw=6 if i == 0 else 1
        )
    show.span(ax, fibers[:, i], "black", f"$W^{i + 1}$", lw=1.5)
    show.cube(ax, ["with $P_1^s = I$", "two planes meet", "with $P_4^u = I$"][i])
    ax.legend(loc="upper left", bbox_to_anchor=(-0.1, 1), frameon=False)
show.figure(figure, "fig02_bundles", "Each bundle is the intersection of a slow and a fast space.")

# %% [markdown]
# This is Figure 2. The outer bundles are the fastest and the slowest line. The middle one is where
# the two fastest directions meet the two slowest, so it takes both past and future to find it.
#
# ## One dichotomy (Section 3.2)
#
# Take the dichotomy at $\gamma = 1$, in $R_3$. With the solution operator $\Phi(j, k)$, its
# constants $K$, $\alpha_s$, $\alpha_u$ satisfy $\Vert \Phi(j, k) P^s(k) \Vert \le K \alpha_s^{j-k}$
# and $\Vert \Phi(k, j) P^u(j) \Vert \le K \alpha_u^{j-k}$ for $j \ge k$. Our rates stay inside
# their intervals at every step, so the neighbouring ends will do for $\alpha_s$ and $1/\alpha_u$.
# We measure $K$.


# %%
def Phi(j, k):
    """The solution operator from time k to time j."""
    if j < k:
        return inv(Phi(k, j))
    return np.linalg.multi_dot([np.eye(3), np.eye(3), *A[b + k : b + j][::-1]])


alpha_s, alpha_u = high[2], 1 / low[1]
K = max(
    max(
        norm(Phi(k + m, k) @ slow(3, k), 2) / alpha_s**m,
        norm(Phi(k, k + m) @ fast(3, k + m), 2) / alpha_u**m,
    )
    for k in range(-24, 25)
    for m in range(25)
)
print(f"alpha_s = {alpha_s:.3f}, alpha_u = {alpha_u:.3f}, K = {K:.2f}")

# %% [markdown]
# A subspace $V$ keeps whatever part $Q^s V$ of it is stable, and the rest is drawn to its unstable
# projection. With the lemma's constant $\rho$, the paper's first theorem says that
#
# $$ \angle\left(\Phi(j, 0) V, \; \Phi(j, 0) (P^u V \oplus Q^s V)\right) \le
#    \frac{2}{\sqrt{3}} K^2 (\alpha_s \alpha_u)^j \rho, $$
#
# as soon as $K^2 (\alpha_s \alpha_u)^j \rho \le 1/2$. Backward in time, stable and unstable swap.

# %%
generic = rng.standard_normal((3, 2))
special = np.column_stack([generic[:, 0], fibers[:, 2]])  # contains the stable line
steps = np.arange(25)

figure, ax = plt.subplots()
for name, V, sign, colour in [
    ("forward, generic plane", generic, 1, show.GREEN),
    ("forward, generic line", generic[:, :1], 1, show.PURPLE),
    ("backward, generic plane", generic, -1, show.AMBER),
]:
    kept = slow(3, 0) if sign > 0 else fast(3, 0)
    target = V - kept @ V + meet(V, kept) @ V
    measured = [principal_angle(Phi(j, 0) @ V, Phi(j, 0) @ target) for j in sign * steps]
    q = K**2 * (alpha_s * alpha_u) ** steps * rho(V, kept)
    holds = (measured <= 2 / np.sqrt(3) * q)[q <= 0.5]
    ledger.claim(f"The estimate holds {name} (rho = {rho(V, kept):.2f}).", holds)
    ax.semilogy(steps, measured, ".", color=colour, label=name)
    ax.semilogy(steps[q <= 0.5], 2 / np.sqrt(3) * q[q <= 0.5], color=colour)
ax.set(xlabel="steps from time 0", ylabel="angle (rad)", title="measured (dots) and bound (lines)")
ax.legend()
show.figure(figure, "theory_one_dichotomy", "The measured angles stay below their bounds.")

# %% [markdown]
# The green dots fall nearly as the bound does. The others beat it by more and more, since they feel
# the wider gap between the fastest and the slowest bundle.
#
# The paper's Figure 3 shows the case of a stable *plane*, which every other plane meets in a line.
# The dichotomy in $R_2$ has one.

# %%
figure, axes = plt.subplots(1, 2, figsize=(8, 3.8), subplot_kw={"projection": "3d"})
stable_part = orth(meet(generic, slow(2, 0)))
for ax, j in zip(axes, [0, 4], strict=True):
    line, unstable = Phi(j, 0) @ stable_part, bundles[0][j]
    show.span(ax, Phi(j, 0) @ generic, show.GREEN, "$V$")
    show.span(ax, np.hstack([line, unstable]), show.AMBER, r"$P^u V \oplus Q^s V$")
    show.span(ax, unstable, UNSTABLE, "$P^u V$")
    show.span(ax, line, STABLE, "$Q^s V$")
    apart = principal_angle(Phi(j, 0) @ generic, np.hstack([line, unstable]))
    show.cube(ax, f"time {j}: the planes are {apart:.2f} rad apart")
figure.legend(*ax.get_legend_handles_labels(), loc="outside right center")
show.figure(figure, "fig03_one_dichotomy", "A plane turns about its stable line towards its limit.")

# %% [markdown]
# ## The trace space
#
# Now apply that step for each resolvent interval in turn, from the fastest down. With $Q_{i+1}^s$
# for the projector onto the part of $V_i$ that lies in the range of $P_{i+1}^s$, the recursion
# $V_{i+1} = P_{i+1}^u V_i \oplus Q_{i+1}^s V_i$ starts from $V_1 = V$, and ends in the *trace
# space* $\mathcal{T}(V)$. It also has a closed form, which is what `angcore.trace_space` evaluates:
#
# $$ \mathcal{T}(V) = \bigoplus_i \mathcal{P}_i \left( V \cap \mathrm{range}\, P_i^s \right). $$

# %%
figure, axes = plt.subplots(2, 3, figsize=(9, 6.2), subplot_kw={"projection": "3d"})
cases = [("generic", generic, [0, 1]), ("special", special, [0, 2])]
for row, (name, V, expected) in zip(axes, cases, strict=True):
    closed_form = angcore.trace_space(bundles, V)
    for i, ax in enumerate(row, 1):
        show.span(ax, V, show.GREEN, "$V_i$")
        for m, colour in enumerate([UNSTABLE, show.AMBER, STABLE]):
            show.span(ax, fibers[:, m], colour, f"$W^{m + 1}$", ls="--" if m == 1 else "-")
        show.cube(ax, f"{name} plane, $V_{i}$")
        V = (fast(i + 1, 0) + meet(V, slow(i + 1, 0))) @ V
    misses = [principal_angle(X, fibers[:, expected]) for X in (V, closed_form)]
    span = " + ".join(f"W{m + 1}" for m in expected)
    ledger.claim(
        f"For the {name} plane, recursion and closed form give {span}.", max(misses) < 1e-10
    )
figure.legend(*ax.get_legend_handles_labels(), loc="outside right center")
show.figure(figure, "fig04_trace_recursion", "The recursion for a generic and for a special plane.")

# %% [markdown]
# This is Figure 4. A generic plane needs two steps, and ends on the two fastest bundles. The
# special one contains the slowest bundle and never lets go of it. No plane picked at random would
# do that, and so a search at random misses most trace spaces.
#
# ## The reduction theorem
#
# Adding up the single steps gives the main result. For spectral intervals
# $[\sigma_i^-, \sigma_i^+]$,
#
# $$ \angle(\Phi(j, 0) V, \Phi(j, 0) \mathcal{T}(V)) \le C q^j, \qquad
#    q = \max_i \frac{\sigma_{i+1}^+}{\sigma_i^-} < 1. $$
#
# A geometric series has a finite sum. So over *any* stretch of time, $V$ and its trace space gather
# the same total angle up to a constant, and all their long-time averages agree, the uniform ones
# too.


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

figure, (left, right) = plt.subplots(1, 2)
for name, (V, T) in orbits.items():
    apart = principal_angle(V, T)
    falling = np.flatnonzero((apart > 1e-10) & (apart < 1e-2))  # past the start, above rounding
    rate = np.exp(np.polyfit(falling, np.log(apart[falling]), 1)[0])
    excess = np.cumsum(principal_angle(V[:-1], V[1:]) - principal_angle(T[:-1], T[1:]))
    ledger.claim(f"The {name} plane closes in by {rate:.2f} a step; q = {q:.2f}.", rate <= q)
    ledger.claim(
        "Its excess angle stops changing, so late windows agree.", np.ptp(excess[200:]) < 1e-10
    )
    left.semilogy(apart[:50], ".", label=name)
    right.semilogx(np.arange(1, 1001), excess / np.arange(1, 1001), label=name)
left.semilogy(q ** np.arange(50), color=NEUTRAL, label="$q^j$")
left.set(xlabel="time $j$", ylabel="angle to the trace space")
right.set(xlabel="steps averaged over", ylabel="difference of the mean angles")
left.legend()
show.figure(figure, "theory_reduction", "Planes approach their trace spaces, and the means agree.")

# %% [markdown]
# One caution. The paper allows $q$ to be that very ratio, as we just did, but in general the
# estimate holds only for each $q$ *above* it. Polynomial growth leaves no trace in the spectrum,
# and no constant can absorb it. A Jordan block shows this. The conclusions stand, since any $q < 1$
# will do.

# %%
jordan = np.array([[1, 0, 0], [0, 0.5, 1], [0, 0, 0.5]])  # the spectrum is 1 and 1/2, so q = 1/2
images = {j: np.linalg.matrix_power(jordan, j) @ [1, 1, 1] for j in (10, 20, 40)}
constants = [principal_angle(v, [1, 0, 0]) / 0.5**j for j, v in images.items()]
shown = ", ".join(f"{C:.0f}" for C in constants)
ledger.claim(f"At j = 10, 20, 40 the constant is {shown}.", np.diff(np.log(constants)) > 0.6)

# %% [markdown]
# ## Inner and uniform values (Sections 2.2, 3.3 and 3.4)
#
# There are eight angular values in all, from three choices. *Upper* or *lower* takes the limit
# superior or inferior. *Outer* fixes the subspace before the limit, while *inner* may pick a new
# one for each length. *Uniform* also takes the best or the worst starting time.
#
# The inner values are the hard ones, for the constant $C$ above depends on $V$. A line can start so
# close to a slow bundle that it stays there as long as it likes. The paper's answer, in its
# Figure 5, is to measure time from the moment $k_*$ at which the line crosses over.

# %%
growth = np.cumprod([[1, 1, 1], *rates[b : b + 120]], axis=0)
figure, (left, right) = plt.subplots(1, 2)
totals = []
for start in (1e-3, 1e-6, 1e-9):
    slow_part, fast_part = growth[:, 2], start * growth[:, 1]
    line = S[b : b + 121, :, 2:] + (fast_part / slow_part)[:, None, None] * S[b : b + 121, :, 1:2]
    k = np.argmax(fast_part >= slow_part)
    nearer = np.concatenate(
        [principal_angle(line, W3[:121])[:k], principal_angle(line, W2[:121])[k:]]
    )
    totals.append(nearer.sum())
    size = slow_part[k]
    left.plot(slow_part / size, fast_part / size, ".-", label=f"$k_* = {k}$")
    right.semilogy(np.arange(121) - k, nearer, ".-")
left.axline((0, 0), slope=1, color=NEUTRAL, lw=0.8)
left.set(xlim=(0, 4), ylim=(0, 4), aspect=1, xlabel="slow component", ylabel="fast component")
right.set(xlim=(-25, 25), ylim=(1e-6, 2), xlabel="$j - k_*$", ylabel="angle to the nearer bundle")
left.legend()
ledger.claim("The detour costs the same to 25 %, however late.", max(totals) < 1.25 * min(totals))
show.figure(figure, "fig05_crossing", "Lines cross from a slow to a fast bundle in the same way.")

# %% [markdown]
# Seen from $k_*$, all crossings look alike, and so the constant no longer depends on the line. A
# line that switches bundles earns a mixture of their mean angles, and can beat the best of them
# only by that constant. That gives the last two theorems: the first upper inner value is the
# largest of the bundles' own, if these converge uniformly, and the uniform one is so always.
#
# `angcore.angular_variants` estimates all eight values from a finite run. For the inner ones it
# tries lines that cross over at all times. We compare with the best planted bundle as the run
# grows.

# %%
rows, gains = [], []
for M in (512, 2048, 8000):
    variants = angcore.angular_variants(A[: M + 2 * b], buffer=b, window=M // 16)
    columns = S[b : b + M + 1].transpose(2, 0, 1)[..., None]
    sums = np.cumsum(principal_angle(columns[:, :-1], columns[:, 1:]), axis=1)
    sums, H = np.insert(sums, 0, 0, axis=1), variants.window
    best_mean = (sums[:, 2 * H :: H] / np.arange(2 * H, M + 1, H)).max()
    best_window = ((sums[:, H:] - sums[:, :-H]) / H).max()
    gains.append(H * (variants.inner[2:] - [best_mean, best_window]))
    rows.append(
        [M, *(f"{x:.4f}" for x in (best_mean, variants.inner[2], best_window, variants.inner[3]))]
    )
show.table(
    ["steps", "best bundle", "upper inner", "best bundle, uniform", "uniform upper inner"], rows
)
ledger.claim("Crossing over gains less than one radian in a window.", np.abs(gains) < 1)

# %% [markdown]
# The inner values exceed the best bundle's by about a constant over the window, which is a
# sixteenth of the run. In the limit nothing is left of that.
#
# ## Two examples where the eight values differ (Section 3.2)
#
# In every system they are ordered: uniform lower ≤ lower ≤ upper ≤ uniform upper, and outer ≤
# inner. Two examples show that the inequalities can be strict. The first rotates by $\varphi_0$ and
# $\varphi_1$ in runs that double in length. The running mean then swings for ever between
# $(2\varphi_0 + \varphi_1)/3$ and $(\varphi_0 + 2\varphi_1)/3$, and long windows see either angle
# pure.

# %%
phi0, phi1 = 0.3, 1.2
example1 = models.alternating_rotations(phi0, phi1, length)
one = angcore.angular_variants(example1, buffer=0)
exact = phi0 + (phi1 - phi0) * np.array([0, 1 / 3, 2 / 3, 1])
ledger.claim(
    "Outer and inner values match the formulas.", abs([one.outer, one.inner] - exact) < 0.01
)
one

# %% [markdown]
# The second alternates $2^l$ reflections $\mathrm{diag}(-1, 1)$ with $2^l$ contractions
# $\mathrm{diag}(1, 1/2)$. Any fixed line is soon flattened onto an axis, so the outer values are 0.
# But for each run of reflections there is a line, exponentially close to the vertical at first,
# that arrives there on the diagonal, and is turned by $\pi/2$ at every step of the run. The run
# makes up a third of all time so far when it ends, and a fifth when the next one has caught up with
# it. That gives the inner values 0, $\pi/10$, $\pi/6$ and $\pi/2$.

# %%
example2 = models.reflections_and_contractions(length)
two = angcore.angular_variants(example2)
ledger.claim("The outer values are 0.", two.outer < 1e-9)
ledger.claim(
    "The inner ones match.", abs(two.inner - np.pi * np.array([0, 0.1, 1 / 6, 0.5])) < 0.01
)
ordered = [np.diff([x.outer, x.inner], axis=k).min() for x in (one, two, variants) for k in (0, 1)]
ledger.claim("In all three systems the eight values are in order.", min(ordered) > -1e-12)
two

# %% [markdown]
# ## Verdict
#
# The only numbers in these sections are the spectra of the two examples. Each is a single interval,
# so the reduction theorem has nothing to reduce. A window must fit inside a run to see that.

# %%
for name, example in [("example1", example1), ("example2", example2)]:
    ledger.check_intervals(name, angcore.dichotomy_spectrum(example, window=length // 64).intervals)
ledger.verdicts()

# %% [markdown]
# ## Try it
#
# `make run NB=01 PARAMS="seed=1"` draws other subspaces and another planted system. The constants
# $K$ and $\rho$ change, and the theorems' inequalities still hold.
