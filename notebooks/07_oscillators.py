# %% [markdown]
# # Coupled oscillators
#
# Two coupled oscillators move on an invariant torus, which breaks down when the coupling grows too
# strong. Section 4.2.7 of the paper asks whether the angular values notice. From a typical start
# they do not. The orbit settles on a periodic one, and the values measure how its *Floquet spaces*
# turn: the directions that come back to themselves after a period. On the second, unstable periodic
# orbit we find that they do notice, which the paper does not report.
#
# We reproduce Tables 2 and 3, and then check them by a route that needs no QR sweep.

# %% tags=["parameters"]
M = 1000  # time units to average over
buffer = 50  # time units dropped at each end
coupling = 0.26  # for the tables
substeps = 100  # Euler steps in a time unit
couplings = 21  # values in the sweep
seed = 0

# %%
from concurrent.futures import ThreadPoolExecutor

import matplotlib.pyplot as plt
import numpy as np
from scipy.integrate import solve_ivp

import angcore
from angcore import angular_value, models, principal_angle
from angcore.models import oscillator_field, oscillator_jacobian
from angcore.paper import show
from angcore.paper.ledger import Ledger
from angcore.paper.recipes import intervals_with_start
from angcore.plots import NEUTRAL, STABLE, UNSTABLE

show.use_style()
setting = {"coupling": coupling, "substeps": substeps, "couplings": couplings}
ledger = Ledger("07_oscillators", M=M, buffer=buffer, seed=seed, **setting)
N = M + 2 * buffer

# %% [markdown]
# ## The model, and a sweep through the breakdown
#
# In complex coordinates $z = x_1 + i x_2$ and $w = x_3 + i x_4$, and with $p = 0.55$,
#
# $$ \dot z = (1 - ip - |z|^2) z - (1 + i) c, \qquad \dot w = (1 - ip - |w|^2) w + (1 + i) c, \qquad
#    c = \lambda (x_1 + x_2 - x_3 - x_4). $$
#
# Alone, each oscillator runs round the unit circle at the speed $p$. The paper approximates the
# time-1 map by 100 explicit Euler steps, and $A_n$ is the Jacobian of those. It quotes
# $\lambda \approx 0.2607$ from earlier work as the end of the torus, and sweeps across that value,
# with a random start for each coupling.


# %%
def both_values(case):
    bundles = angcore.spectral_bundles(models.oscillators(*case, N, substeps), buffer=buffer)
    return [angular_value(bundles, s).value for s in (1, 2)]


lambdas = np.linspace(0.1, 0.3, couplings)
random_starts = np.random.default_rng(seed).uniform(-1, 1, (couplings, 4))
with show.doubts(), ThreadPoolExecutor(2) as pool:
    cases = zip(lambdas, random_starts, strict=True)
    first, second = np.transpose(angcore.sweep(both_values, cases, executor=pool))
ledger.claim("The first value stays within 0.001 of p.", abs(first - 0.55) < 0.001)
ledger.claim(
    f"The second rises steadily, from {second[0]:.3f} to {second[-1]:.3f}.", np.diff(second) > 0
)

figure, ax = plt.subplots(figsize=(8, 3))
ax.plot(lambdas, first, "o-", label="first angular value")
ax.plot(lambdas, second, "s-", label="second angular value")
ax.axvline(0.2607, color=NEUTRAL, ls=":", label="breakdown of the torus")
ax.set(xlabel=r"coupling $\lambda$", ylabel="angle a time unit (rad)")
ax.legend()
show.figure(figure, "fig13_oscillator_sweep", "Both values pass smoothly through the breakdown.")

# %% [markdown]
# This is the paper's Figure 13. Nothing happens at the dotted line. Almost every start ends with
# the oscillators in phase, $z = w$, where the coupling vanishes and the orbit is the unit circle.
#
# ## Two orbits
#
# There is a second periodic orbit, with $z = -w$. It is unstable, so we can follow it only if the
# arithmetic keeps the antisymmetry to the last bit. `oscillator_field` is written so that it does.

