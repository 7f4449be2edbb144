"""Read a system from a NumPy or MATLAB file: list its variables, choose one, check it, read it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._base import inputs
from ._base.doubts import warn
from ._base.limits import MAX_MEMORY, within_limit
from ._formats.matlab import MOST_SETTINGS
from ._formats.opening import damage_reported, listed
from ._formats.variables import Listing, Numbers, Other, precision

MOST_SHOWN = 20  # variables in a message; a saved workspace can have thousands
# The one variable that fits is taken for a bystander if another, which does not fit, holds over
# this many times its matrices. Empirical: it lets N + 1 frames stand beside N steps.
OUTNUMBERED = 2


class ChoiceNeeded(ValueError):
    """The caller must say which variable of a file is meant.

    Attributes
    ----------
    names : list of str
        The variables that fit. It is empty if a missing one was named and no other fits.
    """

    def __init__(self, message: str, names: list[str]):
        super().__init__(message, names)
        self.names = names

    def __str__(self) -> str:
        return str(self.args[0])


def load(
    path: str | os.PathLike[str], name: str | None = None, *, max_memory: float = MAX_MEMORY
) -> NDArray[np.floating[Any]]:
    """Return the matrices in a file, as an array of shape ``(N, d, d)``.

    The variable is chosen and its size checked from the headers. No other variable is loaded, and
    nothing is ever unpickled.

    Parameters
    ----------
    path : str or path
        A ``.npy`` or ``.npz`` file with an array ``(N, d, d)``, or a MATLAB ``.mat`` file with
        pages ``d x d x N``, an array ``N x d x d`` with ``N != d``, a row or column of cells, or a
        struct array with a matrix ``r(n).A`` for each step. The matrices in cells and struct arrays
        may be sparse. They are read one by one, so pages load far faster. Version 7.3 needs h5py.
        In Octave, write the file by ``save -v7``.
    name : str, optional
        The variable to read, or a field of a struct such as ``"r.A"`` or ``"r.run.A"``. It is
        needed only if the file leaves a doubt. Beside a variable that fits, a field counts only if
        it holds more matrices. A few cells of scalars such as ``{1.4, 0.3}``, and a single cell,
        are read only by name, or if the file holds nothing else.
    max_memory : float, optional
        The largest result allowed, in bytes, with sparse matrices counted as dense. While axes or
        types are converted, the stored array is in memory beside it.

    Returns
    -------
    ndarray
        float32 or float16 if the data is stored so, since the analysis judges by that precision
        whether a step is singular. Otherwise float64.

    Raises
    ------
    ValueError
        If the file holds no system, or one that is too large. Where `name` would help, the error's
        attribute ``names`` lists the variables that fit.

    Warns
    -----
    ConvergenceWarning
        If the one variable that fits may be a bystander: it stands beside a larger array with four
        or more axes, or it is a scalar field such as ``r(n).t`` beside other fields.

    Examples
    --------
    >>> import tempfile
    >>> import numpy as np
    >>> from scipy.io import savemat
    >>> from angcore import load
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     savemat(f"{folder}/run.mat", {"r": {"A": np.ones((2, 2, 50)), "dt": 0.1}})
    ...     load(f"{folder}/run.mat", "r.A").shape
    (50, 2, 2)
    """
    with opened(path) as listing:
        variable = checked(listing, choose(listing, name), max_memory)
        with damage_reported():
            array = variable.read()
            stored = array.dtype if array.dtype.kind == "f" else variable.dtype
            return np.require(array, precision(stored), ["C", "WRITEABLE"])


def chosen_variable(
    path: str | os.PathLike[str], name: str | None = None, *, max_memory: float = MAX_MEMORY
) -> str:
    """Return the name of the variable that `load` would read, from the headers alone.

    It takes the arguments of `load` and makes its refusals, but for damage within the numbers.

    Examples
    --------
    >>> import tempfile
    >>> import numpy as np
    >>> from angcore.files import chosen_variable
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.savez(f"{folder}/run.npz", orbit=np.ones((51, 2)), J=np.ones((50, 2, 2)))
    ...     chosen_variable(f"{folder}/run.npz")
    'J'
    """
    with opened(path) as listing:
        name = choose(listing, name)
        checked(listing, name, max_memory)
    return name


@contextmanager
def opened(path: str | os.PathLike[str]) -> Iterator[Listing]:
    """List the variables of a file, and name the file in every refusal."""
    path = Path(path).expanduser()
    try:
        with listed(path) as listing:
            yield listing
    except ChoiceNeeded as error:
        raise ChoiceNeeded(f"Cannot load '{path}'. {error}", error.names) from None
    except ValueError as error:
        raise ValueError(f"Cannot load '{path}'. {error}") from error.__cause__


def choose(listing: Listing, name: str | None) -> str:
    """Return the variable that was asked for, or else the one that is meant beyond doubt."""
    if name is None and len(listing) == 1:
        return next(iter(listing))
    if name is not None and name in listing:
        return name

    stacks = {key: v for key, v in listing.items() if isinstance(v, Numbers) and v.is_stack}
    likely = [key for key, stack in stacks.items() if not stack.only_by_name]
    names = likely or list(stacks)
    likely = likely or [key for key in stacks if stacks[key].shape[0] > MOST_SETTINGS]
    # A field does not contest a variable of its own that is at least as long.
    longest = max((stacks[key].shape[0] for key in likely if not stacks[key].is_field), default=0)
    likely = [key for key in likely if not stacks[key].is_field or stacks[key].shape[0] > longest]
    holds = f"It holds: {summary(listing)}."
    if name is not None:
        problem = f"It has no variable {name!r}."
    elif not stacks:
        raise ValueError(
            f"No variable is a stack of matrices. {holds} "
            "Save one array of shape (N, d, d), or d x d x N in MATLAB."
        )
    elif not likely:
        problem = "The only cells that fit look like settings, not like a system."
    elif len(likely) > 1:
        problem = "Several variables fit."
    else:
        only = likely[0]
        largest = max(listing, key=lambda key: listing[key].matrices)
        outnumbered = listing[largest].matrices > OUTNUMBERED * stacks[only].shape[0]
        if not outnumbered or listing[largest].has_ensemble:
            if outnumbered or stacks[only].only_by_name:
                warn(f"Only '{only}' fits, so it is read. {holds} To confirm, pass name='{only}'.")
            return only
        problem = f"Only '{only}' fits, but most matrices are in '{largest}', which does not."
    raise ChoiceNeeded(f"{problem} {holds} Choose one with name=.", names)


def summary(listing: Listing) -> str:
    """Describe the variables, beginning with those that hold the most matrices."""
    names = sorted(listing, key=lambda name: -listing[name].matrices)
    parts = [f"'{name}' ({listing[name]})" for name in names[:MOST_SHOWN]]
    if len(names) > MOST_SHOWN:
        parts.append(f"and {len(names) - MOST_SHOWN} more")
    return "; ".join(parts) or "nothing"


def checked(listing: Listing, name: str, max_memory: float) -> Numbers:
    """Return a variable, if its header shows a real system that fits in memory."""
    variable = listing[name]
    if isinstance(variable, Other):
        raise ValueError(f"'{name}' holds {variable}.")
    stand_in = np.broadcast_to(np.zeros((), variable.dtype), variable.shape)  # takes no memory
    inputs.system_view(stand_in)
    need = stand_in.size * precision(variable.dtype).itemsize
    what = f"bytes of memory for '{name}' of {variable}"
    within_limit(what, need, "max_memory", max_memory, "Save fewer steps")
    if variable.missing_bytes:
        raise ValueError(
            f"The file is truncated: {variable.missing_bytes:,} bytes are missing. "
            "Copy or save it again."
        )
    return variable
