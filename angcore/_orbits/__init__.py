"""What serves a user's function, in three layers. Each uses only those before it.

- `calling` takes the function in, and calls it from plain or from compiled loops.
- `jacobians` finds its derivatives along an orbit, and judges them.
- `integrating` takes the steps of a flow, and judges those.
"""

from .linearization import Linearization  # stored pickles name the class by this path

__all__ = ["Linearization"]
