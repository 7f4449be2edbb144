# %% [markdown]
# # What is an angular value?
#
# A linear system $u_{n+1} = A_n u_n$ stretches vectors, at rates that its Lyapunov
# exponents measure. The system also turns vectors. Its **angular value** is the largest
# mean angle per step through which it turns any line, or any subspace of a given
# dimension.
#
# These notebooks reproduce
# [Beyn and Hüls (2023)](../docs/bibliography.md#Beyn-and-Hüls-2023), "Angular values of
# nonautonomous linear dynamical systems: Part II – Reduction theory and algorithm",
# which we call *the paper*. This first notebook covers Sections 1, 2 and 4.1, and asks
# how an angular value can be computed. Iterating the system is not enough, because the
# line that turns most may repel its neighbours both forward and backward in time. The
# paper's algorithm finds that line by splitting the space according to growth rates.
#
# We use two programs. **The core**, [`angcore/reference.py`](../angcore/reference.py),
# is the paper's algorithm in one short file of NumPy and SciPy. It reproduces the
# paper. **The library**, whose functions are imported from `angcore`, checks the core
# and goes beyond the paper.
#
# **How to read the notebooks.** The open cells hold the mathematics, and are meant to
# be changed. Folded cells only draw figures or check statements, with code from
# `notebooks/figures/` and `notebooks/checks/`. In JupyterLab, an edit to those folders
# or to the core takes effect on *Run > Run All Cells*. A line that begins with ✓ is a
# statement that was tested when the notebook ran. If a change of yours makes it false,
# it is marked with ✗.

# %% tags=["parameters"]
M = 600  # number of steps to average over
swing = 0.6  # amplitude of the example's stable direction, in radians; below 1.4

# %% tags=["hide-input"]
# Setup: the imports, the style of the figures, and the ledger that records the checks.
import matplotlib.pyplot as plt
import numpy as np
from scipy import sparse
from scipy.linalg import block_diag
from scipy.sparse.linalg import splu

from angcore import angular_value, models, principal_angle, reference
from angcore.paper import show
from angcore.paper.editing import reload_code
from angcore.paper.ledger import Ledger
from checks import introduction as check
from figures import introduction as draw

reload_code()
show.use_style()
plt.rcParams.update({"font.size": 12, "axes.titlesize": 12, "legend.fontsize": 11})
ledger = Ledger("00_introduction", globals())
show.require(M >= 2, f"M must be at least 2, not {M}.")

# %% [markdown]
# ## The definition
#
# Let the matrices $A_n$ be invertible and of size $d \times d$. Take a subspace $V_0$
# of dimension $s$, and let the system carry it along: $V_{n+1} = A_n V_n$. For two
# lines, $\angle(V, W)$ is the usual angle, taken in $[0, \pi/2]$. For larger subspaces
# it is the *largest principal angle*: the largest angle that a line in $V$ makes with
# $W$. The $s$-th angular value is
#
# $$ \hat\theta_s = \sup_{V_0} \limsup_{M \to \infty} \frac{1}{M} \sum_{n=0}^{M-1}
#    \angle(V_n, V_{n+1}). $$
#
# The notion is due to
# [Beyn, Froyland and Hüls (2022)](../docs/bibliography.md#Beyn-et-al-2022),
# which is Part I of the paper.
# [Notebook 01](01_reduction_theory.ipynb#The-other-seven-angular-values) compares it
# with seven variants, which take the supremum and the limit in other ways.
#
# As a first example we follow one line under a constant matrix, which moves each vector
# around an ellipse with the axis ratio 0.4. The core's function `angles` returns
# $\angle(V_n, V_{n+1})$ for each step, and `mean_angle` returns their mean.


# %%
def iterate(A, v):
    """Return the lines through v, A[0] v, A[1] A[0] v, ..., each as a unit column."""
    path = [v / np.linalg.norm(v)]
    for matrix in A:
        v = matrix @ path[-1]
        path.append(v / np.linalg.norm(v))
    return np.array(path)[..., None]


