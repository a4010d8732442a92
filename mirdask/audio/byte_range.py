"""A byte range of an open file, which readers and decoders take for a whole file."""

import io
from typing import IO

from mirdask.audio.sources.opening import read_at


class Window:
    """`read` never raises, since a decoder would print the traceback: it keeps the error."""

    def __init__(self, file: IO[bytes], start: int, stop: int, name: str = "") -> None:
        self.file, self.start, self.size, self.name = file, start, max(stop - start, 0), name
        self.error: OSError | None = None
        self._position = 0

    def part(self, start: int, stop: int | None = None) -> "Window":
        stop = self.size if stop is None else min(stop, self.size)
        return Window(self.file, self.start + start, self.start + stop, self.name)

    def at(self, position: int, size: int) -> bytes:
        """Bytes from anywhere; fewer, or none, outside the range."""
        size = min(size, self.size - position)
        return read_at(self.file, self.start + position, size) if size > 0 <= position else b""

    def read(self, size: int) -> bytes:
        try:
            data = self.at(self._position, size)
        except OSError as error:
            self.error, data = error, b""
        self._position += len(data)
        return data

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        target = offset + (0, self._position, self.size)[whence]
        if target < 0:
            return -1
        self._position = target
        return target

    def tell(self) -> int:
        return self._position
