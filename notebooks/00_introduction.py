# %% [markdown]
# # What is an angular value?
#
# A linear system $u_{n+1} = A_n u_n$ stretches vectors, and Lyapunov exponents say how fast. It
# also turns them. The **angular value** says how fast: it is the largest average angle a step
# through which the system turns any line, or any subspace of a given dimension.
#
# These notebooks reproduce W.-J. Beyn and T. Hüls, "Angular values of nonautonomous linear
# dynamical systems: Part II – Reduction theory and algorithm", SIAM J. Appl. Dyn. Syst. 22 (2023),
# 162–198. This one covers its Sections 1, 2 and 4.1. The paper's message is that the subspace that
# turns fastest is often one that no forward simulation would ever show you, and that the dichotomy
# spectrum tells you where to look for it.

# %% tags=["parameters"]
M = 600  # steps to average over
swing = 0.6  # how far the stable direction of the example swings, in radians; keep it below 1.4

# %%
import matplotlib.pyplot as plt
import numpy as np
from scipy.linalg import block_diag

import angcore
from angcore import models, plots, principal_angle
from angcore.paper import show
from angcore.paper.ledger import Ledger

show.use_style()
ledger = Ledger("00_introduction", M=M, swing=swing)

# %% [markdown]
# ## The definition, in a picture
#
# Take a subspace $V_0$ of dimension $s$, and let the system carry it along: $V_{n+1} = A_n V_n$.
# Write $\angle(V, W)$ for the largest principal angle between two subspaces. For two lines it is
# the usual angle, taken in $[0, \pi/2]$. The $s$-th angular value is
#
# $$ \hat\theta_s = \sup_{V_0} \; \limsup_{M \to \infty} \; \frac{1}{M} \sum_{n=0}^{M-1}
#    \angle(V_n, V_{n+1}). $$
#
# Here is one line under one matrix, a rotation seen in squeezed coordinates.


# %%
def carry(A, v):
    """Iterate a vector forward, and return unit vectors as a stack of bases."""
    path = [v / np.linalg.norm(v)]
    for matrix in A:
        v = matrix @ path[-1]
        path.append(v / np.linalg.norm(v))
    return np.array(path)[..., None]


squeezed = models.normal_form(rho=0.4, phi=0.5)
lines = carry(models.repeated(squeezed, 60), np.array([1.0, 0.0]))
turns = principal_angle(lines[:-1], lines[1:])

figure, (left, right) = plt.subplots(1, 2, width_ratios=[1, 1.7])
for n in range(6):
    show.span(left, lines[n], plt.cm.viridis(n / 6))
    left.annotate(f"$V_{n}$", 1.15 * lines[n, :, 0], ha="center", va="center")
left.set(aspect=1, xlim=(-1.3, 1.3), ylim=(-1.3, 1.3), xlabel="$x_1$", ylabel="$x_2$")
right.plot(turns, ".", label=r"angle between $V_n$ and $V_{n+1}$")
right.plot(np.cumsum(turns) / np.arange(1, 61), label="running mean")
right.set(xlabel="step $n$", ylabel="angle (rad)", ylim=(0, 1.5))
right.legend(ncols=2)
show.figure(figure, "intro_definition", "A line at six successive times, and its angles.")

# %% [markdown]
# The line dawdles near the horizontal and leaps across the vertical, yet its mean angle settles.
#
# ## Neither a Lyapunov exponent nor a rotation number
#
# A Lyapunov exponent sees only lengths. A rotation number sees directions, but it adds up *signed*
# angles between *vectors*, so it needs a plane with an orientation. An angular value adds up
# unsigned angles between subspaces, and makes sense in any dimension.

# %%
rotate = models.rotation
systems = {
    "a saddle, diag(2, 1/2)": models.repeated(np.diag([2, 0.5])),
    "rotation by 0.7": models.repeated(rotate(0.7)),
    "the same, times 3": models.repeated(3 * rotate(0.7)),
    "rotation by 2.5": models.repeated(rotate(2.5)),
    "by 0.7 and back again": rotate(np.resize([0.7, -0.7], 2100)),
}
rows = []
for name, A in systems.items():
    z = carry(A, np.array([1.0, 0.0]))[..., 0] @ [1, 1j]
    result = angcore.angular_value(A)
    numbers = result.spectrum.lyapunov_exponents[0], np.angle(z[1:] / z[:-1]).mean(), result.value
    rows.append([name, *(f"{round(x, 3) + 0.0:.3f}" for x in numbers)])
