"""The Jacobians of a user's function.

`precision` finds how it rounds. `stencils` takes one difference, and `differences` searches for the
steps that give each entry the least error. `accuracy` says whether such errors matter. `problem`
holds the function with its start, and gives its Jacobians along an orbit. `checks` judges those.
"""
