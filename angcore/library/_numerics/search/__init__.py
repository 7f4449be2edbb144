"""The global search for the trace space of each kind with the largest mean angle.

- `objective` evaluates the mean angle on a product of Grassmannians, and supplies local charts.
- `optimiser` maximises it for one kind, by random sampling and local refinement.
- `continuation` searches again, from a short piece of the run to the whole.
- `budget` divides the evaluation budget among the kinds. Its `search_kinds` is the entry point.
"""