elliptic = models.normal_form(rho=0.4, phi=0.5)
lines = iterate(models.repeated(elliptic, 60), np.array([1.0, 0.0]))  # 60 steps
turns = reference.angles(lines)

# %% tags=["hide-input"]
# Figure: the line at six times, and its angle per step.
show.figure(
    draw.definition(lines, turns),
    "intro_definition",
    "The angle of a line varies from step to step, but its mean converges.",
    """**The mean angle of one line.** Left: a line $V_0$ and its first five images
    under a constant matrix. Right: the angle of each step, and the mean of the angles
    up to that step.""",
)

# %% [markdown]
# The line turns little near the horizontal and much near the vertical, but its mean
# angle converges. The angular value $\hat\theta_1$ is the largest such limit over all
# initial lines.
#
# ## Two lines on a chaotic attractor
#
# Different lines can have different mean angles. Let $A_n$ be the Jacobians along an
# orbit of the chaotic map $(x, y) \mapsto (1 + y - 1.4 x^2, 0.3 x)$ of
# [Hénon (1976)](../docs/bibliography.md#Hénon-1976). Two lines stand out at each point
# of the orbit. The *unstable* line is tangent to the attractor, and vectors in it grow.
# The *stable* line is the one direction in which vectors decay. For the moment we let
# the core find both. The words *bundle* and *buffer*, and the window $H$, are explained
# below.

# %%
henon = models.henon()
bundles = reference.run(henon, buffer=50, H=1000).bundles()
tangents = {"unstable": bundles[0], "stable": bundles[1]}
angles = {name: reference.angles(W) for name, W in tangents.items()}

# %% tags=["hide-input"]
# Figure: an animation of the two lines along the orbit.
show.picture(
    draw.tangents(henon.orbit[50:], tangents, angles),
    "intro_tangents",
    "Along a Hénon orbit the stable line turns twice as much as the unstable line.",
    """**The unstable and the stable line along a Hénon orbit.** Each frame is one step.
    Top: the line at the current point of the attractor (solid), its previous direction
    (dashed), and the angle between them (shaded). Bottom: the running means of these
    angles.""",
)

# %% tags=["hide-input"]
# Check: the ratio of the two mean angles.
ratio = angles["stable"].mean() / angles["unstable"].mean()
statement = "The stable line turns twice as much as the unstable line, to within 5 %."
ledger.claim(statement, abs(ratio / 2 - 1) < 0.05)

# %% [markdown]
# Every line except the stable one converges to the unstable line, and so has the same
# mean angle in the limit. Hence only these two means occur, and the larger is the
# angular value. [Notebook 04](04_henon.ipynb) returns to this map.
#
# ## Neither a Lyapunov exponent nor a rotation number
#
# A Lyapunov exponent is the limit of $\frac{1}{n} \log \Vert u_n \Vert$, and depends
# only on lengths. A rotation number averages *signed* angles between successive
# *vectors*, so it needs an oriented plane. An angular value averages *unsigned* angles
# between *subspaces*, and is defined in any dimension. Five systems in the plane show
# the difference.


# %%
def three_quantities(A):
    """Return the top Lyapunov exponent, the rotation number and the angular value."""
    v = iterate(A, np.array([1.0, 0.0]))
    lyapunov_exponent = np.log(np.linalg.norm(A @ v[:-1], axis=1)).mean()
    z = v[:, 0] + 1j * v[:, 1]
    rotation_number = np.angle(z[1:] / z[:-1]).mean()
    value = max(reference.run(A, buffer=50).candidates(s=1).values())
    return lyapunov_exponent, rotation_number, value


systems = {
    "saddle diag(2, 1/2)": models.repeated(np.diag([2, 0.5]), 200),
    "rotation by 0.7": models.repeated(models.rotation(0.7), 200),
    "3 × rotation by 0.7": models.repeated(3 * models.rotation(0.7), 200),
    "rotation by 2.5": models.repeated(models.rotation(2.5), 200),
    "rotation by 0.7 and −0.7 in turn": models.rotation(np.resize([0.7, -0.7], 200)),
}
quantities = {name: three_quantities(A) for name, A in systems.items()}

