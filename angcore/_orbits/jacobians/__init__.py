"""The Jacobians of a user's function.

`precision` finds how it rounds, and `differences` differentiates it at one state. `problem` holds
it with its start, and gives its Jacobians along an orbit. `checks` judges those.
"""
