"""The Jacobians of a user's function along an orbit, and the checks on them.

- `problem` holds the function and evaluates its Jacobians, given or approximate.
- `differences` is the adaptive finite-difference algorithm. Its parts are `stencils` (one
  difference formula and its error model), `step_control` (the step size of one entry) and `origin`
  (kinks near the origin). They share the `records` and the tolerances in `accuracy`.
- `precision` measures the function's round-off error.
- `checks` warns of inaccurate finite differences, and `given` compares a user's Jacobian with them.
"""