# %% tags=["hide-input"]
# Table: the three quantities for each system.
check.quantities_table(quantities)

# %% [markdown]
# Multiplying the matrices by 3 changes only the Lyapunov exponent. When a vector turns
# by 2.5, the line that it spans turns by only $\pi - 2.5$. Rotations in alternating
# directions cancel in the rotation number, but not in the angular value.
#
# ## Why iteration is not enough
#
# ### Forward iteration fails
#
# The obvious method is to iterate many initial lines and take the largest mean angle.
# We test it on a system whose answer we know. Let the columns of $S_n$ be two unit
# vectors that move with $n$, and set
#
# $$ A_n = S_{n+1} D S_n^{-1}, \qquad D = \mathrm{diag}(2, 1/2). $$
#
# Then $A_n$ maps each column of $S_n$ to a multiple of the same column of $S_{n+1}$.
# The first column spans the unstable line, which oscillates with the amplitude 0.1. The
# second spans the stable line, whose amplitude is the parameter `swing`.

# %%
buffer = 50  # extra steps before time 0 and after time M
n = np.arange(M + 2 * buffer + 1)
polar_angles = np.column_stack(
    [0.1 * np.sin(n), np.pi / 2 + swing * np.sin(np.sqrt(2) * n)]
)
S = np.stack([np.cos(polar_angles), np.sin(polar_angles)], axis=1)
D = np.diag([2, 0.5])
A = S[1:] @ D @ np.linalg.inv(S[:-1])

unstable = S[buffer:-buffer, :, :1]  # the exact lines at the times 0, ..., M
stable = S[buffer:-buffer, :, 1:]
print(f"mean angle of the unstable line: {reference.mean_angle(unstable):.4f}")
print(f"mean angle of the stable line:   {reference.mean_angle(stable):.4f}")

# %% [markdown]
# The angular value is the larger of these two means, so a method must find both. We
# give forward iteration the best possible start, the stable line itself.

# %%
forward = iterate(A[buffer:-buffer], stable[0, :, 0])

# %% tags=["hide-input"]
# Figure: the iterated line leaves the stable line.
paths = {"stable line": stable, "unstable line": unstable, "forward iteration": forward}
path_angles = {name: reference.angles(path) for name, path in paths.items()}
error = principal_angle(forward, stable)
gain = abs(D[0, 0] / D[1, 1])
delay = check.steps_to_loss(gain)
show.figure(
    draw.forward_iteration(paths, path_angles, error, gain, delay),
    "intro_forward_iteration",
    "Forward iteration leaves the stable line, and then follows the unstable one.",
    r"""**Forward iteration loses the stable line.** Top: the directions of the two
    exact lines, and of the line computed by iteration (dots). Directions that differ by
    $\pi$ are the same line. Bottom left: the angle between the computed line and the
    stable line. Bottom right: the running means of the angle per step.""",
)

# %% tags=["hide-input"]
# Check: where the iterated line is, early and late.
check.forward_iteration(ledger, forward, stable, unstable, delay)

# %% [markdown]
# Rounding gives the computed vector an unstable component of relative size $10^{-16}$.
# In each step it gains the factor $D_{11} / D_{22}$ on the stable component, so with
# the factor 4 it takes over after about 27 steps. The mean angle then tends to that of
# the unstable line. More initial lines would not help, since they all end in the same
# way, and twice as many digits would only double the delay.
#
# ### Backward iteration succeeds
#
# When time runs backward, the two lines exchange their roles, and the stable line
# attracts the others. So we apply the inverse matrices to an arbitrary vector. We start
# some extra steps after time $M$, so that the line has converged when the average
# begins. These steps are called a *buffer*.


# %%
def iterate_backward(A, v):
    """Return the lines of the solution that ends at v, in the order of time."""
    return iterate(np.linalg.inv(A[::-1]), v)[::-1]


