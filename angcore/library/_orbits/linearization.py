"""The result of linearising a map or a flow."""

from __future__ import annotations

from dataclasses import dataclass

from .._base.tables import table
from .._base.types import EPS, Array

MAX_UNPRINTED_PRECISION = 1e-12  # just above the error of finite differences in float64


@dataclass(frozen=True, eq=False, repr=False)
class Linearization:
    r"""An orbit of a map or flow, with the Jacobian of each of its steps.

    This is the result of `linearize` and `linearize_flow`. It can be passed as the system `A` to
    any function that takes one, such as `angular_value`.

    Attributes
    ----------
    orbit : ndarray of shape (N + 1, d)
        The states after the transient.
    matrices : ndarray of shape (N, d, d)
        The Jacobians, where ``matrices[n]`` belongs to the step from ``orbit[n]`` to
        ``orbit[n + 1]``.
    dt : float
        The time step. It is 1 for a map, and negative for a flow in backward time.
    precision : float
        The relative round-off error of the matrices. It is 2.2e-16 in float64, 5e-13 for the
        finite differences of a map, and 1.2e-7 if the function computes in float32. It does not
        include the truncation error of an integrator.
    generators : ndarray of shape (N + 1, d, d), or None
        For a flow, the Jacobian of the vector field at each state of the orbit. For a map, None.

    See Also
    --------
    linearize : Linearise a map along an orbit.
    linearize_flow : Linearise a flow along an orbit.
    angular_value : The angular values of the linearised system.

    Notes
    -----
    Let :math:`F_n` be the map that takes the state :math:`x_n` to :math:`x_{n+1}`. To first order,
    a perturbation :math:`u_n` of the orbit obeys the variational equation

    .. math::

        u_{n+1} = A_n u_n, \qquad A_n = DF_n(x_n).

    The attribute `orbit` holds the :math:`x_n`, and `matrices` holds the :math:`A_n`. For a flow,
    :math:`F_n` is the solution operator over one time step.

    References
    ----------
    W.-J. Beyn and T. Hüls, "Angular values of nonautonomous linear dynamical systems: Part II",
    SIAM J. Appl. Dyn. Syst. 22 (2023), 162-198, Section 4.2.3.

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
    _accuracy: float = 0.0  # the relative tolerance of the integrator

    def __repr__(self) -> str:
        title = f"dt = {self.dt:g}"
        if self.precision > MAX_UNPRINTED_PRECISION:
            title += f", precision {self.precision:.1e}"
        arrays = {"orbit": self.orbit, "matrices": self.matrices, "generators": self.generators}
        rows = [[name, str(array.shape)] for name, array in arrays.items() if array is not None]
        return table(f"Linearization ({title})", ["array", "shape"], rows)
