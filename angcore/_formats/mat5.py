"""MAT-files of level 5, which ``save -v6`` and ``save -v7`` write.

SciPy can neither list the fields of a struct nor read one of them alone, so we walk the file
ourselves. It is a row of *elements*, each a tag (type and length) and its content. An array is an
element that holds further ones: flags, dimensions, name, and then its numbers or its members. The
numbers below are those of MathWorks' manual "MAT-File Format".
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
from .inflating import Inflated
from .variables import Listing, Numbers, Other

HEADER = 128  # bytes before the first element; the last two give the byte order
BYTE_ORDERS = {b"IM": "<", b"MI": ">"}
TAG = 8  # bytes of a tag; elements are padded to a multiple of this

# Types of elements
UINT8 = 2
ARRAY = 14
COMPRESSED = 15
STORED_AS = {
    1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8",
}  # fmt: skip

# Classes of arrays, and their flags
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
    """A place in a row of elements."""

    stream: IO[bytes] | Inflated
    byte_order: str
    position: int

    def copy(self) -> "Cursor":
        """Return a cursor at the same place, which moves on its own."""
        return Cursor(self.stream, self.byte_order, self.position)

    def take(self, count: int) -> bytes | bytearray:
        """Read `count` bytes."""
        self.stream.seek(self.position)
        data = self.stream.read(count)
        if len(data) != count:
            raise EOFError("the data ends too early")
        self.position += count
        return data

    def tag(self) -> tuple[int, int]:
        """Read the type and the length of an array, compressed or not."""
        return struct.unpack(self.byte_order + "II", self.take(TAG))

    def element(self) -> tuple[int, bytes | bytearray]:
        """Read the type and the content of any other element."""
        tag = self.take(TAG)
        kind, length = struct.unpack(self.byte_order + "II", tag)
        short_length, short_kind = divmod(kind, 2**16)
        if short_length:  # a content of up to four bytes lies in the second half of the tag
            return short_kind, tag[4 : 4 + short_length]
        content = self.take(length)
        self.position += -length % TAG
        return kind, content

    def numbers(self) -> NDArray[Any]:
        """Read an element of numbers."""
        kind, content = self.element()
        return np.frombuffer(content, self.byte_order + STORED_AS[kind])

    def text(self) -> str:
        """Read an element that holds names."""
        _, content = self.element()
        return content.decode("latin1")


@contextmanager
def contents(file: IO[bytes]) -> Iterator[Listing]:
    """List the variables of a file."""
    size = file.seek(0, io.SEEK_END)
    file.seek(HEADER - 2)
    byte_order = BYTE_ORDERS[file.read(2)]
    cursor = Cursor(file, byte_order, HEADER)
    listing: Listing = {}
    while cursor.position < size:
        start = cursor.copy()
        kind, length = cursor.tag()
        if kind == COMPRESSED:
            stream = Inflated(file, cursor.position, cursor.position + length)
            listing.update(compressed_variables(stream, byte_order))
            cursor.position += length
        else:
            array = StoredArray(start)
            listing.update(array.variables())
            cursor.position = array.end()
    if cursor.position > size:
        raise EOFError(f"its last {cursor.position - size:,} bytes are missing")
    yield listing


def compressed_variables(stream: Inflated, byte_order: str) -> Listing:
    """List a compressed array, such that reading from it also compares the checksum."""

    def verified(read: Callable[[], NDArray[Any]]) -> NDArray[Any]:
        numbers = read()
        stream.verify()
        return numbers

    listing = StoredArray(Cursor(stream, byte_order, 0)).variables()
    stream.rewind()
    for name, variable in listing.items():
        if isinstance(variable, Numbers):
            listing[name] = replace(variable, read=partial(verified, variable.read))
    return listing


class StoredArray:
    """An array in the file. Making one reads its header, and moves the cursor to its content."""

    def __init__(self, cursor: Cursor) -> None:
        kind, length = cursor.tag()
        if kind != ARRAY:
            raise ValueError(f"an element of type {kind} stands where an array should")
        self.content = cursor
        self.stated_end = cursor.position + length
        self.members_end: int | None = None  # known once they have been gone through

        # An empty cell may have no header at all, and an opaque object has no dimensions.
        self.flags = int(cursor.numbers()[0]) if length else DOUBLE
        self.kind = self.flags & CLASS_BITS
        self.shape: tuple[int, ...] = (0, 0)
        if length and self.kind != OPAQUE:
            self.shape = tuple(cursor.numbers().tolist())
        self.name = cursor.text() if length else ""
        self.fields = field_names(cursor) if self.kind == STRUCT else ()

    def variables(self) -> Listing:
        """List this array, or its fields."""
        if not self.name:  # MATLAB's own store for objects and function handles
            return {}
        return dict(matlab.variables(self.name, self.describe()))

    def describe(self) -> matlab.Node:
        """Say what the array is, and how to read it."""
        if self.kind in (CELL, STRUCT):
            return matlab.Container(self.shape, self.members, self.fields)
        if self.kind == CHAR:
            return Other("text")
        if self.kind not in NUMERIC:
            return Other("a MATLAB object")
        if self.flags & COMPLEX_BIT:
            return Numbers(self.shape, np.dtype(complex), self.read)
        if self.kind == SINGLE:
            return Numbers(self.shape, np.dtype(np.float32), self.read)
        return Numbers(self.shape, np.dtype(float), self.read)

    def members(self) -> Iterator[matlab.Node]:
        """Go through the arrays inside a cell array or a struct."""
        count = math.prod(self.shape)
        if self.kind == STRUCT:
            count *= len(self.fields)
        cursor = self.content.copy()
        for _ in range(count):
            member = StoredArray(cursor.copy())
            yield member.describe()
            cursor.position = member.end()
        self.members_end = cursor.position

    def end(self) -> int:
        """Return where the next array starts.

        Octave overstates the length of text that fits into its tag, such as ``['ab'; 'cd']``, and
        with it that of every cell or struct around them. So we find their end from their content.
        """
        if self.kind == CHAR and 0 < self.stated_end - self.content.position < 2 * TAG:
            cursor = self.content.copy()
            cursor.element()
            return cursor.position
        if self.kind in (CELL, STRUCT) and self.members_end is None:
            for _ in self.members():
                pass
        return self.members_end or self.stated_end

    def read(self) -> NDArray[Any]:
        """Read the real part, which may be stored in any type that holds it exactly."""
        cursor = self.content.copy()
        first = cursor.numbers()
        logical = self.flags & LOGICAL_BIT
        # Octave gives a sparse logical matrix the class of a full one. Only its length tells.
        sparse = self.kind == SPARSE or (logical and cursor.position < self.stated_end)
        if not sparse:
            return first.reshape(self.shape, order="F")
        starts = cursor.numbers()
        kind, content = cursor.element()
        if logical and len(content) <= len(first):  # MATLAB tags these bytes as doubles
            kind = UINT8
        values = np.frombuffer(content, cursor.byte_order + STORED_AS[kind])
        return matlab.dense(self.shape, rows=first, starts=starts, values=values)


def field_names(cursor: Cursor) -> tuple[str, ...]:
    """Read the names of a struct's fields, which are padded with zeros to one width."""
    width = int(cursor.numbers()[0])
    padded = cursor.text()
    if not padded:
        return ()
    return tuple(padded[i : i + width].split("\0")[0] for i in range(0, len(padded), width))