backward = iterate_backward(A, np.ones(2))[buffer:-buffer]
henon_backward = iterate_backward(henon.matrices, np.ones(2))[50:-50]
print(f"mean angle in the example:    {reference.mean_angle(backward):.4f}")
print(f"mean angle for the Hénon map: {reference.mean_angle(henon_backward):.2f}")

# %% tags=["hide-input"]
# Check: backward iteration against the stable lines of both systems.
pairs = [(backward, stable), (henon_backward, tangents["stable"])]
statement = "In both systems, backward iteration finds the stable line, to 1e-10."
ledger.claim(statement, [principal_angle(V, W).max() < 1e-10 for V, W in pairs])

# %% [markdown]
# ### Both miss a middle line
#
# For a saddle in the plane, two iterations therefore solve the problem. In three
# dimensions they do not. We repeat the construction with the growth factors 2, 1 and
# 1/2. The columns of $S_n$ now span three lines $W^1$, $W^2$ and $W^3$, and we let the
# middle one oscillate most widely. Again both iterations get the best possible start,
# on $W^2$ itself.

# %%
amplitudes = np.array([[0, 0.5, 0.2], [0.1, 0, 0], [0, 0.5, 0]])
S3 = np.eye(3) + amplitudes * np.sin(n)[:, None, None]
A3 = S3[1:] @ np.diag([2, 1, 0.5]) @ np.linalg.inv(S3[:-1])

lines3 = [S3[buffer:-buffer, :, [i]] for i in range(3)]
exact3 = np.array([reference.mean_angle(W) for W in lines3])
print("mean angles of W1, W2 and W3:", exact3.round(3))

forward3 = iterate(A3, S3[0, :, 1])
backward3 = iterate_backward(A3, S3[-1, :, 1])

# %% tags=["hide-input"]
# Figure: both iterations leave the middle line.
from_forward = np.array([principal_angle(forward3, S3[..., [i]]) for i in range(3)])
from_backward = np.array([principal_angle(backward3, S3[..., [i]]) for i in range(3)])
show.figure(
    draw.middle_line(from_forward, from_backward),
    "intro_middle_line",
    "From the middle line, forward iteration goes to W1 and backward iteration to W3.",
    """**Neither direction of time keeps the middle line.** The curves are the angles
    from the iterated line to the exact lines. Both iterations start on $W^2$. Forward
    iteration ends on $W^1$, and backward iteration on $W^3$.""",
)

# %% tags=["hide-input"]
# Check: where the two iterations end, and which line turns most.
lost = max(from_forward[0, -1], from_backward[2, 0]) < 1e-5
statement = "The iterations end on W1 and W3, but W2 has the largest mean angle."
ledger.claim(statement, lost and exact3.argmax() == 1)

# %% [markdown]
# The angular value belongs to $W^2$, which loses to $W^1$ forward in time and to $W^3$
# backward. What singles it out is its growth factor, so we need a method that finds a
# line from that.
#
# For a constant matrix, we would compute eigenvectors. But the eigenvalues of the
# individual matrices $A_n$ do not give the growth factors, as
# [Vinograd (1952)](../docs/bibliography.md#Vinograd-1952) showed. Take
# $\mathrm{diag}(2, 3)$ in coordinates that rotate by 1/3 per step, which is row 3 of
# [the paper's Table 1](02_benchmarks_2d.ipynb#The-systems). Its solutions grow like
# $2^n$ or $3^n$, and yet every $A_n$ has two complex eigenvalues of modulus $\sqrt{6}$.

# %% tags=["hide-input"]
# Check: the eigenvalues and the growth factors of that system.
check.misleading_eigenvalues(ledger)

