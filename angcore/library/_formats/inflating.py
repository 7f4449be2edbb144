"""A file-like reader that decompresses (inflates) a zlib stream inside a file on demand."""

import zlib
from typing import IO

CHUNK_SIZE = 2**16  # the number of bytes decompressed at a time (empirical)


class InflatingReader:
    """A reader for the zlib stream in ``file[start:end]`` that keeps only one chunk in memory.

    Seeking to an earlier chunk restarts the decompression, so callers should read sequentially.
    """

    def __init__(self, file: IO[bytes], start: int, end: int) -> None:
        self.file = file
        self.start = start
        self.end = end
        self.rewind()

    def rewind(self) -> None:
        """Return to the start of the stream, and release the current chunk."""
        self.inflater = zlib.decompressobj()
        self.file_position = self.start  # the offset of the next compressed byte
        self.chunk = b""
        self.chunk_start = 0
        self.position = 0

    def seek(self, position: int, /) -> None:
        """Move to an offset in the decompressed data."""
        if position < self.chunk_start:
            self.rewind()
        self.position = position

    def read(self, count: int, /) -> bytearray:
        """Return the next `count` decompressed bytes, or fewer if the stream ends."""
        data = bytearray()
        while len(data) < count:
            offset = self.position - self.chunk_start
            piece = self.chunk[offset : offset + count - len(data)]
            if piece:
                data += piece
                self.position += len(piece)
            elif not self.inflate_next_chunk():
                break
        return data

    def verify_checksum(self) -> None:
        """Decompress the rest of the stream, so that zlib verifies the checksum at its end."""
        while self.inflate_next_chunk():
            pass

    def inflate_next_chunk(self) -> bool:
        """Decompress the next chunk. Return False if the stream has ended."""
        if self.inflater.eof:
            return False
        compressed = self.inflater.unconsumed_tail
        if not compressed:
            self.file.seek(self.file_position)
            compressed = self.file.read(min(CHUNK_SIZE, self.end - self.file_position))
            self.file_position += len(compressed)
        self.chunk_start += len(self.chunk)
        self.chunk = self.inflater.decompress(compressed, CHUNK_SIZE)
        return bool(compressed or self.chunk)
