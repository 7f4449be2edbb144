"""Load the matrices of a system from a NumPy or MATLAB file.

Loading has four stages: list the variables from their headers, select one, check its shape and
size, and read its data. The readers for the file formats are in `_formats`.
"""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._base import inputs
from ._base.limits import MAX_MEMORY, within_limit
from ._base.warning import warn
from ._formats.matlab import MAX_PARAMETER_CELLS
from ._formats.opening import open_listing, translate_read_errors
from ._formats.variables import LazyArray, Listing, Unreadable, result_dtype

MAX_LISTED_VARIABLES = 20  # in a message, since a saved workspace can have thousands
# The only stack of matrices in a file is probably the wrong variable if a variable of another shape
# holds more than this many times as many matrices. The value is empirical. It allows for N + 1
# basis matrices that are saved together with the N matrices of a system.
MAX_COUNT_RATIO = 2


class ChoiceNeeded(ValueError):
    """The error that is raised if the caller must name the variable to be read from a file.

    Attributes
    ----------
    names : list of str
        The variables that could be the system. The list is empty if the requested variable does not
        exist and no other holds square matrices.
    """

    def __init__(self, message: str, names: list[str]):
        super().__init__(message, names)
        self.names = names

    def __str__(self) -> str:
        return str(self.args[0])


