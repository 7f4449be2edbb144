# %% [markdown]
# # Your own system
#
# This notebook finds the angular value of any map, flow or file of matrices. It is not
# part of the paper. Left as it is, it analyses the Lorenz flow, where the line that
# turns fastest is the direction of the flow itself. `make analyze FILE=data.mat S=2`
# runs it on a file instead.

# %% tags=["parameters"]
file = ""  # a .npy, .npz or .mat file; if empty, the flow below is used
variable = ""  # which variable of the file, if several fit
s = 1  # the dimension of the subspaces
steps = 10000  # for the flow
dt = 0.05  # for the flow

# %% tags=["hide-input"]
from pathlib import Path

import matplotlib.pyplot as plt
import numba
import numpy as np

import angcore
from angcore import models, plots
from angcore.paper import show
from angcore.paper.ledger import Ledger

show.use_style()
ledger = Ledger("08_your_system", file=file, variable=variable, s=s, steps=steps, dt=dt)

# %% [markdown]
# ## The system
#
# All that the algorithm needs is a sequence of invertible matrices. There are three
# ways to get one.
#
# | you have | write |
# |---|---|
# | a map $x_{n+1} = f(n, x_n)$ | `angcore.linearize(f, x0, steps)` |
# | a flow $\dot x = g(t, x)$ | `angcore.linearize_flow(g, x0, steps, dt)` |
# | a file | `angcore.load(path)` |
#
# To put in your own flow, replace `field` and the start. Plain Python works, and
# `numba.njit` makes it far faster. Replace the Jacobian too, or leave it out, and
# finite differences stand in. A Jacobian that does not fit the field is refused.


# %%
@numba.njit
def field(t, x, sigma, rho, beta):
    return sigma * (x[1] - x[0]), x[0] * (rho - x[2]) - x[1], x[0] * x[1] - beta * x[2]


with show.doubts():
    if file:
        system = A = angcore.load(file, variable or None)
        print(f"file: {Path(file).name}")
        if variable:
            print(f"variable: {variable}")
    else:
        given = {"jacobian": models.lorenz_jacobian, "args": (10.0, 28.0, 8 / 3)}
        start = [1, 1, 20]
        system = angcore.linearize_flow(field, start, steps, dt, transient=400, **given)
        A = system.matrices
print(f"{len(A)} matrices of size {A.shape[1]} x {A.shape[2]}")

# %% [markdown]
# ## The value
#
# One call runs all three steps, and picks the buffer from the data. If the data is too
# short to separate two directions, a warning here says how many steps would do.

# %%
with show.doubts():
    result = angcore.angular_value(system, s)
print(result.spectrum, result, sep="\n\n")

# %% [markdown]
# The value is an angle *a step*, so for a flow it depends on `dt`. The
# [angular speed](10_angular_speed.ipynb) does not.

# %%
if not file:
    with show.doubts():
        print(angcore.angular_speed(system, s))

# %% tags=["hide-input"]
figure, axes = plt.subplots(1, 3, figsize=(10, 3.2), width_ratios=[1.1, 1, 1.4])
plots.plot_spectrum(result, ax=axes[0]).set_title("the spectrum")
plots.plot_candidates(result, ax=axes[1]).set_title("the trace spaces")
plots.plot_running_average(result, ax=axes[2]).set_title("the winner's average")
show.figure(figure, "your_system", "The spectrum, the candidates and the average.")

# %% [markdown]
# Read the panels from the left. Separate intervals mean separate bundles, though for a
# chaotic or random system they are narrower than the true spectrum, as
# [notebook 06](06_random.ipynb) explains. The longest bar is the angular value, and
# names the bundles that attain it. The dashed final value should lie inside the band
# nearly all the way. If the average is still climbing or falling at the end, the run is
# too short, or the system changes with time.
#
# ## Check the answer
#
# The result holds the subspaces that attain the value, and two lines confirm that they
# form an orbit with that mean angle. So the maximum is at least this large; that
# nothing beats it rests on the reduction theorem and the search.

# %%
V, b = result.subspaces, result.buffer
defect = angcore.principal_angle(A[b : len(A) - b] @ V[:-1], V[1:])
mean = angcore.principal_angle(V[:-1], V[1:]).mean()
ledger.claim("The subspaces form an orbit, to 1e-6.", defect < 1e-6)
ledger.claim("Their mean angle is the value.", abs(mean - result.value) < 1e-9)

if not file and s == 1:
    states = system.orbit[b : len(A) - b + 1]
    velocity = np.array([field(0.0, x, *given["args"]) for x in states])
    off = angcore.principal_angle(V, velocity[..., None])
    ledger.claim("The best line is the direction of the flow.", np.median(off) < 1e-6)

# %% [markdown]
# ## Try it
#
# `make run NB=08 PARAMS="s=2"` asks for planes. With `PARAMS="dt=0.025"` the value
# roughly halves, and the speed stays. With `PARAMS="dt=3.0 steps=100"` one step
# contracts by more than floating point can hold, and `angcore` says so. For a large or
# singular system, pass `leading=`. [The reference](../docs/reference.md) lists the
# conventions, and [the method](../docs/method.md) says what a finite run can and cannot
# tell you.
