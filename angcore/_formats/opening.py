"""Tell the format of a file from its first bytes, and hand it to its reader."""

import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import IO

from . import mat5, npy
from .variables import Listing

SUFFIXES = (".npy", ".npz", ".mat")
HDF5 = b"\x89HDF\r\n\x1a\n"
MAT73_HEADER = 512  # bytes before the HDF5 part of a MATLAB 7.3 file

# What Octave's save writes under any suffix unless it is given -v7, by how the file begins.
OCTAVE_FORMATS = {
    rb"# Created by Octave|(.*\n)?# name: ": "Octave's text format (the default of its save)",
    rb"Octave-1-[LB]": "Octave's -binary format",
    re.escape(HDF5): "plain HDF5 format (as from Octave's -hdf5)",
    rb"\x1f\x8b": "gzip format (as from Octave's -zip)",
}

Reader = Callable[[IO[bytes]], AbstractContextManager[Listing]]


@contextmanager
def listed(path: Path) -> Iterator[Listing]:
    """List the variables of a file, and keep it open so that one of them can be read."""
    with path.open("rb") as file, ExitStack() as stack:
        reader = reader_for(path.suffix, head=file.read(MAT73_HEADER + len(HDF5)))
        with damage_reported():
            listing = stack.enter_context(reader(file))
        yield listing


def reader_for(suffix: str, head: bytes) -> Reader:
    """Return the reader for a file that begins with `head`, or say what the file is instead."""
    for pattern, name in OCTAVE_FORMATS.items():
        if re.match(pattern, head):
            raise ValueError(
                f"It is in {name}, so it is not a .mat file as MATLAB writes them. "
                "In Octave, load it and write it again by save -v7 data.mat."
            )
    if suffix.lower() not in SUFFIXES:
        raise ValueError(f"Its suffix is '{suffix}', not one of {', '.join(SUFFIXES)}.")
    if not head:
        raise ValueError("The file is empty. Save it again.")

    if suffix.lower() == ".mat":
        if head[MAT73_HEADER:] == HDF5:
            return reader_for_version_73()
        if head[mat5.HEADER - 2 : mat5.HEADER] in mat5.BYTE_ORDERS:
            return mat5.contents
        remedy = "save -v7 in MATLAB or Octave"
    else:
        if head.startswith(b"\x93NUMPY"):
            return npy.single
        if head.startswith(b"PK"):
            return npy.archive
        remedy = "np.save or np.savez"
    raise ValueError(
        f"It is truncated, or not a {suffix.lower()} file: it begins with {head[:16]!r}. "
        f"Write it by {remedy}."
    )


def reader_for_version_73() -> Reader:
    """Import the one reader that has an optional dependency."""
    try:
        import h5py  # noqa: F401
    except ImportError as error:
        raise ValueError(
            "It is a MATLAB 7.3 file, which needs h5py: pip install h5py, or save it with -v7."
        ) from error
    from . import mat73

    return mat73.contents


@contextmanager
def damage_reported() -> Iterator[None]:
    """Turn the many exceptions that readers raise on a broken file into one."""
    try:
        yield
    except MemoryError as error:
        raise ValueError(
            "The memory ran out while reading it: less is free than max_memory allows. "
            "Save fewer steps, or free some memory."
        ) from error
    except Exception as error:
        raise ValueError(
            f"The file is truncated or damaged ({type(error).__name__}: {error}). "
            "Copy or save it again."
        ) from error