# %%
starts = {"anti": (0.1, 1, -0.1, -1), "nonsym": (0.1, 1, 0.2, 0.1)}
titles = {"anti": "antisymmetric start", "nonsym": "nonsymmetric start"}
runs = {name: models.oscillators(coupling, x0, N, substeps) for name, x0 in starts.items()}
(z, w), (z_end, w_end) = np.hsplit(runs["anti"].orbit, 2), np.split(runs["nonsym"].orbit[-1], 2)
ledger.claim("The first orbit stays exactly antisymmetric.", z == -w)
ledger.claim("The second ends in phase.", abs(z_end - w_end) < 1e-12)

figure, axes = plt.subplots(1, 2, figsize=(8, 4))
for (name, run), colour in zip(runs.items(), [UNSTABLE, STABLE], strict=True):
    for ax, j in zip(axes, [1, 2], strict=True):
        ax.plot(*run.orbit[:, [0, j]].T, ".", color=colour, ms=3, label=titles[name])
        ax.plot(
            *run.orbit[0, [0, j]], "o", color=colour, mfc="none", ms=9 if name == "anti" else 14
        )
        ax.set(aspect=1, xlabel="$x_1$", ylabel=f"$x_{j + 1}$", xlim=(-1.1, 1.1), ylim=(-1.1, 1.1))
figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=2, markerscale=3)
show.figure(figure, "fig14_oscillator_orbits", "The two orbits in two projections.")

# %% [markdown]
# This is Figure 14, in two projections, with the starts circled.
#
# ## Tables 2 and 3
#
# Each orbit has four one-dimensional bundles, and so four trace spaces for $s = 1$ and six for
# $s = 2$. For the intervals we start the QR sweep as the paper does: from the identity, and with
# its first steps kept in the windows ([Table 1](02_benchmarks_2d.ipynb) shows the evidence for
# that).


# %%
def label(kind):
    return " + ".join(f"W{i + 1}" for i in kind)


with show.doubts():
    bundles = {name: angcore.spectral_bundles(run, buffer=buffer) for name, run in runs.items()}
