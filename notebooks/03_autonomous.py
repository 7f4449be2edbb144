# %% [markdown]
# # One matrix, two algorithms
#
# For a constant matrix, $u_{n+1} = A u_n$, the first angular value has a formula. It is
# based on the Schur decomposition, and comes from the paper's predecessor,
# [Beyn, Froyland and Hüls (2022)](../docs/bibliography.md#Beyn-et-al-2022),
# or *Part I*. Does the general algorithm, which is made for time-dependent matrices,
# agree with this formula? Section 4.2.2 of the paper tests that on two matrices from
# Part I.
#
# The results agree to within $10^{-3}$, but those of the general algorithm are slightly
# too large. Over finitely many steps some initial lines happen to turn a little more
# than others, and taking the maximum turns this accident into a bias.

# %% tags=["parameters"]
M = 2000  # steps to average over
buffer = 50  # steps dropped at each end
rho = 0.14285714285714285  # 1/7; the first matrix is A(rho, phi), defined below
phi = 0.3333333333333333  # its eigenvalues are exp(i phi) and exp(-i phi)
eta = 1.2  # the largest modulus of an eigenvalue of the second matrix

# %% tags=["hide-input"]
# Setup: imports, the style of the figures, and the record of checks.
import numpy as np
from scipy.linalg import schur

import angcore
from angcore import reference
from angcore.paper import show
from angcore.paper.editing import reload_code
from angcore.paper.ledger import Ledger
from checks import autonomous as check
from figures import autonomous as draw

reload_code()
show.use_style()
ledger = Ledger("03_autonomous", globals())
show.require(M >= 2, f"M must be at least 2, not {M}.")
show.require(buffer >= 1, f"buffer must be at least 1, not {buffer}.")
show.require(rho != 0 and eta != 0, "rho and eta must not be 0.")

# %% [markdown]
# ## The normal form
#
# The first matrix is the *normal form*
#
# $$ A(\rho, \varphi) = \begin{pmatrix} \cos\varphi & -\rho^{-1} \sin\varphi \\
#    \rho \sin\varphi & \cos\varphi \end{pmatrix} $$
#
# with $\rho = 1/7$ and $\varphi = 1/3$. It moves points along an ellipse, for it maps
# $v(\psi) = (\cos\psi, \, \rho \sin\psi)$ to $v(\psi + \varphi)$. No solution grows or
# decays, so the whole plane is one spectral bundle.
#
# The core, our implementation of
# [the paper's algorithm](00_introduction.ipynb#The-algorithm-of-the-paper), searches
# this bundle for the line with the largest mean angle over $M$ steps. The result of its
# local optimiser depends on a random basis of the plane, so we run it with 40 bases.
# The paper states no length for this section, and we assume the $M = 2000$ of its
# Table 1.


# %%
def normal_form(rho, phi):
    c, s = np.cos(phi), np.sin(phi)
    return np.array([[c, -s / rho], [rho * s, c]])


def step3(run, s, bases):
    """Return the largest mean angle of each choice of bundles, for each basis."""
    if max(run.dims) > 2:
        print("The paper's step 3 does not apply to a bundle of dimension above 2.")
        return []
    return [run.candidates(s, seed) for seed in range(bases)]


N = M + 2 * buffer
matrix = normal_form(rho, phi)
run = reference.run(np.array([matrix] * N), buffer)  # steps 1 and 2
searches = step3(run, s=1, bases=40)

# %% tags=["hide-input"]
# Table: the results for the normal form.
check.table(ledger, "normal_form", run, searches, decimals=5)

# %% [markdown]
# The exact spectrum is the point 1. The computed interval $I_1$ has a width because the
# length of a vector oscillates as it moves along the ellipse.
#
# ## Two coupled rotations
#
# The second matrix, with $\eta = 1.2$ and the $2 \times 2$ identity $I$, is
#
# $$ \begin{pmatrix} A(1, 1/2) & I \\ 0 & \eta \, A(1/2, 1.4) \end{pmatrix}. $$
#
# Its bundles are two invariant planes. The plane $W^1$ belongs to the eigenvalues of
# modulus $\eta$. The plane $W^2$ is that of the first two coordinates, and rotates
# rigidly by $1/2$ per step. In the table, $\theta_1(W^i)$ is the largest mean angle of
# a line in $W^i$. The larger of the two is the angular value.

