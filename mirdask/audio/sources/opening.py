"""Opening a track's location as a local file in which a decoder can seek."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import xxhash

from mirdask.audio.limits import Limits
from mirdask.audio.sources.downloads import copy_to_temporary_file
from mirdask.errors import TrackError
from mirdask.files.members import Member
from mirdask.files.urls import is_url
from mirdask.messages import describe_error

_DIGEST_CHUNK_BYTES = 1 << 18


@contextmanager
def open_track_file(location: str, limits: Limits) -> Iterator[IO[bytes]]:
    """Open a path, a URL or a member of an archive, for the duration of a `with` block.

    A URL or a member is copied to a temporary file once, because decoders seek back and forth.
    Raises `TrackError` if the file is missing, unreadable or empty, or cannot be unpacked.
    """
    try:
        if is_url(location) or Member.at(location):
            file = copy_to_temporary_file(location, limits)
        else:
            file = _open_regular_file(location)
    except (FileNotFoundError, NotADirectoryError):
        raise TrackError("missing", "no such file; restore it or correct its path") from None
    except (OSError, ValueError, ImportError) as error:
        raise unreadable_error(error) from None
    with file:
        if not size_of(file):
            raise TrackError("empty", "the file has no bytes; copy or download it again")
        yield file


def unreadable_error(error: Exception) -> TrackError:
    """Return the failure of a track whose file could not be read because of `error`."""
    return TrackError("unreadable", f"{describe_error(error)}; mend that, then use --retry-failed")


def content_digest_of(file: IO[bytes]) -> str:
    """Return the content digest of a file, which tells whether two files have the same bytes.

    The hash is 128-bit XXH3, which is several times faster than reading the file.
    """
    digest = xxhash.xxh3_128()
    file.seek(0)
    try:
        while chunk := file.read(_DIGEST_CHUNK_BYTES):
            digest.update(chunk)
    except OSError as error:
        raise unreadable_error(error) from None
    return digest.hexdigest()


def size_of(file: IO[bytes]) -> int:
    return os.fstat(file.fileno()).st_size


def _open_regular_file(path: str) -> IO[bytes]:
    """Open a file without buffering. A pipe or a device is an error, since it could block."""
    if not stat.S_ISREG(os.stat(path).st_mode):
        raise OSError("not a regular file")
    return open(path, "rb", buffering=0)