# %% [markdown]
# ## The algorithm of the paper
#
# Section 4.1 of the paper replaces eigenvalues and eigenspaces by notions that depend
# on the whole sequence of matrices.
#
# | step | for a constant matrix | for a sequence of matrices |
# |---|---|---|
# | 1 | the moduli of the eigenvalues | the dichotomy spectrum |
# | 2 | the eigenspaces | the spectral bundles |
# | 3 | the angles within the eigenspaces | the angles along the bundles |
#
# We explain the three steps on the planar example, and then write them out in one cell.
# The angles are averaged from time 0 to time $M$, with a buffer of $b$ steps at each
# end. So the input is $A_n$ for $n = -b, \dots, M + b - 1$.
#
# ### Step 1: the dichotomy spectrum
#
# Choose a growth factor $\gamma > 0$, and compare the solutions with $\gamma^n$. In our
# example, take $\gamma$ between 1/2 and 2. Solutions on the stable line fall behind
# $\gamma^n$, and we call them *slow*. Those on the unstable line outgrow it, and are
# *fast*. (Here these two words refer to growth, not to turning.) Every solution is the
# sum of a slow and a fast one. For $\gamma > 2$ all solutions are slow, and for
# $\gamma < 1/2$ all are fast. The splitting fails only at 2 and 1/2, where some
# solution keeps pace with $\gamma^n$.
#
# Such a splitting, $u_n = u_n^\text{slow} + u_n^\text{fast}$, is called an
# **exponential dichotomy** at $\gamma$ if it is uniform in time (Definition 3.1). That
# means that there are constants $K$ and $\alpha < 1$ such that, over any $k$ steps from
# any time $n$,
#
# $$ \Vert u_{n+k}^\text{slow} \Vert \le K (\alpha \gamma)^k \Vert u_n \Vert, \qquad
#    \Vert u_{n-k}^\text{fast} \Vert \le K (\alpha / \gamma)^k \Vert u_n \Vert. $$
#
# After division by $\gamma^n$, the slow part thus decays into the future, and the fast
# part into the past.
#
# The factors $\gamma$ at which there is *no* dichotomy form the **dichotomy spectrum**
# of [Sacker and Sell (1978)](../docs/bibliography.md#Sacker-and-Sell-1978). In our
# example it is $\lbrace 2, 1/2 \rbrace$. If a growth factor drifts with time, its point
# widens into an interval. There are at most $d$ such intervals, which we number from
# the largest down.
#
# To compute the spectrum, take the QR factorisations $A_n Q_{n-1} = Q_n T_n$, starting
# from $Q = I$. In the orthonormal bases $Q_n$ the system has the upper triangular
# matrices $T_n$, whose diagonal entries are its growth factors in one step. Take their
# geometric means over a window of $H = \lfloor M/2 \rfloor$ steps that begins at time
# $k$:
#
# $$ \beta(i, k) = \Big( \prod_{n=k}^{k+H-1} |T_n(i, i)| \Big)^{1/H}. $$
#
# The minimum and the maximum over $k$ estimate the lower and the upper *Bohl exponent*
# of the $i$-th diagonal entry. The spectrum is the union of the $d$ intervals between
# these exponents, "for non-degenerate models", as the paper cautions. A short window
# averages out fewer fluctuations, and so widens the intervals. For the Hénon map with
# $H = 2$ they overlap, and merge into one.

# %%
for H in (1000, 2):
    exponents = reference.bohl_exponents(henon, H)
    intervals, dims = reference.dichotomy_spectrum(henon, H)
    print(f"H = {H:4}: Bohl exponents {show.intervals(exponents, 2)}")
    print(f"          spectrum       {show.intervals(intervals, 2)}")

# %% tags=["hide-input"]
# Check: the spectrum for the short window.
check.merged(ledger, exponents, intervals, dims)

