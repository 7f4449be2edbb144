# %% [markdown]
# # Four systems with known answers
#
# Does the algorithm find an angular value that we can work out by hand? Section 4.2.1 of the paper
# tries four systems in the plane, and collects the results in Table 1. All four come out right.
# The last digits in the table say less about the systems than about the optimiser, the starting
# frame and the window, and we trace each to its source.

# %% tags=["parameters"]
M = 2000  # steps to average over
buffer = 50  # steps dropped at each end
phi = 0.3333333333333333  # the angle in rows 2 to 4; keep it between 0 and pi/2

# %%
import matplotlib.pyplot as plt
import numpy as np

import angcore
from angcore import models, principal_angle
from angcore.paper import show
from angcore.paper.ledger import Ledger
from angcore.paper.recipes import intervals_with_start
from angcore.plots import NEUTRAL

show.use_style()
ledger = Ledger("02_benchmarks_2d", M=M, buffer=buffer, phi=phi)
N = M + 2 * buffer

# %% [markdown]
# ## The systems
#
# The first angular value is the largest mean angle a step through which $u_{n+1} = A_n u_n$ turns a
# line. Write $T_\varphi$ for the rotation by $\varphi$, and $D = \mathrm{diag}(2, 3)$.
#
# | row | $A_n$ | value | why |
# |---|---|---|---|
# | 1 | $D$ | $0$ | every line settles on an axis |
# | 2 | a reflection | $\pi/2$ | a line at 45° to the mirror flips at every step |
# | 3 | $T_{(n+1)\varphi} D T_{-n\varphi}$ | $\varphi$ | row 1 in a frame that turns by $\varphi$ |
# | 4 | $T_{n\varphi}$ | $\pi/4$ | the angles between lines fill $[0, \pi/2]$ evenly |

# %%
systems = {
    1: (models.repeated(np.diag([2, 3]), N), 0),
    2: (models.repeated(models.reflection(phi), N), np.pi / 2),
    3: (models.rotating_diagonal([2, 3], phi, N, first=-buffer), phi),
    4: (models.growing_rotation(phi, N, first=-buffer), np.pi / 4),
}
results, rows = {}, []
for row, (A, exact) in systems.items():
    results[row] = result = angcore.angular_value(A, buffer=buffer)
    error = abs(result.value - exact)
    ledger.check(f"row{row}.value", result.value)
    ledger.check(f"row{row}.error", error)
    shown = f"{error:.1e}" if error > 1e-8 else "below 1e-8"
    rows.append([row, show.intervals(result.spectrum.intervals), f"{result.value:.6f}", shown])
show.table(["row", "spectral intervals", "angular value", "error"], rows)

# %% [markdown]
# That is Table 1. Rows 1 and 3 have two one-dimensional bundles, so the algorithm compares two
# numbers. In rows 2 and 4 the whole plane is one bundle, and it has to search over all lines.
#
# ## Row 2: a maximum on a kink
#
# The paper falls short of $\pi/2$ by $3 \cdot 10^{-5}$. The mean angle, as a function of the line,
# shows why: the peak is a corner. An optimiser that misses the best line by $\delta$ loses
# $2\delta$, where a smooth peak would cost it only $\delta^2$.

# %%
headings = np.linspace(0, np.pi, 721)
lines = np.array([np.cos(headings), np.sin(headings)]).T[..., None]
best = results[2].subspaces[0, :, 0]

figure, ax = plt.subplots(figsize=(8, 2.6))
ax.plot(headings, principal_angle(lines, models.reflection(phi) @ lines), label="mean angle")
ax.axhline(results[2].value, color=NEUTRAL, ls="--", lw=1, label="value found")
ax.set(xlabel="direction of the line (rad)", ylabel="angle (rad)", ylim=(0, 2))
ax.legend(ncols=2, loc="upper center")
off = abs(np.cos(2 * np.arctan2(best[1], best[0]) - phi))
ledger.claim("The best line lies at 45 degrees to the mirror.", off < 1e-8)
show.figure(figure, "benchmarks_kink", "The mean angle under a reflection has two sharp peaks.")

