# %% [markdown]
# # Your own system
#
# How fast does *your* system turn subspaces? This notebook is a template, and is not
# part of the paper. Replace one cell by your map, flow or matrices, run all cells, and
# it reports the dichotomy spectrum and the angular value with its error bar.
#
# If your matrices are in a file, run `make analyze FILE=data.mat`, and add `S=2` for
# planes instead of lines. Or set `file` below, to a path that is absolute or relative
# to this notebook. A copy of it runs in any folder, given angcore and Matplotlib.

# %% tags=["parameters"]
file = ""  # a .npy, .npz or .mat file; if given, it takes the place of my_system()
variable = ""  # the variable to read from the file, if several hold matrices
s = 1  # the dimension of the subspaces
steps = 10000  # the number of steps of a map or a flow
dt = 0.05  # the length of one step of a flow

# %% tags=["hide-input"]
# Imports, the style of the figures, and the limits of the parameters.
from pathlib import Path

import matplotlib.pyplot as plt
import numba
import numpy as np

import angcore
from angcore import models, plots
from angcore.paper import show
from angcore.paper.ledger import Ledger

show.use_style()
show.require(s >= 1, f"s must be at least 1, not {s}.")
ledger = Ledger("08_your_system", globals())

# %% [markdown]
# ## Define the system
#
# The algorithm needs the invertible matrices $A_n$ of a linear system
# $u_{n+1} = A_n u_n$. For a map $x_{n+1} = f(n, x_n)$ they are the Jacobians of $f$
# along an orbit. For a flow $\dot x = g(t, x)$ they are the Jacobians of the map that
# advances the state by the time `dt`.
#
# **The next cell is the one to replace.** Its function `my_system` returns an array of
# shape `(N, d, d)`, or the result of `linearize` or `linearize_flow`, which compute the
# matrices for you. Their option `jacobian` takes the derivative of $f$ or $g$ with
# respect to $x$, as a function with the same arguments. Without it they use finite
# differences.


# %%
# Replace this cell by your own system. This one is the flow of Lorenz (1963).
@numba.njit  # optional, but much faster than plain Python
def field(t, x, sigma, rho, beta):
    return sigma * (x[1] - x[0]), x[0] * (rho - x[2]) - x[1], x[0] * x[1] - beta * x[2]


def my_system():
    return angcore.linearize_flow(
        field,
        x0=[1, 1, 20],
        steps=steps,
        dt=dt,
        args=(10.0, 28.0, 8 / 3),  # passed to field as sigma, rho, beta
        jacobian=models.lorenz_jacobian,  # for another field, replace or delete this
        transient=400,  # steps to discard while the orbit approaches the attractor
    )


# %% [markdown]
# Here are other systems to start from. A **forced flow**, the Duffing oscillator:
#
# ```python
# @numba.njit
# def duffing(t, x):
#     return x[1], x[0] - x[0] ** 3 - 0.3 * x[1] + 0.5 * np.cos(1.2 * t)
#
# def my_system():
#     return angcore.linearize_flow(duffing, [1, 0], steps, dt, transient=400)
# ```
#
# A **map**, that of Hénon:
#
# ```python
# @numba.njit
# def henon(n, x):
#     return 1 + x[1] - 1.4 * x[0] ** 2, 0.3 * x[0]
#
# def my_system():
#     return angcore.linearize(henon, [0, 0], steps, transient=100)
# ```
#
# A **periodic system**, Mathieu's equation $\ddot x + (1 - 0.4 \cos 2t)\,x = 0$. It is
# linear, so any orbit will do. Integrate over exactly one period, here $\pi$:
#
# ```python
# def mathieu(t, x):
#     return x[1], (0.4 * np.cos(2 * t) - 1) * x[0]
#
# def my_system():
#     period = angcore.linearize_flow(mathieu, [0, 0], 40, np.pi / 40)
#     return angcore.periodic(period)
# ```
#
# A **constant matrix**. Its eigenvalues are $e^{\pm i\pi/3}$, so every line makes
# half a turn in three steps, and the value is $\pi/3$:
#
# ```python
# def my_system():
#     return np.array([[1, -1], [1, 0]])
# ```
#
# A **file** with one matrix, an array `(N, d, d)` from NumPy, or `d x d x N` from
# MATLAB:
#
# ```python
# def my_system():
#     return angcore.load("data.mat")
# ```
#
# The manual has [recipes](../docs/data.md) for time series, periodic orbits, stiff
# systems and more.
#
# ## Compute the angular value
#
# One call carries out the three steps of
# [the algorithm](00_introduction.ipynb#The-algorithm-of-the-paper). It finds the
# dichotomy (Sacker-Sell) spectrum, the spectral bundles, and the trace space with the
# largest mean angle. The *buffer*, which the library chooses, is the number of steps
# discarded at each end. Intervals hold growth factors per step, while exponents are per
# unit time. A short run can merge two bundles without a warning, so if a bundle has a
# dimension above 1, see whether a longer run splits it.

# %%
with show.convergence_warnings():  # prints any warning as plain text
    system = angcore.load(file, variable or None) if file else my_system()