# %% [markdown]
# ### Step 2: the spectral bundles
#
# Choose a factor $\gamma_i$ in the gap above the $i$-th interval, and $\gamma_{i+1}$ in
# the gap below it. The vectors at time $n$ that are slow for $\gamma_i$ and fast for
# $\gamma_{i+1}$ form a subspace $W_n^i$. The system carries it along,
# $A_n W_n^i = W_{n+1}^i$. The sequence $W^i$ is the $i$-th **spectral bundle**, and
# $W_n^i$ is its *fiber* at time $n$. In our example $W^1$ is the unstable line and
# $W^2$ is the stable line.
#
# To find a fiber at time $j$, the paper follows
# [Hüls (2017)](../docs/bibliography.md#Hüls-2017), and splits a vector $r$ into its
# slow and its fast part. Divide the system by $\gamma$, so that slow solutions decay
# and fast ones grow, and add $r$ as an impulse in the step that arrives at time $j$:
#
# $$ x_{n+1} = \frac{1}{\gamma} A_n x_n + \delta_{n,j-1} r. $$
#
# Here $\delta_{n,j-1}$ is 1 for $n = j - 1$, and 0 otherwise. Exactly one solution is
# bounded for all $n$. It must be slow from time $j$ on, or it would blow up in the
# future. It must be fast before time $j$, or it would blow up in the past. So the
# equation for $n = j - 1$ splits $r$ as we wanted:
#
# $$ r = \underbrace{x_j}_{\text{slow}}
#    + \underbrace{(-A_{j-1} x_{j-1} / \gamma)}_{\text{fast}}. $$
#
# On a finite interval of time there are $d$ more unknowns than equations. The solution
# of *minimal norm*, which a least-squares solver returns, approximates the bounded
# solution. Its error decays exponentially with the distance from the two ends of the
# interval, hence the two buffers.
#
# The paper splits twice, in its equations (4.2), and calls the solutions $v$ and $u$:
#
# 1. Use the factor $\gamma_{i+1}$ and a random impulse $r$. Then $-A_{j-1} v_{j-1}$ is
#    $\gamma_{i+1}$ times the part of $r$ that is faster than $\gamma_{i+1}$.
# 2. Use the factor $\gamma_i$, with that vector as the impulse. Then $u_j$ keeps only
#    what is also slower than $\gamma_i$, so it lies in $W_j^i$.
#
# We do this for the stable line at time $j = 0$. Its growth factor lies between
# $\gamma_3 = 1/4$ and $\gamma_2 = 1$, so $u_0$ should be 1/4 of the stable component of
# $r$.


# %%
def impulse_response(gamma, impulse):
    """Return the solution of minimal norm for n = -buffer, ..., buffer, with j = 0."""
    equations = np.eye(4 * buffer, 4 * buffer + 2, k=2)  # x[n + 1] ...
    equations[:, :-2] -= block_diag(*A[: 2 * buffer] / gamma)  # - A[n] x[n] / gamma
    forcing = np.zeros((2 * buffer, 2))
    forcing[buffer - 1] = impulse
    return np.linalg.lstsq(equations, forcing.ravel())[0].reshape(-1, 2)


r = np.array([1.0, 2.0])
v = impulse_response(0.25, r)
u = impulse_response(1.0, -A[buffer - 1] @ v[buffer - 1])

# %% tags=["hide-input"]
# Figure: the two solutions, split along the exact stable and unstable lines.
components = [np.linalg.solve(S[: len(x)], x[..., None])[..., 0] for x in (v, u)]
show.figure(
    draw.least_squares(*components),
    "intro_least_squares",
    "After the impulse, the second solution has only a stable component.",
    """**The solutions of the two least-squares problems.** The bars are the absolute
    values of the components along the exact unstable and stable lines. The dashed line
    marks the impulse, between the times −1 and 0.""",
)

# %% tags=["hide-input"]
# Check: u at time 0 against the exact stable component of r.
component = stable[0, :, 0] * np.linalg.solve(S[buffer], r)[1]
statement = "At time 0, u equals 1/4 of the stable component of r, to 1e-10."
ledger.claim(statement, abs(u[buffer] - 0.25 * component) < 1e-10)

