"""NumPy's files: one array, or a zip archive of them."""

import io
import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from typing import IO, Any
from zipfile import ZipFile

from numpy.lib import format as npy_format
from numpy.typing import NDArray

from .variables import Listing, Numbers, Other, Variable

Opener = Callable[[], AbstractContextManager[IO[bytes]]]


@contextmanager
def single(file: IO[bytes]) -> Iterator[Listing]:
    """List a ``.npy`` file, whose one variable has no name of its own."""
    size = file.seek(0, io.SEEK_END)
    yield {"array": describe(lambda: nullcontext(file), size)}


@contextmanager
def archive(file: IO[bytes]) -> Iterator[Listing]:
    """List a ``.npz`` file."""
    with ZipFile(file) as zipped:
        listing = {}
        for member in zipped.infolist():
            name = member.filename.removesuffix(".npy")
            listing[name] = describe(partial(zipped.open, member), member.file_size)
        yield listing


def describe(opener: Opener, size: int) -> Variable:
    """Read the header of an array that takes `size` bytes in all."""
    with opener() as file:
        file.seek(0)
        if file.read(len(npy_format.MAGIC_PREFIX)) != npy_format.MAGIC_PREFIX:
            return Other("something else than an array")
        file.seek(0)
        if npy_format.read_magic(file) == (1, 0):
            shape, _, dtype = npy_format.read_array_header_1_0(file)
        else:
            shape, _, dtype = npy_format.read_array_header_2_0(file)
        promised = file.tell() + math.prod(shape) * dtype.itemsize
    if dtype.hasobject:
        return Other("pickled objects, which are never loaded: save a numeric array instead")
    return Numbers(shape, dtype, partial(read, opener), missing_bytes=max(promised - size, 0))


def read(opener: Opener) -> NDArray[Any]:
    """Read the array itself."""
    with opener() as file:
        file.seek(0)
        return npy_format.read_array(file, allow_pickle=False)
