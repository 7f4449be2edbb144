"""The aliases and migrations that let programs and pickles of earlier releases work.

A pickle records the module and name of each class in it, and the names of the fields, including
private ones. Importing the package imports this module, and no computation depends on it.

A field that a later release added to a result class needs no entry here if the default in the class
is right for an old result. The files in tests/data were written by each release.
"""

import sys
from typing import Any

import numpy as np

from .library._base import warning
from .library._base.types import EPS
from .library._numerics import qr
from .library._numerics.floquet import Floquet
from .library._orbits.linearization import Linearization
from .library.beyond.maps import AngularMap
from .library.floquet import PeriodicSystem

ASSUMED_TOLERANCE = 1e-9  # the default rtol of `linearize_flow`


def restore_qr_factors(factors: qr.QRFactors, state: dict[str, Any]) -> None:
    """Restore the factors in a `Bundles`. Up to version 0.4, `warnings` was called `doubts`."""
    vars(factors)["noise"] = ASSUMED_TOLERANCE  # not stored up to version 0.5
    for name, value in state.items():
        vars(factors)["warnings" if name == "doubts" else name] = value


def restore_angular_map(result: AngularMap, state: dict[str, Any]) -> None:
    """Restore an `AngularMap`. Up to version 0.3, the exponents had no error bars."""
    vars(result).update({"exponent_errors": np.full_like(state["exponents"], np.nan)} | state)


def restore_linearization(run: Linearization, state: dict[str, Any]) -> None:
    """Restore a `Linearization`. Up to version 0.5, a flow did not record its tolerance."""
    is_flow = state.get("generators") is not None
    vars(run).update({"_accuracy": ASSUMED_TOLERANCE if is_flow else 0.0} | state)


def restore_periodic_system(system: PeriodicSystem, state: dict[str, Any]) -> None:
    """Restore a `PeriodicSystem`. In version 0.6, `_accuracy` included a flow's tolerance."""
    vars(system).update(state)
    if "_rtol" not in state:
        rtol = 0.0 if system.generators is None else min(system._accuracy, ASSUMED_TOLERANCE)
        vars(system).update(_rtol=rtol, _accuracy=system._accuracy - rtol)


def restore_floquet(floquet: Floquet, state: dict[str, Any]) -> None:
    """Restore the Floquet spaces in a `Bundles`. Version 0.6 recorded no doubt about a gap."""
    vars(floquet).update({"precision": EPS, "merged": ()} | state)


def alias_library_modules() -> None:
    """Give each loaded module of the library the path that it had up to version 0.6."""
    for name, module in list(sys.modules.items()):
        if name.startswith("angcore.library."):
            former = name.replace(".library", "", 1)
            sys.modules[former] = module
            parent, _, child = former.rpartition(".")
            if parent == "angcore":
                setattr(sys.modules[parent], child, module)


alias_library_modules()
sys.modules["angcore._numerics.sweep"] = qr  # version 0.2
sys.modules["angcore._base.doubts"] = warning  # up to version 0.4
vars(qr)["Sweep"] = qr.QRFactors  # up to version 0.4
qr.QRFactors.__setstate__ = restore_qr_factors  # type: ignore[attr-defined]
AngularMap.__setstate__ = restore_angular_map  # type: ignore[attr-defined]
PeriodicSystem.__setstate__ = restore_periodic_system  # type: ignore[attr-defined]
Floquet.__setstate__ = restore_floquet  # type: ignore[attr-defined]
Linearization.__setstate__ = restore_linearization  # type: ignore[attr-defined]