def load(
    path: str | os.PathLike[str], name: str | None = None, *, max_memory: float = MAX_MEMORY
) -> NDArray[np.floating[Any]]:
    """Load the matrices of a linear system from a NumPy or MATLAB file.

    The variable is selected, and its size is checked, from the headers in the file. No other
    variable is loaded, and nothing is ever unpickled.

    Parameters
    ----------
    path : str or os.PathLike
        A ``.npy``, ``.npz`` or ``.mat`` file. The Notes list the supported layouts.
    name : str, optional
        The variable to read, or a field of a MATLAB struct such as ``"r.A"`` or ``"r.run.A"``. It
        is needed only if the rules in the Notes do not single out one variable.
    max_memory : float, default 8 GiB
        The maximum size of the result in bytes, with sparse matrices counted as dense. While its
        axes or its type are converted, the stored array needs memory in addition to the result.

    Returns
    -------
    ndarray of shape (N, d, d) or (d, d)
        The matrices in the order of time, or the one matrix of a constant system, which `periodic`
        accepts. Data that is stored as float32 or float16 keeps its type, because the analysis uses
        that precision to decide whether a matrix is singular. All other data is converted to
        float64.

    Raises
    ------
    OSError
        If the file cannot be opened.
    ValueError
        If the file is damaged or has an unsupported format, if it holds no real system, if the
        system exceeds `max_memory`, or if the variable is ambiguous or does not exist. In the last
        two cases, the error's attribute ``names`` lists the variables that could be the system.

    Warns
    -----
    ConvergenceWarning
        If the automatically selected variable may be the wrong one. That is the case if the file
        also holds a much larger array with four or more axes, or if the variable is a scalar field
        such as ``r(n).t`` of a struct array with other fields. Pass `name` to confirm the choice.

    See Also
    --------
    linearize : Compute the matrices along an orbit of a map.
    linearize_flow : Compute the matrices along a solution of a differential equation.

    Notes
    -----
    A NumPy file must hold one matrix or an array of shape ``(N, d, d)``. A MATLAB file may hold one
    matrix, dense or sparse, or any of these:

    - an array of size ``d x d x N``, whose pages ``A(:, :, n)`` are the matrices;
    - an array of size ``N x d x d`` with ``N != d``;
    - a cell array ``A{n}`` with one row or one column;
    - a struct array with one matrix ``r(n).A`` per step.

    The matrices in a cell array or a struct array may be sparse. They are read one at a time, so an
    array of pages loads much faster. MAT-files of version 7.3 need the package h5py. In Octave,
    write the file with ``save -v7``. A text file is refused, since a table does not say whether it
    lists rows or columns; the error message shows how to read it with `numpy.loadtxt`.

    Without `name`, the only variable that is a stack of square matrices is read. A top-level
    variable takes precedence over a field of a struct, unless the field holds more matrices. A
    short cell array of scalars such as ``{1.4, 0.3}``, or a single cell, probably holds parameters,
    and is read only if it is named or if the file holds nothing else. If there is no other stack, a
    single matrix is read, provided that no other variable holds a square matrix or more numbers.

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
    with open_variables(path) as listing:
        variable = validate_variable(listing, select_variable(listing, name), max_memory)
        with translate_read_errors():
            array = variable.read()
            stored = array.dtype if array.dtype.kind == "f" else variable.dtype
            return np.require(array, result_dtype(stored), ["C", "WRITEABLE"])


def chosen_variable(
    path: str | os.PathLike[str], name: str | None = None, *, max_memory: float = MAX_MEMORY
) -> str:
    """Return the name of the variable that `load` would read, using only the headers in the file.

    Parameters
    ----------
    path : str or os.PathLike
        A ``.npy``, ``.npz`` or ``.mat`` file.
    name : str, optional
        The variable to check. By default, it is selected automatically.
    max_memory : float, default 8 GiB
        The maximum size of the loaded matrices in bytes.

    Returns
    -------
    str
        The name of the variable.

    Raises
    ------
    OSError
        If the file cannot be opened.
    ValueError
        If the headers show that `load` would fail. Corruption within the data is not detected.

    Warns
    -----
    ConvergenceWarning
        If the automatically selected variable may be the wrong one.

    Examples
    --------
    >>> import tempfile
    >>> import numpy as np
    >>> from angcore.library.files import chosen_variable
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.savez(f"{folder}/run.npz", orbit=np.ones((51, 2)), J=np.ones((50, 2, 2)))
    ...     chosen_variable(f"{folder}/run.npz")
    'J'
    """
    with open_variables(path) as listing:
        name = select_variable(listing, name)
        validate_variable(listing, name, max_memory)
    return name


@contextmanager
def open_variables(path: str | os.PathLike[str]) -> Iterator[Listing]:
    """List the variables of a file, and add its path to any ValueError raised in the context."""
    path = Path(path).expanduser()
    try:
        with open_listing(path) as listing:
            yield listing
    except ChoiceNeeded as error:
        raise ChoiceNeeded(f"Cannot load '{path}'. {error}", error.names) from None
    except ValueError as error:
        raise ValueError(f"Cannot load '{path}'. {error}") from error.__cause__


def select_variable(listing: Listing, name: str | None) -> str:
    """Return `name` if that variable exists or, without a name, the only plausible variable.

    The Notes of `load` state the rules. If they single out no variable, raise an error.
    """
    if name is None and len(listing) == 1:
        return next(iter(listing))
    if name is not None and name in listing:
        return name

    arrays = {key: v for key, v in listing.items() if isinstance(v, LazyArray)}
    matrices = [key for key, v in arrays.items() if v.is_matrix and v.shape != (1, 1)]
    stacks = {key: v for key, v in arrays.items() if v.is_stack}
    plausible = [key for key, stack in stacks.items() if not stack.looks_like_parameters]
    names = plausible or [*matrices, *stacks]
    # Failing those, accept a long scalar field such as r(n).t, for which a warning is given below.
    plausible = plausible or [key for key in stacks if stacks[key].shape[0] > MAX_PARAMETER_CELLS]
    # A top-level variable takes precedence over a struct field that is no longer than it is.
    lengths = [stacks[key].shape[0] for key in plausible if not stacks[key].is_field]
    longest = max(lengths, default=0)
    plausible = [
        key for key in plausible if not stacks[key].is_field or stacks[key].shape[0] > longest
    ]
    contents = f"The file holds: {describe_variables(listing)}."
    if name is not None:
        problem = f"There is no variable {name!r}."
    elif matrices and not plausible:
        # Beside a larger array, such as a table of matrices, one matrix may be a mere parameter.
        sizes = {key: math.prod(v.shape) for key, v in arrays.items()}
        count = sum(v.matrix_count for v in listing.values())
        if count == 1 and sizes[matrices[0]] == max(sizes.values()):
            return matrices[0]
        problem = "No variable is a sequence of matrices, and no single matrix stands out."
    elif not stacks:
        raise ValueError(
            f"No variable is a square matrix or a stack of them. {contents} Save one array of "
            f"shape (N, d, d), or d x d x N in MATLAB.{inputs.SERIES_ADVICE}"
        )
    elif not plausible:
        problem = "The only stacks of matrices are cell arrays that look like parameter lists."
    elif len(plausible) > 1:
        problem = "Several variables could be the system."
    else:
        only = plausible[0]
        largest = max(listing, key=lambda key: listing[key].matrix_count)
        too_small = listing[largest].matrix_count > MAX_COUNT_RATIO * stacks[only].shape[0]
        if not too_small or listing[largest].has_ensemble:
            if too_small or stacks[only].looks_like_parameters:
                warn(
                    f"The variable '{only}' was read because no other could be a system, but it "
                    f"may be the wrong one. {contents} To confirm it, pass name='{only}'."
                )
            return only
        problem = (
            f"Only '{only}' could be a system, but most matrices are in '{largest}', "
            "which cannot be read as one."
        )
    raise ChoiceNeeded(f"{problem} {contents} Select a variable with the argument name=.", names)


def describe_variables(listing: Listing) -> str:
    """Describe the variables for a message, starting with those that hold the most matrices."""
    names = sorted(listing, key=lambda name: -listing[name].matrix_count)
    parts = [f"'{name}' ({listing[name]})" for name in names[:MAX_LISTED_VARIABLES]]
    if len(names) > MAX_LISTED_VARIABLES:
        parts.append(f"and {len(names) - MAX_LISTED_VARIABLES} more")
    return "; ".join(parts) or "nothing"


def validate_variable(listing: Listing, name: str, max_memory: float) -> LazyArray:
    """Return the variable `name` after checking that it is a real system that fits in memory."""
    variable = listing[name]
    if isinstance(variable, Unreadable):
        raise ValueError(f"The variable '{name}' is not a stack of matrices: it holds {variable}.")
    placeholder = np.broadcast_to(np.zeros((), variable.dtype), variable.shape)  # allocates no data
    inputs.real_array("A", placeholder)
    if not variable.is_matrix:
        inputs.check_system_shape(variable.shape)
    need = placeholder.size * result_dtype(variable.dtype).itemsize
    what = f"bytes of memory for '{name}' ({variable})"
    within_limit(what, need, "max_memory", max_memory, "Save fewer or smaller matrices")
    if variable.missing_bytes:
        raise ValueError(
            f"The file is truncated: {variable.missing_bytes:,} bytes are missing. "
            "Copy or save it again."
        )
    return variable
