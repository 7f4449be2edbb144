"""The implementation of `linearize` and `linearize_flow`.

`linearization` defines their result. The subpackages form three layers, each of which imports only
those listed before it.

- `calling` validates a user's function, and calls it from plain Python or from compiled loops.
- `jacobians` computes the function's Jacobians along an orbit, and checks their accuracy.
- `integrating` solves the variational equation of a flow, and checks the solution.
"""

# The rest of the package imports the class from here, and so do the pickles of version 0.1.
from .linearization import Linearization as Linearization