if isinstance(system, np.ndarray) and (system.ndim == 2 or len(system) == 1):
    system = angcore.periodic(system)  # one matrix is a constant system

with show.convergence_warnings():
    result = angcore.angular_value(system, s)

# %% tags=["hide-input"]
# Table: the source of the matrices, their spectrum, and the angular value.
if file:
    print(f"file: {Path(file).name}")
    if variable:
        print(f"variable: {variable}")
A = getattr(system, "matrices", system)
d = result.subspaces.shape[1]
count = "1 matrix" if len(A) == 1 else f"{len(A)} matrices"
print(f"{count} of size {d} x {d}", result.spectrum, result, sep="\n\n")
spectrum = result.spectrum
ledger.keep(value=result.value, error=result.error, intervals=spectrum.intervals)
ledger.keep(dims=spectrum.dims, lyapunov_exponents=spectrum.lyapunov_exponents)
ledger.keep(exponent_errors=spectrum.exponent_errors)

# %% tags=["hide-input"]
# Figure: the spectrum, the mean angles of the trace spaces, and the running average.
figure, axes = plt.subplot_mosaic("ab;cc", figsize=(6.2, 5.4))
plots.plot_spectrum(result, ax=axes["a"]).set_title("(a) dichotomy spectrum")
plots.plot_candidates(result, ax=axes["b"]).set_title("(b) trace spaces")
plots.plot_running_average(result, ax=axes["c"]).set_title("(c) convergence")
show.figure(
    figure,
    "your_system",
    "The angular value is the largest mean angle of a trace space.",
    """**The analysis of the system.** (a) The spectral interval of each bundle. W1
    grows fastest. (b) The mean angles per step of the trace spaces, each named by the
    bundles in which its basis lies. Where several have the same name, the bar shows
    their maximum. The longest bar is the angular value. (c) The running average of the
    angles of the best trace space, with a 95 % error band if the run is long.""",
)

# %% [markdown]
# **The Lorenz flow** shows three bundles, each a line: W1 is unstable, W2 is the
# tangent of the orbit, and W3 is strongly stable. The tangent turns fastest, by 0.42
# radians per step, as the orbit circles the wings of the attractor. Yet almost every
# line converges to W1, so iterating a random line would give only 0.38. As for
# [the Hénon map](04_henon.ipynb), a finite run does not prove that a dichotomy
# separates these lines.
#
# Unless the system is constant or periodic, look at panel (c) before you trust the
# value. The dashed line should lie inside the band almost everywhere. If the average
# still drifts at the right end, the run is too short, or the system changes. For a
# chaotic or random system, the intervals in panel (a) are too narrow, because a finite
# run misses rare spells of unusual growth ([notebook 06](06_random.ipynb)).
#
# The angular value is an angle *per step*, so for a flow it depends on `dt`. The
# [angular speed](10_angular_speed.ipynb), in radians per unit time, does not.

# %%
speed = None
is_flow = getattr(system, "generators", None) is not None  # the Jacobians of g
if is_flow and result.spectrum.leading is None:  # the speed needs all directions
    with show.convergence_warnings():
        speed = angcore.angular_speed(system, s)
    print(speed)

# %% [markdown]
# ## Verify the answer
#
# The array `result.subspaces` holds bases of the subspaces $V_n$ that turn fastest. We
# check that $A_n V_n = V_{n+1}$, and that the mean of $\angle(V_n, V_{n+1})$ is the
# reported value. So some subspace does turn this fast. That none turns faster rests on
# the library's search, and on
# [the theorem that trace spaces are enough](01_reduction_theory.ipynb).

# %% tags=["hide-input"]
# Check: the subspaces against the matrices.
V = result.subspaces
times = (result.buffer + np.arange(len(V) - 1)) % len(A)  # a periodic system repeats
images = np.array([A[n] @ basis for n, basis in zip(times, V, strict=False)])
defect = angcore.principal_angle(images, V[1:]).max()
ledger.claim("Each matrix maps its subspace onto the next one, to 1e-6.", defect < 1e-6)
# The weights are those of the steps in the mean.
mean = result.weights @ angcore.principal_angle(V[:-1], V[1:])
statement = "The mean angle of these subspaces is the value."
ledger.claim(statement, abs(mean - result.value) < 1e-9)
if speed is not None:
    ledger.keep(speed=speed.value, speed_error=speed.error)

# %% [markdown]
# ## Try it
#
# In JupyterLab, change the first code cell and choose *Run All Cells*. In a shell, use
# `make run NB=08 PARAMS="s=2"`.
#
# - `s=2` finds the plane that turns fastest, W2 + W3.
# - Halve `dt`. The angular value roughly halves, while the speed stays the same within
#   the error bars.
# - Raise `dt` to 3, with `steps=100`. One step then contracts W3 by more than double
#   precision can resolve, and the run stops with an error that says so.
#
# [The conventions](../docs/conventions.md) describe the inputs and results, and
# [the method](../docs/method.md) explains what a finite run can and cannot tell you.
