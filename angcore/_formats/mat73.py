"""MAT-files of version 7.3, which are HDF5 with the axes reversed."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO, Any

import h5py
import numpy as np
from numpy.typing import NDArray

from . import matlab
from .variables import Listing, Numbers, Other

NUMERIC = ("double", "single", "logical", "int", "uint")  # how the names of these classes begin


@contextmanager
def contents(file: IO[bytes]) -> Iterator[Listing]:
    """List the variables of a file."""
    with h5py.File(file, "r") as root:
        listing: Listing = {}
        for name in root:
            if not name.startswith("#"):  # "#refs#" and "#subsystem#" hold parts of the others
                listing.update(matlab.variables(name, describe(root[name])))
        yield listing


def describe(item: Any) -> matlab.Node:
    """Describe a group or a dataset."""
    attributes = item.attrs
    kind = attributes.get("MATLAB_class", "")
    if isinstance(kind, bytes):
        kind = kind.decode()

    if isinstance(item, h5py.Group):
        if "MATLAB_sparse" in attributes:
            return describe_sparse(item)
        if kind in ("struct", ""):
            return matlab.Container((1, 1), lambda: map(describe, item.values()), tuple(item))
    elif "MATLAB_empty" in attributes:
        return Other("an empty array")
    elif h5py.check_ref_dtype(item.dtype):  # a cell array, or one field of a struct array
        beside_fields = not kind and len(item.parent) > 1
        return matlab.Container(item.shape[::-1], partial(members, item), (), beside_fields)
    elif not kind or kind.startswith(NUMERIC):
        return Numbers(item.shape[::-1], number_type(item), lambda: item[()].T)
    return Other(f"a MATLAB {kind}")


def members(references: Any) -> Iterator[matlab.Node]:
    """Go through the cells to which a dataset refers."""
    root = references.file
    for reference in references[()].flat:
        yield describe(root[reference])


def number_type(dataset: Any) -> np.dtype[Any]:
    """Return the type of a dataset's numbers. Complex ones are stored as pairs."""
    if dataset.dtype.names == ("real", "imag"):
        return np.dtype(complex)
    return np.dtype(dataset.dtype)


def describe_sparse(group: Any) -> Numbers:
    """Describe a sparse matrix. One that is all zero has neither rows "ir" nor "data"."""
    shape = (int(group.attrs["MATLAB_sparse"]), group["jc"].size - 1)
    if "data" not in group:
        return Numbers(shape, np.dtype(float), partial(np.zeros, shape))

    def read() -> NDArray[Any]:
        return matlab.dense(shape, group["ir"][()], group["jc"][()], group["data"][()])

    return Numbers(shape, number_type(group["data"]), read)
