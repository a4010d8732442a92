"""A path or URL as an open, seekable, local file."""

import os
import shutil
import stat
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from mirdask.errors import TrackError
from mirdask.text import describe, is_url, is_web
from mirdask.urls import url_to_filesystem

_FETCH_PAUSES = (0.5, 2.0)


@contextmanager
def open_source(location: str) -> Iterator[IO[bytes]]:
    """Open a track. A remote one is fetched once, since decoders seek back and forth."""
    try:
        file = _fetch(location) if is_url(location) else _open_regular(location)
    except (FileNotFoundError, NotADirectoryError):
        raise TrackError("missing", "no such file; restore it or correct its path") from None
    except (OSError, ValueError, ImportError) as error:
        raise unreadable(error) from None
    with file:
        if not size_of(file):
            raise TrackError("empty", "the file has no bytes; copy or download it again")
        yield file


def unreadable(error: Exception) -> TrackError:
    return TrackError("unreadable", f"{describe(error)}; mend that, then use --retry-failed")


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


def _fetch(url: str) -> IO[bytes]:
    for pause in _FETCH_PAUSES:
        try:
            return _download(url)
        except (FileNotFoundError, PermissionError):
            raise
        except OSError:
            time.sleep(pause)
    return _download(url)


def _download(url: str) -> IO[bytes]:
    filesystem, path = url_to_filesystem(url)
    file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115 (the caller closes it)
    try:
        # Unbuffered, a write to a full disk could stop short without an error.
        with open(file.fileno(), "wb", closefd=False) as writer:
            if is_web(url):
                filesystem.get_file(path, writer)  # `open` would call any HTTP error "not found"
            else:
                with filesystem.open(path, "rb") as remote:
                    shutil.copyfileobj(remote, writer, 16 << 20)
    except Exception as error:
        file.close()
        # Each storage library has errors of its own for a dropped connection.
        raise error if isinstance(error, OSError) else OSError(describe(error)) from None
    return file
