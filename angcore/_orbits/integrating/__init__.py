"""The steps of a flow, each with its Jacobian.

`variational` is the equation. `dop853` and `solvers` solve it over one step, under `control`, and
`stepping` strings the steps together. `checks` judges those that finished, and `failures` examines
one that is slow or did not finish.
"""
