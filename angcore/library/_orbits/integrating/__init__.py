"""The integration of a flow together with its variational equation.

A *time step* goes from one state of the returned orbit to the next, and has the length |dt|. An
integrator covers it in *internal steps* of size h.

- `variational` defines the differential equation, the settings and the status codes.
- `dop853` and `solvers` solve the equation over one time step. `control` holds the parts of the
  error control that the adaptive methods share, and `newton` the implicit methods' matrix.
- `stepping` is the loop over the time steps.
- `failures` diagnoses a time step that is slow or fails, and `checks` verifies the completed ones.

Messages number the time steps from 0, as for a map: step n starts at ``t0 + n dt``.
"""
