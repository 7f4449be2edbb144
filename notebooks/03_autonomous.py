# %% [markdown]
# # One matrix, two algorithms
#
# If the matrix does not change with time, its first angular value has a formula, based on the Schur
# decomposition, which gives each invariant plane an orthonormal basis. Section 4.2.2 of the paper
# holds the general algorithm against that formula on two matrices, and they agree to three or four
# decimals. The rest is no rounding error: at finite $M$ the general algorithm picks the luckiest
# starting line, which biases it upward by order $1/M$.

# %% tags=["parameters"]
M = 2000  # steps to average over
buffer = 50  # steps dropped at each end
rho = 0.14285714285714285  # 1/7; how much the normal form is squeezed
phi = 0.3333333333333333  # its angle
eta = 1.2  # the larger modulus in the 4 x 4 matrix

# %%
import matplotlib.pyplot as plt
import numpy as np

import angcore
from angcore import angular_value, autonomous_angular_value, models
from angcore.paper import show
from angcore.paper.ledger import Ledger
from angcore.paper.recipes import forward_means
from angcore.plots import NEUTRAL

show.use_style()
ledger = Ledger("03_autonomous", M=M, buffer=buffer, rho=rho, phi=phi, eta=eta)
N = M + 2 * buffer

# %% [markdown]
# ## A rotation in squeezed coordinates
#
# Up to a factor and an orthogonal change of basis, each real 2 by 2 matrix with complex eigenvalues
# is
#
# $$ A(\rho, \varphi) = \begin{pmatrix} \cos\varphi & -\rho^{-1} \sin\varphi \\
#    \rho \sin\varphi & \cos\varphi \end{pmatrix}. $$
#
# In its eigenbasis a line turns by $\varphi$ at each step. If $\varphi/\pi$ is irrational, it
# visits all directions there evenly, and its mean angle is an integral that is the same for every
# starting line. That is the Schur method's value. The general algorithm knows none of this: it sees
# one two-dimensional bundle, and searches it for the line with the largest mean over $M$ steps.

# %%
matrix = models.normal_form(rho, phi)
limit = autonomous_angular_value(matrix)
result = angular_value(models.repeated(matrix, N), buffer=buffer)
print(f"Schur method       {limit:.6f}")
print(f"general algorithm  {result.value:.6f} +- {result.error:.3f}")
print(f"spectrum           {show.intervals(result.spectrum.intervals)}")

# %% [markdown]
# The paper's general algorithm gives a third number, 0.32175. To see how all three can be right,
# draw the whole landscape: the mean angle over $M$ steps for every starting line.


# %%
def draw_landscape(ax, headings, means, limit, value):
    ax.plot(headings, means, lw=0.9, label="mean over $M$ steps")
    ax.axhline(value, color=NEUTRAL, ls="--", lw=1, label="general algorithm")
    ax.axhline(limit, color="black", lw=1, label="limit, by Schur")
    ax.set(xlabel="direction of the starting line (rad)", ylabel="mean angle (rad)")


headings = np.linspace(0, np.pi, 10_000, endpoint=False)
means = forward_means(models.repeated(matrix, M), headings)
peaks = (means > np.roll(means, 1)) & (means > np.roll(means, -1))
print(f"{peaks.sum()} local maxima on the grid; means from {means.min():.5f} to {means.max():.5f}")
ledger.claim(
    "The search finds the top of the scan, to 2e-5.", abs(result.value - means.max()) < 2e-5
)
ledger.claim("The landscape is at most 1.3e-3 high.", np.ptp(means) <= 1.3e-3)

figure, (whole, detail) = plt.subplots(1, 2, figsize=(9, 3.4), width_ratios=[1.6, 1])
draw_landscape(whole, headings, means, limit, result.value)
ledger.mark(whole, "normal_form.value")
near = abs(headings - headings[means.argmax()]) < 0.03
detail.plot(headings[near], means[near], lw=0.9)
detail.set(xlabel="direction (rad)", title="near the top")
figure.legend(loc="outside upper center", ncols=4)
show.figure(figure, "autonomous_landscape", "The mean angle depends on the starting line.")

# %% [markdown]
# A line leaps across the vertical once in each half turn. Depending on where it starts, $M$ steps
# hold one leap more or less, which makes the large hump. On top of it lie hundreds of small
# ripples. The paper uses a local optimiser, which stops on one of them; `angcore` searches
# globally, and finds the highest. Both lie above the limit, and the "better" maximum is the worse
# estimate.
#
# ## Removing the bias
#
# The bias comes from the two abrupt ends of the window. A *weighted Birkhoff average* fades them
# out with the weights $\exp(-1/(t(1 - t)))$, where $t = n/M$. This is not in the paper.