# %% [markdown]
# Both lines are fast for $\gamma = 1/4$, so $v$ is zero after the impulse. For
# $\gamma = 1$ the stable line is slow, and it alone appears in $u$ after the impulse.
# Thus $u_0$ spans the stable line, and no vector had to be iterated to find it.
#
# ### Step 3: the trace spaces
#
# A **trace space** is a subspace with a basis in which each vector lies in a single
# fiber (Definition 3.2). For a constant diagonal matrix with distinct positive entries,
# these are the coordinate axes, the coordinate planes, and so on. The paper's main
# result is that every subspace converges exponentially fast to a trace space, and
# therefore has the same mean angle in the limit (Theorems 3.4 and 3.6). So the supremum
# need only be taken over trace spaces. [Notebook 01](01_reduction_theory.ipynb)
# explains why.
#
# If all fibers are lines, they are the only trace spaces of dimension 1. The search
# over all lines then becomes a comparison of $d$ numbers:
#
# $$ \hat\theta_1 \approx \max_i \frac{1}{M} \sum_{n=0}^{M-1}
#    \angle(W_n^i, W_{n+1}^i). $$
#
# ### The whole algorithm in one cell
#
# Here are the three steps for $s = 1$, in any dimension $d$, for a system whose fibers
# are lines. We write the equations of step 2 as $Lx = f$ with a sparse matrix $L$. The
# solution of minimal norm is $x = L^T (L L^T)^{-1} f$, so one factorisation serves all
# times $j$.


# %%
def minimal_norm_solver(B):
    """Return solve(j, r), for x[n + 1] = B[n] x[n] with the impulse r before time j."""
    N, d, _ = B.shape
    shape = (N * d, (N + 1) * d)
    blocks = sparse.block_diag([sparse.coo_array(matrix) for matrix in B])
    L = sparse.eye_array(*shape, k=d) - blocks @ sparse.eye_array(*shape)
    factors = splu((L @ L.T).tocsc())

    def solve(j, r):
        f = np.zeros((N, d))
        f[j - 1] = r
        return (L.T @ factors.solve(f.ravel())).reshape(N + 1, d)

    return solve


def mean_angles(A, buffer):
    """Return the mean angle of each bundle. The largest is the angular value."""
    N, d, _ = A.shape
    # Step 1: the spectral intervals, and a factor gamma in each gap.
    Q = np.eye(d)
    logs = np.zeros((N + 1, d))
    for n in range(N):
        Q, T = np.linalg.qr(A[n] @ Q)
        logs[n + 1] = logs[n] + np.log(abs(T.diagonal()))
    H = (N - 2 * buffer) // 2
    beta = np.exp((logs[H:] - logs[:-H]) / H)
    low, high = np.sort(beta.min(axis=0))[::-1], np.sort(beta.max(axis=0))[::-1]
    if any(low[:-1] < 1.001 * high[1:]):  # closer than 0.1 % counts as touching
        raise ValueError("A fiber is not a line. Use reference.run.")
    gammas = [2 * high[0], *np.sqrt(low[:-1] * high[1:]), low[-1] / 2]
    # Step 2: a vector in each fiber, from two least-squares problems.
    solvers = [minimal_norm_solver(A / gamma) for gamma in gammas]
    r = np.random.default_rng(0).standard_normal(d)
    W = np.zeros((d, N + 1 - 2 * buffer, d, 1))
    for i in range(d):
        for j in range(buffer, N + 1 - buffer):
            v = solvers[i + 1](j, r)
            u = solvers[i](j, -A[j - 1] @ v[j - 1])
            W[i, j - buffer, :, 0] = u[j]
    # Step 3: the mean angle along each bundle.
    return np.array([reference.mean_angle(bundle) for bundle in W])


computed = mean_angles(A, buffer)
computed3 = mean_angles(A3, buffer)
print("in the plane:       ", computed.round(4))
print("in three dimensions:", computed3.round(3))

# %% tags=["hide-input"]
# Check: the cell above against the exact lines.
exact = np.array([reference.mean_angle(unstable), reference.mean_angle(stable)])
errors = np.concatenate([computed - exact, computed3 - exact3])
statement = "These are the mean angles of the exact lines, to 1e-10."
ledger.claim(statement, abs(errors) < 1e-10)

