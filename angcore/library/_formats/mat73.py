"""The reader for MAT-files of version 7.3, which are HDF5 files with the axes in reverse order."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO, Any

import h5py
import numpy as np
from numpy.typing import NDArray

from . import matlab
from .variables import LazyArray, Listing, Unreadable

NUMERIC_CLASSES = ("double", "single", "logical", "int", "uint")  # prefixes of class names


@contextmanager
def open_listing(file: IO[bytes]) -> Iterator[Listing]:
    """List the variables of a MAT-file of version 7.3."""
    with h5py.File(file, "r") as root:
        listing: Listing = {}
        for name in root:
            if not name.startswith("#"):  # "#refs#" and "#subsystem#" are internal storage
                listing.update(matlab.list_variables(name, describe(root[name])))
        yield listing


def describe(item: Any) -> matlab.Node:
    """Describe the MATLAB value that an HDF5 group or dataset stores, without reading its data."""
    matlab_class = item.attrs.get("MATLAB_class", "")
    if isinstance(matlab_class, bytes):
        matlab_class = matlab_class.decode()

    if isinstance(item, h5py.Group):
        if "MATLAB_sparse" in item.attrs:
            return describe_sparse(item)
        if matlab_class in ("struct", ""):
            return matlab.Container((1, 1), lambda: map(describe, item.values()), tuple(item))
    elif "MATLAB_empty" in item.attrs:
        return Unreadable("an empty array")
    elif h5py.check_ref_dtype(item.dtype):  # a cell array, or one field of a struct array
        has_sibling_fields = not matlab_class and len(item.parent) > 1
        return matlab.Container(item.shape[::-1], partial(members, item), (), has_sibling_fields)
    elif not matlab_class or matlab_class.startswith(NUMERIC_CLASSES):
        return LazyArray(item.shape[::-1], dataset_dtype(item), lambda: item[()].T)
    return Unreadable(f"a value of the MATLAB class {matlab_class}")


def members(references: Any) -> Iterator[matlab.Node]:
    """Yield a description of each cell that a dataset of object references points to."""
    root = references.file
    for reference in references[()].flat:
        yield describe(root[reference])


def dataset_dtype(dataset: Any) -> np.dtype[Any]:
    """Return the NumPy type of a dataset. MATLAB stores complex numbers as pairs of fields."""
    if dataset.dtype.names == ("real", "imag"):
        return np.dtype(complex)
    return np.dtype(dataset.dtype)


def describe_sparse(group: Any) -> LazyArray:
    """Describe a sparse matrix in compressed sparse column (CSC) format.

    The group holds the column pointers "jc" and, unless the matrix is zero, the row indices "ir"
    and the entries "data".
    """
    shape = (int(group.attrs["MATLAB_sparse"]), group["jc"].size - 1)
    if "data" not in group:
        return LazyArray(shape, np.dtype(float), partial(np.zeros, shape))

    def read() -> NDArray[Any]:
        return matlab.csc_to_dense(shape, group["ir"][()], group["jc"][()], group["data"][()])

    return LazyArray(shape, dataset_dtype(group["data"]), read)