show.table(["system", "top Lyapunov exponent", "rotation number (rad)", "angular value"], rows)

# %% [markdown]
# Scaling changes the exponent and nothing else. A vector turned by 2.5 spans a line turned by only
# $\pi - 2.5$. And rocking to and fro has rotation number 0, but is felt in full by the angular
# value.
#
# ## Why simulation is not enough
#
# Let us build a system whose answer we know. It doubles vectors along one moving direction, which
# barely trembles, and halves them along another, which swings widely. With these two directions as
# the columns of $S_n$, it is $A_n = S_{n+1} \, \mathrm{diag}(2, 1/2) \, S_n^{-1}$.

# %%
buffer = 50  # extra steps at each end, which the algorithm needs below
n = np.arange(M + 2 * buffer + 1)
headings = np.column_stack([0.1 * np.sin(n), np.pi / 2 + swing * np.sin(np.sqrt(2) * n)])
S = np.stack([np.cos(headings), np.sin(headings)], axis=1)
A = S[1:] @ np.diag([2, 0.5]) @ np.linalg.inv(S[:-1])

unstable, stable = S[buffer:-buffer, :, :1], S[buffer:-buffer, :, 1:]
simulated = carry(A[buffer:-buffer], stable[0, :, 0])
means = {}
for name, path in [("unstable", unstable), ("stable", stable), ("stable, iterated", simulated)]:
    means[name] = principal_angle(path[:-1], path[1:]).mean()
    print(f"{name:17} {means[name]:.2f}")

# %% [markdown]
# The stable direction turns far faster. But iterating it does not show that, even though we started
# *on* it. A rounding error of $10^{-16}$ gains a factor of 4 at each step, and after some 27 steps
# it has taken over. Forward iteration always ends up following the unstable direction.
#
# ## The paper's three steps
#
# **Step 1: the dichotomy spectrum.** This is the set of growth factors $\gamma$ that fail to sort
# all solutions into those that grow faster than $\gamma^n$ and those that grow slower, uniformly in
# time. In $\mathbb{R}^d$ it consists of at most $d$ intervals, and does for a sequence of matrices
# what the moduli of the eigenvalues do for one. To find it, carry an orthonormal *frame* $Q_n$
# along by QR factorisations, $A_n Q_n = Q_{n+1} R_n$. This *sweep* makes the system triangular.
# Each diagonal entry of $R_n$ then yields an interval, from the least to the largest of its
# geometric means over a sliding window of $H$ steps.

# %%
angcore.dichotomy_spectrum(A, buffer=buffer)

# %% [markdown]
# **Step 2: the spectral bundles.** To each interval belongs a subspace $W_n^i$ that moves with the
# system, $A_n W_n^i = W_{n+1}^i$, and plays the part of an eigenspace. The first, $W^1$, grows
# fastest. A bundle depends on the past and on the future, which is why a buffer is dropped at both
# ends.
#
# The paper finds one by kicking the system once, with a vector $r$ just before the time $j$. Take
# factors $\gamma_{i+1}$ below and $\gamma_i$ above the interval, and solve
#
# $$ v_{n+1} = \frac{A_n v_n}{\gamma_{i+1}} + \delta_{n,j-1} \, r, \qquad
#    u_{n+1} = \frac{A_n u_n}{\gamma_i} - \delta_{n,j-1} A_{j-1} v_{j-1} $$
#
# in the least-squares sense, where $\delta$ is 1 at $n = j - 1$ and 0 otherwise. The first solve
# removes what is slower than the bundle, and the second what is faster. Here that is for the stable
# bundle at time 0, with a buffer on either side.


