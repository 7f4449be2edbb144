"""What serves a user's function: calling it, differentiating it and stepping it.

- Taking it in: `functions` tries it at the start, `precision` finds how it rounds, and `problem`
  makes it ready for the loops.
- Calling it: `calls` does that, `native` serves compiled code, and `loops` lets one loop run either
  compiled or plain.
- Differentiating it: `differences` at one state, `rough_differences` within a flow's step, and
  `along` for a whole orbit.
- Stepping a flow: `variational` is the equation, `dop853` (with `packs`) and `other_methods` solve
  it over one step, and `stepping` strings the steps together.
- Judging the result: `jacobian_checks`, `step_checks`, and `failures` for a step that broke down.
"""

from .linearization import Linearization  # stored pickles name the class by this path

__all__ = ["Linearization"]
