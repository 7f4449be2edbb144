"""Computations that go beyond the paper. They build on its three steps, which do not import them.

- `spectrum` finds the smallest mean angle of each kind of trace space as well as the largest.
- `speed` computes the angular value of a flow in continuous time. It adapts the search to angular
  rates, and tests the samples for aliasing.
- `maps` computes angular values on a grid of two parameters, in parallel if an executor is given.
"""