# %%
def kicked(gamma, kick):
    """The least-norm solution on the two buffers, for a kick in the step before time 0."""
    equations = np.eye(4 * buffer, 4 * buffer + 2, k=2)
    equations[:, :-2] -= block_diag(*A[: 2 * buffer] / gamma)
    right = np.zeros((2 * buffer, 2))
    right[buffer - 1] = kick
    return np.linalg.lstsq(equations, right.ravel())[0].reshape(-1, 2)


r, below, above = np.array([1.0, 2.0]), 0.25, 1.0
u = kicked(above, -A[buffer - 1] @ kicked(below, r)[buffer - 1])[buffer]
component = stable[0, :, 0] * np.linalg.solve(S[buffer], r)[1]
ledger.claim("The result is r's stable component times 0.25.", abs(u - below * component) < 1e-10)

# %% [markdown]
# The paper omits that factor $\gamma_{i+1}$, which does no harm to the span. But each time $j$
# needs solves of its own, at a total cost of $O(M^2)$. `angcore` keeps this method as a reference.
# By default it runs once backward through the factors $R_n$, as is done for covariant Lyapunov
# vectors (Ginelli et al., Phys. Rev. Lett. 99, 130601), which costs $O(M)$.

# %%
bundles = angcore.spectral_bundles(A, buffer=buffer)
by_least_squares = angcore.spectral_bundles(A, buffer=buffer, method="lstsq")
for name, found in [("The sweep", bundles), ("Least squares", by_least_squares)]:
    misses = [principal_angle(W, known) for W, known in zip(found, [unstable, stable], strict=True)]
    ledger.claim(f"{name} finds both directions to 1e-10 at every time.", np.max(misses) < 1e-10)
bundles

# %% [markdown]
# **Step 3: the trace spaces.** A *trace space* is a subspace with a basis taken from the bundles.
# The paper proves that every subspace approaches one, so the supremum need only run over them.
# Here there are just two, and the search over all lines has become a comparison of two numbers.

# %%
result = angcore.angular_value(bundles, s=1)
known = max(means["stable"], means["unstable"])
ledger.claim(
    "The value is that of the faster-turning direction.", abs(result.value - known) < 1e-10
)
result

# %%
figure, axes = plt.subplots(1, 3, figsize=(9.5, 3), width_ratios=[1, 1, 1.4])
plots.plot_spectrum(result, ax=axes[0]).set_title("the spectrum")
plots.plot_candidates(result, ax=axes[1]).set_title("the trace spaces")
plots.plot_running_average(result, ax=axes[2]).set_title("the winner's average")
show.figure(figure, "intro_three_steps", "Spectrum, candidates and running average of the example.")

# %% [markdown]
# The band is an error bar for the limit $M \to \infty$. The paper has none;
# [the method](../docs/method.md) explains it, and the other places where this project goes further.
#
# ## The other notebooks
#
# | notebook | section | question |
# |---|---|---|
# | [01 Reduction theory](01_reduction_theory.ipynb) | 2, 3 | Why are trace spaces enough? |
# | [02 Benchmarks](02_benchmarks_2d.ipynb) | 4.2.1 | Does the algorithm find known answers? |
# | [03 One matrix](03_autonomous.ipynb) | 4.2.2 | Why does it differ from the Schur method? |
# | [04 Hénon maps](04_henon.ipynb) | 4.2.3, 4.2.4 | What can be reproduced of a chaotic orbit? |
# | [05 A toy model](05_toy_model.ipynb) | 4.2.5 | What happens when two bundles merge? |
# | [06 A random system](06_random.ipynb) | 4.2.6 | What does a finite window hide? |
# | [07 Oscillators](07_oscillators.ipynb) | 4.2.7 | What do the values say about a flow? |
# | [08 Your system](08_your_system.ipynb) | | How do I use this on my own problem? |
#
# After this one they can be read in any order. A line that starts with ✓ is a statement that the
# notebook has just checked, and a table at the end sets each published number beside the computed
# one.
#
# ## Try it
#
# `make run NB=00 PARAMS="swing=0.05"` calms the stable direction. Then the unstable one wins, and
# plain iteration happens to give the right answer.
