"""The reader for NumPy's ``.npy`` files, and for ``.npz`` files, which are zip archives of them."""

import io
import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from typing import IO, Any
from zipfile import ZipFile

from numpy.lib import format as npy_format
from numpy.typing import NDArray

from .variables import LazyArray, Listing, Unreadable, Variable

Opener = Callable[[], AbstractContextManager[IO[bytes]]]


@contextmanager
def open_npy(file: IO[bytes]) -> Iterator[Listing]:
    """List the single variable of a ``.npy`` file under the name "array"."""
    size = file.seek(0, io.SEEK_END)
    yield {"array": describe(lambda: nullcontext(file), size)}


@contextmanager
def open_npz(file: IO[bytes]) -> Iterator[Listing]:
    """List the variables of a ``.npz`` file."""
    with ZipFile(file) as zipped:
        listing = {}
        for member in zipped.infolist():
            name = member.filename.removesuffix(".npy")
            listing[name] = describe(partial(zipped.open, member), member.file_size)
        yield listing


def describe(opener: Opener, size: int) -> Variable:
    """Describe an array from its header. `size` is the length of its file in bytes."""
    with opener() as file:
        file.seek(0)
        if file.read(len(npy_format.MAGIC_PREFIX)) != npy_format.MAGIC_PREFIX:
            return Unreadable("data that is not a NumPy array")
        file.seek(0)
        if npy_format.read_magic(file) == (1, 0):
            shape, _, dtype = npy_format.read_array_header_1_0(file)
        else:
            shape, _, dtype = npy_format.read_array_header_2_0(file)
        expected_size = file.tell() + math.prod(shape) * dtype.itemsize
    if dtype.hasobject:
        return Unreadable("pickled objects, which are never loaded; save a numeric array instead")
    return LazyArray(
        shape, dtype, partial(read, opener), missing_bytes=max(expected_size - size, 0)
    )


def read(opener: Opener) -> NDArray[Any]:
    """Read the data of an array, without ever unpickling it."""
    with opener() as file:
        file.seek(0)
        return npy_format.read_array(file, allow_pickle=False)
