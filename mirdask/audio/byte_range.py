"""A byte range of an open file, which tag readers and decoders use as if it were a whole file."""

import io
import os
import re
from typing import IO

from mirdask.audio.sources.opening import size_of


class ByteRange:
    """The bytes of `file` from `start` up to `stop`. Positions count from `start`.

    The parsers of this package use `read_at` and `subrange`. The methods `read`, `seek` and
    `tell` make the range a file object for libsndfile and FFmpeg. Many ranges can share one open
    file, because every read seeks first.
    """

    def __init__(self, file: IO[bytes], start: int, stop: int, name: str = "") -> None:
        self.file = file
        self.start = start
        self.size = max(stop - start, 0)
        #: The file name that FFmpeg sees when it guesses the format.
        self.name = name
        #: The last error that `read` met. Whoever runs a decoder must check it afterwards.
        self.error: OSError | None = None
        self._position = 0

    @classmethod
    def whole(cls, file: IO[bytes], location: str = "") -> "ByteRange":
        """Return all of `file`, under a neutral name with the extension of `location`.

        The extension only breaks ties when FFmpeg guesses the format. The rest of a real name
        could mislead FFmpeg.
        """
        extension = re.sub(r"[^.A-Za-z0-9]", "", os.path.splitext(location)[1])
        return cls(file, 0, size_of(file), f"track{extension}")

    def subrange(self, start: int, stop: int | None = None) -> "ByteRange":
        """Return a range inside this range. It ends at `stop`, or where this range ends."""
        stop = self.size if stop is None else min(stop, self.size)
        return ByteRange(self.file, self.start + start, self.start + stop, self.name)

    def read_at(self, position: int, size: int) -> bytes:
        """Return `size` bytes from `position`: fewer near the end, and none outside the range."""
        size = min(size, self.size - position)
        if position < 0 or size <= 0:
            return b""
        self.file.seek(self.start + position)
        return self.file.read(size)

    def read(self, size: int) -> bytes:
        """Read as a file does, but keep an error in `error` and return no bytes.

        A decoder calls this method from C, and would print the traceback of an exception.
        """
        try:
            data = self.read_at(self._position, size)
        except OSError as error:
            self.error = error
            return b""
        self._position += len(data)
        return data

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        """Move the position of `read` and return it, or return -1 if it would be negative."""
        origins = {io.SEEK_SET: 0, io.SEEK_CUR: self._position, io.SEEK_END: self.size}
        target = origins[whence] + offset
        if target < 0:
            return -1
        self._position = target
        return target

    def tell(self) -> int:
        return self._position
