"""What serves a user's function: calling it, differentiating it and stepping it.

- Taking it in: `functions` tries it once, and `problem` checks the other arguments.
- Calling it: `calls` from Python, `native` from compiled code, and `loops` lets one loop do both.
- Differentiating it: `differences` at one state. `along` does it for a whole orbit.
- Stepping a flow: `variational` is the equation, `dop853` and `other_methods` solve it over one
  step, and `stepping` strings the steps together.
- Judging the result: `jacobian_checks`, `step_checks`, and `failures` for a step that broke down.
"""

from .linearization import Linearization  # stored pickles name the class by this path

__all__ = ["Linearization"]
