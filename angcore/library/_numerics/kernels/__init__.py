"""The loops over time, compiled by Numba. They do not check their input, and allocate no memory.

- `frames` iterates a single frame: the QR iteration, the backward iteration, and one orbit.
- `lanes` processes many subspaces at once in vector registers, for the search and for the angles.
- `plane` is a fast variant of the search's objective function for lines in R^2.

The largest principal angle is defined by `angles.principal_angles`, which uses the SVD. The
kernels contain these fast variants of it, each with its measured gain in its docstring.

===============================  ======================  ===================================
variant                          used for                method
===============================  ======================  ===================================
`lanes.sines_and_cosines`        the orbit of a result   the same formula, by Jacobi's SVD
`frames.line_sines_and_cosines`  the same, for a line    the same formula, without an SVD
`lanes.sum_angles`               the search              the cosine alone, accurate to 2e-8
`plane.total_angles`             the search in R^2       the argument of a complex product
===============================  ======================  ===================================
"""
