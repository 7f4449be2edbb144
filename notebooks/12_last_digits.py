# %% [markdown]
# # Appendix: the last digits
#
# When we rerun the experiments of Section 4.2 as we read them, 16 numbers that do not
# depend on chance differ in the last digit or two. Why?
#
# The cause is probably an unstated detail. One way of indexing the arrays, a natural
# one in MATLAB, reproduces 15 of the 16. We have not seen the authors' code, and we
# fitted this indexing to the printed digits, so this appendix tests the fit. No
# mathematical conclusion depends on it.

# %% tags=["parameters"]
bases = 100  # random bases of a fiber to try, where the result depends on the basis

# %% tags=["hide-input"]
# Setup: the imports, and the record of this notebook's checks.
from itertools import product

import numpy as np

from angcore import models, reference
from angcore.paper import indexing, recipes, show
from angcore.paper.editing import reload_code
from angcore.paper.ledger import Ledger
from checks import last_digits as check
from figures import last_digits as draw

reload_code()
show.use_style()
ledger = Ledger("12_last_digits", globals())
if bases < 1:
    print("No search is run, since that needs bases >= 1.")

# %% [markdown]
# ## The puzzle
#
# Apart from integers, fractions and numbers that depend on chance, the paper prints 64
# interval endpoints and mean angles. They belong to rows 3 and 4 of its
# [Table 1](02_benchmarks_2d.ipynb), two [constant matrices](03_autonomous.ipynb), the
# [3-D Hénon map](04_henon.ipynb), the [toy model](05_toy_model.ipynb), and two orbits
# of the [oscillators](07_oscillators.ipynb). A computed value *matches* a printed one
# if it rounds or truncates to it.
#
# First we run the core, which is the paper's algorithm,
# [as stated](../docs/verdicts.md#The-stated-setting). It averages over $M$ steps
# between two buffers of 50.

# %%
stated_arrays = {
    "row3": models.rotating_diagonal([2, 3], 1 / 3),  # rows 3 and 4 of Table 1
    "row4": models.growing_rotation(1 / 3),
    "normal_form": models.repeated(models.normal_form(1 / 7, 1 / 3)),  # constant, 2 × 2
    "four": models.repeated(models.coupled_rotations()),  # constant, 4 × 4
    "henon3": models.henon3(),
    "toy_two": models.toy_model(2),
    "anti": models.oscillators(0.26, (0.1, 1, -0.1, -1)),
    "nonsym": models.oscillators(0.26, (0.1, 1, 0.2, 0.1)),
}
stated = {name: reference.run(A, buffer=50) for name, A in stated_arrays.items()}

before = check.numbers_of(stated)  # the endpoints and angles that the paper prints
print(f"{len(check.mismatches(before))} of {len(before)} numbers do not match.")

# %% [markdown]
# ## The indexing
#
# The clue is in Section 4.2.5, which writes the toy model with rotations $T_\varphi$
# and a diagonal matrix $D$ as
#
# $$ A_n = T_{(n + 52)\varphi} \, D \, T_{-(n + 51)\varphi}. $$
#
# Nothing in the mathematics calls for 51 and 52. But if an array holds
# $A(k) = T_{(k + 1)\varphi} D T_{-k\varphi}$, and $A(1)$ stands for the time $n = -50$,
# then $k = n + 51$ gives exactly this formula. That led us to four rules, the
# [*inferred indexing*](../angcore/paper/indexing.py).
#
# 1. One array $A(1), \dots, A(N)$ holds all the matrices, including both buffers.
# 2. Except in the toy model, the $n$ in a printed formula is the array index.
# 3. The QR iteration starts from the identity at $A(1)$, and the window is $H = N/2$.
# 4. The angles are averaged over the $N - 101$ steps $A(52), \dots, A(N - 50)$.
#
# We take $N = 2100$ for the 3-D Hénon map, 1100 for the oscillators, 1000 for the toy
# model, and 2000 otherwise. The oscillators' arrays begin at the printed initial
# points, and that of the Hénon map one step after its initial point, where the text
# implies 31.
#
# ## Before and after
#
# We run the core on the same systems under these rules.

# %%
arrays = {name: indexing.array(name) for name in stated}  # rules 1 and 2
whole = {name: indexing.on_whole_array(A) for name, A in arrays.items()}  # rule 3
inferred = {name: indexing.averaged(run) for name, run in whole.items()}  # rule 4
after = check.numbers_of(inferred)