# %% [markdown]
# The algorithm finds every line, including the middle one that both iterations lost.
#
# ## The core and the library
#
# The core does the same three steps, with a number of operations that is only linear in
# $M$. It also allows $s = 2$, and fibers of dimension 2. Every line in such a fiber is
# a trace space, so a local optimiser searches these lines. The function `run` does
# steps 1 and 2, and `candidates` does step 3.

# %%
run = reference.run(A, buffer)
candidates = run.candidates(s=1)
for (i,), angle in candidates.items():
    interval = show.intervals(run.intervals[i])
    print(f"W{i + 1}: interval {interval}, mean angle {angle:.4f}")

henon_value = max(reference.run(henon, buffer=50).candidates(s=1).values())
print(f"angular value of the Hénon map: {henon_value:.3f}")

# %% tags=["hide-input"]
# Check: the core against the exact lines, and against backward iteration.
errors = [*map(principal_angle, run.bundles(), [unstable, stable])]
statement = "The core's bundles are the two exact lines at all times, to 1e-10."
ledger.claim(statement, run.dims == [1, 1] and np.max(errors) < 1e-10)
statement = "Its value for the Hénon map is the mean angle of the stable line."
ledger.claim(statement, np.isclose(henon_value, reference.mean_angle(henon_backward)))

# %% [markdown]
# For your own problems, use the library. By default it shares no code with the core,
# and uses [other methods](../docs/method.md), such as that of
# [Ginelli et al. (2007)](../docs/bibliography.md#Ginelli-et-al-2007) for the bundles.
# It searches fibers of any dimension, warns of doubtful results, and gives an error bar
# for the limit $M \to \infty$.

# %%
result = angular_value(A, s=1, buffer=buffer)
print(f"angular value: {result.value:.4f} ± {result.error:.4f}")

# %% tags=["hide-input"]
# Check: the library against the core.
differences = [result.candidates.get(i, np.nan) - x for i, x in candidates.items()]
statement = "The library and the core agree on both mean angles, to 1e-10."
ledger.claim(statement, np.abs(differences) < 1e-10)
ledger.keep(value=result.value, error=result.error, mean_angles=computed)

# %% [markdown]
# ## Comparison with the paper
#
# Sections 1, 2 and 4.1 report no numbers. Section 4.1 has three misprints, which we
# have corrected above: in
# [the time interval](../docs/errata.md#The-extended-time-interval), in
# [the number of factors](../docs/errata.md#The-number-of-factors) of $\beta$, and in
# [the length of the vector](../docs/errata.md#The-projected-vector) $u_j$. None affects
# the method.
#
# We had the paper's text, arXiv:2012.11340, without its pictures. So a figure that is
# marked "after Figure 6 of the paper" was rebuilt from the caption and the surrounding
# text, and has not been compared with the original.
#
# ## Try it
#
# - With `swing = 0.05`, or `make run NB=00 PARAMS="swing=0.05"`, the stable line hardly
#   moves. Then the unstable line turns most, and forward iteration happens to give the
#   right answer.
# - **Change the core.** In the function `run` of `angcore/reference.py`, replace
#   `H = M // 2` by `H = 2`. Save the file, and run all cells. The two Hénon bundles
#   merge into a plane, in which step 3 can only iterate forward. It loses the stable
#   line, and the value falls from 0.755 to 0.373. Undo your edit with
#   `git restore angcore/reference.py`.
#
# ## The other notebooks
#
# [Notebook 01](01_reduction_theory.ipynb) explains the theory. Notebooks
# [02](02_benchmarks_2d.ipynb) to [07](07_oscillators.ipynb) repeat the paper's
# experiments, and give each published number a [verdict](../docs/verdicts.md).
# [Notebook 08](08_your_system.ipynb) is a template for your own system, and the rest go
# beyond the paper. They can be read in any order.
