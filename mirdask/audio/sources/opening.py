"""A path or URL as an open, seekable, local file."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import xxhash

from mirdask.audio.limits import Limits
from mirdask.audio.sources.downloads import fetch
from mirdask.errors import TrackError
from mirdask.files.members import Member
from mirdask.files.urls import is_url
from mirdask.messages import describe_error


@contextmanager
def open_source(location: str, limits: Limits) -> Iterator[IO[bytes]]:
    """Open a track. A remote or packed one is copied once, since decoders seek back and forth."""
    try:
        is_plain = not is_url(location) and not Member.at(location)
        file = _open_regular(location) if is_plain else fetch(location, limits)
    except (FileNotFoundError, NotADirectoryError):
        raise TrackError("missing", "no such file; restore it or correct its path") from None
    except (OSError, ValueError, ImportError) as error:
        raise unreadable(error) from None
    with file:
        if not size_of(file):
            raise TrackError("empty", "the file has no bytes; copy or download it again")
        yield file


def unreadable(error: Exception) -> TrackError:
    return TrackError("unreadable", f"{describe_error(error)}; mend that, then use --retry-failed")


def digest_of(file: IO[bytes]) -> str:
    """Tells whether two files have the same bytes, several times faster than they can be read."""
    digest = xxhash.xxh3_128()
    file.seek(0)
    try:
        while chunk := file.read(1 << 18):
            digest.update(chunk)
    except OSError as error:
        raise unreadable(error) from None
    return digest.hexdigest()


def size_of(file: IO[bytes]) -> int:
    return os.fstat(file.fileno()).st_size


def read_at(file: IO[bytes], position: int, size: int) -> bytes:
    file.seek(position)
    return file.read(size)


def _open_regular(path: str) -> IO[bytes]:
    # Opening a pipe or a device could wait for ever.
    if not stat.S_ISREG(os.stat(path).st_mode):
        raise OSError("not a regular file")
    return open(path, "rb", buffering=0)