# %% tags=["hide-input"]
# Figure and table: each number's distance from the printed one, and the mismatches.
show.figure(
    draw.distances(*check.distances(before, after)),
    "digits_before_after",
    "Under the inferred indexing, all numbers but one match the printed digits.",
    """**The distance from the printed digits, before and after.** Each pair of marks is
    one number of the paper, computed as stated (open) and under the inferred indexing
    (filled). The grey band holds the matches: values from −0.5 to 0.5 round to the
    printed number, and those from 0 to 1 truncate to it. The scale is linear between
    −1 and 1, and logarithmic outside.""",
)
check.mismatch_table(before, after)
check.fit(ledger, before, after)
ledger.keep(as_stated=list(before.values()), inferred=list(after.values()))

# %% [markdown]
# The table lists the 16 numbers, with mismatches in bold. "I2 low" is the lower
# endpoint of the second interval, and "W1+W2" is the mean angle of $W^1 \oplus W^2$.
# Only 0.0749 remains, which
# [may be a misprint](../docs/errata.md#The-fourth-decimal-in-Table-2).
#
# One agreement is lost. Section 4.2.1 gives about $10^{-3}$ for the width of row 3's
# intervals, which fits our 0.0006 as stated better than the inferred 0.0033. The
# paper's own Table 1, however, prints an interval of width 0.004.
#
# ### Where the optimiser stops
#
# Two more numbers, 0.32175 and 1.355095, come from searching a plane of
# [a constant matrix](03_autonomous.ipynb) for the line that turns fastest. The search
# stops at a local maximum, which depends on a random basis and on the number of steps.
# Does any basis give the printed value? We average over our 2000 steps, over 1900 as if
# $M$ included the buffers, and over the inferred 1899.

# %%
found = {}
for name in ("normal_form", "four"):
    shorter = indexing.averaged(whole[name], first=51, left_out=50)
    for steps, run in [(2000, stated[name]), (1900, shorter), (1899, inferred[name])]:
        values = check.searches(run, bases)  # step 3, from one basis after another
        found[name, steps] = any(check.is_printed(name, value) for value in values)

# %% tags=["hide-input"]
# Table: whether a search gives the printed value.
check.search_table(ledger, found)
check.accident(ledger, whole["normal_form"], bases)

# %% [markdown]
# No search gives 0.32175 at 2000 steps, and of the three lengths only 1899 gives both
# values. This is modest evidence, since an unrelated length can match by accident.
#
# ## Would a nearby indexing do as well?
#
# If the fit were easy, nearby choices would do about as well as ours. So we vary the
# four integers of rules 3 and 4, two at a time, and count the mismatches. For speed,
# the library computes these intervals.

# %%
by_mean = {}
varying = ("row4", "henon3", "anti", "nonsym")  # their angles change from step to step
for first, left_out in product([51, 52, 53], [51, 50, 49]):
    runs = {name: indexing.averaged(whole[name], first, left_out) for name in varying}
    by_mean[first, left_out] = len(check.mismatches(check.angles_of(runs)))

by_window = {}
for start, widening in product([1, 2, 3], [-1, 0, 1]):
    spectra = {}
    for name, A in arrays.items():
        H = len(A) // 2 + widening
        spectra[name] = recipes.intervals_with_start(A[start - 1 :], H)
    by_window[start, widening] = len(check.mismatches(check.endpoints_of(spectra)))

# %% tags=["hide-input"]
# Figure: the two tables of mismatches.
show.figure(
    draw.neighbours(by_mean, check.OUR_MEAN, by_window, check.OUR_WINDOW),
    "digits_neighbours",
    "Every nearby choice matches fewer printed numbers than the inferred indexing.",
    """**Mismatches under nearby indexings.** Each cell counts the printed numbers that
    one choice fails to match, and the inferred indexing is framed. Left: the angles,
    for each range of the mean. Right: the endpoints, for each start and window. The one
    mismatch in that frame is 0.0749.""",
)
check.neighbours(ledger, by_mean, by_window)

# %% [markdown]
# Every neighbour does worse. We have not varied $N$.
#
# ## The number of coin tosses
#
# The [random system](06_random.ipynb) gives evidence that rests on arithmetic alone. It
# turns a line by 0.2 when a coin shows heads, and not at all otherwise. So $K$ heads in
# $n$ steps give the mean angle $0.2 K / n$. Which lengths can give the printed
# 0.099631?