# %%
lengths = M * 2 ** np.arange(6) // 8
figure, ax = plt.subplots(figsize=(8, 3.2))
misses = {}
for weighted, name in [(False, "plain"), (True, "weighted")]:
    runs = [angular_value(models.repeated(matrix, m), buffer=0, weighted=weighted) for m in lengths]
    misses[name] = np.array([abs(run.value - limit) for run in runs])
    (line,) = ax.loglog(lengths, misses[name], "o-", label=f"{name}: true error")
    ax.loglog(lengths, [run.error for run in runs], ":", c=line.get_color(), label="its error bar")
    ledger.claim(
        f"The {name} error bars contain the limit.", misses[name] <= [r.error for r in runs]
    )
ax.set(xlabel="steps averaged over", ylabel="distance from the limit")
ax.set_xticks(lengths, map(str, lengths))
ax.minorticks_off()
figure.legend(loc="outside right center")
print(f"At M = {M}: plain {misses['plain'][3]:.0e}, weighted {misses['weighted'][3]:.0e}")
show.figure(figure, "autonomous_weighted", "Weighted averages converge faster than plain ones.")

# %% [markdown]
# The weights gain two digits at the paper's length. They would gain many more if the angle were a
# smooth function of the line, but it has a kink where it reaches $\pi/2$.
#
# ## Resonance
#
# If $\varphi/\pi$ is rational, a line visits only finitely many directions, and the start can
# matter for ever. It does if one step turns some vector by more than $\pi/2$, which means
# $(\rho + 1/\rho) \sin\varphi > 2$. The angular value takes the best start, and so it jumps up at
# such a resonance.

# %%
rows = []
for name, angle in [("π/5", np.pi / 5), ("2π/5", 2 * np.pi / 5), ("π/2", np.pi / 2)]:
    values = []
    for near in (models.normal_form(rho, angle), models.normal_form(rho, angle - 1e-6)):
        general = angular_value(models.repeated(near, N), buffer=buffer)
        values += [autonomous_angular_value(near), general.value]
    rows.append([name, *(f"{x:.4f}" for x in values)])
show.table(["φ", "Schur", "general", "Schur, φ - 1e-6", "general, φ - 1e-6"], rows)

# %% [markdown]
# Lowering $\varphi$ by $10^{-6}$ changes the limit a great deal, and a run of 2000 steps hardly at
# all. This is a limit of every finite computation, and no error bar can warn of it.
#
# ## Two coupled rotations
#
# The second matrix is
#
# $$ \begin{pmatrix} A(1, 1/2) & I \\ 0 & \eta \, A(1/2, 1.4) \end{pmatrix}. $$
#
# It has two invariant planes. One is the first coordinate plane, which turns rigidly by $1/2$. The
# other is tilted by the coupling, and so its angles are not those of the lower diagonal block.

# %%
big = models.coupled_rotations(eta)
big_limit = autonomous_angular_value(big)
big_result = angular_value(models.repeated(big, N), buffer=buffer)
print(f"the lower block alone  {autonomous_angular_value(big[2:, 2:]):.6f}")
print(f"Schur method           {big_limit:.6f}")
print(f"general algorithm      {big_result.value:.5f}\n")
big_result

# %%
eigenvalues, vectors = np.linalg.eig(big)
fastest = vectors[:, abs(eigenvalues).argmax()]
plane = np.linalg.qr(np.column_stack([fastest.real, fastest.imag]))[0]
means = forward_means(models.repeated(plane.T @ big @ plane, M), headings)
ledger.claim("The search finds the top, to 2e-5.", abs(big_result.value - means.max()) < 2e-5)
ledger.claim("The landscape is at most 3e-4 high.", np.ptp(means) <= 3e-4)

figure, ax = plt.subplots(figsize=(8, 3))
draw_landscape(ax, headings, means, big_limit, big_result.value)
figure.legend(loc="outside upper center", ncols=3)
show.figure(figure, "autonomous_landscape_4d", "The landscape inside the faster invariant plane.")

# %% [markdown]
# Here too the search picks the top of a landscape whose middle is the limit.
#
# The intervals have a width for the same reason as the landscape has a height: a vector's length
# oscillates, and a window holds no whole number of oscillations. That width depends on the frame
# that the QR sweep starts from. The paper's is the identity, whose first two vectors span an
# invariant plane; `angcore` starts from a generic frame unless told otherwise.

# %%
with show.doubts():
    identity = angcore.dichotomy_spectrum(models.repeated(big, N), buffer=buffer, frame="identity")
print("identity frame:", show.intervals(identity.intervals))
print("generic frame: ", show.intervals(big_result.spectrum.intervals))

# %% [markdown]
# ## Verdict

# %%
ledger.check("normal_form.schur", limit)
ledger.check("normal_form.value", result.value)
ledger.check_intervals("normal_form", result.spectrum.intervals)
ledger.check("four.schur", big_limit)
ledger.check_candidates("four", big_result)
ledger.check_intervals("four", identity.intervals)
ledger.verdicts()

# %% [markdown]
# ## Try it
#
# `make run NB=03 PARAMS="rho=0.9"` hardly squeezes at all: the landscape flattens, and the limit
# becomes $\varphi$ itself. With `PARAMS="M=500"` the hump doubles in height.