# %%
upper, lower = normal_form(1, 1 / 2), eta * normal_form(1 / 2, 1.4)
coupled = np.block([[upper, np.eye(2)], [np.zeros((2, 2)), lower]])
coupled_run = reference.run(np.array([coupled] * N), buffer)
coupled_searches = step3(coupled_run, s=1, bases=40)

# %% tags=["hide-input"]
# Table: the results for the coupled rotations.
check.table(ledger, "four", coupled_run, coupled_searches, decimals=6)

# %% [markdown]
# ## Beyond the paper: step 3 for planes
#
# The paper gives only the first angular value of this matrix, but its algorithm also
# covers the second. For $s = 2$ the trace spaces are $W^1$, $W^2$, and every plane that
# is spanned by one line from each. Such a plane has two parameters, the directions of
# its two lines, and step 3 maximises over both by the Nelder-Mead method.

# %%
plane_searches = step3(coupled_run, s=2, bases=1)
for candidates in plane_searches:
    for (i, j), angle in candidates.items():
        print(f"spanned by lines in W{i + 1} and W{j + 1}: mean angle {angle:.3f}")

# %% [markdown]
# The planes $W^1$ and $W^2$ are invariant, so they do not turn at all, however fast the
# lines within them do. The second angular value belongs to a mixed plane.
#
# ## Beyond the paper: the Schur method explained
#
# The paper compares its results with 0.32106 and 1.355003, which come from the *Schur
# method* of Part I (Algorithm 6.2). Assume that only complex conjugate eigenvalues
# share a modulus. Then each bundle is either the line of a real eigenvector, which does
# not turn, or the invariant plane of a complex pair. The method treats each such plane
# as follows, and takes the largest result.
#
# **Restrict the matrix to the plane.** Compute a real Schur decomposition
# $A = Q T Q^\top$. Here $Q$ is orthogonal, and $T$ is upper triangular except for a
# $2 \times 2$ diagonal block for each complex pair. Order the blocks so that our pair
# comes first. The first two columns of $Q$ are an orthonormal basis of the plane, so
# the leading block of $T$ turns lines by the same angles as $A$ does.
#
# **Bring the block to normal form.** A scalar factor and an orthogonal change of basis,
# neither of which changes any angle, turn it into $A(\rho, \varphi)$ with
# $0 < \rho \le 1$ and $0 < \varphi \le \pi/2$.
#
# **Average the angle.** Let $\alpha(\psi)$ be the angle between the lines through
# $v(\psi)$ and $v(\psi + \varphi)$. If $\varphi/\pi$ is irrational, the parameters
# $\psi + n\varphi$ fill $[0, \pi)$ evenly, when taken modulo $\pi$. Every initial line
# then has the same mean angle,
#
# $$ \hat\theta_1 = \frac{1}{\pi} \int_0^\pi \alpha(\psi) \, d\psi. $$
#
# This is the value in Theorem 6.1 of Part I, written in another form. (A rational
# $\varphi/\pi$ is a *resonance*, the subject of
# [notebook 09](09_angular_spectrum.ipynb).) We evaluate the integral by the midpoint
# rule, and compare it with the Schur method of the library, `angcore`.


# %%
def v(psi):
    return np.array([[np.cos(psi)], [rho * np.sin(psi)]])


midpoints = np.pi * (np.arange(2000) + 0.5) / 2000
pairs = [np.array([v(psi), v(psi + phi)]) for psi in midpoints]
alpha = np.concatenate([reference.angles(pair) for pair in pairs])
limit = angcore.autonomous_angular_value(matrix)
print(f"midpoint rule {alpha.mean():.5f},  Schur method {limit:.5f}")

# %% tags=["hide-input"]
# Figure: successive lines on the ellipse and the angle of one step, with a check.
show.figure(
    draw.ellipse(midpoints, alpha, rho, phi),
    "autonomous_angle",
    "A line turns slowly near the ellipse's long axis, and fast near its short one.",
    """**The normal form moves a vector along an ellipse.** Top: the iterates of the
    vector (1, 0), numbered by step. Bottom: the angle through which a line turns in one
    step, against its position on the ellipse. The mean of this curve is the angular
    value.""",
)
statement = "The integral agrees with the library's Schur method, to 1e-6."
ledger.claim(statement, abs(alpha.mean() - limit) < 1e-6)