# %% [markdown]
# ## Row 3: where the intervals get their width
#
# Our intervals are the points 3 and 2, but the paper prints intervals about $10^{-3}$ wide. An
# interval's ends are the extreme geometric means, over $H = M/2$ steps, of a diagonal entry in the
# QR sweep. Until the sweep's frame has found the bundles, those entries are wrong, and a window
# that includes the start carries that error divided by $H$.
#
# The paper's sweep starts from the identity. It does not say at what angle the turning frame
# starts, but [its toy model](05_toy_model.ipynb) has the same frame, and there the first step of
# the buffer has the angle $1 \cdot \varphi$. Let us do the same, and keep the start in the windows.

# %%
A = models.rotating_diagonal([2, 3], phi, N, first=1)
with_start = intervals_with_start(A, window=M // 2)
without_start = angcore.dichotomy_spectrum(A, buffer=buffer, frame="identity")
print("with the start:   ", show.intervals(with_start, 5))
print("without the start:", show.intervals(without_start.intervals, 5))

# The first vector of the frame starts with the component sin(phi) along the fast bundle.
predicted = 3 * np.sin(phi) ** (1 / (M // 2))
ledger.claim("The lower end is 3 sin(phi)^(1/H).", abs(with_start[0, 0] - predicted) < 1e-9)

# %% [markdown]
# These are the printed intervals, so their width is a start-up transient.
#
# The table also settles a slip in Section 4.1, where the mean is the $H$-th root of a product of
# $H + 1$ factors. Row 1 would then not be $[3, 3]$:

# %%
H = M // 2
print(f"H factors: {results[1].spectrum.intervals[0, 0]:.4f};  H + 1: {3 ** ((H + 1) / H):.4f}")

# %% [markdown]
# ## Row 4: an error that depends on the window
#
# Here every line turns by the same angle at step $n$, a triangle wave in $n\varphi$. Its mean over
# $M$ steps misses $\pi/4$ by an amount that depends on where the window starts. The wave's Fourier
# series bounds that for all starts at once:
#
# $$ \left| \text{mean} - \frac{\pi}{4} \right| \le \frac{2}{\pi M} \sum_{k \text{ odd}}
#    \frac{|\sin kM\varphi|}{k^2 \, |\sin k\varphi|}. $$

# %%
k = np.arange(1, 20_000, 2)
bound = 2 / (np.pi * M) * np.sum(abs(np.sin(k * M * phi) / np.sin(k * phi)) / k**2)
starts = np.arange(61)
windows = [models.growing_rotation(phi, M, first) for first in starts]
errors = np.array([angcore.angular_value(A, buffer=0).value for A in windows]) - np.pi / 4
ledger.claim(f"Every window is within the bound, {bound:.1e}.", abs(errors) <= bound)
print(f"The errors run from {errors.min():+.1e} to {errors.max():+.1e}.")

figure, ax = plt.subplots(figsize=(8, 2.8))
ax.axhspan(-1e4 * bound, 1e4 * bound, color="0.92", label="bound")
ax.plot(starts, 1e4 * errors, ".-", lw=0.7, label="computed")
ax.plot(50, 1e4 * errors[50], "o", mfc="none", ms=10, label=f"from $n = 50$: {errors[50]:+.1e}")
ax.set(xlabel="first time of the window", ylabel=r"(value $- \pi/4$) $\times 10^4$")
figure.legend(loc="outside upper center", ncols=3)
show.figure(figure, "benchmarks_window", "The error of row 4 oscillates with the window's start.")

# %% [markdown]
# Our window starts at $n = 0$, in a trough. The paper's $+3.1 \cdot 10^{-4}$ is an ordinary value
# on this curve, and close to that of a window that starts after 50 steps.
#
# ## Verdict

# %%
for row, result in results.items():
    ledger.check_intervals(f"row{row}", with_start if row == 3 else result.spectrum.intervals)
ledger.check("row3.log10_width", np.log10(np.ptp(with_start, axis=1).max()))
ledger.check("row4.interval_index", len(results[4].spectrum.intervals))
ledger.verdicts()

# %% [markdown]
# ## Try it
#
# `make run NB=02 PARAMS="M=20000"` makes the width in row 3 ten times smaller. With
# `PARAMS="phi=1.0471975511965976"`, which is $\pi/3$, the angles of row 4 no longer fill an
# interval, and its value drops to $2\pi/9$.