# %%
tosses = np.arange(1800, 2101)
heads = np.round(0.099631 / 0.2 * tosses).astype(int)
excess = 0.2 * heads / tosses - 0.099631
fits = (excess >= -5e-7) & (excess < 1e-6)  # it rounds or truncates
for K, n in zip(heads[fits], tosses[fits], strict=True):
    print(f"0.2 × {K} / {n} = {0.2 * K / n:.7f}")

# %% tags=["hide-input"]
# Check: few lengths fit, and the inferred one is among them.
statement = f"Only {fits.sum()} of {len(tosses)} lengths fit, and 1899 is one of them."
ledger.claim(statement, 1899 in tosses[fits] and fits.mean() < 0.02)

# %% [markdown]
# The inferred 1899 is on this list, as is 1901, but 1900 and 2000 are not.
#
# ## A buffer that is too short
#
# Two angles of the [3-D Hénon map](04_henon.ipynb#Three-dimensions), 0.693 and 0.611,
# depend on more than the indexing. The bundle $W^2$ can be told from $W^3$ only because
# its vectors shrink more slowly. The QR iteration measures their growth factors as the
# diagonal entries of its triangular matrices $T_j$. After $n$ steps, an error from the
# start of the array has been multiplied by about $e^{-S_n}$, with the *separation*
#
# $$ S_n = \sum_{j=1}^{n} \log \left| \frac{T_j(2, 2)}{T_j(3, 3)} \right|. $$
#
# It should be large from the end of the buffer on. We compute it in the stated setting.

# %%
Q = np.eye(3)
gains = []
for matrix in stated["henon3"].A:
    Q, T = np.linalg.qr(matrix @ Q)
    gains.append(np.log(abs(T[1, 1] / T[2, 2])))
separation = np.cumsum([0, *gains])
weakest = 50 + separation[50:].argmin()
print(f"At its mean rate, the separation would be {50 * np.mean(gains):.0f} at n = 50.")
print(f"In fact it is only {separation[weakest]:.1f} at n = {weakest}.")

# %% [markdown]
# In the first steps of the mean, the computed $W^2$ therefore depends on details of
# step 2. That step isolates a bundle with two growth factors $\gamma$, one in the
# spectral gap on each side. The paper says only that these are "close" to the interval,
# and the core places them a tenth of the way across each gap. We compare that with the
# middle, for ten draws of the random vectors.

# %%
in_the_middle = indexing.averaged(indexing.on_whole_array(arrays["henon3"], close=0.5))
draws = {}
for close, run in [(reference.CLOSE, inferred["henon3"]), (0.5, in_the_middle)]:
    draws[close] = [run.candidates(1, i) | run.candidates(2, i) for i in range(10)]
    line = np.median([w[(1,)] for w in draws[close]])
    plane = np.median([w[(0, 1)] for w in draws[close]])
    print(f"close = {close}: median of W2 {line:.3f}, of W1+W2 {plane:.3f}")

# %% tags=["hide-input"]
# Check: the separation is small, and two angles are affected.
ledger.claim("After the buffer, the separation falls below 3.", separation[weakest] < 3)
check.short_buffer(ledger, draws)

# %% [markdown]
# The [third decimal](../docs/errata.md#The-buffer-that-is-too-short) of these two
# angles is thus no property of the orbit. Neither is a maximum, so the angular values
# are not affected.
#
# ## What was fitted
#
# We knew the printed digits when we chose the four rules, the factors $\gamma$, and
# each array's length and first matrix. So the 15 numbers and 0.32175 get the
# [verdict](../docs/verdicts.md) *inferred*, and do not count as agreeing. The fit also
# has weak points.
#
# - Four numbers match only by truncation, in no pattern that we can see.
# - The toy model's two endpoints depend only on its length, which we chose to fit them.
# - $M$ must [include the buffers](../docs/errata.md#The-meaning-of-M) in Table 1, but
#   not for the Hénon map or the oscillators.
# - The Hénon orbit must start at time $-51$, where the paper
#   [prints](../docs/errata.md#The-index-of-the-initial-point) $-81$.
#
# ## Try it
#
# Set `bases` in the first code cell and run all cells, or use
# `make run NB=12 PARAMS="bases=500"`. Five times as many searches still do not find
# 0.32175 at 2000 steps, or 1.355095 at 1900.