results = {(name, s): angular_value(bundles[name], s) for name in runs for s in (1, 2)}
intervals = {name: intervals_with_start(run, M // 2) for name, run in runs.items()}

columns = [[label((i,)) for i in range(4)]]
for name in runs:
    columns.append([show.intervals(interval) for interval in intervals[name]])
    columns.append([f"{x:.4f}" for x in results[name, 1].candidates.values()])
header = ["line", titles["anti"], "mean angle", titles["nonsym"], "mean angle"]
show.table(header, zip(*columns, strict=False))

kinds = results["anti", 2].candidates
rows = [
    [label(k), *(f"{results[name, 2].candidates.get(k, np.nan):.4f}" for name in runs)]
    for k in kinds
]
show.table(["plane", *titles.values()], rows)

# %% [markdown]
# Two planes do not turn at all. They are the symmetric space $z = w$ and the antisymmetric space
# $z = -w$, which the flow leaves in place. The warning is about the narrow gap between $W^2$ and
# $W^3$ on the antisymmetric orbit. The next section has the same angles with a longer buffer, and
# they differ by about 0.0001.
#
# A few ends of the intervals differ from the paper's by up to 0.002. A window of half of *all* the
# steps, buffers included, accounts for that:

# %%
matches = 0
for name, run in runs.items():
    longer = intervals_with_start(run, N // 2)
    matches += ledger.ends_as_printed(name, longer)
    print(f"H = {N // 2}, {name + ':':8}{show.intervals(longer, 3)}")
ledger.claim("This window gives 15 of the 16 ends as printed.", matches == 15)

# %% [markdown]
# The one left over is printed as 0.0749, the only
# entry with four decimals, and may be a misprint of 0.074. We found this window by trying, so the
# verdict keeps to the stated $H = M/2$.
#
# Figure 15 shows the four bundles at time 50. They live in $\mathbb{R}^4$, but each lies in one of
# the two invariant planes, so we can draw them without projecting.

# %%
planes = {
    "$z = w$": np.array([[1, 0, 1, 0], [0, 1, 0, 1]]),
    "$z = -w$": np.array([[1, 0, -1, 0], [0, 1, 0, -1]]),
}
figure, axes = plt.subplots(1, 4, figsize=(10, 3.6), sharey=True)
for pair, (name, found) in zip(axes.reshape(2, 2), bundles.items(), strict=True):
    shares = []
    for i, (W, (low, high)) in enumerate(zip(found, intervals[name], strict=False)):
        parts = [basis @ W[min(50, M), :, 0] / np.sqrt(2) for basis in planes.values()]
        home = np.argmax(np.linalg.norm(parts, axis=1))
        shares.append(np.linalg.norm(parts[home]))
        colour = UNSTABLE if low > 1.001 else STABLE if high < 0.999 else NEUTRAL
        show.span(pair[home], parts[home], colour)
        tip = 1.2 * parts[home] * np.sign(parts[home][1])
        pair[home].annotate(f"$W^{i + 1}$", tip, ha="center", va="center")
    ledger.claim(
        f"{titles[name].capitalize()}: each bundle lies in one plane.", min(shares) > 1 - 1e-6
    )
    for ax, plane in zip(pair, planes, strict=True):
        ax.set(aspect=1, xlim=(-1.4, 1.4), ylim=(-1.4, 1.4), xlabel="$x_1$")
        ax.set_title(f"{titles[name]}\nplane {plane}")
axes[0].set_ylabel("$x_2$")
roles = {"unstable": UNSTABLE, "neutral (along the flow)": NEUTRAL, "stable": STABLE}
handles = [plt.Line2D([], [], color=colour, lw=2.2) for colour in roles.values()]
figure.legend(handles, roles, loc="outside lower center", ncols=3)
show.figure(
    figure, "fig15_floquet_spaces", "The four bundles of each orbit, in two invariant planes."
)

# %% [markdown]
# ## A cross-check by Floquet theory
#
# On a periodic orbit the bundles are the Floquet spaces, the eigenvectors of the monodromy matrix
# carried round the orbit. Here $x(t + T/2) = -x(t)$ and the Jacobian is even in $x$, so half a
# period will do. That is as well, for over a whole one the weakest multiplier is lost in rounding.
# The following integrates the differential equation itself.


# %%
def floquet(x0, coupling=coupling):
    """Return the growth factors a time unit, and a function for the Floquet vectors at time t."""

    def equation(t, y):
        J = oscillator_jacobian(t, y[:4], coupling)
        return [*oscillator_field(t, y[:4], coupling), *(J @ y[4:].reshape(4, -1)).flat]

    exactly = {"method": "DOP853", "rtol": 1e-12, "atol": 1e-15}
    settle = solve_ivp(
        oscillator_field, (0, 150), x0, args=(coupling,), events=lambda t, x, _: x[0], **exactly
    )
    half, x = np.diff(settle.t_events[0])[-1], settle.y_events[0][-1]
    x[2:] = x[:2] * np.sign(x[:2] @ x[2:])  # exactly in phase, or exactly opposed
    loop = solve_ivp(equation, (0, half), [*x, *np.eye(4).flat], dense_output=True, **exactly)
    multipliers, vectors = np.linalg.eig(loop.y[4:, -1].reshape(4, 4))
    order = np.argsort(-abs(multipliers))

    def vectors_at(t):
        return loop.sol(t % half)[4:].T.reshape(-1, 4, 4) @ vectors[:, order].real

    times = np.linspace(0, half, 2000, endpoint=False)
    return abs(multipliers[order]) ** (1 / half), vectors_at(times), vectors_at(times + 1)


# %% [markdown]
# Beside it we put the algorithm twice more, on the paper's Euler steps and on an accurate time-1
# map. Both get the default buffer and weighted averages, which remove the error of an unfinished
# period from the angles. What is left between those two columns is due to Euler's step.


# %%
def cross_check(name):
    factors, now, later = floquet(starts[name])
    given = {"jacobian": oscillator_jacobian, "args": (coupling,)}
    flow = angcore.linearize_flow(oscillator_field, starts[name], N, 1.0, **given)
    rows = {}
    for s in (1, 2):
        euler, accurate = (angular_value(A, s, weighted=True) for A in (runs[name], flow))
        for kind, value in accurate.candidates.items():
            theory = principal_angle(now[..., kind], later[..., kind]).mean()
            rows[f"angle of {label(kind)}"] = euler.candidates.get(kind, np.nan), value, theory
    misses = [abs(value - theory) for _, value, theory in rows.values()]
    ledger.claim("The accurate angles are Floquet's, to 1e-4.", max(misses) < 1e-4)

    growth = np.exp([result.spectrum.lyapunov_exponents for result in (euler, accurate)])
    rows |= {f"growth of W{i + 1}": (*growth[:, i], factor) for i, factor in enumerate(factors)}
    cells = {key: np.round([*row, row[0] - row[1]], 4) + 0.0 for key, row in rows.items()}
    header = [titles[name], "Euler", "accurate", "Floquet", "due to Euler"]
    show.table(header, [[key, *(f"{x:.4f}" for x in row)] for key, row in cells.items()])


with show.doubts():
    cross_check("anti")
    cross_check("nonsym")

# %% [markdown]
# The algorithm and Floquet theory agree on the angles. The growth factors are plain means over an
# unfinished period, and keep an error of up to 0.001. Euler's step costs up to 0.0014 in an angle
# and about 0.004 in a growth factor, so it reaches the last digit of the paper's tables.
#
# ## A jump on the antisymmetric orbit
#
# The paper says that the values pass smoothly through the breakdown on *both* orbits, but its
# figure shows only the first. Here is the second, on a fine grid, with Floquet theory as a witness
# on either side.

# %%
fine = np.linspace(0.258, 0.263, 21)
with show.doubts(expected=True):  # where two multipliers meet, no buffer is long enough
    jump = np.transpose(angcore.sweep(both_values, [(lam, starts["anti"]) for lam in fine]))

figure, ax = plt.subplots(figsize=(8, 3.2))
ax.plot(fine, jump[0], "o-", label="first angular value")
ax.plot(fine, jump[1], "s-", label="second angular value")
witnesses = {}
for lam in (0.26, 0.2615):
    _, now, later = floquet(starts["anti"], lam)
    witnesses[lam] = max(principal_angle(now[..., [i]], later[..., [i]]).mean() for i in range(4))
ax.plot(
    list(witnesses), list(witnesses.values()), "kx", ms=9, label="first value, by Floquet theory"
)
ax.axvline(0.2607, color=NEUTRAL, ls=":", label="breakdown of the torus")
ax.set(xlabel=r"coupling $\lambda$", ylabel="angle a time unit (rad)")
ax.legend()
before, after = np.interp(list(witnesses), fine, jump[0])
ledger.claim(f"The first value goes from {before:.2f} to {after:.2f}.", after > before + 0.1)
ledger.claim(
    "Floquet theory agrees to 0.01.", np.allclose([before, after], [*witnesses.values()], atol=0.01)
)
show.figure(figure, "oscillator_jump", "On the antisymmetric orbit both values rise steeply.")

# %% [markdown]
# The first value rises by more than half within 0.001 of the breakdown, a step that a grid of 0.01
# could not resolve. In that narrow range the two multipliers of the plane $z = w$ meet and turn
# complex, and when they part again their Floquet spaces turn faster.
#
# ## Verdict

# %%
for name in runs:
    ledger.check_intervals(name, intervals[name])
for (name, s), result in results.items():
    ledger.check_candidates(f"{name}.s{s}", result)
ledger.verdicts()

# %% [markdown]
# ## Try it
#
# `make run NB=07 PARAMS="substeps=1000 couplings=3"` makes Euler's share ten times smaller. With
# `PARAMS="coupling=0.1"` the antisymmetric orbit is rounder and faster, and its angles grow.
