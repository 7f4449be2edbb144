"""The reader for MAT-files of level 5, which ``save -v6`` and ``save -v7`` write.

SciPy can neither list the fields of a struct nor read a single field, so this module parses the
format itself. After its header, a file is a sequence of *data elements*. Each consists of a *tag*,
which gives its data type and length, and its content. An array is an element that contains further
elements: its flags, its dimensions, its name, and then its numbers or its member arrays. The
constants below are from the MathWorks manual "MAT-File Format".
"""

import io
import math
import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from . import matlab
from .inflating import InflatingReader
from .variables import LazyArray, Listing, Unreadable

HEADER_SIZE = 128  # in bytes, of which the last two give the byte order
BYTE_ORDERS = {b"IM": "<", b"MI": ">"}
TAG_SIZE = 8  # in bytes; every element is padded to a multiple of this size

# Data types of elements
UINT8 = 2
ARRAY = 14
COMPRESSED = 15
ELEMENT_DTYPES = {
    1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8",
}  # fmt: skip

# Array classes and array flags
CELL = 1
STRUCT = 2
CHAR = 4
SPARSE = 5
DOUBLE = 6
SINGLE = 7
NUMERIC = range(5, 16)  # sparse, double, single and the integers
OPAQUE = 17  # strings, tables and other objects
CLASS_BITS = 0xFF
LOGICAL_BIT = 0x200
COMPLEX_BIT = 0x800


@dataclass(slots=True)
class Cursor:
    """A read position in a sequence of data elements."""

    stream: IO[bytes] | InflatingReader
    byte_order: str
    position: int

    def copy(self) -> "Cursor":
        """Return an independent cursor at the same position."""
        return Cursor(self.stream, self.byte_order, self.position)

    def read_bytes(self, count: int) -> bytes | bytearray:
        """Read exactly `count` bytes, or raise an EOFError."""
        self.stream.seek(self.position)
        data = self.stream.read(count)
        if len(data) != count:
            raise EOFError("the data ends unexpectedly")
        self.position += count
        return data

    def read_tag(self) -> tuple[int, int]:
        """Read the data type and the length of an array element, compressed or not."""
        return struct.unpack(self.byte_order + "II", self.read_bytes(TAG_SIZE))

    def read_element(self) -> tuple[int, bytes | bytearray]:
        """Read the data type and the content of an element that is not an array."""
        tag = self.read_bytes(TAG_SIZE)
        data_type, length = struct.unpack(self.byte_order + "II", tag)
        small_length, small_type = divmod(data_type, 2**16)
        if small_length:  # a small element, of up to four bytes, is stored inside its tag
            return small_type, tag[4 : 4 + small_length]
        content = self.read_bytes(length)
        self.position += -length % TAG_SIZE
        return data_type, content

    def read_numbers(self) -> NDArray[Any]:
        """Read a numeric element as a one-dimensional array."""
        data_type, content = self.read_element()
        return np.frombuffer(content, self.byte_order + ELEMENT_DTYPES[data_type])

    def read_text(self) -> str:
        """Read an element that holds an array name or field names."""
        _, content = self.read_element()
        return content.decode("latin1")


@contextmanager
def open_listing(file: IO[bytes]) -> Iterator[Listing]:
    """List the variables of a MAT-file of level 5."""
    size = file.seek(0, io.SEEK_END)
    file.seek(HEADER_SIZE - 2)
    byte_order = BYTE_ORDERS[file.read(2)]
    cursor = Cursor(file, byte_order, HEADER_SIZE)
    listing: Listing = {}
    while cursor.position < size:
        start = cursor.copy()
        data_type, length = cursor.read_tag()
        if data_type == COMPRESSED:
            stream = InflatingReader(file, cursor.position, cursor.position + length)
            listing.update(list_compressed(stream, byte_order))
            cursor.position += length
        else:
            array = StoredArray(start)
            listing.update(array.list_variables())
            cursor.position = array.end()
    if cursor.position > size:
        raise EOFError(f"the last {cursor.position - size:,} bytes are missing")
    yield listing


