"""Read a system from a NumPy or MATLAB file."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from ._base import inputs
from ._base.types import Array

SUFFIXES = (".npy", ".npz", ".mat")
HDF5 = b"\x89HDF\r\n\x1a\n"


def load(path: str | os.PathLike[str], name: str | None = None) -> Array:
    """Return the matrices in a file, as a float array of shape ``(N, d, d)``.

    Parameters
    ----------
    path : str or path
        A ``.npy`` or ``.npz`` file with an array ``(N, d, d)``, or a MATLAB ``.mat`` file with
        pages ``d x d x N`` or a cell array of matrices. Version 7.3 needs h5py. Nothing is ever
        unpickled.
    name : str, optional
        The variable to read. It is needed only if several have a fitting shape.
    """
    path = Path(path).expanduser()
    try:
        variables = read_variables(path)
        name = choose(variables, name)
        return np.ascontiguousarray(inputs.system_view(variables[name]), dtype=float)
    except ValueError as error:
        raise ValueError(f"Cannot load '{path}'. {error}") from error.__cause__


def read_variables(path: Path) -> dict[str, Any]:
    """Return each variable, with time first, or a description of one that is no array."""
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise ValueError(f"Its suffix is '{path.suffix}', not one of {', '.join(SUFFIXES)}.")
    with path.open("rb") as file:
        head = file.read(520)
        file.seek(0)
        if not head:
            raise ValueError("The file is empty. Save it again.")
        if suffix != ".mat" and head.startswith((b"\x93NUMPY", b"PK")):
            return read_numpy(file)
        if suffix == ".mat" and head[512:] == HDF5:
            return read_matlab_73(file)
        if suffix == ".mat" and head[126:128] in (b"IM", b"MI"):
            return read_matlab(file)
    how = "save -v7 in MATLAB or Octave" if suffix == ".mat" else "np.save or np.savez"
    raise ValueError(
        f"It is truncated, or not a {suffix} file: it begins with {head[:16]!r}. Write it by {how}."
    )


@contextmanager
def damage_reported() -> Iterator[None]:
    """Turn the many exceptions that readers raise on a broken file into one."""
    try:
        yield
    except Exception as error:
        raise ValueError(
            f"The file is truncated or damaged ({type(error).__name__}: {error}). "
            "Copy or save it again."
        ) from error


def read_numpy(file: IO[bytes]) -> dict[str, Any]:
    """Read one array, or an archive of them."""

    def unless_pickled(read: Any, *arguments: Any) -> Any:
        try:
            return read(*arguments)
        except ValueError as error:
            if "allow_pickle" not in str(error):
                raise
            return "pickled objects, which are never loaded: save a numeric array instead"

    with damage_reported():
        content = unless_pickled(lambda: np.load(file, allow_pickle=False))
        if not isinstance(content, np.lib.npyio.NpzFile):
            return {"array": content}
        return {name: unless_pickled(content.get, name) for name in content}


def read_matlab(file: IO[bytes]) -> dict[str, Any]:
    """Read a MAT-file of version 5 to 7."""
    from scipy.io import loadmat

    with damage_reported():
        content = loadmat(file)
    return {name: time_first(value) for name, value in content.items() if name[:2] != "__"}


def read_matlab_73(file: IO[bytes]) -> dict[str, Any]:
    """Read a MAT-file of version 7.3, which is HDF5 with the axes reversed."""
    try:
        import h5py
    except ImportError as error:
        raise ValueError(
            "It is a MATLAB 7.3 file, which needs h5py: pip install h5py, or save it with -v7."
        ) from error

    def value(node: Any, top: bool) -> Any:
        kind = node.attrs.get("MATLAB_class", "double")
        kind = kind.decode() if isinstance(kind, bytes) else kind
        if not isinstance(node, h5py.Dataset) or kind == "char" or "MATLAB_empty" in node.attrs:
            return f"a MATLAB {kind} with no dense numbers"
        array = node[()].T
        if array.dtype.names == ("real", "imag"):
            return array["real"] + 1j * array["imag"]
        if kind == "cell" and top:
            for index in np.ndindex(array.shape):
                array[index] = value(node.file[array[index]], top=False)
        return array

    with damage_reported(), h5py.File(file, "r") as content:
        found = {name: value(node, top=True) for name, node in content.items() if name[0] != "#"}
    return {name: time_first(array) for name, array in found.items()}


def time_first(value: Any) -> Any:
    """Stack a row or column of cells, or turn MATLAB's pages ``d x d x N`` into ``(N, d, d)``."""
    if not isinstance(value, np.ndarray):
        return value
    if value.dtype.names:
        return "a struct: save the field that holds the matrices as a variable of its own"
    if value.dtype == object:
        cells = [cell.toarray() if hasattr(cell, "toarray") else cell for cell in value.flat]
        if not cells or value.size != max(value.shape):
            return f"a cell array of shape {value.shape}, which is not one row or column"
        for i, cell in enumerate(cells):
            if np.ndim(cell) != 2 or np.shape(cell) != np.shape(cells[0]):
                return f"a cell array whose cell {i + 1} is not a matrix of the common size"
        return np.stack(cells)
    return value.transpose(2, 0, 1) if value.ndim == 3 and len(value) == value.shape[1] else value


def choose(variables: dict[str, Any], name: str | None) -> str:
    """Return the name of the variable to use: the one asked for, or the only one that fits."""
    listing = "; ".join(
        f"'{key}' ({value if isinstance(value, str) else f'shape {np.shape(value)}'})"
        for key, value in variables.items()
    )
    if name is None:
        fitting = [key for key, value in variables.items() if fits(value)]
        names = fitting or list(variables)
        if len(names) != 1:
            problem = "Several variables fit" if fitting else "No variable is a stack of matrices"
            remedy = (
                "Choose one with name="
                if fitting
                else "Save one array of shape (N, d, d), or d x d x N in MATLAB"
            )
            raise ValueError(f"{problem}. It holds: {listing or 'nothing'}. {remedy}.")
        name = names[0]
    if name not in variables:
        raise ValueError(f"It has no variable {name!r}. Choose one of: {listing}.")
    if isinstance(variables[name], str):
        raise ValueError(f"'{name}' holds {variables[name]}.")
    return name


def fits(value: Any) -> bool:
    """Tell whether a variable is a stack of square matrices.

    Complex ones count, so that a real bystander is never picked silently in their place.
    """
    shape = np.shape(value)
    return len(shape) == 3 and shape[1] == shape[2] and value.size and value.dtype.kind in "biufc"
