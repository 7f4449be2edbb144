"""The result of linearising a map or a flow."""

from dataclasses import dataclass

from .._base.tables import table
from .._base.types import EPS, Array

COARSE = 1e-12  # a precision worse than that of finite differences is worth printing


@dataclass(frozen=True, eq=False, repr=False)
class Linearization:
    """An orbit with the linear system along it. Whatever takes a system `A` takes this too.

    Attributes
    ----------
    orbit : ndarray, shape (N + 1, d)
        The states after the transient.
    matrices : ndarray, shape (N, d, d)
        The Jacobian of the step from ``orbit[n]`` to ``orbit[n + 1]``.
    dt : float
        The time that one step stands for: 1 for a map, and negative for a flow that runs backward.
    precision : float
        The relative rounding error of the matrices: 2.2e-16, or 5e-13 for the finite differences of
        a map, or 1.2e-7 if the function computes in float32.
    generators : ndarray of shape (N + 1, d, d), or None
        For a flow, the Jacobian of the field at each state of the orbit. None for a map.

    Examples
    --------
    >>> import angcore
    >>> run = angcore.models.henon(100)
    >>> run.orbit.shape, run.matrices.shape
    ((101, 2), (100, 2, 2))
    """

    orbit: Array
    matrices: Array
    dt: float = 1.0
    precision: float = EPS
    generators: Array | None = None

    def __repr__(self) -> str:
        title = f"dt = {self.dt:g}"
        if self.precision > COARSE:
            title += f", precision {self.precision:.1e}"
        rows = [["orbit", str(self.orbit.shape)], ["matrices", str(self.matrices.shape)]]
        if self.generators is not None:
            rows.append(["generators", str(self.generators.shape)])
        return table(f"Linearization ({title})", ["array", "shape"], rows)
