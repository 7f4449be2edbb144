"""The steps of a flow, each with its Jacobian.

`variational` is the equation. `dop853` and `solvers` solve it over one step, and `stepping` strings
the steps together. `checks` judges those that finished, and `failures` explains one that did not.
"""
