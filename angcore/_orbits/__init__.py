"""What serves a user's function: calling it, differentiating it and stepping it."""

from .problem import Linearization  # stored pickles name the class by this path

__all__ = ["Linearization"]
