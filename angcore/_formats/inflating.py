"""A compressed stretch of a file, read as if it were not compressed."""

import zlib
from typing import IO

CHUNK = 2**16  # bytes inflated at a time; empirical


class Inflated:
    """The zlib stream in ``file[start:end]``, of which only one chunk is in memory at a time.

    A seek backward starts from the beginning again, so read in order.
    """

    def __init__(self, file: IO[bytes], start: int, end: int) -> None:
        self.file = file
        self.start = start
        self.end = end
        self.rewind()

    def rewind(self) -> None:
        """Go to the beginning, and give back the memory."""
        self.inflater = zlib.decompressobj()
        self.source = self.start  # where the compressed bytes go on
        self.chunk = b""
        self.chunk_start = 0
        self.position = 0

    def seek(self, position: int, /) -> None:
        """Go to a position among the inflated bytes."""
        if position < self.chunk_start:
            self.rewind()
        self.position = position

    def read(self, count: int, /) -> bytearray:
        """Return the next `count` bytes, or fewer at the end."""
        data = bytearray()
        while len(data) < count:
            offset = self.position - self.chunk_start
            piece = self.chunk[offset : offset + count - len(data)]
            if piece:
                data += piece
                self.position += len(piece)
            elif not self.advance():
                break
        return data

    def verify(self) -> None:
        """Go on to the end, where zlib compares its checksum."""
        while self.advance():
            pass

    def advance(self) -> bool:
        """Inflate the next chunk, and tell whether there was one."""
        if self.inflater.eof:
            return False
        compressed = self.inflater.unconsumed_tail
        if not compressed:
            self.file.seek(self.source)
            compressed = self.file.read(min(CHUNK, self.end - self.source))
            self.source += len(compressed)
        self.chunk_start += len(self.chunk)
        self.chunk = self.inflater.decompress(compressed, CHUNK)
        return bool(compressed or self.chunk)
