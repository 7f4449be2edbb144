"""Angular values of linear dynamical systems ``u[n+1] = A[n] @ u[n]``.

An angular value is the largest long-time mean of the angle by which the system turns a subspace in
one step. This package implements W.-J. Beyn and T. Hüls, "Angular values of nonautonomous linear
dynamical systems: Part II", SIAM J. Appl. Dyn. Syst. 22 (2023), 162-198.

**The core**, `angcore.reference`, is the paper's algorithm in one file of plain NumPy and SciPy.
The notebooks reproduce the paper with it.

**The library** is a faster and more general program, with error bars and warnings. It checks the
core, and is the one to use on your own system.

- Its three steps are `dichotomy_spectrum`, `spectral_bundles` and `angular_value`. Each function
  also runs the steps before it.
- `principal_angle`, `smallest_angle`, `trace_space`, `angular_variants` and
  `autonomous_angular_value` compute related quantities.
- `linearize`, `linearize_flow`, `load` and `angcore.models` supply systems, and `periodic` makes
  one from a matrix or a single period. `sweep` runs a computation for many parameters.
- `angular_spectrum`, `angular_speed` and `angular_map` go beyond the paper.
- `angcore.plots` draws the results.

One term is not the paper's: the *kind* of a trace space says how many dimensions it takes from each
spectral bundle.

The public interface is what `__all__` lists here, and in `angcore.reference`, `angcore.models` and
`angcore.plots`.
"""

from . import models, reference
from .library._base.warning import ConvergenceWarning
from .library._orbits.linearization import Linearization
from .library.angles import principal_angle, smallest_angle
from .library.autonomous import autonomous_angular_value
from .library.beyond.maps import AngularMap, angular_map
from .library.beyond.spectrum import AngularSpectrum, angular_spectrum
from .library.beyond.speed import AngularSpeed, angular_speed
from .library.bundles import Bundles, spectral_bundles, trace_space
from .library.files import load
from .library.floquet import PeriodicSystem, periodic
from .library.flows import linearize_flow
from .library.maps import linearize
from .library.spectrum import Spectrum, dichotomy_spectrum
from .library.sweeps import SweepError, sweep
from .library.values import AngularValue, angular_value
from .library.variants import AngularVariants, angular_variants

# isort: split
from . import _compat  # noqa: F401 (it comes last, to alias all the modules above)

__version__ = "0.7.0"

__all__ = [
    "AngularMap",
    "AngularSpectrum",
    "AngularSpeed",
    "AngularValue",
    "AngularVariants",
    "Bundles",
    "ConvergenceWarning",
    "Linearization",
    "PeriodicSystem",
    "Spectrum",
    "SweepError",
    "angular_map",
    "angular_spectrum",
    "angular_speed",
    "angular_value",
    "angular_variants",
    "autonomous_angular_value",
    "dichotomy_spectrum",
    "linearize",
    "linearize_flow",
    "load",
    "models",
    "periodic",
    "principal_angle",
    "reference",
    "smallest_angle",
    "spectral_bundles",
    "sweep",
    "trace_space",
]