# %% [markdown]
# A line needs $\pi/\varphi$ steps for half a turn, so one might expect the mean angle
# $\varphi$. That is correct if $(\rho + 1/\rho) \sin\varphi \le 2$, for then no step
# turns a vector by more than $\pi/2$, as the inner product of successive vectors shows.
# The paper's ellipse is too flat for this. In a step across its short axis, the *line*
# turns by only $\pi$ minus the angle between the vectors. This makes a dip in the peak
# of $\alpha$, and lowers the mean.
#
# The coupled rotations show why the method needs the Schur decomposition. The coupling
# tilts the plane $W^1$, so its angles are not those of the lower diagonal block.

# %%
# Put the eigenvalues x + iy of modulus eta first.
T, Q, _ = schur(coupled, sort=lambda x, y: np.isclose(np.hypot(x, y), eta))
print(f"lower diagonal block  {angcore.autonomous_angular_value(lower):.6f}")
print(f"leading Schur block   {angcore.autonomous_angular_value(T[:2, :2]):.6f}")

# %% [markdown]
# ## Beyond the paper: the bias of a finite run
#
# For both matrices, the core's value lies above that of the Schur method. To see why,
# we compute the function that step 3 maximises for the normal form: the mean angle over
# $M$ steps, for every initial line. Forward iteration is safe here, because no line
# attracts the others.

# %%
powers = np.array([np.linalg.matrix_power(matrix, n) for n in range(M + 1)])
directions = np.linspace(0, np.pi, 2000, endpoint=False)
lines = [np.array([[np.cos(t)], [np.sin(t)]]) for t in directions]
means = np.array([reference.mean_angle(powers @ line) for line in lines])
maxima = np.array([max(candidates.values()) for candidates in searches])

# %% tags=["hide-input"]
# Figure: the mean angle of every initial line, and a check of its local maxima.
show.figure(
    draw.landscape(directions, means, maxima, limit, ledger.mark),
    "autonomous_landscape",
    "Over finitely many steps the mean angle depends on the initial line.",
    f"""**What is maximised for the normal form.** Left: the mean angle over {M} steps
    against the initial line. Right: the local maxima at which the core stops, for
    {len(maxima)} random bases. The Schur method gives the limit for infinitely many
    steps.""",
)
check.local_maxima(ledger, means, maxima, limit)

# %% [markdown]
# Once in each half turn, a line crosses the short axis of the ellipse, where it turns
# fastest. Some initial lines fit one more crossing into $M$ steps than others, and
# these form the broad hump, which flattens as $M$ grows. The kinks of $\alpha$ add
# small ripples, on one of which the local optimiser stops. The ripples move with $M$,
# and so do the last digits of the result.
#
# ## Comparison with the paper
#
# Both Schur values and all the intervals agree with the paper to the printed digits.
# The other two values are local maxima, so we ask whether one of our 40 bases gives
# their digits. For 1.355095 some do. For 0.32175 none does, and the nearest local
# maximum is 0.32174. The printed number comes out if we average over 1899 steps, as in
# the indexing that [notebook 12](12_last_digits.ipynb) infers. Since that indexing was
# fitted, the [verdicts](../docs/verdicts.md) do not count 0.32175 as agreeing.
#
# The library checks the core. It searches for the global maximum, so its values lie at
# the top of the ranges in our tables. It also confirms the second angular value.

# %% tags=["hide-input"]
# Check: every published number of Section 4.2.2, by the core and by the library.
check.compare_normal_form(ledger, run, searches, means)
check.compare_coupled(ledger, coupled_run, coupled_searches)
check.second_value(ledger, coupled, plane_searches)
ledger.verdicts()

# %% [markdown]
# ## Try it
#
# Change a value in the first code cell and run all cells, or use
# `make run NB=03 PARAMS="rho=0.9"`.
#
# - `rho = 0.9` makes the ellipse almost a circle. No step turns a vector by more than
#   $\pi/2$, so the angular value is $\varphi$ itself. The ripples vanish, and their
#   check shows ✗.
# - `M = 500` nearly doubles the height of the hump, and with it the bias. The second
#   angular value moves too, so its check against the library shows ✗.
