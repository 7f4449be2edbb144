"""Detect the format of a file from its suffix and first bytes, and open it with its reader."""

import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import IO

from . import mat5, npy
from .variables import Listing

SUFFIXES = (".npy", ".npz", ".mat")
HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
MAT73_HEADER_SIZE = 512  # bytes before the HDF5 part of a MATLAB 7.3 file

# The unsupported formats that Octave's save can write under any suffix, keyed by their first bytes.
OCTAVE_FORMATS = {
    rb"# Created by Octave|(.*\n)?# name: ": "Octave's text format (the default of its save)",
    rb"Octave-1-[LB]": "Octave's -binary format",
    re.escape(HDF5_SIGNATURE): "plain HDF5 format (as from Octave's -hdf5)",
    rb"\x1f\x8b": "gzip format (as from Octave's -zip)",
}

# Text has a digit and no control character but white space, or it begins with the mark of UTF-16.
# A MAT-file that is cut off within its header is not meant.
TEXT = re.compile(rb"\xff\xfe|\xfe\xff|(?!MATLAB)(?=\D*\d)[^\x00-\x08\x0e-\x1f]*\Z")
TEXT_RECIPE = (
    "The file is text, which is not read, because a table does not say whether it lists rows or "
    "columns. If each line holds one d x d matrix, row after row, use "
    "table = np.loadtxt(path, ndmin=2, comments=None) and A = table.reshape(len(table), d, d). "
    "Add delimiter=',' for commas and skiprows=1 for a header, and take A.mT if it lists columns. "
    "Then np.save('data.npy', A) writes a file that can be loaded. If the numbers have only five "
    "digits, say, analyse types.SimpleNamespace(matrices=A, precision=5e-5) instead."
)

Reader = Callable[[IO[bytes]], AbstractContextManager[Listing]]


@contextmanager
def open_listing(path: Path) -> Iterator[Listing]:
    """List the variables of a file, and keep the file open so that their data can be read."""
    with path.open("rb") as file, ExitStack() as stack:
        reader = select_reader(path.suffix, head=file.read(MAT73_HEADER_SIZE + len(HDF5_SIGNATURE)))
        with translate_read_errors():
            listing = stack.enter_context(reader(file))
        yield listing


def select_reader(suffix: str, head: bytes) -> Reader:
    """Return the reader for a file that begins with the bytes `head`, or raise a ValueError."""
    for pattern, name in OCTAVE_FORMATS.items():
        if re.match(pattern, head):
            raise ValueError(
                f"The file is in {name}, so it is not a .mat file in MATLAB's format. "
                "In Octave, load it and write it again with save -v7 data.mat."
            )
    if TEXT.match(head):
        raise ValueError(TEXT_RECIPE)
    if suffix.lower() not in SUFFIXES:
        raise ValueError(
            f"The suffix is '{suffix}', which is not supported. "
            f"Save the matrices in one of the formats {', '.join(SUFFIXES)}."
        )
    if not head:
        raise ValueError("The file is empty. Save it again.")

    if suffix.lower() == ".mat":
        if head[MAT73_HEADER_SIZE:] == HDF5_SIGNATURE:
            return import_mat73_reader()
        if head[mat5.HEADER_SIZE - 2 : mat5.HEADER_SIZE] in mat5.BYTE_ORDERS:
            return mat5.open_listing
        remedy = "save -v7 in MATLAB or Octave"
    else:
        if head.startswith(b"\x93NUMPY"):
            return npy.open_npy
        if head.startswith(b"PK"):
            return npy.open_npz
        remedy = "np.save or np.savez"
    raise ValueError(
        f"The file begins with {head[:16]!r}, so it is truncated or not a {suffix.lower()} file. "
        f"Write it again with {remedy}."
    )


def import_mat73_reader() -> Reader:
    """Import and return the reader for MATLAB 7.3 files, which needs the optional h5py."""
    try:
        import h5py  # noqa: F401
    except ImportError as error:
        raise ValueError(
            "The file is in MATLAB's 7.3 format, which needs h5py, but h5py could not be imported. "
            "Run pip install h5py, or save the file with -v7."
        ) from error
    from . import mat73

    return mat73.open_listing


@contextmanager
def translate_read_errors() -> Iterator[None]:
    """Convert any exception that a reader raises into a ValueError that names the likely cause."""
    try:
        yield
    except MemoryError as error:
        raise ValueError(
            "The memory ran out while reading the file, because less is free than max_memory "
            "allows. Save fewer steps, or free some memory."
        ) from error
    except Exception as error:
        raise ValueError(
            f"The file is truncated or damaged ({type(error).__name__}: {error}). "
            "Copy or save it again."
        ) from error