def list_compressed(stream: InflatingReader, byte_order: str) -> Listing:
    """List the variables of a compressed array. Reading any of them also verifies the checksum."""

    def read_and_verify(read: Callable[[], NDArray[Any]]) -> NDArray[Any]:
        numbers = read()
        stream.verify_checksum()
        return numbers

    listing = StoredArray(Cursor(stream, byte_order, 0)).list_variables()
    stream.rewind()
    for name, variable in listing.items():
        if isinstance(variable, LazyArray):
            listing[name] = replace(variable, read=partial(read_and_verify, variable.read))
    return listing


class StoredArray:
    """An array element. The constructor reads its header and moves the cursor to its content."""

    def __init__(self, cursor: Cursor) -> None:
        data_type, length = cursor.read_tag()
        if data_type != ARRAY:
            raise ValueError(f"expected an array, but found an element of type {data_type}")
        self.content = cursor
        self.stated_end = cursor.position + length
        self.members_end: int | None = None  # set when `members` has been exhausted

        # An empty cell may have no header at all, and an opaque object has no dimensions.
        self.flags = int(cursor.read_numbers()[0]) if length else DOUBLE
        self.array_class = self.flags & CLASS_BITS
        self.shape: tuple[int, ...] = (0, 0)
        if length and self.array_class != OPAQUE:
            self.shape = tuple(cursor.read_numbers().tolist())
        self.name = cursor.read_text() if length else ""
        self.fields = read_field_names(cursor) if self.array_class == STRUCT else ()

    def list_variables(self) -> Listing:
        """List this array as one variable or, if it is a struct, list its fields."""
        if not self.name:  # MATLAB's internal storage for objects and function handles
            return {}
        return dict(matlab.list_variables(self.name, self.describe()))

    def describe(self) -> matlab.Node:
        """Describe the array from its header, without reading its data."""
        if self.array_class in (CELL, STRUCT):
            return matlab.Container(self.shape, self.members, self.fields)
        if self.array_class == CHAR:
            return Unreadable("text")
        if self.array_class not in NUMERIC:
            return Unreadable("a MATLAB object")
        if self.flags & COMPLEX_BIT:
            return LazyArray(self.shape, np.dtype(complex), self.read)
        dtype = np.float32 if self.array_class == SINGLE else np.float64
        return LazyArray(self.shape, np.dtype(dtype), self.read)

    def members(self) -> Iterator[matlab.Node]:
        """Yield a description of each array inside a cell array or a struct."""
        count = math.prod(self.shape)
        if self.array_class == STRUCT:
            count *= len(self.fields)
        cursor = self.content.copy()
        for _ in range(count):
            member = StoredArray(cursor.copy())
            yield member.describe()
            cursor.position = member.end()
        self.members_end = cursor.position

    def end(self) -> int:
        """Return the position at which the next array starts.

        Octave overstates the length of a character array that is stored as a small element, such as
        ``['ab'; 'cd']``, and hence the length of every cell array or struct that contains it. The
        end of these three classes of array is therefore found from their content.
        """
        if self.array_class == CHAR and 0 < self.stated_end - self.content.position < 2 * TAG_SIZE:
            cursor = self.content.copy()
            cursor.read_element()
            return cursor.position
        if self.array_class in (CELL, STRUCT) and self.members_end is None:
            for _ in self.members():
                pass
        return self.members_end or self.stated_end

    def read(self) -> NDArray[Any]:
        """Read the real part as a dense array, whose stored type may be narrower than its class."""
        cursor = self.content.copy()
        first = cursor.read_numbers()
        logical = self.flags & LOGICAL_BIT
        # Octave stores a sparse logical matrix with the class of a dense one, so it can be
        # recognised only by the further elements that follow the first.
        sparse = self.array_class == SPARSE or (logical and cursor.position < self.stated_end)
        if not sparse:
            return first.reshape(self.shape, order="F")
        column_pointers = cursor.read_numbers()  # the first element held the row indices
        data_type, content = cursor.read_element()
        if logical and len(content) <= len(first):  # MATLAB mislabels these bytes as doubles
            data_type = UINT8
        values = np.frombuffer(content, cursor.byte_order + ELEMENT_DTYPES[data_type])
        return matlab.csc_to_dense(self.shape, first, column_pointers, values)


def read_field_names(cursor: Cursor) -> tuple[str, ...]:
    """Read the field names of a struct, which are padded with null bytes to a common width."""
    width = int(cursor.read_numbers()[0])
    padded = cursor.read_text()
    if not padded:
        return ()
    return tuple(padded[i : i + width].split("\0")[0] for i in range(0, len(padded), width))
